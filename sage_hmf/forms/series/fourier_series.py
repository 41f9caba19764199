"""What newforms and Eisenstein series share: coefficients in a number field, and values."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from sage.libs.pari import pari
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.structure.element import Element, RingElement
from sage.structure.sage_object import SageObject

from ...eigenforms.eigenform import Eigenform, congruence_primes
from ...expansions.series import Series
from ...fields import naive
from ...fields.field import Ideal
from ...fields.numbers import numbers
from ...fields.pairs import terms
from ...fields.radicals import RootField
from ...fields.weights import NO_NUMBER_FIELD
from ...linalg.integers import Gen, X
from ...runtime.calls import public
from .. import habits
from ..arguments import checked_bound, expansion_bound
from ..base_field import BaseField, IdealLike, UserIdeal
from ..display import typeset
from ..user_type import user_type
from .expansion import Expansion
from .modular_form import ModularForm


@public
class FourierSeries(ModularForm, SageObject):
    """A form that is known by its Fourier coefficients. ``f[n]`` is that at the ideal n."""

    def __init__(self, field: BaseField, eigenform: Eigenform) -> None:
        self._field, self._eigenform, space = field, eigenform, eigenform.space
        self._kind = user_type(field, space.weight, space.character)

    def _number(self, polmod: Gen) -> RingElement:
        """Return a coefficient as an element of Sage."""
        raise NotImplementedError

    @cached_property
    def _series(self) -> Series:  # type: ignore[override]
        root = self._number(pari.Mod(X, self._eigenform.polynomial))
        return self._eigenform.series(root, lambda: self)

    def _congruence_primes(self, other: Any, bound: Any) -> list[Integer]:
        if not isinstance(other, FourierSeries) or other._field is not self._field:
            raise TypeError(
                f"the other form must be a newform or an Eisenstein series over the same field,"
                f" not {other!r}"
            )
        for form in self, other:
            form._kind.weight.require_one_parity("congruences", NO_NUMBER_FIELD)
        found = congruence_primes(self._eigenform, other._eigenform, checked_bound(bound))
        return list(map(Integer, found))

    def __getitem__(self, n: IdealLike) -> RingElement:
        ideal = self._field.ideal(n, "n")
        return self._at_ideal(self._eigenform.coefficient(ideal), ideal)

    def _at_ideal(self, polmod: Gen, n: Ideal) -> RingElement:
        """Return an eigenvalue of the degree 𝔫 in Sage. In mixed parity it gets its square root."""
        a, weight = self._number(polmod), self._kind.weight
        if not weight.is_mixed:
            return a
        return RootField(numbers(a.parent()), weight, *naive.root(weight, n)).times(a)

    _repr_markdown_ = typeset
    __iter__ = None  # or Python would iterate over f[0], f[1] and so on

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.FORMS, "this form")

    def coefficient(self, n: IdealLike) -> RingElement:
        """
        Return ``f[n]``, the coefficient at an ideal.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].coefficient(2)
            -2
        """
        return self[n]

    def coefficients(self, ideals: Any) -> list[RingElement]:
        """
        Return the coefficients at a list of ideals, or at all the ideals up to a norm.

        EXAMPLES::

            sage: f, = HilbertNewforms(QQ, 11)
            sage: f.coefficients(5), f.coefficients([2, 11])
            ([1, -2, -1, 2, 1], [-2, 1])
        """
        if isinstance(ideals, Iterable) and not isinstance(ideals, str | Element):
            return [self[n] for n in ideals]
        field = self._field.field
        found, every = self._eigenform.terms_up_to(bound := checked_bound(ideals)), terms(field)
        return list(map(self._at_ideal, found[every.constants :], field.ideals_up_to(bound)))

    def base_field(self) -> NumberField:
        """
        Return the totally real field.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].base_field()
            Rational Field
        """
        return self._field.user

    def level(self) -> UserIdeal:
        """
        Return the level. For a form on a quaternion algebra, it includes the discriminant.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(2), 7).newforms()[0].level()
            14
        """
        return self._field.user_ideal(self._eigenform.space.level)

    def weight(self) -> tuple[Integer, ...]:
        """
        Return the weight, with one entry for each real place.

        EXAMPLES::

            sage: HilbertNewforms(QuadraticField(5), 6)[0].weight()
            (2, 2)
        """
        return self._kind.user_weight

    def base_ring(self) -> Any:
        """
        Return the base ring of the space, over which the orbit is taken.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 1, 12)[0].base_ring()
            Rational Field
        """
        return self._kind.ring

    def q_expansion(self, bound: Any = None) -> Expansion:
        """
        Return the Fourier expansion, with the terms at the ideals of norm at most ``bound``.

        By default it has the first five ideals.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertNewforms(F, 2*w + 5)[0].q_expansion(9)
            q^(1) - 3*q^(2) - 2*q^(2*w - 1) + 2*q^(3) + O(norm 10)
        """
        found = self._eigenform.terms_up_to(bound := expansion_bound(self._field, bound))
        return Expansion(self._kind, bound, list(map(self._number, found)))

    def __call__(self, z: Any, component: Any = 0, embedding: Any = 0, prec: Any = 53) -> Any:
        """
        Return the value at a point ``z`` of H^n, whose coordinates follow the real places.

        Its real and imaginary parts each have ``prec`` right bits, by a proved bound on the rest of
        the series. A part is 0 if it is below 2^-prec of the other. At a zero, and very near a
        cusp, the terms cancel beyond reach. The result is then 0, with a warning that gives a
        bound. The number of terms grows as the inverse of the product of the imaginary parts. For
        ``component`` and ``embedding`` see :doc:`forms`.

        EXAMPLES::

            sage: Delta, = HilbertNewforms(QQ, 1, 12)
            sage: Delta(CC(0, 1)).real(), gamma(0.25)^24 / 2^24 / RR.pi()^18
            (0.0017853698506421..., 0.0017853698506421...)
        """
        form = self._eigenform
        return self._value(
            self._series, z, component, form.embeddings, embedding, prec, form.coefficients
        )
