"""The field that a weight and a character force: that of the weight, with a root of unity."""

from __future__ import annotations

from functools import cache
from itertools import count
from math import gcd
from typing import NamedTuple

from sage.libs.pari import pari

from ..linalg.integers import Gen, X
from ..runtime import limits, reproducible
from .characters import Character
from .scalars import RATIONALS, Scalars, precision
from .weights import Weight

LARGEST_REDUCED = 24  # degree, above which a ramified character does not wait for polredabs


class ValueField(NamedTuple):
    """A field of ``scalars``, with the ``generator`` of the field of a weight and a ``root`` ζ."""

    scalars: Scalars
    generator: Gen
    root: Gen


def value_field(weight: Weight, character: Character | None) -> ValueField:
    """
    Return the field of a weight and a character. ``None`` adds no root of unity.

    EXAMPLES:

    The weight (2, 4) forces √5, which Q(ζ_5) already contains::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.value_fields import value_field
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -1, 1])
        sage: chi = next(c for c in all_characters(F.ideal(11)) if c.order == 5)
        sage: [value_field(Weight.of(F, k), chi).scalars.degree for k in [(2, 2), (2, 4)]]
        [4, 4]
    """
    if character is None:
        return _with_root_of_unity(weight.scalars, 1, True)
    degree = weight.scalars.degree * _totient(character.order)
    limits.check("scalars", degree, "the degree of the field of the weight and the character")
    is_reduced = degree <= LARGEST_REDUCED or not character.is_ramified
    return _with_root_of_unity(weight.scalars, character.order, is_reduced)


@cache
def _totient(order: int) -> int:
    return int(pari.eulerphi(order))


@cache
@reproducible
def _with_root_of_unity(scalars: Scalars, order: int, is_reduced: bool) -> ValueField:
    if order <= 2:
        return ValueField(scalars, scalars.generator, pari(-1 if order == 2 else 1))
    cyclotomic = pari.polcyclo(order)
    fields = [] if scalars is RATIONALS else pari.polcompositum(scalars.polynomial, cyclotomic, 1)
    bits = precision(*fields)
    kappa = scalars.root(bits)
    zeta = (pari(-1).log(precision=bits) * 2 / order).exp(precision=bits)
    if scalars is RATIONALS:
        result = Scalars.near(cyclotomic, zeta)
        return ValueField(result, pari(0), result.generator)
    polynomial, first, second, k = min(
        fields, key=lambda f: abs(f[0].subst(X, zeta + f[3] * kappa))
    )
    if not is_reduced:
        return ValueField(Scalars.near(polynomial, zeta + k * kappa), first, second)
    ramified = order * int(pari.nfdisc(scalars.polynomial))
    result, image = Scalars.reduced(polynomial, zeta + k * kappa, ramified)
    return ValueField(result, first.lift().subst(X, image), second.lift().subst(X, image))


def conjugate_exponents(weight: Weight, character: Character) -> list[int]:
    """Return the j for which χ^j is conjugate to χ over the field of the weight."""
    units = [j for j in range(1, character.order + 1) if gcd(j, character.order) == 1]
    if weight.scalars is RATIONALS:
        return units
    scalars, kappa, root = value_field(weight, character)
    if scalars.degree == weight.scalars.degree * len(units):
        return units
    k = next(k for k in count() if (root + k * kappa).minpoly().poldegree() == scalars.degree)
    relation = (root + k * kappa).minpoly()
    return [j for j in units if relation.subst(X, root**j + k * kappa) == 0]


def up_to_conjugacy(weight: Weight, characters: list[Character]) -> list[Character]:
    """Return the first of each class of conjugates over the field of the weight."""
    firsts, seen = [], set[Character]()
    for chi in characters:
        if chi not in seen:
            firsts.append(chi)
            seen.update(chi**j for j in conjugate_exponents(weight, chi))
    return firsts
