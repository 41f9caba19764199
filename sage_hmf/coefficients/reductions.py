"""
The representation W_k = ⊗ Sym^(k_i - 2) ⊗ det^((k_0 - k_i)/2) modulo primes that split in F.

Each place is then a root modulo the prime, at which the algebra is one of 2 by 2 matrices. So a
quaternion acts as a tensor product of small matrices, and can be applied one place at a time.
"""

from __future__ import annotations

from functools import cached_property, reduce
from itertools import count
from math import prod
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.characters import Character
from ..fields.values import value_field
from ..fields.weights import Weight
from ..linalg.integers import Array, Gen, contract, distinct, from_pari, integers, words
from ..linalg.integers import height as largest
from ..linalg.modular import reduced, residues
from ..linalg.small_primes import product
from ..quaternions.algebra import Algebra
from ..quaternions.order import MaximalOrder
from ..runtime.progress import counted
from ..runtime.randomness import reproducible
from . import _tensors
from .tensors import kronecker, symmetric_powers

LEAST_PRIME = 2**20  # sums of eight thousand products are then exact in floating point
CHUNK = 2**20  # entries of matrices that are held at a time
LONG_RUN = 2**14  # entries in a sum of matrices, from which BLAS adds them up
FEW_ENTRIES = 2**9  # in the vectors of one block, up to which the kernel is faster than BLAS


class BlockSum(NamedTuple):
    """
    The sum of ``factors[t]`` times the matrix of γ_t, in the block (``rows[t]``, ``columns[t]``).

    Here ``elements[t]`` is aγ_t in the maximal order, for an a in F of the norm ``norms[t]``. With
    a nebentypus, the term has the further factor ζ^``angles[t]``.
    """

    rows: Array
    columns: Array
    elements: Array
    norms: Array
    factors: Array
    angles: Array

    @staticmethod
    def concatenate(parts: list[BlockSum]) -> BlockSum:
        return BlockSum(*map(np.concatenate, zip(*parts)))

    def chosen(self, which: Array | slice) -> BlockSum:
        return BlockSum(*(column[which] for column in self))

    def by_block(self) -> tuple[BlockSum, Array]:
        """Return the terms sorted by their blocks, and where each block starts."""
        terms = self.chosen(np.lexsort((self.columns, self.rows)))
        is_first = np.diff(terms.rows, prepend=-1) | np.diff(terms.columns, prepend=-1)
        return terms, np.flatnonzero(is_first)

    def nbytes(self) -> int:
        return 1024 + sum(column.nbytes for column in self)


class SplitPlace(NamedTuple):
    """
    A place of weight ``k``, at which θ is ``root``.

    It has the ``matrices`` of the algebra's standard basis, and the ``splitting`` of 1, i, j, k.
    """

    k: int
    root: int
    matrices: Array
    splitting: Array


class ReducedModule:
    """
    The representation on the monomials, at the prime where κ is ``kappa`` and i is ``imaginary``.

    With a nebentypus, ``roots`` lists the powers of ζ there.

    Its matrices act on columns. A list of vectors is an array with the axes block, coordinate and
    vector.
    """

    def __init__(
        self,
        order: MaximalOrder,
        prime: int,
        kappa: int,
        imaginary: int,
        places: list[SplitPlace],
        roots: Array | None = None,
    ) -> None:
        self.roots = roots
        self.order, self.prime, self.kappa, self.imaginary = order, prime, kappa, imaginary
        self.places = sorted(places, key=lambda place: place.k)
        self.size, self._top = prod(place.k - 1 for place in places), self.places[-1].k

    @cached_property
    def _bases(self) -> Array:
        """For each place, the matrices of the basis of the order."""
        basis = self.order.basis % self.prime
        return words(np.array([contract(basis, v.matrices) % self.prime for v in self.places]))

    def _scalars(self, terms: BlockSum) -> Array:
        """Return the number by which each term multiplies the matrix of its element."""
        prime, order = self.prime, self.order
        firsts, which = distinct(terms.norms[:, None])
        norms = terms.norms[firsts].astype(object) * order.denominator**order.field.degree
        if not (norms % prime).all():
            raise ZeroDivisionError("the prime divides the denominator of a quaternion")
        scalars = words(np.array([pow(int(norm), 2 - self._top, prime) for norm in norms]))[which]
        scalars = words(scalars * terms.factors % prime)
        return scalars if self.roots is None else scalars * self.roots[terms.angles] % prime

    def factors(self, terms: BlockSum) -> list[Array]:
        """Return for each place the matrices of all the terms. The first place has the scalars."""
        prime, scalars = self.prime, self._scalars(terms)
        elements, result = words(terms.elements % prime), []
        for place, basis in zip(self.places, self._bases):
            g = contract(elements, basis) % prime
            for _ in range((self._top - place.k) // 2):
                scalars = (
                    (g[:, 0, 0] * g[:, 1, 1] - g[:, 0, 1] * g[:, 1, 0]) % prime * scalars % prime
                )
            result.append(symmetric_powers(g, place.k - 2, prime))
        result[0] = reduced(result[0] * scalars[:, None, None], prime)
        return result

    def sums(self, terms: BlockSum, starts: Array) -> Array:
        """Return the sum of the matrices in each run of terms, for runs with these ``starts``."""
        prime, result = self.prime, np.zeros((len(starts), self.size, self.size))
        last = self._top - 1
        step = CHUNK // ((self.size // last) ** 2 + last**2) + 1
        for k in range(0, len(terms.rows), step):
            *others, right = self.factors(terms.chosen(slice(k, k + step)))
            left = reduce(
                lambda a, b: reduced(kronecker(a, b), prime), others, right[:, :1, :1] ** 0
            )
            labels = np.searchsorted(starts, np.arange(k, k + len(right)), side="right") - 1
            used, firsts = np.unique(labels, return_index=True)
            result[used[0] : used[-1] + 1] += _kronecker_sums(left, right, firsts, prime)
        return reduced(result, prime)

    def images(self, factors: list[Array], vectors: Array) -> Array:
        """Return the product of each term with its own vectors, from its :meth:`factors`."""
        shape, before = vectors.shape, 1
        for matrices in factors:
            size = matrices.shape[1]
            if size * before == shape[1] * shape[2]:  # one product in place of many of one column
                rows = vectors.reshape(len(matrices), before, size)
                vectors = product(rows, matrices.swapaxes(1, 2), self.prime)
            else:
                columns = vectors.reshape(len(matrices), before, size, -1)
                vectors = product(matrices[:, None], columns, self.prime)
            before *= size
        return vectors.reshape(shape)

    def apply(
        self, terms: BlockSum, vectors: Array, height: int, transposed: bool = False
    ) -> Array:
        """Return the product of a matrix with ``height`` rows of blocks, or of its transpose."""
        is_exact = max(self._top, self.order.rank) * self.prime**2 < 2**52
        if is_exact and not transposed and vectors[:1].size <= FEW_ENTRIES:
            return self._apply_to_few(terms, vectors, height)
        targets, sources = (
            (terms.columns, terms.rows) if transposed else (terms.rows, terms.columns)
        )
        used = np.flatnonzero(np.take(vectors.any(axis=(1, 2)), sources))
        used, result = (
            used[np.argsort(targets[used], kind="stable")],
            np.zeros((height, *vectors.shape[1:])),
        )
        step = CHUNK // (self.size * vectors.shape[2] + self._top**2) + 1
        for chunk in (used[k : k + step] for k in counted(range(0, len(used), step), "Operator")):
            factors = [
                a.swapaxes(1, 2) if transposed else a for a in self.factors(terms.chosen(chunk))
            ]
            blocks, starts = np.unique(targets[chunk], return_index=True)
            result[blocks] += np.add.reduceat(self.images(factors, vectors[sources[chunk]]), starts)
        return reduced(result, self.prime)

    def _apply_to_few(self, terms: BlockSum, vectors: Array, height: int) -> Array:
        """The kernel writes no list of matrices, which for a few short vectors takes longest."""
        prime, weights = self.prime, integers([place.k for place in self.places])
        if not (is_used := np.asarray(vectors.any(axis=(1, 2)))).all():
            terms = terms.chosen(is_used[terms.columns])
        elements = terms.elements if largest(terms.elements) < 2**51 else terms.elements % prime
        arrays = *map(words, (terms.rows, terms.columns, elements)), self._scalars(terms) * 1.0
        bases = residues(self._bases, prime).reshape(len(weights), -1, 4)
        result = np.zeros((height, self.size * vectors.shape[2]))
        rows = np.ascontiguousarray(vectors, dtype=float).reshape(len(vectors), result.shape[1])
        step = 16 * CHUNK // (result.shape[1] + self._top**2)
        for k in counted(range(0, len(elements) if result.size else 0, step), "Operator"):
            targets, sources, own, scalars = (a[k : k + step] for a in arrays)
            _tensors.add_images(result, rows, targets, sources, own, scalars, bases, weights, prime)
            reduced(result, prime)
        return result.reshape(height, *vectors.shape[1:])

    def matrix(self, terms: BlockSum, shape: tuple[int, int]) -> Array:
        """Return the matrix with this number of blocks, with the axes block, row, block, column."""
        (terms, starts), result = (
            terms.by_block(),
            np.zeros((shape[0], self.size, shape[1], self.size)),
        )
        result[terms.rows[starts], :, terms.columns[starts]] = self.sums(terms, starts)
        return result


def _kronecker_sums(left: Array, right: Array, starts: Array, prime: int) -> Array:
    """Return the Σ a ⊗ b of each run. Its entries are those of one product of matrices."""
    m, n, ends = left.shape[1], right.shape[1], [*starts[1:], len(left)]
    if len(left) * (m * n) ** 2 < LONG_RUN * len(starts):
        step = 4 * CHUNK // (m * n) ** 2 + 1
        result = np.zeros((len(starts), m * n, m * n))
        for k in range(0, len(starts), step):
            own = slice(starts[k], ends[min(k + step, len(starts)) - 1])
            terms = reduced(kronecker(left[own], right[own]), prime)
            result[k : k + step] = np.add.reduceat(terms, starts[k : k + step] - starts[k])
        return result
    left, right = left.reshape(len(left), -1), right.reshape(len(right), -1)
    sums = np.array([product(left[a:b].T, right[a:b], prime) for a, b in zip(starts, ends)])
    return sums.reshape(-1, m, m, n, n).swapaxes(2, 3).reshape(-1, m * n, m * n)


@reproducible
def reductions(
    order: MaximalOrder,
    weight: Weight,
    previous: int,
    square: int = 0,
    character: Character | None = None,
) -> list[ReducedModule]:
    """
    Return the reductions at the primes of K above the first suitable prime after ``previous``.

    If i² is a rational ``square``, they are those at the primes of K(i), with i diagonal.
    """
    prime = max(previous, LEAST_PRIME)
    algebra, field, conjugates = order.algebra, order.field, None
    bad = int(field.polynomial.poldisc() * (algebra.a * algebra.b).norm())
    scalars, generator, zeta = value_field(weight, character)
    if character:
        bad *= int(scalars.polynomial.poldisc())
    while not conjugates:
        prime = int(pari.nextprime(prime + 1))
        if character and (prime - 1) % character.order:
            continue
        if bad % prime and pari.kronecker(square or 1, prime) > 0:
            roots = [int(root.lift()) for root in field.polynomial.polrootsmod(prime)]
            conjugates = weight.conjugates(roots, prime) if len(roots) == field.degree else None
    imaginary, above = int(pari.Mod(square, prime).sqrt().lift()), []
    for i in sorted({imaginary, -imaginary}):
        local = [_splitting(algebra, pari.Mod(root, prime), i) for root in roots]
        for kappa, entries in conjugates:
            places = [SplitPlace(k, root, *pair) for k, root, pair in zip(entries, roots, local)]
            if character is None:
                above.append(ReducedModule(order, prime, kappa, i, places))
                continue
            for own in scalars.polynomial.polrootsmod(prime):
                if generator.lift().subst("x", own) * own**0 == kappa:
                    powers = (zeta.lift().subst("x", own) * own**0).powers(character.order - 1)
                    images = from_pari(powers.lift())
                    above.append(ReducedModule(order, prime, int(own.lift()), i, places, images))
    return above


def _splitting(algebra: Algebra, root: Gen, i: int) -> tuple[Array, Array]:
    """Return the matrices of the standard basis and of 1, i, j, k. A nonzero ``i`` is diagonal."""
    prime, one = int(root.mod()), root**0
    a, b, *basis = (
        int((x.lift().subst("y", root) * one).lift())
        for x in (algebra.a, algebra.b, *algebra.field.basis)
    )
    if i:
        first, second = [[i, 0], [0, -i]], [[0, b], [1, 0]]
    else:
        y = next(y for y in count() if pari.kronecker(b + a * y**2, prime) > 0)
        x = int((one * (b + a * y**2)).sqrt().lift())
        first, second = [[0, a], [1, 0]], [[x, -a * y], [y, -x]]
    pure = np.array([first, second]) % prime
    splitting = np.array([np.eye(2, dtype=np.int64), *pure, pure[0] @ pure[1] % prime])
    matrices = splitting[:, None] * np.array(basis)[:, None, None] % prime
    return matrices.reshape(-1, 2, 2), splitting
