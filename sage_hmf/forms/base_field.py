"""The user's field, and the translation of its elements and ideals to the reduced presentation."""

from __future__ import annotations

import warnings
from functools import cache, cached_property, lru_cache, reduce
from math import prod
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
from sage.categories.map import Map
from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.rings.ideal import Ideal_generic
from sage.rings.integer import Integer
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field import NumberField as new_field
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.number_field.order import Order
from sage.rings.rational_field import QQ
from sage.structure.element import Element, RingElement
from sage.structure.factorization import Factorization

from ..fields.field import Field, Ideal, Prime, prime_divisors
from ..fields.labels import small_generators
from ..fields.numbers import rational_polynomial
from ..linalg.integers import Gen, X
from ..runtime import limits
from ..runtime.randomness import reproducible
from .storage import renewed

#: What a user gives for an ideal: an ideal, an element, a list of generators or a factorisation.
IdealLike: TypeAlias = Any
UserIdeal: TypeAlias = Ideal_generic | Integer  # over QQ, the positive generator


def base_field(F: Any) -> BaseField:
    """Return the translator for a totally real field, or for its ring of integers."""
    if F is ZZ or (isinstance(F, Order) and F.is_maximal()):
        F = F.fraction_field()
    if not isinstance(F, NumberField):
        raise TypeError(f"the base field must be a number field or QQ, not {F!r}")
    return _base_field(F)


def named_field(polynomial: Any, name: str) -> NumberField:
    """Return the field of a polynomial. To typeset a subscript, Sage would need its symbolics."""
    return new_field(polynomial, name, latex_name=name if "_" in name else None)


class BaseField:
    """
    A Sage field ``user`` with an isomorphism to the ``field`` of its reduced polynomial.

    Among the isomorphisms it is the one that takes the least root of the reduced polynomial to
    the least possible root of the user's. So a reduced polynomial gets the identity.

    EXAMPLES::

        sage: from sage_hmf.forms.base_field import base_field
        sage: F.<s> = NumberField(x^2 - 5)
        sage: user = base_field(F)
        sage: user.field.polynomial, user.element(s, 's').lift()
        (y^2 - y - 1, 2*y - 1)
    """

    @reproducible
    def __init__(self, F: Any) -> None:
        limits.check("degree", F.absolute_degree(), "the degree of the base field")
        self.user = F
        self._absolute = F if F.is_absolute() else F.absolute_field("z")
        polynomial = pari.Polrev([0, 1] if F is QQ else list(self._absolute.polynomial()), "y")
        self._polynomial = polynomial / polynomial.content() * polynomial.pollead().sign()
        self.coefficients = list(self._polynomial.Vecrev())
        self.variable = "w" if F is QQ else self._absolute.variable_name()
        if self._polynomial.polsturm() != polynomial.poldegree():
            raise ValueError(f"the base field must be totally real, and {F} is not")
        _check_discriminant(self._polynomial)
        reduced = self._polynomial.polredabs()
        self.field = field = Field.of([0, 1] if polynomial.poldegree() == 1 else reduced.Vecrev())
        roots = (field.element(x) for x in pari.nfroots(field.nf, self._polynomial.subst("y", X)))
        self._root = reduce(lambda x, y: x if field.signs(x - y)[0] < 0 else y, roots)
        self._ideal = lru_cache(maxsize=4096)(field.ideal)
        self._element = lru_cache(maxsize=4096)(self._translated)
        self.generators = lru_cache(maxsize=4096)(self._generators)

    def element(self, x: Any, name: str) -> Gen:
        """Translate an element of the field, which is the argument called ``name``."""
        if isinstance(x, Rational | np.integer) and not isinstance(x, bool | Element):
            x = QQ(int(x.numerator)) / int(x.denominator)
        if not isinstance(x, Element):
            raise TypeError(f"{name} must be an ideal or an element of {self.user}, not {x!r}")
        x = x if x.parent() is self.user else renewed(x)
        if not self.user.has_coerce_map_from(x.parent()):
            raise TypeError(f"{name} must belong to {self.user}, but belongs to {x.parent()}")
        return self._element(self.user(x))

    def _translated(self, x: Any) -> Gen:
        return self.evaluated(self.absolute_element(x).list())

    def absolute_element(self, x: Any) -> RingElement:
        """Return an element of the user's field in that field as an extension of Q."""
        return x if self._absolute is self.user else self._absolute.structure()[1](x)

    def evaluated(self, coefficients: list[Any]) -> Gen:
        """Return the element with these coefficients on the powers of the user's generator."""
        return self.field.element(pari.Polrev(coefficients, "y").subst("y", self._root))

    def fractional_ideal(self, x: IdealLike, name: str) -> Ideal:
        """Translate a nonzero ideal, an element, a list of generators or a factorisation."""
        if isinstance(x, Factorization):
            factors = (self.fractional_ideal(factor, name) ** int(e) for factor, e in x)
            return prod(factors, start=self.field.unit_ideal)
        if isinstance(x, Ideal_generic):
            ring = x.ring()
            owner = ring.fraction_field() if ring is ZZ or isinstance(ring, Order) else ring
            if self.user is not owner and self.user is not renewed(owner) and ring is not ZZ:
                raise ValueError(f"{name} must be an ideal of {self.user}, but is one of {ring}")
            x = x.gens()
        if isinstance(x, list | tuple) and any(isinstance(g, Ideal_generic) for g in x):
            raise TypeError(
                f"{name} must be one ideal, and a list holds its generators, not ideals: take these"
                " one at a time, or give their product or sum"
            )
        generators = [self.element(g, name) for g in (x if isinstance(x, list | tuple) else [x])]
        if not any(g != 0 for g in generators):
            raise ValueError(f"{name} must not be zero")
        return self._ideal(*generators)

    def ideal(self, x: IdealLike, name: str) -> Ideal:
        """Translate a nonzero integral ideal."""
        ideal = self.fractional_ideal(x, name)
        if not ideal.is_integral():
            raise ValueError(f"{name} must be an integral ideal, and {self.text(ideal)} is not")
        return ideal

    def level(self, x: IdealLike, name: str = "the level") -> Ideal:
        """Translate a level. Generators with no common divisor are likely a list of levels."""
        ideal = self.ideal(x, name)
        is_coprime = isinstance(x, list | tuple) and ideal.is_one()
        if is_coprime and not any(self.ideal(g, name).is_one() for g in x if g != 0):
            message = f"{name} {x} is read as generators of one ideal, which is the unit ideal"
            warnings.warn(message, stacklevel=5)
        return ideal

    def prime(self, x: IdealLike, name: str) -> Prime:
        """Translate a prime ideal."""
        if not (ideal := self.ideal(x, name)).is_prime():
            raise ValueError(f"{name} must be a prime ideal, and {self.text(ideal)} is not")
        return ideal.primes[0]

    def automorphism(self, sigma: Any) -> Gen:
        """Return the image of the reduced generator under an automorphism of the user's field."""
        if hasattr(sigma, "as_hom"):  # an element of a Galois group
            sigma = sigma.as_hom()
        if not isinstance(sigma, Map) or not sigma.domain() is sigma.codomain() is self.user:
            raise TypeError(f"sigma must be an automorphism of {self.user}, not {sigma!r}")
        return self.element(sigma(self._image), "sigma")

    @cached_property
    def _image(self) -> RingElement:
        """The root of the reduced polynomial in the user's field."""
        if self.field.degree == 1:
            return self.user(0)
        image = rational_polynomial(self._root.modreverse())(self._absolute.gen())
        return image if self._absolute is self.user else self._absolute.structure()[0](image)

    def user_element(self, x: Gen) -> RingElement:
        """Return an element in the user's field."""
        if self._is_reduced:
            return self.user([QQ(c) for c in x.lift().Vecrev(self.field.degree)])
        return self.user(rational_polynomial(x)(self._image))

    @cached_property
    def _is_reduced(self) -> bool:
        return self.field.degree > 1 and self.user.is_absolute() and self._image == self.user.gen()

    def _generators(self, ideal: Ideal) -> tuple[Any, ...]:
        """Return small generators of an ideal, one or two, in the user's field."""
        if self._is_reduced:  # where PARI tells the sign faster
            signed = (x * x.lift().pollead().sign() for x in small_generators(ideal))
            return tuple(map(self.user_element, signed))
        generators = (self.user_element(x) for x in small_generators(ideal))
        return tuple(-x if next(filter(None, reversed(_flat(x)))) < 0 else x for x in generators)

    def user_ideal(self, ideal: Ideal) -> UserIdeal:
        """Return an ideal of the user's field; over QQ, its positive generator."""
        return ZZ(ideal.norm) if self.user is QQ else self.user.ideal(list(self.generators(ideal)))

    def text(self, ideal: Ideal) -> str:
        return "(" + ", ".join(map(str, self.generators(ideal))) + ")"

    def latex(self, ideal: Ideal) -> str:
        return r"\left(" + ", ".join(map(latex, self.generators(ideal))) + r"\right)"

    @cached_property
    def places(self) -> list[int]:
        """For each real root of the user's polynomial, upwards, its place in the reduced field."""
        field, root = self.field, self._root.lift()
        size = sum(len(str(x)) for x in (self._polynomial, root))
        roots = field.polynomial.polrootsreal(precision=128 + 4 * field.degree * size)
        return sorted(range(field.degree), key=lambda place: root.subst("y", roots[place]))


def _check_discriminant(polynomial: Gen) -> None:
    if (n := int(polynomial.poldegree())) > 1:
        small = polynomial.polredbest()
        primes = prime_divisors(small.poldisc(), "the discriminant of the field's polynomial")
        size = int(pari.nfdisc([small, primes])) // 10**n
        limits.check("discriminant", size, f"the discriminant of the base field over 10^{n}")


def _flat(x: Any) -> list[Any]:
    """Return the rational coefficients of an element of a tower of fields."""
    if x.parent() is QQ:
        return [x]
    return x.list() if x.parent().is_absolute() else [c for y in x.list() for c in _flat(y)]


_base_field = cache(BaseField)
