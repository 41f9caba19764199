"""
The values of an L-function: PARI's, with their measured errors, and far right its own sum.

PARI's estimate of its error is too hopeful, often by 10 bits, and by all of 30 in weight (2, 16).
So each value is computed at two precisions. The finer counts once they agree to the bits asked for.
The terms grow as a power of the precision, which therefore rises only by the bits that are missing.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from itertools import count
from math import ceil, factorial, inf, isqrt, log, log2
from typing import Any, cast

from cypari2.handle_error import PariError
from sage.libs.pari import pari

from ..linalg.integers import Gen, X
from ..runtime import limits, phase
from .digits import GUARD_BITS, Estimate, exponent, settled
from .euler import EulerProduct, FunctionalEquation

LOST_BITS = 12  # by PARI at most, in the cases of parallel weight that were measured
FIRST_BITS, LEAST_STEP = 20, 8  # the least first precision, and the least step to the second
ZERO_BITS, NONZERO_BITS = 32, 10  # to which a central value must vanish, or be known, to count so
SHORT_SUM = 256  # terms, which are added up without the functional equation

# Python cannot safely run inside PARI. So a request for too much ends PARI's work with an error
# that holds the request, and the work starts again.
_SUPPLY = """(v, bits) -> n ->
    if(n > #v || getlocalbitprec() > bits, error([n, getlocalbitprec()]), v[1..n])"""

#: Some numbers, as a function of PARI's data and of a precision in bits.
Approximations = Callable[[Gen, int], list[Gen]]
#: An exact complex number, as a function of the working precision for which it may be rounded.
Point = Callable[[int], Gen]


class DirichletSeries:
    """
    An Euler ``product`` with its functional ``equation``.

    PARI gets the function at s + ``shift``, whose Γ-factors have no negative shifts. With those it
    loses two fifths of any precision.

    EXAMPLES:

    The curve of conductor 37 has the sign -1, which forces a zero at the centre::

        sage: series = HilbertNewforms(QQ, 37)[0].lseries()._values.series
        sage: series.equation.conductor, series.equation.turn, series.forced_zeros(series.centre)
        (37, 1/2, 1)
    """

    def __init__(self, product: EulerProduct, equation: FunctionalEquation) -> None:
        self.product, self.equation = product, equation
        self.shift, self.centre = ceil(-min(equation.shifts)), pari(equation.weight) / 2
        self._terms: Gen = pari([])  # the a_m / m^shift
        self._bits = 0  # of the terms
        self._signs: dict[int, Gen] = {}  # by the precision at which they were found

    @property
    def without_sign(self) -> Gen:
        """PARI's data for the function itself, with no coefficients and no root number."""
        return pari.lfuncreate([pari(_SUPPLY)([], 0), *self._invariants(0), 0])

    def _invariants(self, shift: int) -> list[Any]:
        """Return what PARI must know of the function at s + ``shift``, besides terms and sign."""
        equation = self.equation
        shifts, weight = sorted(x + shift for x in equation.shifts), equation.weight - 2 * shift
        return [int(not equation.is_self_dual), shifts, weight, equation.conductor]

    def _data(self, sign: Gen) -> Gen:
        """Return PARI's data. It finds a residue at 1, where the shift must put any pole."""
        supply, residue = pari(_SUPPLY)(self._terms, self._bits), [0] * self.equation.has_pole
        return pari.lfuncreate([supply, *self._invariants(self.shift), sign, *residue])

    def _extend(self, length: int, bits: int) -> None:
        if length <= len(self._terms) and bits <= self._bits:
            return
        length, bits = max(length, len(self._terms)), max(2 * bits, self._bits)
        self._terms, self._bits = self.product.terms(length, bits, self.shift), bits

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
        if (turn := self.equation.turn) is not None:
            roots = pari.rootsof1(turn.denominator(), precision=4 * bits + 256)
            return roots[int(turn.numerator())]
        if bits not in self._signs:
            self._signs[bits] = self._supplied(lambda L: pari.lfunrootres(L, precision=bits), 0)[2]
        return self._signs[bits]

    def at_precision(self, function: Approximations, bits: int) -> list[Gen]:
        """Return the numbers of a ``function`` as PARI gives them, with unknown errors."""
        limits.check("precision", bits // 2, "the precision in bits that this value needs")
        self.product.check(self.cost([self.centre, 0, 0], bits))
        return self._supplied(lambda L: function(L, bits), self.root_number(bits))

    def cost(self, domain: list[Any], bits: int) -> int:
        """Return the number of terms for a domain of PARI, whose first entry is a real part."""
        shifted = [domain[0] - self.shift, *domain[1:]] if len(domain) == 3 else domain
        data, scale = self._data(pari(1)), max(1, isqrt(self.equation.conductor >> 60))
        data[4] = self.equation.conductor // scale**2  # since PARI counts in one word
        return scale * int(pari.lfuncost(data, shifted, precision=bits)[0])

    def first_bits(self, prec: int) -> int:
        """Return the working precision to try first. In weight (2, 16) PARI loses 40 bits."""
        shifts = self.equation.shifts
        spread = sum(shifts) + len(shifts) * self.shift - len(shifts) // 2
        return max(prec + 2, FIRST_BITS) + int(2 * max(spread, 0))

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
        fine, rough = self.at_precision(function, finer), self.at_precision(function, bits)
        if len(fine) != len(rough):
            return [Estimate(pari(0), inf)]
        errors = (max(exponent(x - y), exponent(x) - bits - 2) for x, y in zip(fine, rough))
        return [Estimate(x, e - GUARD_BITS if e > -inf else -bits) for x, e in zip(fine, errors)]

    def forced_zeros(self, s: Gen, is_completed: bool = False) -> int:
        """Return the order of vanishing that the Γ-factors or the sign force. Refuse a pole."""
        if s == self.centre:
            return int(self.equation.is_self_dual and self.equation.turn not in (0, None))
        is_polar = self.equation.has_pole and abs(2 * (s - self.centre)) == 1 and s.imag() == 0
        if is_polar and (is_completed or s > self.centre):
            raise ValueError(f"the {'completed ' * is_completed}L-function has a pole at {s}")
        if is_completed or s.type() not in ("t_INT", "t_FRAC"):
            return 0
        halves = ((s + x) / 2 for x in self.equation.shifts)
        return sum(z.type() == "t_INT" and z <= 0 for z in halves) - is_polar

    def short_sum(self, s: Gen, order: int, bits: int) -> Estimate | None:
        """
        Return the Taylor coefficient of this order, if the first terms give it to so many bits.

        In degree d the coefficient at m is a sum of d^Ω(m) terms or fewer, each within Deligne's
        bound. Above M, (log m)^order grows no faster than m^(order/log M). So the rest is below an
        integral.
        """
        equation = self.equation
        growth = (equation.weight - 1) / 2 + self.product.slack + log2(len(equation.shifts))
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
                for a, x in zip(self._terms[1:last], logarithms)
            ]
            total = sum(terms, pari(int(not order))) / factorial(order)
            rounding = max(map(exponent, terms)) - log2(factorial(order)) - bits - 32
            error = max(rest(last), rounding, exponent(total) - bits - 32) + 2
            if error < exponent(total) - bits:
                return Estimate(total, error)
        return None


class LValues:
    """
    The values of a Dirichlet ``series`` and of its derivatives, each with ``prec`` right bits.

    EXAMPLES:

    By Cremona's tables, the curve of conductor 37 has rank 1 and L′(1) = 0.3059997738::

        sage: L = HilbertNewforms(QQ, 37)[0].lseries()._values
        sage: L.rank, [RealField(30)(c) for c in L.taylor(lambda bits: pari(1), range(2))]
        (1, [0.00000000, 0.30599977])
    """

    def __init__(self, series: DirichletSeries, prec: int) -> None:
        self.series, self._prec, self._first_bits = series, prec, series.first_bits(prec)

    def _centre(self, bits: int) -> Gen:
        return self.series.centre

    def _settled(self, approximate: Callable[[int], list[Estimate]]) -> list[Gen]:
        with phase("L-function, to %s bits", self._prec):
            return settled(approximate, self._prec, self._first_bits)

    def _measured(self, function: Approximations) -> list[Gen]:
        return self._settled(partial(self.series.measured, function))

    def _shifted(self, s: Gen) -> Gen:
        """Return the point at which PARI's function has the value that ours has at s."""
        distance = int(abs(s - self.series.centre))
        limits.check("argument", distance, "the distance of the argument from the centre")
        return s - self.series.shift

    def _estimates(self, s: Point, orders: range, bits: int) -> list[Estimate]:
        """Return estimates of the Taylor coefficients of these orders at a point."""
        sums = [self.series.short_sum(s(bits), k, bits) for k in orders]
        if None not in sums:
            return cast(list[Estimate], sums)
        z = self._shifted(point := s(bits))
        is_trivial_zero = point != self.series.centre and self.series.forced_zeros(point)

        def coefficients(L: Gen, bits: int) -> list[Gen]:
            if len(orders) == 1 and not is_trivial_zero:  # where PARI's derivative can crash
                return [pari.lfun(L, z, orders[0], precision=bits) / factorial(orders[0])]
            expansion = pari.lfun(L, pari.Ser([z, 1], X, orders.stop + 1), precision=bits)
            return [expansion.polcoef(k) for k in orders]

        return self.series.measured(coefficients, bits)

    @cached_property
    def rank(self) -> int:
        """The order of the first derivative at the centre that is seen not to be 0."""
        order, bits = self.series.forced_zeros(self.series.centre), self._first_bits
        with phase("Analytic rank"):
            while True:
                (found,) = self._estimates(self._centre, range(order, order + 1), bits)
                if Estimate(abs(found.value), found.error).missing_bits(NONZERO_BITS) <= 0:
                    return order  # since noise does not agree to so many bits
                size = max(exponent(found.value), found.error + GUARD_BITS)
                if size < -max(self._prec, ZERO_BITS):
                    order += 2 if self.series.equation.is_self_dual else 1
                else:
                    bits += LEAST_STEP

    def _zeros_among(self, s: Gen, orders: range, is_completed: bool = False) -> int:
        """Return how many of the first Taylor coefficients of these orders are 0 at a point."""
        order = forced = self.series.forced_zeros(s, is_completed)
        if s == self.series.centre and orders.stop > forced:
            order = self.rank
            if order > max(forced, orders.start):
                warnings.warn(
                    f"the L-function vanishes to the order {order} at the centre as far as"
                    f" {max(self._prec, ZERO_BITS)} bits show; that is not proved",
                    stacklevel=5,  # past a method here, one of the user's object, and its guard
                )
        return len(range(orders.start, min(order, orders.stop)))

    def taylor(self, s: Point, orders: range) -> list[Gen]:
        """Return the Taylor coefficients of these orders at a point."""
        zeros = self._zeros_among(s(self._prec), orders)
        return [pari(0)] * zeros + self._settled(partial(self._estimates, s, orders[zeros:]))

    def completed(self, s: Point) -> Gen:
        """Return Λ(s), with the conductor to the power s/2 and the Γ-factors."""
        if self._zeros_among(s(self._prec), range(1), is_completed=True):
            return pari(0)

        def estimates(bits: int) -> list[Estimate]:
            return self.series.measured(partial(value, self._shifted(s(bits))), bits)

        def value(z: Gen, L: Gen, bits: int) -> list[Gen]:
            scale = (
                pari(self.series.equation.conductor).sqrt(precision=2 * bits) ** self.series.shift
            )
            return [pari.lfunlambda(L, z, precision=bits) * scale]

        return self._settled(estimates)[0]

    def hardy(self, t: Point) -> Gen:
        """Return Hardy's function at a real height above the centre."""
        if t(self._prec) == 0 and self._zeros_among(self.series.centre, range(1)):
            return pari(0)
        return self._measured(lambda L, bits: [pari.lfunhardy(L, t(bits), precision=bits)])[0]

    def zeros(self, height: Gen) -> list[Gen]:
        """Return the heights of the zeros that PARI finds, after the centre ``rank`` times."""
        others = self._measured(
            lambda L, bits: [t for t in pari.lfunzeros(L, height, precision=bits) if t != 0]
        )
        return [pari(0)] * self.rank + others

    def root_number(self) -> Gen:
        """Return the root number, as the functional equation gives it."""
        (sign,) = self._measured(lambda L, bits: [self.series.root_number(bits)])
        if exponent(abs(sign) - 1) > 1 - self._prec:
            raise ArithmeticError("the root number does not have the absolute value 1")
        return sign

    def defect(self) -> int:
        """Return the binary logarithm of the relative error in the functional equation."""
        bits = self._first_bits + LOST_BITS
        (error,) = self.series.at_precision(lambda L, b: [pari.lfuncheckfeq(L, precision=b)], bits)
        return int(error)

    def cost(self, domain: list[Any] | None) -> int:
        """Return the number of terms for the values in a domain of PARI, or else at the centre."""
        bits = self.series.finer_bits(self._first_bits + LOST_BITS)
        return self.series.cost([self.series.centre, 0, 0] if domain is None else domain, bits)
