"""Checks of the arguments that select a kind of form."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import count
from math import floor
from numbers import Integral, Real
from typing import Any

from cypari2.gen import Gen as PariObject
from sage.libs.pari import pari
from sage.rings.complex_mpfr import ComplexField
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.fraction_field_FpT import FpTElement
from sage.rings.integer import Integer
from sage.rings.polynomial.multi_polynomial import MPolynomial
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ
from sage.structure.category_object import normalize_names
from sage.structure.element import Element, Expression, RingElement, parent

from ..analytic.digits import IMAGINARY
from ..fields.field import Ideal
from ..fields.weights import Weight
from ..linalg.integers import Gen
from ..runtime import limits
from .base_field import BaseField, IdealLike

SHOWN = 5  # ideals in an expansion with no bound
PLAIN = 2**10  # a float with a larger denominator is taken to be rounded


def is_integer(x: Any) -> bool:
    return isinstance(x, Integral | Integer) and not isinstance(x, bool)


def checked_scalar(x: Any, ring: Any) -> Any:
    """
    Return a number that Sage can convert into a ``ring`` with no guess.

    Sage would take 3 modulo 5 for 3 modulo 7, 3.2143 for a fraction, and the variable of a
    polynomial for the generator of the ring.

    EXAMPLES::

        sage: from sage_hmf.forms.arguments import checked_scalar
        sage: checked_scalar(Mod(3, 49), GF(7)), checked_scalar(0.5, QQ)
        (3, 0.500000000000000)
        sage: checked_scalar(Mod(3, 5), GF(7))
        Traceback (most recent call last):
        ...
        ValueError: 3 is a residue modulo 5, which is no element of Finite Field of size 7
    """
    if parent(x) is ring:
        return x
    if isinstance(x, str) and not re.fullmatch(r"[-+]?[0-9]+(/[0-9]+)?", x):
        raise TypeError(f"a number is needed, not the text {x!r}")
    if isinstance(x, PariObject) and x.type() in ("t_POL", "t_RFRAC", "t_SER"):
        raise TypeError(f"a number is needed, not the function {x}")
    if isinstance(x, PariObject) and x.type() in ("t_REAL", "t_INTMOD"):
        return checked_scalar(x.sage(), ring)
    if (coefficients := _polynomial_coefficients(x)) is not None:
        if len(coefficients) > 1:
            raise TypeError(f"a number is needed, not the polynomial {x}")
        return checked_scalar(coefficients[0], ring) if coefficients else 0
    if isinstance(x, Expression) and x.is_numeric():  # GF(q) takes no such wrapper
        return checked_scalar(x.pyobject(), ring)
    if modulus := _modulus(x):
        if not ring.characteristic() or modulus % ring.characteristic():
            raise ValueError(f"{x} is a residue modulo {modulus}, which is no element of {ring}")
    elif isinstance(x, float | complex) or _is_approximate(x, ring):
        try:
            is_plain = abs(float(x)) < 2**30 and x == round(float(x) * PLAIN) / PLAIN
        except (TypeError, ValueError):
            is_plain = False
        if not is_plain:
            raise ValueError(f"{x} is an approximation, and an exact number is needed")
    return x


def _modulus(x: Any) -> Integer:
    """Return the characteristic of the ring of one of Sage's numbers, and 0 for anything else."""
    return getattr(parent(x), "characteristic", int)() if isinstance(x, Element) else 0


def _is_approximate(x: Any, ring: Any) -> bool:
    source = x if isinstance(x, Expression) else parent(x)
    return (
        hasattr(source, "is_exact")
        and not source.is_exact()
        and not ring.has_coerce_map_from(parent(x))
    )


def as_polynomial(g: Any) -> Any:
    """
    Return a polynomial of a fraction field, or of several variables, in a ring of one variable.

    A number stays as it is, and so does a symbolic expression.

    EXAMPLES::

        sage: from sage_hmf.forms.arguments import as_polynomial
        sage: t = QQ['t'].gen()
        sage: as_polynomial((t^2 - 1) / (t - 1)).parent()
        Univariate Polynomial Ring in t over Rational Field
    """
    if isinstance(g, FractionFieldElement | FpTElement):
        ring = g.numerator().parent()
        ring = ring.change_ring(ring.base_ring().fraction_field())
        quotient, remainder = ring(g.numerator()).quo_rem(ring(g.denominator()))
        if not remainder:
            return as_polynomial(quotient)
    elif not isinstance(g, MPolynomial):
        return g
    elif len(g.variables()) < 2:
        return g.univariate_polynomial()
    raise ValueError(f"{g} is not a polynomial in one variable")


def _polynomial_coefficients(g: Any) -> list[Any] | None:
    """Return the coefficients of a polynomial, lowest first, or ``None`` for a number."""
    if isinstance(g, Expression) and g.variables():
        if len(g.variables()) > 1 or not g.is_polynomial(g.variables()[0]):
            raise ValueError(f"{g} is not a polynomial in one variable")
        return list(g.expand().list())
    return list(g.list()) if isinstance(g := as_polynomial(g), Polynomial) else None


def checked_coefficients(g: Any, ring: Any) -> list[Any]:
    """
    Return the coefficients of a polynomial, the constant one first. A number a stands for x - a.

    EXAMPLES::

        sage: HilbertCuspForms(QQ, 11, base_ring=GF(49)).hecke_kernel({2: x + 2}).dimension()
        1
    """
    if (coefficients := _polynomial_coefficients(g)) is None:
        return [-checked_scalar(g, ring), 1]
    return [checked_scalar(c, ring) for c in coefficients]


def checked_quadratic(field: BaseField, g: Any) -> tuple[Gen, Gen]:
    """Return the trace and the norm of the roots of a quadratic polynomial, which are integral."""
    if (coefficients := _polynomial_coefficients(g)) is None:
        raise TypeError(f"g must be a quadratic polynomial, not {g!r}")
    if len(coefficients) != 3:
        raise ValueError(f"g must be a quadratic polynomial, unlike {g}")
    try:
        numbers = [field.user(checked_scalar(c, field.user)) for c in coefficients]
    except TypeError:
        raise TypeError(f"the coefficients of g must belong to {field.user}") from None
    c, b, a = (field.element(x, "a coefficient of g") for x in numbers)
    if any(field.field.fraction(x / a)[1] != 1 for x in (b, c)):
        raise ValueError(f"no order has a root of {g}, since its roots are not integral")
    return -b / a, c / a


def checked_bound(bound: Any) -> int:
    if not isinstance(bound, Real) or isinstance(bound, bool):
        raise TypeError(f"the bound must be a real number, not {bound!r}")
    with suppress(OverflowError, ValueError):  # from infinity, or from a float that is no number
        if (whole := int(bound.floor() if hasattr(bound, "floor") else floor(bound))) >= 0:
            return whole
    raise ValueError(f"the bound must be finite and not negative, unlike {bound}")


def expansion_bound(field: BaseField, bound: Any) -> int:
    """Return the bound of an expansion, which by default shows a few ideals."""
    if bound is not None:
        return checked_bound(bound)
    ideals = (n for k in count(SHOWN) for n in field.field.ideals_up_to(k)[SHOWN - 1 :])
    return int(next(ideals).norm)


def checked_flag(flag: Any, name: str) -> bool:
    if flag not in (True, False):
        raise TypeError(f"{name} must be True or False, not {flag!r}")
    return bool(flag)


def checked_prime(ell: Any) -> int:
    if not is_integer(ell):
        raise TypeError(f"ell must be a prime number, not {ell!r}")
    if not Integer(ell).is_prime():
        raise ValueError(f"ell must be a prime number, not {ell}")
    return int(ell)


def checked_index(index: Any, number: int, name: str) -> int:
    if not is_integer(index):
        raise TypeError(f"{name} must be an integer, not {index!r}")
    if not 0 <= index < number:
        raise ValueError(f"{name} must be from 0 to {number - 1}, not {index}")
    return int(index)


def checked_complex(z: Any, bits: int, name: str) -> Gen:
    """
    Return a complex number with rational parts: exactly if it has such, as a float has.

    Any other, such as π, is rounded to so many ``bits`` behind the point.
    """
    try:
        if z is None or isinstance(z, str) or _modulus(z):
            raise TypeError
        number = ComplexField(bits)(z)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a complex number, not {z!r}") from None
    if number.is_NaN() or number.is_infinity():
        raise ValueError(f"{name} must be finite, not {z}")
    sizes = [abs(int(x.sign_mantissa_exponent()[2]) + bits) for x in number if x]
    limits.check("precision", max(sizes, default=0), f"the number of bits in the size of {name}")
    given = getattr(parent(z), "precision", int)() if isinstance(z, Element) else 0
    number = ComplexField(max(bits + max(sizes, default=0), min(given, 2**31)))(z)
    parts = [x.exact_rational() for x in number]
    with suppress(AttributeError, TypeError, ValueError):
        if isinstance(z, Element) and (isinstance(z, Expression) or parent(z).is_exact()):
            parts = [QQ(z.real()), QQ(z.imag())]
    return pari(parts[0]) + pari(parts[1]) * IMAGINARY if parts[1] else pari(parts[0])


def checked_precision(prec: Any, least: int = 2) -> int:
    if not is_integer(prec):
        raise TypeError(f"prec must be a number of bits, not {prec!r}")
    if prec < least:
        raise ValueError(f"prec must be at least {least} bits, not {prec}")
    limits.check("precision", prec, "the precision in bits")
    return int(prec)


def checked_weight(field: BaseField, weight: Any) -> Weight:
    """Translate a weight, whose entries belong to the real roots of the user's polynomial."""
    degree = field.field.degree
    entries = tuple(weight) if isinstance(weight, list | tuple) else (weight,) * degree
    if not all(map(is_integer, entries)):
        raise TypeError(f"the weight must be an integer or a tuple of integers, not {weight!r}")
    if len(entries) != degree:
        raise ValueError(
            f"the weight must be an integer, or have one entry for each of the {degree} real"
            f" places, unlike {weight}"
        )
    if min(entries) < 1:
        raise ValueError(f"the weight must be at least 1 at each real place, not {weight}")
    return Weight.of(field.field, [k for _, k in sorted(zip(field.places, entries))])


def naive_index(field: BaseField, x: Any) -> Gen:
    """Translate the n of a naive operator."""
    refusal = "with naive=True, n must be a totally positive integer of the field"
    if not (is_integer(x) or isinstance(x, RingElement)):
        raise TypeError(f"{refusal}, since the result depends on the generator, and not {x!r}")
    n = field.element(x, "n")
    if n == 0 or min(field.field.signs(n)) < 0 or field.field.fraction(n)[1] != 1:
        raise ValueError(f"{refusal}, unlike {x}")
    return n


def check_method(method: Any, weight: Weight) -> None:
    """Refuse an unknown method, and any method or algebra in a weight with an entry 1."""
    if method not in (None, "definite", "indefinite"):
        raise ValueError(f"the method must be None, 'definite' or 'indefinite', not {method!r}")
    if method is not None and weight.has_one:
        raise ValueError(
            "no quaternion algebra has the forms of a weight with an entry 1: use HilbertCuspForms,"
            " and demand no method"
        )


def level_divisor(field: BaseField, q: IdealLike, level: Ideal, conductor: Ideal) -> Ideal:
    """Return the ideal of an Atkin–Lehner operator: ``q`` or, by default, the whole level."""
    ideal = level if q is None else field.ideal(q, "q")
    if not ideal.divides(level):
        raise ValueError(f"q must divide the level {field.text(level)}, unlike {field.text(ideal)}")
    if not ideal.is_coprime(conductor):
        raise ValueError(
            f"there is no Atkin–Lehner operator at {field.text(ideal)}: at a prime of the conductor"
            f" {field.text(conductor)} it would change the character"
        )
    return ideal


def checked_name(names: Any) -> str:
    try:
        return normalize_names(1, names)[0]
    except (TypeError, ValueError, IndexError):
        raise ValueError(f"names must be the name of one variable, not {names!r}") from None
