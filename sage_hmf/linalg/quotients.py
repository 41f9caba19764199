"""
Division in a number field of high degree, by Newton's iteration modulo powers of a prime.

The quotients here are integers of the field. Their denominators have half the digits of that of the
inverse, which PARI would find first, and from thousands of primes.
"""

from __future__ import annotations

from sage.libs.pari import pari
from sage.rings.integer import Integer
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_element import Polynomial

from ..runtime import Progress, require
from .integers import Gen
from .modular import primes_below

MARGIN = 64  # bits by which a residue must be below the modulus, to be taken for an integer


class Divisor:
    """
    Division by an integer ``polynomial``, which is not zero modulo a monic irreducible one.

    EXAMPLES::

        sage: from sage_hmf.linalg.quotients import Divisor
        sage: Divisor(pari('2*x'), pari('x^2 - 5')).divide(pari('x + 5'))
        1/2*x + 1/2
    """

    def __init__(self, polynomial: Gen, modulus: Gen) -> None:
        self._ring, self._denominator = ZZ["x"], ZZ(1)
        self._divisor, self._modulus = map(self._ring, (polynomial, modulus))
        for prime in primes_below(2**62):
            one = pari.Mod(1, prime)
            inverse, _, unit = pari.gcdext(polynomial * one, modulus * one)
            if unit.poldegree() == 0:
                break
        self._inverse, self._power = self._ring(pari.Pol(inverse / unit).lift()), ZZ(prime)

    def _reduced(self, f: Polynomial, power: Integer) -> Polynomial:
        half = power // 2
        return self._ring([(c + half) % power - half for c in f % self._modulus])

    def _double(self) -> None:
        power, inverse = self._power, self._inverse
        require(20 * self._modulus.degree() * power.nbits(), "an eigenvalue in this Hecke field")
        error = self._reduced((self._divisor * inverse % self._modulus - 1) // power, power)
        inverse -= power * self._reduced(error * inverse, power)
        self._inverse, self._power = inverse, power**2  # at once, in case of an interrupt

    def _guess(self, numerator: Polynomial) -> Polynomial | None:
        """Return the quotient times the denominator, which grows as it must."""
        power, denominator = self._power, self._denominator
        result = self._reduced(numerator * self._inverse * denominator, power)
        while large := next((c for c in result if c.nbits() + MARGIN > power.nbits()), 0):
            fraction = pari.Mod(large, power).bestappr()
            factor = ZZ(fraction.denominator()) if fraction.type() == "t_FRAC" else power
            denominator *= factor
            if 2 * denominator.nbits() + MARGIN > power.nbits():
                return None
            result = self._reduced(result * factor, power)
        if (result * self._divisor - numerator * denominator) % self._modulus:
            return None
        self._denominator = denominator
        return result

    def divide(self, numerator: Gen) -> Gen:
        """Return the quotient of an integer polynomial, which is checked exactly."""
        with Progress("Hecke field") as progress:
            while (result := self._guess(self._ring(numerator))) is None:
                self._double()
                progress.advance()
        return pari.Polrev(result.list()) / self._denominator
