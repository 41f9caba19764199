"""
A basis of W_k on which the entries are reductions of numbers in the field K of the weight.

In even weight each factor is defined over F, and the tensors that permutations of the places fix
are a basis over K. In odd weight the entries lie in K(i), if i² is rational. Then there is a basis
over K just if the corestriction of the algebra to Q splits.

In mixed parity the entries lie in K(i) as well, and the module mostly has no basis over K.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations_with_replacement, groupby
from math import prod

import numpy as np
import scipy.sparse
from sage.libs.pari import pari
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..fields.weights import Weight, arrangements
from ..linalg.integers import Array, from_pari, to_pari
from ..linalg.modular import reduced, residues
from ..linalg.small_primes import product
from ..linalg.sparse import Sparse
from ..quaternions.algebra import Algebra
from ..runtime import reproducible
from .reduced_module import BlockSum, ReducedModule


def imaginary_square(algebra: Algebra, weight: Weight) -> int:
    """Return i² if the entries lie in K(i), and otherwise 0."""
    a = algebra.a.lift().simplify()
    return int(a) if weight.is_odd and a.type() == "t_INT" else 0


@lru_cache(maxsize=256)
@reproducible
def norm_root(algebra: Algebra, weight: Weight) -> tuple[Rational, Rational] | None:
    """Return rationals x and y such that x + yi has the norm N(j²), if there are any."""
    if not (square := imaginary_square(algebra, weight)):
        return None
    point = pari.qfsolve(pari.matdiagonal([1, -square, -algebra.b.norm()]))
    if point.type() == "t_INT":
        return None
    return abs(QQ(point[0] / point[2])), abs(QQ(point[1] / point[2]))


def has_rational_basis(algebra: Algebra, weight: Weight) -> bool:
    return not (weight.is_mixed or (weight.is_odd and norm_root(algebra, weight) is None))


def _quaternionic_basis(splitting: Array, degree: int, prime: int) -> Array:
    """
    Return the columns of a basis on which the quaternions act by matrices over F.

    The ``splitting`` has the matrices of 1, i, j and k. The pure ones give binary quadratic forms
    I, J and K, and the basis is that of the I^u J^v and I^u J^v K. The ``degree`` must be even.
    Since K² is an integral combination, no denominator arises.
    """
    matrices = splitting.astype(object)
    I, J, K = (np.array([-q[0, 1], 2 * q[0, 0], q[1, 0]], dtype=object) for q in matrices[1:])

    def monomials(total: int, last: Array) -> list[Array]:
        return [reduce(np.convolve, [I] * (total - v) + [J] * v, last) for v in range(total + 1)]

    columns = monomials(degree // 2, np.ones(1, dtype=object)) + monomials(degree // 2 - 1, K)
    return np.array(np.array(columns).T % prime, dtype=np.int64)


Pattern = tuple[int, ...]  # a multiset of indices, with its distinct ones numbered from 0


@cache
def _blocks(size: int, factors: int) -> dict[Pattern, tuple[Array, Array]]:
    """Return for each pattern the rows and the columns of all its blocks in the symmetric basis."""
    found: dict[Pattern, list[tuple[Array, Array]]] = {}
    column = 0
    for indices in combinations_with_replacement(range(size), factors):
        pattern = tuple(np.unique(indices, return_inverse=True)[1].tolist())
        rows = np.array(list(arrangements(indices))) @ size ** np.arange(factors)[::-1]
        found.setdefault(pattern, []).append((rows, column + np.arange(len(rows))))
        column += len(rows)
    return {pattern: (*np.array(pairs).swapaxes(0, 1),) for pattern, pairs in found.items()}


def _block(pattern: Pattern, roots: Sequence[float]) -> Array:
    rows = {indices: k for k, indices in enumerate(arrangements(pattern))}
    choices = [
        combinations_with_replacement(range(1 + sum(b > a for b in pattern)), len(list(run)))
        for a, run in groupby(pattern)
    ]
    result = np.zeros((len(rows), len(rows)), dtype=object)
    for column, powers in enumerate(itertools.product(*choices)):
        for pairs in arrangements(list(zip(pattern, sum(powers, ())))):
            indices, exponents = zip(*pairs)
            result[rows[indices], column] += prod(map(pow, roots, exponents))
    return result


def symmetric_blocks(size: int, roots: Sequence[float]) -> Iterator[tuple[Array, Array, Array]]:
    """
    Yield a basis of the tensors in ⊗_i V^σ_i that permutations of the ``roots`` σ_i(θ) fix.

    Here V is free of rank ``size`` over Z[θ]. Each column is the sum over the arrangements of a
    tensor ⊗ θ^e v_a, in which e is at most the number of factors with a larger a. They are a basis
    over the ring of symmetric polynomials in the roots (Artin).

    The matrix consists of copies of a few small blocks. Each comes with its rows and its columns.

    EXAMPLES::

        sage: from sage_hmf.coefficients.rational_basis import symmetric_blocks
        sage: for triple in symmetric_blocks(2, [3r, 8r]): print([a.tolist() for a in triple])
        [[[0], [3]], [[0], [3]], [[1]]]
        [[[1, 2]], [[1, 2]], [[1, 3], [1, 8]]]
    """
    for pattern, (rows, columns) in _blocks(size, len(roots)).items():
        yield rows, columns, _block(pattern, roots)


def _with_inverse(a: Array, prime: int) -> Array:
    inverse = from_pari((pari.Mod(to_pari(a), prime) ** -1).lift())
    return residues(np.array([a, inverse]), prime)


class RationalBasis(ReducedModule):
    """
    A ``reduction`` of W_k on the basis over K: a change at each place, then a sparse one.

    EXAMPLES:

    Over Q the weight 4 has the basis i, j, k, on which i acts by conjugation if i² = -1::

        sage: from sage_hmf.coefficients.rational_basis import RationalBasis
        sage: from sage_hmf.coefficients.reduced_module import BlockSum, reductions
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.linalg.integers import from_pari
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O = maximal_order(small_algebra(Q.ideal(23)))
        sage: W = RationalBasis(reductions(O, Weight.of(Q, [4]), 0r)[0])
        sage: i = from_pari(O.coordinates(list(pari([0, 1, 0, 0]))))
        sage: W.matrix(BlockSum.of(i), (1r, 1r)).squeeze().astype(int).tolist()
        [[1, 0, 0], [0, -1, 0], [0, 0, -1]]
    """

    def __init__(self, reduction: ReducedModule) -> None:
        prime, places, images = reduction.prime, reduction.places, reduction.multipliers
        kappa, imaginary = reduction.kappa, reduction.imaginary
        super().__init__(reduction.order, prime, kappa, imaginary, places, multipliers=images)
        self._on_monomials = reduction
        self._local = [
            _with_inverse(_quaternionic_basis(place.splitting, place.k - 2, prime), prime)
            for place in ([] if self.imaginary else places)
        ]
        parts = [
            self._symmetric(k - 1, [place.root for place in run])
            for k, run in groupby(places, key=lambda place: place.k)
        ]
        self._basis, self._inverse = (reduce(self._tensor, factors) for factors in zip(*parts))

    def _tensor(self, a: Sparse, b: Sparse) -> Sparse:
        result = scipy.sparse.kron(a, b, format="csr")
        reduced(result.data, self.prime)
        return result

    def _symmetric(self, size: int, roots: list[int]) -> list[Sparse]:
        """Return the basis for the places of one weight, and its inverse."""
        shape, parts = (size ** len(roots),) * 2, []
        for rows, columns, block in symmetric_blocks(size, roots):
            block, inverse = _with_inverse(block % self.prime, self.prime)
            where = rows.repeat(len(block), axis=1).ravel(), np.tile(columns, len(block)).ravel()
            entries = (np.tile(a.ravel(), len(rows)) for a in (block, inverse.T))
            parts.append([scipy.sparse.csr_array((a, where), shape=shape) for a in entries])
        basis, transposed = (sum(terms[1:], terms[0]) for terms in zip(*parts))
        return [basis, transposed.T.tocsr()]

    def factors(self, terms: BlockSum) -> list[Array]:
        result = super().factors(terms)
        for k, (basis, inverse) in enumerate(self._local):
            result[k] = product(inverse, product(result[k], basis, self.prime), self.prime)
        return result

    def _changed(self, change: Sparse, vectors: Array) -> Array:
        """Multiply each block by a sparse matrix."""
        flat = reduced(change @ vectors.swapaxes(0, 1).reshape(self.size, -1), self.prime)
        return flat.reshape(self.size, len(vectors), -1).swapaxes(0, 1)

    def sums(self, terms: BlockSum, starts: Array) -> Array:
        left = self._changed(self._inverse, super().sums(terms, starts))
        return self._changed(self._basis.T, left.swapaxes(1, 2)).swapaxes(1, 2)

    def apply(
        self, terms: BlockSum, vectors: Array, height: int, transposed: bool = False
    ) -> Array:
        # The vectors change their basis, so that the many terms need not.
        def at_each_place(which: int, vectors: Array) -> Array:
            changes = (pair[which].T if transposed else pair[which] for pair in self._local)
            return self.images([np.tile(a, (len(vectors), 1, 1)) for a in changes], vectors)

        first, last = self._basis, self._inverse
        if transposed:
            first, last = last.T, first.T
        vectors = at_each_place(int(transposed), self._changed(first, vectors))
        images = self._on_monomials.apply(terms, vectors, height, transposed)
        return self._changed(last, at_each_place(int(not transposed), images))
