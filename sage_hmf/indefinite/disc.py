"""
The action of an algebra on the unit disc, through its split real place.

A quaternion is the matrix [α, β; β̄, ᾱ] there. If its norm is positive it acts as a Möbius map. If
not, that map exchanges inside and outside, and followed by the inversion in the unit circle it is
an isometry that reverses orientation. Both are z ↦ (az* + b)/(b̄z* + ā) with z* either z or z̄.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import NamedTuple

import mpmath
import numpy as np
from sage.libs.pari import pari

from ..linalg.integers import Array, Gen, Y
from ..quaternions.order import MaximalOrder
from ..runtime import unique
from .norms import Elements

DOUBLE = 53

# The centre of the Dirichlet domains, seen from the fixed point of i. It must be generic.
CENTRE = 0.4137 + 0.2609j


class Imprecise(ArithmeticError):
    """The working precision cannot decide a question of geometry."""


class Motions(NamedTuple):
    """The isometries z ↦ (az* + b)/(b̄z* + ā), with (a, b) known up to a real factor."""

    a: Array
    b: Array
    reversing: Array

    def of_origin(self) -> Array:
        return np.asarray(self.b / np.conj(self.a))

    def act(self, z: Array) -> Array:
        """Return the image of each ``z[t]`` under the t-th motion."""
        z = np.where(self.reversing, np.conj(z), z)
        return np.asarray((self.a * z + self.b) / (np.conj(self.b) * z + np.conj(self.a)))

    def act_near_circles(self, which: Array, z: Array, radii: Array) -> Array:
        """Move each ``z[t]`` by ``which[t]``, near its isometric circle, without cancellation."""
        a, b, z = self.a[which], self.b[which], np.where(self.reversing[which], np.conj(z), z)
        return np.asarray((a - radii[which] ** 2 * b / (z + np.conj(a / b))) / np.conj(b))


class Disc:
    """
    The disc at a precision of ``bits``: NumPy's doubles, or else arrays of mpmath's numbers.

    Compute with the latter inside ``with disc.precision()``. In Sage 9.5 mpmath has one precision
    for the whole program, even in a context of one's own.

    EXAMPLES:

    An isometric circle is orthogonal to the unit circle::

        sage: from sage_hmf.indefinite.disc import DOUBLE, disc
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: centres, radii = disc(G.components.order, DOUBLE).isometric_circles(G.domain.sides)
        sage: all(abs(abs(c)^2 - r^2 - 1) < 1e-9 for c, r in zip(centres.tolist(), radii.tolist()))
        True
    """

    def __init__(self, order: MaximalOrder, bits: int) -> None:
        self.order, self.bits = order, bits
        (self.place,) = order.algebra.split_places
        self.angle = np.angle if bits == DOUBLE else np.frompyfunc(mpmath.arg, 1, 1)
        self.sqrt = np.sqrt if bits == DOUBLE else np.frompyfunc(mpmath.sqrt, 1, 1)
        self.imaginary = np.imag if bits == DOUBLE else np.frompyfunc(mpmath.im, 1, 1)
        with self.precision():
            self.tolerance = (0.5 if bits == DOUBLE else mpmath.mpf(0.5)) ** (bits * 5 // 9)
            self.turn = 2 * (np.pi if bits == DOUBLE else +mpmath.pi)
            self.entries = self._entries()

    def precision(self) -> AbstractContextManager[None]:
        return mpmath.workprec(self.bits)

    def _real(self, x: Gen) -> float | mpmath.mpf:
        if self.bits == DOUBLE:
            return float(x)
        mantissa = (x * pari(4) ** self.bits).truncate(estimate=True)[0]
        return mpmath.ldexp(int(mantissa), -2 * self.bits)

    def _entries(self) -> Array:
        """Return α and β for each element of the basis of the order."""
        order, columns = self.order, slice(4 * self.place, 4 * self.place + 4)
        rows = order.precise_embedding(2 * self.bits + 64)
        one, i, j, k = np.array([[self._real(x) for x in row[columns]] for row in rows]).T
        a, b = (order.field.signs(x)[self.place] for x in (order.algebra.a, order.algebra.b))
        if a < 0:
            alpha, beta = one + 1j * i, j + 1j * k
        elif b < 0:
            alpha, beta = one + 1j * j, i - 1j * k
        else:
            alpha, beta = one + 1j * k, j + 1j * i
        # Conjugate by the translation [1, c; c̄, 1], which takes 0 to the centre c.
        c = CENTRE if self.bits == DOUBLE else mpmath.mpc(CENTRE)
        alpha, beta = alpha + beta * c.conjugate(), beta + alpha * c
        pair = alpha - np.conj(beta) * c, beta - np.conj(alpha) * c
        return np.stack(pair, axis=1) / (1 - abs(c) ** 2)

    def motions(self, elements: Elements) -> Motions:
        x = elements.coordinates
        if self.bits != DOUBLE:
            x = x.astype(object)
        elif x.dtype == object:  # which may be beyond the range of a double
            x = (x / abs(x).max(axis=1, keepdims=True)).astype(float)
        alpha, beta = (x @ self.entries).T
        reversing = elements.norms.reversing[elements.kinds]
        a, b = np.where(reversing, [beta, alpha], [alpha, beta])
        return Motions(a, b, reversing)

    def isometric_circles(self, elements: Elements) -> tuple[Array, Array]:
        """Return the centres and radii of the bisectors between 0 and its preimages."""
        a, b, reversing = self.motions(elements)
        if elements.coordinates.dtype == object and self.bits == DOUBLE:
            raise Imprecise
        root = self.order.field.polynomial.polrootsreal(precision=4 * self.bits + 64)[self.place]
        norms = np.array([self._real(abs(n.lift().subst(Y, root))) for n in elements.norms.values])
        centres = np.where(reversing, -a / b, -np.conj(a / b))
        return centres, self.sqrt(norms[elements.kinds]) / abs(b)


disc = unique(Disc)
