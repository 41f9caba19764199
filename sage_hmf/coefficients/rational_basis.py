"""
A basis of W_k on which the entries are reductions of numbers in the field K of the weight.

In even weight each factor is defined over F, and the tensors that permutations of the places fix
are a basis over K. In odd weight the entries lie in K(i), if i² is rational. Then there is a basis
over K just if the corestriction of the algebra to Q splits.
"""

from __future__ import annotations

from functools import lru_cache, reduce
from itertools import groupby
from typing import Any

import numpy as np
import scipy.sparse
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..fields.weights import Weight
from ..linalg.integers import Array, from_pari, to_pari
from ..linalg.modular import reduced, residues
from ..linalg.small_primes import product
from ..quaternions.algebra import Algebra
from ..runtime.randomness import reproducible
from .reductions import BlockSum, ReducedModule
from .tensors import quaternionic_basis, symmetric_blocks


def imaginary_square(algebra: Algebra, weight: Weight) -> int:
    """Return i² if the entries lie in K(i), and otherwise 0."""
    a = algebra.a.lift().simplify()
    return int(a) if weight.is_odd and a.type() == "t_INT" else 0


@lru_cache(maxsize=256)
@reproducible
def norm_root(algebra: Algebra, weight: Weight) -> tuple[Any, Any] | None:
    """Return rationals x and y such that x + yi has the norm N(j²), if there are any."""
    if not (square := imaginary_square(algebra, weight)):
        return None
    point = pari.qfsolve(pari.matdiagonal([1, -square, -algebra.b.norm()]))
    if point.type() == "t_INT":
        return None
    return abs(QQ(point[0] / point[2])), abs(QQ(point[1] / point[2]))


def has_rational_basis(algebra: Algebra, weight: Weight) -> bool:
    return not weight.is_odd or norm_root(algebra, weight) is not None


def _with_inverse(a: Array, prime: int) -> Array:
    inverse = from_pari((pari.Mod(to_pari(a), prime) ** -1).lift())
    return residues(np.array([a, inverse]), prime)


class RationalBasis(ReducedModule):
    """A ``reduction`` on that basis. The change is one at each place, and then a sparse one."""

    def __init__(self, reduction: ReducedModule) -> None:
        prime, places = reduction.prime, reduction.places
        super().__init__(reduction.order, prime, reduction.kappa, reduction.imaginary, places)
        self._on_monomials = reduction
        self._local = [
            _with_inverse(quaternionic_basis(place.splitting, place.k - 2, prime), prime)
            for place in ([] if self.imaginary else places)
        ]
        parts = [
            self._symmetric(k - 1, [place.root for place in run])
            for k, run in groupby(places, key=lambda place: place.k)
        ]
        self._basis, self._inverse = (reduce(self._tensor, own) for own in zip(*parts))

    def _tensor(self, a: Any, b: Any) -> Any:
        result = scipy.sparse.kron(a, b, format="csr")
        reduced(result.data, self.prime)
        return result

    def _symmetric(self, size: int, roots: list[int]) -> list[Any]:
        """Return the basis for the places of one weight, and its inverse."""
        shape, matrices = (size ** len(roots),) * 2, []
        for rows, columns, block in symmetric_blocks(size, roots):
            own, inverse = _with_inverse(block % self.prime, self.prime)
            places = rows.repeat(len(own), axis=1).ravel(), np.tile(columns, len(own)).ravel()
            matrices.append(
                [
                    scipy.sparse.csr_array((np.tile(a.ravel(), len(rows)), places), shape=shape)
                    for a in (own, inverse.T)
                ]
            )
        basis, transposed = (sum(own[1:], own[0]) for own in zip(*matrices))
        return [basis, transposed.T.tocsr()]

    def factors(self, terms: BlockSum) -> list[Array]:
        result = super().factors(terms)
        for k, (basis, inverse) in enumerate(self._local):
            result[k] = product(inverse, product(result[k], basis, self.prime), self.prime)
        return result

    def _changed(self, change: Any, vectors: Array) -> Array:
        """Multiply each block by a sparse matrix."""
        flat = reduced(change @ vectors.swapaxes(0, 1).reshape(self.size, -1), self.prime)
        return flat.reshape(self.size, len(vectors), -1).swapaxes(0, 1)

    def sums(self, terms: BlockSum, starts: Array) -> Array:
        left = self._changed(self._inverse, super().sums(terms, starts))
        return self._changed(self._basis.T, left.swapaxes(1, 2)).swapaxes(1, 2)

    def apply(
        self, terms: BlockSum, vectors: Array, height: int, transposed: bool = False
    ) -> Array:
        """The vectors change their basis, so that the many terms need not."""

        def at_each_place(which: int, vectors: Array) -> Array:
            changes = (own[which].T if transposed else own[which] for own in self._local)
            return self.images([np.tile(a, (len(vectors), 1, 1)) for a in changes], vectors)

        first, last = (
            (self._inverse.T, self._basis.T) if transposed else (self._basis, self._inverse)
        )
        vectors = at_each_place(int(transposed), self._changed(first, vectors))
        images = self._on_monomials.apply(terms, vectors, height, transposed)
        return self._changed(last, at_each_place(int(not transposed), images))
