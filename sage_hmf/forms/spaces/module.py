"""A space of forms as a vector space: its basis, elements, subspaces and maps."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from sage.categories.hecke_modules import HeckeModules
from sage.categories.homset import Hom
from sage.matrix.constructor import matrix
from sage.modules.free_module import FreeModule_generic
from sage.modules.free_module_element import vector
from sage.modules.module import Module
from sage.rings.integer import Integer
from sage.structure.element import Matrix, Vector

from ...calls import public
from ...fields.field import Prime
from ...hecke.subspace import Subspace, spanned
from ...linalg.rational import multiply, uninterrupted
from .. import habits
from ..arguments import Unsupported, checked_scalar, is_integer
from ..form_type import FormType
from ..storage import reads, saved
from ..typeset import Typeset
from .element import Form
from .inclusions import are_related, carried, is_plainly_inside, join
from .morphism import FormHomset


@public
class FormModule(Typeset, Module):
    """The linear algebra of a subspace of the space ``ambient``, which may be that space itself."""

    Element = Form

    #: Unless ``None``, the space has all the forms in its host that are new at these primes.
    _new_at: frozenset[Prime] | None = None
    _has_eisenstein_part = False

    def __init__(self, ambient: Any, subspace: Callable[[], Subspace]) -> None:
        self._ambient, self._make_subspace = ambient, subspace
        self._type: FormType = ambient._type
        super().__init__(
            self._type.ring, category=HeckeModules(self._type.ring).FiniteDimensional()
        )

    @cached_property
    def _subspace(self) -> Subspace:
        return self._make_subspace()

    def _part(self, subspace: Subspace) -> Any:
        """Return a subspace that has no name."""
        raise NotImplementedError

    def _span_of(self, coordinates: Any) -> Any:
        """Return the span of some rows over Q or GF(ℓ), as coordinates on the basis."""
        subspace = self._subspace
        return self._part(spanned(subspace.model, multiply(coordinates, subspace.basis)))

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.SPACES, "a space of Hilbert modular forms")

    def _is_related(self, other: Any) -> bool:
        return isinstance(other, FormModule) and are_related(self, other)

    def __hash__(self) -> int:
        return hash((self._ambient._family, self._ambient._level))

    def __eq__(self, other: Any) -> bool:
        """Equal spaces have one level and the same forms. Their bases can differ."""
        if other is self:
            return True
        if not self._is_related(other) or self._ambient._level != other._ambient._level:
            return False
        return self.rank() == other.rank() and (
            is_plainly_inside(other, self) or self.is_submodule(other)
        )

    def __contains__(self, x: Any) -> bool:
        if not isinstance(x, Form):
            return super().__contains__(x)
        own = x.parent()
        return self._is_related(own) and (
            is_plainly_inside(own, self) or self._has(own._rows(x.element()), own._ambient)
        )

    def _has(self, vectors: Any, source: Any) -> bool:
        """Return whether some rows over Q or GF(ℓ), in a related ambient space, lie here."""
        own = carried(vectors, source, self._ambient)
        return own is not None and self._subspace.coordinates(own) is not None

    def _rows(self, row: Any) -> Any:
        """Return a vector over the base ring as a matrix of one row over Q or GF(ℓ)."""
        return self._type.rational_rows(matrix(self.base_ring(), 1, len(row), row.list()))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __le__(self, other: Any) -> bool:
        return self.is_submodule(other)

    def __lt__(self, other: Any) -> bool:
        return self.is_submodule(other) and self.rank() < other.rank()

    def _record(self) -> Any:
        return self._subspace.model.record()

    def _plain_basis(self) -> Sequence[Sequence[str]]:
        return [self._type.plain(row) for row in self.basis_matrix().rows()]

    def _derived(self, method: str, *arguments: Any) -> tuple[Any, ...]:
        """Return the pickle of the result of a method."""
        return saved("derived", source=self, method=method, arguments=arguments)

    def dimension(self) -> Any:
        """
        Return the dimension.

        That of a whole, cuspidal, new or old space comes from a formula, and nothing is built. Its
        class numbers rest on GRH. A space that is built later is checked against it. A weight with
        an entry 1 has no formula, and there the space is computed.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 3*w + 14).dimension()
            4
            sage: HilbertCuspForms(F, 10^15, (2, 6)).new_submodule().dimension()
            45000000000000000000000000000
        """
        return Integer(self._dimension)

    @cached_property
    def _dimension(self) -> int:
        return self._subspace.dimension // self._type.degree

    rank = ngens = dimension

    def ambient_module(self) -> Any:
        """
        Return the whole space of which this is a subspace.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.new_submodule().ambient_module() is S
            True
        """
        return self._ambient

    ambient = ambient_hecke_module = ambient_module

    def is_ambient(self) -> bool:
        """
        Return whether this space was made as a whole space and not as a subspace.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 33).new_submodule().is_ambient()
            False
        """
        return self is self._ambient

    def basis_matrix(self) -> Any:
        """
        Return the matrix whose rows are the basis, in the coordinates of the ambient space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33, method='definite')
            sage: S.new_submodule().basis_matrix()
            [1 0 0]
        """
        return self._basis_matrix

    @cached_property
    def _basis_matrix(self) -> Any:
        return self._type.matrix(self._subspace.basis)

    def free_module(self) -> Any:
        """
        Return the underlying vector space, with the same basis.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 33).old_submodule().free_module().dimension()
            2
        """
        space = self.base_ring() ** self._ambient.dimension()
        return space if self.is_ambient() else _span(space, self.basis_matrix().rows())

    def basis(self) -> tuple[Form, ...]:
        """
        Return the basis. It is the same in every process, but may change with a release.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).basis()
            ((1, 0), (0, 1))
        """
        return tuple(self.gen(k) for k in range(self.dimension()))

    gens = basis

    def gen(self, k: Any = 0) -> Form:
        """
        Return one element of the basis.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).gen(1)
            (0, 1)
        """
        if not 0 <= k < self.dimension():
            raise IndexError(f"a space of dimension {self.dimension()} has no generator {k}")
        return self.element_class(self, self.basis_matrix().row(k).dense_vector())

    monomial = gen

    def _ambient_vector(self, x: Any) -> Any:
        size = self._ambient.dimension()
        if isinstance(x, Form):
            if (source := x.parent()._ambient) is self._ambient:
                return x.element()
            rows = None
            if self._is_related(source):
                rows = carried(self._rows(x.element()), source, self._ambient)
            if rows is None:
                raise TypeError(f"the form belongs to another space: {x.parent()}")
            return self._type.rows(rows).row(0).dense_vector()
        if is_integer(x) and x == 0:
            return vector(self.base_ring(), size)
        if not isinstance(x, list | tuple | Vector):
            raise TypeError(f"a form is given by a list of coordinates, not by {x!r}")
        if len(x) != size:
            raise ValueError(f"a form has {size} coordinates in the ambient space, not {len(x)}")
        return (self.base_ring() ** size)(self._scalars(x))

    def _scalars(self, entries: Any) -> Any:
        ring = self.base_ring()
        if isinstance(entries, Vector) and entries.base_ring() is ring:
            return entries.list()
        return [checked_scalar(c, ring) for c in entries]

    def coordinate_vector(self, x: Any) -> Any:
        """
        Return the coordinates of a form on the basis of this space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33, method='definite')
            sage: S.old_submodule().coordinate_vector(S([0, 4, 5]))
            (4, 5)
        """
        coordinates = self._subspace.coordinates(self._rows(self._ambient_vector(x)))
        if coordinates is None:
            raise ValueError("the form does not lie in this subspace")
        return self._type.rows(coordinates).row(0).dense_vector()

    def coordinate_module(self, subspace: Any) -> Any:
        """
        Return a subspace in the coordinates of this space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33, method='definite')
            sage: S.coordinate_module(S.new_submodule()).basis_matrix()
            [1 0 0]
        """
        rows = [self.coordinate_vector(f) for f in subspace.basis()]
        return _span(self.base_ring() ** self.dimension(), rows)

    def linear_combination_of_basis(self, coordinates: Any) -> Form:
        """
        Return the form with these coordinates on the basis of this space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33, method='definite')
            sage: S.old_submodule().linear_combination_of_basis([4, 5])
            (0, 4, 5)
        """
        if len(coordinates) != self.dimension():
            raise ValueError(f"{self.dimension()} coordinates are needed, not {len(coordinates)}")
        row = matrix(self.base_ring(), 1, len(coordinates), self._scalars(coordinates))
        row = row if self.is_ambient() else multiply(row, self.basis_matrix())
        return self.element_class(self, row.row(0).dense_vector())

    def random_element(self, *args: Any, **kwargs: Any) -> Form:
        """
        Return a random form. The arguments go to ``random_element`` of the base ring.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33).old_submodule()
            sage: S.random_element() in S
            True
        """
        coordinates = [
            self.base_ring().random_element(*args, **kwargs) for _ in range(self.dimension())
        ]
        return self.linear_combination_of_basis(coordinates)

    def _an_element_(self) -> Form:
        return self.gen() if self.dimension() else self(0)

    def _element_constructor_(self, x: Any) -> Form:
        row = self._ambient_vector(x)
        self.coordinate_vector(row)
        return self.element_class(self, row)

    def _coerce_map_from_(self, other: Any) -> bool:
        try:
            return isinstance(other, FormModule) and other.is_submodule(self)
        except Unsupported:
            return False

    def _pushout_(self, other: Any) -> Any:
        return join(self._ambient, other._ambient) if self._is_related(other) else None

    def _Hom_(self, other: Any, category: Any) -> FormHomset:
        if not isinstance(other, FormModule):
            raise TypeError(f"{other} is not a space of Hilbert modular forms")
        if other.base_ring() is not self.base_ring():
            raise TypeError(f"{other} has another base ring than {self.base_ring()}")
        return FormHomset(self, other, category=category, base=self.base_ring())

    def is_submodule(self, other: Any) -> bool:
        """
        Return whether every form of this space lies in ``other``.

        The two may differ in level, character and method, or in having Eisenstein series. A form
        lies in a higher level with the same Fourier coefficients. Spaces over different fields,
        base rings or algebras, or of different weights, never lie in each other.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.new_submodule().is_submodule(S), S.is_submodule(S.new_submodule())
            (True, False)
            sage: S.is_submodule(HilbertModularForms(QQ, 66))
            True
        """
        if not self._is_related(other):
            return False
        if is_plainly_inside(self, other):
            return True
        if other._ambient is self._ambient:
            return other._subspace.contains(self._subspace)
        if not 0 < self.rank() <= other.rank():
            return not self.rank()
        return other._has(self._subspace.basis, self._ambient)

    def submodule(self, generators: Any, check: bool = True) -> Any:
        """
        Return the span of some forms, or of vectors in the ambient coordinates.

        It must be stable under the T_𝔭 at all primes that do not divide the level. With ``check``
        this is proved at once; any operator that does not preserve it raises an error when used.
        Over GF(ℓ) only the first primes are checked at once.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.submodule([S.gen(0)])
            Traceback (most recent call last):
            ...
            ValueError: the generators do not span a subspace that the Hecke operators preserve
        """
        if isinstance(generators, FreeModule_generic | FormModule):
            generators = generators.basis()
        elif isinstance(generators, Matrix):
            generators = generators.rows()
        rows = [self._ambient_vector(x) for x in generators]
        vectors = matrix(self.base_ring(), len(rows), self._ambient.dimension(), rows)
        vectors = self._type.rational_rows(vectors, multiples=True)
        if self._subspace.coordinates(vectors) is None:
            raise ValueError("the generators do not lie in this space")
        subspace = spanned(self._subspace.model, vectors)
        if check and not subspace.is_stable():
            raise ValueError(
                "the generators do not span a subspace that the Hecke operators preserve"
            )
        return self._part(subspace)

    def _around(self, other: Any) -> Any:
        """Return an ambient space that contains this space and another of its level."""
        is_like = self._is_related(other) and other._ambient._level == self._ambient._level
        if not is_like or (ambient := join(self._ambient, other._ambient)) is None:
            raise TypeError(f"{other} is not a subspace of the same ambient space")
        return ambient

    def intersection(self, other: Any) -> Any:
        """
        Return the intersection with another space of the same level, weight and base ring.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.new_submodule().intersection(S.old_submodule()).dimension()
            0
        """
        ambient = self._around(other)
        first, second = (
            (V if V._ambient is ambient else ambient.submodule(V, check=False))._subspace
            for V in (self, other)
        )
        return ambient._part(first.intersection(second))

    def __add__(self, other: Any) -> Any:
        return self._around(other).submodule(self.basis() + other.basis(), check=False)

    def __radd__(self, other: Any) -> Any:
        return self if is_integer(other) and other == 0 else NotImplemented

    # Sage's categories lend the methods below. Their versions take the basis for a family and a
    # submodule for any span, and would fail here.

    def cardinality(self) -> Any:
        return self.base_ring().cardinality() ** self.rank() if self.rank() else Integer(1)

    def is_zero(self) -> bool:
        return not self.rank()

    def zero_submodule(self) -> Any:
        return self.submodule([])

    def is_finite(self) -> bool:
        return self.base_ring().is_finite() or not self.rank()

    def __iter__(self) -> Iterator[Any]:
        if not self.is_finite():
            raise TypeError("the space is infinite: iterate over its basis()")
        return map(self.linear_combination_of_basis, self.base_ring() ** self.rank())

    def from_vector(self, vector: Any, order: Any = None, coerce: bool = True) -> Any:
        return self.linear_combination_of_basis(vector)

    def echelon_form(self, elements: Any, row_reduced: bool = True, order: Any = None) -> Any:
        rows = [self.coordinate_vector(f) for f in elements]
        with uninterrupted(self.base_ring()):
            echelon = matrix(self.base_ring(), len(rows), self.rank(), rows).echelon_form()
        return [self.linear_combination_of_basis(row) for row in echelon if row]

    def annihilator(self, *args: Any, **kwargs: Any) -> Any:
        return self.submodule(self.annihilator_basis(*args, **kwargs))

    def hom(self, im_gens: Any, codomain: Any = None, check: Any = None) -> Any:
        if isinstance(im_gens, Matrix):
            return Hom(self, self if codomain is None else codomain)(im_gens)
        return super().hom(im_gens, codomain, check)

    def module_morphism(
        self, on_basis: Any = None, *, matrix: Any = None, function: Any = None, codomain: Any
    ) -> Any:
        if [on_basis is None, matrix is None, function is None].count(False) != 1:
            raise ValueError("a map needs exactly one of on_basis, matrix and function")
        if matrix is not None:
            return Hom(self, codomain)(matrix)
        images = (
            map(function, self.basis()) if on_basis is None else map(on_basis, range(self.rank()))
        )
        return Hom(self, codomain)([*images])

    def quotient_module(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError("for a quotient, use the vector spaces from free_module()")

    quotient = __truediv__ = quotient_module

    def tensor(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError("for a product, use the vector spaces from free_module()")

    cartesian_product = tensor

    def list(self) -> Any:
        return [*iter(self)]


def _span(space: Any, rows: list[Any]) -> Any:
    with uninterrupted(space.base_ring()):
        return space.span_of_basis(rows)


DERIVING = {
    "hecke_operator",
    "atkin_lehner_operator",
    "degeneracy_map",
    "cuspidal_submodule",
    "eisenstein_submodule",
    "new_submodule",
    "old_submodule",
    "_component",
    "character",
    "change_ring",
    "lseries",
}


@reads("derived")
def _read(source: Any, method: str, arguments: tuple[Any, ...]) -> Any:
    if method not in DERIVING:
        raise ValueError(f"a saved object cannot come from the method {method!r}")
    return getattr(source, method)(*arguments)
