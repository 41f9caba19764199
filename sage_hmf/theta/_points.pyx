"""
The points of a coset of a binary lattice in a box, counted by their norms. It releases the lock.

The points are visited plane by plane, and in each plane row by row. On a plane the norm is a
quadratic polynomial in two integers s and t, and so is its place in the table. Floating point only
bounds the rows; the caller makes the box a little larger than it needs.
"""

from libc.math cimport ceil, floor, sqrt
from libc.stdint cimport int64_t, uint64_t

from ._residues cimport Modulus, modulus

cdef extern from *:
    """
    #include <stdint.h>

    enum { BUFFER = 512 };
    typedef struct { double one, s, t, ss, st, tt; } Quadratic;
    typedef struct {
        Py_ssize_t count; int64_t places[BUFFER]; double s[BUFFER], t[BUFFER], weights[BUFFER];
    } Points;

    INLINE double value(const Quadratic* q, double s, double t, Modulus m) {
        double first = times(q->s + times(q->ss, s, m) + times(q->st, t, m), s, m);
        return least(q->one + first + times(q->t + times(q->tt, t, m), t, m), m);
    }

    /* Multiply the weights by the a^w + b^w, for a + b the trace and ab the norm: Lucas's ladder. */
    FUSED static void weigh(Points* p, Quadratic trace, Quadratic norm, int w, Modulus m) {
        double x[BUFFER], y[BUFFER], low[BUFFER], high[BUFFER], power[BUFFER];
        Py_ssize_t count = p->count;
        for (Py_ssize_t i = 0; i < count; i++) {
            double s = p->s[i], t = p->t[i];
            low[i] = x[i] = least(trace.one + times(trace.s, s, m) + times(trace.t, t, m), m);
            power[i] = y[i] = value(&norm, s, t, m);
            high[i] = least(times(x[i], x[i], m) - 2 * y[i], m);
        }
        for (int bit = 30 - __builtin_clz(w); bit >= 0; bit--) {
            int is_set = w >> bit & 1;
            for (Py_ssize_t i = 0; i < count; i++) {
                double a = low[i], b = high[i], c = power[i], d = is_set ? times(c, y[i], m) : c;
                double odd = times(a, b, m) - times(x[i], c, m), root = is_set ? b : a;
                double even = times(root, root, m) - 2 * d;
                low[i] = is_set ? odd : even;
                high[i] = is_set ? even : odd;
                power[i] = times(c, d, m);
            }
        }
        for (Py_ssize_t i = 0; i < count; i++) p->weights[i] = times(p->weights[i], low[i], m);
    }

    FUSED static void scatter(double* table, const Points* p, Modulus m) {
        for (Py_ssize_t i = 0; i < p->count; i++) __builtin_prefetch(table + p->places[i], 1, 2);
        for (Py_ssize_t i = 0; i < p->count; i++)
            table[p->places[i]] = least(table[p->places[i]] + p->weights[i], m);
    }

    /* A linear form with these residues as its coefficients, at some small integers. */
    FUSED static double dot(const double* form, const int64_t* x, int length, Modulus m) {
        double total = 0;
        for (int k = 0; k < length; k++) total = least(total + times(form[k], x[k], m), m);
        return total;
    }
    """
    enum: BUFFER
    ctypedef struct Quadratic:
        double one, s, t, ss, st, tt
    ctypedef struct Points:
        Py_ssize_t count
        int64_t places[BUFFER]
        double s[BUFFER]
        double t[BUFFER]
        double weights[BUFFER]
    void weigh(Points* p, Quadratic trace, Quadratic norm, int w, Modulus m) noexcept nogil
    void scatter(double* table, const Points* p, Modulus m) noexcept nogil
    double dot(const double* form, const int64_t* x, int length, Modulus m) noexcept nogil

cdef enum:
    ONE, S, T, SS, ST, TT  # the coefficients of a polynomial on a plane


cdef inline int64_t remainder(int64_t a, int64_t n) noexcept nogil:
    a %= n
    return a + n if a < 0 else a


cdef inline bint narrow(double a, double b, double c, double* low, double* high) noexcept nogil:
    """Cut an interval down to where ax² + bx + c ≤ 0, and return whether any of it is left."""
    cdef double root = b * b - 4 * a * c, scale = 0.5 / a
    if root < 0:
        return False
    root = sqrt(root)
    low[0], high[0] = max(low[0], (-b - root) * scale), min(high[0], (root - b) * scale)
    return low[0] <= high[0]


cdef class Counter:
    """
    The points y = ``step`` z + u for z in Z^d, with the norm y G y / 2 step², where G is the ``gram``.

    Its coordinates have the ``embedding``, and the box is where that is at most 1. The norm plus a
    constant is integral. It goes to a lane and an entry by the two linear ``forms``.

    At the i-th place with a weight, y has the trace ``traces[i]``, and its norm is the form
    ``norms[i]`` at that integer. There it weighs a^w + b^w, for w = ``exponents[i]``.
    """

    cdef const int64_t[:, :, ::1] gram
    cdef const int64_t[:, ::1] forms
    cdef const int64_t[::1] exponents
    cdef const double[:, ::1] embedding, traces, norms
    cdef int64_t step, lanes
    cdef int n, d
    cdef Modulus m
    cdef Points points
    cdef int64_t y[32]  # the origin of the plane
    cdef int64_t exact[6][16]  # the coordinates of the integer
    cdef double real[6][16]  # the norm at each place

    def __init__(self, gram, step, embedding, forms, lanes, exponents, traces, norms, prime):
        self.gram, self.step, self.embedding, self.forms = gram, step, embedding, forms
        self.lanes, self.exponents, self.traces, self.norms = lanes, exponents, traces, norms
        self.n, self.d, self.m = gram.shape[0], gram.shape[1], modulus(prime)
        if self.n > 16:
            raise OverflowError("theta series are made for degrees up to 16")

    def add(self, double[:, ::1] table, int64_t first, const int64_t[:, ::1] planes,
            const int64_t[::1] shift, const int64_t[::1] constant, const double[::1] offsets,
            double scalar):
        """
        Add ``scalar`` times the weights of a coset to a table, which has the lanes from ``first``.

        The ``planes`` list z without its first two entries, and u is the ``shift``. The norm gets
        ``constant`` / 2 step², and the ``offsets`` make up for that in the weights.
        """
        cdef Py_ssize_t p, k
        with nogil:
            for p in range(planes.shape[0]):
                for k in range(self.d):
                    self.y[k] = shift[k] + (self.step * planes[p, k - 2] if k > 1 else 0)
                self.restrict(&constant[0])
                self.add_plane(table, first, offsets, scalar)

    cdef void restrict(self, const int64_t* constant) noexcept nogil:
        """Find the norm as a polynomial on the plane of the points y + step (t, s, 0, ...)."""
        cdef int64_t e = self.step, total, entry
        cdef int64_t twice[6]
        cdef int i, j, k, c
        cdef double scale = 0.5 / e / e
        for c in range(6):
            for i in range(self.n):
                self.real[c][i] = 0
        for k in range(self.n):
            total = 0
            for i in range(self.d):
                entry = 0
                for j in range(self.d):
                    entry += self.gram[k, i, j] * self.y[j]
                total += entry * self.y[i]
                if i < 2:
                    twice[T if i == 0 else S] = 2 * e * entry
            twice[ONE], twice[ST] = total, 2 * e * e * self.gram[k, 0, 1]
            twice[SS], twice[TT] = e * e * self.gram[k, 1, 1], e * e * self.gram[k, 0, 0]
            for c in range(6):
                self.exact[c][k] = (twice[c] + (constant[k] if c == ONE else 0)) // (2 * e * e)
                for i in range(self.n):
                    self.real[c][i] += twice[c] * scale * self.embedding[k, i]

    cdef void add_plane(self, double[:, ::1] table, int64_t first, const double[::1] offsets,
                        double scalar) noexcept nogil:
        cdef Points* points = &self.points
        cdef int64_t lanes = self.lanes, length = table.shape[1], s, t, lane, rise, bend
        cdef uint64_t entry, gain, kept = table.shape[0]
        cdef int64_t by_lane[6]
        cdef uint64_t by_entry[6]
        cdef double q[6]
        cdef double low = -1e18, high = 1e18, left, right
        cdef Py_ssize_t count = 0
        cdef int i, c
        for c in range(6):
            q[c], by_lane[c], by_entry[c] = 0, 0, 0
            for i in range(self.n):
                q[c] += self.real[c][i]
                by_lane[c] += self.forms[0, i] * self.exact[c][i]
                by_entry[c] += <uint64_t>self.forms[1, i] * <uint64_t>self.exact[c][i]
        # The rows that meet the ellipse in which the norms at the places add up to n.
        if not narrow(q[SS] - q[ST] * q[ST] / (4 * q[TT]), q[S] - q[ST] * q[T] / (2 * q[TT]),
                      q[ONE] - q[T] * q[T] / (4 * q[TT]) - self.n, &low, &high):
            return
        bend = remainder(2 * by_lane[TT], lanes)
        for s in range(<int64_t>ceil(low), <int64_t>floor(high) + 1):
            left, right = -1e18, 1e18
            for i in range(self.n):
                if not narrow(self.real[TT][i], self.real[T][i] + self.real[ST][i] * s,
                              self.real[ONE][i] + (self.real[S][i] + self.real[SS][i] * s) * s - 1,
                              &left, &right):
                    break
            else:
                t = <int64_t>ceil(left)
                rise = by_lane[T] + by_lane[ST] * s + by_lane[TT] * t
                lane = remainder(by_lane[ONE] + (by_lane[S] + by_lane[SS] * s) * s + rise * t, lanes)
                rise = remainder(rise + by_lane[TT] * (t + 1), lanes)
                gain = by_entry[T] + by_entry[ST] * s + by_entry[TT] * t
                entry = by_entry[ONE] + (by_entry[S] + by_entry[SS] * s) * s + gain * t
                gain += by_entry[TT] * (t + 1)
                for t in range(t, <int64_t>floor(right) + 1):
                    points.places[count] = (lane - first) * length + (entry & (length - 1))
                    points.s[count], points.t[count] = s, t
                    count += <uint64_t>(lane - first) < kept  # with no branch to mispredict
                    if count == BUFFER:
                        self.flush(&table[0, 0], count, offsets, scalar)
                        count = 0
                    entry, gain = entry + gain, gain + 2 * by_entry[TT]
                    lane, rise = lane + rise, rise + bend
                    lane, rise = lane - lanes * (lane >= lanes), rise - lanes * (rise >= lanes)
        if count:
            self.flush(&table[0, 0], count, offsets, scalar)

    cdef void flush(self, double* table, Py_ssize_t count, const double[::1] offsets,
                    double scalar) noexcept nogil:
        """Add the weights of the points in the buffer to the table."""
        cdef Quadratic trace, norm
        cdef Py_ssize_t i
        self.points.count = count
        for i in range(count):
            self.points.weights[i] = scalar
        for i in range(self.exponents.shape[0]):
            trace.one = dot(&self.traces[i, 0], self.y, self.d, self.m)
            trace.t = dot(&self.traces[i, 0], &self.step, 1, self.m)
            trace.s = dot(&self.traces[i, 1], &self.step, 1, self.m)
            norm.one = self.norm(i, ONE) + offsets[i]
            norm.s, norm.t = self.norm(i, S), self.norm(i, T)
            norm.ss, norm.st, norm.tt = self.norm(i, SS), self.norm(i, ST), self.norm(i, TT)
            weigh(&self.points, trace, norm, self.exponents[i], self.m)
        scatter(table, &self.points, self.m)

    cdef inline double norm(self, Py_ssize_t place, int term) noexcept nogil:
        return dot(&self.norms[place, 0], self.exact[term], self.n, self.m)
