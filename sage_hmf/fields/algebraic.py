"""
Sage's algebraic numbers, and the fields inside them that hold the square roots of mixed parity.

A complex value in such a field has right digits, however large its coordinates are. One in a field
that is embedded by floating point loses them to cancellation.
"""

from __future__ import annotations

from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.number_field.number_field import NumberField
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.qqbar import AA, QQbar
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.rings.real_mpfi import RealIntervalField
from sage.rings.real_mpfr import RealField
from sage.structure.element import Element

from .scalars import BITS, Scalars

MARK = "{r}"  # the name in LaTeX, by which a field with roots is known also after it was saved


def generator(scalars: Scalars) -> Element:
    """Return the κ of some scalars as an algebraic number."""
    bits = BITS + int(scalars.polynomial.exponent())
    reals, z = RealField(2 * bits), scalars.root(2 * bits)
    radius, (x, y) = reals(1 + abs(z)) >> bits, (reals(z.real()), reals(z.imag()))
    real, imaginary = (RealIntervalField(2 * bits)(c - radius, c + radius) for c in (x, y))
    polynomial = QQ["x"](scalars.polynomial.Vecrev().python_list())
    if not y:
        return AA.polynomial_root(polynomial, real)
    return QQbar.polynomial_root(polynomial, ComplexIntervalField(2 * bits)(real, imaginary))


def field_with_roots(scalars: Scalars) -> NumberFieldBase:
    """
    Return the field of some scalars, with its mark.

    EXAMPLES::

        sage: from sage_hmf.fields.algebraic import field_with_roots, has_roots
        sage: from sage_hmf.fields.scalars import Scalars
        sage: L = field_with_roots(Scalars.of(pari('x^3 - 2'), 0r))
        sage: AA(L.gen()), has_roots(L), has_roots(NumberField(x^3 - 2, 'r'))
        (1.259921049894873?, True, False)
    """
    polynomial = QQ["x"](scalars.polynomial.Vecrev().python_list())
    return NumberField(polynomial, "r", embedding=generator(scalars), check=False, latex_name=MARK)


def has_roots(ring: object) -> bool:
    """Return whether a ring is a :func:`field_with_roots`."""
    is_field = isinstance(ring, NumberFieldBase) and ring is not QQ
    return is_field and ring.latex_variable_names()[0] == MARK  # type: ignore[attr-defined]


def evaluated(coefficients: list[Rational], x: Element) -> Element:
    """Return the value of a polynomial by halves, since Sage keeps the tree of its operations."""
    if len(coefficients) == 1 or not any(coefficients):
        return QQbar(coefficients[0])
    square = x * x
    return evaluated(coefficients[::2], square) + x * evaluated(coefficients[1::2], square)
