"""
The Hecke characters that give the induced newforms of a space, one for each form.

A character ψ of K with the conductor 𝔣 gives the form Σ ψ(𝔞) N𝔞^((k₀-1)/2) q^N𝔞. Its level is N𝔣
times the discriminant of K over F, and its character is that of K times the restriction of ψ. It is
cuspidal unless ψ equals its conjugate ψ′ over F, which gives the same form. Only if ψ/ψ′ has the
order 2 do other characters give it too, and these belong to two other fields.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from math import gcd, lcm, prod
from typing import NamedTuple

from sage.libs.pari import pari

from ..fields.characters import Character, characters
from ..fields.field import Ideal
from ..fields.scalars import RATIONALS
from ..fields.space_names import SpaceName
from ..fields.value_fields import up_to_conjugacy, value_field
from ..fields.weights import Weight, arrangements
from ..linalg.integers import Gen, Y
from ..runtime import counted, reproducible
from .balls import Ball, TooWide, balls, evaluated, only_zero, precisely, roots
from .characters import (
    CharacterGroup,
    Groessencharacters,
    HeckeCharacter,
    RayClassCharacters,
    Vector,
)
from .extensions import QuadraticExtension, quadratic_characters


class ComplexType(NamedTuple):
    """The ``weight`` and the ``character`` of a space, with κ at the root in some ``place``."""

    place: int
    weight: Vector
    character: Character
    signs: Vector = ()  # the last entries of its infinity types, in mixed parity


class ComplexForm(NamedTuple):
    """The newform of a character ``psi``, which has the weight and the character of a ``kind``."""

    psi: HeckeCharacter
    kind: ComplexType


@lru_cache(maxsize=16)
def complex_types(space: SpaceName) -> list[ComplexType]:
    """Return the weights and characters of the conjugates over Q of the forms in a space."""
    weight, chi = space.weight, space.character
    scalars, generator, root = value_field(weight, chi)
    monomial = lru_cache(lambda c: weight.monomial(space.field.element(Y + c), lambda k: k))

    def entries(kappa: Ball, bits: int) -> Vector:
        """An embedding permutes the weight as it does the factors of each ∏ x_i^k_i."""
        if weight.scalars is RATIONALS:
            return weight.entries
        left, places = list(arrangements(weight.entries)), roots(space.field.polynomial, bits)
        for c in range(bits // 16):
            goal = evaluated(monomial(c), evaluated(generator, kappa))
            powers = ([(x + c) ** k for x, k in zip(places, e)] for e in left)
            left = [e for e, factors in zip(left, powers) if goal.overlaps(prod(factors))]
            if len(left) == 1:
                return left[0]
        raise TooWide

    def signs(kappa: Ball, bits: int) -> Vector:
        """Return a 1 for the embedding of the field of the weight, and a 0 for each other."""
        others = roots(weight.scalars.polynomial, bits) if weight.is_mixed else []
        place = others and only_zero([z - evaluated(generator, kappa) for z in others])
        return tuple(int(k == place) for k in range(len(others)))

    def at(bits: int) -> list[ComplexType]:
        found = []
        powers = [j for j in range(1, chi.order + 1) if gcd(j, chi.order) == 1] if chi else []
        zetas = [(balls(bits)(2 * j) / chi.order).exppii() for j in powers] if chi else []
        for place, kappa in enumerate(roots(scalars.polynomial, bits)):
            zeta, arranged = evaluated(root, kappa), entries(kappa, bits)
            every = [chi ** powers[only_zero([z - zeta for z in zetas])]] if chi else None
            fitting = every or characters(Weight.of(space.field, arranged))
            found += [ComplexType(place, arranged, c, signs(kappa, bits)) for c in fitting]
        return found

    return precisely(at)


def of_infinite_order(space: SpaceName, extension: QuadraticExtension) -> list[ComplexForm]:
    """
    Return the conjugates over Q of the newforms from a CM field, outside parallel weight one.

    EXAMPLES:

    Since Q(√-23) has the class number 3, it gives three forms of the weight 3 and the level 23::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.induction.conjugates import of_infinite_order
        sage: from sage_hmf.induction.extensions import quadratic_extension
        sage: N = Field.of([0, 1]).ideal(23)
        sage: chi = all_characters(N, 2r)[1]
        sage: space = SpaceName(N, Weight.of(N.field, [3]), chi)
        sage: len(of_infinite_order(space, quadratic_extension(chi)))
        3
    """
    level, epsilon = space.level, extension.character
    lower = (space.character * epsilon if space.character else epsilon).conductor
    moduli = extension.conductors(level / epsilon.conductor, lower)
    groups, found = [Groessencharacters(extension, f, space.weight) for f in moduli], []
    for kind in counted(complex_types(space), "Hecke characters"):
        restriction, signed = kind.character * epsilon, ({1 - k, k - 1} for k in kind.weight)
        types = sorted(product(*signed))  # of which ψ and ψ′ have opposite ones
        for group, m in product(groups, types[len(types) // 2 :]):
            solutions = group.characters((*m, *kind.signs), restriction, level)
            found += [ComplexForm(psi, kind) for psi in solutions]
    return found


class FiniteOrbit(NamedTuple):
    """The forms of the ``powers`` of a character ``psi``, with those of the ``character`` χ."""

    psi: HeckeCharacter
    character: Character
    powers: list[int]

    def forms(self, space: SpaceName) -> list[ComplexForm]:
        kinds = {kind.character: kind for kind in complex_types(space)}
        return [ComplexForm(self.psi.power(j), kinds[self.character**j]) for j in self.powers]


@reproducible
def of_finite_order(space: SpaceName, extension: QuadraticExtension) -> list[FiniteOrbit]:
    """
    Return the orbits over Q of the newforms of parallel weight one from an extension.

    A form that comes from three extensions is listed for the first of them.
    """
    level, epsilon, chi = space.level, extension.character, space.character
    norm, orbits = level / epsilon.conductor, []
    central = [chi] if chi else up_to_conjugacy(space.weight, characters(space.weight))
    moduli = extension.conductors(norm, (central[0] * epsilon).conductor)
    groups: list[CharacterGroup] = [RayClassCharacters(extension, modulus) for modulus in moduli]
    found = [
        (psi.power(1), chi)
        for chi, group in product(central, groups)
        for psi in group.characters((), chi * epsilon, level)
    ]
    pairs = _generating_pairs(extension, level) if found else []
    logarithms = {G: [G.logarithm(P) for pair in pairs for P in pair] for G in groups}
    seen: set[tuple[int, Vector]] = set()
    for psi, chi in counted(found, "Hecke characters"):
        values = tuple(map(psi.exponent, logarithms[psi.group]))
        swapped = tuple(values[k ^ 1] for k in range(len(values)))
        if values == swapped or (psi.order, min(values, swapped)) in seen:
            continue
        powers, order = [], lcm(psi.order, chi.order)
        for j in (j for j in range(1, order) if gcd(j, order) == 1):
            name = min(tuple(j * a % psi.order for a in row) for row in (values, swapped))
            if (psi.order, name) not in seen:
                seen.add((psi.order, name))
                powers.append(j)
        has_three = all(2 * (a - b) % psi.order == 0 for a, b in zip(values, swapped))
        if not has_three or epsilon < min(_other_fields(space, psi)):
            orbits.append(FiniteOrbit(psi, chi, powers))
    return orbits


def _split_primes(extension: QuadraticExtension, level: Ideal) -> Iterator[tuple[Ideal, list[Gen]]]:
    """Yield each good prime that splits, with the two above it."""
    split = (p for p in level.coprime_primes() if not extension.character(p.ideal))
    return ((p.ideal, extension.primes_above(p)) for p in split)


def _generating_pairs(extension: QuadraticExtension, level: Ideal) -> list[list[Gen]]:
    """Return pairs of conjugate primes whose values determine any character of this level."""
    norm = level / extension.character.conductor
    group = RayClassCharacters(extension, extension.extended(norm))
    relations, supply = pari.matdiagonal(group.invariants), _split_primes(extension, level)
    pairs: list[list[Gen]] = []
    while relations.matdet() > 1:
        _, pair = next(supply)
        columns = [pari(group.logarithm(P).entries).Col() for P in pair]
        if (larger := pari.matconcat([relations, *columns]).mathnf()) != relations:
            relations, pairs = larger, [*pairs, pair]
    return pairs


def _other_fields(space: SpaceName, psi: HeckeCharacter) -> list[Character]:
    """Return the two characters η of F with ψ/ψ′ = η∘N, where that has the order 2."""
    extension = psi.group.extension
    left = [eta for eta in quadratic_characters(space) if eta != extension.character]
    supply = _split_primes(extension, space.level)
    while len(left) > 2:
        prime, pair = next(supply)
        first, second = (psi.exponent(psi.group.logarithm(P)) for P in pair)
        left = [eta for eta in left if eta(prime) == (first != second)]
    return left
