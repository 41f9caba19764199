"""What elements, newforms and Eisenstein series share: they are modular forms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sage.libs.pari import pari
from sage.rings.integer import Integer
from sage.rings.power_series_ring import PowerSeriesRing

from ...analytic.exponents import exponents, norm_bound
from ...calls import public
from ..arguments import checked_index, is_integer
from ..form_type import base_numbers
from ..numbers import image
from . import arithmetic
from .arithmetic import form_of, scalar
from .series import Series


@public
class ModularForm:
    """
    A Hilbert modular form. Sums, products, quotients and powers are elements of a space.

    A product has the sum of the weights and the product of the characters. Its coefficients are
    computed as far as they are asked for, and its space is built only for coordinates or to prove
    an equality.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: E2, E4 = (HilbertModularForms(F, 1, k).eisenstein_series()[0] for k in (2, 4))
        sage: (120 * E2)^2 == 240 * E4, E4 / E2 == 60 * E2
        (True, True)
    """

    _series: Series

    def _binary(self, other: Any, function: Callable[[Series, Series], Series]) -> Any:
        if not isinstance(other, ModularForm):
            return NotImplemented
        return form_of(function(self._series, other._series))

    def __add__(self, other: Any) -> Any:
        if is_integer(other) and other == 0:
            return form_of(self._series)
        return self._binary(other, arithmetic.added)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._binary(other, lambda a, b: arithmetic.added(a, b, -1))

    def __neg__(self) -> Any:
        return self * -1

    def __mul__(self, other: Any) -> Any:
        if (c := scalar(other)) is not None:
            return form_of(arithmetic.scaled(self._series, c))
        return self._binary(other, arithmetic.multiplied)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, ModularForm):
            return arithmetic.quotient(self._series, other._series)
        if (c := scalar(other)) is None:
            return NotImplemented
        if c[0] == 0:
            raise ZeroDivisionError("division of a form by zero")
        return form_of(arithmetic.scaled(self._series, (1 / c[0], c[1])))

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if not is_integer(exponent):
            raise TypeError(f"the exponent must be an integer, not {exponent!r}")
        if exponent < 0:
            raise ValueError("a negative power of a form is not a holomorphic modular form")
        return form_of(arithmetic.power(self._series, int(exponent))) if exponent else Integer(1)

    def restriction_to_diagonal(self, prec: Any, component: Any = 0) -> Any:
        """
        Return the classical form f(z, …, z) as a power series to O(q^prec).

        Its weight is the sum of the entries of that of f. On the component of an ideal whose least
        positive integer is m, it has the period m, and q is exp(2πiz/m).

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: E, = HilbertModularForms(F).eisenstein_series()
            sage: (120 * E).restriction_to_diagonal(4)
            1 + 240*q + 2160*q^2 + 6720*q^3 + O(q^4)
        """
        series, prec = self._series, checked_index(prec, 2**31, "prec")
        field, weight, own = series.terms.field, series.home.weight, series.numbers
        component, trace = (
            checked_index(component, series.terms.constants, "the component"),
            max(prec - 1, 0),
        )
        found = exponents(field, component, trace)
        rows = series.table(norm_bound(field, component, trace)).rows()
        values = [own.scalars.element(list(row)) for row in rows]
        sums, kappa = (
            [values[component], *[pari(0)] * trace],
            image(base_numbers(series.home.field, weight), own),
        )
        for x, k, term in zip(found.numerators, found.traces.tolist(), found.terms.tolist()):
            if (value := values[term]) != 0 and min(weight.entries) < weight.top:
                twist = weight.determinant_twist(found.denominator / field.element(x))
                value *= twist.lift().subst("x", kappa)
            sums[k] += value
        return PowerSeriesRing(own.ring, "q")(list(map(own.of_polmod, sums)), prec)
