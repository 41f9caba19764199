"""
The points of a lattice in a box that have allowed residues at many primes.

A trace leaves about √p of the residues modulo a prime of norm p. So some primes make a *wheel*,
whose modulus is about the number V of points in the box, and only its allowed residues are visited.
These are fewer than √V. Each is a sum from two lists, and its translates by the modulus are the
bits of a word, which the other primes then sieve.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from itertools import product
from math import log, prod
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Ideal, Prime
from ..linalg.integers import Array, Gen

DENSE_PRIMES, SPARSE_PRIMES = 4, 12  # which sieve all the words, and those that are not yet zero
LONGEST_ROW, CHUNK = 2**12, 2**15
WORD_WORK, BOX_WORK = 4, 5 * 10**6


class Wheel(NamedTuple):
    """Some ``primes``, their product, and for each an element that is 1 there and 0 at the rest."""

    primes: list[Prime]
    modulus: Gen
    idempotents: list[Gen]


class Half(NamedTuple):
    """Points, by their ``numerators`` over each prime of the wheel and their whole ``carries``."""

    primes: list[Prime]
    numerators: list[Array]
    carries: Array

    def residues(self, basis: Array, q: int) -> Array:
        """Return the points modulo a prime at which the basis has given residues."""
        total = np.zeros(1, dtype=np.int64)
        for p, rows in zip(self.primes, self.numerators):
            total = (total[:, None] + rows @ basis * pow(p.norm, -1, q)).ravel()
        return np.asarray((total - self.carries @ basis) % q)

    def point(self, index: int) -> Gen:
        choices = np.unravel_index(index, list(map(len, self.numerators)))
        parts = zip(self.primes, self.numerators, choices)
        start = -pari(self.carries[index].tolist())
        return sum((pari(rows[k].tolist()) / p.norm for p, rows, k in parts), start)


def _half(numerators: dict[Prime, Array], corner: Array) -> Half:
    """Return the sums of one fraction for each prime, moved into the unit cube at a corner."""
    sums = -corner[None]
    for p, rows in numerators.items():
        sums = (sums[:, None] + rows / p.norm).reshape(-1, len(corner))
    return Half(list(numerators), list(numerators.values()), np.floor(sums).astype(np.int64))


class Sieve:
    """
    The sieve for the ``allowed`` residues at some primes of degree 1. It counts its ``work``.

    EXAMPLES:

    Up to 1000, only 123 has the residues of 123 at the primes from 5 to 100::

        sage: import numpy
        sage: from sage_hmf.elliptic.sieve import Sieve
        sage: from sage_hmf.fields.field import Field
        sage: Q = Field.of([0, 1])
        sage: allowed = {p: numpy.arange(p.norm) == 123r % p.norm for p in Q.primes_up_to(100)[2:]}
        sage: batches = Sieve(allowed).points(Q.unit_ideal.hnf, pari.Mat(RealField(256)(1/1000)))
        sage: [x.lift() for batch in batches for x in batch]
        [123]
    """

    def __init__(self, allowed: Mapping[Prime, Array]) -> None:
        self._allowed, self.work = allowed, 0
        self._field = next(iter(allowed)).field
        ranked = sorted(allowed, key=lambda p: log(2 * allowed[p].sum()) / log(p.norm))
        self._ranked = ranked[: len(ranked) // 2]
        self._by_density = sorted(allowed, key=lambda p: allowed[p].mean() * p.norm**0.2)
        self._wheel = lru_cache(maxsize=None)(self._first_primes)

    @cached_property
    def _residues(self) -> dict[Prime, Gen]:
        return {p: pari(list(map(p.residue, self._field.basis))) for p in self._allowed}

    def _first_primes(self, number: int) -> Wheel:
        primes, nf = self._ranked[:number], self._field.nf
        modulus = Ideal(self._field, dict.fromkeys(primes, 1))
        parts = [pari.idealaddtoone(nf, (modulus / p.ideal).hnf, p.prid)[0] for p in primes]
        return Wheel(primes, modulus.hnf, [pari.nfalgtobasis(nf, x) for x in parts])

    def _frame(self, lattice: Gen, box: Gen) -> tuple[Wheel, Gen, Array]:
        """Return a wheel, a reduced basis of the lattice times it, and the box's radii on that."""
        degree = self._field.degree
        volume = float(abs(2**degree / (box * lattice).matdet()).log())
        sizes = np.cumsum([0, *(log(p.norm) for p in self._ranked)])
        first = int(np.searchsorted(sizes, volume - (4, 3.5, 2, 0, -2)[min(degree, 5) - 1]))
        for number in range(min(first, len(self._ranked)), len(self._ranked) + 1):
            wheel = self._wheel(number)
            basis = pari.idealmul(self._field.nf, lattice, wheel.modulus)
            scaled = box * basis
            change = (scaled * pari(2) ** (64 + (scaled**-1).exponent())).round().qflll()
            columns = ((scaled * change) ** -1).mattranspose()
            radii = np.array([float(sum(map(abs, column))) for column in columns]) + 1e-9
            if np.floor(2 * radii + 2).prod() <= max(256, 4 << degree):
                break
        return wheel, basis * change, radii

    def points(self, lattice: Gen, box: Gen) -> Iterator[list[Gen]]:
        """Yield in batches the x of a fractional ideal with box·x in [-1, 1]ⁿ, and some others."""
        wheel, basis, radii = self._frame(lattice, box)
        inverse, integer = basis**-1, lattice[0, 0]
        short: dict[Prime, Array] = {}
        long: dict[Prime, Array] = {}
        total = prod(int(self._allowed[p].sum()) for p in wheel.primes)
        for p, idempotent in zip(wheel.primes, wheel.idempotents):
            x = inverse * idempotent * (integer * p.norm * pari.Mod(1 / integer, p.norm).lift())
            numerators = np.flatnonzero(self._allowed[p])[:, None] * [int(c % p.norm) for c in x]
            size = len(numerators) * prod(map(len, short.values()))
            (long if size > min(LONGEST_ROW, total**0.5) else short)[p] = numerators % p.norm
        inner, outer = _half(short, 0 * radii), _half(long, -radii - 1)
        used = {p.norm for p in wheel.primes}
        primes = [q for q in self._by_density if q.norm not in used][: DENSE_PRIMES + SPARSE_PRIMES]
        steps = [(self._residues[q] * basis * pari.Mod(1, q.norm)).lift() for q in primes]
        steps = [np.array(list(map(int, row))) for row in steps]
        columns = [
            (inner.residues(c, q.norm), outer.residues(c, q.norm)) for q, c in zip(primes, steps)
        ]
        translates = np.array(list(product(*(range(int(2 * r) + 2) for r in radii))))
        self.work += BOX_WORK
        for start in range(0, len(translates), 64):
            shifts = translates[start : start + 64]
            tables = [self._words(q, shifts @ c) for q, c in zip(primes, steps)]
            for found in self._sieved(tables, columns):
                rows = (inner.point(a) + outer.point(b) + shifts[k].tolist() for a, b, k in found)
                yield [self._field.element(basis * row.Col()) for row in rows]

    def _words(self, prime: Prime, shifts: Array) -> Array:
        """Return for each sum of two residues the word of its allowed translates."""
        bits = np.zeros((2 * prime.norm, 64), dtype=bool)
        sums = np.arange(len(bits))[:, None] + shifts
        bits[:, : len(shifts)] = self._allowed[prime][sums % prime.norm]
        return np.packbits(bits, axis=1, bitorder="little").view("<u8")[:, 0]

    def _sieved(
        self, tables: list[Array], columns: list[tuple[Array, Array]]
    ) -> Iterator[list[tuple[int, int, int]]]:
        """Yield in batches the places in the two lists, and the bit, of each point that is left."""
        width, height = map(len, columns[0])
        dense = [
            (table[np.arange(len(table) // 2)[:, None] + inner], outer)
            for table, (inner, outer) in zip(tables[:DENSE_PRIMES], columns)
        ]
        step = CHUNK // width + 1
        for first in range(0, height, 64 * step):
            places, words = [], []
            for start in range(first, min(height, first + 64 * step), step):
                masks = dense[0][0][dense[0][1][start : start + step]]
                for rows, outer in dense[1:]:
                    masks &= rows[outer[start : start + step]]
                nonzero = np.flatnonzero(masks.ravel() != 0)
                places.append(start * width + nonzero)
                words.append(masks.ravel()[nonzero])
                self.work += WORD_WORK * masks.size
            (b, a), masks = np.divmod(np.concatenate(places), width), np.concatenate(words)
            for table, (inner, outer) in list(zip(tables, columns))[DENSE_PRIMES:]:
                masks &= table[inner[a] + outer[b]]
                a, b, masks = (array[masks != 0] for array in (a, b, masks))
            left = zip(a.tolist(), b.tolist(), masks.tolist())
            yield [(i, j, k) for i, j, mask in left for k in range(64) if mask >> k & 1]
