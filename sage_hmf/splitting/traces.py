"""
The traces of the eigenvalues of many orbits at once, modulo the prime of their splitting.

Sorting the orbits needs a few traces of each, which this gives with no exact vector. The values of
a linear form φ at the vTᵏ are Σ ω λᵏ, over the eigenvalues λ of T. Here ω = N(λ)/P′(λ), if N/P is
their generating series. Let h be 1/ω on an orbit and 0 at the other λ. Then φ(v h(T) T_𝔭) is the
trace of a_𝔭 on that orbit. If φ reads only a few coordinates, it needs only a few columns of T_𝔭.
"""

from __future__ import annotations

from random import Random

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..hecke.operators import deligne_bound, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen
from ..linalg.krylov import Krylov, random_vector
from ..linalg.lifting import Unlucky
from ..linalg.modular import numerator, residues
from ..linalg.products import LaneProduct, LeftFactor
from ..runtime.randomness import reproducible
from .orbit import confirmed
from .parts import Factor, Part, Splitting, by_combination

SUPPORTS = 8, 128, 2**62  # the numbers of coordinates that φ reads, until it sees every orbit
SPARE = 2**10  # by which the prime must exceed a trace


class Traces:
    """The traces of some ``factors`` of a splitting. It raises ``Unlucky`` if no φ serves."""

    @reproducible
    def __init__(self, splitting: Splitting, factors: list[Factor]) -> None:
        self._model, self._prime, self._factors = splitting.model, splitting.prime, factors
        size = self._model.dimension
        for number in SUPPORTS:
            self._support = tuple(sorted(Random(0).sample(range(size), min(number, size))))
            self._form = residues(random_vector(len(self._support), number % 2**32), self._prime)
            if (rows := self._vectors()) is not None:
                self._rows = LeftFactor(rows, self._prime)
                return
        raise Unlucky

    def _vectors(self) -> Array | None:
        """Return the v h(T) for all the factors, unless φ vanishes on one."""
        model, prime = self._model, self._prime
        form, result = (
            np.zeros((model.dimension, 1)),
            np.zeros((len(self._factors), model.dimension)),
        )
        form[list(self._support), 0] = self._form
        members: dict[Part, list[int]] = {}
        for row, factor in enumerate(self._factors):
            members.setdefault(factor.part, []).append(row)
        ascending = sorted((factor.part for factor in self._factors), key=lambda V: V.dimension)
        for combination, parts in by_combination(ascending):
            box, vectors = combination.on(model), np.array([part.vector for part in parts])
            dual = Krylov(box, transposed=True)
            (sequences,) = dual.sequences(form, [vectors], [prime], parts[-1].dimension)
            weights = [
                [self._weight(self._factors[row], values) for row in members[part]]
                for part, values in zip(parts, sequences)
            ]
            if any(h == 0 for own in weights for h in own):
                return None
            images = Krylov(box).images(vectors.T, weights, [prime] * len(parts))
            result[[row for part in parts for row in members[part]]] = np.concatenate(images)
        return result

    def _weight(self, factor: Factor, values: Array) -> Gen:
        """Return h, or 0 if ω vanishes somewhere on the orbit."""
        whole, g = factor.part.recurrence, factor.reduction
        cofactor, N = whole // g, numerator(values, whole)
        inverse, _, divisor = pari.gcdext(pari.Pol(N * cofactor % g), g * whole.pollead())
        if divisor.poldegree() != 0:
            return pari(0)
        return pari.Pol(cofactor * (inverse / divisor * whole.deriv() % g))

    def at(self, prime: Prime) -> list[int] | None:
        """Return the traces at a prime, unless they may be too large to tell."""
        bound = deligne_bound(prime**1, self._model.weight)
        bounds = [bound * factor.dimension for factor in self._factors]
        if SPARE * max(bounds) > self._prime:
            return None
        columns = self._model.columns(hecke(prime), self._support)
        if columns.denominator % self._prime == 0:
            return None
        product = LaneProduct(BlackBox(columns), transposed=True).modulo([self._prime])
        traces = (self._rows @ product(self._form[:, None]))[:, 0].astype(np.int64).tolist()
        return list(map(confirmed, traces, bounds))
