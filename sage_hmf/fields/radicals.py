"""
The fields of Sage that hold the square roots of a weight of mixed parity.

Each is embedded in C, where the root is positive. A Hecke field goes into it by its embedding 0,
which is made a coercion. So Sage compares numbers from two such fields as complex numbers.
"""

from __future__ import annotations

from functools import lru_cache

from sage.libs.pari import pari
from sage.rings.complex_mpfr import ComplexField
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational import Rational
from sage.structure.element import Element

from ..linalg.integers import Gen, X
from ..runtime import limits, reproducible
from .naive import Radical
from .numbers import Numbers, forced_numbers, image, numbers, rational_polynomial
from .scalars import BITS, Scalars, precision
from .weights import Weight


def _embedded_scalars(field: Numbers) -> Scalars:
    """Return the scalars of a field at its own embedding, or else at the first."""
    if field.is_embedded:
        return field.scalars
    generator = field.polmod(field.ring.gen())

    def key(z: Gen) -> tuple[Gen, Gen]:
        return (z.real() * 2 ** (BITS // 2)).round(), z.imag()

    first = min(field.embeddings, key=lambda embed: key(embed(generator, BITS)))
    return Scalars.near(field.scalars.polynomial, first(field.scalars.generator, BITS))


def _homomorphism(small: Numbers, large: Numbers, kappa: Gen) -> Element:
    """Return the map of Sage that takes the κ of a field, which may be a tower, to a polmod."""
    ring = small.ring

    def value(x: Element) -> Element:
        return large.of_polmod(small.polmod(ring(x)).lift().subst(X, kappa))

    if not ring.is_relative():
        return ring.hom([value(ring.gen())], check=False)
    base = small.base
    below = small.polmod(ring(base.of_polmod(base.scalars.generator))).lift().subst(X, kappa)
    return ring.hom([value(ring.gen())], base_map=_homomorphism(base, large, below), check=False)


@lru_cache(maxsize=1024)
@reproducible
def _with_root(field: Numbers, square: tuple[Rational, ...]) -> tuple[Numbers, Gen, Gen]:
    """Return an embedded field with the root of a square, and in it the κ of a field and that."""
    advice = "the degree of the field with the square root, which naive=True does without,"
    limits.check("scalars", 2 * field.degree, advice)
    scalars, kappa, root = _embedded_scalars(field).with_square_root(field.scalars.element(square))
    if field.is_embedded and scalars is field.scalars:
        return field, kappa, root
    bits, polynomial = precision(scalars.polynomial), rational_polynomial(scalars.polynomial)
    z = ComplexField(bits)(scalars.root(bits))
    large = numbers(NumberField(polynomial, "r", embedding=z if z.imag() else z.real(), check=False))
    if not (field.is_embedded or large.ring._is_coercion_cached(field.ring)):
        large.ring.register_coercion(_homomorphism(field, large, kappa))
    return large, kappa, root


class RootField:
    """
    The ``numbers`` with a ``field`` and a radical of a weight, and its ``value`` there as a polmod.

    EXAMPLES::

        sage: from sage_hmf.fields import naive
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.numbers import forced_numbers
        sage: from sage_hmf.fields.radicals import RootField
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -1, 1])
        sage: k = Weight.of(F, (2, 3))
        sage: K = forced_numbers(k)
        sage: RR(RootField(K, k, naive.root(k, F.ideal(2))).times(K.ring(10)))
        14.1421356237310
    """

    def __init__(self, field: Numbers, weight: Weight, radical: Radical) -> None:
        self._field, generator = field, image(forced_numbers(weight), field)
        factor, square = (pari(x).lift().subst(X, generator) for x in radical)
        self.numbers, self.kappa, root = field, field.scalars.generator, field.scalars.generator**0
        if weight.is_mixed:
            self.numbers, self.kappa, root = _with_root(field, (*field.scalars.coordinates(square),))
        self.value = self.polmod(factor) * root

    def polmod(self, x: Gen) -> Gen:
        """Return a polmod of the smaller field as one of the ``numbers``."""
        return pari(x).lift().subst(X, self.kappa) * self.kappa**0

    def times(self, x: Element) -> Element:
        """Return the product of the radical and an element of the smaller field."""
        return self.numbers.of_polmod(self.polmod(self._field.polmod(x)) * self.value)
