"""Loops that write the arrays of CSR matrices, with ascending columns in each row."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t
from libc.string cimport memcpy, memset

from ._words cimport prefetch

import numpy as np

cdef enum:
    BAND_BITS = 9  # so that the lines of the cache that are being written fit into its first level
    LEAST_BANDED = 4000  # rows, below which those lines fit into its second level anyway


cdef void sort_band(const int32_t* words, int32_t count, int shift, int32_t* result,
                    int32_t* ends) noexcept nogil:
    """Sort words stably by their low bits, which they then lose. Write the end of each run."""
    cdef uint32_t k, word, low = (1 << shift) - 1
    memset(ends, 0, 4 * (low + 2))
    for k in range(count):
        ends[(words[k] & low) + 1] += 1
    for k in range(low):
        ends[k + 1] += ends[k]
    for k in range(count):
        word = words[k]
        result[ends[word & low]] = word >> shift
        ends[word & low] += 1


def tally(int32_t[:, ::1] table, Py_ssize_t height):
    """
    Return the CSR arrays whose entry (y, x) counts y in the row x, where -1 counts for nothing.

    Writing to many rows at once would miss the cache at each entry. So the entries go first to
    *bands* of rows, as words that hold x and the low bits of y, and each band is sorted by itself.
    Fresh memory costs as much as the sorting. So the words wait in the upper half of the entries,
    which reach a band only after it has left, and the columns take the place of the table.
    """
    cdef int shift = 0 if height < LEAST_BANDED else min(BAND_BITS, 32 - len(table).bit_length())
    cdef Py_ssize_t x, y, k, band, start, count = 0, bands = (height >> shift) + 1
    cdef Py_ssize_t low = (1 << shift) - 1
    cdef int32_t[::1] band_ends = np.zeros(bands + 2, dtype=np.int32)
    cdef int32_t[::1] ends = np.zeros((bands << shift) + 1, dtype=np.int32)
    cdef int32_t[::1] columns = np.asarray(table).ravel()
    cdef int64_t[::1] entries = np.empty(columns.shape[0], dtype=np.int64)
    cdef int32_t* waiting = <int32_t*>&entries[0] + columns.shape[0]
    cdef int32_t[(1 << BAND_BITS) + 1] row_ends
    cdef int32_t* words
    with nogil:
        for x in range(table.shape[0]):
            for k in range(table.shape[1]):
                band_ends[(table[x, k] >> shift) + 2] += 1
    cdef int32_t[::1] spare = np.empty(np.max(band_ends[2:]), dtype=np.int32)
    with nogil:
        band_ends[1] = 0
        for band in range(bands):
            band_ends[band + 2] += band_ends[band + 1]
        for x in range(table.shape[0]):
            for k in range(table.shape[1]):
                y = table[x, k]
                if y >= 0:
                    start = band_ends[(y >> shift) + 1]
                    prefetch(waiting + start + 16)
                    waiting[start], band_ends[(y >> shift) + 1] = x << shift | y & low, start + 1
        for band in range(bands):
            words, start = &columns[band_ends[band]], 0
            row_ends[0] = band_ends[band + 1] - band_ends[band]
            memcpy(&spare[0] if shift else words, waiting + band_ends[band], 4 * <size_t>row_ends[0])
            if shift:
                sort_band(&spare[0], row_ends[0], shift, words, row_ends)
            for y in range(low + 1):  # Each row is ascending, so its repeats are adjacent.
                x = -1
                for k in range(start, row_ends[y]):
                    if words[k] == x:
                        entries[count - 1] += 1
                    else:
                        x = words[k]
                        columns[count], entries[count] = x, 1
                        count += 1
                start, ends[(band << shift) + y + 1] = row_ends[y], count
    return np.asarray(entries)[:count], np.asarray(columns)[:count], np.asarray(ends)[:height + 1]


def pair_sums(const int64_t[::1] entries, const int32_t[::1] columns, const int64_t[::1] starts,
              const int64_t[:, ::1] pairs, const int64_t[:, ::1] factors, const int64_t[::1] divisors):
    """Return the arrays of ``sparse.pair_sums``, by merging the two rows."""
    cdef Py_ssize_t k, i, j, count = 0
    for k in range(pairs.shape[0]):
        for j in range(2):
            count += starts[pairs[k, j] + 1] - starts[pairs[k, j]]
    cdef int64_t[::1] sums = np.empty(count, dtype=np.int64)
    cdef int32_t[::1] places = np.empty(count, dtype=np.int32)
    cdef int64_t[::1] ends = np.zeros(pairs.shape[0] + 1, dtype=np.int64)
    cdef int32_t left, right, column
    cdef int64_t total
    count = 0
    with nogil:
        for k in range(pairs.shape[0]):
            i, j = starts[pairs[k, 0]], starts[pairs[k, 1]]
            while True:
                left = columns[i] if i < starts[pairs[k, 0] + 1] else INT32_MAX
                right = columns[j] if j < starts[pairs[k, 1] + 1] else INT32_MAX
                column, total = min(left, right), 0
                if column == INT32_MAX:
                    break
                if left == column:
                    total, i = factors[k, 0] * entries[i], i + 1
                if right == column:
                    total, j = total + factors[k, 1] * entries[j], j + 1
                if total:
                    sums[count] = total if divisors[column] == 1 else total // divisors[column]
                    places[count] = column
                    count += 1
            ends[k + 1] = count
    return np.asarray(sums)[:count], np.asarray(places)[:count], np.asarray(ends)
