"""The fixed sequence of combinations of Hecke operators that tell eigenforms apart."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import NamedTuple

from ..fields.field import Ideal, Prime
from ..fields.weights import Weight
from ..linalg.annihilators import Roots
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen
from ..linalg.krylov import Krylov, random_vector
from ..linalg.modular import primes_below
from ..runtime import require
from .model import Model
from .operators import deligne_bound, hecke

MOST_COMBINATIONS = 32  # the last has some thousands of primes


class Combination(NamedTuple):
    """The operator Σ c T_𝔭 over the pairs (c, 𝔭) in ``terms``."""

    terms: tuple[tuple[int, Prime], ...]

    def on(self, model: Model) -> BlackBox:
        parts = []
        for c, prime in self.terms:
            parts.append(model.operator(hecke(prime)) * c)
            require(4 * sum(map(BlackBox.nbytes, parts)), "the operator for the splitting")
        return BlackBox.sum(parts)

    def krylov(self, model: Model) -> Krylov:
        """Return the operator ready for products. It is cached, since many orbits share it."""
        return model.cached(self, lambda: Krylov(self.on(model)))

    def bound(self, weight: Weight) -> int:
        """Return a bound on the eigenvalues on cusp forms."""
        return sum(abs(c) * deligne_bound(prime.ideal, weight) for c, prime in self.terms)

    def roots(self, model: Model) -> Roots:
        return Roots(self.bound(model.weight), model.is_real)


def combinations(level: Ideal) -> Iterator[Combination]:
    """Yield combinations of more and more good primes, with larger and larger coefficients."""
    random, length = Random(0), 1
    for attempt in range(MOST_COMBINATIONS):
        primes = islice(level.coprime_primes(), length)
        size = 2 ** min(attempt, 12)
        yield Combination(tuple((1 + int(random.random() * size), prime) for prime in primes))
        length += 1 + length // 4
    raise ArithmeticError("no combination of Hecke operators tells the eigenforms apart")


class Separation(NamedTuple):
    """
    An ``operator`` with as many eigenvalues as a model has systems, old ones included.

    The proof is the degree of the ``recurrence`` of the ``values`` of a ``functional`` at the
    images of a ``vector`` of integers, modulo a ``prime``. So that vector meets every system.
    """

    combination: Combination
    operator: Krylov
    vector: Array
    prime: int
    functional: Array
    recurrence: Gen
    values: Array


def separations(model: Model) -> Iterator[Separation]:
    """
    Yield the combinations that separate the systems, each with its own prime.

    EXAMPLES:

    The level 33 has two systems, with a_2 = 1 and a_2 = -2, so T_2 alone separates them::

        sage: from sage_hmf.hecke.combinations import separations
        sage: separation = next(separations(HilbertCuspForms(QQ, 33)._subspace.model))
        sage: [(c, prime.norm) for c, prime in separation.combination.terms]
        [(1, 2)]
        sage: separation.recurrence.centerlift()
        x^2 + x - 2
    """
    for seed, (combination, prime) in enumerate(zip(combinations(model.level), primes_below())):
        if (operator := Krylov(combination.on(model))).denominator % prime:
            form, vector = (random_vector(model.dimension, 2 * seed + k) for k in (0, 1))
            ((recurrence, values),) = operator.recurrences(vector, form[None], prime)
            if recurrence.poldegree() == model.systems:
                yield Separation(combination, operator, vector, prime, form, recurrence, values)
