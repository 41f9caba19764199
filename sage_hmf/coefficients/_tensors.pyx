"""
Symmetric powers of many 2 by 2 matrices, on residues in doubles. The loops release the lock.

Sixteen matrices go at a time, as *lanes*, of which the compiler makes vector instructions. The
prime is below 2^26, and the caller keeps every sum of products below 2^52.
"""

from libc.stdint cimport int64_t

from ..linalg._words cimport HAS_WIDE_VECTORS  # which defines FOR_EACH_PROCESSOR

import numpy as np

cdef enum:
    LANES = 16

cdef extern from *:
    """
    #include <string.h>
    #define EACH_LANE for (int k = 0; k < 16; k++)
    #define RESIDUE(x) ((x) - (((x) * inverse + 0x1.8p52) - 0x1.8p52) * prime)

    /* Write the entry (i, p) of the powers of g at table[p][i + 1], after a row of zeros. */
    FOR_EACH_PROCESSOR static void powers(
        double* table, const double* g, Py_ssize_t degree, double prime
    ) {
        Py_ssize_t step = 16 * (degree + 2);
        double inverse = 1 / prime, sums[16];
        memset(table, 0, 8 * step * (degree + 1));
        EACH_LANE table[16 + k] = 1;
        for (Py_ssize_t w = 0; w < degree; w++)
            for (Py_ssize_t p = w + 1; p >= 0; p--) {
                /* Each monomial is X times an earlier one, and the last is Y times the last. */
                const double *form = table + step * (p > w ? w : p), *column = g + 16 * (p > w);
                for (Py_ssize_t i = 16 * (w + 2); i > 0; i -= 16) {
                    EACH_LANE sums[k] = column[k] * form[i + k] + column[32 + k] * form[i - 16 + k];
                    EACH_LANE table[step * p + i + k] = RESIDUE(sums[k]);
                }
            }
    }

    /* Apply a table along the middle axis of x[before][size][after]. */
    FOR_EACH_PROCESSOR static void along_axis(
        double* result, const double* table, const double* x, Py_ssize_t before, Py_ssize_t size,
        Py_ssize_t after, double prime
    ) {
        double inverse = 1 / prime, sums[16];
        for (Py_ssize_t a = 0; a < before * size; a += size)
            for (Py_ssize_t b = 0; b < after; b++)
                for (Py_ssize_t i = 0; i < size; i++) {
                    EACH_LANE sums[k] = 0;
                    for (Py_ssize_t p = 0; p < size; p++)
                        EACH_LANE sums[k] += table[16 * (p * (size + 1) + i + 1) + k]
                                           * x[16 * ((a + p) * after + b) + k];
                    EACH_LANE result[16 * ((a + i) * after + b) + k] = RESIDUE(sums[k]);
                }
    }

    /* Write the matrices g of some quaternions, and multiply the scalars by powers of det g. */
    FOR_EACH_PROCESSOR static void split(
        double* g, double* scalars, const double* quaternions, const double* basis,
        Py_ssize_t rank, Py_ssize_t exponent, double prime
    ) {
        double inverse = 1 / prime, sums[16];
        for (int j = 0; j < 4; j++) {
            EACH_LANE sums[k] = 0;
            for (Py_ssize_t i = 0; i < rank; i++)
                EACH_LANE sums[k] += basis[4 * i + j] * RESIDUE(quaternions[16 * i + k]);
            EACH_LANE g[16 * j + k] = RESIDUE(sums[k]);
        }
        EACH_LANE sums[k] = RESIDUE(g[k] * g[48 + k] - g[16 + k] * g[32 + k]);
        while (exponent--) EACH_LANE scalars[k] = RESIDUE(scalars[k] * sums[k]);
    }

    /* Replace the 2 by 2 matrices g by the products g h. */
    FOR_EACH_PROCESSOR static void times(double* restrict g, const double* restrict h, double prime) {
        double inverse = 1 / prime;
        for (int i = 0; i < 64; i += 32)
            EACH_LANE {
                double a = g[i + k], b = g[i + 16 + k];
                g[i + k] = RESIDUE(a * h[k] + b * h[32 + k]);
                g[i + 16 + k] = RESIDUE(a * h[16 + k] + b * h[48 + k]);
            }
    }

    /* For each entry of one lane of a table, write its residues times x, or add it times x. */
    FOR_EACH_PROCESSOR static void outer(
        double* restrict result, const double* table, Py_ssize_t size, const double* restrict x,
        Py_ssize_t length, double prime, int adds
    ) {
        double inverse = 1 / prime;
        for (Py_ssize_t i = 0; i < size; i++)
            for (Py_ssize_t p = 0; p < size; p++, result += length) {
                double entry = table[16 * (p * (size + 1) + i + 1)];
                if (length == 1) *result = adds ? *result + entry * *x : RESIDUE(entry * *x);
                else if (adds) for (Py_ssize_t j = 0; j < length; j++) result[j] += entry * x[j];
                else for (Py_ssize_t j = 0; j < length; j++) result[j] = RESIDUE(entry * x[j]);
            }
    }

    static inline double residue(double x, double prime, double inverse) { return RESIDUE(x); }
    """
    void powers(double* table, const double* g, Py_ssize_t degree, double prime) noexcept nogil
    void along_axis(double* result, const double* table, const double* x, Py_ssize_t before,
                    Py_ssize_t size, Py_ssize_t after, double prime) noexcept nogil
    void split(double* g, double* scalars, const double* quaternions, const double* basis,
               Py_ssize_t rank, Py_ssize_t exponent, double prime) noexcept nogil
    void times(double* g, const double* h, double prime) noexcept nogil
    void outer(double* result, const double* table, Py_ssize_t size, const double* x,
               Py_ssize_t length, double prime, bint adds) noexcept nogil
    double residue(double x, double prime, double inverse) noexcept nogil


def symmetric_powers(const double[:, :, ::1] matrices, Py_ssize_t degree, double prime):
    """Return the matrices on the binary forms of a degree."""
    result = np.empty((matrices.shape[0], degree + 1, degree + 1))
    cdef double[:, :, ::1] out = result, table = np.empty((degree + 1, degree + 2, LANES))
    cdef double[:, ::1] g = np.zeros((4, LANES))
    cdef Py_ssize_t start = 0, count, k, i, p
    with nogil:
        while start < matrices.shape[0]:
            count = min(LANES, matrices.shape[0] - start)
            for k in range(count):
                for i in range(4):
                    g[i, k] = matrices[start + k, i // 2, i % 2]
            powers(&table[0, 0, 0], &g[0, 0], degree, prime)
            for k in range(count):
                for i in range(degree + 1):
                    for p in range(degree + 1):
                        out[start + k, i, p] = table[p, i + 1, k]
            start += count
    return result


def add_images(double[:, ::1] result, const double[:, ::1] vectors, const int64_t[::1] targets,
               const int64_t[::1] sources, const int64_t[:, ::1] quaternions,
               const double[::1] scalars, const double[:, :, ::1] bases,
               const int64_t[::1] weights, const int64_t[::1] twists, double prime):
    """
    Add to each ``result[targets[t]]`` a scalar times the image of ``vectors[sources[t]]``.

    The image is under a quaternion, whose coordinates are below 2^51. At each place, the basis of
    the order has the 2 by 2 matrices in ``bases``, and the determinant has the power in ``twists``.
    The ``weights`` ascend. Nothing added is reduced.
    """
    cdef Py_ssize_t start = 0, count, k, i, place, before, size
    cdef Py_ssize_t length = vectors.shape[1], rank = quaternions.shape[1]
    cdef Py_ssize_t top = weights[weights.shape[0] - 1]
    cdef double[:, :, ::1] x = np.zeros((2, length, LANES)), table = np.empty((top, top, LANES))
    cdef double[:, ::1] g = np.zeros((4, LANES)), own = np.zeros((rank, LANES))
    cdef double[:, ::1] factors = np.zeros((2, LANES))  # a table of degree 0
    with nogil:
        while start < targets.shape[0]:
            count, before = min(LANES, targets.shape[0] - start), 1
            for k in range(count):
                factors[1, k] = scalars[start + k]
                for i in range(rank):
                    own[i, k] = quaternions[start + k, i]
                for i in range(length):
                    x[0, i, k] = vectors[sources[start + k], i]
            for place in range(weights.shape[0]):
                size = weights[place] - 1
                split(&g[0, 0], &factors[1, 0], &own[0, 0], &bases[place, 0, 0], rank,
                      twists[place], prime)
                powers(&table[0, 0, 0], &g[0, 0], size - 1, prime)
                along_axis(&x[1 - place % 2, 0, 0], &table[0, 0, 0], &x[place % 2, 0, 0], before,
                           size, length // (before * size), prime)
                before *= size
            place = weights.shape[0] % 2
            along_axis(&x[1 - place, 0, 0], &factors[0, 0], &x[place, 0, 0], 1, 1, length, prime)
            for k in range(count):
                for i in range(length):
                    result[targets[start + k], i] += x[1 - place, i, k]
            start += count


def matrices(const int64_t[:, ::1] quaternions, const double[::1] scalars,
             const double[:, :, ::1] bases, const int64_t[::1] weights, const int64_t[::1] twists,
             Py_ssize_t first, double prime):
    """
    Return a row for each quaternion: its 2 by 2 matrices from the place ``first`` on, and a scalar.

    The scalar takes in the determinants at all places. The arguments are those of ``add_images``.
    """
    cdef Py_ssize_t start = 0, count, k, i, place, places = weights.shape[0]
    cdef Py_ssize_t rank = quaternions.shape[1], last = 4 * (places - first)
    result = np.empty((quaternions.shape[0], last + 1))
    cdef double[:, ::1] out = result, g = np.zeros((4 * places + 1, LANES)), x = np.zeros((rank, LANES))
    with nogil:
        while start < quaternions.shape[0]:
            count = min(LANES, quaternions.shape[0] - start)
            for k in range(count):
                g[4 * places, k] = scalars[start + k]
                for i in range(rank):
                    x[i, k] = quaternions[start + k, i]
            for place in range(places):
                split(&g[4 * place, 0], &g[4 * places, 0], &x[0, 0], &bases[place, 0, 0], rank,
                      twists[place], prime)
            for k in range(count):
                for i in range(last + 1):
                    out[start + k, i] = g[4 * first + i, k]
            start += count
    return result


def add_products(double[:, ::1] result, const int64_t[::1] targets, const int64_t[:, ::1] triples,
                 const double[:, ::1] factors, const int64_t[::1] weights, double prime):
    """
    Add to each ``result[targets[t]]`` the matrix of the product of the three ``factors[triples[t]]``.

    These are rows from ``matrices``, for places with the ``weights``. A row of the result has as its
    axes the row and the column at the first place, then those at the second, and so on.
    """
    cdef Py_ssize_t start = 0, count, k, i, j, place, length, size, places = weights.shape[0]
    cdef Py_ssize_t top = weights[places - 1], last = 4 * places, most = <Py_ssize_t>(2.0**52 / prime**2)
    cdef double[:, :, ::1] g = np.zeros((3, last + 1, LANES))
    cdef double[:, ::1] tables = np.empty((places, top * top * LANES))
    cdef double[:, ::1] x = np.empty((2, result.shape[1] // (weights[0] - 1) ** 2))
    cdef int64_t[::1] added = np.zeros(result.shape[0], dtype=np.int64)
    cdef double inverse = 1 / prime
    cdef double* block
    with nogil:
        while start < targets.shape[0]:
            count = min(LANES, targets.shape[0] - start)
            for k in range(count):
                for j in range(3):
                    for i in range(last + 1):
                        g[j, i, k] = factors[triples[start + k, j], i]
            for place in range(places):
                for j in range(1, 3):
                    times(&g[0, 4 * place, 0], &g[j, 4 * place, 0], prime)
                powers(&tables[place, 0], &g[0, 4 * place, 0], weights[place] - 2, prime)
            for k in range(count):
                block, length = &result[targets[start + k], 0], 1
                x[places % 2, 0] = residue(
                    residue(g[0, last, k] * g[1, last, k], prime, inverse) * g[2, last, k], prime, inverse
                )
                for place in range(places - 1, -1, -1):
                    size = weights[place] - 1
                    outer(&x[place % 2, 0] if place else block, &tables[place, k], size,
                          &x[1 - place % 2, 0], length, prime, place == 0)
                    length *= size * size
                added[targets[start + k]] += 1
                if added[targets[start + k]] == most:
                    added[targets[start + k]] = 0
                    for i in range(length):
                        block[i] = residue(block[i], prime, inverse)
            start += count
