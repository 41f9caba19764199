"""The L-function of a newform, as one of Sage's L-functions from PARI."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from math import factorial
from operator import add, floordiv, mod, mul, sub, truediv
from typing import Any

from sage.lfunctions.pari import LFunction
from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.rings.complex_mpfr import ComplexField
from sage.rings.integer import Integer, IntegerWrapper
from sage.rings.power_series_ring import PowerSeriesRing
from sage.rings.real_mpfr import RealField

from ...analytic.digits import GUARD_BITS, Estimate, exponent, settled
from ...analytic.dirichlet import LEAST_STEP, LOST_BITS, DirichletSeries
from ...linalg.integers import Gen
from ...runtime import limits
from ...runtime.calls import public
from ..arguments import checked_complex, checked_index
from ..storage import saved

LARGEST_ORDER = 1000  # of a derivative
LEAST_BITS = 10  # of a value
ZERO_BITS = 32  # to which a central value must vanish at least, to be taken for 0


def _on_integer(operation: Callable[..., Any]) -> tuple[Any, Any]:
    """Return the methods for an operation with a plain integer on the left, and on the right."""
    return lambda n, *x: operation(Integer(n), *x), lambda n, x: operation(x, Integer(n))


class _Conductor(IntegerWrapper):
    """
    It is an attribute in Sage's L-functions from PARI, and a method in its others.

    Sage's arithmetic on a subclass of its integers recurses without end, so it is given here.
    """

    def __call__(self) -> Any:
        return Integer(self)

    __add__, __radd__ = _on_integer(add)
    __sub__, __rsub__ = _on_integer(sub)
    __mul__, __rmul__ = _on_integer(mul)
    __truediv__, __rtruediv__ = _on_integer(truediv)
    __floordiv__, __rfloordiv__ = _on_integer(floordiv)
    __mod__, __rmod__ = _on_integer(mod)
    __divmod__, __rdivmod__ = _on_integer(divmod)
    __pow__, __rpow__ = _on_integer(pow)


@public
class LSeries(LFunction):
    """
    L(f, s) = Σ a_n N(n)^-s for one embedding, with the centre at k₀/2. Call it for a value.

    The real and the imaginary part of a value each have ``prec`` right bits, and a part is 0 if it
    is below 2^-prec of the other. That is not proved, but measured at two working precisions. A
    value at the centre that no precision tells from 0 is returned as 0 with a warning, unless the
    sign of the functional equation proves it.

    Each method computes only the eigenvalues that it needs. Their number grows as the square root
    of N(level)·disc(F)², and as the precision to the power [F : Q].

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: L = HilbertNewforms(F, 2*w + 5)[0].lseries()
        sage: L(1).real(), L.conductor()
        (0.35992895949803..., 775)
    """

    def __init__(self, form: Any, embedding: int, prec: int, series: DirichletSeries) -> None:
        super().__init__(series.without_sign, prec)  # Sage 10.9 takes that for an integer
        self._form, self._embedding, self._series = form, embedding, series

    @property
    def conductor(self) -> Any:
        return _Conductor(None, super().conductor)

    def _repr_(self) -> str:
        embedding = f", at the embedding {self._embedding}" * (self._form.dimension() > 1)
        return f"L-series of {self._form}{embedding}"

    def _latex_(self) -> str:
        return rf"L\left({latex(self._form)}, s\right)"

    def _key(self) -> tuple[Any, ...]:
        return self._form, self._embedding, self.prec

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LSeries) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._embedding, self.prec
        return saved("derived", source=self._form, method="lseries", arguments=arguments)

    def _argument(self, s: Any, bits: int = 0) -> Gen:
        return checked_complex(s, 2 * (bits or self.prec) + 64, "the argument")

    def _by_pari(self, s: Any, function: Callable[[Gen, Gen, int], list[Gen]], bits: int) -> Any:
        """Return the estimates of a function of PARI's data, its own argument and the precision."""
        point = self._argument(s, bits)
        distance = int(abs(point - self._series.centre))
        limits.check("argument", distance, "the distance of the argument from the centre")
        return self._series.measured(lambda L, b: function(L, point - self._series.shift, b), bits)

    def _settled(self, approximate: Callable[[int], list[Estimate]]) -> list[Gen]:
        return settled(approximate, self.prec, self._series.first_bits(self.prec))

    def _estimates(self, s: Any, orders: range, bits: int) -> list[Estimate]:
        """Return estimates of the Taylor coefficients of these orders at a point."""

        def by_pari(L: Gen, z: Gen, bits: int) -> list[Gen]:
            if len(orders) == 1:
                return [pari.lfun(L, z, orders[0], precision=bits) / factorial(orders[0])]
            expansion = pari.lfun(L, pari.Ser([z, 1], "x", orders.stop + 1), precision=bits)
            return [expansion.polcoef(k) for k in orders]

        sums: list[Any] = [self._series.short_sum(self._argument(s, bits), k, bits) for k in orders]
        return sums if None not in sums else self._by_pari(s, by_pari, bits)

    @cached_property
    def _rank(self) -> int:
        series = self._series
        order, bits = series.forced_zeros(series.centre), series.first_bits(self.prec)
        while True:
            (found,) = self._estimates(series.centre, range(order, order + 1), bits)
            if Estimate(abs(found.value), found.error).missing_bits(LEAST_BITS) <= 0:
                return order  # since noise does not agree to so many bits
            size = max(exponent(found.value), found.error + GUARD_BITS)
            if size < -max(self.prec, ZERO_BITS):
                order += 2 if series.is_self_dual else 1
            else:
                bits += LEAST_STEP

    def _zeros_among(self, s: Any, orders: range, is_completed: bool = False) -> int:
        """Return how many of the first Taylor coefficients of these orders are 0 at a point."""
        order = forced = self._series.forced_zeros(point := self._argument(s), is_completed)
        if point == self._series.centre and orders.stop > forced:
            order = self._rank
            if order > max(forced, orders.start):
                warnings.warn(
                    f"the L-function vanishes to the order {order} at the centre as far as"
                    f" {max(self.prec, ZERO_BITS)} bits show; that is not proved",
                    stacklevel=5,
                )
        return len(range(orders.start, min(order, orders.stop)))

    def _coefficients(self, s: Any, orders: range) -> list[Gen]:
        """Return the Taylor coefficients of these orders at a point."""
        zeros = self._zeros_among(s, orders)
        return [pari(0)] * zeros + self._settled(partial(self._estimates, s, orders[zeros:]))

    def sign(self) -> Any:
        """
        Return the root number, which need not be real.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 37)[0].lseries().sign()
            -1
        """
        if not self._form._eigenform.character.is_ramified:
            return self._form.root_number(self._embedding)
        series = self._series
        (sign,) = self._settled(partial(series.measured, lambda L, b: [series.root_number(b)]))
        if exponent(abs(sign) - 1) > 1 - self.prec:
            raise ArithmeticError("the root number does not have the absolute value 1")
        return ComplexField(self.prec)(sign)

    def __call__(self, s: Any) -> Any:
        return ComplexField(self.prec)(*self._coefficients(s, range(1)))

    def derivative(self, s: Any, D: Any = 1) -> Any:
        """
        Return the derivative of order ``D`` at ``s``.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 37)[0].lseries().derivative(1).real()
            0.30599977383405...
        """
        order = checked_index(D, LARGEST_ORDER, "the order")
        (coefficient,) = self._coefficients(s, range(order, order + 1))
        return ComplexField(self.prec)(coefficient * factorial(order))

    def taylor_series(self, s: Any, k: Any = 6, var: str = "z") -> Any:
        """
        Return the first ``k`` terms of the Taylor series at ``s``.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries(prec=20).taylor_series(1, 2)
            0.25384 + 0.30871*z + O(z^2)
        """
        k, ring = checked_index(k, LARGEST_ORDER, "k"), ComplexField(self.prec)
        return PowerSeriesRing(ring, var)(list(map(ring, self._coefficients(s, range(k)))), k)

    def Lambda(self, s: Any) -> Any:
        """
        Return the completed L-function, with the conductor to the power s/2 and the Γ-factors.

        EXAMPLES::

            sage: L = HilbertNewforms(QQ, 11)[0].lseries()
            sage: abs(L.Lambda(1/2) - L.Lambda(3/2)) < 1e-14
            True
        """
        series, ring = self._series, ComplexField(self.prec)
        if self._zeros_among(s, range(1), is_completed=True):
            return ring(0)

        def value(L: Gen, z: Gen, bits: int) -> list[Gen]:
            scale = series.conductor.sqrt(precision=2 * bits) ** series.shift
            return [pari.lfunlambda(L, z, precision=bits) * scale]

        return ring(*self._settled(partial(self._by_pari, s, value)))

    def hardy(self, t: Any) -> Any:
        """
        Return Hardy's function, which is real and vanishes where L(k₀/2 + it) does.

        EXAMPLES::

            sage: L = HilbertNewforms(QQ, 11)[0].lseries()
            sage: L.hardy(6) * L.hardy(7) < 0
            True
        """
        series, ring = self._series, RealField(self.prec)
        if self._height(t) == 0 and self._zeros_among(series.centre, range(1)):
            return ring(0)

        def value(L: Gen, bits: int) -> list[Gen]:
            return [pari.lfunhardy(L, self._height(t, bits), precision=bits)]

        return ring(*self._settled(partial(series.measured, value)))

    def _height(self, t: Any, bits: int = 0) -> Gen:
        if (height := self._argument(t, bits)).imag() != 0:
            raise TypeError(f"the height must be a real number, not {t}")
        limits.check("argument", int(abs(height)), "the height")
        return height

    def zeros(self, maxi: Any) -> list[Any]:
        """
        Return the heights from 0 to ``maxi`` of the zeros that a search on the critical line finds.

        The search looks for changes of sign, so it can miss two zeros that lie very close. The
        centre counts as often as :meth:`analytic_rank` says.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries(prec=30).zeros(9)
            [6.3626139, 8.6035396]
        """
        if not (height := self._height(maxi)) > 0:
            raise ValueError(f"the height must be positive, not {maxi}")

        def heights(L: Gen, bits: int) -> list[Gen]:
            return [t for t in pari.lfunzeros(L, height, precision=bits) if t != 0]

        others = self._settled(partial(self._series.measured, heights))
        return list(map(RealField(self.prec), [0] * self._rank + others))

    def analytic_rank(self) -> Any:
        """
        Return the order of the first derivative at the centre that is seen not to be 0.

        That is an upper bound on the order of vanishing. That lower derivatives vanish is not
        proved, except where the sign of the functional equation forces it.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 389)[0].lseries().analytic_rank()
            2
        """
        return Integer(self._rank)

    def check_functional_equation(self) -> Any:
        """
        Return the relative error in the functional equation, which should be below 2^-prec.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].lseries(1).check_functional_equation() < 1e-14
            True
        """
        series = self._series
        bits = series.first_bits(self.prec) + LOST_BITS
        (error,) = series.at_precision(lambda L, b: [pari.lfuncheckfeq(L, precision=b)], bits)
        return RealField(self.prec)(2) ** int(error)

    def num_coeffs(self, domain: Any = None) -> Any:
        """
        Return the norm up to which eigenvalues are needed: at the centre, or in a domain of PARI.

        Most values need fewer. One that is very small needs more.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries().num_coeffs() < 50
            True
        """
        series = self._series
        domain = [series.centre, 0, 0] if domain is None else list(domain)
        return Integer(
            series.cost(domain, series.finer_bits(series.first_bits(self.prec) + LOST_BITS))
        )

    cost = num_coeffs
