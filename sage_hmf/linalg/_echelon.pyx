"""Gauss–Jordan elimination on a few rows of residues in doubles. The loop releases the lock."""

from libc.stdint cimport int64_t

from ._words cimport HAS_WIDE_VECTORS  # which defines FOR_EACH_PROCESSOR

import numpy as np

cdef extern from *:
    """
    #define RESIDUE(x) ((x) - (((x) * inverse + 0x1.8p52) - 0x1.8p52) * prime)

    FOR_EACH_PROCESSOR static void scale(double* row, Py_ssize_t size, double c, double prime) {
        double inverse = 1 / prime;
        for (Py_ssize_t j = 0; j < size; j++) row[j] = RESIDUE(RESIDUE(row[j]) * c);
    }

    /* Subtract from each other row the multiple of one that clears a column. Reduce nothing. */
    FOR_EACH_PROCESSOR static void clear(
        double* a, Py_ssize_t rows, Py_ssize_t size, Py_ssize_t row, Py_ssize_t column, double prime
    ) {
        double inverse = 1 / prime;
        const double* restrict pivot = a + row * size;
        for (Py_ssize_t i = 0; i < rows; i++) {
            double* restrict other = a + i * size;
            double c = RESIDUE(other[column]);
            if (i != row && c != 0)
                for (Py_ssize_t j = column; j < size; j++) other[j] -= c * pivot[j];
        }
    }
    """
    void scale(double* row, Py_ssize_t size, double c, double prime) noexcept nogil
    void clear(double* a, Py_ssize_t rows, Py_ssize_t size, Py_ssize_t row, Py_ssize_t column,
               double prime) noexcept nogil


cdef int64_t inverse_modulo(int64_t a, int64_t prime) noexcept nogil:
    cdef int64_t b = prime, x = 1, y = 0
    a = (a + prime) % prime
    while b:
        a, b, x, y = b, a % b, y, x - a // b * y
    return x


def echelon(double[:, ::1] a, int64_t prime):
    """
    Bring the rows to reduced echelon form in place, and return the pivot of each, or -1 if it is 0.

    The prime is odd, and its square times the number of rows is below 2^52.
    """
    result = np.full(a.shape[0], -1, dtype=np.int64)
    cdef int64_t[::1] pivots = result
    cdef Py_ssize_t i, j, size = a.shape[1]
    with nogil:
        for i in range(a.shape[0]):
            scale(&a[i, 0], size, 1, prime)
            for j in range(size):
                if a[i, j] != 0:
                    pivots[i] = j
                    scale(&a[i, 0], size, inverse_modulo(<int64_t>a[i, j], prime), prime)
                    clear(&a[0, 0], a.shape[0], size, i, j, prime)
                    break
        for i in range(a.shape[0]):
            scale(&a[i, 0], size, 1, prime)
    return result
