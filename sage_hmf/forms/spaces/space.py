"""Spaces of forms: their invariants, their natural subspaces and their newforms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from sage.categories.objects import Objects
from sage.misc.latex import latex
from sage.rings.rational_field import QQ
from sage.structure.sequence import Sequence

from ...calls import public
from ...fields.characters import ramified
from ...fields.dimensions import cusp_dimension
from ...fields.field import Prime
from ...hecke.degeneracy import component, components, transported
from ...hecke.newforms.orbit import Orbit
from ...hecke.newforms.orbit_list import new_orbits
from ...hecke.reduction import lattice_coordinates
from ...hecke.sparse_kernels import kernel
from ...hecke.subspace import Subspace, new_subspace, old_subspace, spanned, whole
from ..arguments import Unsupported, checked_flag
from ..characters import CentralCharacter
from ..conditions import items
from ..methods import explicit
from ..newforms.galois_orbit import checked_name
from ..newforms.newform import Newform
from ..newforms.newform_list import NewformList
from ..numbers import into
from ..series.expansion import Expansion
from ..series.fourier_series import FourierSeries
from ..storage import reads, saved
from .fourier import FourierModule

_OPPOSITES = {
    f"{first}_submodule": f"{second}_submodule"
    for pair in (("new", "old"), ("cuspidal", "eisenstein"))
    for first, second in (pair, pair[::-1])
}


@public
class Space(FourierModule):
    """
    A space of Hilbert or quaternionic modular forms, or a subspace of one.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: S = HilbertCuspForms(F, 3*w + 14)
        sage: S.category()
        Category of finite dimensional Hecke modules over Rational Field
        sage: TestSuite(S).run()
    """

    @cached_property
    def _dimension(self) -> int:
        if self._new_at is None or self._type.weight.has_one:
            return self._subspace.dimension // self._type.degree
        level, weight, character = self._ambient._level, self._type.weight, self._type.character
        discriminant = self._ambient._full_level / level
        total = cusp_dimension(discriminant, level, weight, character, self._new_at)
        if self._has_eisenstein_part:
            total += self._ambient._eisenstein_dimension(self._new_at)
        return total

    def __contains__(self, x: Any) -> bool:
        """A newform or an Eisenstein series lies here if it does over its field of coefficients."""
        if isinstance(x, Expansion):
            raise TypeError("an expansion is no form: S(expansion) finds the form that has it")
        x = x.newform() if hasattr(x, "newform") else x  # a row of a table
        if not isinstance(x, FourierSeries):
            return super().__contains__(x)
        if x._field is not self._field or x._type.weight is not self._type.weight:
            return False
        if ramified(x._type.character) != ramified(self._type.character):
            return False
        self._check_characteristic("newforms and Eisenstein series")
        if self._type.is_extension:
            return self._has_form(x._series)
        if x.base_ring() is not self.base_ring():
            raise TypeError(
                f"the form is an orbit over {x.base_ring()}, and the space is over"
                f" {self.base_ring()}: give both the same character"
            )
        return self._has_newform(x) if isinstance(x, Newform) else self._has_series(x)

    def _has_newform(self, f: Newform) -> bool:
        ambient = self._ambient
        level = f._level * ambient._level / ambient._full_level
        if not (level.is_integral() and level.divides(ambient._level)):
            return False
        if level == ambient._level:
            return f in self.newforms()
        lower = ambient._like(level, self._type)
        if (own := next((g for g in lower.newforms() if g == f), None)) is None:
            return False
        model = lower._subspace.model
        return lower._part(component(model, model.cuspidal, own._orbit)).is_submodule(self)

    def _has_series(self, series: Any) -> bool:
        if self._ambient._family[0] is not None:
            raise TypeError("an Eisenstein series is no form on a quaternion algebra")
        return series._span().is_submodule(self)

    def _part(self, subspace: Subspace) -> Submodule:
        return Submodule(self._ambient, lambda: subspace, "Hecke submodule")

    def _cut(self, part: Callable[[Subspace], Subspace]) -> Subspace:
        """Return a ``part`` that is defined over Q: its reduction, or its share of a kernel."""
        own = self._subspace
        if self._type.is_forced:
            return part(own)
        if own.lift is not None:
            return self._type.reduced(part(own.lift))
        return own.intersection(self._type.reduced(part(self._ambient._subspace.lift)))

    def _check_forced(self, what: str) -> None:
        self._check_characteristic(what)
        if self._type.is_extension:
            raise ValueError(
                f"{what} are listed over {self._type._lift.ring}: use change_ring first"
            )

    def change_ring(self, ring: Any) -> Space:
        """
        Return the space over a larger number field, or its reduction to a finite field.

        A subspace reduces to the image of its integral vectors, of the same dimension. If the base
        ring is a number field, the residue field of one of its primes names that prime.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 3*w + 14).change_ring(GF(2)).hecke_polynomial(2).factor()
            (x + 1)^4
            sage: S = HilbertCuspForms(QQ, 23)
            sage: f, = S.newforms()
            sage: v = S.change_ring(f.hecke_eigenvalue_field())(f)
            sage: v.parent().T(2)(v) == f[2] * v
            True
        """
        if (kind := self._type.over(ring)) is self._type:
            return self
        ambient = self._ambient._like(self._ambient._level, kind)
        if self.is_ambient():
            return ambient
        if self._type.characteristic:
            raise ValueError("a subspace modulo a prime has no other base ring")
        if self._type.is_extension and kind.characteristic:
            raise ValueError(f"only a subspace over {kind._lift.ring} can be reduced")
        return self._extended(ambient) if not kind.characteristic else self._modulo(ambient)

    def base_extend(self, ring: Any) -> Space:
        return self.change_ring(ring)

    def _keeps_basis(self, reduction: Space) -> bool:
        """Return whether the basis of a reduction is the reduction of that of this space."""
        ambient = reduction._ambient
        if self.base_ring() is not QQ or self._subspace.model is not ambient._model(explicit):
            return False
        basis, ring = self.basis_matrix(), reduction.base_ring()
        return (
            lattice_coordinates(ambient._lattice).to_sage().is_one()
            and bool(ring(basis.denominator()))
            and basis.change_ring(ring) == reduction.basis_matrix()
        )

    def _extended(self, ambient: Any) -> Space:
        raise NotImplementedError

    def _modulo(self, ambient: Any) -> Space:
        raise NotImplementedError

    def hecke_kernel(self, polynomials: Any, generalized: bool = True) -> Space:
        """
        Return the largest subspace on which g(T_𝔭) is nilpotent for every item ``p: g``.

        With ``generalized=False`` it is the common kernel of the g(T_𝔭), so a true eigenspace. A
        polynomial may be given as a scalar a, which stands for x - a.

        The result is proved, also where it is zero. On a large whole, cuspidal or new space it
        needs no dense matrix: :doc:`limits` gives the sizes.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 3*w + 14, base_ring=GF(7))
            sage: S.hecke_kernel({2: x + 3, 3: x + 1}).dimension()
            1
        """
        generalized = checked_flag(generalized, "generalized")
        conditions = [
            (n, self._type.checked_polynomial(g)) for n, g in items(self._field, polynomials)
        ]
        return self._part(kernel(self._subspace, conditions, generalized))

    def base_field(self) -> Any:
        """
        Return the totally real field.

        EXAMPLES::

            sage: HilbertCuspForms(QuadraticField(5)).base_field().discriminant()
            5
        """
        return self._field.user

    def level(self) -> Any:
        """
        Return the level, as an ideal of the base field; over QQ, as an integer.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, [31, w + 12]).level().norm()
            31
        """
        return self._field.user_ideal(self._ambient._level)

    def weight(self) -> tuple[Any, ...]:
        """
        Return the weight, with one entry for each real place.

        EXAMPLES::

            sage: HilbertCuspForms(QuadraticField(5)).weight()
            (2, 2)
        """
        return self._type.user_weight

    def character(self) -> CentralCharacter | None:
        """
        Return the central character that was selected, or ``None`` for the sum over the unramified.

        EXAMPLES::

            sage: HilbertCuspForms(QuadraticField(10), character=1).character().is_trivial()
            True
        """
        return self._type.user_character

    def cuspidal_submodule(self) -> Space:
        """
        Return the cusp forms in this space.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(23)).cuspidal_submodule().dimension()
            2
        """
        if not self._ambient._has_eisenstein_part:
            return self

        def part(own: Subspace) -> Subspace:
            if self._new_at is None:
                return own.intersection(whole(own.model, own.model.cuspidal))
            return new_subspace(own.model, own.host.cuspidal, self._new_at)

        recipe = self, "cuspidal_submodule"
        return Submodule(
            self._ambient, partial(self._cut, part), "Cuspidal subspace", recipe, self._new_at
        )

    def eisenstein_submodule(self) -> Space:
        """
        Return the complement of the cusp forms.

        In :func:`HilbertModularForms` it is the span of the Eisenstein series. On a definite
        algebra it consists of the functions of the narrow class of the norm, which match only some
        of those.

        EXAMPLES::

            sage: M = QuaternionicModularForms(QuaternionAlgebra(23))
            sage: M.eisenstein_submodule().basis()
            ((1, 1, 1),)
        """
        ambient, recipe = self._ambient, (self, "eisenstein_submodule")

        def part(own: Subspace) -> Subspace:
            return own.intersection(ambient._eisenstein_part())

        space = Submodule(ambient, partial(self._cut, part), "Eisenstein subspace", recipe)
        if self._new_at is not None:
            space._dimension = self._dimension - self.cuspidal_submodule()._dimension
        return space

    def _primes(self, p: Any) -> tuple[list[Prime], str, tuple[Any, ...]]:
        """Return the primes that ``p`` stands for, and how to name and to save them."""
        field, level = self._field, self._ambient._full_level
        if p is None:
            return level.primes, "", ()
        ideal = field.ideal(p, "p")
        if not ideal.is_prime() or not ideal.divides(level):
            raise ValueError(
                f"p must be a prime dividing the level {field.text(level)}, not {field.text(ideal)}"
            )
        return ideal.primes, f"{field.text(ideal)}-", (field.generators(ideal),)

    def new_submodule(self, p: Any = None) -> Space:
        """
        Return the forms that are new at the prime ``p``, by default at all primes of the level.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 2 * (2*w + 5))
            sage: S.dimension(), S.new_submodule().dimension(), S.new_submodule(2*w + 5).dimension()
            (3, 1, 3)
        """
        primes, prefix, arguments = self._primes(p)
        new_at = None if self._new_at is None else self._new_at.union(primes)

        def part(own: Subspace) -> Subspace:
            if new_at is None:
                return own.intersection(new_subspace(own.model, own.model, primes))
            return new_subspace(own.model, own.host, new_at)

        name, recipe = f"{prefix}new subspace", (self, "new_submodule", *arguments)
        space = Submodule(
            self._ambient, partial(self._cut, part), name[0].upper() + name[1:], recipe, new_at
        )
        space._has_eisenstein_part = self._has_eisenstein_part
        return space

    def old_submodule(self, p: Any = None) -> Space:
        """
        Return the forms that come from the level N/``p``, by default from all the lower levels.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 2 * (2*w + 5)).old_submodule().hecke_polynomial(3).factor()
            (x - 2)^2
        """
        primes, prefix, arguments = self._primes(p)

        def part(own: Subspace) -> Subspace:
            old = old_subspace(own.model, own.host, primes)
            return old if own.fills_host else own.intersection(old)

        name, recipe = f"{prefix}old subspace", (self, "old_submodule", *arguments)
        space = Submodule(
            self._ambient, partial(self._cut, part), name[0].upper() + name[1:], recipe
        )
        has_gap = self._has_eisenstein_part and self._type.weight.entries == (2,)  # for lack of E_2
        if self._new_at is not None and not has_gap:
            space._dimension = self._dimension - self.new_submodule(p)._dimension
        return space

    cuspidal_subspace, eisenstein_subspace = cuspidal_submodule, eisenstein_submodule
    new_subspace, old_subspace = new_submodule, old_submodule

    def is_cuspidal(self) -> bool:
        return bool(self.cuspidal_submodule().rank() == self.rank())

    def is_eisenstein(self) -> bool:
        return bool(self.eisenstein_submodule().rank() == self.rank())

    def is_new(self, p: Any = None) -> bool:
        return bool(self.new_submodule(p).rank() == self.rank())

    def is_old(self, p: Any = None) -> bool:
        return bool(self.old_submodule(p).rank() == self.rank())

    def complement(self) -> Space:
        """
        Return the Hecke submodule of the ambient space that has all the other eigenvalues.

        This space must have, with any copy of a newform of lower level, all the others.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.new_submodule().complement() == S.old_submodule()
            True
        """
        self._check_characteristic("complements")
        whole = self._ambient
        if self.rank() in (0, whole.rank()):
            return whole.submodule([]) if self.rank() else whole
        source, method, *arguments = getattr(self, "_recipe", None) or (None, "")
        if source is whole and method in _OPPOSITES:
            result = getattr(whole, _OPPOSITES[method])(*arguments)
        else:
            others = (V for V in whole.decomposition() if not V.intersection(self).rank())
            result = whole.submodule([v for V in others for v in V.basis()], check=False)
        if result.rank() + self.rank() != whole.rank():
            raise Unsupported(
                "the space shares eigenvalues with the rest, so it has many complements"
            )
        return result

    @cached_property
    def _components(self) -> list[Subspace]:
        self._check_forced("Galois orbits")
        own = self._subspace
        parts = components(own.model, own.host.cuspidal, self._new_at or frozenset())
        if self._new_at is None:
            parts = [own.intersection(part) for part in parts]
        if own.host is not own.host.cuspidal:
            parts = [*map(own.intersection, self._ambient._eisenstein_components()), *parts]
        return sorted((part for part in parts if part.dimension), key=lambda part: part.dimension)

    def _component(self, position: int) -> Space:
        part = self._components[position]
        return Submodule(
            self._ambient, lambda: part, "Hecke submodule", (self, "_component", position)
        )

    def decomposition(self) -> Any:
        """
        Return one subspace for each Galois orbit of eigenvalues at the good primes.

        So a newform of lower level has one subspace for all its copies. The subspaces are sorted
        by dimension; then Eisenstein ones come first, and the others by level and by newform.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [V.hecke_polynomial(2) for V in HilbertCuspForms(F, 3*w + 14).decomposition()]
            [x + 3, x^3 - 3*x^2 - x + 1]
        """
        parts = [self._component(position) for position in range(len(self._components))]
        return Sequence(parts, Objects(), cr=True, immutable=True, check=False)

    def _newforms(self, orbits: list[Orbit], name: str) -> NewformList:
        own = self._subspace
        forms = NewformList(
            Newform(self._type, own.model.level, position, name, orbit)
            for position, orbit in enumerate(orbits)
            if self._new_at is not None
            or own.contains(component(own.model, own.model.cuspidal, orbit))
        )
        for form in forms:
            form._keeps_method = self.ambient_module()._is_method_chosen
        return forms

    def newforms(self, names: str = "a") -> list[Newform]:
        """
        Return the Galois orbits of the newforms of this level that lie in this space.

        They are sorted by dimension, then by the traces of their eigenvalues at the primes. The
        splitting is proved, but with a demanded method the list may rest on GRH. ``names`` names
        the generators of the Hecke fields.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, g = HilbertCuspForms(F, 3*w + 14).newforms()
            sage: f[2], f[w + 2], g.hecke_polynomial(2)
            (-3, -4, x^3 - 3*x^2 - x + 1)
        """
        name = checked_name(names)
        self._check_forced("newforms")
        return self._newforms(new_orbits(self._subspace.model).all, name)

    def rational_newforms(self) -> list[Newform]:
        """
        Return the newforms with eigenvalues in the base ring. Over QQ the others are not found.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [f[2] for f in HilbertCuspForms(F, 3*w + 14).rational_newforms()]
            [-3]
        """
        self._check_forced("newforms")
        return self._newforms(new_orbits(self._subspace.model).rational, "a")


@public
class Submodule(Space):
    """A subspace. Its ``recipe`` is the space, the method and the arguments that made it."""

    def __init__(
        self,
        ambient: Any,
        subspace: Callable[[], Subspace],
        name: str,
        recipe: tuple[Any, ...] | None = None,
        new_at: frozenset[Prime] | None = None,
    ) -> None:
        self._name, self._recipe, self._new_at = name, recipe, new_at
        super().__init__(ambient, subspace)

    def _by_recipe(self, ambient: Any) -> Space | None:
        if self._recipe is None or not self._recipe[1].endswith("submodule"):
            return None
        source, method, *arguments = self._recipe
        return getattr(source.change_ring(ambient.base_ring()), method)(*arguments)

    def _extended(self, ambient: Any) -> Space:
        if (result := self._by_recipe(ambient)) is not None:
            return result
        if not self._type.is_forced:
            small, large = self._type.numbers, ambient._type.numbers
            rows = [[into(c, small, large) for c in row] for row in self.basis_matrix().rows()]
            return ambient.submodule(rows, check=False)
        recipe = self, "change_ring", ambient.base_ring()
        return Submodule(ambient, lambda: ambient._type.reduced(self._subspace), self._name, recipe)

    def _modulo(self, ambient: Any) -> Space:
        if (result := self._by_recipe(ambient)) is not None:
            return result

        def subspace() -> Subspace:
            model, own = ambient._lattice, self._subspace
            basis = transported(own.basis, own.model, ambient._model(explicit))
            basis *= lattice_coordinates(model).to_sage()
            return ambient._type.reduced(spanned(model, basis))

        return Submodule(ambient, subspace, self._name, (self, "change_ring", ambient.base_ring()))

    def _repr_(self) -> str:
        return f"{self._name} of dimension {self.dimension()} of {self._ambient}"

    def _latex_(self) -> str:
        return rf"\text{{{self._name} of dimension {self.dimension()} of }} {latex(self._ambient)}"

    def __reduce__(self) -> tuple[Any, ...]:
        if self._recipe is not None:
            source, *call = self._recipe
            return source._derived(*call)
        return saved("span", ambient=self._ambient, rows=self._plain_basis(), basis=self._record())


@reads("span")
def _read(ambient: Any, rows: list[list[str]], basis: Any) -> Space:
    return ambient.submodule(ambient._saved_vectors(rows, basis), check=False)
