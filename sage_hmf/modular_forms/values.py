"""The value of a form at a point, and its restriction to the diagonal, from its coefficients."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cache, partial
from math import inf
from operator import mul

from sage.libs.pari import pari

from ..analytic import values
from ..analytic.digits import ZERO, Estimate, exponent, settled
from ..analytic.values import exponents, norm_bound
from ..expansions.arithmetic import Product
from ..expansions.series import Series, Sum
from ..fields import naive
from ..fields.field import Ideal
from ..fields.narrow import narrow_class_group
from ..fields.numbers import Numbers, forced_numbers, image
from ..fields.radicals import RootField
from ..linalg.integers import Gen
from .identities import vanishes_on

GUARD_BITS = 16  # with which the smaller of the real and the imaginary part is mostly right too

Embed = Callable[[Gen, int], Gen]  # a polmod to some bits
Polmods = Callable[[int, list[Ideal]], list[Gen]]
Point = Callable[[int], list[Gen]]  # its coordinates to some bits


def value(
    series: Series,
    z: Point,
    component: int,
    embed: Embed,
    prec: int,
    polmods: Polmods | None = None,
) -> Gen:
    """
    Return the value of a form at a point of H^n on a component, with ``prec`` right bits.

    The function ``polmods`` gives the constant term of a component and the coefficients at some
    ideals, where that is cheaper than the whole table.

    EXAMPLES::

        sage: from sage_hmf.modular_forms.values import value
        sage: Delta = HilbertNewforms(QQ, 1, 12)[0]._series
        sage: embed, = Delta.numbers.embeddings
        sage: RealField(30)(value(Delta, lambda bits: [pari(CC.0)], 0r, embed, 30r).real())
        0.0017853699
    """

    def approximate(bits: int) -> list[Estimate]:
        estimate = _value(series, z, component, embed, bits, polmods)
        if estimate.value == 0 and estimate.error > -inf:
            message = f"the value is below 2^{int(estimate.error) + 1}, and is returned as 0"
            warnings.warn(f"{message}; that it vanishes is not proved", stacklevel=7)
        return [ZERO if estimate.value == 0 else estimate]

    return settled(approximate, prec, prec + GUARD_BITS)[0]


def _times(first: Estimate, second: Estimate) -> Estimate:
    sizes = [max(exponent(x.value), x.error) + 1 for x in (first, second)]
    error = max(first.error + sizes[1], second.error + sizes[0]) + 1
    return Estimate(first.value * second.value, error)


def _value(
    series: Series,
    z: Point,
    component: int,
    embed: Embed,
    bits: int,
    polmods: Polmods | None = None,
) -> Estimate:
    """Estimate a value. That of a product comes from its factors, which need far fewer terms."""

    def of_part(part: Series) -> Estimate:
        generator = image(part.numbers, series.numbers)

        def restricted(x: Gen, bits: int) -> Gen:
            return embed(pari(x).lift().subst("x", generator), bits)

        return _value(part, z, component, restricted, bits + 5)

    if isinstance(series, Product):
        known = {part: of_part(part) for part in set(series.parts)}
        return _times(*(known[part] for part in series.parts))
    if isinstance(series, Sum) and not series.parts:
        return ZERO
    if isinstance(series, Sum) and len(series.parts) == 1:
        ((part, c),) = series.scalars.items()
        factor = embed(c, bits + 5)
        return _times(Estimate(factor, exponent(factor) - bits - 5), of_part(part))

    def of_table(component: int, ideals: list[Ideal]) -> list[Gen]:
        bound, terms = max((n.norm for n in ideals), default=0), series.terms
        rows, positions = series.table(bound), {n: k for k, n in enumerate(terms.ideals(bound))}
        used = [component, *(terms.constants + positions[n] for n in ideals)]
        return [series.numbers.scalars.element(rows.row(k).list()) for k in used]

    def coefficients(ideals: list[Ideal], bits: int) -> list[Gen]:
        constant, *others = (embed(c, bits) for c in (polmods or of_table)(component, ideals))
        roots = (naive.real_root(series.space.weight, n, bits) for n in ideals)
        return [constant, *map(mul, others, roots)]

    field = series.space.field
    lattice = narrow_class_group(field).representatives[component] * field.different
    is_zero = cache(partial(vanishes_on, series, component))
    fourier = values.ComponentSeries(
        series.space.weight, lattice, coefficients, *series.growth(), is_zero
    )
    return values.value(fourier, z, bits)


def on_diagonal(series: Series, component: int, trace: int) -> tuple[list[Gen], Numbers]:
    """Return the coefficients of f(z, …, z) on a component up to q^``trace``, and their field."""
    field, weight, numbers = series.space.field, series.space.weight, series.numbers
    found, kappa = exponents(field, component, trace), image(forced_numbers(weight), numbers)
    rows = series.table(norm_bound(field, component, trace)).rows()
    coefficients = [numbers.scalars.element(list(row)) for row in rows]
    sums, lattice = [coefficients[component], *[pari(0)] * trace], series.terms.classes[component]
    for x, k, term in zip(found.numerators, found.traces.tolist(), found.terms.tolist()):
        if (c := coefficients[term]) != 0 and not weight.is_parallel:
            twist = naive.at_element(weight, field.element(x) / found.denominator)
            c *= twist.lift().subst("x", kappa)
        sums[k] += c
    root = RootField(numbers, weight, *naive.root(weight, lattice))
    return [root.polmod(c) * root.value for c in sums], root.numbers
