"""
The ways to write an exponent as a sum of two, which give the product of two Fourier expansions.

The exponents μ of an ideal 𝔫 all give the same ways: tμ + (1 - t)μ, for the t in 𝔫⁻¹ that lie
between 0 and 1 at each real place. The two parts belong to the ideals t𝔫 and (1 - t)𝔫, whose norms
are no larger. So no generator and no unit is needed.

The *terms* of an expansion are its constant terms, one for each component, and then the ideals.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse
from sage.libs.pari import pari

from ..linalg.integers import Array, Gen, Index, X, distinct, from_pari, words
from ..linalg.lattices import EuclideanLattices, hermite_forms
from ..runtime import counted, require
from . import naive
from .field import Field, Ideal
from .narrow import narrow_class_group
from .weights import Weight


class Pairs(NamedTuple):
    """
    The pairs of each term in turn, from ``starts[k]`` on.

    A pair has the terms ``left`` and ``right``, and ``numerators`` that are the coordinates of
    N(𝔫)t. Those of N(𝔫)(1 - t) are the ones in the place ``opposite``.
    """

    starts: Array
    left: Array
    right: Array
    opposite: Array
    numerators: Array

    def matrix(self, entries: Array) -> scipy.sparse.csr_array:
        """Return the matrix that multiplies an expansion by one with this entry for each pair."""
        shape = (len(self.starts) - 1,) * 2
        return scipy.sparse.csr_array((entries, self.right, self.starts), shape=shape)


class Terms:
    """
    The terms of a field, as far as they have been needed.

    EXAMPLES:

    Over Q the term n is that of q^n, and there are four ways to write 3 as a sum::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.pairs import terms
        sage: pairs = terms(Field.of([0, 1])).pairs(3r)
        sage: sorted(zip(pairs.left[-4:].tolist(), pairs.right[-4:].tolist()))
        [(0, 3), (1, 2), (2, 1), (3, 0)]
    """

    def __init__(self, field: Field) -> None:
        self.field, self._group = field, narrow_class_group(field)
        self.constants, self._bound = self._group.order, 0
        #: For each component, an ideal in the class of those of its exponents.
        self.classes = [a * field.different for a in self._group.representatives]
        self._ideals: list[Ideal] = []
        self._norms, self._index = np.zeros(0, dtype=np.int64), Index(field.degree**2)
        zero = np.zeros((1, field.degree), dtype=np.int32)
        self._pairs = [(np.array([k]), zero) for k in range(self.constants)]
        self.pairs = lru_cache(maxsize=1)(self._joined)
        self.naive_ratios = lru_cache(maxsize=1)(self._naive_ratios)

    def ideals(self, bound: int) -> list[Ideal]:
        """Return the sorted integral ideals of norm at most ``bound``."""
        if bound > self._bound:
            ideals = self.field.ideals_up_to(bound)
            norms = np.array([n.norm for n in ideals], dtype=np.int64)
            index = Index(self.field.degree**2)
            index.numbers(self._keys(np.array([from_pari(n.hnf) for n in ideals]), norms), True)
            self._ideals, self._norms, self._index, self._bound = ideals, norms, index, bound
        return self._ideals[: int(np.searchsorted(self._norms, bound, side="right"))]

    def positions(self, ideals: list[Ideal]) -> Array:
        """Return the terms of some integral ideals."""
        self.ideals(max((n.norm for n in ideals), default=0))
        return np.array([self.constants + bisect_left(self._ideals, n) for n in ideals], dtype=int)

    def norms(self, bound: int) -> Array:
        """Return the norm of each term, with 1 for a constant one."""
        size = len(self.ideals(bound))
        return np.concatenate([np.ones(self.constants, dtype=np.int64), self._norms[:size]])

    def component(self, n: Ideal) -> int:
        """Return the component on which the exponents of an ideal lie."""
        return self._group.index(n / self.field.different)

    def components(self, bound: int) -> Array:
        """Return the component of each term."""
        return np.array([*range(self.constants), *map(self.component, self.ideals(bound))])

    def twists(self, bound: int, prime: int, roots: list[int], entries: Sequence[int]) -> Array:
        """
        Return t^((k - k_0)/2) for each pair, modulo a prime above the bound.

        The field has these ``roots`` there, and the weight k has these ``entries`` at them.
        """
        pairs, norms, one = self.pairs(bound), self.norms(bound), pari.Mod(1, prime)
        basis = [
            [int((x.lift().subst("y", r) * one).lift()) for r in roots] for x in self.field.basis
        ]
        owners = np.arange(len(norms)).repeat(np.diff(pairs.starts))
        inverses = np.array([pow(n, -1, prime) for n in norms.tolist()])
        t = (pairs.numerators @ np.array(basis)) % prime * inverses[owners, None] % prime
        factors = [*t.T, inverses[pairs.left] * norms[owners] % prime]  # the last is 1/N(t)
        result = np.ones(len(owners), dtype=np.int64)
        for factor, k in zip(factors, [*entries, max(entries)]):
            for _ in range((k - min(entries)) // 2):
                result = result * factor % prime
        return result

    def _naive_ratios(self, bound: int) -> tuple[list[Gen], Array]:
        """
        Return a list of the x_t𝔫/(t x_𝔫), as in ``naive``, and the position of that of each pair.

        They are few. Two with one ideal differ by a unit, and so in their rounded logarithms.
        """
        field, pairs, norms = self.field, self.pairs(bound), self.norms(bound)
        ideals = [field.unit_ideal] * self.constants + self.ideals(bound)
        xs, cofactors = list(map(naive.generator, ideals)), list(map(naive.cofactor, ideals))
        primes = sorted({prime for c in cofactors for prime in c.primes})
        exponents = np.array([[0, *map(c.valuation, primes)] for c in cofactors])
        logarithms = np.array([naive.logarithms(field, x) for x in xs])
        used = np.flatnonzero(pairs.left >= self.constants)
        parts, wholes = pairs.left[used], np.arange(len(norms)).repeat(np.diff(pairs.starts))[used]
        t = pairs.numerators[used] @ field.embedding / norms[wholes, None]
        rounded = np.rint(16 * (logarithms[parts] - logarithms[wholes] - np.log(t))).astype(int)
        firsts, which = distinct(np.hstack([exponents[parts] - exponents[wholes], rounded]))
        positions, ratios = np.zeros(len(pairs.left), dtype=np.int64), [field.element(1)]
        positions[used] = which + 1
        for k in firsts.tolist():
            divisor = field.element(pairs.numerators[used[k]]) / int(norms[wholes[k]])
            ratios.append(xs[parts[k]] / (divisor * xs[wholes[k]]))
        return ratios, positions

    def naive_twists(self, bound: int, weight: Weight, kappa: Gen) -> Array:
        """Return the :meth:`twists` of mixed parity, modulo the prime where κ is ``kappa``."""
        ratios, positions = self.naive_ratios(bound)
        residues = (naive.twist(weight, y).lift().subst(X, kappa) * kappa**0 for y in ratios)
        return np.array([int(residue.lift()) for residue in residues])[positions]

    def _keys(self, bases: Array, norms: Array) -> Array:
        return words(hermite_forms(bases, norms).reshape(len(norms), -1))

    def of_products(self, x: Array, ideal: Array, norms: Array, denominator: int) -> Array:
        """Return the terms of the x𝔞/``denominator``, given the basis of 𝔞 and their norms."""
        bases = np.tensordot(x, self.field.multiplication(ideal), (1, 1)) // denominator
        positions = self._index.numbers(self._keys(bases, norms), False)
        if (positions < 0).any():
            raise ArithmeticError("the ideal of an exponent is not in the list")
        return self.constants + positions

    def reduced_basis(self, hnf: Gen) -> Array:
        """Return a reduced basis of an integral ideal of PARI."""
        bases, scales = from_pari(hnf)[None], np.ones((1, self.field.degree))
        return EuclideanLattices(bases, self.field.embedding, scales).reduced_bases()[0]

    def _of_ideal(self, n: Ideal) -> tuple[Array, Array]:
        """Return the terms of the t𝔫 and the N(𝔫)t, so that 1 - t has the opposite place."""
        field, norm = self.field, n.norm
        basis = self.reduced_basis(pari.idealinv(field.nf, n.hnf) * norm)
        # A conjugate of t or 1 - t is 0 or at least 1/N(𝔫), so rounding errors do not matter.
        x = _cube_points(basis @ field.embedding / norm, 0.5 / norm) @ basis
        norms = np.rint(norm * (x @ field.embedding / norm).prod(axis=1)).astype(np.int64)
        result, used = np.full(len(x), self.component(n)), np.flatnonzero(norms)
        result[used] = self.of_products(x[used], self.reduced_basis(n.hnf), norms[used], norm)
        return result.astype(np.int32), x.astype(np.int32)

    def _joined(self, bound: int) -> Pairs:
        ideals, field = self.ideals(bound), self.field
        number = int(self.norms(bound).sum() / float(field.nf.disc()) ** 0.5)
        require(number * (80 + 16 * field.degree), f"a product of expansions to the norm {bound}")
        for n in counted(ideals[len(self._pairs) - self.constants :], "Exponents"):
            self._pairs.append(self._of_ideal(n))
        parts, numerators = zip(*self._pairs[: self.constants + len(ideals)])
        starts = np.cumsum([0, *map(len, parts)])
        opposite = np.concatenate([np.arange(b - 1, a - 1, -1) for a, b in pairwise(starts)])
        left = np.concatenate(parts)
        return Pairs(starts, left, left[opposite], opposite, np.concatenate(numerators))


def _cube_points(basis: Array, margin: float) -> Array:
    """Return the sorted rows c with c·basis in the unit cube, widened by a margin."""
    inverse, points = np.linalg.inv(basis), np.zeros((1, 0), dtype=np.int64)
    centres, radii = inverse.sum(axis=0) / 2, abs(inverse).sum(axis=0) * (0.5 + margin)
    for k, (centre, radius) in enumerate(zip(centres, radii)):
        first, last = (np.full(len(points), end) for end in (centre - radius, centre + radius))
        if k == len(basis) - 1:
            ends = (np.array([-margin, 1 + margin])[:, None, None] - points @ basis[:k]) / basis[k]
            first, last = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
        first = np.ceil(first).astype(np.int64)
        counts = np.maximum(np.floor(last).astype(np.int64) - first + 1, 0)
        column = np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)
        points = np.column_stack([points.repeat(counts, axis=0), column])
    return points


terms = lru_cache(maxsize=4)(Terms)
