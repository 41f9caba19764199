"""Directed graphs as tables, in which the row x has the ends of the edges from x."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def add_counts(int64_t[:, ::1] counts, const int64_t[::1] rows, const int32_t[:, ::1] table,
               const int32_t[:, ::1] labels, const int64_t[::1] which, const int64_t[::1] weights):
    """
    Count the points in each column k of the ``table`` by their labels. An entry -1 is no point.

    A point y has the label ``labels[which[k], y]``, and adds ``weights[k]`` to that place of the
    row ``rows[k]`` of the ``counts``.
    """
    cdef Py_ssize_t x, k
    with nogil:
        for k in range(table.shape[1]):
            for x in range(table.shape[0]):
                if table[x, k] >= 0:
                    counts[rows[k], labels[which[k], table[x, k]]] += weights[k]


def twisted_rows(const int32_t[::1] values, const int64_t[:, ::1] places, const int64_t[::1] rows,
                 const int64_t[::1] twists):
    """Return the table of the ``values[places[rows[x], k] XOR twists[x]]``."""
    cdef int32_t[:, ::1] table = np.empty((rows.shape[0], places.shape[1]), dtype=np.int32)
    cdef Py_ssize_t x, k
    with nogil:
        for x in range(table.shape[0]):
            for k in range(table.shape[1]):
                table[x, k] = values[places[rows[x], k] ^ twists[x]]
    return np.asarray(table)


def breadth_first(const int32_t[:, ::1] ends, const int64_t[::1] roots):
    """Return the rows (vertex, position of its parent, column of the edge) of ``Tree``."""
    cdef int64_t[:, ::1] found = np.empty((3, ends.shape[0]), dtype=np.int64)
    cdef unsigned char[::1] seen = np.zeros(ends.shape[0], dtype=np.uint8)
    cdef Py_ssize_t r, k, y, done = 0, count = 0
    for r in range(roots.shape[0]):
        if not seen[roots[r]]:
            seen[roots[r]] = True
            found[0, count], found[1, count], found[2, count] = roots[r], -1, 0
            count += 1
        while done < count:
            for k in range(ends.shape[1]):
                y = ends[found[0, done], k]
                if not seen[y]:
                    seen[y] = True
                    found[0, count], found[1, count], found[2, count] = y, done, k
                    count += 1
            done += 1
    return np.asarray(found)[:, :count]
