"""
Exact arithmetic on NumPy arrays of integers.

An array holds 64-bit words when its entries fit, and Python integers otherwise. Each function
bounds its result before it chooses between the two, so that nothing ever wraps around.

EXAMPLES::

    sage: from sage_hmf.linalg.integers import integers, product
    sage: a = integers([[2^40, 1], [0, 1]])
    sage: product(a, a)[0, 0] == 2^80
    True
"""

import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sage.libs.pari import pari

from ..runtime import require
from . import _integers

Array = NDArray[Any]
Index = _integers.Index
Gen = Any  # an object of PARI

#: PARI's variables. The text "x" would give whatever the user last assigned to x there.
X, Y = pari.Pol([1, 0], "x"), pari.Pol([1, 0], "y")

WORD = 2**63
HALF_WORD = 2**31
EXACT_IN_FLOATS = 2**53
FEW_PRODUCTS, FEW_ENTRIES = 2**13, 2**6  # in all, or of one matrix; for these BLAS does not pay
LEAST_CUT = 16  # terms in a sum, from which products of half words beat those of Python
SHORT = 4096  # entries, below which a call to NumPy costs more than its loop


def height(a: Array) -> int:
    """Return a positive bound on the absolute values of the entries."""
    if a.size < SHORT and a.dtype == np.int64:
        return _integers.height(a.ravel())
    return max(int(a.max()), -int(a.min()), 1) if a.size else 1


def entry_size(a: Array) -> int:
    """Return the mean number of bytes that an entry takes as a Python integer, from a sample."""
    sample = a.flat[:: a.size // 256 + 1].tolist()
    return 16 + sum(map(sys.getsizeof, sample)) // max(len(sample), 1)


def _require_products(number: int, a: Array, b: Array) -> None:
    """Refuse so many products of the entries of two arrays if Python's integers cannot fit."""
    if number > SHORT:
        require(number * (entry_size(a) + entry_size(b)), "an array of large integers")


def words(a: Array) -> Array:
    """Return ``a`` as the kernels take it; an entry that is too large raises ``OverflowError``."""
    return np.ascontiguousarray(a, dtype=np.int64)


def operands(a: Array, bound: int = 2**60) -> Array:
    """Return ``a`` in words below ``bound``, for a kernel that multiplies them unchecked."""
    if height(a) >= bound:
        raise OverflowError("a factor does not fit into a machine word")
    return words(a)


def compact(a: Array) -> Array:
    """Return ``a`` in machine words if it fits."""
    if a.dtype != object:
        return a
    try:
        result = a.astype(np.int64)  # which stops at the first large entry
    except OverflowError:
        return a
    return result if height(result) < WORD else a


def integers(entries: Any) -> Array:
    """Return the array of an integer, or of nested lists of integers, of Python or Sage."""
    if type(entries) is list and all(type(x) is int and abs(x) < WORD for x in entries):
        return np.array(entries, dtype=np.int64)
    return compact(np.array(np.frompyfunc(int, 1, 1)(np.array(entries, dtype=object)), object))


def from_pari(a: Gen) -> Array:
    """Return the array of an integral PARI vector, or the array of the columns of a matrix."""
    if a.denominator() != 1:
        raise ArithmeticError("a vector that should be integral is not")
    entries = [[int(x) for x in c] for c in a] if a.type() == "t_MAT" else [int(x) for x in a]
    return compact(np.array(entries, dtype=object))


def to_pari(a: Array) -> Gen:
    """Return the PARI column of a vector, or the matrix whose columns are the rows of ``a``."""
    if a.ndim == 1:
        return pari(a.tolist()).Col()
    return pari.matrix(a.shape[1], a.shape[0], a.T.ravel().tolist())


def product(a: Array, b: Array) -> Array:
    """Return the matrix product ``a @ b``."""
    if a.ndim == b.ndim == 2 and (b.size <= FEW_ENTRIES or len(a) * b.size <= FEW_PRODUCTS):
        with suppress(OverflowError):
            return _integers.transform(words(a)[None], words(b)[None], None, None)[0]
    bound = height(a) * height(b) * a.shape[-1]
    if bound < EXACT_IN_FLOATS:
        return (a.astype(float) @ b.astype(float)).astype(np.int64)
    if bound < WORD:
        return a.astype(np.int64, copy=False) @ b.astype(np.int64, copy=False)
    rows, columns = (a.shape[-2] if a.ndim > 1 else 1), (b.shape[-1] if b.ndim > 1 else 1)
    _require_products(max(a.size * columns, b.size * rows) // a.shape[-1], a, b)
    if a.dtype == b.dtype == np.int64 and a.shape[-1] >= LEAST_CUT:
        is_left = height(a) > height(b)
        shift = (height(a if is_left else b).bit_length() + 1) // 2
        halves = np.divmod(a if is_left else b, 2**shift)
        high, low = (product(half, b) if is_left else product(a, half) for half in halves)
        return compact((high.astype(object) << shift) + low)
    return compact(a.astype(object) @ b.astype(object))


def contract(a: Array, tensor: Array) -> Array:
    """Return the sum over the last index of ``a`` and the first of ``tensor``."""
    flat = product(a.reshape(-1, len(tensor)), tensor.reshape(len(tensor), -1))
    return flat.reshape(a.shape[:-1] + tensor.shape[1:])


def times(a: Array, b: Array) -> Array:
    """Return the entrywise product."""
    if a.dtype != object and b.dtype != object and height(a) * height(b) < WORD:
        return np.asarray(a * b)
    _require_products(np.broadcast(a, b).size, a, b)
    return compact(np.asarray(a.astype(object, copy=False) * b.astype(object, copy=False)))


def quotient(a: Array, b: Array) -> Array:
    """Return the entrywise quotient, which must be exact."""
    result = a // b
    if np.any(result * b != a):
        raise ArithmeticError("a division that should be exact is not")
    return compact(result)


def remainder(a: Array, b: Array) -> Array:
    """Return the entrywise remainder."""
    if a.size > SHORT and b.size == 1 and a.dtype == b.dtype == np.int64 and b.ndim <= a.ndim:
        modulus = int(b.flat[0])  # NumPy divides by one number much faster than it reduces
        return np.asarray(a - a // modulus * modulus)
    return compact(a % b)


def transform(
    rows: Array, matrices: Array, which: Array | None = None, divisors: Array | None = None
) -> Array:
    """
    Return each ``rows[k] @ matrices[which[k]]``, divided exactly by ``divisors[k]``.

    A ``rows[k]`` is a vector or a matrix. By default each has its own matrix, or all the only one.
    """
    stack = rows[:, None] if rows.ndim == 2 else rows
    try:
        result = _integers.transform(words(stack), words(matrices), *map(_given, (which, divisors)))
    except OverflowError:
        result = product(stack, matrices if which is None else matrices[which])
        result = result if divisors is None else quotient(result, divisors[:, None, None])
    return result[:, 0] if rows.ndim == 2 else result


def bilinear(x: Array, y: Array, tensor: Array, divisors: Array | None = None) -> Array:
    """Return the sums of the ``x[..., i] * y[..., j] * tensor[i, j]``, over the ``divisors``."""
    if (shape := x.shape[:-1]) != y.shape[:-1]:
        shape = np.broadcast_shapes(shape, y.shape[:-1])
        x, y = (np.broadcast_to(a, (*shape, a.shape[-1])) for a in (x, y))
    x, y, shape = x.reshape(-1, x.shape[-1]), y.reshape(-1, y.shape[-1]), (*shape, tensor.shape[-1])
    if tensor.size <= 8 * FEW_ENTRIES or len(x) * tensor.size <= FEW_PRODUCTS:
        with suppress(OverflowError):
            result = _integers.bilinear(words(x), words(y), words(tensor), _given(divisors))
            return result.reshape(shape)
    if height(x) > height(y):  # expand the smaller, which is likelier to stay in a word
        x, y, tensor = y, x, tensor.swapaxes(0, 1)
    return transform(y, contract(x, tensor), None, divisors).reshape(shape)


def _given(a: Array | None) -> Array | None:
    return None if a is None else words(a)


def replaced(a: Array, rows: Array, values: Array) -> Array:
    """Write some rows into an array, or into a copy if they do not fit."""
    a = a.astype(np.result_type(a, values), copy=False)
    a[rows] = values
    return a


def distinct(rows: Array) -> tuple[Array, Array]:
    """Return the first position of each distinct row, and for each row which of these it is."""
    if rows.dtype == object:
        seen: dict[tuple[int, ...], int] = {}
        which = np.array([seen.setdefault(tuple(row), len(seen)) for row in rows.tolist()])
    else:
        which = Index(rows.shape[1]).numbers(words(rows), True)
    return np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1)), which
