"""
The number fields of Sage in which coefficients lie, with their inclusions and composites.

A field with a complex embedding is a subfield of C, as base rings and cyclotomic fields are. One
without, such as a Hecke field, meets another only where that involves no choice.
"""

from __future__ import annotations

from functools import cache, cached_property, lru_cache, reduce
from math import lcm
from numbers import Rational
from typing import Any

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.complex_mpfr import ComplexField
from sage.rings.number_field.number_field import (
    CyclotomicField,
    NumberField,
    NumberField_cyclotomic,
)
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.rational_field import QQ
from sage.structure.element import Element

from ..linalg.integers import Gen, X
from ..linalg.rational import solve_left
from ..linalg.sparse import Matrix
from ..runtime.randomness import reproducible
from .characters import Character
from .embeddings import BITS, Embedding, embeddings
from .readable import LARGEST_PLAIN, readable
from .scalars import RATIONALS, Scalars, precision
from .values import value_field
from .weights import Weight


class Numbers:
    """
    A ``ring``, whose absolute generator has a multiple that is the generator of ``scalars``.

    EXAMPLES::

        sage: from sage_hmf.fields.numbers import composite, numbers
        sage: composite(numbers(CyclotomicField(3)), numbers(CyclotomicField(4))).ring
        Cyclotomic Field of order 12 and degree 4
        sage: composite(numbers(NumberField(x^2 - 2, 'a')), numbers(CyclotomicField(3))).ring
        Number Field in a with defining polynomial x^2 - 2 over its base field
    """

    def __init__(self, ring: Any) -> None:
        self.ring, self.degree = ring, int(ring.absolute_degree())
        self.scalars, self._scale, self.is_embedded = RATIONALS, 1, True
        if self.degree > 1:
            own = ring.absolute_polynomial().monic()
            self._scale = int(own.denominator())
            polynomial = pari.Polrev(own(own.parent().gen() / self._scale).monic().list())
            self.scalars, self.is_embedded = Scalars.of(polynomial, 0), _is_embedded(ring)
            if self.is_embedded:
                root = ComplexField(BITS)(ring.gen()) * self._scale
                self.scalars = Scalars.near(polynomial, pari(root))

    def coordinates(self, x: Any) -> list[Any]:
        """Return those of an element on the powers of the generator of the scalars."""
        if self.degree == 1:
            return [QQ(x)]
        own = x.polynomial().padded_list(self.degree)
        return own if self._scale == 1 else [c / self._scale**j for j, c in enumerate(own)]

    def element(self, coordinates: Any) -> Any:
        """Return the element with these, by a way that is much faster than a conversion."""
        ring = self.ring
        if self.degree == 1:
            return ring(coordinates[0])
        own = (
            coordinates
            if self._scale == 1
            else [c * self._scale**j for j, c in enumerate(coordinates)]
        )
        make = readable if self.degree > LARGEST_PLAIN else ring._element_class
        return make(ring, _POLYNOMIALS(list(own)))

    def polmod(self, x: Any) -> Gen:
        return self.scalars.element(self.coordinates(x))

    def of_polmod(self, x: Gen) -> Any:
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
        """Those that extend the one of that field."""
        if self.is_embedded:
            return [Embedding(self.scalars.polynomial, self.scalars.root(BITS))]
        return embeddings(
            self.scalars.polynomial, self.embedded.scalars, image(self.embedded, self)
        )


_POLYNOMIALS = QQ["x"]
numbers = cache(Numbers)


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
    root, polynomial = (
        ComplexField(bits)(scalars.root(bits)),
        rational_polynomial(scalars.polynomial),
    )
    return numbers(NumberField(polynomial, "c", embedding=root.real() if is_real else root))


def _is_embedded(ring: Any) -> bool:
    if ring.is_relative() or ring.coerce_embedding() is None:
        return False
    try:
        ComplexField(BITS)(ring.gen())
    except (TypeError, ValueError):
        return False
    return True


@lru_cache(maxsize=1024)
@reproducible
def image(small: Numbers, large: Numbers) -> Any:
    """Return that of the generator of the scalars of a subfield, or ``None`` if it is none."""
    if small.degree == 1 or small is large:
        return large.scalars.generator * int(small is large)
    if large.degree % small.degree:
        return None
    if small.is_embedded and large.is_embedded:
        found = pari.nfisincl(small.scalars.polynomial, large.scalars.polynomial)
        roots = [pari.Mod(x, large.scalars.polynomial) for x in found] if found != 0 else []
        embed, goal = large.embeddings[0], small.scalars.root(BITS)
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
    own = _over(small.ring.relative_polynomial().list(), small.base, large.base)
    is_named = large.ring.variable_name().startswith(small.ring.variable_name())
    if not is_named or own != large.ring.relative_polynomial().list():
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


def moved(x: Any, small: Numbers, large: Numbers) -> Any:
    """Return an element of one field in another that contains it."""
    if small is large:
        return x
    return large.of_polmod(small.polmod(x).lift().subst(X, image(small, large)))


def into(x: Any, source: Numbers, target: Numbers) -> Any:
    """Return an element of one field in any other, or raise an error if it does not lie there."""
    if image(source, target) is not None:
        return moved(x, source, target)
    both = composite(source, target)
    row = matrix(QQ, [both.coordinates(moved(x, source, both))])
    if (found := descended(row, both, target)) is None:
        raise TypeError(f"{x} does not lie in {target.ring}")
    return target.element(found.list())


def descended(rows: Matrix, large: Numbers, small: Numbers) -> Matrix | None:
    """Return some numbers in a subfield, or ``None`` if they do not all lie there."""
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
    own, step = table * relative_basis(large, small)[1], small.degree
    rows = [own[:, k : k + step].list() for k in range(0, large.degree, step)]
    return matrix(QQ, len(rows), table.nrows() * step, rows)


def joined(rows: Matrix, large: Numbers, small: Numbers) -> Matrix:
    """Undo :func:`split`."""
    parts = [matrix(QQ, len(row) // small.degree, small.degree, list(row)) for row in rows]
    return reduce(lambda a, b: a.augment(b), parts) * relative_basis(large, small)[0]


def _over(elements: list[Any], small: Numbers, large: Numbers) -> list[Any]:
    return [moved(x, small, large) for x in elements]


@lru_cache(maxsize=1024)
@reproducible
def composite(first: Numbers, second: Numbers) -> Numbers:
    """Return the field that two generate, which is one of them if that contains the other."""
    for small, large in (second, first), (first, second):
        if image(small, large) is not None:
            return large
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


def _embedded_composite(first: Numbers, second: Numbers) -> Any:
    if all(isinstance(own.ring, NumberField_cyclotomic) for own in (first, second)):
        return CyclotomicField(lcm(*(int(own.ring._n()) for own in (first, second))))
    fields = pari.polcompositum(first.scalars.polynomial, second.scalars.polynomial, 1)
    bits = precision(fields)
    a, b = first.scalars.root(bits), second.scalars.root(bits)
    polynomial, *_, k = min(fields, key=lambda f: abs(f[0].subst(X, b + f[3] * a)))
    root = ComplexField(bits)(b + k * a)
    embedding = root if root.imag() else root.real()
    return NumberField(rational_polynomial(polynomial), "c", embedding=embedding)


def rational_polynomial(x: Gen, variable: str = "x") -> Any:
    """Return a PARI polynomial, or the lift of a polmod, as a polynomial of Sage."""
    return QQ[variable]([QQ(c) for c in x.lift().Vecrev()])


def rational_norm(g: Any) -> Any:
    """Return the product of the conjugates over Q of a polynomial over a number field."""
    field = g.base_ring().absolute_field("y")
    modulus, *parts = (
        pari.Polrev(list(own), "y")
        for own in (field.polynomial().monic(), *(field.structure()[1](c).list() for c in g))
    )
    norm = modulus.polresultant(pari.Polrev(parts), "y")
    return QQ["x"](pari.Pol(norm.simplify()).Vecrev().python_list())
