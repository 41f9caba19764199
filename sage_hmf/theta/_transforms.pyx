"""
The discrete Fourier transform modulo a prime below 2^47, for cyclic convolutions.

The length is a power of 2, from 64 to 2^30. A block of a row holds a polynomial modulo x^2m - w²,
and a butterfly cuts it into its residues modulo x^m - w and x^m + w. The j-th block of any size has
w = ``roots[j]``. Each butterfly adds less than the prime to an entry, so nothing need be reduced.

The C code is plain. It is compiled for several instruction sets, and one is picked at run time.
"""

from ._residues cimport Modulus, modulus

import numpy as np

cdef extern from *:
    """
    #define EIGHT _Pragma("GCC unroll 8") for (int k = 0; k < 8; k++)

    INLINE void butterfly(double* x, double* y, double w, Modulus m, const int is_back) {
        double a = *x, b = is_back ? *y : times(*y, w, m);
        *x = a + b;
        *y = is_back ? times(a - b, w, m) : a - b;
    }

    /* Three levels of butterflies on eight entries of the block j. The way back is the transpose. */
    INLINE void octet(double* restrict a, Py_ssize_t step, const double* restrict roots,
                      Py_ssize_t j, Modulus m, const int is_back) {
        double v[8];
        EIGHT v[k] = a[k * step];
        _Pragma("GCC unroll 3") for (int stage = 0; stage < 3; stage++) {
            int level = is_back ? 2 - stage : stage, half = 4 >> level;
            EIGHT if (!(k & half))
                butterfly(v + k, v + k + half, roots[(j << level) + (k >> (3 - level))], m, is_back);
        }
        EIGHT a[k * step] = is_back && k < 2 ? least(v[k], m) : v[k];
    }

    /* A block is cut in eight, but in two near the end, so that blocks of 64 are reached. */
    INLINE int is_halved(Py_ssize_t size) { return size <= 2048 && __builtin_ctzll(size) % 3; }

    INLINE void cut(double* restrict a, Py_ssize_t size, const double* restrict roots, Py_ssize_t j,
                    Modulus m, const int is_back) {
        if (is_halved(size)) {
            _Pragma("GCC ivdep") for (Py_ssize_t i = 0; i < size / 2; i++) {
                butterfly(a + i, a + i + size / 2, roots[j], m, is_back);
                if (is_back) a[i] = least(a[i], m);
            }
        } else {
            _Pragma("GCC ivdep")
            for (Py_ssize_t i = 0; i < size / 8; i++) octet(a + i, size / 8, roots, j, m, is_back);
        }
    }

    /* The blocks of 64 and of 8, in a block of this size. */
    INLINE void finish(double* restrict a, Py_ssize_t size, const double* restrict roots,
                       Py_ssize_t j, Modulus m, const int is_back) {
        for (int stage = 0; stage < 2; stage++)
            if (stage == is_back)
                for (Py_ssize_t b = 0; b < size / 64; b++) {
                    _Pragma("GCC ivdep") _Pragma("GCC unroll 1") for (int i = 0; i < 8; i++)
                        octet(a + 64 * b + i, 8, roots, j * (size / 64) + b, m, is_back);
                }
            else
                for (Py_ssize_t b = 0; b < size / 8; b++)
                    octet(a + 8 * b, 1, roots, j * (size / 8) + b, m, is_back);
    }

    FUSED static void forth(double* a, Py_ssize_t size, const double* roots, Py_ssize_t j, Modulus m) {
        Py_ssize_t parts = is_halved(size) ? 2 : 8, part = size / parts;
        if (size > 64) cut(a, size, roots, j, m, 0);
        if (size == 64 || part == 64) finish(a, size, roots, j, m, 0);
        else for (Py_ssize_t k = 0; k < parts; k++) forth(a + k * part, part, roots, j * parts + k, m);
    }

    FUSED static void back(double* a, Py_ssize_t size, const double* roots, Py_ssize_t j, Modulus m) {
        Py_ssize_t parts = is_halved(size) ? 2 : 8, part = size / parts;
        if (size == 64 || part == 64) finish(a, size, roots, j, m, 1);
        else for (Py_ssize_t k = 0; k < parts; k++) back(a + k * part, part, roots, j * parts + k, m);
        if (size > 64) cut(a, size, roots, j, m, 1);
    }

    FUSED static void add_products(double* restrict sums, const double* a, const double* b,
                                   Py_ssize_t size, Modulus m) {
        for (Py_ssize_t i = 0; i < size; i++) sums[i] = least(sums[i] + times(a[i], least(b[i], m), m), m);
    }

    FUSED static void add_multiple(double* restrict sums, const double* a, double b,
                                   Py_ssize_t size, Modulus m) {
        for (Py_ssize_t i = 0; i < size; i++) sums[i] = least(sums[i] + times(a[i], b, m), m);
    }
    """
    void forth(double* a, Py_ssize_t size, const double* roots, Py_ssize_t j, Modulus m) nogil
    void back(double* a, Py_ssize_t size, const double* roots, Py_ssize_t j, Modulus m) nogil
    void add_products(double* sums, const double* a, const double* b, Py_ssize_t size, Modulus m) nogil
    void add_multiple(double* sums, const double* a, double b, Py_ssize_t size, Modulus m) nogil


def transform(double[:, ::1] rows, const double[::1] roots, double prime):
    """Replace each row by its values at the roots of unity."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(rows.shape[0]):
            forth(&rows[k, 0], rows.shape[1], &roots[0], 0, modulus(prime))


def transform_back(double[:, ::1] rows, const double[::1] roots, double prime):
    """Undo ``transform``, but for a factor of the length, and with the entry i in the place -i."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(rows.shape[0]):
            back(&rows[k, 0], rows.shape[1], &roots[0], 0, modulus(prime))


def add_transforms(double[:, ::1] sums, double[:, ::1] rows, const double[::1] factor,
                   const double[::1] roots, double prime):
    """Add to ``sums`` the transforms of the ``rows`` times a ``factor``, and clear the rows."""
    cdef Py_ssize_t k, size = rows.shape[1]
    with nogil:
        for k in range(rows.shape[0]):
            forth(&rows[k, 0], size, &roots[0], 0, modulus(prime))
            add_products(&sums[k, 0], &rows[k, 0], &factor[0], size, modulus(prime))
            rows[k, :] = 0


def multiply(const double[::1] a, const double[::1] b, double prime):
    """Return the products of two lists of residues."""
    cdef double[::1] products = np.zeros(a.shape[0])
    add_products(&products[0], &a[0], &b[0], a.shape[0], modulus(prime))
    return np.asarray(products)


def product(const double[:, ::1] a, const double[:, ::1] b, double prime):
    """Return the product of two matrices of least residues, of which the second has long rows."""
    cdef double[:, ::1] sums = np.zeros((a.shape[0], b.shape[1]))
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(a.shape[0]):
            for j in range(a.shape[1]):
                add_multiple(&sums[i, 0], &b[j, 0], a[i, j], b.shape[1], modulus(prime))
    return np.asarray(sums)
