"""
The L-function of a newform: PARI's values with their measured errors, and far right its own sum.

PARI's estimate of its error is too hopeful, often by 10 bits, and by all of 30 in weight (2, 16).
So each value is computed at two precisions. The finer counts once they agree to the bits asked for.
The terms grow as a power of the precision, which therefore rises only by the bits that are missing.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from math import factorial, inf, log, log2
from typing import Any

from cypari2.handle_error import PariError
from sage.libs.pari import pari

from ..fields.field import Ideal, Prime
from ..fields.weights import Weight
from ..linalg.integers import Gen
from ..runtime import limits
from ..runtime.memory import require
from ..runtime.progress import counted
from .digits import GUARD_BITS, Estimate, exponent

LOST_BITS = 12  # by PARI at most, in the cases of parallel weight that were measured
LEAST_BITS, LEAST_STEP = 20, 8  # of the first precision, and between the two
SHORT_SUM = 256  # terms, which are added up without the functional equation

# Python cannot safely run inside PARI. So a request for too much ends PARI's work with an error
# that holds the request, and the work starts again.
_SUPPLY = """(v, bits) -> n ->
    if(n > #v || getlocalbitprec() > bits, error([n, getlocalbitprec()]), v[1..n])"""

#: Some numbers, as a function of PARI's data and of a precision in bits.
Approximations = Callable[[Gen, int], list[Gen]]


class DirichletSeries:
    """
    The product of the 1/(1 - a N𝔭^-s + d N𝔭^-2s), for a and d that ``factor`` gives to some bits.

    It has the functional equation of a newform of this level and weight. The primes that are needed
    go to ``prepare`` first. The root number is exp(2πi ``turn``), and without a turn it is found
    from the functional equation.

    PARI gets the function at s + ``shift``, whose Γ-factors have no negative shifts. With those it
    loses two fifths of any precision.
    """

    def __init__(
        self,
        level: Ideal,
        weight: Weight,
        prepare: Callable[[list[Prime]], None],
        factor: Callable[[Prime, int], tuple[Gen, Gen]],
        turn: Any,
        is_self_dual: bool,
    ) -> None:
        self._field, self._weight, self.is_self_dual = level.field, weight, is_self_dual
        self._prepare, self._factor, self._turn = prepare, factor, turn
        least = min(weight.entries)
        self.shift, self.centre = (weight.top - least) // 2, pari(weight.top) / 2
        self.conductor = level.norm * self._field.nf.disc() ** 2
        shifts = sorted((k - least) // 2 + j for k in weight.entries for j in (0, 1))
        self._invariants: list[Any] = [int(not is_self_dual), shifts, least, self.conductor]
        self._terms: list[Gen] = []  # the a_m / m^shift
        self._bits = 0  # of the terms
        self._signs: dict[int, Gen] = {}  # by the precision at which they were found

    @property
    def without_sign(self) -> Gen:
        """PARI's data for the function itself, with no coefficients and no root number."""
        dual, shifts, _, conductor = self._invariants
        shifts = [x - self.shift for x in shifts]
        return pari.lfuncreate([pari(_SUPPLY)([], 0), dual, shifts, self._weight.top, conductor, 0])

    def _data(self, sign: Gen) -> Gen:
        return pari.lfuncreate([pari(_SUPPLY)(self._terms, self._bits), *self._invariants, sign])

    def _extend(self, length: int, bits: int) -> None:
        if length <= len(self._terms) and bits <= self._bits:
            return
        length, bits = max(length, len(self._terms)), max(2 * bits, self._bits)
        primes = self._field.primes_up_to(length)
        require((1000 + bits) * length, f"the L-series, with {length} terms,")
        a: list[Any] = [0, 1] + [0] * (length - 1)
        self._prepare(primes)
        for prime in counted(primes, "Euler factors"):
            q, (trace, determinant) = prime.norm, self._factor(prime, bits)
            trace, determinant = trace / q**self.shift, determinant / q ** (2 * self.shift)
            for n in range(1, length // q + 1):
                a[n * q] += trace * a[n] - (0 if n % q else determinant * a[n // q])
        self._terms, self._bits = a[1:], bits

    def _supplied(self, function: Callable[[Gen], Any], sign: Gen) -> Any:
        """Return a function of PARI's data, which get more terms as often as PARI asks."""
        while True:
            try:
                return function(self._data(sign))
            except PariError as error:
                if str(pari.errname(error.errdata())) != "e_USER":
                    raise
                request = pari.component(error.errdata(), 1)[0]
            self._extend(*map(int, request))

    def root_number(self, bits: int) -> Gen:
        """Return the root number as PARI finds it at this precision, unless it is known."""
        if self._turn is not None:
            roots = pari.rootsof1(self._turn.denominator(), precision=4 * bits + 256)
            return roots[int(self._turn.numerator())]
        if bits not in self._signs:
            self._signs[bits] = self._supplied(lambda L: pari.lfunrootres(L, precision=bits), 0)[2]
        return self._signs[bits]

    def at_precision(self, function: Approximations, bits: int) -> list[Gen]:
        """Return some numbers as PARI gives them."""
        limits.check("precision", bits // 2, "the precision in bits that this value needs")
        return self._supplied(lambda L: function(L, bits), self.root_number(bits))

    def cost(self, domain: list[Any], bits: int) -> int:
        """Return the number of terms for a domain of PARI, whose first entry is a real part."""
        shifted = [domain[0] - self.shift, *domain[1:]] if len(domain) == 3 else domain
        return int(pari.lfuncost(self._data(pari(1)), shifted, precision=bits)[0])

    def first_bits(self, prec: int) -> int:
        """Return the working precision to try first. In weight (2, 16) PARI loses 40 bits."""
        spread = sum(self._weight.entries) - self._field.degree * min(self._weight.entries)
        return max(prec + 2, LEAST_BITS) + 2 * spread

    def finer_bits(self, bits: int) -> int:
        """Return the second precision. With no more terms it could repeat the first error."""
        domain = [self.centre, 0, 0]
        terms = self.cost(domain, bits)
        choices = count(bits + max(LEAST_STEP, bits // 16), LEAST_STEP)
        return next(finer for finer in choices if self.cost(domain, finer) > terms + 1)

    def measured(self, function: Approximations, bits: int) -> list[Estimate]:
        """
        Return some numbers at a second precision, with errors from their distances to the first.

        The bits that the second has more stand for the guard bits.
        """
        finer = self.finer_bits(bits)
        fine, rough = (self.at_precision(function, own) for own in (finer, bits))
        if len(fine) != len(rough):
            return [Estimate(pari(0), inf)]
        errors = (max(exponent(x - y), exponent(x) - bits - 2) for x, y in zip(fine, rough))
        return [Estimate(x, e - GUARD_BITS if e > -inf else -bits) for x, e in zip(fine, errors)]

    def forced_zeros(self, s: Gen, is_completed: bool = False) -> int:
        """Return the order of vanishing that the poles of the Γ-factors or the sign force at s."""
        if s == self.centre:
            return int(self.is_self_dual and self._turn != 0)
        if is_completed or s.type() != "t_INT":
            return 0
        return sum(int(s) <= (self._weight.top - k) // 2 for k in self._weight.entries)

    def short_sum(self, s: Gen, order: int, bits: int) -> Estimate | None:
        """
        Return the Taylor coefficient of this order, if the first terms give it to so many bits.

        In degree n the coefficient at m is a sum of (2n)^Ω(m) terms or fewer, each within Deligne's
        bound. Above M, (log m)^order grows no faster than m^(order/log M). So the rest is below an
        integral.
        """
        weight, n = self._weight, self._field.degree
        growth = (weight.top - 1) / 2 + weight.slack + log2(2 * n)
        real = float(min(s.real(), pari(2**40)))

        def rest(last: int) -> float:
            """Return the binary logarithm of a bound on the terms after the last."""
            excess = real - growth - order / log(last) - 1
            size = order * log2(log(last)) - log2(factorial(order))
            return size - (real - growth - 1) * log2(last) if excess >= 1 else inf

        if rest(SHORT_SUM) > -bits:
            return None
        if not order and rest(2) < -bits and real > growth + bits:
            return Estimate(pari(1), -bits)
        if real >= 2**40:
            raise OverflowError("this derivative is too small for a floating-point number")
        working = bits + 64 + max(0, int(exponent(s))) + order.bit_length()
        for last in (2**k for k in range(2, SHORT_SUM.bit_length())):
            self._extend(last, working)
            logarithms = (pari(m).log(precision=working) for m in range(2, last + 1))
            terms = [
                a * (-x) ** order * ((self.shift - s) * x).exp(precision=working)
                for a, x in zip(self._terms[1:], logarithms)
            ]
            total = sum(terms, pari(int(not order))) / factorial(order)
            rounding = max(map(exponent, terms)) - log2(factorial(order)) - bits - 32
            error = max(rest(last), rounding, exponent(total) - bits - 32) + 2
            if error < exponent(total) - bits:
                return Estimate(total, error)
        return None
