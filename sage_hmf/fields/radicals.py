"""
The fields of Sage that hold the square roots of a weight of mixed parity.

Each is embedded in C, where the root is positive. A Hecke field goes into it by its embedding 0,
which is made a coercion. So Sage compares numbers from two such fields as complex numbers.
"""

from __future__ import annotations

from functools import lru_cache

from sage.libs.pari import pari
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.number_field.number_field import NumberField
from sage.rings.qqbar import AA, QQbar
from sage.rings.rational import Rational
from sage.rings.real_mpfi import RealIntervalField
from sage.rings.real_mpfr import RealField
from sage.structure.element import Element

from ..linalg.integers import Gen, X
from ..runtime import limits, reproducible
from .numbers import (
    LARGEST_PLAIN,
    Numbers,
    composite,
    forced_numbers,
    image,
    numbers,
    rational_polynomial,
)
from .scalars import BITS, Scalars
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


def _embedded_numbers(scalars: Scalars) -> Numbers:
    """Return a field that is embedded in Sage's algebraic numbers, where any two such meet."""
    polynomial, z = rational_polynomial(scalars.polynomial), scalars.root(BITS)
    radius = RealField(BITS)(1 + abs(z)) >> (BITS // 2)
    real, imaginary = (RealField(BITS)(x) for x in (z.real(), z.imag()))
    intervals = [RealIntervalField(BITS)(x - radius, x + radius) for x in (real, imaginary)]
    if imaginary:
        root = QQbar.polynomial_root(polynomial, ComplexIntervalField(BITS)(*intervals))
    else:
        root = AA.polynomial_root(polynomial, intervals[0])
    return numbers(NumberField(polynomial, "r", embedding=root, check=False))


@lru_cache(maxsize=1024)
@reproducible
def _with_root(field: Numbers, square: tuple[Rational, ...]) -> tuple[Numbers, Gen, Gen]:
    """Return an embedded field with the root of a square, and in it the κ of a field and that."""
    advice = "the degree of the field with the square root, which naive=True does without,"
    limits.check("scalars", 2 * field.degree, advice)
    scalars, kappa, root = _embedded_scalars(field).with_square_root(field.scalars.element(square))
    if field.is_embedded and scalars is field.scalars:
        return field, kappa, root
    if scalars.degree <= LARGEST_PLAIN and root.lift().poldegree() > 1:  # an unwieldy generator
        scalars, generator = scalars.simplified()
        kappa, root = (x.lift().subst(X, generator) for x in (kappa, root))
    return _above(scalars, {field: kappa}), kappa, root


def _above(scalars: Scalars, subfields: dict[Numbers, Gen]) -> Numbers:
    """Return the field of some scalars, with coercions from subfields whose κ have given images."""
    large = _embedded_numbers(scalars)
    for field, kappa in subfields.items():
        if not (field is large or large.ring._is_coercion_cached(field.ring)):
            large.ring.register_coercion(_homomorphism(field, large, kappa))
    return large


def with_both_roots(first: Numbers, second: Numbers) -> Numbers:
    """Return the composite of two fields, as one of the kind that is made here if it is new."""
    both = composite(first, second)
    if both in (first, second) or not both.is_embedded:
        return both
    return _above(both.scalars, {field: image(field, both) for field in (first, second)})


class RootField:
    """
    A ``factor`` times the root of any ``square``, where both lie in the field of a weight.

    It has the ``value`` in some ``numbers`` that contain a ``field``, whose generator is ``kappa``.

    EXAMPLES::

        sage: from sage_hmf.fields import naive
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.numbers import forced_numbers
        sage: from sage_hmf.fields.radicals import RootField
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -1, 1])
        sage: k = Weight.of(F, (2, 3))
        sage: K = forced_numbers(k)
        sage: RR(RootField(K, k, *naive.root(k, F.ideal(2))).times(K.ring(10)))
        14.1421356237310
    """

    def __init__(self, field: Numbers, weight: Weight, factor: Gen, square: Gen = None) -> None:
        self._field, generator = field, image(forced_numbers(weight), field)
        self.numbers, self.kappa, root = field, field.scalars.generator, 1
        if square is not None:
            coordinates = field.scalars.coordinates(square.lift().subst(X, generator))
            self.numbers, self.kappa, root = _with_root(field, tuple(coordinates))
        self.value = self.polmod(factor.lift().subst(X, generator)) * root

    def polmod(self, x: Gen) -> Gen:
        """Return a polmod of the smaller field as one of the ``numbers``."""
        return pari(x).lift().subst(X, self.kappa) * self.kappa**0

    def times(self, x: Element) -> Element:
        """Return the product of this number and an element of the smaller field."""
        return self.numbers.of_polmod(self.polmod(self._field.polmod(x)) * self.value)
