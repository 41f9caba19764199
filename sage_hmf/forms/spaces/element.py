"""The elements of a space of forms."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, cast

from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.structure.element import Element, ModuleElement, RingElement, Vector
from sage.structure.richcmp import richcmp

from ...expansions.series import Series, Sum, Summand, elements
from ...fields.numbers import as_scalar, composite, moved
from ...modular_forms.identities import are_equal, is_zero
from ...runtime.calls import public
from ...spaces.fourier import series_of, vector_of
from .. import habits
from ..arguments import checked_scalar, expansion_bound, is_integer
from ..base_field import BaseField, UserIdeal
from ..series.expansion import Expansion
from ..series.modular_form import ModularForm
from ..series.recipes import steps_of
from ..storage import reads, saved
from ..transport import saved_vectors


@public
class Form(ModularForm, ModuleElement):
    """
    An element of a space. One that was made from coordinates prints as those in the ambient space.

    ``f[k]`` and ``list(f)`` are its coordinates on the basis of its parent. In a space of Hilbert
    forms it is a modular form, with an expansion and values: see :doc:`forms`. A sum, multiple or
    product of newforms prints as its expansion, and there ``f[k]`` warns that it is no coefficient.

    EXAMPLES::

        sage: S = HilbertCuspForms(QQ, 23)
        sage: f, g = S.basis()
        sage: 2*f - g/3
        (2, -1/3)
        sage: HilbertCuspForms(QQ, 11).0^2
        q^2 - 4*q^3 + 2*q^4 + 8*q^5 + O(q^6)
    """

    def __init__(self, parent: Any, vector: Any, series: Series | None = None) -> None:
        """With a ``series`` and no ``vector``, that is found when it is needed."""
        ModuleElement.__init__(self, parent)
        self._has_coordinates = vector is not None
        if series is None:
            vector.set_immutable()
            self._vector = vector
        else:
            self._series = series

    @cached_property
    @public
    def _vector(self) -> Vector:
        if (vector := vector_of(self.parent()._plain, self._series)) is None:
            raise ArithmeticError("a form does not lie in the space that theory predicts")
        vector.set_immutable()
        return vector

    @cached_property
    def _series(self) -> Series:  # type: ignore[override]
        space, row = self.parent(), self._vector
        return series_of(space._plain, row, lambda: space.element_class(space, row))

    @property
    def _field(self) -> BaseField:  # type: ignore[override]
        return self.parent()._field

    def weight(self) -> tuple[Integer, ...]:
        """
        Return the weight, with one entry for each real place.

        EXAMPLES::

            sage: (HilbertCuspForms(QQ, 11).0^3).weight()
            (6,)
        """
        return self.parent().weight()

    def level(self) -> UserIdeal:
        """
        Return the level of its space.

        EXAMPLES::

            sage: (HilbertCuspForms(QQ, 11).0 * HilbertCuspForms(QQ, 14).0).level()
            154
        """
        return self.parent().level()

    def character(self) -> Any:
        """
        Return the character of its space, or ``None`` if that has all the unramified ones.

        EXAMPLES::

            sage: f = HilbertCuspForms(QQ, 13, character=DirichletGroup(13).0^2).0
            sage: (f^2).character().order()
            3
        """
        return self.parent().character()

    def q_expansion(self, bound: Any = None) -> Expansion:
        """
        Return the Fourier expansion, with the terms at the ideals of norm at most ``bound``.

        By default it has the first five ideals.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 2*w + 5).0.q_expansion(9)
            q^(1) - 3*q^(2) - 2*q^(2*w - 1) + 2*q^(3) + O(norm 10)
        """
        series, bound = self._series, expansion_bound(self._field, bound)
        values = elements(series.table(bound, field := self.parent()._kind.numbers), field)
        return Expansion(self.parent()._kind.forced, bound, values)

    def __call__(self, z: Any, component: Any = 0, embedding: Any = 0, prec: Any = 53) -> Any:
        """
        Return the value at a point ``z`` of H^n, as for a newform.

        The ``embedding`` is one of the base ring, if that has none of its own.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 1, 12).0(CC(0, 1)).real()
            0.0017853698506421...
        """
        field = self.parent()._kind.numbers
        series = Sum(self._series.space, field, [Summand(pari(1), field, self._series)])
        embeddings = field.by_generators if series.space.weight.is_mixed else field.embeddings
        return self._value(series, z, component, embeddings, embedding, prec)

    def element(self) -> Vector:
        """
        Return the vector of coordinates in the ambient space.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).gen(1).element().parent()
            Vector space of dimension 2 over Rational Field
        """
        return self._vector

    def monomial_coefficients(self, copy: bool = True) -> dict[int, Any]:
        """
        Return the nonzero coordinates on the basis of the parent.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23)([0, 5]).monomial_coefficients()
            {1: 5}
        """
        return self.parent().coordinate_vector(self).dict()

    def _warn_of_coordinates(self) -> None:
        if not self._has_coordinates:
            warnings.warn(
                "this form prints as its expansion, but f[k] and its coefficients are coordinates"
                " on the basis of its space: the Fourier coefficient at n is"
                " f.q_expansion(bound)[n], and f.element() has the coordinates",
                stacklevel=4,
            )

    def __getitem__(self, k: Any) -> RingElement:
        """Return a coordinate on the basis of the parent."""
        self._warn_of_coordinates()
        return self.parent().coordinate_vector(self)[k]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.parent().coordinate_vector(self))

    def coefficient(self, k: Any) -> RingElement:
        """
        Return a coordinate on the basis of the parent. For Fourier coefficients, use
        :meth:`q_expansion`.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23)([0, 5]).coefficient(1)
            5
        """
        self._warn_of_coordinates()
        return self.parent().coordinate_vector(self)[k]

    def coefficients(self, sort: Any = True) -> list[RingElement]:
        """
        Return the nonzero coordinates on the basis of the parent. For Fourier coefficients, use
        :meth:`q_expansion`.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23)([0, 5]).coefficients()
            [5]
        """
        self._warn_of_coordinates()
        return [c for c in self if c]

    def additive_order(self) -> Integer:
        """
        Return the order of the form under addition.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11, base_ring=GF(3)).gen().additive_order()
            3
        """
        return self._vector.additive_order()

    def _vector_(self, ring: Any = None) -> Vector:
        return self._vector if ring is None else self._vector.change_ring(ring)

    def _shown(self) -> Any:
        return self._vector if self._has_coordinates else self.q_expansion()

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.FORMS, "a form")

    def _repr_(self) -> str:
        return repr(self._shown())

    def _latex_(self) -> str:
        return latex(self._shown())

    def _needs_expansion(self, other: Any) -> bool:
        """Return whether a sum or a comparison with another form cannot go by coordinates."""
        space = self.parent()
        if not isinstance(other, ModularForm) or not space._plain.has_expansions:
            return False
        has_expansion = not isinstance(other, Form) or other.parent()._plain.has_expansions
        return has_expansion and (not self._has_coordinates or space._is_foreign(other))

    def __add__(self, other: Any) -> Any:
        if not self._needs_expansion(other):
            return self if is_integer(other) and other == 0 else ModuleElement.__add__(self, other)
        if isinstance(other, Form) and self._has_coordinates and other._has_coordinates:
            first, second = self.parent()._ambient, other.parent()._ambient
            if first._plain.unextended is second._plain.unextended:  # so only the base rings differ
                space = first.change_ring(composite(first._kind.numbers, second._kind.numbers).ring)
                return space(self) + space(other)
        return ModularForm.__add__(self, other)

    def __radd__(self, other: Any) -> Any:
        return self if is_integer(other) and other == 0 else NotImplemented

    def __sub__(self, other: Any) -> Any:
        is_form = isinstance(other, ModularForm)
        return self + -other if is_form else ModuleElement.__sub__(self, other)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, ModularForm):
            return ModularForm.__mul__(self, other)
        return ModuleElement.__mul__(self, other)

    def __rmul__(self, other: Any) -> Any:
        return ModuleElement.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, ModularForm):
            return ModularForm.__truediv__(self, other)
        ring = self.base_ring()
        return self * ~(other if isinstance(other, Element) else ring(checked_scalar(other, ring)))

    def __neg__(self) -> Any:
        return self._lmul_(-self.base_ring().one())

    def _add_(self, other: Form) -> Form:
        if self._has_coordinates and other._has_coordinates:
            return type(self)(self.parent(), self._vector + other._vector)
        return ModularForm.__add__(self, other)

    def _neg_(self) -> Form:
        return -self

    def _lmul_(self, c: Any) -> Form:
        if self._has_coordinates:
            return type(self)(self.parent(), self._vector * c)
        return ModularForm.__mul__(self, c)

    def _acted_upon_(self, c: Any, self_on_left: bool) -> Form | None:
        """Return the multiple by a number outside the base ring, which lies over a larger field."""
        if not self.parent()._plain.has_expansions or (found := as_scalar(c)) is None:
            return None
        if not self._has_coordinates:
            return ModularForm.__mul__(self, c)
        value, field = found
        large = composite(self.parent()._kind.numbers, field)
        return (
            self.parent()
            .change_ring(large.ring)(self)
            ._lmul_(moved(field.of_polmod(value), field, large))
        )

    def _richcmp_(self, other: Form, op: int) -> bool:
        return richcmp(self._vector, other._vector, op)

    def __eq__(self, other: object) -> bool:
        """Compare two forms without Sage's coercion, which would turn an error into ``False``."""
        space = self.parent()
        if self._needs_expansion(other):
            form = cast(ModularForm, other)
            return form._field is self._field and are_equal(self._series, form._series)
        if not self._has_coordinates and as_scalar(other) is not None:
            return other == 0 and not self
        if not isinstance(other, Form) or other.parent()._ambient is space._ambient:
            return ModuleElement.__eq__(self, other)
        return other in space._ambient and self._vector == space._ambient_vector(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __bool__(self) -> bool:
        return bool(self._vector) if self._has_coordinates else not is_zero(self._series)

    def __hash__(self) -> int:
        """Return a hash of the coordinates. Equal forms share it only if they lie in one space."""
        return hash(frozenset(self._vector.dict().items()))

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._has_coordinates:
            return saved("combination", steps=steps_of(self._field, self._series))
        space = self.parent()
        coordinates = space._kind.plain(self._vector)
        return saved("form", space=space, coordinates=coordinates, basis=space._record())


@reads("form")
def _read(space: Any, coordinates: list[str], basis: Any) -> Form:
    return space(*saved_vectors(space._plain.ambient, [coordinates], basis))
