"""
The upper bound: Schaeffer's Hecke stability, as Moy and Specter use it (arXiv:1407.3872).

Let E be an Eisenstein series of odd weight m with the character 1/χ. Multiplication by E takes
S_k(N, χ) into S_{k+m}(N), which has the trivial character and so serves all χ. Therefore S_k(N, χ)
lies in the largest space of quotients g/E that a Hecke operator preserves. Fewer terms, or their
reduction modulo a prime, can only make that space larger.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..eisenstein.families import Family, families
from ..eisenstein.model import Eisenstein
from ..expansions.series import Given, Series
from ..fields.characters import Character, trivial_character
from ..fields.field import Ideal, Prime
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.values import value_field
from ..fields.weights import Weight
from ..linalg.integers import Array
from ..linalg.krylov import random_vector
from ..linalg.lifting import Unlucky
from ..linalg.maps import Map
from ..linalg.modular import multiples, reduced
from ..linalg.small_primes import eliminate, product
from ..linalg.sparse import Matrix
from .places import DegreeOnePrime
from .spans import norm_with, span


def simple_series(chi: Character, m: int) -> Series:
    """Return E(1, χ) in parallel weight m."""
    field = chi.field
    space = SpaceName(chi.conductor, Weight.parallel(field, m), chi, False)
    family = Family(trivial_character(field), chi, space.weight, chi.order)

    def table(bound: int) -> Matrix:
        values = [
            *map(family.constant_term, terms(field).classes),
            *map(family.coefficient, terms(field).ideals(bound)),
        ]
        return matrix(QQ, list(map(family.scalars.coordinates, values)))

    return Given(space, space.numbers, table)


def generic_series(level: Ideal, chi: Character, m: int, seed: int = 0) -> Series:
    """Return a random combination of all the Eisenstein series of a level, a character and m."""
    space = SpaceName(level, Weight.parallel(level.field, m), chi, False)
    model = Eisenstein(space, families(space))
    factors, degree = Map.of_dense(random_vector(model.dimension, seed)[None]), model.scalars.degree

    def table(bound: int) -> Matrix:
        entries = (factors @ model.coefficients(bound)).to_sage(dense=True).list()
        return matrix(QQ, len(entries) // degree, degree, entries)

    return Given(space, space.numbers, table)


def _divisors(level: Ideal, chi: Character) -> Iterator[Series]:
    """With an unramified character, those of weight 1 can vanish on a component."""
    yield simple_series(chi, 1)
    yield generic_series(level, chi, 1)
    yield simple_series(chi, 3)


@lru_cache(maxsize=16)
def _multiples(prime: Prime, bound: int) -> tuple[Array, Array]:
    """Return the terms of the 𝔫𝔭 for N𝔫 up to a bound, and those of them that are up to it."""
    own = terms(prime.field)
    every = own.positions([n * prime**1 for n in own.ideals(bound)])
    return every, every[: len(own.ideals(bound // prime.norm))]


def _annihilated(rows: Array, images: Array, goal: Array, prime: int) -> Array:
    """Return the combinations of some ``rows`` whose ``images`` lie in the span of a ``goal``."""
    if len((form := eliminate(goal, prime)).rows) < len(goal):
        raise Unlucky
    obstructions = product(images, form.kernel(), prime)
    return product(eliminate(obstructions.T.copy(), prime).kernel().T, rows, prime)


class Quotients:
    """
    The quotients g/E for the cusp forms of a ``space``. The ``divisor`` is E.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.places import places
        sage: from sage_hmf.weight_one.stability import Quotients
        sage: Q = Field.of([0, 1])
        sage: V = Quotients(Q.ideal(23), Weight.of(Q, [1]), all_characters(Q.ideal(23))[1])
        sage: place, = next(places(V.space))
        sage: V.span.rank, V.echelon(V.stable(place, 8r), place, 8r).astype(int).tolist()
        (2, [[0, 1, -1, -1, 0, 0, 1, 0, 1]])
    """

    def __init__(self, level: Ideal, weight: Weight, character: Character) -> None:
        self.space, self._character = SpaceName(level, weight, character), character
        self._terms, self._prime = terms(level.field), next(level.coprime_primes())
        self.divisor = next(
            E for E in _divisors(level, character**-1) if character.is_ramified or all(E.table(0))
        )
        self.span = span(level, weight + self.divisor.space.weight)

    def norm(self, attempt: int) -> int:
        """Return one up to which there are more terms than quotients."""
        least = norm_with(self._terms.field, self.span.rank + self.span.rank // 4 + 5)
        return int(max(least, self.span.sturm_bound) * 1.5**attempt)

    def stable(self, place: DegreeOnePrime, norm: int) -> Array:
        """Return the terms of quotients whose images are among them, as far as a ``norm``."""
        q, prime, weight = self._prime, place.prime, self.space.weight
        bound, constants = norm * q.norm, self._terms.constants
        by = place.multiplication(place.terms(self.divisor, bound), self.space, bound)
        rows = by.divided(place.rows(self.span, bound))
        root = value_field(weight, self._character).root
        determinant = place.value(root ** self._character(q**1) * q.norm ** (weight.top - 1))
        (higher, divisible), size = _multiples(q, norm), len(rows) + 1
        while 0 < len(rows) < size:
            size, own = len(rows), rows[:, constants : constants + len(higher)]
            images = rows[:, higher]
            images[:, divisible - constants] += multiples(
                own[:, : len(divisible)], determinant, prime
            )
            rows = _annihilated(rows, reduced(images, prime), own, prime)
        return rows

    @cached_property
    def _generic(self) -> Series:
        return generic_series(self.space.level, self._character**-1, self.divisor.space.weight.top)

    def cuspidal(self, rows: Array, place: DegreeOnePrime, norm: int) -> Array:
        """
        Remove the Eisenstein series from some stable quotients.

        Each has a constant term at some cusp where a generic Eisenstein series has one too.
        """
        bound = norm * self._prime.norm
        by = place.multiplication(place.terms(self._generic, bound), self.space, bound)
        return _annihilated(rows, by.times(rows), place.rows(self.span, bound), place.prime)

    def echelon(self, rows: Array, place: DegreeOnePrime, norm: int) -> Array:
        form = eliminate(rows[:, : len(self._terms.norms(norm))], place.prime)
        return form.basis()[np.argsort(form.pivots)]
