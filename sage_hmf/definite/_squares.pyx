"""The loop of ``squares.py``, in exact arithmetic. It releases the lock."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from ..linalg._words cimport EXACT, INEXACT, barrett, combine, confirm, fetch, multiply, reciprocal, size

import numpy as np

cdef enum:
    BATCH = 32  # squares of one move, whose tables are fetched from memory together


@cython.final
cdef class Steps:
    """
    The steps λ, class by class: their ``targets``, ``variants``, ``twists`` and ``matrices``
    of x ↦ λx. The row t of the ``reciprocals`` has the numerator and the denominator of 1/ϖ_t.

    The ``forms`` of a class take x to m times the first column of βx. That column has a number, by
    its digits modulo the ``characteristic``, and ``lines`` has the line through it.
    """

    cdef const int64_t[::1] minima, lines, targets, variants, twists
    cdef const int64_t[:, ::1] reciprocals
    cdef const int64_t[:, :, ::1] forms, matrices, scalars
    cdef int64_t characteristic, count
    cdef uint64_t inverse

    def __init__(self, minima, forms, lines, characteristic, targets, variants, twists, matrices,
                 scalars, reciprocals):
        self.twists, self.reciprocals = twists, reciprocals
        self.minima, self.forms, self.lines, self.targets = minima, forms, lines, targets
        self.variants, self.matrices, self.scalars = variants, matrices, scalars
        self.characteristic, self.inverse = characteristic, reciprocal(characteristic)
        self.count = len(targets) // len(minima)

    cdef inline int64_t line(self, const int64_t* digits) noexcept nogil:
        cdef Py_ssize_t k
        cdef int64_t number = 0, lift = self.characteristic * (self.inverse >> 3)
        for k in range(self.forms.shape[2]):
            number *= self.characteristic
            number += barrett(digits[k] + lift, self.characteristic, self.inverse)
        return self.lines[number]

    cdef inline int scale(self, int64_t* x, const int64_t* fraction, int64_t* scratch) noexcept nogil:
        """Multiply a quaternion by a number of the field, and return the outcome."""
        cdef Py_ssize_t n = self.scalars.shape[0], d = 4 * n
        cdef int outcome = combine(fraction, &self.scalars[0, 0, 0], n, d * d, 1, scratch + d)
        memcpy(scratch, x, 8 * d)
        return outcome | combine(scratch, scratch + d, d, d, fraction[n], x)

    def follow(self, int64_t[:, :, ::1] elements, int64_t[:, ::1] targets, int32_t[:, ::1] kinds,
               uint8_t[:, ::1] twists, const int64_t[::1] rows, const int64_t[::1] parents,
               const int64_t[::1] which, moves, const int64_t[:, :, :, ::1] factors, columns,
               Py_ssize_t start, Py_ssize_t stop):
        """
        Fill in the places from ``start`` to ``stop`` of some ``columns``, row by row.

        Return where that ended, and the index of a missing factor if that was the reason.
        """
        cdef const int64_t[::1] divisors, variants, move_twists
        cdef const int64_t[:, :, ::1] witnesses, inverses
        divisors, variants, move_twists, witnesses, inverses = moves
        cdef Py_ssize_t d = elements.shape[2], n = d // 4, width = len(columns)
        cdef Py_ssize_t first = columns.start, row, column, count, k, digits = self.forms.shape[2]
        cdef int64_t[:, ::1] scratch = np.empty((BATCH + d + 1, d), dtype=np.int64)
        cdef int64_t* x = &scratch[0, 0]
        cdef int64_t* y = &scratch[BATCH, 0]
        cdef int64_t* result
        cdef const int64_t* known
        cdef const int64_t* ends
        cdef const int64_t* factor = NULL
        cdef int64_t steps[BATCH]
        cdef int64_t parent, move = 0, line, step = 0, kind = 0, a, b, c, common
        cdef double bound
        cdef int outcome = EXACT
        with nogil:
            while start < stop and not outcome and (factor == NULL or factor[n]):
                k, column = start // width, first + start % width
                row, parent, move = rows[k], parents[k], which[k]
                count = min(BATCH, stop - start, first + width - column)
                if parent < 0:
                    start += count
                    continue
                parent = rows[parent]
                known, ends = &elements[parent, column, 0], &targets[parent, column]
                for k in range(count):
                    fetch(&self.forms[ends[k], 0, 0], d * digits)
                    fetch(&self.minima[ends[k]], 1)
                bound = d * size(known, count * d)
                outcome |= multiply(known, &witnesses[move, 0, 0], count, d, d, divisors[move],
                                    bound * size(&witnesses[move, 0, 0], d * d), x)
                for k in range(count):
                    outcome |= combine(x + k * d, &self.forms[ends[k], 0, 0], d, digits,
                                       self.minima[ends[k]], y)
                    line = -1 if outcome else self.line(y)
                    if line < 0:
                        outcome |= INEXACT
                        break
                    steps[k] = ends[k] * self.count + line
                    fetch(&self.matrices[steps[k], 0, 0], d * d)
                    fetch(&self.variants[steps[k]], 1)
                    fetch(&self.targets[steps[k]], 1)
                outcome |= multiply(known, &inverses[move, 0, 0], count, d, d, divisors[move],
                                    bound * size(&inverses[move, 0, 0], d * d), x)
                for k in range(0 if outcome else count):
                    step, kind = steps[k], kinds[parent, column + k]
                    factor = &factors[kind, self.variants[step], variants[move], 0]
                    if factor[n] == 0:
                        break
                    result = &elements[row, column + k, 0]
                    outcome |= combine(x + k * d, &self.matrices[step, 0, 0], d, d,
                                       self.minima[ends[k]] * self.characteristic, result)
                    if factor[n] > 0:
                        outcome |= self.scale(result, factor, y)
                    if self.reciprocals.shape[0] > 1:
                        a, b, c = twists[parent, column + k], self.twists[step], move_twists[move]
                        twists[row, column + k], common = a ^ b ^ c, a & b | b & c | c & a
                        if common:
                            outcome |= self.scale(result, &self.reciprocals[common, 0], y)
                    targets[row, column + k] = self.targets[step]
                    kinds[row, column + k] = factor[n + 1]
                    start += 1
        confirm(outcome)
        return start, None if start == stop else (kind, self.variants[step], variants[move])
