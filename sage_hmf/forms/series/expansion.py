"""Fourier expansions, up to a bound on the norm."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from operator import add, sub
from typing import Any

from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.structure.element import RingElement
from sage.structure.sage_object import SageObject
from sage.structure.sequence import Sequence

from ...fields import naive
from ...fields.field import Field, Ideal
from ...fields.narrow import narrow_class_group
from ...fields.numbers import composite, forced_numbers, image, moved, numbers
from ...fields.radicals import RootField
from ...linalg.integers import Gen
from ...runtime.calls import public
from ..arguments import checked_index, is_integer
from ..base_field import IdealLike, UserIdeal, base_field
from ..display import typeset
from ..storage import reads, saved
from ..user_type import UserType, checked_type


def component_ideal(field: Field, component: Any) -> Ideal:
    ideals = narrow_class_group(field).representatives
    return ideals[checked_index(component, len(ideals), "the component")]


def _term_text(coefficient: str, power: str, tex: bool) -> str:
    if coefficient in ("1", "-1"):
        return f"{coefficient[:-1]}{power}"
    if " + " in coefficient or " - " in coefficient:
        coefficient = rf"\left({coefficient}\right)" if tex else f"({coefficient})"
    return rf"{coefficient} \, {power}" if tex else f"{coefficient}*{power}"


@public
class Expansion(SageObject):
    """
    The Fourier expansion of a form on all the components, up to a bound on the norm.

    ``E[n]`` is the coefficient at an *ideal* n. The print has one term ``q^n`` for each ideal,
    which stands for all the exponents μ that belong to it. ``E.coefficient(mu)`` is that of one
    exponent, so ``q^(1)`` is not ``E.coefficient(1)``: see :doc:`forms`. Expansions of one weight
    can be added, subtracted and multiplied by scalars, and ``S(E)`` gives the form back.

    In mixed parity the coefficient at an ideal is a number of the base ring times a square root,
    as it prints. Those of the exponents on one component share their root: see :doc:`conventions`.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: E, = HilbertModularForms(F).q_expansion_basis(9); E
        1 + 120*q^(1) + 600*q^(2) + 720*q^(2*w - 1) + 1200*q^(3) + O(norm 10)
        sage: (E / 120)[2]
        5
    """

    def __init__(self, kind: UserType, bound: int, values: list[Any]) -> None:
        """The ``values`` are the constant terms, and then the coefficients at the ideals."""
        self._kind, self._field, self._bound = kind, kind.field, bound
        self._numbers = Sequence(values, immutable=True)
        self._group = narrow_class_group(kind.field.field)

    @cached_property
    def _terms(self) -> dict[Ideal, RingElement]:
        ideals = self._field.field.ideals_up_to(self._bound)
        return dict(zip(ideals, self._numbers[self._group.order :]))

    def base_ring(self) -> Any:
        """
        Return the field of the coefficients, which in mixed parity lacks their square roots.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].q_expansion(3).base_ring()
            Number Field in a with defining polynomial x^2 - x - 1
        """
        return self._numbers.universe()

    def bound(self) -> Integer:
        """
        Return the norm up to which the coefficients are known.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].q_expansion(10).bound()
            10
        """
        return Integer(self._bound)

    def components(self) -> tuple[UserIdeal, ...]:
        """
        Return the ideals 𝔞 of the components: the least integral ideal in each narrow class.

        EXAMPLES::

            sage: E = HilbertModularForms(QuadraticField(3)).q_expansion_basis(1)[0]
            sage: [a.norm() for a in E.components()]
            [1, 2]
        """
        return tuple(map(self._field.user_ideal, self._group.representatives))

    def constant_term(self, component: Any = 0) -> RingElement:
        """
        Return the constant term on a component.

        EXAMPLES::

            sage: E, = HilbertModularForms(QQ, 1, 12).eisenstein_series()
            sage: E.q_expansion(0).constant_term()
            691/65520
        """
        return self._numbers[checked_index(component, self._group.order, "the component")]

    def _term(self, n: Ideal) -> RingElement:
        if n not in self._terms:
            raise IndexError(f"the expansion ends at norm {self._bound}, before the norm {n.norm}")
        return self._terms[n]

    def _scalar(self, c: Gen) -> RingElement:
        """Return a number of the field of the weight, as a coefficient if it can be one."""
        small, ring = forced_numbers(self._kind.weight), self.base_ring().fraction_field()
        if isinstance(ring, NumberField) and image(small, numbers(ring)) is not None:
            return moved(small.of_polmod(c), small, numbers(ring))
        return small.of_polmod(c)

    def _times(self, a: RingElement, radical: naive.Radical) -> RingElement:
        """Return a multiple of a stored coefficient, over a larger field if that is needed."""
        weight = self._kind.weight
        product = a if weight.is_parallel else a * self._scalar(radical.factor)
        if radical.square is None:
            return product
        is_exact = isinstance(product.parent(), NumberField)
        field = numbers(product.parent()) if is_exact else forced_numbers(weight)
        root = RootField(field, weight, pari(1), radical.square)
        return root.times(product) if is_exact else product * root.times(field.ring.one())

    def _at_ideal(self, n: Ideal) -> RingElement:
        weight, a = self._kind.weight, self._term(n)
        return self._times(a, naive.root(weight, n)) if weight.is_mixed else a

    def _at_exponent(self, a: RingElement, mu: Gen, lattice: Ideal) -> RingElement:
        """Return the coefficient of μ from the stored one at μ times a ``lattice``."""
        factor, square = naive.root(weight := self._kind.weight, lattice)
        return self._times(a, naive.Radical(factor * naive.at_element(weight, mu), square))

    def __getitem__(self, n: IdealLike) -> RingElement:
        if is_integer(n) and n == 0 and self._group.order == 1:
            return self.constant_term()
        return self._at_ideal(self._field.ideal(n, "n"))

    _repr_markdown_ = typeset
    __iter__ = None

    def coefficients(self) -> dict[UserIdeal, RingElement]:
        """
        Return the coefficients by ideal, in the order of the ideals.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].q_expansion(4).coefficients()
            {1: 1, 2: -2, 3: -1, 4: 2}
        """
        return {self._field.user_ideal(n): self._at_ideal(n) for n in self._terms}

    def coefficient(self, mu: Any, component: Any = 0) -> RingElement:
        """
        Return the coefficient of exp(2πi Tr μz) on a component, for any element μ of the field.

        Its ideal is μ𝔞𝔡 and not (μ). For the coefficient at an ideal n, use ``E[n]``.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: E = HilbertNewforms(F, 2*w + 5)[0].q_expansion(9)
            sage: E.coefficient(2*w / (2*w - 1)), E.coefficient(-1)
            (-3, 0)
        """
        field, x = self._field.field, self._field.element(mu, "mu")
        lattice = component_ideal(field, component) * field.different
        if x == 0:
            return self.constant_term(component)
        if min(field.signs(x)) < 0 or not (n := field.ideal(x) * lattice).is_integral():
            return self.base_ring()(0)
        return self._at_exponent(self._term(n), x, lattice)

    def terms(self, component: Any = 0) -> dict[Any, Any]:
        """
        Return the coefficients on a component by totally positive μ, with one μ for each ideal.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: terms = HilbertNewforms(F, 2*w + 5)[0].q_expansion(9).terms()
            sage: [(mu.trace(), a) for mu, a in terms.items()]
            [(1, 1), (2, -3), (2, -2), (3, 2)]
        """
        field, group = self._field.field, self._group
        lattice = component_ideal(field, component) * field.different
        ideals = (n for n in self._terms if not group.index(n / lattice))
        exponents = ((group.least_generator(n / lattice), self._terms[n]) for n in ideals)
        user = self._field.user_element
        return {user(mu): self._at_exponent(a, mu, lattice) for mu, a in exponents}

    def _printed(self, n: Ideal, power: str, number: Callable[[Any], str], tex: bool) -> str:
        a, (factor, square) = self._terms[n], naive.root(self._kind.weight, n)
        if square is not None:
            a, text = a * self._scalar(factor), number(self._scalar(square))
            root = rf"\sqrt{{{text}}} \, " if tex else f"sqrt({text})*"
            power = power if square == 1 else root + power
        return _term_text(number(a), power, tex)

    def _text(self, power: Callable[[Ideal], str], number: Callable[[Any], str], tex: bool) -> str:
        constants = self._numbers[: self._group.order]
        terms = [self._printed(n, power(n), number, tex) for n, a in self._terms.items() if a]
        if len(set(constants)) > 1:
            terms.insert(0, f"({', '.join(map(number, constants))})")
        elif constants[0]:
            terms.insert(0, str(number(constants[0])))
        return "".join(f"{term} + " for term in terms).replace("+ -", "- ")

    def _repr_(self) -> str:
        if self._field.field.degree == 1:
            text = self._text(lambda n: f"q^{n.norm}" if n.norm > 1 else "q", str, False)
            return f"{text}O(q^{self._bound + 1})"
        text = self._text(lambda n: f"q^{self._field.text(n)}", str, False)
        return f"{text}O(norm {self._bound + 1})"

    def _latex_(self) -> str:
        text = self._text(lambda n: f"q^{{{self._field.latex(n)}}}", latex, True)
        return rf"{text}O(\mathrm{{N}} \geq {self._bound + 1})"

    def _key(self) -> tuple[Any, ...]:
        return self._field, self._kind.weight, self._bound

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expansion) or self._key() != other._key():
            return False
        rings = self.base_ring(), other.base_ring()
        if all(isinstance(ring, NumberField) for ring in rings):
            small, large = sorted(map(numbers, rings), key=lambda field: field.degree)
            if small.has_roots or large.has_roots or image(small, large) is not None:
                field = composite(small, large)  # which Sage may not know to contain both
                first, second = (
                    [moved(a, numbers(E.base_ring()), field) for a in E._numbers]
                    for E in (self, other)
                )
                return first == second
        return list(self._numbers) == list(other._numbers)

    def __hash__(self) -> int:
        return hash(self._key())

    def __bool__(self) -> bool:
        return any(self._numbers)

    def _combined(self, other: Any, operation: Callable[[Any, Any], Any]) -> Expansion:
        if is_integer(other) and other == 0:
            return self
        if not isinstance(other, Expansion) or self._key()[:2] != other._key()[:2]:
            raise TypeError("only expansions over one field and of one weight can be added")
        values = list(map(operation, self._numbers, other._numbers))
        return Expansion(self._kind, min(self._bound, other._bound), values)

    def __add__(self, other: Any) -> Expansion:
        return self._combined(other, add)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Expansion:
        return self._combined(other, sub)

    def __mul__(self, scalar: Any) -> Expansion:
        if isinstance(scalar, Expansion):
            raise TypeError("an expansion can be multiplied by a scalar only: multiply the forms")
        return Expansion(self._kind, self._bound, [a * scalar for a in self._numbers])

    __rmul__ = __mul__

    def __neg__(self) -> Expansion:
        return self * -1

    def __truediv__(self, scalar: Any) -> Expansion:
        return self * (self.base_ring()(1) / scalar)

    def __reduce__(self) -> tuple[Any, ...]:
        data = {"F": self._field.user, "bound": self._bound, "numbers": list(self._numbers)}
        return saved("expansion", **data, **self._kind.arguments())


@reads("expansion")
def _read(F: NumberField, weight: Any, character: Any, bound: int, numbers: list[Any]) -> Expansion:
    return Expansion(checked_type(base_field(F), weight, character), bound, numbers)
