"""
Linear maps over Q, as sparse matrices of integers of any size with one denominator.

Where the numerators fit into machine words, as they do in weight 2, SciPy does all the work.

EXAMPLES::

    sage: from sage_hmf.linalg.maps import Map
    sage: A = Map.from_sage(matrix([[1/2, 2^70], [0, 3]]))
    sage: (A @ A - 3 * A).to_sage()
    [                 -5/4 590295810358705651712]
    [                    0                     0]
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import gcd, lcm
from typing import Any

import numpy as np
import scipy.sparse
from sage.matrix.matrix_space import MatrixSpace
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.rings.ring import Ring

from ..runtime import require
from ..runtime.parallel import slices
from . import sparse
from .integers import WORD, Array, compact, entry_size, height, integers, product, remainder, times
from .sparse import Matrix, Sparse

Scalar = Any  # an integer of Python, or an element of a ring of Sage

LONGEST_LIST = 2**20  # of the entries of one of Sage's matrices, which are then objects
LINBOX_PRIME = 2**23  # below which every Sage holds a dense matrix in floating point


class Map:
    """
    A matrix whose ``numerators`` stand at the places of the entries of the CSR ``array``.

    They are the entries of that array unless the map ``is_large``. A map is never changed.
    """

    def __init__(self, array: Sparse, denominator: int = 1, numerators: Array | None = None):
        numerators = array.data if numerators is None else numerators
        if denominator != 1 and (common := _content(numerators, denominator)) != 1:
            denominator //= common
            numerators = numerators // integers([common])
        self.numerators, self.denominator = compact(numerators), denominator
        self.is_large = self.numerators.dtype == object
        self.shape: tuple[int, int] = array.shape
        if self.numerators is not array.data:
            data = np.arange(1, len(numerators) + 1) if self.is_large else self.numerators
            array = sparse.csr((data, array.indices, array.indptr), shape=array.shape)
        # Maps share their indices. Some methods of SciPy sort them in place, and must fail instead.
        array.indices.flags.writeable = False
        self.array = array

    @staticmethod
    def zero(rows: int, columns: int) -> Map:
        return Map(sparse.zero(rows, columns))

    @staticmethod
    def identity(size: int) -> Map:
        return Map(sparse.identity(size))

    @staticmethod
    def diagonal(entries: Array, inverse: bool = False) -> Map:
        """Return the diagonal matrix of some nonzero integers, or its inverse."""
        denominator = lcm(*np.unique(entries).tolist()) if inverse else 1
        values = integers([denominator]) // entries if inverse else entries
        return Map(sparse.identity(len(entries)), denominator, values)

    @staticmethod
    def of_rows(rows: Sequence[tuple[Array, Array]], width: int) -> Map:
        """Return the integral map in which each row has some distinct places, and values there."""
        places, values = map(np.concatenate, zip(*rows))
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        arrays = np.ones(len(places), dtype=np.int64), sparse.short(places), sparse.short(starts)
        return Map(sparse.csr(arrays, shape=(len(rows), width)), 1, values)

    @staticmethod
    def of_entries(
        rows: Array, columns: Array, values: Array, shape: tuple[int, int], denominator: int = 1
    ) -> Map:
        """Return the sum of the ``values`` at these places, over the ``denominator``."""
        if not len(values):
            return Map.zero(*shape)
        require(64 * len(values), "a sparse matrix")
        places = rows.astype(np.int64) * shape[1] + columns
        if (steps := np.diff(places, prepend=-1)).min() < 0:
            order = np.argsort(places, kind="stable")
            places, values = places[order], values[order]
            steps = np.diff(places, prepend=-1)
        if not steps.all():
            starts = np.flatnonzero(steps)
            most_terms = int(np.diff(starts, append=len(places)).max())
            if values.dtype != object and height(values) * most_terms >= WORD:
                values = values.astype(object)
            places, values = places[starts], np.add.reduceat(values, starts)
        used = np.flatnonzero(values)
        return Map._of_places(places[used], values[used], shape, denominator)

    @staticmethod
    def of_dense(values: Array, denominator: int = 1) -> Map:
        if not len(places := np.flatnonzero(values)):
            return Map.zero(*values.shape)
        require(40 * len(places), "a sparse matrix")
        return Map._of_places(places, values.ravel()[places], values.shape, denominator)

    @staticmethod
    def _of_places(places: Array, values: Array, shape: tuple[int, ...], denominator: int) -> Map:
        """Return the map with ``values`` at some ascending ``places`` of its flattened array."""
        starts = np.searchsorted(places, shape[1] * np.arange(shape[0] + 1))
        columns = places - shape[1] * np.arange(shape[0]).repeat(np.diff(starts))
        pattern = np.ones(len(places), dtype=np.int64), columns, starts
        return Map(sparse.csr(pattern, shape=(shape[0], shape[1])), denominator, values)

    @staticmethod
    def from_sage(matrix: Matrix) -> Map:
        """Return the map of a matrix over ZZ or QQ, or of the residues of one over GF(ℓ)."""
        if matrix.base_ring().characteristic():
            if all(matrix.dimensions()) and hasattr(matrix, "_export_as_string"):
                # Text is ten times faster than any way that makes an object for each entry.
                require(40 * matrix.nrows() * matrix.ncols(), "a dense matrix")
                entries = np.fromstring(matrix._export_as_string(), dtype=np.int64, sep=" ")
                return Map.of_dense(entries.reshape(matrix.dimensions()))
            matrix = matrix.change_ring(ZZ)
        if matrix.is_sparse():
            if not (places := matrix.dict()):
                return Map.zero(*matrix.dimensions())
            denominator = lcm(*(int(c.denominator()) for c in places.values()))
            values = integers([c * denominator for c in places.values()])
            rows, columns = np.array(list(places), dtype=np.int64).T
            return Map.of_entries(rows, columns, values, matrix.dimensions(), denominator)
        length, width = matrix.dimensions()
        if length > (step := LONGEST_LIST // (width + 1) + 1):
            return Map.blocks([[Map.from_sage(matrix[part])] for part in slices(length, step)])
        require(100 * length * width, "a list of large integers")
        numerators, denominator = cleared(matrix)
        values = compact(np.array(list(map(int, numerators.list())), dtype=object))
        return Map.of_dense(values.reshape(length, width), denominator)

    @staticmethod
    def sum(parts: Sequence[Map]) -> Map:
        """Return the sum of one or more maps."""
        denominator = lcm(*(part.denominator for part in parts))
        if denominator == 1 and sum(height(part.numerators) for part in parts) < WORD:
            return Map(sum((part.array for part in parts[1:]), parts[0].array))
        rows, columns = map(np.concatenate, zip(*(part.places() for part in parts)))
        values = np.concatenate([part.numerators_over(denominator) for part in parts])
        return Map.of_entries(rows, columns, values, parts[0].shape, denominator)

    @staticmethod
    def blocks(rows: Sequence[Sequence[Map | None]]) -> Map:
        """Return a block matrix. A zero block may be ``None`` if others determine its size."""

        def arrange(*arrays: Sparse) -> Sparse:
            given = iter(arrays)
            table = [[None if a is None else next(given) for a in row] for row in rows]
            return sparse.blocks(table)

        return _rearranged(arrange, *(a for row in rows for a in row if a is not None))

    @staticmethod
    def diagonal_blocks(*parts: Map) -> Map:
        return _rearranged(lambda *arrays: scipy.sparse.block_diag(arrays, format="csr"), *parts)

    def places(self) -> tuple[Array, Array]:
        """Return the rows and the columns of the ``numerators``."""
        rows = np.arange(self.shape[0]).repeat(np.diff(self.array.indptr))
        return rows, self.array.indices.astype(np.int64, copy=False)

    def numerators_over(self, denominator: int) -> Array:
        return times(self.numerators, integers([denominator // self.denominator]))

    def dense(self) -> Array:
        """Return the array of all the numerators."""
        require(16 * self.shape[0] * self.shape[1], "a dense matrix")
        result = np.zeros(self.shape, dtype=self.numerators.dtype)
        result[self.places()] = self.numerators
        return result

    def modulo(self, prime: int) -> Map:
        """Return the least residues that are not negative; modulo 0, the map itself."""
        if not prime:
            return self
        if self.denominator % prime == 0:
            raise ValueError(f"this map has no reduction modulo {prime} on the chosen lattices")
        modulus, inverse = integers([prime]), integers([pow(self.denominator, -1, prime)])
        values = remainder(times(remainder(self.numerators, modulus), inverse), modulus)
        return Map.of_entries(*self.places(), values, self.shape)

    def to_sage(self, dense: bool = False, ring: Ring = QQ) -> Matrix:
        """Return a matrix over QQ or GF(ℓ), which is sparse if large, unless ``dense`` is set."""
        size, prime = self.shape[0] * self.shape[1], int(ring.characteristic())
        reduction = self.modulo(prime)
        values, denominator = reduction.numerators, reduction.denominator
        is_sparse = size > sparse.LARGEST_DENSE and not dense
        digits = len(values) * 2 * entry_size(values) if reduction.is_large else 0
        places = 200 * len(values) if is_sparse else (8 if prime else 40) * size
        require(places + digits, "the matrix")
        space = MatrixSpace(ring, *self.shape, sparse=is_sparse)
        if not is_sparse and 0 < size < 400 * len(values) and 2 < prime < LINBOX_PRIME:
            result = space().__copy__()
            # The format of saved matrices, which makes no object for an entry.
            result._unpickle((4, True, reduction.dense().astype("<u4").tobytes()), 10)
        elif 8 * len(values) > size:
            result = space(reduction.dense().ravel().tolist())
        else:
            rows, columns = reduction.places()
            result = space(dict(zip(zip(rows.tolist(), columns.tolist()), values.tolist())))
        return result if denominator == 1 else scaled(result, 1 / QQ(denominator))

    def nbytes(self) -> int:
        size = 32 + height(self.numerators).bit_length() // 8 if self.is_large else 0
        return 1024 + (16 + size) * len(self.numerators) + self.array.indptr.nbytes

    def __bool__(self) -> bool:
        return bool(self.numerators.any())

    def __getitem__(self, index: Any) -> Map:
        return _rearranged(lambda array: array[index], self)

    @property
    def T(self) -> Map:
        return _rearranged(lambda array: array.T, self)

    def __mul__(self, scalar: Scalar) -> Map:
        if scalar == 1:
            return self
        scalar = QQ(scalar)
        values = times(self.numerators, integers([int(scalar.numerator())]))
        return Map(self.array, self.denominator * int(scalar.denominator()), values)

    __rmul__ = __mul__

    def __neg__(self) -> Map:
        return self * -1

    def __add__(self, other: Map) -> Map:
        return Map.sum([self, other])

    def __sub__(self, other: Map) -> Map:
        return self + -other

    def __matmul__(self, other: Map) -> Map:
        a, b, denominator = self.array, other.array, self.denominator * other.denominator
        if not (self.is_large or other.is_large) and sparse.norm(a) * height(b.data) < WORD:
            if sparse.is_dense(a) and sparse.is_dense(b):
                return Map(sparse.csr(product(a.toarray(), b.toarray())), denominator)
            return Map(a @ b, denominator)
        return Map(a, 1, self.numerators)._large_product(Map(b, 1, other.numerators), denominator)

    def _large_product(self, other: Map, denominator: int) -> Map:
        a, b = self.array, other.array
        lengths, shape = np.diff(b.indptr)[a.indices], (self.shape[0], other.shape[1])
        inner, outer = np.unique(a.indices[lengths > 0]), np.unique(b.indices)
        m, k, n = shape[0], len(inner), len(outer)
        size = entry_size(self.numerators) + entry_size(other.numerators)
        if lengths.sum() > m * k + k * n + m * n + m * k * n // 200:  # FLINT's is then less work
            require(size * (m * k + k * n + 3 * m * n), "a product of matrices of large integers")
            first, second = (
                MatrixSpace(ZZ, *part.shape)(part.dense().ravel().tolist())
                for part in (self[:, inner], other[inner][:, outer])
            )
            dense = Map.from_sage(first * second)
            (rows, columns), values = dense.places(), dense.numerators
            return Map.of_entries(rows, outer[columns], values, shape, denominator)
        require((100 + size) * int(lengths.sum()), "a product of matrices of large integers")
        left = np.arange(len(lengths)).repeat(lengths)
        right = np.arange(len(left)) + (b.indptr[a.indices] - np.cumsum(lengths) + lengths)[left]
        values = times(self.numerators[left], other.numerators[right])
        return Map.of_entries(self.places()[0][left], b.indices[right], values, shape, denominator)

    def kronecker(self, other: Map) -> Map:
        """Return the matrix with each entry replaced by its product with ``other``."""
        require(48 * len(self.numerators) * len(other.numerators), "a matrix of blocks")
        rows, columns = (
            (outer[:, None] * size + inner).ravel()
            for outer, inner, size in zip(self.places(), other.places(), other.shape)
        )
        values = times(self.numerators[:, None], other.numerators).ravel()
        shape = self.shape[0] * other.shape[0], self.shape[1] * other.shape[1]
        return Map.of_entries(rows, columns, values, shape, self.denominator * other.denominator)


def scaled(matrix: Matrix, scalar: Scalar) -> Matrix:
    """Return a multiple. With ``*``, Sage would fill a sample matrix for each new shape."""
    if 0 in matrix.dimensions():  # which crashes Sage 9.5 over GF(4)
        return matrix
    return matrix._lmul_(matrix.base_ring()(scalar))


def cleared(matrix: Matrix) -> tuple[Matrix, int]:
    """Return the dense matrix of the numerators, and their least common denominator."""
    if matrix.base_ring() is ZZ:
        return matrix.dense_matrix(), 1
    numerators, denominator = matrix.dense_matrix()._clear_denom()
    return numerators, int(denominator)


def _content(values: Array, multiple: int) -> int:
    """Return the greatest common divisor, which a sample mostly settles."""
    multiple = gcd(multiple, *values[:: len(values) // 64 + 1].tolist())
    if multiple == 1 or values.dtype == object:
        return multiple if multiple == 1 else gcd(multiple, *values.tolist())
    return gcd(multiple, int(np.gcd.reduce(values)))


def _rearranged(function: Callable[..., Sparse], *parts: Map) -> Map:
    """Apply a function of arrays that only moves, repeats or drops their entries."""
    denominator = lcm(*(part.denominator for part in parts))
    if all(part.denominator == denominator and not part.is_large for part in parts):
        return Map(sparse.as_csr(function(*(part.array for part in parts))), denominator)
    arrays, start = [], 1
    for part in parts:  # the function moves the positions of the entries, counted from 1
        pattern = start + np.arange(len(part.numerators)), part.array.indices, part.array.indptr
        arrays.append(sparse.csr(pattern, shape=part.shape))
        start += len(part.numerators)
    result = sparse.as_csr(function(*arrays))
    values = np.concatenate([part.numerators_over(denominator) for part in parts])
    return Map(result, denominator, values[result.data - 1])


def spread(blocks: Array, size: int) -> Array:
    """Return the indices in these blocks of ``size`` indices each."""
    return (blocks[:, None] * size + np.arange(size)).ravel()
