"""
The smooth cutoff G in the sum for a central value of parallel weight 2, at millions of points.

Over a field of degree n, G(y) is the chance that a product of n exponential variables exceeds y.
So it is exp(-y) over Q, and falls about as exp(-n y^(1/n)). Its Mellin transform is
Γ(s) Γ(s + 1)^(n-1).

PARI gives G at some nodes, and a differential equation gives the Taylor series there. The
derivatives of G alternate in sign, so the first term that is left out bounds the error. Each series
must meet PARI's value at the next node, which checks both.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import count
from math import ceil, exp, floor, lgamma, log, log2, pi

import numpy as np
from sage.libs.pari import pari

from ..linalg.integers import Array, Gen, X

COARSE, FINE = 4, 16  # nodes from y to 2y, below 1 and above it
#: A double holds a term to these bits, as long as y^(1/n) is below ``REACH``.
DOUBLE_BITS, REACH = 44, 45

_VALUES = "(f, x, scale, a, b) -> vector(b - a, i, subst(f, x, (a + i - 1) * scale - 1))"


def _node(k: int) -> float:
    return float(2 ** (k / (COARSE if k < 0 else FINE)))


class Cutoff:
    """
    The function G for a field of some ``degree``, with errors below 2^-``bits``.

    EXAMPLES:

    In degree 2 it is 2√y K₁(2√y). The terms of a series of conductor A take it at (2π)² m/√A::

        sage: from sage_hmf.periods.cutoff import cutoff
        sage: G, y = cutoff(2r, 64r), 4 * RR.pi()^2 * 7 / 100
        sage: RR(G.precise(10000r, 7r)[6]), 2 * y.sqrt() * RR(pari(1).besselk(2 * y.sqrt()))
        (0.0907966242855248, 0.0907966242855248)
    """

    def __init__(self, degree: int, bits: int) -> None:
        self._degree, self._bits, self._working = degree, bits, bits + 48
        # The shifts of the Γ-factors of G_0 = G, G_1 = -yG′, and G_(j+1) = G_j - yG_j′.
        chain = [0, *[1] * degree, *[2] * degree]
        self._shifts = [chain[j : j + degree] for j in range(degree)]
        real_shifts = ([a + k for a in shifts for k in (0, 1)] for shifts in self._shifts)
        self._inverses = [pari.gammamellininvinit(a, precision=self._working) for a in real_shifts]
        self._two_pi = 2 * pari.Pi(precision=self._working)
        self._at, self._series = cache(self._at_node), cache(self._taylor_series)

    def _at_node(self, k: int) -> list[Gen]:
        """Return the G_j at a node."""
        x = pari(_node(k)).bitprecision(self._working) / self._two_pi**self._degree
        values = (pari.gammamellininv(g, x, precision=self._working) for g in self._inverses)
        scales = (self._two_pi ** sum(shifts) / 2**self._degree for shifts in self._shifts)
        return [value.real() * scale for value, scale in zip(values, scales)]

    def _taylor_series(self, k: int) -> Gen:
        """Return G(y(1 + x)) from a node y to the next. The chain of the G_j ends with G_n = yG."""
        y, following = (pari(_node(j)).bitprecision(self._working) for j in (k, k + 1))
        width, terms, coefficients = following / y - 1, self._at(k), [pari(0)]
        for j in count():
            if j > 2 and abs(terms[0]) * width**j < pari(2) ** (-self._bits - 2):
                break
            chain = [*terms, y * (terms[0] + coefficients[-1])]
            coefficients.append(terms[0])
            terms = [((bool(i) - j) * c - chain[i + 1]) / (j + 1) for i, c in enumerate(terms)]
        series = pari.Polrev(coefficients[1:])
        if abs(series.subst(X, width) - self._at(k + 1)[0]) > pari(2) ** (-self._bits - 1):
            raise ArithmeticError("PARI's inverse Mellin transform fails its differential equation")
        return series

    def _blocks(self, conductor: int, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Yield each node with the range of the m that follow it, from ``start`` to ``stop``."""
        step = (2 * pi) ** self._degree / conductor**0.5
        while start < stop:
            octaves = log2(start * step)
            k = floor(octaves * (COARSE if octaves < 0 else FINE))
            end = min(stop, max(start + 1, ceil(_node(k + 1) / step)))
            yield k, start, end
            start = end

    def _scale(self, conductor: int, k: int) -> Gen:
        root = pari(conductor).sqrt(precision=self._working)
        return self._two_pi**self._degree / root / pari(_node(k)).bitprecision(self._working)

    def precise(self, conductor: int, length: int) -> Gen:
        """Return PARI's vector of the G((2π)ⁿ m/√conductor), for m from 1 to ``length``."""
        blocks = self._blocks(conductor, 1, length + 1)
        parts = [
            pari(_VALUES)(self._series(k), X, self._scale(conductor, k), a, b) for k, a, b in blocks
        ]
        return pari([[], *parts]).concat()

    def doubles(self, conductor: int, start: int, stop: int) -> Array:
        """Return the G((2π)ⁿ m/√conductor) for m in a range, as doubles."""
        parts = [
            np.polyval(self._rounded(k), np.arange(a, b) * float(self._scale(conductor, k)) - 1)
            for k, a, b in self._blocks(conductor, start, stop)
        ]
        return np.concatenate([[], *parts])

    def _rounded(self, k: int) -> list[float]:
        return list(map(float, self._series(k).Vec()))


@lru_cache(maxsize=8)
def cutoff(degree: int, bits: int) -> Cutoff:
    """Return a cutoff with at least these bits. Few precisions occur, so that nodes serve again."""
    return cutoff(degree, bits + -bits % 32) if bits % 32 else Cutoff(degree, bits)


@lru_cache(maxsize=256)
def negligible_from(degree: int, bits: int) -> float:
    """
    Return a y from which G is below 2^-bits.

    By Markov's inequality, G(y) ≤ Γ(s + 1)ⁿ y^-s for each s > 0.
    """
    logarithms = ((degree * lgamma(s + 1) + bits * log(2)) / s for s in range(1, bits + 2))
    return exp(min(logarithms))
