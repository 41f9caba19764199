"""
Subspaces of Q^n or F_ℓ^n in reduced echelon form: as dense matrices, and in some cases sparse.

EXAMPLES::

    sage: from sage_hmf.linalg.rational import left_kernel
    sage: left_kernel(matrix(QQ, [[1], [2], [4]]))
    [   1    0 -1/4]
    [   0    1 -1/2]
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field import NumberField_cyclotomic
from sage.rings.rational_field import QQ
from sage.rings.ring import Ring
from scipy.sparse.csgraph import connected_components

from ..runtime import counted, limits, reproducible, require
from ..runtime.interrupts import held
from ..runtime.parallel import slices
from . import cyclotomic
from .graphs import adjacency
from .integers import Array, height
from .maps import Map, cleared, scaled
from .sparse import Matrix

LINBOX_MODULUS = 2**27
LONGEST_PRODUCT = 2**35  # multiplications that are not interrupted, about two seconds
SMALL_CYCLOTOMIC = 400  # entries, up to which Sage's own product ends within a moment


@cache
def _algorithm() -> str:
    # FLINT's own choice is ten times slower on 90 by 294 entries of 150 bits and of low rank.
    try:
        matrix(QQ, [[2]]).echelon_form(algorithm="flint:multimodular")
    except ValueError:  # an older Sage
        return "flint"
    return "flint:multimodular"


def uninterrupted(ring: Ring) -> AbstractContextManager[None]:
    """Hold interrupts back over the rings whose dense matrices Sage gives to LinBox."""
    is_cyclotomic = isinstance(ring, NumberField_cyclotomic)
    return held(is_cyclotomic or 0 < ring.characteristic() < LINBOX_MODULUS)


def multiply(a: Matrix, b: Matrix) -> Matrix:
    """Return ``a * b``. Over GF(ℓ) an interrupt takes effect between two blocks of rows."""
    if isinstance(a.base_ring(), NumberField_cyclotomic) and a.is_dense() != b.is_dense():
        a, b = a.dense_matrix(), b.dense_matrix()
    if cyclotomic.is_cyclotomic(a) and b.nrows() * max(a.nrows(), b.ncols()) > SMALL_CYCLOTOMIC:
        return cyclotomic.product(a, b)
    if a.is_dense() or b.is_dense():
        require(16 * a.nrows() * b.ncols(), "a product of matrices")
    ring, step = a.base_ring(), LONGEST_PRODUCT // (b.nrows() * b.ncols() + 1) + 1
    if ring.characteristic() and a.nrows() > step and b.is_dense():
        blocks = (multiply(a[rows], b) for rows in counted(slices(a.nrows(), step), "Product"))
        return reduce(lambda x, y: x.stack(y), blocks)
    with uninterrupted(ring) if a.is_dense() or b.is_dense() else nullcontext():
        return a * b


def power(a: Matrix, exponent: int, rational: Callable[[Matrix], Matrix]) -> Matrix:
    """
    Return a positive power of a square matrix, unless its entries would be too large.

    The function ``rational`` gives their coordinates. Unless all the eigenvalues are 0 or roots of
    unity, their bits soon double with each squaring, which foretells those of the result.

    EXAMPLES::

        sage: from sage_hmf.linalg.rational import power
        sage: power(matrix(QQ, [[1, 1], [0, 1]]), 10r**12r, lambda a: a)[0]
        (1, 1000000000000)
        sage: power(matrix(QQ, [[2]]), 10r**12r, lambda a: a)
        Traceback (most recent call last):
        ...
        TooLarge: the number of bits in an entry of this power is too large: ...
    """
    result, bits, digits = a, 0, bin(exponent)[3:]
    for done, digit in enumerate(counted(digits, "Power"), 1):
        result = multiply(result, result)
        result = multiply(result, a) if digit == "1" else result
        if done > 4 and not a.base_ring().characteristic():
            entries = Map.from_sage(rational(result))
            before, bits = bits, max(height(entries.numerators), entries.denominator).bit_length()
            if bits > 1.8 * before > 100:
                final = bits << len(digits) - done
                limits.check("height", final, "the number of bits in an entry of this power")
                require(final * len(entries.numerators), "this power")
    return result


@reproducible
def row_space(a: Matrix) -> Matrix:
    """Return the nonzero rows of the echelon form."""
    prime = a.base_ring().characteristic()
    require((16 if prime else 64) * a.nrows() * a.ncols(), "an echelon form")
    if prime:
        with uninterrupted(a.base_ring()):
            form = a.dense_matrix().echelon_form()
    else:
        form = a.dense_matrix().change_ring(QQ).echelon_form(algorithm=_algorithm())
    return form.matrix_from_rows(range(len(form.pivots())))


def leading_columns(echelon: Matrix) -> list[int]:
    """Return the pivots of a matrix that is known to be in echelon form."""
    columns, column = [], 0
    for row in range(echelon.nrows()):
        while not echelon[row, column]:
            column += 1
        columns.append(column)
    return columns


def left_kernel(a: Matrix) -> Matrix:
    """Return the left kernel. Elimination from the last row upwards gives it in echelon form."""
    n = a.nrows()
    form = row_space(a.matrix_from_rows(range(n - 1, -1, -1)).transpose())
    bound = leading_columns(form)
    free = sorted(set(range(n)) - set(bound), reverse=True)
    one = matrix.identity(form.base_ring(), len(free))
    basis = one.augment(-form.matrix_from_columns(free).transpose())
    return basis.matrix_from_columns(sorted(range(n), key=(free + bound).__getitem__, reverse=True))


def intersection(a: Matrix, b: Matrix) -> Matrix:
    """Return the intersection of two row spaces in echelon form."""
    return multiply(left_kernel(a - multiply(a.matrix_from_columns(leading_columns(b)), b)), a)


def solve_left(a: Matrix, b: Matrix) -> Matrix | None:
    """Return the x with xa = b, where the rows of a are independent, or ``None`` if none exists."""
    relations = left_kernel(b.dense_matrix().stack(a.dense_matrix()))
    if leading_columns(relations) != list(range(b.nrows())):
        return None
    return -relations.matrix_from_columns(range(b.nrows(), relations.ncols()))


def has_independent_rows(a: Map, field: FiniteField) -> bool:
    """Return whether the rows are linearly independent over GF(ℓ)."""
    a = a.modulo(int(field.characteristic()))
    rows, columns = a.places()
    if len(np.unique(rows[np.bincount(columns)[columns] == 1])) == a.shape[0]:
        return True  # since each row has a column to itself
    return bool(row_space(a.to_sage(True, field)).nrows() == a.shape[0])


def generalised_kernel(a: Matrix) -> Matrix:
    """Return the vectors that a power of a square matrix kills."""
    kernel, previous = left_kernel(a), 0
    while previous < kernel.nrows() < a.nrows():
        a, previous = multiply(a, a), kernel.nrows()
        kernel = left_kernel(a)
    return kernel


def saturated(basis: Matrix, field: FiniteField) -> Matrix:
    """Return the reduction to a prime ``field`` of all the integer vectors in a row space."""
    prime, rows = field.characteristic(), cleared(basis)[0]
    while (relations := left_kernel(rows.change_ring(field))).nrows():
        # Each relation gives a multiple of ℓ, and the quotient takes the place of its first row.
        multiples = relations.change_ring(ZZ) * rows
        quotients = scaled(multiples.change_ring(QQ), 1 / prime).change_ring(ZZ)
        rows = rows.delete_rows(leading_columns(relations)).stack(quotients)
    return row_space(rows.change_ring(field))


class Echelon(NamedTuple):
    """A ``basis`` that is the identity matrix in the columns ``pivots``."""

    basis: Map
    pivots: Array

    @staticmethod
    def of(echelon: Matrix) -> "Echelon":
        return Echelon(Map.from_sage(echelon), np.array(leading_columns(echelon), dtype=np.int64))


def image(projector: Map) -> Echelon:
    """Return the row space of a square matrix, from one echelon form for each distinct block."""
    size, (rows, columns) = projector.shape[0], projector.places()
    if not projector:
        return Echelon(Map.zero(0, size), rows[:0])
    labels = connected_components(adjacency(size, rows, columns), directed=False)[1]
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    starts = np.cumsum(sizes) - sizes
    local = np.argsort(order) - starts[labels]
    bases, pivots = [], []
    for width in np.unique(sizes).tolist():
        members, inside = np.flatnonzero(sizes == width), sizes[labels[rows]] == width
        blocks = np.zeros((len(members), width, width), dtype=projector.numerators.dtype)
        which = np.searchsorted(members, labels[rows[inside]])
        blocks[which, local[rows[inside]], local[columns[inside]]] = projector.numerators[inside]
        copies: dict[tuple[int, ...], list[int]] = {}
        for member, block in zip(members.tolist(), blocks.reshape(len(members), -1).tolist()):
            copies.setdefault(tuple(block), []).append(member)
        for entries, same in copies.items():
            form = Echelon.of(row_space(matrix(QQ, width, width, entries)))
            indices = order[starts[same][:, None] + np.arange(width)]
            placing = Map.identity(size)[indices.ravel()]
            bases.append([Map.identity(len(same)).kronecker(form.basis) @ placing])
            pivots.append(indices[:, form.pivots].ravel())
    ranks = np.argsort(np.concatenate(pivots))
    return Echelon(Map.blocks(bases)[ranks], np.concatenate(pivots)[ranks])


def thin_kernel(a: Map, preferred: Array | None = None) -> Echelon:
    """Return the left kernel of a map of small rank. It eliminates the first ``preferred`` rows."""
    order = np.arange(a.shape[0]) if preferred is None else preferred
    form = Echelon.of(row_space(a[order].T.to_sage(dense=True)))
    free = np.delete(np.arange(len(order)), form.pivots)
    free = free[np.argsort(order[free])]
    one = Map.identity(len(order))
    return Echelon(one[order[free]] - form.basis.T[free] @ one[order[form.pivots]], order[free])


def blockwise_kernel(a: Map, width: int) -> Echelon:
    """Return the left kernel, imposing blocks of ``width`` columns in turn, the sparsest first."""
    basis, pivots = Map.identity(a.shape[0]), np.arange(a.shape[0])
    columns = a.T
    sizes = np.diff(columns.array.indptr[::width])
    for start in width * np.argsort(sizes, kind="stable"):
        conditions = basis @ columns[start : start + width].T
        if conditions:
            involved = np.unique(conditions.places()[0])
            others = np.delete(np.arange(len(pivots)), involved)
            local = thin_kernel(conditions[involved])
            pivots = np.concatenate([pivots[others], pivots[involved[local.pivots]]])
            basis = Map.blocks([[basis[others]], [local.basis @ basis[involved]]])
    order = np.argsort(pivots)
    return Echelon(basis[order], pivots[order])
