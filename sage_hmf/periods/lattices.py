"""
The principally polarised lattices that the abelian surface of a newform may have at a real place.

Let K be the real quadratic Hecke field, with the different 𝔡. A real surface with multiplication by
its integers is C²/(τL + L*) for an ideal L with the trace dual L*, and τ = μ/2 + ity. Here y is the
quotient of two periods at both embeddings, t in K makes it positive, and μ lies in (L²𝔡)⁻¹.

The ideal tL²𝔡 is about the quotient of the ideals that the twisted values span. They differ by an
*error* from Tamagawa numbers, from isogenies, and from bad luck in a greatest common divisor. The
lattices are listed by a *cost*, which is about minus the logarithm of the chance of their error.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from heapq import heappop, heappush
from itertools import product
from math import log2, prod
from typing import NamedTuple, TypeVar

from sage.libs.pari import pari

from ..analytic.digits import IMAGINARY
from ..fields.field import Field, Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Gen
from ..runtime import reproducible

Item = TypeVar("Item")


def by_total_cost(
    choices: Sequence[Iterator[tuple[float, Item]]],
) -> Iterator[tuple[float, list[Item]]]:
    """
    Yield each way to take one item of each of some ``choices``, which come by rising costs.

    EXAMPLES::

        sage: from sage_hmf.periods.lattices import by_total_cost
        sage: list(by_total_cost([iter([(0, 'a'), (3, 'b')]), iter([(0, 'x'), (1, 'y')])]))
        [(0, ['a', 'x']), (1, ['a', 'y']), (3, ['b', 'x']), (4, ['b', 'y'])]
    """
    known: list[list[tuple[float, Item]]] = [[] for _ in choices]
    heap: list[tuple[float, tuple[int, ...], int]] = []

    def offer(positions: tuple[int, ...], last: int) -> None:
        for k, position in enumerate(positions):
            if position == len(known[k]):
                if (item := next(choices[k], None)) is None:
                    return
                known[k].append(item)
        heappush(heap, (sum(row[k][0] for row, k in zip(known, positions)), positions, last))

    offer((0,) * len(choices), 0)
    while heap:
        cost, positions, last = heappop(heap)
        yield cost, [row[k][1] for row, k in zip(known, positions)]
        for k in range(last, len(choices)):
            offer((*positions[:k], positions[k] + 1, *positions[k + 1 :]), k)


class RealLattice(NamedTuple):
    """The lattice of Z = M/2 + i Tr(t y b_j b_k), for a ``basis`` b of L and M = ``glue``."""

    basis: list[Gen]
    glue: Gen
    t: Gen

    def periods(self, K: Field, y: Sequence[Gen], bits: int) -> tuple[Gen, Gen]:
        """Return a symplectic basis in the coordinates on which K acts by its embeddings."""
        columns = pari([pari.nfalgtobasis(K.nf, x) for x in (*self.basis, self.t)]).Mat()
        bits += 4 * int(abs(columns.exponent())) + 128
        *images, t = _places(K, bits + -bits % 64) * columns
        B, scales = pari(images).Mat(), [s * x.bitprecision(bits) for s, x in zip(t, y)]
        dual = B.mattranspose() ** -1
        return dual * self.glue / 2 + IMAGINARY * pari.matdiagonal(scales) * B, dual


_places = lru_cache(maxsize=16)(Field.places_matrix)


def _powers(prime: Prime, step: float, most: int) -> Iterator[tuple[float, Ideal]]:
    exponents = sorted(range(-most, most + 1), key=abs)
    return ((abs(e) * step, prime**e) for e in exponents)


class PolarisedLattices:
    """
    The lattices for a quotient ``y`` of two periods, whose ideals have the quotient ``ratio``.

    The surface has isogenies of ideal degree only above the ``reducible`` primes.
    """

    def __init__(self, K: Field, ratio: Gen, y: list[Gen], reducible: list[int]) -> None:
        self._K, self._signs, self._reducible = K, [int(x.sign()) for x in y], reducible
        #: Each basis of an L and glue, with the ideal of t if there is no error.
        self._shapes: list[tuple[list[Gen], Gen, Gen]] = []
        for L in narrow_class_group(K).wide_representatives:
            basis, dual = list(map(K.element, L.hnf)), ((L**2 * K.different) ** -1).hnf
            for digits in product((0, 1), repeat=2):
                mu = K.element(dual * pari(digits).Col())
                glue = pari.matrix(2, 2, [(mu * a * b).trace() for a in basis for b in basis])
                ideal = K.nf.idealmul(ratio, K.nf.idealadd(2 * dual, mu)) / 2
                self._shapes.append((basis, glue, ideal))

    def _errors(self) -> Iterator[tuple[float, Ideal]]:
        """Yield the errors with their costs. Most are powers of 2, or come from isogenies."""
        likely, choices = {2, *self._reducible}, []
        for ell in sorted({3, 5, 7, *likely}):
            for prime in self._K.primes_above(ell):
                step = min(log2(prime.norm), 2) if ell in likely else 2 * log2(prime.norm)
                choices.append(_powers(prime, step, 8 if ell == 2 else 3 if ell in likely else 1))
        for cost, factors in by_total_cost(choices):
            yield cost, prod(factors, start=self._K.unit_ideal)

    @reproducible
    def _with_error(self, error: Ideal) -> list[RealLattice]:
        K, (minus, unit), found = self._K, self._K.units, []
        for basis, glue, ideal in self._shapes:
            logarithm, generator = K.bnf.bnfisprincipal(K.nf.idealmul(ideal, error.hnf), 3)
            if not any(logarithm):
                choices = (K.element(generator) * u for u in (1, minus, unit, -unit))
                found += [RealLattice(basis, glue, t) for t in choices if K.signs(t) == self._signs]
        return found

    def __iter__(self) -> Iterator[tuple[float, RealLattice]]:
        return ((cost, x) for cost, error in self._errors() for x in self._with_error(error))

    @cached_property
    def seem_polarised(self) -> bool:
        """Whether some lattice has an error only above 2 and the reducible primes."""
        primes = [p for ell in {2, *self._reducible} for p in self._K.primes_above(ell)]
        powers = product((0, 1), repeat=len(primes))
        return any(self._with_error(Ideal(self._K, dict(zip(primes, e)))) for e in powers)
