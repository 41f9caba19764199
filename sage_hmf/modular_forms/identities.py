"""Identities between forms, proved by Sturm bounds: equality, membership and quotients."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement

from ..expansions.arithmetic import added, are_alike, common_space, multiplied, product_space
from ..expansions.bases import whole_expansions
from ..expansions.series import Series, Sum, Summand
from ..fields.narrow import narrow_class_group
from ..fields.numbers import composite
from ..fields.space_names import SpaceName
from ..linalg.rational import left_kernel, solve_left
from .models import hilbert_dimension, hilbert_model

FIRST_NORM = 30  # up to which two forms are compared before a space is built


@lru_cache(maxsize=4096)
def sturm_bound(space: SpaceName) -> int:
    """Return a norm up to which the coefficients determine the forms of a space, which is built."""
    return whole_expansions(hilbert_model, space.canonical).sturm_bound


def is_zero(series: Series) -> bool:
    """Return whether a form is zero. Unless its first terms deny it, its space is built."""
    if isinstance(series, Sum) and not series.parts:
        return True
    if series.table(FIRST_NORM):
        return False
    return not series.table(sturm_bound(series.space))


def vanishes_on(series: Series, component: int) -> bool:
    """
    Return whether a form is zero on a component. This is proved.

    With all the unramified characters together, its part there is a form of the same space. With
    one character, the centre takes that part to those at the classes that differ by a square, and
    their sum is such a form. So the Sturm bound decides, if no earlier coefficient does.
    """
    terms, space = series.terms, series.space
    group = narrow_class_group(terms.field)
    squares = [a**2 for a in group.representatives] if space.character else [terms.field.unit_ideal]
    linked = list({group.index(group.representatives[component] * a) for a in squares})

    def vanishes(bound: int) -> bool:
        rows = np.flatnonzero(np.isin(terms.components(bound), linked))
        return not series.table(bound).matrix_from_rows(rows.tolist())

    bound = FIRST_NORM
    while vanishes(bound):
        if bound > space.level.norm and bound > hilbert_dimension(space):
            return vanishes(sturm_bound(space))
        bound *= 2
    return False


def are_equal(first: Series, second: Series) -> bool:
    """
    Return whether two forms over one field are equal. This is proved.

    EXAMPLES::

        sage: from sage_hmf.expansions.arithmetic import multiplied
        sage: from sage_hmf.modular_forms.identities import are_equal
        sage: E4, E8 = (HilbertModularForms(QQ, 1, k).eisenstein_series()[0] for k in (4, 8))
        sage: are_equal(multiplied(E4._series, E4._series), (E8 / 120)._series)
        True
    """
    if are_alike(first.space, second.space):
        return is_zero(added(first, second, -1))
    return first.space.weight is second.space.weight and is_zero(first) and is_zero(second)


def quotient(
    dividend: Series, divisor: Series, basis_of: Callable[[SpaceName], list[Series]]
) -> Series | RingElement:
    """Return the form h with h · divisor = dividend on the ``basis_of`` its space, or a number."""
    if is_zero(divisor):
        raise ZeroDivisionError("division by the zero form")
    entries = [k - m for k, m in zip(dividend.space.weight.entries, divisor.space.weight.entries)]
    refusal = ValueError("the quotient is not a holomorphic modular form")
    if not any(entries):
        multiples = [divisor]
    elif min(entries) < 1:
        raise refusal
    else:
        basis = basis_of(space := product_space(dividend.space, divisor.space, -1))
        multiples = [multiplied(h, divisor) for h in basis]
    if is_zero(dividend):
        return Sum(space, space.numbers, []) if any(entries) else QQ(0)
    if not multiples or not are_alike(dividend.space, multiples[0].space):
        raise refusal
    field = composite(dividend.numbers, multiples[0].numbers)
    scalars, bound = field.scalars, sturm_bound(common_space(dividend.space, multiples[0].space))
    powers = scalars.generator.powers(field.degree - 1)
    blocks = [scalars.multiplication(x).to_sage(dense=True) for x in powers]
    tables = (f.table(bound, field) for f in multiples)
    rows = matrix(QQ, [(table * block).list() for table in tables for block in blocks])
    if left_kernel(rows).nrows():
        raise ValueError("the divisor is zero on a component, so the quotient is not determined")
    if (solution := solve_left(rows, matrix(QQ, [dividend.table(bound, field).list()]))) is None:
        raise refusal
    factors = matrix(QQ, len(multiples), field.degree, solution.list()).rows()
    if not any(entries):
        return field.element(factors[0])
    summands = [Summand(scalars.element(list(c)), field, h) for c, h in zip(factors, basis)]
    return Sum(space, field, summands)
