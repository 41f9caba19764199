"""
Numbers times the square roots of a weight of mixed parity, in fields of Sage.

Each such field is embedded in C, where the root is positive. A Hecke field goes into it by its
embedding 0. Numbers from two such fields meet in ``QQbar``.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

from sage.libs.pari import pari
from sage.rings.qqbar import AA
from sage.rings.rational import Rational
from sage.structure.element import Element

from ..linalg.integers import Gen, X
from ..runtime import limits, reproducible
from .numbers import Numbers, forced_numbers, image, with_roots
from .weights import Weight

#: The degree of a Hecke field, above which a field with a root takes Sage seconds to make.
LARGEST_EXTENDED = 12


@lru_cache(maxsize=1024)
@reproducible
def _with_root(field: Numbers, square: tuple[Rational, ...]) -> tuple[Numbers, Gen, Gen]:
    """Return an embedded field with the root of a square, and in it the κ of a field and that."""
    limits.check("scalars", 2 * field.degree, "the degree of the field with a square root")
    scalars, kappa, root = field.first_scalars.with_square_root(field.scalars.element(square))
    if field.is_embedded and scalars is field.scalars:
        return field, kappa, root
    if field.degree <= LARGEST_EXTENDED and root.lift().poldegree() > 1:  # an unwieldy generator
        scalars, generator = scalars.simplified()
        kappa, root = (x.lift().subst(X, generator) for x in (kappa, root))
    field.join_algebraic_numbers()
    return with_roots(scalars), kappa, root


@lru_cache(maxsize=256)
def _algebraic(
    field: Numbers, x: tuple[Rational, ...], weight: Weight, square: tuple[Rational, ...]
) -> Element:
    """Return x times a root in ``QQbar``, which soon knows only the same object to be equal."""
    field.join_algebraic_numbers()
    small = forced_numbers(weight)
    return field.algebraic(field.element(x)) * AA(small.algebraic(small.element(square))).sqrt()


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
        product = tuple(field.scalars.coordinates(a * self._factor))
        return _algebraic(field, product, weight, tuple(weight.scalars.coordinates(square)))
