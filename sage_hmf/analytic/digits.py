"""
Numbers in which every digit is right, from approximations of rising precision.

Sage prints the real and the imaginary part each to the full precision. So each must be known to
that many bits, unless it is too small beside the other to change the number. Then it is 0.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from sage.libs.pari import pari

from ..linalg.integers import Gen

IMAGINARY = pari(-1).sqrt().round()
GUARD_BITS = 4  # beyond the precision, so that the last bit is mostly rounded the right way


def exponent(x: Gen) -> float:
    """Return an e with |x| < 2^e, which is at most 2 too large. For 0 it is minus infinity."""
    parts = [int(part.exponent()) + 1 for part in (pari(x).real(), pari(x).imag()) if part != 0]
    return max(parts) + len(parts) - 1 if parts else -inf


class Estimate(NamedTuple):
    """A complex ``value`` that is wrong by less than 2^``error``."""

    value: Gen
    error: float

    @property
    def may_vanish(self) -> bool:
        return exponent(self.value) <= self.error + GUARD_BITS + 3

    def _parts(self) -> list[Gen]:
        """Return the real and the imaginary part, with 0 for one that is lost in the error."""
        parts = pari(self.value).real(), pari(self.value).imag()
        return [pari(0) if Estimate(x, self.error).may_vanish else x for x in parts]

    def missing_bits(self, prec: int) -> float:
        """Return the bits by which the error must fall, or infinity if the value may be 0."""
        if self.error == -inf:
            return 0
        sizes = [exponent(x) for x in self._parts() if x != 0]
        return self.error + prec + GUARD_BITS + 1 - min(sizes, default=-inf)

    @property
    def rounded(self) -> Gen:
        real, imaginary = self._parts()
        return real + imaginary * IMAGINARY if imaginary != 0 else real


ZERO = Estimate(pari(0), -inf)


def settled(approximate: Callable[[int], list[Estimate]], prec: int, bits: int) -> list[Gen]:
    """
    Return some numbers to ``prec`` bits, from their estimates at a working precision.

    That starts at ``bits``, and rises until the errors are small enough. No precision shows a
    number to be 0, so the estimate of such a number must be exact.

    EXAMPLES::

        sage: from sage_hmf.analytic.digits import Estimate, settled
        sage: def cancelling(bits):
        ....:     return [Estimate(pari(2^-100).exp(precision=bits) - 1, 1 - bits)]
        sage: RR(settled(cancelling, 53r, 64r)[0] * 2^100)
        1.00000000000000
    """
    while True:
        estimates = approximate(bits)
        if (missing := max((x.missing_bits(prec) for x in estimates), default=0)) <= 0:
            return [x.rounded for x in estimates]
        bits += bits if missing == inf else int(missing) + 2
