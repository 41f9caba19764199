"""
The discriminant Δ from the traces, and then the j = x³/Δ by height (after Cremona and Lingham).

The field of the 2-torsion contains √Δ, so Δ is a square modulo each prime with an odd trace. That
of the 3-torsion contains ∛Δ, so Δ is a cube modulo each prime of norm 1 modulo 3 with a trace
divisible by 3. Unless the curve has an isogeny of such a degree, this leaves the powers of one
class.

At a real place let the *size* of j be max(1, |j|/1728), and at a prime let it be |j| if that is
larger than 1. The height is the product of the sizes. The x up to a height fill some boxes, one for
each way to share it among the real places and the primes where j can have a pole.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, combinations, count, islice, product
from math import log
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Ideal, Prime
from ..linalg.integers import Array, Gen
from .local import Target, powers
from .sieve import Sieve

MOST_PRIMES = 400  # whose traces are read for the class of Δ
STEP = 8  # the bits by which the sides of two boxes differ


def _classes(target: Target, order: int) -> list[Array]:
    """Return the exponents of the S-units that Δ can be, up to powers of this order."""
    units, size = target.units, len(target.units.generators)
    rows = [row for p, row in units.valuations.items() if not target.level.valuation(p)]
    rows.append([int(order == 3)] + [0] * (size - 1))  # as -1 is a cube

    def kernel() -> Gen:
        return pari.Mod(pari.matrix(len(rows), size, list(chain(*rows))), order).matker().lift()

    basis = kernel()
    for prime in islice((p for p in target.primes() if p.norm % order == 1), MOST_PRIMES):
        if len(basis) <= 1:
            break
        if target.trace(prime) % order == (1 if order == 2 else 0):
            rows.append(units.logarithms(prime))
            basis = kernel()
    vectors = np.array([list(map(int, column)) for column in basis], dtype=int).reshape(-1, size)
    choices = product(range(order), repeat=len(basis))
    return [np.array(c, dtype=int) @ vectors % order for c in choices]


class Discriminant(NamedTuple):
    """
    The exponents of an S-unit Δ for which j = x³/Δ, and Δ(j - 1728) is a square.

    At each of the sieving primes, a table has the residues of x that are ``allowed``.
    """

    exponents: Array
    allowed: dict[Prime, Array]


def _allowed(target: Target, exponents: Array, prime: Prime) -> Array:
    p, roots = prime.norm, powers(prime.norm)
    logarithm = int(exponents @ target.units.logarithms(prime))
    cubes, is_square = np.arange(p) ** 3 % p, np.ones(p, dtype=bool)
    is_square[roots[1::2]] = False
    fits = target.allowed(prime)[cubes * roots[-logarithm % (p - 1)] % p]
    return np.asarray(fits & is_square[(cubes - 1728 * roots[logarithm % (p - 1)]) % p])


def discriminants(target: Target) -> Iterator[Discriminant]:
    """Yield the Δ, up to sixth powers, at which each sieving prime allows some x."""
    for squares, cubes in product(_classes(target, 2), _classes(target, 3)):
        exponents, tables = (3 * squares + 4 * cubes) % 6, {}
        for prime in target.sieving_primes:
            tables[prime] = _allowed(target, exponents, prime)
            if not tables[prime].any():
                break
        else:
            yield Discriminant(exponents, tables)


def _shares(total: int, parts: int) -> Iterator[list[int]]:
    for bars in combinations(range(total + parts - 1), parts - 1):
        yield [b - a - 1 for a, b in zip((-1, *bars), (*bars, total + parts - 1))]


class HeightSearch:
    """
    The search for one ``discriminant``. It has tried all the j up to the height 2^``bits``.

    EXAMPLES:

    The curve 37a has j = 110592/37::

        sage: from itertools import islice
        sage: from sage_hmf.elliptic.heights import HeightSearch, discriminants
        sage: from sage_hmf.elliptic.local import Target
        sage: from sage_hmf.fields.field import Field
        sage: E = pari.ellinit([0, 0, 1, -1, 0])
        sage: target = Target(Field.of([0, 1]).ideal(37), lambda p: int(E.ellap(p.norm)))
        sage: searches = [HeightSearch(target, Delta) for Delta in discriminants(target)]
        sage: any(j == 110592/37 for s in searches for js in islice(s.invariants(), 3r) for j in js)
        True
    """

    def __init__(self, target: Target, discriminant: Discriminant) -> None:
        self._field, self._sieve, self.bits = target.field, Sieve(discriminant.allowed), 0
        self._delta, level = target.units.element(discriminant.exponents), target.level
        #: The least valuation of x at each prime, if the poles of j are as small as they can be.
        self._least: dict[Prime, int] = {}
        for p, row in target.units.valuations.items():
            valuation = int(discriminant.exponents @ row)
            pole = 1 + (valuation - 1) % 6 if level.valuation(p) == 1 else 0
            self._least[p] = -((pole - valuation) // 3)
        self._poles = [p for p, e in level if e <= 2 or (p.characteristic == 2 and e % 2 == 0)]

    @property
    def work(self) -> int:
        return self._sieve.work

    def __str__(self) -> str:
        return f"to a height of 10^{int(self.bits * log(2, 10))}"

    def _box(self, shares: list[int]) -> Gen:
        """Return the matrix that takes the box with these shares of the height to the unit cube."""
        field = self._field
        bits = 512 + 8 * len(str(self._delta)) + 4 * STEP * sum(shares)
        places = field.places_matrix(bits)
        values = pari.bitprecision(1.0, bits) * places * pari.nfalgtobasis(field.nf, self._delta)
        sides = [12 * 2 ** (STEP * k) * abs(x).sqrtn(3)[0] for k, x in zip(shares, values)]
        return pari.matdiagonal([1 / side for side in sides]) * places

    def _lattice(self, shares: list[int]) -> Gen | None:
        """Return the ideal of the x with these poles, unless a smaller share gives the same."""
        exponents = dict(self._least)
        for p, k in zip(self._poles, shares):
            before, now = (int(STEP * share / log(p.norm, 2)) for share in (k - 1, k))
            if k and before == now:
                return None
            exponents[p] -= now
        return Ideal(self._field, exponents).hnf

    def invariants(self) -> Iterator[list[Gen]]:
        """Yield in batches the j-invariants that pass the sieve, without end."""
        degree = self._field.degree
        for total in count():
            for shares in _shares(total, degree + len(self._poles)):
                if (lattice := self._lattice(shares[degree:])) is not None:
                    for points in self._sieve.points(lattice, self._box(shares)):
                        yield [x**3 / self._delta for x in points]
            self.bits = 3 * STEP * max(0, total - degree + 1)
