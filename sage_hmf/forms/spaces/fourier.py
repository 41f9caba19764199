"""A space as one of functions: the expansions of its elements, and the element for any form."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ

from ...calls import public
from ...linalg.maps import Map
from ...linalg.rational import multiply, row_space, solve_left
from ...linalg.sparse import Matrix
from ..arguments import expansion_bound
from ..numbers import Numbers, composite, descended, image, moved, numbers
from ..series.arithmetic import are_alike, common_home, is_zero, sole_character, space_of
from ..series.expansion import Expansion
from ..series.modular_form import ModularForm
from ..series.series import Given, Growth, Home, Series, Sum, log_height
from .element import Form
from .expansions import Expansions
from .operators import HeckeModule


@public
class FourierModule(HeckeModule):
    """A space whose elements have Fourier expansions. Call it on a form or on an expansion."""

    def _check_characteristic(self, what: str) -> None:
        if self._type.characteristic:
            raise ValueError(
                f"{what} exist in characteristic 0 only: use hecke_kernel, or f.reductions"
            )

    @property
    def _has_expansions(self) -> bool:
        return self._ambient._family[0] is None and not self._type.characteristic

    @cached_property
    def _home(self) -> Home:
        self._check_characteristic("Fourier expansions")
        if not self._has_expansions:
            raise ValueError(
                "a form on a quaternion algebra has no Fourier expansion of its own: use"
                " HilbertCuspForms, or the newforms of this space"
            )
        kind, ambient = self._type, self._ambient
        known = ambient if self._new_at is None else self
        chi = sole_character(kind.weight, kind.character)
        return Home(kind.field, ambient._level, kind.weight, chi, not known._has_eisenstein_part)

    @cached_property
    def _expansions(self) -> Expansions:
        """Those of this space, or over a larger field those of a space that spans at least this."""
        self._check_characteristic("Fourier expansions")
        if self._type.is_forced:
            return Expansions(self._ambient, self._subspace)
        ambient, lift = self._ambient._unextended, self._subspace.lift
        return (
            ambient._expansions if self.is_ambient() or lift is None else Expansions(ambient, lift)
        )

    @cached_property
    def _spanning(self) -> Matrix:
        """The basis of :attr:`_expansions`, in the ambient space over this base ring."""
        basis, model = Map.from_sage(self._expansions.subspace.basis), self._subspace.model
        return self._type.carried(basis, model, model).to_sage()

    def _series_of(self, row: Any) -> Series:
        """Return that of a vector of the ambient space which lies here."""
        home, own = self._home, self._type.numbers
        if not row:
            return Sum(home, own, [])
        entries: Matrix
        if self.is_ambient() or self._type.is_forced:
            space = self if self._type.is_forced else self._ambient
            entries = space._subspace.coordinates(self._rows(row))
        else:
            entries = solve_left(self._spanning, self._rows(row))
        expansions, coordinates = (
            self._expansions,
            matrix(QQ, entries.ncols() // own.degree, entries.list()),
        )

        def growth() -> Growth:
            size, exponent = expansions.growth()
            sizes = [log_height(own.scalars.element(list(c))) for c in coordinates if c]
            return Growth(size + float(np.logaddexp.reduce(sizes)), exponent)

        table = partial(expansions.table, coordinates, own)
        return Given(home, own, table, growth, lambda: self.element_class(self, row))

    @property
    def _sturm_bound(self) -> int:
        return self._expansions.sturm_bound

    def sturm_bound(self) -> Any:
        """
        Return a norm up to which the coefficients determine a form of this space. It is proved.

        The space is built, and the expansions of its basis are independent up to that norm, with
        the constant terms. So it is nearly always the least such norm.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [HilbertModularForms(F, 1, k).sturm_bound() for k in (2, 6, 10)]
            [0, 1, 4]
        """
        return Integer(self._sturm_bound)

    def _with_table(self, table: Matrix, own: Numbers, bound: int) -> tuple[Matrix, Numbers] | None:
        """Return the coordinates on :attr:`_expansions` for a table, and their field."""
        large = composite(self._type.numbers, own)
        table = table * large.powers(image(own, large), own.degree)
        coordinates = self._expansions.coordinates(table, large, bound)
        return None if coordinates is None else (coordinates, large)

    def _vector_of(self, coordinates: Matrix, large: Numbers) -> Any:
        """Return the vector in the ambient space, if it has entries in the base ring."""
        if (own := descended(coordinates, large, self._type.numbers)) is None:
            raise TypeError(
                f"the coefficients do not lie in {self.base_ring()}: use the space over a larger"
                " field, as in S.change_ring(f.hecke_eigenvalue_field())(f)"
            )
        row = multiply(matrix(QQ, 1, own.nrows() * own.ncols(), own.list()), self._spanning)
        return self._type.rows(row).row(0).dense_vector()

    def _found(self, series: Series) -> tuple[Matrix, Numbers] | None:
        """Two forms are equal if they agree up to the Sturm bound of a space that has both."""
        home = self._home
        if not are_alike(home, series.home):
            is_like = series.home.field is home.field and series.home.weight is home.weight
            return self._found(Sum(home, numbers(QQ), [])) if is_like and is_zero(series) else None
        bound = self._sturm_bound
        if (found := self._with_table(series.table(bound), series.numbers, bound)) is None:
            return None
        around = common_home(home, series.home)
        if around == home and self.is_ambient():
            return found
        bound = max(bound, space_of(around)._sturm_bound)
        return self._with_table(series.table(bound), series.numbers, bound)

    def _coordinates_of(self, series: Series) -> Any:
        """Return the vector of a form in the ambient space, or ``None`` if it does not lie here."""
        found = self._found(series)
        return None if found is None else self._vector_of(*found)

    def _plainly_has(self, home: Home) -> bool:
        if self._new_at is None or self._new_at or not are_alike(self._home, home):
            return False
        return common_home(self._home, home) == self._home

    def _has_form(self, series: Series) -> bool:
        if self._plainly_has(series.home) and image(series.numbers, self._type.numbers) is not None:
            return True
        if (found := self._found(series)) is None or descended(*found, self._type.numbers) is None:
            return False
        return self._subspace.coordinates(self._rows(self._vector_of(*found))) is not None

    def _is_foreign(self, x: Any) -> bool:
        """Return whether a form must come here by its expansion and not by its coordinates."""
        if not isinstance(x, Form):
            return isinstance(x, ModularForm)
        if not (self._has_expansions and x.parent()._has_expansions):
            return False
        return not (x._has_coordinates and self._is_related(x.parent()))

    def __contains__(self, x: Any) -> bool:
        if isinstance(x, Form) and (row := self._extended_row(x)) is not None:
            return self._subspace.coordinates(self._rows(row)) is not None
        return self._has_form(x._series) if self._is_foreign(x) else super().__contains__(x)

    def _of_expansion(self, expansion: Expansion) -> Any:
        home, bound = self._home, expansion._bound
        if expansion._field is not home.field or expansion._type.weight is not home.weight:
            raise TypeError("the expansion is over another field, or has another weight")
        if bound < self._sturm_bound:
            raise ValueError(
                f"the expansion is too short: it ends at norm {bound}, and a form of this space is"
                f" determined at norm {self._sturm_bound}"
            )
        if not isinstance(ring := expansion.base_ring().fraction_field(), NumberField):
            raise TypeError(f"the coefficients must lie in a number field, and not in {ring}")
        table = matrix(QQ, [numbers(ring).coordinates(ring(a)) for a in expansion._numbers])
        found = self._with_table(table, numbers(ring), bound)
        row = None if found is None else self._vector_of(*found)
        if row is None or self._subspace.coordinates(self._rows(row)) is None:
            raise ValueError("no form of this space has this expansion")
        return row

    def _ambient_vector(self, x: Any) -> Any:
        if isinstance(x, Expansion):
            return self._of_expansion(x)
        x = x.newform() if hasattr(x, "newform") else x  # a row of a table
        if isinstance(x, Form) and (row := self._extended_row(x)) is not None:
            return row
        if not self._is_foreign(x):
            return super()._ambient_vector(x)
        if (row := self._coordinates_of(x._series)) is None:
            raise TypeError(f"the form does not lie in this space: {self}")
        return row

    def _extended_row(self, form: Form) -> Any:
        """Return the coordinates of a form of the same space over a smaller field."""
        source = form.parent()._ambient
        is_extension = self._type.is_extension and not source._type.characteristic
        if not (is_extension and form._has_coordinates) or source is self._ambient:
            return None
        small, own = source._type.numbers, self._type.numbers
        if source._unextended is not self._ambient._unextended or image(small, own) is None:
            return None
        return vector(own.ring, [moved(c, small, own) for c in form.element()])

    def _coerce_map_from_(self, other: Any) -> bool:
        """A space over a smaller field moves here if its span does."""
        if isinstance(other, FourierModule) and other._has_expansions and self._has_expansions:
            small, own = other._type.numbers, self._type.numbers
            if small is not own and are_alike(self._home, other._home):
                is_smaller = small.degree < own.degree and image(small, own) is not None
                return is_smaller and other.change_ring(own.ring).is_submodule(self)
        return super()._coerce_map_from_(other)

    def q_expansion_basis(self, bound: Any = None) -> list[Expansion]:
        """
        Return the Fourier expansions of a basis in echelon form, up to a bound on the norm.

        The columns are the constant terms and then the ideals in order. The last expansions are
        zero if the bound is below :meth:`sturm_bound`, which by default it is not. This basis is
        not that of :meth:`basis`.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).q_expansion_basis(5)
            [q - q^3 - q^4 + O(q^6), q^2 - 2*q^3 - q^4 + 2*q^5 + O(q^6)]
        """
        least = self._sturm_bound if bound is None else 0
        kind, bound = self._type, max(expansion_bound(self._field, bound), least)
        rows = self._expansions.matrix(bound)
        if kind.is_extension:
            model = self._subspace.model
            rows = kind.carried(Map.from_sage(rows), model, model).to_sage(dense=True)
            rows = solve_left(self._spanning, self._subspace.basis) * rows
        echelon = kind.matrix(row_space(rows)).rows()
        zero = [kind.ring(0)] * (rows.ncols() // kind.degree)
        padded = [*map(list, echelon), *[zero] * (self._dimension - len(echelon))]
        return [Expansion(kind._lift, bound, row) for row in padded]
