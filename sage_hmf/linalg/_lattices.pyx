"""
LLL reduction and enumeration in many small lattices, where a call of PARI for each would cost more
than the work. Bases are exact, and their Gram-Schmidt data are doubles.
"""

cimport cython
from libc.math cimport fabs, floor, sqrt
from libc.stdint cimport int64_t

import numpy as np

cdef double LOVASZ = 0.99
cdef double LARGEST_ENTRY = 2.0 ** 61
cdef Py_ssize_t LEAST_DEEP = 20  # rank, from which a better basis saves more than it costs
cdef int64_t PATIENCE = 2 ** 20  # steps between two calls of ``tick``


@cython.final
cdef class Lattice:
    """
    The integral rows of a ``basis``, with the length ``|x * embedding * diag(scales)|``.

    The lock is released but for calls of ``tick``, which is where an interrupt arrives.
    """

    cdef Py_ssize_t d
    cdef int64_t* basis
    cdef const double[:, :, ::1] embeddings  # one for all the lattices, or one for each
    cdef const double* embedding
    cdef const double* scales
    cdef double[:, ::1] frame  # an orthonormal basis
    cdef double[:, ::1] rows  # the basis in that frame, which is lower triangular
    cdef double[:, ::1] mu, sums
    cdef double[::1] heights, x, centre, step, partial, squares
    cdef double[::1] shares  # of the bound, that the last coordinates may take up
    cdef int64_t[::1] stale
    cdef int64_t[:, ::1] found
    cdef Py_ssize_t count  # of the vectors found
    cdef int64_t steps
    cdef object tick

    def __init__(self, embeddings, tick):
        self.embeddings, self.tick = embeddings, tick
        self.d = d = embeddings.shape[1]
        self.frame, self.rows, self.mu, self.sums = np.zeros((4, d + 1, d + 1))
        self.heights, self.x, self.centre, self.step, self.partial, self.squares = np.zeros((6, d + 1))
        self.stale = np.zeros(d + 1, dtype=np.int64)
        self.shares = np.ones(d)
        self.found = np.empty((64, d), dtype=np.int64)

    cdef int pause(self, int64_t steps) except -1 nogil:
        self.steps += steps
        if self.steps >= PATIENCE:
            self.steps = 0
            with gil:
                self.tick(0)
        return 0

    cdef void measure(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j
        cdef double height = 0
        for j in range(self.d):
            height = max(height, fabs(<double>self.basis[k * self.d + j]))
        self.heights[k] = height

    cdef void orthogonalise(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* frame = &self.frame[0, 0]
        for k in range(self.d):
            self.measure(k)
        if self.d == 4:  # The compiler unrolls a loop whose length it knows.
            gram_schmidt(self.basis, self.embedding, self.scales, 4, frame, &self.rows[0, 0])
        else:
            gram_schmidt(self.basis, self.embedding, self.scales, self.d, frame, &self.rows[0, 0])

    cdef inline int subtract(self, Py_ssize_t k, Py_ssize_t i) except -1 nogil:
        """Size-reduce row k by row i, and return whether that changed it."""
        cdef Py_ssize_t j, d = self.d
        cdef double* target = &self.rows[k, 0]
        cdef double* source = &self.rows[i, 0]
        if fabs(target[i]) <= 0.51 * fabs(source[i]):
            return 0
        cdef double q = floor(target[i] / source[i] + 0.5)
        if not fabs(q) * self.heights[i] + self.heights[k] < LARGEST_ENTRY:
            self.measure(i)
            self.measure(k)
            if not fabs(q) * self.heights[i] + self.heights[k] < LARGEST_ENTRY:
                return refuse("a lattice is too skew to reduce in machine words")
        self.heights[k] += fabs(q) * self.heights[i]
        cdef int64_t multiple = <int64_t>q
        cdef int64_t* a = self.basis + k * d
        cdef int64_t* b = self.basis + i * d
        for j in range(d):
            a[j] -= multiple * b[j]
        for j in range(i + 1):
            target[j] -= q * source[j]
        return 1

    cdef void swap(self, Py_ssize_t k) noexcept nogil:
        """Exchange rows k - 1 and k, and rotate the frame to keep the rows triangular."""
        cdef Py_ssize_t j, d = self.d
        cdef int64_t* a = self.basis + k * d
        for j in range(d):
            a[j], a[j - d] = a[j - d], a[j]
        for j in range(k + 1):
            self.rows[k, j], self.rows[k - 1, j] = self.rows[k - 1, j], self.rows[k, j]
        self.heights[k], self.heights[k - 1] = self.heights[k - 1], self.heights[k]
        cdef double c = self.rows[k - 1, k - 1], s = self.rows[k - 1, k], u, v
        cdef double length = sqrt(c * c + s * s)
        c, s = c / length, s / length
        self.rows[k - 1, k - 1], self.rows[k - 1, k] = length, 0
        for j in range(k, d):
            u, v = self.rows[j, k - 1], self.rows[j, k]
            self.rows[j, k - 1], self.rows[j, k] = c * u + s * v, c * v - s * u

    cdef int reduce(self, Py_ssize_t number, int64_t* basis, const double* scales) except -1 nogil:
        """Take up a basis and reduce it in place, until fresh Gram-Schmidt data change nothing."""
        cdef Py_ssize_t k, i
        cdef bint changed
        cdef double a, b, c
        self.basis, self.scales = basis, scales
        self.embedding = &self.embeddings[number % self.embeddings.shape[0], 0, 0]
        for _ in range(100):
            self.pause(self.d * self.d * self.d)
            self.orthogonalise()
            k, changed = 1, False
            while k < self.d:
                changed |= self.subtract(k, k - 1)
                a, b, c = self.rows[k - 1, k - 1], self.rows[k, k - 1], self.rows[k, k]
                if b * b + c * c < LOVASZ * a * a:
                    self.swap(k)
                    k, changed = max(k - 1, 1), True
                else:
                    for i in range(k - 2, -1, -1):
                        changed |= self.subtract(k, i)
                    k += 1
            if not changed:
                return 0
        return refuse("a lattice is too skew to reduce in double precision")

    cdef int deepen(self) except -1 nogil:
        """Move each row up to the first place where it is shorter, after Schnorr and Euchner."""
        cdef Py_ssize_t i, place, k = 1, insertions = 0
        cdef double length
        while k < self.d and insertions < self.d ** 3:
            length, place = self.rows[k, k] ** 2, k
            for i in range(k - 1, -1, -1):
                self.subtract(k, i)
                length += self.rows[k, i] ** 2
                if length < LOVASZ * self.rows[i, i] ** 2:
                    place = i
            for i in range(k, place, -1):
                self.swap(i)
            insertions += place < k
            k = place + 1
        return 0

    cdef int prepare(self, Py_ssize_t number, int64_t* basis, const double* scales) except -1 nogil:
        """Reduce a basis well enough for a search."""
        self.reduce(number, basis, scales)
        if self.d >= LEAST_DEEP:
            self.deepen()
            self.reduce(number, basis, scales)
        return 0

    cdef int record(self) except -1 nogil:
        """Add the vector with the coefficients x to those found."""
        cdef Py_ssize_t i, j
        if self.count == self.found.shape[0]:
            with gil:
                self.found = np.concatenate([self.found, self.found])
        cdef int64_t* vector = &self.found[self.count, 0]
        self.count += 1
        for j in range(self.d):
            vector[j] = 0
        for i in range(self.d):
            if self.x[i] != 0:
                for j in range(self.d):
                    vector[j] += <int64_t>self.x[i] * self.basis[i * self.d + j]
        return 0

    cdef int search(self, double bound, bint shortest) except -1 nogil:
        """
        Record one of ±x for each x of squared length below ``bound``, after Schnorr and Euchner.

        Or keep only the ``shortest`` of them, where the squared lengths are integers.
        """
        cdef Py_ssize_t i, j, k = 0, top = 0, d = self.d, first = self.count
        cdef double length, offset
        cdef double* x = &self.x[0]
        cdef double* centre = &self.centre[0]
        cdef double* step = &self.step[0]
        cdef double* partial = &self.partial[0]
        cdef double* squares = &self.squares[0]
        cdef double* shares = &self.shares[0]
        cdef int64_t* stale = &self.stale[0]
        cdef double* sums
        cdef double* mu
        for i in range(d + 1):
            x[i] = centre[i] = partial[i] = step[i] = 0
            stale[i] = i
            for j in range(d + 1):
                self.sums[i, j] = 0
        for i in range(d):
            squares[i] = self.rows[i, i] * self.rows[i, i]
            for j in range(i + 1, d):
                self.mu[i, j] = self.rows[j, i] / self.rows[i, i]
        x[0] = 1
        while True:
            offset = x[k] - centre[k]
            length = partial[k + 1] + offset * offset * squares[k]
            if length < bound * shares[k] and k > 0:
                # Descend. Only x[k], ..., x[stale[k]] have changed since the last time.
                partial[k] = length
                sums, mu = &self.sums[k - 1, 0], &self.mu[k - 1, 0]
                for j in range(stale[k], k - 1, -1):
                    sums[j] = sums[j + 1] - x[j] * mu[j]
                stale[k - 1], stale[k] = max(stale[k - 1], stale[k]), k
                k -= 1
                centre[k] = sums[k + 1]
                x[k] = nearest(centre[k])
                step[k] = 1 if centre[k] >= x[k] else -1
                continue
            if length < bound and k == 0:
                if shortest and length < bound - 1:
                    bound, self.count = length + 0.5, first
                self.record()
            else:
                k += 1
                if k == d:
                    return 0
                self.pause(1)
            if k >= top:
                top = k
                x[k] += 1
            else:
                x[k] += step[k]
                step[k] = -step[k] - 1 if step[k] > 0 else 1 - step[k]


cdef int refuse(const char* reason) except -1 with gil:
    raise OverflowError(reason.decode())


cdef inline double nearest(double x) noexcept nogil:
    return <double><int64_t>(x + 0.5 if x >= 0 else x - 0.5)


cdef inline double dot(const double* u, const double* v, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t j
    cdef double even = 0, odd = u[d - 1] * v[d - 1] if d & 1 else 0
    for j in range(0, d - 1, 2):
        even += u[j] * v[j]
        odd += u[j + 1] * v[j + 1]
    return even + odd


cdef inline void gram_schmidt(const int64_t* basis, const double* embedding, const double* scales,
                              Py_ssize_t d, double* frame, double* rows) noexcept nogil:
    """Write the ``frame`` and the ``rows`` of a ``Lattice``, which have d + 1 columns."""
    cdef Py_ssize_t k, i, j
    cdef double c
    cdef double* v
    cdef const double* u
    for k in range(d):
        v = frame + k * (d + 1)
        for j in range(d):
            v[j] = rows[k * (d + 1) + j] = 0
        for i in range(d):
            c, u = basis[k * d + i], embedding + i * d
            if d == 4 or c != 0:
                for j in range(d):
                    v[j] += c * u[j]
        for j in range(d):
            v[j] *= scales[j]
        for i in range(k):
            u = frame + i * (d + 1)
            c = rows[k * (d + 1) + i] = dot(u, v, d)
            for j in range(d):
                v[j] -= c * u[j]
        c = rows[k * (d + 1) + k] = sqrt(dot(v, v, d))
        for j in range(d):
            v[j] /= c


def reduce(int64_t[:, :, ::1] bases, embeddings, const double[:, ::1] scales, tick):
    """LLL-reduce each basis in place."""
    cdef Lattice lattice = Lattice(embeddings, tick)
    cdef Py_ssize_t k
    with nogil:
        for k in range(bases.shape[0]):
            lattice.reduce(k, &bases[k, 0, 0], &scales[k, 0])


def short(int64_t[:, :, ::1] bases, embeddings, const double[:, ::1] scales,
          const double[::1] bounds, double[:, :, ::1] rows, shares, tick):
    """
    Reduce each basis in place; return the vectors below ``bounds``, and how many each has.

    With no bounds, return the shortest. Any ``rows`` get the bases as the searches saw them, and
    any ``shares`` prune the searches.
    """
    cdef Lattice lattice = Lattice(embeddings, tick)
    if shares is not None:
        lattice.shares = shares
    cdef Py_ssize_t k, i, j
    cdef int64_t[::1] ends = np.zeros(bases.shape[0] + 1, dtype=np.int64)
    with nogil:
        for k in range(bases.shape[0]):
            lattice.prepare(k, &bases[k, 0, 0], &scales[k, 0])
            if bounds is None:
                lattice.search(lattice.rows[0, 0] ** 2 + 0.5, True)
            else:
                lattice.search(bounds[k], False)
            ends[k + 1] = lattice.count
            for i in range(0 if rows is None else lattice.d):
                for j in range(lattice.d):
                    rows[k, i, j] = lattice.rows[i, j]
    return np.asarray(lattice.found)[:lattice.count], np.diff(ends)


def relative_errors(const double[:, :, ::1] rows, const double[:, :, ::1] grams):
    """
    Bound the relative error in the squared length that a search finds for any vector x.

    The search takes RRᵀ, for the triangular ``rows`` R, in place of the Gram matrix G. Each of its
    sums has at most d terms, so its own roundings, and those in G - RRᵀ here, are within 8(d + 4)
    times 2^-53 (Σ |x_i| |R_i|)². And |x_i| is at most |xR| times the length of the column i of R⁻¹.
    """
    cdef Py_ssize_t k, d = rows.shape[1]
    cdef double[::1] errors = np.zeros(rows.shape[0]), scratch = np.zeros(3 * d)
    for k in range(rows.shape[0]):
        if d == 4:  # The compiler unrolls a loop whose length it knows.
            errors[k] = relative_error(&rows[k, 0, 0], &grams[k, 0, 0], 4, &scratch[0])
        else:
            errors[k] = relative_error(&rows[k, 0, 0], &grams[k, 0, 0], d, &scratch[0])
    return np.asarray(errors)


cdef inline double relative_error(const double* rows, const double* gram, Py_ssize_t d,
                                  double* column) noexcept:
    cdef Py_ssize_t i, j
    cdef double rounding = 8 * (d + 4) * 2.0 ** -53, difference, error = 0
    cdef double* lengths = column + d
    cdef double* duals = column + 2 * d
    for j in range(d):
        column[j] = 1 / rows[j * d + j]
        for i in range(j + 1, d):
            column[i] = -dot(rows + i * d + j, column + j, i - j) / rows[i * d + i]
        duals[j] = sqrt(dot(column + j, column + j, d - j))
        lengths[j] = sqrt(dot(rows + j * d, rows + j * d, d))
    for i in range(d):
        for j in range(d):
            difference = fabs(gram[i * d + j] - dot(rows + i * d, rows + j * d, d))
            error += duals[i] * duals[j] * (difference + rounding * lengths[i] * lengths[j])
    return error
