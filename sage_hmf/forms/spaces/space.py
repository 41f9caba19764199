"""Spaces of forms: their invariants, their natural subspaces and their newforms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from sage.categories.homset import Hom
from sage.categories.objects import Objects
from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.structure.element import parent
from sage.structure.sequence import Sequence

from ...fields.field import Ideal, Prime
from ...fields.numbers import into
from ...fields.weights import NO_NUMBER_FIELD
from ...hecke.kernels import kernel
from ...hecke.operators import diamond
from ...hecke.polynomials import hecke_polynomial
from ...hecke.subspace import Subspace
from ...linalg.maps import scaled
from ...linalg.sparse import Matrix, Sparse
from ...runtime import limits
from ...runtime.calls import public
from ...runtime.limits import Unsupported
from ...spaces import fourier, operators
from ...spaces.eigensystems import eigensystems, residue_fields
from ...spaces.spaces import PlainSpace
from ..arguments import (
    checked_flag,
    checked_name,
    checked_prime,
    expansion_bound,
    level_divisor,
    naive_index,
)
from ..base_field import IdealLike, UserIdeal
from ..characters import CentralCharacter, is_coprime
from ..newforms.newform import Newform
from ..newforms.newform_list import NewformList
from ..newforms.reductions import SpaceEigensystem
from ..series.expansion import Expansion
from ..storage import reads, saved
from ..transport import saved_vectors
from .module import FormModule
from .morphism import NamedMorphism

_OPPOSITES = {
    f"{first}_submodule": f"{second}_submodule"
    for pair in (("new", "old"), ("cuspidal", "eisenstein"))
    for first, second in (pair, pair[::-1])
}


@public
class Space(FormModule):
    """
    A space of Hilbert or quaternionic modular forms, or a subspace of one.

    Matrices act on the right of row vectors.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: S = HilbertCuspForms(F, 3*w + 14)
        sage: S.category()
        Category of finite dimensional Hecke modules over Rational Field
        sage: TestSuite(S).run()
    """

    _name: str
    _recipe: tuple[Any, ...] | None = None

    def _part(self, subspace: Subspace) -> Submodule:
        return Submodule(self, self._plain.part(subspace), "Hecke submodule")

    def _operator(
        self, target: Any, compute: Callable[[], Matrix], title: str, method: str, *ideals: Ideal
    ) -> NamedMorphism:
        """Return the map that a method makes from some ideals. The last follows its ``title``."""
        field, recipe = self._field, (method, *map(self._field.generators, ideals))

        def names() -> tuple[str, str]:
            return f"{title}_{field.text(ideals[-1])}", f"{title[-1]}_{{{field.latex(ideals[-1])}}}"

        return Hom(self, target)._named(compute, names, recipe)

    def _with_root(self, degree: Ideal) -> Space:
        """Return the space over a ring on which the operators of some degree are defined."""
        is_mixed = self._kind.weight.is_mixed
        return self.change_ring(self._kind.root(degree).numbers.ring) if is_mixed else self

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
        if (kind := self._kind.over(ring)) is self._kind:
            return self
        ambient = self._like(self._plain.ambient.like(kind=kind))
        if self.is_ambient():
            return ambient
        if self._kind.characteristic:
            raise ValueError("a subspace modulo a prime has no other base ring")
        if self._kind.is_extension and kind.characteristic:
            raise ValueError(f"only a subspace over {kind.forced.ring} can be reduced")
        if self._recipe is not None and self._recipe[1].endswith("submodule"):
            source, method, *arguments = self._recipe
            return getattr(source.change_ring(kind.ring), method)(*arguments)
        if self._kind.is_extension:
            small, large = self._kind.numbers, kind.numbers
            rows = [[into(c, small, large) for c in row] for row in self.basis_matrix().rows()]
            return ambient.submodule(rows, check=False)
        recipe = self, "change_ring", kind.ring
        return Submodule(ambient, self._plain.over(kind), self._name, recipe)

    def base_extend(self, ring: Any) -> Space:
        """
        Return the space over another ring, as :meth:`change_ring` does.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).base_extend(GF(5)).hecke_matrix(2)
            [3]
        """
        return self.change_ring(ring)

    def hecke_kernel(self, polynomials: Any, generalized: bool = True) -> Space:
        """
        Return the largest subspace on which g(T_𝔭) is nilpotent for every item ``p: g``.

        With ``generalized=False`` it is the common kernel of the g(T_𝔭), so a true eigenspace. A
        polynomial may be given as a scalar a, which stands for x - a. In mixed parity it must be
        even or odd, or else have its coefficients in a field with the root of T_𝔭, as ``f[p]`` has.

        The result is proved, also where it is zero. On a large whole, cuspidal or new space it
        needs no dense matrix: :doc:`limits` gives the sizes.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 3*w + 14, base_ring=GF(7))
            sage: S.hecke_kernel({2: x + 3, 3: x + 1}).dimension()
            1
        """
        generalized = checked_flag(generalized, "generalized")
        space = self
        for g in polynomials.values() if isinstance(polynomials, Mapping) else ():
            space = space._with_roots_of(g.base_ring() if isinstance(g, Polynomial) else parent(g))
        if space is not self:
            return space.hecke_kernel(polynomials, generalized)
        given = self._kind.conditions(polynomials)
        conditions = [operators.without_root(self._kind, condition) for condition in given]
        return self._part(kernel(self._subspace, conditions, generalized))

    def eigensystems(self, ell: Any) -> list[SpaceEigensystem]:
        """
        Return the systems of eigenvalues modulo the prime ``ell``, with no splitting over QQ.

        They are those of the T_n for n coprime to the level and to ℓ, each once up to conjugacy.
        The products of their degrees and multiplicities add up to the dimension. Over a number
        field they do so for each of its primes above ℓ, which are taken in turn. For each, the list
        is sorted by degree. Its order and its values do not depend on the method.

        A system of multiplicity 1 is proved. So is one that consists of the copies of one newform,
        or has a single eigenvector at its level. That any other generalised eigenspace holds just
        one system rests on the first 40 good primes. A later value that refutes this is an error.

        If ℓ is below 2³¹, a large whole, cuspidal, new or old space needs dense matrices only for
        the systems of a high multiplicity. :doc:`limits` gives the sizes.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 3*w + 14)
            sage: [(r.degree(), r.multiplicity()) for r in S.eigensystems(2)]
            [(1, 4)]
            sage: [(r[2], r[3]) for r in S.eigensystems(5) if r.degree() == 1]
            [(2, 4), (2, 2)]
        """
        ell = checked_prime(ell)
        self._kind.weight.require_one_parity("eigenvalues modulo a prime", NO_NUMBER_FIELD)
        if ell not in self._eigensystems:
            pairs = ((V, r) for V in self._reductions(ell) for r in eigensystems(V._plain))
            self._eigensystems[ell] = [SpaceEigensystem(self, k, *x) for k, x in enumerate(pairs)]
        return list(self._eigensystems[ell])

    @cached_property
    def _eigensystems(self) -> dict[int, list[SpaceEigensystem]]:
        return {}

    def _reductions(self, ell: int) -> list[Space]:
        """Return the space modulo each prime above ℓ of its base ring."""
        if (characteristic := self._kind.characteristic) not in (0, ell):
            raise ValueError(f"ell must be the characteristic {characteristic}, not {ell}")
        if characteristic:
            return [self]
        self._kind.require_forced("systems of eigenvalues")
        return list(map(self.change_ring, residue_fields(self._kind, ell)))

    def base_field(self) -> NumberField:
        """
        Return the totally real field.

        EXAMPLES::

            sage: HilbertCuspForms(QuadraticField(5)).base_field().discriminant()
            5
        """
        return self._field.user

    def level(self) -> UserIdeal:
        """
        Return the level, as an ideal of the base field; over QQ, as an integer.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, [31, w + 12]).level().norm()
            31
        """
        return self._field.user_ideal(self._plain.ambient.level)

    def weight(self) -> tuple[Integer, ...]:
        """
        Return the weight, with one entry for each real place.

        EXAMPLES::

            sage: HilbertCuspForms(QuadraticField(5)).weight()
            (2, 2)
        """
        return self._kind.user_weight

    def character(self) -> CentralCharacter | None:
        """
        Return the central character that was selected, or ``None`` for the sum over the unramified.

        EXAMPLES::

            sage: HilbertCuspForms(QuadraticField(10), character=1).character().is_trivial()
            True
        """
        return self._kind.user_character

    def hecke_matrix(self, n: IdealLike, naive: bool = False) -> Matrix:
        """
        Return the matrix of T_n, for a nonzero integral ideal ``n``.

        At a prime dividing the level, T_𝔭 means U_𝔭. Above dimension 2000 the matrix of a whole
        space is sparse, and :meth:`hecke_array` is much faster.

        In mixed parity the entries lie in the base ring with one square root, which is positive in
        the complex embedding. With ``naive``, n is a totally positive element, and the matrix is
        divided by ∏ n_i^((k₀ - k_i)/2). That one is over the base ring.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 3*w + 7)
            sage: S.hecke_matrix(4) == S.hecke_matrix(2)^2 - 4
            True
            sage: chi, = central_characters(F, (2, 5), modulus=4)
            sage: S = HilbertCuspForms(F, 4, (2, 5), character=chi)
            sage: S.hecke_matrix(w + 2, naive=True).det(), RR(S.hecke_matrix(w + 2).det())
            (132*c + 120, 880.4...)
        """
        if checked_flag(naive, "naive"):
            return operators.naive_matrix(self._plain, naive_index(self._field, n))
        return operators.hecke_matrix(self._plain, self._field.ideal(n, "n"))

    def hecke_array(self, n: IdealLike) -> Sparse:
        """
        Return the matrix of T_n as a SciPy CSR array of 64-bit integers.

        In weight 2, on a whole space and on its cuspidal part, the entries are integers. Elsewhere
        they need not be, and then this raises a ``ValueError``. The definite method gives few
        nonzero entries, and the indefinite one many. Over GF(ℓ) they run from 0 to ℓ - 1.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 91*w - 64).hecke_array(2).shape
            (167, 167)
        """
        ideal = self._field.ideal(n, "n")
        if self._kind.degree > 1:
            raise ValueError(
                f"the matrix is not integral, but over {self.base_ring()}: use hecke_matrix"
            )
        is_plain = self._subspace.fills_host and not self._kind.characteristic and ideal.is_prime()
        if is_plain and (array := self._subspace.host.new_array(ideal.primes[0])) is not None:
            return array
        result = self._subspace.hecke_map(ideal).modulo(self._kind.characteristic)
        if result.denominator != 1:
            raise ValueError("on this space the matrix is not integral: use hecke_matrix")
        if result.is_large:
            raise OverflowError(
                "the entries of this matrix do not fit into 64 bits: use hecke_matrix"
            )
        return result.array.sorted_indices()

    def hecke_operator(self, n: IdealLike) -> NamedMorphism:
        """
        Return the Hecke operator T_n.

        In mixed parity it acts on the space over the base ring of its :meth:`hecke_matrix`. So do
        the Atkin–Lehner operators and the degeneracy maps, with their own square roots.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 2*w + 5)
            sage: S.hecke_operator(3)(S.gen())
            (2)
        """
        space = self._with_root(ideal := self._field.ideal(n, "n"))
        compute = partial(operators.hecke_matrix, space._plain, ideal)
        return space._operator(space, compute, "Hecke operator T", "hecke_operator", ideal)

    T = hecke_operator

    def hecke_polynomial(self, n: IdealLike, var: str = "x") -> Polynomial:
        """
        Return the characteristic polynomial of T_n.

        It is proved. Sage's ``charpoly`` of a matrix is not, and is often wrong for U_𝔭.

        Over QQ, that of a large whole, cuspidal or new space needs no dense matrix if ``n`` is
        coprime to the level. Over GF(ℓ), that of a large whole space of the definite method needs
        none, unless the operator has more than about 250 invariant factors, or 2000 modulo 2.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 3*w + 7).hecke_polynomial(2)
            x^2 + 2*x - 4
        """
        plain, ideal = self._plain, self._field.ideal(n, "n")
        if not plain.kind.characteristic:
            limits.check("polynomial", plain.dimension, "the degree of the polynomial")
        eisenstein = (
            (lambda: plain.eisenstein_part().subspace) if plain.has_eisenstein_part else None
        )
        result = hecke_polynomial(plain.subspace, ideal, self.base_ring(), plain.new_at, eisenstein)
        return operators.with_root(self._kind, result.change_variable_name(var), ideal)

    def diamond_bracket_matrix(self, a: IdealLike) -> Matrix:
        """
        Return the matrix of ⟨a⟩, which acts by the central character at the ideal ``a``.

        Like the character, it is 0 at a prime of the conductor.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - 106)
            sage: HilbertCuspForms(F).diamond_bracket_matrix([2, w]).fcp()
            (x + 1)^20 * (x - 1)^30
        """
        ideal, kind = self._field.fractional_ideal(a, "a"), self._kind
        result = self._subspace.matrix(diamond(ideal, kind.character))
        is_unit = is_coprime(self._field, ideal, kind.conductor)
        return kind.matrix(result if is_unit else scaled(result, 0))

    def atkin_lehner_operator(self, q: IdealLike = None) -> NamedMorphism:
        """
        Return the Atkin–Lehner operator at the primes dividing ``q``, by default the whole level.

        Its signs are those on GL_2. Its square is the diamond operator of the part of the level
        at those primes, and for an odd k₀ that times the norm of this part. There is none at a
        prime of the conductor of the character.

        On a quaternion algebra the signs are still those on GL_2. So at each prime of the
        discriminant this is *minus* the geometric involution of the ideal classes or the curve.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).atkin_lehner_operator(11).matrix()
            [-1]
        """
        level = self._plain.ambient.name.level
        ideal = level_divisor(self._field, q, level, self._kind.conductor)
        space, title = self._with_root(level / level.prime_to(ideal)), "Atkin-Lehner operator W"
        compute = partial(operators.atkin_lehner_matrix, space._plain, ideal)
        return space._operator(space, compute, title, "atkin_lehner_operator", ideal)

    def degeneracy_map(self, level: IdealLike, t: IdealLike = 1) -> NamedMorphism:
        """
        Return a degeneracy map to the whole space of a ``level`` that is a multiple or a divisor.

        The ideal ``t`` must divide the quotient of the two levels. Upwards, the map takes a form
        with the coefficients a_n to that with the coefficients a_{n/t}. Downwards it is a trace,
        normalised so that going up with 1 and down with a good prime 𝔭 gives T_𝔭.

        Modulo ℓ each level reduces a lattice of its own. If the two do not fit together, as is
        common for a small ℓ outside weight 2, the matrix is an error.

        EXAMPLES::

            sage: S, S3 = HilbertCuspForms(QQ, 11), HilbertCuspForms(QQ, 33)
            sage: (S3.degeneracy_map(11, 3) * S.degeneracy_map(33)).matrix() == S.hecke_matrix(3)
            True
        """
        field, start = self._field, self._plain.ambient.level
        end, shift = field.ideal(level, "the level"), field.ideal(t, "t")
        if not (end.divides(start) or start.divides(end)):
            raise ValueError(
                f"the level must be a multiple or a divisor of {field.text(start)},"
                f" unlike {field.text(end)}"
            )
        if not shift.divides(quotient := start.lcm(end) / start.gcd(end)):
            raise ValueError(f"t must divide {field.text(quotient)}, unlike {field.text(shift)}")
        space, title = self._with_root(shift), "Degeneracy map d"
        target = space._plain.ambient.like(end)
        compute = partial(operators.degeneracy_map, space._plain, target, shift)
        return space._operator(self._like(target), compute, title, "degeneracy_map", end, shift)

    def sturm_bound(self) -> Integer:
        """
        Return a norm up to which the coefficients determine a form of this space. It is proved.

        The space is built, and the expansions of its basis are independent up to that norm, with
        the constant terms. So it is nearly always the least such norm.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [HilbertModularForms(F, 1, k).sturm_bound() for k in (2, 6, 10)]
            [0, 1, 4]
        """
        return Integer(self._plain.expansions.sturm_bound)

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
        least = self._plain.expansions.sturm_bound if bound is None else 0
        bound = max(expansion_bound(self._field, bound), least)
        rows = fourier.echelon_expansions(self._plain, bound)
        return [Expansion(self._kind.forced, bound, row) for row in rows]

    def cuspidal_submodule(self) -> Space:
        """
        Return the cusp forms in this space.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(23)).cuspidal_submodule().dimension()
            2
        """
        if not self._plain.ambient.has_eisenstein_part:
            return self
        recipe = self, "cuspidal_submodule"
        return Submodule(self, self._plain.cuspidal_part(), "Cuspidal subspace", recipe)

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
        recipe = self, "eisenstein_submodule"
        return Submodule(self, self._plain.eisenstein_part(), "Eisenstein subspace", recipe)

    def _by_age(self, p: IdealLike, age: str, part: Callable[[list[Prime]], PlainSpace]) -> Space:
        """Return the new or the old ``part`` at the prime ``p``, by default at all of the level."""
        field, level, method = self._field, self._plain.ambient.name.level, f"{age}_submodule"
        if p is None:
            return Submodule(self, part(level.primes), f"{age.title()} subspace", (self, method))
        ideal = field.ideal(p, "p")
        if not ideal.is_prime() or not ideal.divides(level):
            raise ValueError(
                f"p must be a prime dividing the level {field.text(level)}, not {field.text(ideal)}"
            )
        recipe = self, method, field.generators(ideal)
        return Submodule(self, part(ideal.primes), f"{field.text(ideal)}-{age} subspace", recipe)

    def new_submodule(self, p: IdealLike = None) -> Space:
        """
        Return the forms that are new at the prime ``p``, by default at all primes of the level.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 2 * (2*w + 5))
            sage: S.dimension(), S.new_submodule().dimension(), S.new_submodule(2*w + 5).dimension()
            (3, 1, 3)
        """
        return self._by_age(p, "new", self._plain.new_part)

    def old_submodule(self, p: IdealLike = None) -> Space:
        """
        Return the forms that come from the level N/``p``, by default from all the lower levels.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 2 * (2*w + 5)).old_submodule().hecke_polynomial(3).factor()
            (x - 2)^2
        """
        return self._by_age(p, "old", self._plain.old_part)

    cuspidal_subspace, eisenstein_subspace = cuspidal_submodule, eisenstein_submodule
    new_subspace, old_subspace = new_submodule, old_submodule

    def is_cuspidal(self) -> bool:
        """
        Return whether the space consists of cusp forms.

        EXAMPLES::

            sage: M = HilbertModularForms(QQ, 11)
            sage: M.is_cuspidal(), M.cuspidal_submodule().is_cuspidal()
            (False, True)
        """
        return bool(self.cuspidal_submodule().rank() == self.rank())

    def is_eisenstein(self) -> bool:
        """
        Return whether the space equals its :meth:`eisenstein_submodule`.

        EXAMPLES::

            sage: HilbertModularForms(QQ, 1, 4).is_eisenstein()
            True
        """
        return bool(self.eisenstein_submodule().rank() == self.rank())

    def is_new(self, p: IdealLike = None) -> bool:
        """
        Return whether all the forms are new at the prime ``p``, by default at the whole level.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: S.is_new(), S.is_new(11)
            (False, True)
        """
        return bool(self.new_submodule(p).rank() == self.rank())

    def is_old(self, p: IdealLike = None) -> bool:
        """
        Return whether all the forms come from the level N/``p``, by default from lower levels.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 22).is_old()
            True
        """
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
        self._kind.require_characteristic_zero("complements")
        whole = self._ambient
        if self.rank() in (0, whole.rank()):
            return whole.submodule([]) if self.rank() else whole
        source, method, *arguments = self._recipe or (None, "")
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

    def _component(self, position: int) -> Space:
        part = self._plain.part(self._plain.components[position])
        return Submodule(self, part, "Hecke submodule", (self, "_component", position))

    def decomposition(self) -> Any:
        """
        Return a subspace for each Galois orbit of eigenvalues at the good primes.

        So a newform of lower level has one subspace for all its copies. The subspaces are sorted
        by dimension; then Eisenstein ones come first, and the others by level and by newform.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [V.hecke_polynomial(2) for V in HilbertCuspForms(F, 3*w + 14).decomposition()]
            [x + 3, x^3 - 3*x^2 - x + 1]
        """
        parts = [self._component(position) for position in range(len(self._plain.components))]
        return Sequence(parts, Objects(), cr=True, immutable=True, check=False)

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
        return NewformList(Newform(self._field, f, name) for f in self._plain.newforms())

    def rational_newforms(self) -> list[Newform]:
        """
        Return the newforms with eigenvalues in the base ring. Over QQ the others are not found.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [f[2] for f in HilbertCuspForms(F, 3*w + 14).rational_newforms()]
            [-3]
        """
        found = self._plain.newforms(only_rational=True)
        return NewformList(Newform(self._field, f) for f in found)

    def cm_newforms(self, names: str = "a") -> list[Newform]:
        """
        Return the newforms that are induced from a quadratic extension K, with no space built.

        They come from the Hecke characters of K, which in parallel weight one need not be a CM
        field. They equal the members of :meth:`newforms` that have CM, in the same order and with
        the same Hecke fields. The space is built only for a label, for a comparison with a form
        from its splitting, for a twist, or to tell which of the forms lie in a subspace.

        The class group of K is certified if Minkowski's bound is at most 300,000. For a larger K,
        the forms from it rest on GRH.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, = HilbertCuspForms(F, 10*w - 5).cm_newforms(); f
            Hilbert newform with CM of dimension 2, level (...) and weight (2, 2) over ...
            sage: f[2], f[3], f.hecke_polynomial(w + 3)
            (0, 0, x^2 + x - 31)
            sage: S = HilbertCuspForms(QQ, 100003, 1, character=kronecker_character(-100003))
            sage: [g.dimension() for g in S.cm_newforms()]
            [1, 6, 12]
        """
        name = checked_name(names)
        return NewformList(Newform(self._field, f, name) for f in self._plain.cm_newforms())


@public
class Submodule(Space):
    """A subspace. Its ``recipe`` is the space, the method and the arguments that made it."""

    def __init__(
        self, around: Space, plain: PlainSpace, name: str, recipe: tuple[Any, ...] | None = None
    ) -> None:
        self._name, self._recipe = name, recipe
        super().__init__(plain, around._algebra, around.ambient_module())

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
    return ambient.submodule(saved_vectors(ambient._plain, rows, basis), check=False)
