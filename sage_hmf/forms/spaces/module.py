"""A space of forms as a vector space: its basis, elements, subspaces and maps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn, cast

from sage.categories.hecke_modules import HeckeModules
from sage.categories.homset import Hom
from sage.matrix.constructor import matrix
from sage.modules.free_module import FreeModule_generic
from sage.modules.free_module_element import vector
from sage.modules.module import Module
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import Matrix, RingElement, Vector

from ...eigenforms.newform import NewEigenform
from ...expansions.arithmetic import are_alike
from ...fields.algebraic import has_roots
from ...fields.characters import if_ramified
from ...fields.numbers import composite, image, moved, numbers
from ...fields.weights import NO_NUMBER_FIELD
from ...galois.algebra import HeckeRing, hecke_ring
from ...hecke.subspace import Subspace, spanned
from ...linalg.rational import multiply, uninterrupted
from ...runtime import limits
from ...runtime.calls import public
from ...runtime.limits import Unsupported
from ...spaces import fourier, inclusions
from ...spaces.spaces import PlainSpace, WholeSpace
from .. import habits
from ..algebras import UserAlgebra
from ..arguments import checked_flag, checked_scalar, is_integer
from ..display import typeset
from ..doubts import tell_doubt
from ..series.eisenstein import EisensteinSeries
from ..series.expansion import Expansion
from ..series.fourier_series import FourierSeries
from ..series.modular_form import ModularForm
from ..storage import reads, saved
from ..user_type import UserType
from .element import Form
from .hecke_algebra import HeckeAlgebra
from .morphism import FormHomset


@public
class FormModule(Module):
    """The linear algebra of a space of forms. Call it on a form, an expansion or coordinates."""

    Element = Form
    _repr_markdown_ = typeset

    def __init__(self, plain: PlainSpace, algebra: UserAlgebra | None, ambient: Any = None) -> None:
        """A subspace names its ``ambient`` space, and a space on an ``algebra`` names that."""
        self._plain, self._algebra = plain, algebra
        self._ambient = self if ambient is None else ambient
        self._kind = kind = cast(UserType, plain.kind)
        self._field = kind.field
        # Sage takes the residue fields of two primes with one norm for equal.
        self._family = algebra, kind.field, kind.weight, id(kind.ring), if_ramified(kind.character)
        super().__init__(kind.ring, category=HeckeModules(kind.ring).FiniteDimensional())

    @property
    def _subspace(self) -> Subspace:
        return self._plain.subspace

    def _part(self, subspace: Subspace) -> Any:
        """Return a subspace of the model as a subspace of the ambient space."""
        raise NotImplementedError

    def _like(self, space: WholeSpace) -> Any:
        """Return the parent of another whole space, over the same field and any algebra."""
        return self._ambient._like(space)

    def _span_of(self, coordinates: Matrix) -> FormModule:
        """Return the span of some rows over Q or GF(ℓ), as coordinates on the basis."""
        rows = multiply(coordinates, self._subspace.basis)
        return self._part(spanned(self._subspace.model, rows))

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.SPACES, "a space of Hilbert modular forms")

    def _is_related(self, other: object) -> bool:
        """Return whether another space consists of functions of the same kind."""
        return isinstance(other, FormModule) and self._family == other._family

    def _is_alike(self, other: Any) -> bool:
        """Return whether another space is related, and has the same level."""
        return self._is_related(other) and self._plain.ambient.level == other._plain.ambient.level

    def _with_roots_of(self, ring: Any) -> Any:
        """Return the space over a field that contains a ring, if either has added roots."""
        if not (isinstance(ring, NumberField) and (has_roots(ring) or has_roots(self.base_ring()))):
            return self
        return self.change_ring(composite(self._kind.numbers, numbers(ring)).ring)

    def _over_one_ring(self, other: Any) -> tuple[Any, Any]:
        """Return two spaces over one field, if operators of mixed parity have brought in roots."""
        if not (isinstance(other, FormModule) and self._kind.weight is other._kind.weight):
            return self, other
        first = self._with_roots_of(other.base_ring())
        return first, other._with_roots_of(first.base_ring())

    def _is_foreign(self, x: object) -> bool:
        """Return whether a form must come here by its expansion and not by its coordinates."""
        if not isinstance(x, Form):
            return isinstance(x, ModularForm)
        if not (self._plain.has_expansions and x.parent()._plain.has_expansions):
            return False
        return not (x._has_coordinates and self._is_related(x.parent()))

    def __hash__(self) -> int:
        ring = None if self._kind.weight.is_mixed else id(self.base_ring())
        return hash(
            (self._algebra, self._field, self._kind.weight, ring, self._plain.ambient.level)
        )

    def __eq__(self, other: Any) -> bool:
        """Return whether two spaces have one level and the same forms. Their bases can differ."""
        if other is self:
            return True
        first, second = self._over_one_ring(other)
        if not first._is_alike(second) or first.rank() != second.rank():
            return False
        is_inside = inclusions.is_plainly_inside(second._plain, first._plain)
        return is_inside or first.is_submodule(second)

    def __contains__(self, x: Any) -> bool:
        """Return whether a form lies here. A Galois orbit does if all its conjugates do."""
        if isinstance(x, Expansion):
            raise TypeError("an expansion is no form: S(expansion) finds the form that has it")
        x, plain = x.newform() if hasattr(x, "newform") else x, self._plain  # a row of a table
        if isinstance(x, FourierSeries):
            return self._has_orbit(x)
        if not isinstance(x, Form):
            return super().__contains__(x)
        if (row := self._extended_row(x)) is not None:
            return plain.has_vector(row)
        if self._is_foreign(x):
            return x._field is self._field and fourier.has_form(plain, x._series)
        if not self._is_related(x.parent()):
            return False
        source = x.parent()._plain
        if inclusions.is_plainly_inside(source, plain):
            return True
        return inclusions.has_vectors(plain, source.kind.rational_row(x.element()), source.ambient)

    def _has_orbit(self, f: FourierSeries) -> bool:
        form, plain = f._eigenform, self._plain
        if f._field is not self._field or not are_alike(form.space, plain.ambient.name):
            return False
        plain.kind.require_characteristic_zero("newforms and Eisenstein series")
        if plain.kind.is_extension:
            return fourier.has_form(plain, f._series)
        if f.base_ring() is not self.base_ring():
            raise TypeError(
                f"the form is an orbit over {f.base_ring()}, and the space is over"
                f" {self.base_ring()}: give both the same character"
            )
        if isinstance(f, EisensteinSeries):
            return inclusions.has_eisenstein_series(plain, f._eigenform, f._space._plain)
        return inclusions.has_newform(plain, cast(NewEigenform, form))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __le__(self, other: Any) -> bool:
        return self.is_submodule(other)

    def __lt__(self, other: Any) -> bool:
        return self.is_submodule(other) and self.rank() < other.rank()

    def _record(self) -> Any:
        return self._subspace.model.record()

    def _plain_basis(self) -> Sequence[Sequence[str]]:
        return [self._kind.plain(row) for row in self.basis_matrix().rows()]

    def _derived(self, method: str, *arguments: Any) -> tuple[Any, ...]:
        """Return the pickle of the result of a method."""
        return saved("derived", source=self, method=method, arguments=arguments)

    def dimension(self) -> Integer:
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
        return Integer(self._plain.dimension)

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

    def basis_matrix(self) -> Matrix:
        """
        Return the matrix whose rows are the basis, in the coordinates of the ambient space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33, method='definite')
            sage: S.new_submodule().basis_matrix()
            [1 0 0]
        """
        return self._plain.basis_matrix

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
        Return the k-th element of the basis.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).gen(1)
            (0, 1)
        """
        if not 0 <= k < self.dimension():
            raise IndexError(f"a space of dimension {self.dimension()} has no generator {k}")
        return self.element_class(self, self.basis_matrix().row(k).dense_vector())

    monomial = gen

    def _ambient_vector(self, x: Any) -> Vector:
        """Return the coordinates in the ambient space of a form, an expansion, a list or 0."""
        if isinstance(x, Expansion):
            return self._vector_of_expansion(x)
        x = x.newform() if hasattr(x, "newform") else x  # a row of a table
        if isinstance(x, ModularForm):
            return self._vector_of_form(x)
        size = self._ambient.dimension()
        if is_integer(x) and x == 0:
            return vector(self.base_ring(), size)
        if not isinstance(x, list | tuple | Vector):
            raise TypeError(f"a form is given by a list of coordinates, not by {x!r}")
        if len(x) != size:
            raise ValueError(f"a form has {size} coordinates in the ambient space, not {len(x)}")
        return (self.base_ring() ** size)(self._scalars(x))

    def _vector_of_form(self, f: Any) -> Vector:
        if isinstance(f, Form) and (row := self._extended_row(f)) is not None:
            return row
        if self._is_foreign(f):
            fourier.name_of_forms(self._plain)  # which refuses a space that has no expansions
            row = fourier.vector_of(self._plain, f._series) if f._field is self._field else None
            if row is None:
                raise TypeError(f"the form does not lie in this space: {self}")
            return row
        if f.parent()._ambient is self._ambient:
            return f.element()
        if self._is_related(f.parent()):
            source, row = f.parent()._plain.ambient, self._kind.rational_row(f.element())
            if (row := inclusions.carried(row, source, self._plain.ambient)) is not None:
                return self._kind.vector_of_row(row)
        raise TypeError(f"the form belongs to another space: {f.parent()}")

    def _extended_row(self, f: Form) -> Vector | None:
        """Return the coordinates of a form of the same space over a smaller field."""
        source, ambient = f.parent()._plain.ambient, self._plain.ambient
        is_extension = self._kind.is_extension and not source.kind.characteristic
        if not (is_extension and f._has_coordinates) or source is ambient:
            return None
        small, large = source.kind.numbers, self._kind.numbers
        is_same = source.unextended is ambient.unextended and f.parent()._algebra is self._algebra
        if not is_same or image(small, large) is None:
            return None
        return vector(large.ring, [moved(c, small, large) for c in f.element()])

    def _vector_of_expansion(self, expansion: Expansion) -> Vector:
        weight, bound = fourier.name_of_forms(self._plain).weight, int(expansion.bound())
        if expansion._field is not self._field or expansion._kind.weight is not weight:
            raise TypeError("the expansion is over another field, or has another weight")
        if bound < (needed := self._plain.expansions.sturm_bound):
            raise ValueError(
                f"the expansion is too short: it ends at norm {bound}, and a form of this space is"
                f" determined at norm {needed}"
            )
        if not isinstance(ring := expansion.base_ring().fraction_field(), NumberField):
            raise TypeError(f"the coefficients must lie in a number field, and not in {ring}")
        table = matrix(QQ, [numbers(ring).coordinates(ring(a)) for a in expansion._numbers])
        if (row := fourier.vector_of_table(self._plain, table, numbers(ring), bound)) is None:
            raise ValueError("no form of this space has this expansion")
        return row

    def _scalars(self, entries: Any) -> Any:
        ring = self.base_ring()
        if isinstance(entries, Vector) and entries.base_ring() is ring:
            return entries.list()
        return [checked_scalar(c, ring) for c in entries]

    def coordinate_vector(self, x: Any) -> Vector:
        """
        Return the coordinates of a form on the basis of this space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33, method='definite')
            sage: S.old_submodule().coordinate_vector(S([0, 4, 5]))
            (4, 5)
        """
        coordinates = self._subspace.coordinates(self._kind.rational_row(self._ambient_vector(x)))
        if coordinates is None:
            raise ValueError("the form does not lie in this subspace")
        return self._kind.vector_of_row(coordinates)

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
        ring = self.base_ring()
        coordinates = [ring.random_element(*args, **kwargs) for _ in range(self.dimension())]
        return self.linear_combination_of_basis(coordinates)

    def _an_element_(self) -> Form:
        return self.gen() if self.dimension() else self(0)

    def _element_constructor_(self, x: Any) -> Form:
        row = self._ambient_vector(x)
        self.coordinate_vector(row)
        return self.element_class(self, row)

    def _coerce_map_from_(self, other: Any) -> bool:
        """Return whether a space lies here. One over a smaller field does if its span does."""
        if not isinstance(other, FormModule):
            return False
        plain, theirs = self._plain, other._plain
        if plain.has_expansions and theirs.has_expansions and other._field is self._field:
            small, large = theirs.kind.numbers, plain.kind.numbers
            if small is not large and are_alike(plain.ambient.name, theirs.ambient.name):
                is_smaller = small.degree < large.degree and image(small, large) is not None
                return is_smaller and other.change_ring(large.ring).is_submodule(self)
        try:
            return other.is_submodule(self)
        except Unsupported:
            return False

    def _pushout_(self, other: Any) -> Any:
        if not self._is_related(other):
            return None
        ambient = inclusions.join(self._plain.ambient, other._plain.ambient)
        return ambient and self._like(ambient)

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
        base rings or algebras, or of different weights, never lie in each other. But the square
        roots that operators of mixed parity add to a base ring do not count.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.new_submodule().is_submodule(S), S.is_submodule(S.new_submodule())
            (True, False)
            sage: S.is_submodule(HilbertModularForms(QQ, 66))
            True
        """
        first, second = self._over_one_ring(other)
        return first._is_related(second) and inclusions.is_inside(first._plain, second._plain)

    def submodule(self, generators: Any, check: bool = True) -> FormModule:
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
        vectors = self._kind.rational_rows(vectors, multiples=True)
        if self._subspace.coordinates(vectors) is None:
            raise ValueError("the generators do not lie in this space")
        subspace = spanned(self._subspace.model, vectors)
        if check and not subspace.is_stable():
            raise ValueError(
                "the generators do not span a subspace that the Hecke operators preserve"
            )
        return self._part(subspace)

    @cached_property
    def _hecke_ring(self) -> HeckeRing:
        limits.check("algebra", self.dimension() * self._kind.degree, "the rank of the algebra")
        return hecke_ring(self._subspace)

    def hecke_algebra(self, proof: bool = False) -> HeckeAlgebra:
        """
        Return the ring that all the T_n generate over Z on this space, the U_𝔭 included.

        Over a base ring other than QQ it is still a ring over Z, whose rank is the dimension over
        Q. It has the diamond operators, and so the values of the character.

        That no operator is missing is proved wherever one of these applies: the ring is maximal at
        a prime ℓ; in weight 2, it acts faithfully modulo ℓ on the ideal classes or the cohomology;
        or a Sturm bound is within reach. That exists in parallel weight, over Q, quadratic fields
        and a few small cubic ones. So over Q the ring is always proved.

        Otherwise **a warning names the ℓ that may divide its index**, and ``is_proved`` of the
        result tells them too. The ring is then that of the primes of the level and those of norm at
        most 200, or four times the rank if that is more. With ``proof`` a Sturm bound is used
        however large it is, and a ring that is still not proved is an error.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 3*w + 7)
            sage: T = S.hecke_algebra()
            sage: T.discriminant(), T.is_proved(), 1/2 * S.T(2) in T
            (5, True, True)
        """
        kind, proof = self._kind, checked_flag(proof, "proof")
        kind.weight.require_one_parity("Hecke algebra of finite rank", NO_NUMBER_FIELD)
        if not kind.is_forced:
            raise ValueError(
                f"the Hecke algebra is a ring over Z: take it on the space over {kind.forced.ring},"
                f" and not over {kind.ring}"
            )
        if not self.dimension():
            return HeckeAlgebra(self, None, 1)
        order, doubt = self._hecke_ring.settled(proof)
        tell_doubt("the Hecke algebra", self._hecke_ring, doubt, proof)
        return HeckeAlgebra(self, order, doubt)

    def _around(self, other: Any) -> Any:
        """Return an ambient space that contains this space and another of its level."""
        if not self._is_alike(other) or (ambient := self._pushout_(other)) is None:
            raise TypeError(f"{other} is not a subspace of the same ambient space")
        return ambient

    def intersection(self, other: Any) -> FormModule:
        """
        Return the intersection with another space of the same level, weight and base ring.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.new_submodule().intersection(S.old_submodule()).dimension()
            0
        """
        both = self._over_one_ring(other)
        ambient = both[0]._around(both[1])
        first, second = (
            (V if V._ambient is ambient else ambient.submodule(V, check=False))._subspace
            for V in both
        )
        return ambient._part(first.intersection(second))

    def __add__(self, other: Any) -> Any:
        first, second = self._over_one_ring(other)
        return first._around(second).submodule(first.basis() + second.basis(), check=False)

    def __radd__(self, other: Any) -> Any:
        return self if is_integer(other) and other == 0 else NotImplemented

    # Sage's categories lend the methods below. Their versions take the basis for a family and a
    # submodule for any span, and would fail here.

    def cardinality(self) -> RingElement:
        """
        Return the number of forms.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 11, base_ring=GF(3))
            sage: S.cardinality()
            3
        """
        return self.base_ring().cardinality() ** self.rank() if self.rank() else Integer(1)

    def is_zero(self) -> bool:
        """
        Return whether the dimension is 0.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 10).is_zero()
            True
        """
        return not self.rank()

    def zero_submodule(self) -> FormModule:
        """
        Return the subspace of dimension 0.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.zero_submodule().dimension()
            0
        """
        return self.submodule([])

    def is_finite(self) -> bool:
        """
        Return whether the space is zero or over a finite field.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.is_finite(), S.change_ring(GF(3)).is_finite()
            (False, True)
        """
        return self.base_ring().is_finite() or not self.rank()

    def __iter__(self) -> Iterator[Form]:
        if not self.is_finite():
            raise TypeError("the space is infinite: iterate over its basis()")
        return map(self.linear_combination_of_basis, self.base_ring() ** self.rank())

    def from_vector(self, vector: Any, order: Any = None, coerce: bool = True) -> Form:
        """
        Return the form with these coordinates, as :meth:`linear_combination_of_basis` does.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.from_vector(vector([4, 5]))
            (4, 5)
        """
        return self.linear_combination_of_basis(vector)

    def echelon_form(
        self, elements: Any, row_reduced: bool = True, order: Any = None
    ) -> list[Form]:
        """
        Return a basis of the span of some forms, whose coordinates are in reduced echelon form.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.echelon_form([S([2, 4]), S([3, 6])])
            [(1, 2)]
        """
        rows = [self.coordinate_vector(f) for f in elements]
        with uninterrupted(self.base_ring()):
            echelon = matrix(self.base_ring(), len(rows), self.rank(), rows).echelon_form()
        return [self.linear_combination_of_basis(row) for row in echelon if row]

    def annihilator(self, *args: Any, **kwargs: Any) -> FormModule:
        """
        Return the span of Sage's ``annihilator_basis``: the forms that some operators kill.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.annihilator([S.T(2) + 2], action=lambda f, T: T(f)).dimension()
            2
        """
        return self.submodule(self.annihilator_basis(*args, **kwargs))

    def hom(self, im_gens: Any, codomain: Any = None, check: Any = None) -> Any:
        """
        Return the map with a given matrix, or with given images of the basis.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.hom(S.hecke_matrix(2)) == S.T(2)
            True
        """
        if isinstance(im_gens, Matrix):
            return Hom(self, self if codomain is None else codomain)(im_gens)
        return super().hom(im_gens, codomain, check)

    def module_morphism(
        self, on_basis: Any = None, *, matrix: Any = None, function: Any = None, codomain: Any
    ) -> Any:
        """
        Return the map of a ``matrix``, of a ``function`` on forms, or of one on their indices.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.module_morphism(function=lambda f: 3 * f, codomain=S) == End(S)(3)
            True
        """
        if [on_basis is None, matrix is None, function is None].count(False) != 1:
            raise ValueError("a map needs exactly one of on_basis, matrix and function")
        if matrix is not None:
            return Hom(self, codomain)(matrix)
        images = (
            map(function, self.basis()) if on_basis is None else map(on_basis, range(self.rank()))
        )
        return Hom(self, codomain)([*images])

    def quotient_module(self, *args: Any, **kwargs: Any) -> NoReturn:
        """
        Raise an error, since a quotient is no space of forms.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S / S.new_submodule()
            Traceback (most recent call last):
            ...
            NotImplementedError: for a quotient, use the vector spaces from free_module()
        """
        raise NotImplementedError("for a quotient, use the vector spaces from free_module()")

    quotient = __truediv__ = quotient_module

    def tensor(self, *args: Any, **kwargs: Any) -> NoReturn:
        """
        Raise an error, since a product of spaces is no space of forms.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 23)
            sage: S.tensor(S)
            Traceback (most recent call last):
            ...
            NotImplementedError: for a product, use the vector spaces from free_module()
        """
        raise NotImplementedError("for a product, use the vector spaces from free_module()")

    cartesian_product = tensor

    def list(self) -> Any:
        """
        Return all the forms of a finite space.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 11, base_ring=GF(3))
            sage: S.list()
            [(0), (1), (2)]
        """
        return [*iter(self)]


def _span(space: Any, rows: list[Any]) -> Any:
    with uninterrupted(space.base_ring()):
        return space.span_of_basis(rows)


DERIVING = {
    "hecke_operator",
    "hecke_algebra",
    "twist",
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
    "adjoint_lseries",
    "asai_lseries",
}


@reads("derived")
def _read(source: Any, method: str, arguments: tuple[Any, ...]) -> Any:
    if method not in DERIVING:
        raise ValueError(f"a saved object cannot come from the method {method!r}")
    return getattr(source, method)(*arguments)
