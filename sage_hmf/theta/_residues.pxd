"""
Exact arithmetic modulo a prime ℓ below 2^47, on integers that are held in doubles.

A fused multiply-add gives the part of a product that rounding has lost. So ``times`` is exact while
|ab| < 2^51 ℓ, and its result is at most ℓ in absolute value. ``least`` takes any integer to about ℓ/2.
"""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define FUSED __attribute__((target_clones("avx512f", "fma", "default")))
    #else
    #define FUSED
    #endif
    #define INLINE static inline __attribute__((always_inline))

    typedef struct { double prime, inverse; } Modulus;

    INLINE double least(double a, Modulus m) {
        return __builtin_fma(0x1.8p52 - __builtin_fma(a, m.inverse, 0x1.8p52), m.prime, a);
    }
    INLINE double times(double a, double b, Modulus m) {
        double rounded = a * b;
        return least(rounded, m) + __builtin_fma(a, b, -rounded);
    }
    """
    ctypedef struct Modulus:
        double prime
        double inverse


cdef inline Modulus modulus(double prime) noexcept nogil:
    cdef Modulus result
    result.prime, result.inverse = prime, 1 / prime
    return result
