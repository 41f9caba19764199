"""
Sparse matrices of small integers: SciPy's CSR arrays of 64-bit words.

Nothing here guards against overflow. Operators are :class:`~sage_hmf.linalg.maps.Map`, which does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from . import _sparse
from .integers import Array

Sparse = Any  # a CSR array
Matrix = Any  # a matrix of Sage

LARGEST_DENSE = 2000**2  # entries of a Sage matrix, at 16 bytes or more each


def csr(*arguments: Any, shape: tuple[int, int] | None = None) -> Sparse:
    return scipy.sparse.csr_array(*arguments, shape=shape, dtype=np.int64)


def as_csr(a: scipy.sparse.spmatrix) -> Sparse:
    """Return any matrix of SciPy as one of ours. A needless call of its constructor is slow."""
    a = a.tocsr()
    return a if type(a) is scipy.sparse.csr_array and a.dtype == np.int64 else csr(a)


def short(indices: Array) -> Array:
    """Return indices in 32 bits if they fit, which SciPy then keeps."""
    return indices.astype(np.int32, copy=False) if indices.max(initial=0) < 2**31 else indices


def zero(rows: int, columns: int) -> Sparse:
    return csr((rows, columns)) if rows and columns else csr(np.zeros((rows, columns)))


def identity(size: int) -> Sparse:
    return csr((np.ones(size), np.arange(size), np.arange(size + 1)), shape=(size, size))


def tally(table: Array, height: int) -> Sparse:
    """
    Return the matrix whose column x counts the numbers in ``table[x]``, but for -1.

    A table of 32-bit integers is overwritten.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.linalg.sparse import tally
        sage: tally(numpy.array([[2, 0, 2], [-1, 1, 2]]), 3).toarray().tolist()
        [[1, 0], [0, 1], [2, 1]]
    """
    entries, columns, starts = _sparse.tally(np.ascontiguousarray(table, dtype=np.int32), height)
    if len(entries) < table.size * 0.9:  # which frees the rest
        entries, columns = entries.copy(), columns.copy()
    result = csr((entries, columns, starts), shape=(height, len(table)))
    result.has_sorted_indices = True
    return result


def pair_sums(a: Sparse, pairs: Array, factors: Array, divisors: Array) -> Sparse:
    """
    Return the sums of the ``factors[k, i]`` times the rows ``pairs[k, i]``, for i = 0 and 1.

    Each column is divided by its divisor, which must be exact.

    EXAMPLES::

        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.linalg.sparse import csr, pair_sums
        sage: a, rest = csr(integers([[1, 2, 0], [0, 6, 4]])), ([[0, 1]], [[3, -1]], [1, 1, 2])
        sage: pair_sums(a, *map(integers, rest)).toarray().tolist()
        [[3, 0, -2]]
    """
    a = a if a.has_sorted_indices else a.sorted_indices()
    arrays = a.data, a.indices.astype(np.int32, copy=False), a.indptr.astype(np.int64)
    entries, columns, starts = _sparse.pair_sums(*arrays, pairs, factors, divisors)
    result = csr((entries, columns, short(starts)), shape=(len(pairs), a.shape[1]))
    result.has_sorted_indices = True
    return result


def blocks(rows: Sequence[Sequence[Sparse | None]]) -> Sparse:
    """Return a block matrix. A zero block may be ``None`` if others determine its size."""
    return as_csr(scipy.sparse.bmat(rows, format="csr"))


def norm(a: Sparse) -> int:
    """Return a positive bound on the sum of the absolute values in any row."""
    if not a.nnz:
        return 1
    sums = np.add.reduceat(np.abs(a.data.astype(float)), a.indptr[:-1][np.diff(a.indptr) > 0])
    return int(sums.max() * (1 + 2**-20)) + 1


def is_dense(a: Sparse) -> bool:
    """Return whether the matrix is large and full enough to leave its products to BLAS."""
    return bool(a.nnz > 10_000 and 6 * a.nnz > a.shape[0] * a.shape[1])
