"""
Sage's dense matrices over a cyclotomic field, by way of their coordinates over Q.

Their entries are slow to read and to write. Their product is one long call, which an interrupt
spoils and which aborts if memory runs out.

EXAMPLES::

    sage: from sage_hmf.linalg.cyclotomic import coordinates, product
    sage: A = matrix(CyclotomicField(3), [[1/2, CyclotomicField(3).0]])
    sage: coordinates(A).to_sage(), product(A, A.T)
    ([1/2   0   0   1], [-zeta3 - 3/4])
"""

from __future__ import annotations

import numpy as np
from sage.matrix.matrix0 import unpickle
from sage.matrix.matrix_cyclo_dense import Matrix_cyclo_dense
from sage.matrix.matrix_space import MatrixSpace
from sage.rings.number_field.number_field import NumberField_cyclotomic
from sage.rings.rational_field import QQ

from ..runtime import counted, require
from .integers import entry_size
from .maps import Map, scaled
from .sparse import Matrix


def is_cyclotomic(a: Matrix) -> bool:
    """Return whether a matrix is dense and over a cyclotomic field."""
    return isinstance(a, Matrix_cyclo_dense)


def coordinates(a: Matrix) -> Map:
    """Return a matrix with each entry replaced by its coordinates on the powers of ζ."""
    flat = Map.from_sage(a._rational_matrix())  # which has a row for each power
    (powers, places), degree = flat.places(), flat.shape[0]
    rows, columns = np.divmod(places, max(a.ncols(), 1))
    shape = a.nrows(), a.ncols() * degree
    return Map.of_entries(rows, columns * degree + powers, flat.numerators, shape, flat.denominator)


def of_coordinates(ring: NumberField_cyclotomic, a: Map) -> Matrix:
    """Return the matrix with these :func:`coordinates`."""
    degree, size = int(ring.degree()), a.shape[0] * a.shape[1]
    space = MatrixSpace(ring, a.shape[0], a.shape[1] // degree)
    require(48 * size + len(a.numerators) * (100 + 2 * entry_size(a.numerators)), "the matrix")
    # A zero matrix, from a pickle since ``zero()`` visits each entry.
    result = unpickle(Matrix_cyclo_dense, space, False, None, ("0 " * size, 0), 0)
    flat, (rows, columns) = result._rational_matrix(), a.places()
    places = zip((columns % degree).tolist(), (rows * space.ncols() + columns // degree).tolist())
    for place, numerator in zip(places, a.numerators.tolist()):
        flat[place] = numerator
    return result if a.denominator == 1 else scaled(result, 1 / QQ(a.denominator))


def product(a: Matrix, b: Matrix) -> Matrix:
    """Return ``a * b``, which is the sum of the a_j (ζ^j b) if a is the sum of the a_j ζ^j."""
    ring, degree = a.base_ring(), int(a.base_ring().degree())
    left, right = coordinates(a), coordinates(b)
    zeta = Map.identity(b.ncols()).kronecker(Map.from_sage(ring.gen().matrix()))
    total = Map.zero(a.nrows(), right.shape[1])
    for j in counted(range(degree), "Product"):
        total += left[:, j::degree] @ right
        right = right @ zeta
    return of_coordinates(ring, total)
