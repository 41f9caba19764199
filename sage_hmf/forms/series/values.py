"""The value of a form at a point, from its coefficients."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cache, partial
from math import inf
from typing import Any

from sage.libs.pari import pari
from sage.rings.complex_mpfr import ComplexField
from sage.structure.element import Vector

from ...analytic import values
from ...analytic.digits import ZERO, Estimate, exponent, settled
from ...fields.field import Ideal
from ...linalg.integers import Gen
from ..arguments import checked_complex, checked_precision
from ..base_field import BaseField
from ..numbers import image
from .arithmetic import vanishes_on
from .expansion import component_ideal
from .products import Product
from .series import Series, Sum

GUARD_BITS = 16  # with which the smaller of the real and the imaginary part is mostly right too

Embed = Callable[[Gen, int], Gen]  # a polmod to some bits
Polmods = Callable[[int, list[Ideal]], list[Gen]]
Point = Callable[[int], list[Gen]]  # its coordinates to some bits


def point(field: BaseField, z: Any, bits: int) -> list[Gen]:
    """Translate a point of H^n, whose coordinates follow the user's real places."""
    places = field.places
    given = list(z) if isinstance(z, list | tuple | Vector) else [z]
    if len(given) != len(places):
        raise ValueError(f"z must have {len(places)} coordinates, not {len(given)}")
    try:
        numbers = [checked_complex(x, bits, "a coordinate of z") for x in given]
    except TypeError:
        raise TypeError(f"the coordinates of z must be complex numbers, not {z!r}") from None
    if not all(x.imag() > 0 for x in numbers):
        raise ValueError(f"the coordinates of z must lie in the upper half-plane, unlike {z}")
    return [numbers[places.index(place)] for place in range(len(places))]


def value(
    series: Series,
    z: Any,
    component: Any,
    embed: Embed,
    prec: Any,
    polmods: Polmods | None = None,
) -> Any:
    """Return a value. The ``polmods`` of a component and some ideals replace those of the table."""
    prec, coordinates = checked_precision(prec), cache(partial(point, series.home.field, z))
    component_ideal(series.terms.field, component)
    coordinates(prec)

    def approximate(bits: int) -> list[Estimate]:
        estimate = _value(series, coordinates, int(component), embed, bits, polmods)
        if estimate.value == 0 and estimate.error > -inf:
            message = f"the value is below 2^{int(estimate.error) + 1}, and is returned as 0"
            warnings.warn(f"{message}; that it vanishes is not proved", stacklevel=6)
        return [ZERO if estimate.value == 0 else estimate]

    return ComplexField(prec)(*settled(approximate, prec, prec + GUARD_BITS))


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
    """A product loses no precision, and its factors need far fewer terms than it does."""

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
        return [embed(c, bits) for c in (polmods or of_table)(component, ideals)]

    lattice = component_ideal(series.terms.field, component) * series.terms.field.different
    is_zero = cache(partial(vanishes_on, series, component))
    own = values.Series(series.home.weight, lattice, coefficients, *series.growth(), is_zero)
    return values.value(own, z, bits)
