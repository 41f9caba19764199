"""Sums, products, quotients and comparisons of forms of any kind."""

from __future__ import annotations

from numbers import Rational
from typing import Any

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import Element

from ... import limits
from ...fields.characters import Character, characters, ramified
from ...fields.narrow import narrow_class_group
from ...fields.weights import Weight
from ...linalg.rational import left_kernel, solve_left
from ..arguments import Unsupported
from ..numbers import Numbers, composite, numbers
from .products import Product
from .series import Home, Series, Sum, Summand

FIRST_NORM = 30  # up to which two forms are compared before a space is built


def space_of(home: Home, own: Numbers | None = None) -> Any:
    """Return the space of a home, over its base ring or over a larger field."""
    from ..spaces.hilbert import HilbertForms  # whose elements and newforms need this module

    return HilbertForms._of_home(home, own)


def form_of(series: Series) -> Any:
    """Return the element for a series, whose coordinates are found only if they are needed."""
    space = space_of(series.home, series.numbers)
    return space.element_class(space, None, series)


def scalar(c: Any) -> tuple[Any, Numbers] | None:
    """Return an algebraic number as a polmod with its field, or ``None`` for anything else."""
    if isinstance(c, Rational) and not isinstance(c, bool | Element):
        c = QQ(int(c.numerator)) / int(c.denominator)
    if not isinstance(c, Element) or not hasattr(ring := c.parent(), "fraction_field"):
        return None
    if ring.characteristic() or not isinstance(field := ring.fraction_field(), NumberField):
        return None
    return numbers(field).polmod(field(c)), numbers(field)


def scaled(series: Series, c: tuple[Any, Numbers]) -> Series:
    return Sum(series.home, series.numbers, [Summand(*c, series)])


def _check_fields(first: Home, second: Home) -> None:
    if first.field is not second.field:
        raise TypeError(
            f"the forms must be over one field, unlike {first.field.user} and {second.field.user}"
        )


def _user_weight(home: Home) -> tuple[int, ...]:
    return tuple(home.weight.entries[place] for place in home.field.places)


def common_home(first: Home, second: Home) -> Home:
    """Return the least that contains two."""
    _check_fields(first, second)
    if first.weight is not second.weight:
        raise TypeError(
            f"the forms must have one weight, unlike {_user_weight(first)} and"
            f" {_user_weight(second)}; in HilbertModularFormsRing the weights can differ"
        )
    if ramified(first.character) != ramified(second.character):
        raise TypeError("the forms must have one character, or else both an unramified one")
    return first._replace(
        level=first.level.lcm(second.level),
        character=first.character if first.character == second.character else None,
        is_cuspidal=first.is_cuspidal and second.is_cuspidal,
    )


def are_alike(first: Home, second: Home) -> bool:
    """Return whether two homes lie in one."""
    keys = ((own.field, own.weight, ramified(own.character)) for own in (first, second))
    return len(set(keys)) == 1


def added(first: Series, second: Series, sign: int = 1) -> Series:
    summands = [Summand(pari(c), numbers(QQ), own) for c, own in ((1, first), (sign, second))]
    return Sum(common_home(first.home, second.home), first.numbers, summands)


def _character(first: Home, second: Home, weight: Weight, sign: int) -> Character | None:
    """
    Return that of a product or a quotient.

    If k_0 is not additive, the components have different factors. A character that links two
    components is then lost.
    """
    tops = [own.weight.top for own in (first, second)]
    group = narrow_class_group(weight.field)
    is_lost = weight.top != tops[0] + sign * tops[1] and any(d > 2 for d in group.invariants)
    known = [own.character for own in (first, second) if own.character]
    if len(known) == 2 and not (is_lost and weight.field.class_number > 1):
        return known[0] * known[1] ** sign
    total = known[0] * known[1] ** sign if len(known) == 2 else next(iter(known), None)
    if ramified(total):
        raise Unsupported(
            "the result would be a sum of forms with several ramified characters: give each factor"
            " one character, and weights that are largest at the same place"
        )
    return None


def multiplied(first: Series, second: Series) -> Series:
    a, b = first.home, second.home
    _check_fields(a, b)
    weight = a.weight + b.weight
    level, is_cuspidal = a.level.lcm(b.level), a.is_cuspidal or b.is_cuspidal
    home = Home(a.field, level, weight, _character(a, b, weight, 1), is_cuspidal)
    return Product(home, first, second)


def power(series: Series, exponent: int) -> Series:
    """Return a positive power."""
    limits.check("exponent", exponent, "the exponent")
    if exponent == 1:
        return series
    half = power(series, exponent // 2)
    square = multiplied(half, half)
    return multiplied(square, series) if exponent % 2 else square


def is_zero(series: Series) -> bool:
    """A difference that is not seen at once needs the Sturm bound of its space."""
    if isinstance(series, Sum) and not series.parts:
        return True
    if series.table(FIRST_NORM):
        return False
    return not series.table(space_of(series.home)._sturm_bound)


def vanishes_on(series: Series, component: int) -> bool:
    """
    Return whether a form is zero on a component. This is proved.

    With all the unramified characters together, its part there is a form of the same space. With
    one character, the centre takes that part to those at the classes that differ by a square, and
    their sum is such a form. So the Sturm bound decides, if no earlier coefficient does.
    """
    terms, home = series.terms, series.home
    group = narrow_class_group(terms.field)
    squares = [a**2 for a in group.representatives] if home.character else [terms.field.unit_ideal]
    linked = list({group.index(group.representatives[component] * a) for a in squares})

    def vanishes(bound: int) -> bool:
        rows = np.flatnonzero(np.isin(terms.components(bound), linked))
        return not series.table(bound).matrix_from_rows(rows.tolist())

    bound = FIRST_NORM
    while vanishes(bound):
        if bound > home.level.norm and bound > space_of(home).dimension():
            return vanishes(space_of(home)._sturm_bound)
        bound *= 2
    return False


def are_equal(first: Series, second: Series) -> bool:
    a, b = first.home, second.home
    if not are_alike(a, b):
        return a.field is b.field and a.weight is b.weight and is_zero(first) and is_zero(second)
    return is_zero(added(first, second, -1))


def quotient(first: Series, second: Series) -> Any:
    """Return the form h with h · second = first, or in weight 0 the number."""
    a, b = first.home, second.home
    _check_fields(a, b)
    if is_zero(second):
        raise ZeroDivisionError("division by the zero form")
    entries = [k - m for k, m in zip(a.weight.entries, b.weight.entries)]
    refusal = ValueError("the quotient is not a holomorphic modular form")
    if not any(entries):
        candidates = [second]
    elif min(entries) < 1:
        raise refusal
    else:
        weight = a.weight - b.weight
        home = Home(a.field, a.level.lcm(b.level), weight, _character(a, b, weight, -1), False)
        basis = [form._series for form in space_of(home).basis()]
        candidates = [multiplied(own, second) for own in basis]
    if is_zero(first):
        return form_of(Sum(home, space_of(home)._type.numbers, [])) if any(entries) else QQ(0)
    if not candidates or not are_alike(a, candidates[0].home):
        raise refusal
    own = composite(first.numbers, candidates[0].numbers)
    bound = space_of(common_home(a, candidates[0].home))._sturm_bound
    blocks = [
        own.scalars.multiplication(x).to_sage(dense=True)
        for x in own.scalars.generator.powers(own.degree - 1)
    ]
    rows = matrix(
        QQ, [(f.table(bound, own) * block).list() for f in candidates for block in blocks]
    )
    if left_kernel(rows).nrows():
        raise ValueError("the divisor is zero on a component, so the quotient is not determined")
    if (solution := solve_left(rows, matrix(QQ, [first.table(bound, own).list()]))) is None:
        raise refusal
    factors = matrix(QQ, len(candidates), own.degree, solution.list()).rows()
    if not any(entries):
        return own.element(factors[0])
    summands = [Summand(own.scalars.element(list(c)), own, f) for c, f in zip(factors, basis)]
    return form_of(Sum(home, own, summands))


def sole_character(weight: Weight, character: Character | None) -> Character | None:
    """Return the character of a space, if all its forms have one."""
    return character or (every[0] if len(every := characters(weight)) == 1 else None)
