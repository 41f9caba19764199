"""
A point of projective space over a totally real field, from its approximations at all the places.

Integers q and p_i with p_i ≈ q x_i form a short vector of a lattice. How much shorter it is than
those of a random lattice tells how far to trust it. Nothing here is proved, so the callers use the
result only where a wrong one does no harm, or check it.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import lgamma, log, log2, pi
from typing import NamedTuple

from sage.libs.pari import pari

from ..analytic.digits import Estimate, exponent
from ..fields.field import Field
from ..linalg.integers import Gen

# The columns are the integers q, p_1, ..., p_k. The rows are q and the (p_i - q x_i)/error.
_LATTICE = """(B, x, errors, bits, scale) -> my(k = #x[1],
    W = vector(k, i, matdiagonal([2^-e[i] | e <- errors]) * B),
    V = vectorv(k, i, -matdiagonal([bitprecision(row[i], bits) | row <- x]) * W[i]));
    my(e); round(matconcat([B, 0; matconcat(V), matconcat(matdiagonal(W))]) * scale, &e)"""


class Guess(NamedTuple):
    """Some ``numbers``. Random ones would be fitted as well with a chance of 2^-``surprise``."""

    numbers: list[Gen]
    surprise: float


class Recogniser:
    """
    The elements of a ``field`` of small height, from estimates of at most about so many ``bits``.

    EXAMPLES::

        sage: from sage_hmf.analytic.digits import Estimate
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.periods.recognition import Recogniser
        sage: values = [[Estimate(pari(x), -26r)] for x in (0.27083674, 0.62390010)]
        sage: (number,), surprise = Recogniser(Field.of([-1, -1, 1]), 30r).guess(values)
        sage: number.lift(), surprise > 20
        (3/19*y + 7/19, True)
    """

    def __init__(self, field: Field, bits: int) -> None:
        self._field, self._bits = field, 2 * bits + 128
        self._basis, self._volume = field.places_matrix(self._bits), log2(int(field.nf.disc())) / 2

    def guess(self, values: Sequence[Sequence[Estimate]]) -> Guess:
        """Return the numbers that have a row of real ``values`` at each place."""
        n, size = self._field.degree, self._field.degree * (len(values[0]) + 1)
        errors = [[int(x.error) for x in row] for row in values]
        rows = [[x.value for x in row] for row in values]
        volume, scale = size / n * self._volume - sum(map(sum, errors)), 2**32
        lattice = pari(_LATTICE)(self._basis, rows, errors, self._bits, scale)
        vector = lattice.qflll()[0]
        q, *p = (self._field.element(pari(vector[i : i + n]).Col()) for i in range(0, size, n))
        if q == 0:
            return Guess([], 0)
        radius = float((lattice * vector / scale).norml2().log()) / log(4)
        ball = size * (radius + log2(pi) / 2) - lgamma(size / 2 + 1) / log(2)
        return Guess([x / q for x in p], volume - ball)


def quotient(x: Estimate, y: Estimate) -> Estimate:
    """Return an estimate of x/y, for a y that is known not to vanish."""
    value = x.value / y.value
    return Estimate(value, max(x.error, y.error + exponent(value)) - exponent(y.value) + 2)
