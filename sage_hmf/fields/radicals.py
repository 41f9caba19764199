"""
The fields of Sage that hold the square roots of a weight of mixed parity.

Each is embedded in Sage's algebraic numbers, where the root is positive. So its complex values have
right digits, however large their coordinates are. A Hecke field goes into it by its embedding 0,
which is made a coercion. Numbers from two such fields meet in the algebraic numbers.
"""

from __future__ import annotations

from functools import cached_property, lru_cache, partial

from sage.categories.map import Map
from sage.libs.pari import pari
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.number_field.number_field import NumberField
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.qqbar import AA, QQbar
from sage.rings.rational import Rational
from sage.rings.real_mpfi import RealIntervalField
from sage.rings.real_mpfr import RealField
from sage.structure.element import Element
from sage.structure.parent import Parent

from ..linalg.integers import Gen, X
from ..runtime import limits, reproducible
from .numbers import Numbers, composite, forced_numbers, image, numbers, rational_polynomial
from .scalars import BITS, Embedding, Scalars
from .weights import Weight

#: The degree of a Hecke field, above which a field with a root takes Sage seconds to make.
LARGEST_EXTENDED = 12


def _algebraic(polynomial: Gen, z: Gen, bits: int) -> Element:
    """Return in Sage's algebraic numbers the simple root that is z, to twice some ``bits``."""
    reals, f = RealField(2 * bits), rational_polynomial(polynomial)
    radius, (x, y) = reals(1 + abs(z)) >> bits, (reals(z.real()), reals(z.imag()))
    real, imaginary = (RealIntervalField(2 * bits)(c - radius, c + radius) for c in (x, y))
    if not y:
        return AA.polynomial_root(f, real)
    return QQbar.polynomial_root(f, ComplexIntervalField(2 * bits)(real, imaginary))


@lru_cache(maxsize=64)
def _first_embedding(field: Numbers) -> Embedding:
    """Return the embedding of a field, or else the one that a newform numbers 0."""
    generator = field.polmod(field.ring.gen())

    def key(z: Gen) -> tuple[Gen, Gen]:
        return (z.real() * 2 ** (BITS // 2)).round(), z.imag()

    return min(field.embeddings, key=lambda embed: key(embed(generator, BITS)))


def _homomorphism(small: Numbers, large: Numbers, kappa: Gen) -> Map:
    """Return the map of Sage that takes the κ of a field, which may be a tower, to a polmod."""
    ring = small.ring

    def value(x: Element) -> Gen:
        return small.polmod(ring(x)).lift().subst(X, kappa)

    if not ring.is_relative():
        return ring.hom([large.of_polmod(value(ring.gen()))], check=False)
    below = _homomorphism(small.base, large, value(small.base.of_polmod(X)))
    return ring.hom([large.of_polmod(value(ring.gen()))], base_map=below, check=False)


def _is_embedded(ring: object) -> bool:
    is_field = isinstance(ring, NumberFieldBase) and ring.absolute_degree() > 1
    return is_field and numbers(ring).is_embedded


def _coercion(large: Numbers, other: object) -> Map | bool | None:
    if not _is_embedded(other):
        return type(large.ring)._coerce_map_from_(large.ring, other)
    kappa = image(numbers(other), large)
    return kappa is not None and _homomorphism(numbers(other), large, kappa)


def _pushout(field: Numbers, other: object) -> Parent | None:
    if not _is_embedded(other):
        return None
    return (
        QQbar if QQbar.has_coerce_map_from(other) else with_both_roots(field, numbers(other)).ring
    )


@lru_cache(maxsize=1024)
def _of_scalars(scalars: Scalars) -> Numbers:
    """
    Return the field of some scalars.

    Sage would find no map to it from a complex base ring, and no field that contains both. It
    would then call all their numbers unequal. So the field is told how to find these.
    """
    root = _algebraic(scalars.polynomial, scalars.root(2 * BITS), BITS)
    ring = NumberField(rational_polynomial(scalars.polynomial), "r", embedding=root, check=False)
    field = numbers(ring)
    ring._coerce_map_from_, ring._pushout_ = partial(_coercion, field), partial(_pushout, field)
    return field


def _above(scalars: Scalars, field: Numbers, kappa: Gen) -> Numbers:
    """Return the field of some scalars, with a coercion from a subfield whose κ is ``kappa``."""
    large = _of_scalars(scalars)
    if not (field is large or large.ring._is_coercion_cached(field.ring)):
        large.ring.register_coercion(_homomorphism(field, large, kappa))
    return large


@lru_cache(maxsize=1024)
def with_both_roots(first: Numbers, second: Numbers) -> Numbers:
    """Return the composite of two fields with roots."""
    both = composite(first, second)
    if both is first or not both.is_embedded:
        return both
    _above(both.scalars, first, image(first, both))
    return _above(both.scalars, second, image(second, both))


@lru_cache(maxsize=1024)
@reproducible
def _with_root(field: Numbers, square: tuple[Rational, ...]) -> tuple[Numbers, Gen, Gen]:
    """Return an embedded field with the root of a square, and in it the κ of a field and that."""
    limits.check("scalars", 2 * field.degree, "the degree of the field with a square root")
    first = _first_embedding(field)(field.scalars.generator, BITS)
    scalars, kappa, root = Scalars.near(field.scalars.polynomial, first).with_square_root(
        field.scalars.element(square)
    )
    if field.is_embedded and scalars is field.scalars:
        return field, kappa, root
    if field.degree <= LARGEST_EXTENDED and root.lift().poldegree() > 1:  # an unwieldy generator
        scalars, generator = scalars.simplified()
        kappa, root = (x.lift().subst(X, generator) for x in (kappa, root))
    return _above(scalars, field, kappa), kappa, root


class RootField:
    """
    A ``factor`` times the root of any ``square``, where both lie in the field of a weight.

    It has the ``value`` in some ``numbers``, which contain a ``field`` that contains those two.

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
        self._factor, self._radicand = factor.lift().subst(X, generator), (weight, square)
        self._square = None if square is None else square.lift().subst(X, generator)

    @cached_property
    def _extension(self) -> tuple[Numbers, Gen, Gen]:
        field = self._field
        if self._square is None:
            return field, field.scalars.generator, pari(1)
        return _with_root(field, tuple(field.scalars.coordinates(self._square)))

    @property
    def numbers(self) -> Numbers:
        return self._extension[0]

    @cached_property
    def value(self) -> Gen:
        return self.polmod(self._factor) * self._extension[2]

    def polmod(self, x: Gen) -> Gen:
        """Return a polmod of the smaller field as one of the ``numbers``."""
        kappa = self._extension[1]
        return pari(x).lift().subst(X, kappa) * kappa**0

    @reproducible
    def times(self, x: Element) -> Element:
        """Multiply an element by this number. For a large Hecke field the result is in QQbar."""
        field, a = self._field, self._field.polmod(x)
        if self._square is None or field.is_embedded or field.degree <= LARGEST_EXTENDED:
            return self.numbers.of_polmod(self.polmod(a) * self.value)
        weight, square = self._radicand
        root = _algebraic(weight.scalars.polynomial, weight.scalars.root(2 * BITS), BITS)
        value = _at(field.scalars.coordinates(a * self._factor), _generator_powers(field))
        return QQbar(value * rational_polynomial(square)(root).sqrt())


@lru_cache(maxsize=64)
def _generator_powers(field: Numbers) -> list[Element]:
    """Return κ, κ², κ⁴ and so on as algebraic numbers, at the first embedding of a field."""
    polynomial = field.scalars.polynomial
    bits = BITS + int(polynomial.exponent())
    powers = [
        _algebraic(polynomial, _first_embedding(field)(field.scalars.generator, 2 * bits), bits)
    ]
    while 2 ** len(powers) < field.degree:
        powers.append(powers[-1] ** 2)
    return powers


def _at(coefficients: list[Rational], powers: list[Element]) -> Element:
    """Return the value of a polynomial by halves, since Sage keeps the tree of its operations."""
    if len(coefficients) == 1 or not any(coefficients):
        return QQbar(coefficients[0])
    return _at(coefficients[::2], powers[1:]) + powers[0] * _at(coefficients[1::2], powers[1:])
