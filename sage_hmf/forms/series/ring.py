"""The graded ring of the forms of parallel even weight, as a parent of Sage."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import starmap
from typing import Any

from sage.categories.graded_algebras import GradedAlgebras
from sage.misc.latex import latex
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.multi_polynomial import MPolynomial
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement
from sage.structure.parent import Parent

from ...expansions.arithmetic import are_alike, lies_in
from ...expansions.series import Series
from ...fields.field import Ideal
from ...fields.narrow import narrow_class_group
from ...fields.numbers import numbers
from ...rings.graded import GradedRing, Monomial
from ...rings.ring import RingOfForms
from ...runtime.caching import unique
from ...runtime.calls import public
from ...spaces.fourier import located, name_of_forms
from ...spaces.spaces import PlainSpace
from .. import habits
from ..arguments import checked_index, checked_scalar
from ..base_field import BaseField, IdealLike, UserIdeal, base_field
from ..storage import reads, saved
from .graded_form import GradedForm
from .modular_form import ModularForm, form_of, parent_of


@public
class FormsRing(Parent):
    """
    The ring that :func:`HilbertModularFormsRing` returns. Its elements are sums of forms.

    EXAMPLES::

        sage: R = HilbertModularFormsRing(QQ)
        sage: E4, E6 = R.gens()
        sage: (1 + E4) * E6
        [weight 6] 1 - 504*q - 16632*q^2 - ... + O(q^6) + [weight 10] 1 - 264*q - ... + O(q^6)
    """

    Element = GradedForm

    def __init__(self, field: BaseField, level: Ideal, component: int | None) -> None:
        self._field, self._level, self._component = field, level, component
        self._forms = RingOfForms(level, component)
        self._generator = cache(self._echelon_form)
        super().__init__(base=QQ, category=GradedAlgebras(QQ).Commutative())

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.RINGS, "a ring of Hilbert modular forms")

    def _repr_(self) -> str:
        where = "" if self._component is None else f" on the component {self._component}"
        level = self._field.text(self._level)
        return f"Ring of Hilbert modular forms of level {level}{where} over {self._field.user}"

    def _latex_(self) -> str:
        return rf"M_*\left({latex(self._field.user)}, {self._field.latex(self._level)}\right)"

    def __reduce__(self) -> tuple[Any, ...]:
        level, component = self._field.generators(self._level), self._component
        return saved("ring", F=self._field.user, level=level, component=component)

    def _checked(self, maxweight: Any, what: str) -> tuple[GradedRing, int]:
        """Return the ring, and the weight up to which to list ``what`` it has."""
        top = None if maxweight is None else checked_index(maxweight, 10**4, "maxweight") // 2 * 2
        ring, last = self._forms.up_to(top, or_complete=True), self._forms.last_weight
        if top is None:
            return ring, last or 0
        if last is None or top < last:
            message = f"these are all the {what} up to weight {top}; higher weights may have more"
            warnings.warn(message, stacklevel=4)
        return ring, min(top, ring.top)

    def base_field(self) -> NumberField:
        """
        Return the totally real field.

        EXAMPLES::

            sage: HilbertModularFormsRing(QQ, 11).base_field()
            Rational Field
        """
        return self._field.user

    def level(self) -> UserIdeal:
        """
        Return the level.

        EXAMPLES::

            sage: HilbertModularFormsRing(QQ, 11).level()
            11
        """
        return self._field.user_ideal(self._level)

    def hilbert_series(self) -> RingElement:
        """
        Return the sum of the dimensions of weight k times t^k, as a rational function.

        It comes from a formula, whose class numbers rest on GRH until the generators are proved.
        With an even class number it counts fewer forms than the surface of the component has: see
        :func:`~sage_hmf.HilbertModularFormsRing`.

        EXAMPLES::

            sage: H = HilbertModularFormsRing(QuadraticField(5)).hilbert_series()
            sage: t = H.parent().gen()
            sage: H == (1 + t^20) / ((1 - t^2) * (1 - t^6) * (1 - t^10))
            True
        """
        return self._forms.hilbert_series

    def _echelon_form(self, k: int, position: int) -> ModularForm:
        _, rows = self._forms.echelon_basis(k)
        form = parent_of(self._field, self._forms.space(k))(rows[position])
        return form_of(self._field, form._series)  # which prints as its expansion

    def _generators(self, ring: GradedRing, top: int) -> list[ModularForm]:
        return [self._generator(g.weight, g.position) for g in ring.generators if g.weight <= top]

    def gen_forms(self, maxweight: Any = None) -> list[ModularForm]:
        """
        Return minimal generators, by ascending weight. The list is proved complete.

        That proof is out of reach in degree 3 and above. With a ``maxweight``, in any degree, the
        list has those up to that weight, with a warning unless it is known to be complete.

        EXAMPLES::

            sage: R = HilbertModularFormsRing(QuadraticField(2))
            sage: [f.weight()[0] for f in R.gen_forms()]
            [2, 4, 6, 14]
        """
        return self._generators(*self._checked(maxweight, "generators"))

    def gens(self) -> tuple[GradedForm, ...]:
        """
        Return :meth:`gen_forms` as elements of the ring.

        EXAMPLES::

            sage: len(HilbertModularFormsRing(QQ, 11).gens())
            3
        """
        return tuple(map(self, self.gen_forms()))

    def gen(self, k: Any = 0) -> GradedForm:
        """
        Return the k-th of :meth:`gens`.

        EXAMPLES::

            sage: HilbertModularFormsRing(QQ).gen(1)
            [weight 6] 1 - 504*q - 16632*q^2 - ... + O(q^6)
        """
        return self.gens()[checked_index(k, self.ngens(), "the number of the generator")]

    def ngens(self) -> int:
        """
        Return the number of minimal generators.

        EXAMPLES::

            sage: HilbertModularFormsRing(QuadraticField(5)).ngens()
            4
        """
        return len(self.gen_forms())

    def _polynomials(self, ring: GradedRing, top: int, base: Any = QQ) -> Callable[..., Any]:
        """Return the function for the polynomial with some monomials and coefficients."""
        weights = tuple(g.weight for g in ring.generators if g.weight <= top)
        order = TermOrder("wdegrevlex", weights) if weights else "degrevlex"
        names = [f"x{j}" for j in range(len(weights))]
        polynomials = PolynomialRing(base, len(weights), names, order=order)

        def polynomial(monomials: list[Monomial], coefficients: Any) -> MPolynomial:
            exponents = (tuple(Counter(m)[j] for j in range(len(weights))) for m in monomials)
            return polynomials(dict(zip(exponents, coefficients)))

        return polynomial

    def relations(self, maxweight: Any = None) -> list[MPolynomial]:
        """
        Return minimal relations, as polynomials whose ``degree()`` is their weight.

        The variable ``xj`` stands for the j-th of :meth:`gen_forms`, and ``maxweight`` is as there.
        The relations are exact and proved complete. That none follows from the others is checked
        modulo one large prime.

        EXAMPLES::

            sage: R = HilbertModularFormsRing(QuadraticField(13))
            sage: [g.degree() for g in R.relations()]
            [12, 16]
            sage: R.relations()[0](*R.gens()) == 0
            True
        """
        ring, top = self._checked(maxweight, "relations")
        return list(starmap(self._polynomials(ring, top), self._forms.relations(top)))

    def _member(self, form: Any) -> Series:
        """Return the series of a form that lies here, with its coefficients in any field."""
        series = form._series
        space = self._forms.space(series.space.weight.top)
        if (
            form._field is not self._field
            or not are_alike(space, series.space)
            or space.weight.is_odd
        ):
            raise TypeError(
                f"the ring has the forms over {self._field.user} of parallel even weight and"
                " trivial character, and this is none"
            )
        if not lies_in(series.space, space) and not located(
            parent_of(self._field, space)._plain, series
        ):
            raise TypeError("the form has another level or character than those of this ring")
        return series

    def polynomial(self, f: Any) -> MPolynomial:
        """
        Return a form or an element of the ring as a polynomial in the generators.

        Its coefficients lie in the field of those of ``f``. In degree 3 and above, its variables
        are the generators up to the weight of ``f``.

        EXAMPLES::

            sage: Delta, = HilbertNewforms(QQ, 1, 12)
            sage: HilbertModularFormsRing(QQ).polynomial(Delta)
            1/1728*x0^3 - 1/1728*x1^2
        """
        if isinstance(f, ModularForm):
            constant, parts = QQ(0), [self._member(f)]
        else:
            constant, parts = (element := self(f))._constant, list(element._parts.values())
        top = max((part.space.weight.top for part in parts), default=0)
        if self._field.field.degree < 3:
            top = max(top, self._checked(None, "generators")[1])
        coordinates, ring = list(map(self._forms.coordinates, parts)), self._forms.up_to(top)
        polynomial = self._polynomials(ring, top, parts[0].numbers.ring if parts else QQ)
        monomials = (ring.of_weight(part.space.weight.top) for part in parts)
        return sum(map(polynomial, monomials, coordinates), polynomial([()], [constant]))

    def _element_constructor_(self, x: Any) -> GradedForm:
        """Convert a form with rational coefficients, a number or a polynomial in the generators."""
        if isinstance(x, GradedForm):
            return sum(map(self, x._forms()), self(x._constant))
        if isinstance(x, MPolynomial):
            ring = self._forms.up_to(max(x.degree(), 0) if self._field.field.degree > 2 else None)
            forms = self._generators(ring, ring.top)
            if x.parent().ngens() > len(forms) and any(x.degrees()[len(forms) :]):
                raise ValueError(
                    f"the polynomial has more variables than the {len(forms)} generators"
                )
            gens = list(map(self, forms))
            monomials = x.dict().items()
            terms = (self.prod(g**e for g, e in zip(gens, m) if e) * QQ(c) for m, c in monomials)
            return self.sum(terms)
        if isinstance(x, ModularForm):
            series = self._member(x)
            k = series.space.weight.top
            if series.numbers is not numbers(QQ):
                series = parent_of(self._field, self._forms.space(k))(x)._series
            return self.element_class(self, QQ(0), {k: series})
        if isinstance(x, str):
            raise TypeError(f"an element is a form, a number or a polynomial, and not {x!r}")
        return self.element_class(self, QQ(checked_scalar(x, QQ)), {})

    def _coerce_map_from_(self, other: Any) -> bool:
        if isinstance(other, FormsRing):
            is_alike = other._field is self._field and other._component == self._component
            return is_alike and other._level.divides(self._level)
        plain = getattr(other, "_plain", None)  # of a space of forms
        if isinstance(plain, PlainSpace) and plain.has_expansions and other.base_ring() is QQ:
            space = self._forms.space(plain.kind.weight.top)
            is_even = other._field is self._field and not space.weight.is_odd
            return is_even and lies_in(name_of_forms(plain), space)
        return bool(QQ.has_coerce_map_from(other))

    def __contains__(self, x: Any) -> bool:
        if not isinstance(x, ModularForm):
            return super().__contains__(x)
        try:
            self(x)
        except TypeError:
            return False
        return True

    def _an_element_(self) -> GradedForm:
        return self(2)

    def one(self) -> GradedForm:
        """
        Return the constant 1, of weight 0.

        EXAMPLES::

            sage: HilbertModularFormsRing(QQ).one()
            1
        """
        return self(1)


_ring = unique(FormsRing, kept=0)


@reads("ring")
@public
def HilbertModularFormsRing(
    F: NumberField, level: IdealLike = 1, component: Any = None
) -> FormsRing:
    """
    Return the graded ring over QQ of the forms of parallel even weight and trivial character.

    If the narrow class number is above 1, each ``component`` has a ring of its own, in which two
    forms are equal if they agree there. With no component the ring has its arithmetic, but no
    generators.

    If the class number is even, that is **smaller than the ring of the Hilbert modular surface** of
    the component. The ideal classes of order 2 act on the surface, and a trivial character keeps
    only the forms that they fix. Over Q(√10) weight 2 has the dimension 2 here, and 3 there.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: R = HilbertModularFormsRing(F, 2); R
        Ring of Hilbert modular forms of level (2) over Number Field in w with defining polynomial
        x^2 - x - 1
        sage: [f.weight()[0] for f in R.gen_forms()], [g.degree() for g in R.relations()]
        ([2, 2, 6, 12], [24])
    """
    field = base_field(F)
    ideal = field.level(level)
    if component is not None:
        number = narrow_class_group(field.field).order
        component = checked_index(component, number, "the component")
        component = component if number > 1 else None
    return _ring(field, ideal, component)
