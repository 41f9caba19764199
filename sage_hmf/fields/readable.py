"""Elements of number fields that would print as megabytes, and print as one line."""

from __future__ import annotations

from operator import mul
from typing import Any

from sage.libs.pari import pari
from sage.rings.number_field.number_field_element import (
    NumberFieldElement_absolute,
    NumberFieldElement_relative,
)
from sage.rings.rational_field import QQ

LARGEST_PLAIN = 30  # degree, up to which a number always prints in full
LONGEST = 20_000  # digits that an element prints


def digits(element: Any) -> int:
    """Estimate those of the coefficients on the powers of the generator."""
    polynomial = element.polynomial()
    bits = max((c.nbits() for c in polynomial.numerator()), default=0)
    return int(0.3 * (bits + polynomial.denominator().nbits()) * (polynomial.degree() + 1))


class _Readable:
    """Sums and products keep the class. A saved element is a plain one of Sage."""

    def _repr_(self: Any) -> str:
        if (size := digits(self)) <= LONGEST:
            return super()._repr_()  # type: ignore[misc]
        field = self.parent()
        return (
            f"<number with the trace {self.trace()} in a field of degree {field.absolute_degree()};"
            f" its list() has about {float(f'{size:.2g}'):,.0f} digits>"
        )

    def _latex_(self: Any) -> str:
        return rf"\text{{{self}}}" if digits(self) > LONGEST else super()._latex_()  # type: ignore[misc]

    def trace(self: Any, K: Any = None) -> Any:
        """Sage would multiply out a matrix. The sums of the powers of the generator are enough."""
        if K not in (None, QQ):
            return super().trace(K)  # type: ignore[misc]
        modulus, own = pari(self.parent().absolute_polynomial()), self.polynomial()
        sums = map(QQ, modulus.polsym(max(own.degree(), 0)))
        return sum(map(mul, own.numerator(), sums), QQ(0)) / own.denominator()

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return self.parent()._element_class, (self.parent(), self.polynomial())


class Absolute(_Readable, NumberFieldElement_absolute):
    pass


class Relative(_Readable, NumberFieldElement_relative):
    pass


def readable(field: Any, polynomial: Any) -> Any:
    """Return the element with this polynomial in the absolute generator."""
    return (Relative if field.is_relative() else Absolute)(field, polynomial)
