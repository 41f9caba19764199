"""The graded ring of the forms of parallel even weight, as a parent of Sage."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache, cached_property
from itertools import islice
from math import inf
from typing import Any, TypeVar

from sage.categories.graded_algebras import GradedAlgebras
from sage.misc.latex import latex
from sage.misc.weak_dict import WeakValueDictionary
from sage.rings.polynomial.multi_polynomial import MPolynomial
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder
from sage.rings.rational_field import QQ
from sage.structure.parent import Parent

from ...calls import public
from ...fields.characters import trivial_character
from ...fields.field import Ideal
from ...fields.narrow import narrow_class_group
from ...fields.weights import Weight
from ...linalg.krylov import ATTEMPTS
from ...linalg.modular import primes_below
from ...linalg.rational import row_space
from ...progress import Progress, counted
from ...rings.completeness import is_complete
from ...rings.dimensions import certify_class_numbers, hilbert_series
from ...rings.graded import GradedRing, Monomial, Table, Unlucky
from ...rings.relations import ExactRows, leading_monomials
from .. import habits
from ..arguments import Unsupported, checked_index, checked_scalar
from ..base_field import BaseField, base_field
from ..numbers import numbers
from ..spaces.fourier import FourierModule
from ..storage import reads, saved
from .arithmetic import FIRST_NORM, are_alike, common_home, form_of, is_zero, space_of
from .graded_form import GradedForm
from .modular_form import ModularForm
from .series import Home, Series, elements

Result = TypeVar("Result")

_rings: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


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
        self._field, self._level, self._given_component = field, level, component
        self._primes, self._is_complete = islice(primes_below(2**22), ATTEMPTS), False
        self._echelon_basis = cache(self._find_echelon_basis)
        self._exact: ExactRows | None = None
        super().__init__(base=QQ, category=GradedAlgebras(QQ).Commutative())

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.RINGS, "a ring of Hilbert modular forms")

    def _repr_(self) -> str:
        where = "" if self._given_component is None else f" on the component {self._component}"
        level = self._field.text(self._level)
        return f"Ring of Hilbert modular forms of level {level}{where} over {self._field.user}"

    def _latex_(self) -> str:
        return rf"M_*\left({latex(self._field.user)}, {self._field.latex(self._level)}\right)"

    def __reduce__(self) -> tuple[Any, ...]:
        level, component = self._field.generators(self._level), self._given_component
        return saved("ring", F=self._field.user, level=level, component=component)

    @property
    def _component(self) -> int:
        number = narrow_class_group(self._field.field).order
        if self._given_component is None and number > 1:
            raise ValueError(
                f"each of the {number} components has a ring of its own: choose a component from 0"
                f" to {number - 1}"
            )
        return self._given_component or 0

    def _home(self, k: int) -> Home:
        field = self._field.field
        weight = Weight.parallel(field, k)
        return Home(self._field, self._level, weight, trivial_character(field), False)

    def _find_echelon_basis(self, k: int) -> list[Any]:
        space = space_of(self._home(k))
        columns = space._expansions.matrix(space._sturm_bound)
        rows = row_space(
            columns.augment(columns.matrix_space(columns.nrows(), columns.nrows()).one())
        )
        return [space(row) for row in rows[:, columns.ncols() :].rows()]

    @cached_property
    def _graded(self) -> GradedRing:
        def basis(k: int) -> list[Table]:
            return [form._series.table for form in self._echelon_basis(k)]

        if (prime := next(self._primes, None)) is None:
            raise ArithmeticError("the forms do not have the dimensions that theory predicts")
        return GradedRing(self._level, self._component, basis, prime)

    def _with_ring(self, function: Callable[[GradedRing], Result]) -> Result:
        while True:
            try:
                return function(self._graded)
            except Unlucky:
                del self._graded
                self._exact, self._is_complete = None, False

    def _up_to(self, maxweight: int | None, or_complete: bool = False) -> GradedRing:
        """Return the ring, done up to a weight or else until it is proved complete, or either."""
        field = self._field.field
        if maxweight is None and field.degree > 2:
            raise Unsupported(
                "in degree 3 and above the ring is not Cohen–Macaulay, and no list of generators"
                " can be proved complete here: give a maxweight"
            )

        top, may_stop = inf if maxweight is None else maxweight, maxweight is None or or_complete

        def run(ring: GradedRing) -> GradedRing:
            with Progress("Weights") as progress:
                while ring.top < top and not (self._is_complete and may_stop):
                    ring.extend()
                    progress.advance(2)
                    if (
                        field.degree < 3
                        and not self._is_complete
                        and is_complete(ring, self._series)
                    ):
                        certify_class_numbers(field)
                        self._is_complete, self._last_weight = True, ring.top
            return ring

        return self._with_ring(run)

    def _checked(self, maxweight: Any, what: str) -> tuple[GradedRing, int]:
        """Return the ring, and the weight up to which to list ``what`` it has."""
        if maxweight is None:
            return self._up_to(None), self._last_weight
        top = checked_index(maxweight, 10**4, "maxweight") // 2 * 2
        ring = self._up_to(top, or_complete=True)
        if not self._is_complete or top < self._last_weight:
            message = f"these are all the {what} up to weight {top}; higher weights may have more"
            warnings.warn(message, stacklevel=4)
        return ring, min(top, ring.top)

    def base_field(self) -> Any:
        """
        Return the totally real field.

        EXAMPLES::

            sage: HilbertModularFormsRing(QQ, 11).base_field()
            Rational Field
        """
        return self._field.user

    def level(self) -> Any:
        """
        Return the level.

        EXAMPLES::

            sage: HilbertModularFormsRing(QQ, 11).level()
            11
        """
        return self._field.user_ideal(self._level)

    @cached_property
    def _series(self) -> Any:
        return hilbert_series(self._level, self._component)

    def hilbert_series(self) -> Any:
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
        return self._series

    def _forms(self, ring: GradedRing, top: int) -> list[Any]:
        own = (g for g in ring.generators if g.weight <= top)
        return [form_of(self._echelon_basis(g.weight)[g.position]._series) for g in own]

    def gen_forms(self, maxweight: Any = None) -> list[Any]:
        """
        Return minimal generators, by ascending weight. The list is proved complete.

        That proof is out of reach in degree 3 and above. With a ``maxweight``, in any degree, the
        list has those up to that weight, with a warning unless it is known to be complete.

        EXAMPLES::

            sage: R = HilbertModularFormsRing(QuadraticField(2))
            sage: [f.weight()[0] for f in R.gen_forms()]
            [2, 4, 6, 14]
        """
        return self._forms(*self._checked(maxweight, "generators"))

    def gens(self) -> tuple[GradedForm, ...]:
        """
        Return :meth:`gen_forms` as elements of the ring.

        EXAMPLES::

            sage: len(HilbertModularFormsRing(QQ, 11).gens())
            3
        """
        return tuple(map(self, self.gen_forms()))

    def gen(self, k: Any = 0) -> GradedForm:
        return self.gens()[checked_index(k, self.ngens(), "the number of the generator")]

    def ngens(self) -> int:
        return len(self.gen_forms())

    def _polynomials(self, ring: GradedRing, top: int, base: Any = QQ) -> Callable[..., Any]:
        """Return the function for the polynomial with some monomials and coefficients."""
        weights = tuple(g.weight for g in ring.generators if g.weight <= top)
        order = TermOrder("wdegrevlex", weights) if weights else "degrevlex"
        polynomials = PolynomialRing(
            base, len(weights), [f"x{j}" for j in range(len(weights))], order=order
        )

        def polynomial(monomials: list[Monomial], coefficients: Any) -> Any:
            exponents = (tuple(Counter(m)[j] for j in range(len(weights))) for m in monomials)
            return polynomials(dict(zip(exponents, coefficients)))

        return polynomial

    def _exact_rows(self, ring: GradedRing, top: int) -> ExactRows:
        if self._exact is None or self._exact.top < top:
            self._exact = ExactRows(ring, top)
        return self._exact

    def relations(self, maxweight: Any = None) -> list[Any]:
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
        polynomial, result = self._polynomials(ring, top), []
        weights = counted(range(2, top + 1, 2), "Relations")
        leading = {k: own for k in weights if (own := leading_monomials(ring, k))}
        for k, monomials in counted(leading.items(), "Coefficients"):
            exact = self._exact_rows(ring, max(leading))
            for m, row in zip(monomials, exact.coordinates(exact.rows(monomials), k).rows()):
                result.append(polynomial([m, *ring.of_weight(k)], [1, *-row]) * row.denominator())
        return result

    def _member(self, form: Any) -> Series:
        """Return the series of a form that lies here, with its coefficients in any field."""
        series = form._series
        weight, home = series.home.weight, self._home(series.home.weight.top)
        if not are_alike(home, series.home) or weight.is_odd:
            raise TypeError(
                f"the ring has the forms over {self._field.user} of parallel even weight and"
                " trivial character, and this is none"
            )
        if common_home(home, series.home) != home and space_of(home)._found(series) is None:
            raise TypeError("the form has another level or character than those of this ring")
        return series

    def _coordinates(self, series: Series) -> Any:
        """Return those of a form on the standard monomials, with a row for each."""
        k = series.home.weight.top
        exact = self._exact_rows(self._up_to(k), k)
        return exact.coordinates(exact.of_table(series.table(exact.bound)), k).transpose()

    def _is_zero(self, series: Series) -> bool:
        """The monomials of a weight tell which terms determine a form on a component."""
        if self._given_component is None and narrow_class_group(self._field.field).order > 1:
            return is_zero(series)

        def vanishes(ring: GradedRing, bound: int) -> bool:
            return not series.table(bound).matrix_from_rows(ring.columns_up_to(bound).tolist())

        if not vanishes(self._graded, FIRST_NORM):
            return False
        ring = self._up_to(k := series.home.weight.top)
        return vanishes(ring, ring.sturm_bound(k))

    def polynomial(self, f: Any) -> Any:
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
            constant, parts = (own := self(f))._constant, list(own._parts.values())
        top = max((own.home.weight.top for own in parts), default=0)
        if self._field.field.degree < 3:
            top = max(top, self._checked(None, "generators")[1])
        coordinates = [elements(self._coordinates(own), own.numbers) for own in parts]
        ring = self._up_to(top)
        polynomial = self._polynomials(ring, top, parts[0].numbers.ring if parts else QQ)
        terms = (
            polynomial(ring.of_weight(own.home.weight.top), c) for own, c in zip(parts, coordinates)
        )
        return sum(terms, polynomial([()], [constant]))

    def _element_constructor_(self, x: Any) -> GradedForm:
        """A form with rational coefficients, a number, or a polynomial in the generators."""
        if isinstance(x, GradedForm):
            return sum(map(self, x._forms()), self(x._constant))
        if isinstance(x, MPolynomial):
            forms = self._forms(
                ring := self._up_to(max(x.degree(), 0) if self._field.field.degree > 2 else None),
                ring.top,
            )
            if x.parent().ngens() > len(forms) and any(x.degrees()[len(forms) :]):
                raise ValueError(
                    f"the polynomial has more variables than the {len(forms)} generators"
                )
            own = list(map(self, forms))
            terms = (
                self.prod(g**e for g, e in zip(own, m) if e) * QQ(c) for m, c in x.dict().items()
            )
            return self.sum(terms)
        if isinstance(x, ModularForm):
            series = self._member(x)
            if series.numbers is not numbers(QQ):
                series = space_of(self._home(series.home.weight.top))(x)._series
            return self.element_class(self, QQ(0), {series.home.weight.top: series})
        if isinstance(x, str):
            raise TypeError(f"an element is a form, a number or a polynomial, and not {x!r}")
        return self.element_class(self, QQ(checked_scalar(x, QQ)), {})

    def _coerce_map_from_(self, other: Any) -> bool:
        if isinstance(other, FormsRing):
            is_alike = (
                other._field is self._field and other._given_component == self._given_component
            )
            return is_alike and other._level.divides(self._level)
        if isinstance(other, FourierModule) and other._has_expansions and other.base_ring() is QQ:
            home = self._home(other._type.weight.top)
            is_alike = are_alike(home, other._home) and not home.weight.is_odd
            return is_alike and common_home(home, other._home) == home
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
        return self(1)


@reads("ring")
@public
def HilbertModularFormsRing(F: Any, level: Any = 1, component: Any = None) -> FormsRing:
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
    if (ring := _rings.get(key := (field, ideal, component))) is None:
        ring = _rings[key] = FormsRing(*key)
    return ring
