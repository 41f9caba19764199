"""Elements of number fields that would print as megabytes, and print as one line."""

from __future__ import annotations

from operator import mul
from typing import Any

from sage.libs.pari import pari
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.number_field.number_field_element import (
    NumberFieldElement,
    NumberFieldElement_absolute,
    NumberFieldElement_relative,
)
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ

LARGEST_PLAIN = 30  # degree, up to which a number always prints in full
LONGEST = 20_000  # digits that an element prints


def _digits(element: NumberFieldElement) -> int:
    """Estimate the total number of digits of the coefficients on the powers of the generator."""
    polynomial = element.polynomial()
    bits = max((c.nbits() for c in polynomial.numerator()), default=0)
    return int(0.3 * (bits + polynomial.denominator().nbits()) * (polynomial.degree() + 1))


class _Readable:
    """An element with a short text. Sums and products keep the class, but saving drops it."""

    def _repr_(self: Any) -> str:
        if (size := _digits(self)) <= LONGEST:
            return super()._repr_()  # type: ignore[misc]
        field = self.parent()
        return (
            f"<number with the trace {self.trace()} in a field of degree {field.absolute_degree()};"
            f" its list() has about {float(f'{size:.2g}'):,.0f} digits>"
        )

    def _latex_(self: Any) -> str:
        return rf"\text{{{self}}}" if _digits(self) > LONGEST else super()._latex_()  # type: ignore[misc]

    def trace(self: Any, K: Any = None) -> Any:
        """Return the trace from the power sums of the generator, without Sage's matrix."""
        if K not in (None, QQ):
            return super().trace(K)  # type: ignore[misc]
        modulus, f = pari(self.parent().absolute_polynomial()), self.polynomial()
        sums = map(QQ, modulus.polsym(max(f.degree(), 0)))
        return sum(map(mul, f.numerator(), sums), QQ(0)) / f.denominator()

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return self.parent()._element_class, (self.parent(), self.polynomial())


class Absolute(_Readable, NumberFieldElement_absolute):
    pass


class Relative(_Readable, NumberFieldElement_relative):
    pass


def readable(field: NumberField, polynomial: Polynomial) -> NumberFieldElement:
    """
    Return the element with this polynomial in the absolute generator, which prints briefly if huge.

    EXAMPLES::

        sage: from sage_hmf.fields.readable import readable
        sage: readable(CyclotomicField(5), QQ['x']([0, 1, -1]))
        -zeta5^2 + zeta5
        sage: readable(CyclotomicField(5), QQ['x']([1, 10^10000, -10^10000]))
        <number with the trace 4 in a field of degree 4; its list() has about 30,000 digits>
    """
    return (Relative if field.is_relative() else Absolute)(field, polynomial)
