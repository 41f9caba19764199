"""
The loops of Krylov sequences, on integers that are held in doubles. They release the lock.

A block of vectors has one column, or *lane*, for each vector, and each lane has its own modulus.
The callers keep every sum below 2^52, so nothing is rounded. The tests compare each function with
its twin in plain Python.

The C code is plain too, and the compiler makes vector instructions of it. On x86-64 it is compiled
for several instruction sets, of which one is picked when the module is loaded.
"""

from libc.stdint cimport int32_t, int64_t

from ._words cimport HAS_WIDE_VECTORS

import numpy as np

cdef extern from *:
    """
    #define INLINE static inline __attribute__((always_inline))

    /* Adding 1.5 * 2^52 leaves no bit for a fraction. */
    INLINE double nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }
    INLINE double residue(double x, double modulus, double inverse) {
        return x - nearest(x * inverse) * modulus;
    }

    typedef struct {
        const int64_t* starts; const int32_t* columns; const float* entries;
        const double* vectors; double* result; Py_ssize_t lanes;
        const double* moduli; const double* inverses; double scale;
    } Product;

    /* One row for WIDTH lanes, whose sums stay in registers of STEP lanes. */
    #define ROW(NAME, WIDTH, STEP) \\
    INLINE void NAME(const Product* p, Py_ssize_t i, Py_ssize_t lane) { \\
        typedef double Lanes __attribute__((vector_size(8 * STEP), aligned(8))); \\
        enum { COUNT = WIDTH / STEP }; \\
        Lanes sums[COUNT], *result = (Lanes*)(p->result + i * p->lanes + lane); \\
        for (int j = 0; j < COUNT; j++) sums[j] = p->scale ? result[j] * p->scale : (Lanes){0}; \\
        for (int64_t k = p->starts[i]; k < p->starts[i + 1]; k++) { \\
            const Lanes* vector = (const Lanes*)(p->vectors + p->columns[k] * p->lanes + lane); \\
            double entry = p->entries[k]; \\
            for (int j = 0; j < COUNT; j++) sums[j] += entry * vector[j]; \\
        } \\
        for (int j = 0; j < COUNT; j++) { \\
            Lanes quotient = sums[j] * ((const Lanes*)(p->inverses + lane))[j]; \\
            quotient = (quotient + 0x1.8p52) - 0x1.8p52; \\
            result[j] = sums[j] - quotient * ((const Lanes*)(p->moduli + lane))[j]; \\
        } \\
    }
    ROW(row_16, 16, 4) ROW(row_12, 12, 4) ROW(row_8, 8, 4) ROW(row_4, 4, 4) ROW(row_2, 2, 2)
    ROW(wide_row_16, 16, 8) ROW(wide_row_8, 8, 8)

    /* One lane has no vector of sums, so four sums keep the additions apart. */
    INLINE void row_1(const Product* p, Py_ssize_t i, Py_ssize_t lane) {
        double* result = p->result + i * p->lanes + lane;
        double sums[4] = {p->scale ? *result * p->scale : 0, 0, 0, 0};
        const double* vector = p->vectors + lane;
        int64_t k = p->starts[i], end = p->starts[i + 1];
        for (; k + 4 <= end; k += 4)
            for (int j = 0; j < 4; j++)
                sums[j] += p->entries[k + j] * vector[p->columns[k + j] * p->lanes];
        for (; k < end; k++) sums[0] += p->entries[k] * vector[p->columns[k] * p->lanes];
        *result = residue(sums[0] + sums[1] + (sums[2] + sums[3]), p->moduli[lane], p->inverses[lane]);
    }

    FOR_EACH_PROCESSOR static void rows(Product p, Py_ssize_t first, Py_ssize_t last, int is_wide) {
        for (Py_ssize_t i = first; i < last; i++) {
            Py_ssize_t lane = 0;
            for (; lane + 16 <= p.lanes; lane += 16)
                if (is_wide) wide_row_16(&p, i, lane); else row_16(&p, i, lane);
            if ((p.lanes & 12) == 12) row_12(&p, i, lane);
            else if (p.lanes & 8 && is_wide) wide_row_8(&p, i, lane);
            else if (p.lanes & 8) row_8(&p, i, lane);
            else if (p.lanes & 4) row_4(&p, i, lane);
            lane += p.lanes & 12;
            if (p.lanes & 2) { row_2(&p, i, lane); lane += 2; }
            if (p.lanes & 1) row_1(&p, i, lane);
        }
    }

    FOR_EACH_PROCESSOR static void reduce_all(double* entries, Py_ssize_t size, double modulus) {
        double inverse = 1 / modulus;
        for (Py_ssize_t j = 0; j < size; j++) entries[j] = residue(entries[j], modulus, inverse);
    }

    /* A factor has two limbs of 16 bits. The four rows of `lanes` are the high ones, the low ones,
       the moduli and their inverses. */
    FOR_EACH_PROCESSOR static void scale_all(
        double* restrict entries, Py_ssize_t size, const double* restrict lanes, Py_ssize_t width
    ) {
        const double *high = lanes, *low = high + width, *moduli = low + width, *inverses = moduli + width;
        for (Py_ssize_t start = 0; start < size; start += width) {
            Py_ssize_t length = size - start < width ? size - start : width;
            for (Py_ssize_t j = 0; j < length; j++) {
                double x = residue(entries[start + j], moduli[j], inverses[j]);
                double upper = residue(x * high[j], moduli[j], inverses[j]);
                entries[start + j] = residue(upper * 0x1p16 + x * low[j], moduli[j], inverses[j]);
            }
        }
    }

    FOR_EACH_PROCESSOR static void fold_limbs(
        double* restrict total, const double* restrict parts, Py_ssize_t limbs, Py_ssize_t size,
        double base, double modulus
    ) {
        double inverse = 1 / modulus, value[256];
        for (Py_ssize_t start = 0; start < size; start += 256) {
            Py_ssize_t length = size - start < 256 ? size - start : 256;
            for (Py_ssize_t j = 0; j < length; j++) value[j] = 0;
            for (Py_ssize_t k = 0; k < limbs; k++)
                for (Py_ssize_t j = 0; j < length; j++)
                    value[j] = residue(value[j] * base + parts[k * size + start + j], modulus, inverse);
            for (Py_ssize_t j = 0; j < length; j++)
                total[start + j] = residue(total[start + j] + value[j], modulus, inverse);
        }
    }

    FOR_EACH_PROCESSOR static void cut_limbs(
        const double* restrict numbers, double* restrict parts, Py_ssize_t limbs, Py_ssize_t size,
        double base
    ) {
        double inverse = 1 / base, rest[256];
        for (Py_ssize_t start = 0; start < size; start += 256) {
            Py_ssize_t length = size - start < 256 ? size - start : 256;
            for (Py_ssize_t j = 0; j < length; j++) rest[j] = numbers[start + j];
            for (Py_ssize_t k = limbs - 1; k >= 0; k--)
                for (Py_ssize_t j = 0; j < length; j++) {
                    double high = nearest(rest[j] * inverse);
                    parts[k * size + start + j] = rest[j] - high * base;
                    rest[j] = high;
                }
        }
    }
    """
    ctypedef struct Product:
        const int64_t* starts
        const int32_t* columns
        const float* entries
        const double* vectors
        double* result
        Py_ssize_t lanes
        const double* moduli
        const double* inverses
        double scale

    double nearest(double x) noexcept nogil
    void rows(Product p, Py_ssize_t first, Py_ssize_t last, bint is_wide) noexcept nogil
    void reduce_all(double* entries, Py_ssize_t size, double modulus) noexcept nogil
    void scale_all(double* entries, Py_ssize_t size, const double* lanes,
                   Py_ssize_t width) noexcept nogil
    void fold_limbs(double* total, const double* parts, Py_ssize_t limbs, Py_ssize_t size,
                    double base, double modulus) noexcept nogil
    void cut_limbs(const double* numbers, double* parts, Py_ssize_t limbs, Py_ssize_t size,
                   double base) noexcept nogil


def aligned(Py_ssize_t rows, Py_ssize_t lanes):
    """Return an empty block that starts on a line of the cache, so that few rows straddle two."""
    memory = np.empty(rows * lanes + 8)
    cdef double[::1] entries = memory
    cdef Py_ssize_t start = -<size_t>&entries[0] % 64 // 8
    return memory[start : start + rows * lanes].reshape(rows, lanes)


def multiply(const int64_t[::1] starts, const int32_t[::1] columns, const float[::1] entries,
             const double[:, ::1] vectors, double[:, ::1] result, const double[:, ::1] moduli,
             double scale, Py_ssize_t first, Py_ssize_t last, bint is_wide=HAS_WIDE_VECTORS):
    """
    Replace rows of ``result`` by the residues of ``scale * result + A @ vectors``, for a CSR matrix A.

    The two rows of ``moduli`` are the moduli and their inverses. Where both are 0, the sums stay.
    Registers hold eight lanes if ``is_wide``, and else four. Either runs on any processor.
    """
    cdef Product p = Product(&starts[0], &columns[0], &entries[0], &vectors[0, 0], &result[0, 0],
                             result.shape[1], &moduli[0, 0], &moduli[1, 0], scale)
    with nogil:
        rows(p, first, last, is_wide)


def reduce(double[::1] entries, double modulus):
    """Replace the entries by residues."""
    with nogil:
        reduce_all(&entries[0], entries.shape[0], modulus)


def scale(double[::1] entries, const double[::1] factors, const double[::1] moduli):
    """Replace the entries by residues of their multiples. The factors and moduli repeat in turn."""
    cdef Py_ssize_t j, period = factors.shape[0]
    cdef double[:, ::1] lanes = np.empty((4, period * (1 + 64 // period)))  # long enough for vectors
    with nogil:
        for j in range(lanes.shape[1]):
            lanes[0, j] = nearest(factors[j % period] / 65536)
            lanes[1, j] = factors[j % period] - 65536 * lanes[0, j]
            lanes[2, j] = moduli[j % period]
            lanes[3, j] = 1 / lanes[2, j]
        scale_all(&entries[0], entries.shape[0], &lanes[0, 0], lanes.shape[1])


def fold(double[::1] total, const double[:, ::1] parts, double base, double modulus):
    """Add the numbers whose digits in this ``base`` are the rows of ``parts``, the highest first."""
    with nogil:
        fold_limbs(&total[0], &parts[0, 0], parts.shape[0], parts.shape[1], base, modulus)


def cut(const double[::1] numbers, double[:, ::1] parts, double base):
    """
    Write the digits of the ``numbers`` into the rows of ``parts``, the highest first.

    The ``base`` is a power of 2, and a digit is at most half of it in absolute value.
    """
    with nogil:
        cut_limbs(&numbers[0], &parts[0, 0], parts.shape[0], parts.shape[1], base)


def unzip(const double[:, ::1] vectors, double[:, :, ::1] lanes, Py_ssize_t step):
    """Copy each lane j of the ``vectors`` to ``lanes[j, step]``."""
    cdef Py_ssize_t start, i, j, size = vectors.shape[0]
    with nogil:
        for start in range(0, size, 128):
            for j in range(vectors.shape[1]):
                for i in range(start, min(start + 128, size)):
                    lanes[j, step, i] = vectors[i, j]


def carry(double[:, ::1] digits, double base):
    """
    Pass on once what each digit has beyond half the ``base``, which is a power of 2.

    The last takes what is left. Return the number of columns up to the last that is not zero.
    """
    cdef Py_ssize_t i, j, used = 0, last = digits.shape[1] - 1
    cdef double excess, own, inverse = 1 / base
    with nogil:
        for i in range(digits.shape[0]):
            excess = 0
            for j in range(last):
                own = nearest(digits[i, j] * inverse)
                digits[i, j] += excess - own * base
                excess = own
            digits[i, last] += excess
            for j in range(last, used - 1, -1):
                if digits[i, j] != 0:
                    used = j + 1
                    break
    return used
