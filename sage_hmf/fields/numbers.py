"""
The number fields of Sage in which coefficients lie, with their inclusions and composites.

A :class:`Scalars` is a field as the algorithms see it: a polynomial of PARI, with polmods as its
elements. A :class:`Numbers` is a field as the user sees it: a ring of Sage with its own generator,
perhaps in a tower. It holds the ``scalars`` of that ring, and converts elements between the two.

A field with a complex embedding is a subfield of C, as base rings and cyclotomic fields are. One
without, such as a Hecke field, meets another only where that involves no choice. But a field
with the square roots of mixed parity takes a tower over a base ring at its first embedding.

In a field of high degree, an element that would print as megabytes prints as one line.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, reduce
from math import lcm
from numbers import Rational
from operator import mul
from typing import Any

from sage.categories.homset import Hom
from sage.categories.map import Map
from sage.categories.morphism import SetMorphism
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.complex_mpfr import ComplexField
from sage.rings.number_field.number_field import (
    CyclotomicField,
    NumberField,
    NumberField_cyclotomic,
)
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.number_field.number_field_element import (
    NumberFieldElement,
    NumberFieldElement_absolute,
    NumberFieldElement_relative,
)
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ
from sage.structure.element import Element

from ..linalg.integers import Gen, X
from ..linalg.rational import solve_left
from ..linalg.sparse import Matrix
from ..runtime import reproducible
from . import algebraic
from .characters import Character
from .scalars import BITS, RATIONALS, Embedding, Scalars, embeddings, precision
from .value_fields import value_field
from .weights import Weight

LARGEST_PLAIN = 30  # degree, up to which a number always prints in full
LONGEST = 20_000  # digits that an element prints


class Numbers:
    """
    A ``ring`` of Sage. The generator κ of its ``scalars`` is a multiple of its absolute generator.

    EXAMPLES:

    Here a is no algebraic integer, so the scalars have the generator κ = 2a::

        sage: from sage_hmf.fields.numbers import composite, numbers
        sage: K.<a> = NumberField(2*x^2 - 1)
        sage: numbers(K).polmod(a), numbers(K).of_polmod(numbers(K).scalars.generator)
        (Mod(1/2*x, x^2 - 2), 2*a)

    Two subfields of C have a composite in C. Otherwise it is a tower::

        sage: composite(numbers(CyclotomicField(3)), numbers(CyclotomicField(4))).ring
        Cyclotomic Field of order 12 and degree 4
        sage: composite(numbers(NumberField(x^2 - 2, 'a')), numbers(CyclotomicField(3))).ring
        Number Field in a with defining polynomial x^2 - 2 over its base field
    """

    def __init__(self, ring: NumberFieldBase) -> None:
        self.ring, self.degree = ring, int(ring.absolute_degree())
        self.scalars, self._scale, self.is_embedded = RATIONALS, 1, True
        if self.degree > 1:
            f = ring.absolute_polynomial().monic()
            self._scale = int(f.denominator())
            polynomial = pari.Polrev(f(f.parent().gen() / self._scale).monic().list())
            self.scalars, self.is_embedded = Scalars.of(polynomial, 0), _is_embedded(ring)
            if self.is_embedded:
                root = ComplexField(BITS)(ring.gen()) * self._scale
                self.scalars = Scalars.near(polynomial, pari(root))
        self.has_roots = algebraic.has_roots(ring)
        if self.has_roots:  # or Sage would call its numbers unequal to those of a complex subfield
            ring._coerce_map_from_, ring._pushout_ = self._coercion, self._pushout

    def _coercion(self, other: Any) -> Map | bool | None:
        if not _can_meet_roots(other):
            return type(self.ring)._coerce_map_from_(self.ring, other)
        if image(small := numbers(other), self) is None:
            return False
        return SetMorphism(Hom(other, self.ring), lambda x: moved(x, small, self))

    def _pushout(self, other: Any) -> Any:
        if not _can_meet_roots(other):
            return None
        numbers(other).join_algebraic_numbers()
        return QQbar

    def join_algebraic_numbers(self) -> None:
        """Let the fields of the tower coerce into ``QQbar``, at the first embedding."""
        if self.degree > 1 and self.ring not in _joined:
            _joined.add(self.ring)
            if not QQbar._is_coercion_cached(self.ring) and not self.has_roots:
                QQbar.register_coercion(SetMorphism(Hom(self.ring, QQbar), self.algebraic))
            self.base.join_algebraic_numbers()

    def algebraic(self, x: Element) -> Element:
        """Return an element at the first embedding, in ``QQbar``."""
        return algebraic.evaluated(self.coordinates(x), self._algebraic_generator)

    @cached_property
    def _algebraic_generator(self) -> Element:
        return algebraic.generator(self.first_scalars)

    @cached_property
    def by_generators(self) -> list[Embedding]:
        """The :attr:`embeddings`, sorted by the generators of the tower as a newform's are."""
        generators = [self.polmod(self.ring(x)) for x in self.ring.gens()]

        def key(embed: Embedding) -> list[tuple[Gen, Gen]]:
            values = (embed(x, BITS) * 2 ** (BITS // 2) for x in generators)
            return [(z.real().round(), z.imag().round()) for z in values]

        return sorted(self.embeddings, key=key)

    @cached_property
    def first_scalars(self) -> Scalars:
        """The scalars at the embedding of the field, or else at the first :attr:`by_generators`."""
        if self.is_embedded:
            return self.scalars
        root = self.by_generators[0](self.scalars.generator, BITS)
        return Scalars.near(self.scalars.polynomial, root)

    def coordinates(self, x: Element) -> list[Element]:
        """Return the rational coordinates of an element on the powers of κ."""
        if self.degree == 1:
            return [QQ(x)]
        row = x.polynomial().padded_list(self.degree)
        return row if self._scale == 1 else [c / self._scale**j for j, c in enumerate(row)]

    def element(self, coordinates: Sequence[Element]) -> Element:
        """Return the element with these coordinates, much faster than Sage would convert them."""
        ring = self.ring
        if self.degree == 1:
            return ring(coordinates[0])
        if self._scale != 1:
            coordinates = [c * self._scale**j for j, c in enumerate(coordinates)]
        make = readable if self.degree > LARGEST_PLAIN else ring._element_class
        return make(ring, _POLYNOMIALS(list(coordinates)))

    def polmod(self, x: Element) -> Gen:
        return self.scalars.element(self.coordinates(x))

    def of_polmod(self, x: Gen) -> Element:
        return self.element(self.scalars.coordinates(x))

    def powers(self, x: Gen, number: int) -> Matrix:
        """Return the coordinates of the first powers of a polmod, as rows."""
        return matrix(QQ, list(map(self.scalars.coordinates, pari(x).powers(number - 1))))

    @cached_property
    def base(self) -> Numbers:
        return numbers(self.ring.base_field() if self.ring.is_relative() else QQ)

    @property
    def embedded(self) -> Numbers:
        """The largest field in its tower that has a complex embedding."""
        return self if self.is_embedded else self.base.embedded

    @cached_property
    def embeddings(self) -> list[Embedding]:
        """The complex embeddings that extend the one of :attr:`embedded`."""
        if self.is_embedded:
            return [Embedding(self.scalars.polynomial, self.scalars.root(BITS))]
        subfield = self.embedded
        return embeddings(self.scalars.polynomial, subfield.scalars, image(subfield, self))


_POLYNOMIALS = QQ["x"]
numbers = cache(Numbers)
_joined: set[NumberFieldBase] = set()


def _can_meet_roots(ring: Any) -> bool:
    """Return whether a ring is an embedded number field other than Q, or a tower over one."""
    return isinstance(ring, NumberFieldBase) and numbers(ring).embedded.degree > 1


@cache
def with_roots(scalars: Scalars) -> Numbers:
    """Return the field of some scalars, as one with the square roots of mixed parity."""
    return numbers(algebraic.field_with_roots(scalars))


def forced_numbers(weight: Weight, character: Character | None = None) -> Numbers:
    """Return the least base ring of the spaces with a weight and a character."""
    scalars = value_field(weight, character).scalars
    if scalars is RATIONALS:
        return numbers(QQ)
    if character and weight.scalars is RATIONALS:
        return numbers(CyclotomicField(character.order))
    return _embedded_numbers(scalars, scalars is weight.scalars)


@cache
def _embedded_numbers(scalars: Scalars, is_real: bool) -> Numbers:
    bits = precision(scalars.polynomial)
    root = ComplexField(bits)(scalars.root(bits))
    polynomial = rational_polynomial(scalars.polynomial)
    return numbers(NumberField(polynomial, "c", embedding=root.real() if is_real else root))


def _is_embedded(ring: NumberFieldBase) -> bool:
    if ring.is_relative() or ring.coerce_embedding() is None:
        return False
    try:
        ComplexField(BITS)(ring.gen())
    except (TypeError, ValueError):
        return False
    return True


@lru_cache(maxsize=1024)
@reproducible
def image(small: Numbers, large: Numbers) -> Gen:
    """Return the κ of ``small`` as a polmod of ``large``, or ``None`` if it is no subfield."""
    if small.degree == 1 or small is large:
        return large.scalars.generator * int(small is large)
    if large.degree % small.degree:
        return None
    if (small.is_embedded and large.is_embedded) or (
        large.has_roots and _can_meet_roots(small.ring)
    ):
        found = pari.nfisincl(small.scalars.polynomial, large.scalars.polynomial)
        roots = [pari.Mod(x, large.scalars.polynomial) for x in found] if found != 0 else []
        embed, goal = large.embeddings[0], small.first_scalars.root(BITS)
        return next((x for x in roots if abs(embed(x, 128) - goal) < 2**-100), None)
    generator = small.of_polmod(small.scalars.generator)
    if large.ring.has_coerce_map_from(small.ring):
        return large.polmod(large.ring(generator))
    if large.is_embedded or large.base.degree == 1:
        return None
    if (lower := image(small, large.base)) is not None:
        return large.polmod(large.ring(large.base.of_polmod(lower)))
    if small.is_embedded or image(small.base, large.base) is None:
        return None
    # A composite keeps the polynomial of a field, and the start of the name of its generator.
    coefficients = _over(small.ring.relative_polynomial().list(), small.base, large.base)
    is_named = large.ring.variable_name().startswith(small.ring.variable_name())
    if not is_named or coefficients != large.ring.relative_polynomial().list():
        return None
    return large.polmod(large.ring(_over(generator.list(), small.base, large.base)))


def as_scalar(c: object) -> tuple[Gen, Numbers] | None:
    """Return an algebraic number as a polmod with its field, or ``None`` for anything else."""
    if isinstance(c, Rational) and not isinstance(c, bool | Element):
        c = QQ(int(c.numerator)) / int(c.denominator)
    if not isinstance(c, Element) or not hasattr(ring := c.parent(), "fraction_field"):
        return None
    if ring.characteristic() or not isinstance(field := ring.fraction_field(), NumberFieldBase):
        return None
    return numbers(field).polmod(field(c)), numbers(field)


def moved(x: Element, small: Numbers, large: Numbers) -> Element:
    """Return an element of one field in another that contains it."""
    if small is large:
        return x
    return large.of_polmod(small.polmod(x).lift().subst(X, image(small, large)))


def into(x: Element, source: Numbers, target: Numbers) -> Element:
    """Return an element of one field in any other, or raise an error if it does not lie there."""
    if image(source, target) is not None:
        return moved(x, source, target)
    both = composite(source, target)
    row = matrix(QQ, [both.coordinates(moved(x, source, both))])
    if (found := descended(row, both, target)) is None:
        raise TypeError(f"{x} does not lie in {target.ring}")
    return target.element(found.list())


def descended(rows: Matrix, large: Numbers, small: Numbers) -> Matrix | None:
    """Return rows of coordinates in a subfield, or ``None`` if some row does not lie there."""
    if large is small:
        return rows
    if not rows.nrows():
        return rows[:, : small.degree]
    return solve_left(large.powers(image(small, large), small.degree), rows)


@lru_cache(maxsize=256)
def relative_basis(large: Numbers, small: Numbers) -> tuple[Matrix, Matrix]:
    """Return the basis θ^i κ^j and its inverse, where θ generates a field and κ a subfield."""
    thetas = large.scalars.generator.powers(large.degree // small.degree - 1)
    kappas = pari(image(small, large)).powers(small.degree - 1)
    basis = matrix(QQ, [large.scalars.coordinates(a * b) for a in thetas for b in kappas])
    return basis, basis.inverse()


def split(table: Matrix, large: Numbers, small: Numbers) -> Matrix:
    """Return a column of numbers as rows in a subfield, one for each θ^i."""
    relative, step = table * relative_basis(large, small)[1], small.degree
    rows = [relative[:, k : k + step].list() for k in range(0, large.degree, step)]
    return matrix(QQ, len(rows), table.nrows() * step, rows)


def joined(rows: Matrix, large: Numbers, small: Numbers) -> Matrix:
    """Return the column of numbers that :func:`split` takes to these rows."""
    parts = [matrix(QQ, len(row) // small.degree, small.degree, list(row)) for row in rows]
    return reduce(lambda a, b: a.augment(b), parts) * relative_basis(large, small)[0]


def _over(elements: list[Element], small: Numbers, large: Numbers) -> list[Element]:
    return [moved(x, small, large) for x in elements]


@lru_cache(maxsize=1024)
@reproducible
def composite(first: Numbers, second: Numbers) -> Numbers:
    """Return the field that two generate, which is one of them if that contains the other."""
    for small, large in (second, first), (first, second):
        if image(small, large) is not None:
            return large
    has_roots = first.has_roots or second.has_roots
    if has_roots and _can_meet_roots(first.ring) and _can_meet_roots(second.ring):
        polynomial, root = _compositum(first.first_scalars, second.first_scalars)
        scalars = Scalars.near(polynomial, pari(root))
        return with_roots(scalars.simplified()[0] if scalars.degree <= LARGEST_PLAIN else scalars)
    low, high = sorted([first, second], key=lambda K: (not K.is_embedded, K.degree, repr(K.ring)))
    if high.is_embedded:
        return numbers(_embedded_composite(low, high))
    base = composite(high.base, low)
    polynomial = base.ring["x"](_over(high.ring.relative_polynomial().list(), high.base, base))
    if not polynomial.is_irreducible():
        raise TypeError(
            f"there are several ways to put {first.ring} and {second.ring} into one field: move"
            " the forms into a field that contains both, as in S.change_ring(K)(f)"
        )
    name = high.ring.variable_name()
    while name in base.ring.variable_names():
        name += "1"
    return numbers(base.ring.extension(polynomial, name, check=False))


def _embedded_composite(first: Numbers, second: Numbers) -> NumberFieldBase:
    if all(isinstance(K.ring, NumberField_cyclotomic) for K in (first, second)):
        return CyclotomicField(lcm(*(K.ring.gen().multiplicative_order() for K in (first, second))))
    polynomial, root = _compositum(first.scalars, second.scalars)
    embedding = root if root.imag() else root.real()
    return NumberField(rational_polynomial(polynomial), "c", embedding=embedding)


def _compositum(first: Scalars, second: Scalars) -> tuple[Gen, Element]:
    """Return a polynomial of the field that two generate in C, and its root there."""
    fields = pari.polcompositum(first.polynomial, second.polynomial, 1)
    bits = precision(fields)
    a, b = first.root(bits), second.root(bits)
    polynomial, *_, k = min(fields, key=lambda f: abs(f[0].subst(X, b + f[3] * a)))
    return polynomial, ComplexField(bits)(b + k * a)


def rational_polynomial(x: Gen, variable: str = "x") -> Polynomial:
    """Return a PARI polynomial, or the lift of a polmod, as a polynomial of Sage."""
    return QQ[variable]([QQ(c) for c in x.lift().Vecrev()])


def rational_norm(g: Polynomial) -> Polynomial:
    """Return the product of the conjugates over Q of a polynomial over a number field."""
    field = g.base_ring().absolute_field("y")
    modulus = pari.Polrev(field.polynomial().monic().list(), "y")
    parts = [pari.Polrev(field.structure()[1](c).list(), "y") for c in g]
    norm = modulus.polresultant(pari.Polrev(parts), "y")
    return QQ["x"](pari.Pol(norm.simplify()).Vecrev().python_list())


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


def readable(field: NumberFieldBase, polynomial: Polynomial) -> NumberFieldElement:
    """
    Return the element with this polynomial in the absolute generator, which prints briefly if huge.

    EXAMPLES::

        sage: from sage_hmf.fields.numbers import readable
        sage: readable(CyclotomicField(5), QQ['x']([0, 1, -1]))
        -zeta5^2 + zeta5
        sage: readable(CyclotomicField(5), QQ['x']([1, 10^10000, -10^10000]))
        <number with the trace 4 in a field of degree 4; its list() has about 30,000 digits>
    """
    return (Relative if field.is_relative() else Absolute)(field, polynomial)
