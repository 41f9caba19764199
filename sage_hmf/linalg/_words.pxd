"""Exact arithmetic on machine words, for all the kernels. Sums of products have 128 bits."""

from libc.stdint cimport int64_t, uint64_t

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define FOR_EACH_PROCESSOR __attribute__((target_clones("avx512f", "avx2", "default")))
    #define HAS_WIDE_VECTORS __builtin_cpu_supports("avx512f")
    #else
    #define FOR_EACH_PROCESSOR
    #define HAS_WIDE_VECTORS 0
    #endif
    """
    const bint HAS_WIDE_VECTORS
    ctypedef long long wide "__int128"
    ctypedef unsigned long long unsigned_wide "unsigned __int128"
    const double ROUNDING "0x1.8p52"  # which, when it is added, leaves no bit for a fraction
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil

cdef enum Outcome:
    EXACT = 0
    INEXACT = 1
    TOO_LARGE = 2

cdef enum:
    BITS = 60  # of an operand or a result, so that 128 products can be added


cdef inline void fetch(const int64_t* entries, Py_ssize_t count) noexcept nogil:
    """Start to load some words that will soon be needed. The processor goes on with a long run."""
    cdef Py_ssize_t k
    for k in range(0, min(count, 32), 8):
        prefetch(entries + k)
    prefetch(entries + min(count, 32) - 1)


cdef inline int divide(wide total, int64_t divisor, double inverse, int64_t* result) noexcept nogil:
    """Write the quotient, and return the outcome. Floating point mostly finds it."""
    cdef int64_t low = <int64_t>total
    if <unsigned_wide>(total + (1LL << 50)) >> 51 == 0:
        result[0] = <int64_t>((low * inverse + ROUNDING) - ROUNDING)
        return EXACT if result[0] * divisor == low else INEXACT
    cdef wide quotient = total // divisor
    result[0] = <int64_t>quotient
    if quotient * divisor != total:
        return INEXACT
    return EXACT if <unsigned_wide>((quotient >> BITS) + 1) <= 1 else TOO_LARGE


cdef inline int sums(const int64_t* x, const int64_t* matrix, Py_ssize_t length, Py_ssize_t width,
                     int64_t divisor, int64_t* result) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef int outcome = EXACT
    cdef double inverse = 1.0 / divisor
    cdef wide total
    for j in range(width):
        total = 0
        for i in range(length):
            total += <wide>x[i] * matrix[i * width + j]
        if divisor == 1 and <unsigned_wide>(total + (1LL << BITS)) >> (BITS + 1) == 0:
            result[j] = <int64_t>total
        else:
            outcome |= divide(total, divisor, inverse, result + j)
    return outcome


cdef inline int combine(const int64_t* x, const int64_t* matrix, Py_ssize_t length,
                        Py_ssize_t width, int64_t divisor, int64_t* result) noexcept nogil:
    """Write the row ``x * matrix / divisor``, and return the union of the outcomes."""
    if length == width == 4:  # The compiler unrolls a loop whose length it knows.
        return sums(x, matrix, 4, 4, divisor, result)
    if length == 4:
        return sums(x, matrix, 4, width, divisor, result)
    if length == 8:
        return sums(x, matrix, 8, width, divisor, result)
    if length == 12:
        return sums(x, matrix, 12, width, divisor, result)
    return sums(x, matrix, length, width, divisor, result)


cdef inline double size(const int64_t* entries, Py_ssize_t count) noexcept nogil:
    """Bound the absolute values."""
    cdef uint64_t bits = 0
    cdef Py_ssize_t k
    for k in range(count):
        bits |= entries[k] ^ (entries[k] >> 63)
    return bits + 1.0


cdef inline void rows_times(const int64_t* x, const int64_t* matrix, Py_ssize_t height,
                            Py_ssize_t length, Py_ssize_t width, int64_t* result) noexcept nogil:
    cdef Py_ssize_t k, i, j
    cdef int64_t total
    for k in range(height):
        for j in range(width):
            total = 0
            for i in range(length):
                total += x[k * length + i] * matrix[i * width + j]
            result[k * width + j] = total


cdef inline int multiply(const int64_t* x, const int64_t* matrix, Py_ssize_t height,
                         Py_ssize_t length, Py_ssize_t width, int64_t divisor, double bound,
                         int64_t* result) noexcept nogil:
    """Write ``x * matrix / divisor``, given a ``bound`` on the sums of products."""
    cdef Py_ssize_t k
    cdef int outcome = EXACT
    cdef int64_t quotient, remainders = 0
    cdef double inverse
    if bound > 2.0 ** 126:
        return TOO_LARGE
    if bound > 2.0 ** BITS:
        for k in range(height):
            outcome |= combine(x + k * length, matrix, length, width, divisor, result + k * width)
        return outcome
    if length == width == 4:  # The compiler unrolls a loop whose length it knows.
        rows_times(x, matrix, height, 4, 4, result)
    elif length == 4 and width == 16:
        rows_times(x, matrix, height, 4, 16, result)
    elif length == 1:
        rows_times(x, matrix, height, 1, width, result)
    elif length == 2:
        rows_times(x, matrix, height, 2, width, result)
    elif length == 4:
        rows_times(x, matrix, height, 4, width, result)
    elif length == 8:
        rows_times(x, matrix, height, 8, width, result)
    elif length == 12:
        rows_times(x, matrix, height, 12, width, result)
    else:
        rows_times(x, matrix, height, length, width, result)
    if divisor != 1 and bound < 2.0 ** 50:
        inverse = 1.0 / divisor
        for k in range(height * width):
            quotient = <int64_t>((result[k] * inverse + ROUNDING) - ROUNDING)
            remainders |= result[k] - quotient * divisor
            result[k] = quotient
        return INEXACT if remainders else EXACT
    if divisor != 1:
        inverse = 1.0 / divisor
        for k in range(height * width):
            outcome |= divide(result[k], divisor, inverse, result + k)
    return outcome


cdef inline uint64_t reciprocal(uint64_t modulus) noexcept nogil:
    return <uint64_t>(-1) // modulus


cdef inline uint64_t barrett(uint64_t x, uint64_t modulus, uint64_t inverse) noexcept nogil:
    """Return the remainder, given the ``reciprocal`` of the modulus."""
    x -= <uint64_t>((<unsigned_wide>x * inverse) >> 64) * modulus
    return x - modulus if x >= modulus else x


cdef inline int confirm(int outcome) except -1:
    if outcome & TOO_LARGE:
        raise OverflowError("a product does not fit into a machine word")
    if outcome:
        raise ArithmeticError("a division that should be exact is not")
    return 0
