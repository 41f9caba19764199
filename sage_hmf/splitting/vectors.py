"""Vectors in the orbits of a splitting: modulo any prime, or lifted and then checked."""

from __future__ import annotations

from itertools import islice, product

import numpy as np
from sage.libs.pari import pari

from ..linalg.horner import annihilates, value
from ..linalg.integers import Array, Gen
from ..linalg.krylov import Krylov
from ..linalg.lifting import Unlucky
from ..linalg.modular import berlekamp_massey, idempotent, reconstruct
from .parts import Factor, Part, Splitting, by_combination

ALONE = 2  # vectors that are lifted one by one, before all the others are lifted together
MOST_ENTRIES = 2**24  # of the vectors that are lifted together


class Vectors:
    """
    The projections of the random vector of a ``splitting`` to its orbits.

    For a huge orbit it is the image under the polynomial of all the others in its part.
    """

    def __init__(self, splitting: Splitting) -> None:
        self._splitting, self._cuts, self._model = splitting, splitting.cuts, splitting.model
        self._lifts: dict[Factor, Array] = {}
        self._recurrences: dict[tuple[Part, int], Gen] = {}

    def exact(self, factor: Factor, likely: list[Factor]) -> Array:
        """Return a vector of integers. Some ``likely`` orbits are lifted with it."""
        if factor not in self._lifts:
            others = [f for f in likely if f not in self._lifts and f is not factor]
            number = 0 if len(self._lifts) < ALONE else MOST_ENTRIES // self._model.dimension
            self.lift([factor, *others[:number]])
        return self._lifts[factor]

    def lift(self, factors: list[Factor]) -> None:
        groups = by_combination(factor.part for factor in factors)
        operators = [combination.krylov(self._model) for combination, _ in groups]
        primes, size = self._cuts.primes(self._cuts.first, *operators), 2
        known: dict[Factor, dict[int, Array]] = {factor: {} for factor in factors}
        guesses: dict[Factor, Array] = {}
        while pending := [factor for factor in factors if factor not in self._lifts]:
            for factor, rows in self.modulo(pending, list(islice(primes, min(size, 64)))).items():
                known[factor] |= rows
                vector = reconstruct(list(known[factor].values()), list(known[factor]))
                if vector is None:
                    continue
                if (proved := self._proved(factor, vector)) is not None:
                    self._lifts[factor] = proved
                elif factor in guesses and np.array_equal(vector, guesses[factor]):
                    raise ArithmeticError("the lift of an eigenvector does not lie in its orbit")
                guesses[factor] = vector
            size *= 2

    def _proved(self, factor: Factor, vector: Array) -> Array | None:
        """Return a lift if it lies in its orbit. That of a huge orbit is cleared of the others."""
        part, g = factor.part, factor.polynomial
        operator = part.combination.krylov(self._model)
        if not self._cuts.contains(part.space, vector):
            return None
        if g is None:
            image = value(operator, factor.cofactor, vector)
            return image if image.any() else None
        is_killed = factor.dimension == part.dimension or annihilates(operator, g, vector)
        return vector if is_killed else None

    def modulo(self, factors: list[Factor], primes: list[int]) -> dict[Factor, dict[int, Array]]:
        """Return the reductions of the vector of each orbit, at the primes that serve."""
        result: dict[Factor, dict[int, Array]] = {factor: {} for factor in factors}
        members: dict[Part, list[Factor]] = {}
        for factor in factors:
            members.setdefault(factor.part, []).append(factor)
        parts = sorted(members, key=lambda part: part.dimension)
        arrays = self._cuts.vectors([part.space for part in parts], primes, projected=True)
        rows = {(part, p): row for p, own in zip(primes, arrays) for part, row in zip(parts, own)}
        for combination, own in by_combination(parts):
            operator, lanes = combination.krylov(self._model), list(product(own, primes))
            projectors = [
                [self._projector(factor, operator, rows[part, p], p) for factor in members[part]]
                for part, p in lanes
            ]
            vectors = np.array([rows[lane] for lane in lanes]).T
            images = operator.images(vectors, projectors, [prime for _, prime in lanes])
            for (part, prime), image in zip(lanes, images):
                for factor, row in zip(members[part], image):
                    result[factor] |= {prime: row} if row.any() else {}
        return result

    def _projector(self, factor: Factor, operator: Krylov, row: Array, prime: int) -> Gen:
        """Return the polynomial that takes a ``row`` of a part to an orbit, or 0 if none does."""
        part, g = factor.part, factor.polynomial
        if g is None:
            return factor.cofactor
        if factor.cofactor is not None:
            return idempotent(factor.cofactor, g, prime)
        if (part, prime) not in self._recurrences:
            forms = [self._splitting.form[None]]
            ((values,),) = operator.sequences(row[:, None], forms, [prime], 2 * part.dimension)
            self._recurrences[part, prime] = berlekamp_massey(values, prime)
        if (whole := self._recurrences[part, prime]).poldegree() < part.dimension:
            return pari(0)
        if whole % g != 0:
            raise Unlucky
        return idempotent(whole // g, g, prime)
