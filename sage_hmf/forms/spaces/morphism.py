"""Linear maps between spaces of forms, and the named operators among them."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any, NoReturn

from sage.categories.homset import Hom, HomsetWithBase
from sage.categories.morphism import Morphism
from sage.matrix.constructor import matrix
from sage.misc.latex import latex
from sage.modular.hecke.morphism import HeckeModuleMorphism_matrix
from sage.modules.matrix_morphism import MatrixMorphism_abstract
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer import Integer
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.qqbar import QQbar
from sage.structure.element import Element, Matrix, RingElement
from sage.structure.sequence import Sequence

from ...fields.algebraic import has_roots
from ...fields.field import Ideal
from ...fields.numbers import descended, into
from ...hecke.kernels import primary_part
from ...hecke.polynomials import matrix_polynomial
from ...linalg.maps import Map, scaled
from ...linalg.rational import left_kernel, multiply, power, row_space, solve_left
from ...runtime.calls import public
from ...runtime.limits import Unsupported
from ...runtime.memory import require
from ...runtime.randomness import reproducible
from ...spaces.fourier import located
from .. import habits
from ..arguments import checked_scalar, is_integer
from ..series.modular_form import ModularForm
from ..storage import check_record, reads, saved
from ..transport import saved_vectors


def _change_of_basis(source: Any, target: Any) -> Matrix:
    """Return the basis of a space on that of an equal one, or ``None`` if they are the same."""
    is_alike = source._ambient is target._ambient
    if source is target or (is_alike and source.basis_matrix() == target.basis_matrix()):
        return None
    return _on_basis(source, target)


def _on_basis(subspace: Any, space: Any) -> Matrix:
    """Return the matrix whose rows are the coordinates of the basis of a subspace."""
    rows = list(map(space.coordinate_vector, subspace.basis()))
    return matrix(space.base_ring(), len(rows), space.rank(), rows)


def _roots(g: Any) -> list[Any]:
    """Return the roots of an irreducible polynomial in an algebraic closure."""
    if (ring := g.base_ring()).characteristic():
        larger = GF(ring.order() ** g.degree(), "z")
        return g.map_coefficients(Hom(ring, larger)[0]).roots(multiplicities=False)
    if not QQbar.has_coerce_map_from(ring) and ring.coerce_embedding() is None:
        raise ValueError(f"{ring} has no complex embedding: use fcp(), or extend=False")
    return g.change_ring(QQbar).roots(multiplicities=False)


def _product(*matrices: Any) -> Matrix:
    return reduce(multiply, (a for a in matrices if a is not None))


@public
class FormMorphism(HeckeModuleMorphism_matrix):
    """
    A linear map, given by its matrix on the bases of two spaces.

    EXAMPLES::

        sage: S = HilbertCuspForms(QQ, 37)
        sage: (S.T(2) + 2).kernel().dimension()
        1
    """

    def pushforward(self, subspace: Any) -> Any:
        """
        Return the image of a subspace, which is also the value of the map there.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: (S.T(2) + 2).pushforward(S.old_submodule()).dimension()
            0
        """
        if not subspace.is_submodule(self.domain()):
            raise TypeError(f"{subspace} is not a subspace of the domain")
        return self.restrict_domain(subspace).image()

    def __call__(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the image of a form, over the field of its coefficients if that is larger."""
        domain = self.domain()
        if isinstance(x, ModularForm) and domain._is_foreign(x):
            found = x._field is domain._field and located(domain._plain, x._series)
            if found and descended(*found, domain._kind.numbers) is None:
                return self.base_extend(found[1].ring)(x)
            x = domain(x)
        return super().__call__(x, *args, **kwargs)

    def _square_matrix(self) -> Matrix:
        """Return the matrix of an endomorphism, with the basis of the domain on both sides."""
        if self.domain() != self.codomain():
            raise ArithmeticError("the map must be an endomorphism")
        return _product(self.matrix(), _change_of_basis(self.codomain(), self.domain()))

    def _rational_matrix(self) -> Matrix:
        return self.domain()._kind.rational_rows(self._square_matrix(), multiples=True)

    def charpoly(self, var: str = "x", algorithm: Any = None) -> Polynomial:
        """
        Return the characteristic polynomial of an endomorphism.

        It is proved, as are the results of :meth:`minpoly`, :meth:`fcp`, :meth:`det` and
        :meth:`decomposition`. They ignore Sage's ``algorithm``.

        EXAMPLES::

            sage: (HilbertCuspForms(QQ, 81).T(3) + 1).charpoly().factor()
            (x - 1)^4
        """
        kind, a = self.domain()._kind, Map.from_sage(self._rational_matrix())
        result = matrix_polynomial(a, kind.ring, is_extension=kind.is_extension)
        return result.change_variable_name(var)

    characteristic_polynomial = charpoly

    def fcp(self, var: str = "x") -> Any:
        """
        Return the factorisation of the characteristic polynomial.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 22).T(3).fcp()
            (x + 1)^2
        """
        return reproducible(self.charpoly(var).factor)()

    def eigenvalues(self, extend: bool = True) -> list[RingElement]:
        """
        Return the roots of the characteristic polynomial, with their multiplicities.

        They lie in an algebraic closure, or without ``extend`` in the base ring.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).T(2).eigenvalues()
            [-1.618033988749895?, 0.618033988749895?]
        """
        roots = []
        for g, multiplicity in self.charpoly().factor():
            found = [-g[0]] if g.degree() == 1 else _roots(g) if extend else []
            roots += [root for root in found for _ in range(multiplicity)]
        return roots

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.OPERATORS, "an operator")

    def det(self, algorithm: Any = None) -> RingElement:
        """
        Return the determinant of an endomorphism.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).T(2).det()
            -2
        """
        return (-1) ** self.domain().rank() * self.charpoly()[0]

    determinant = det

    def trace(self) -> RingElement:
        """
        Return the trace of an endomorphism.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).T(2).trace()
            -1
        """
        return self._square_matrix().trace()

    def _primary_part(self, g: Any, multiplicity: int) -> tuple[Matrix, int]:
        kind = self.domain()._kind
        coefficients = kind.checked_polynomial(g)
        return primary_part(coefficients, multiplicity, self._rational_matrix(), kind.scalars)

    def _is_semisimple(self) -> bool:
        """Return whether theory says that the map is diagonalisable."""
        return False

    def minpoly(self, var: str = "x") -> Polynomial:
        """
        Return the minimal polynomial of an endomorphism.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 22).T(3).minpoly()
            x + 1
        """
        result = self.base_ring()[var].one()
        for g, e in self.fcp(var):
            result *= g if e == 1 or self._is_semisimple() else g ** self._primary_part(g, e)[1]
        return result

    def decomposition(self, *args: Any, **kwargs: Any) -> Any:
        """
        Return the generalised kernels of the factors of :meth:`fcp`, sorted by dimension.

        EXAMPLES::

            sage: [V.dimension() for V in HilbertCuspForms(QQ, 33).T(2).decomposition()]
            [1, 2]
        """
        parts = (self.domain()._span_of(self._primary_part(g, e)[0]) for g, e in self.fcp())
        return Sequence(sorted(parts, key=lambda part: part.rank()), cr=True, check=False)

    # Equal spaces can have different bases, which Sage's arithmetic would take for the same.

    def _with_both_roots(self, other: Any) -> tuple[FormMorphism, Any] | None:
        """Return the map and another map or a scalar over one ring, if their roots differ."""
        if not isinstance(other, Element) or not self.domain()._kind.weight.is_mixed:
            return None
        is_map, mine = isinstance(other, FormMorphism), self.base_ring()
        theirs = other.base_ring() if is_map else other.parent()
        ring = self.domain()._with_roots_of(theirs).base_ring()
        if ring is mine and (ring is theirs or not (is_map and has_roots(ring))):
            return None
        return self.base_extend(ring), other.base_extend(ring) if is_map else ring(other)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FormMorphism):
            return super().__eq__(other)
        if both := self._with_both_roots(other):
            return operator.eq(*both)
        is_like = self.domain() == other.domain() and self.codomain() == other.codomain()
        return is_like and self.matrix() == self.parent()(other).matrix()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __mul__(self, right: Any) -> Any:
        if not isinstance(right, FormMorphism):
            return self.__rmul__(right)
        if both := self._with_both_roots(right):
            return operator.mul(*both)
        if self.domain() != right.codomain():
            raise TypeError("the domain of the left map must be the codomain of the right one")
        change = _change_of_basis(right.codomain(), self.domain())
        product = _product(right.matrix(), change, self.matrix())
        return Hom(right.domain(), self.codomain())._of_matrix(product)

    def __rmul__(self, left: Any) -> Any:
        if both := self._with_both_roots(left):
            return operator.mul(*both)
        c = self.base_ring()(checked_scalar(left, self.base_ring()))
        return self._entrywise(lambda a: scaled(a, c))

    def __neg__(self) -> FormMorphism:
        return self._entrywise(operator.neg)

    def __add__(self, other: Any) -> FormMorphism:
        first, second = self._with_both_roots(other) or (self, other)
        return first._entrywise(operator.add, first.parent()(second))

    def __sub__(self, other: Any) -> FormMorphism:
        first, second = self._with_both_roots(other) or (self, other)
        return first._entrywise(operator.sub, first.parent()(second))

    def _entrywise(self, operation: Callable[..., Any], *others: FormMorphism) -> FormMorphism:
        """Return the map whose matrix is a function of some. FLINT aborts if that cannot fit."""
        matrices = [morphism.matrix() for morphism in (self, *others)]
        if any(a.is_dense() for a in matrices):
            entries = self.domain().rank() * self.codomain().rank() * self.domain()._kind.degree
            require(32 * entries, "the matrix of this map")
        return self.parent()._of_matrix(operation(*matrices))

    # Sage's versions of the methods below use LinBox, which loses interrupts. Some of them take
    # matrices to act on columns.

    def _over_prime_field(self) -> Matrix:
        return self.domain()._kind.rational_rows(self.matrix(), multiples=True)

    def _call_(self, x: Any) -> Any:
        coordinates = self.domain().coordinate_vector(x).list()
        row = matrix(self.base_ring(), 1, len(coordinates), coordinates)
        return self.codomain().linear_combination_of_basis(multiply(row, self.matrix()).list())

    def kernel(self) -> Any:
        """
        Return the subspace of the domain that the map takes to 0.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 33).degeneracy_map(11).kernel().dimension()
            2
        """
        return self.domain()._span_of(left_kernel(self._over_prime_field()))

    def image(self) -> Any:
        """
        Return the subspace of the codomain that the values fill.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).degeneracy_map(33).image().dimension()
            1
        """
        return self.codomain()._span_of(row_space(self._over_prime_field()))

    def rank(self) -> Integer:
        """
        Return the dimension of the image.

        EXAMPLES::

            sage: d = HilbertCuspForms(QQ, 33).degeneracy_map(11)
            sage: d.rank()
            1
        """
        return Integer(row_space(self._over_prime_field()).nrows() // self.domain()._kind.degree)

    def nullity(self) -> Integer:
        """
        Return the dimension of the kernel.

        EXAMPLES::

            sage: d = HilbertCuspForms(QQ, 33).degeneracy_map(11)
            sage: d.nullity()
            2
        """
        return self.domain().rank() - self.rank()

    def is_injective(self) -> bool:
        """
        Return whether the kernel is zero.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).degeneracy_map(33).is_injective()
            True
        """
        return not self.nullity()

    def __invert__(self) -> FormMorphism:
        a, kind = self._over_prime_field(), self.domain()._kind
        if not a.is_square() or (inverse := solve_left(a, a.parent().one())) is None:
            raise ZeroDivisionError("matrix morphism not invertible")
        return Hom(self.codomain(), self.domain())(kind.matrix(inverse))

    def restrict_domain(self, sub: Any) -> FormMorphism:
        """
        Return the map on a subspace of the domain.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: (S.T(2) + 2).restrict_domain(S.old_submodule()).is_zero()
            True
        """
        sub = sub._with_roots_of(self.base_ring())
        return Hom(sub, self.codomain())(multiply(_on_basis(sub, self.domain()), self.matrix()))

    def restrict_codomain(self, sub: Any) -> FormMorphism:
        """
        Return the map into a subspace of the codomain that contains its image.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: (S.T(2) + 2).restrict_codomain(S.new_submodule()).is_surjective()
            True
        """
        kind, sub = self.domain()._kind, sub._with_roots_of(self.base_ring())
        basis = kind.rational_rows(_on_basis(sub, self.codomain()), multiples=True)
        if (rows := solve_left(basis, kind.rational_rows(self.matrix()))) is None:
            raise ArithmeticError("the image of the map does not lie in this subspace")
        return Hom(self.domain(), sub)(kind.rows(rows))

    def restrict(self, sub: Any) -> FormMorphism:
        """
        Return an endomorphism on a subspace that it preserves.

        EXAMPLES::

            sage: S = HilbertCuspForms(QQ, 33)
            sage: (S.T(2) + 2).restrict(S.new_submodule()).matrix()
            [3]
        """
        if self.domain() != self.codomain():
            raise ArithmeticError("the map must be an endomorphism")
        return self.restrict_domain(sub).restrict_codomain(sub)

    def __pow__(self, exponent: Any, modulus: Any = None) -> FormMorphism:
        if not is_integer(exponent):
            raise TypeError(f"the exponent must be an integer, not {exponent!r}")
        if exponent in (1, -1):
            return self if exponent == 1 else ~self
        if self.domain() != self.codomain():
            raise TypeError("only an endomorphism has powers")
        space = self.domain()
        if not exponent:
            return Hom(space, space).identity()
        a = (self if exponent > 0 else ~self)._square_matrix()
        return Hom(space, space)._of_matrix(power(a, abs(int(exponent)), space._kind.rational_rows))

    def kernel_basis(self) -> tuple[Any, ...]:
        """
        Return a basis of the kernel.

        EXAMPLES::

            sage: d = HilbertCuspForms(QQ, 33).degeneracy_map(11)
            sage: [d(f) for f in d.kernel_basis()]
            [(0), (0)]
        """
        return self.kernel().basis()

    def image_basis(self) -> tuple[Any, ...]:
        """
        Return a basis of the image.

        EXAMPLES::

            sage: d = HilbertCuspForms(QQ, 33).degeneracy_map(11)
            sage: d.image_basis()
            ((1),)
        """
        return self.image().basis()

    def side_switch(self) -> FormMorphism:
        """
        Raise an error, since maps act on row vectors only.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).T(2).side_switch()
            Traceback (most recent call last):
            ...
            NotImplementedError: maps act on row vectors: matrix('right') gives the transpose
        """
        raise NotImplementedError("maps act on row vectors: matrix('right') gives the transpose")

    def base_extend(self, ring: Any) -> FormMorphism:
        """
        Return the map between the two spaces over another ring.

        EXAMPLES::

            sage: (HilbertCuspForms(QQ, 23).T(2) + 1).base_extend(QuadraticField(5)).fcp()
            (x - 1/2*a - 1/2) * (x + 1/2*a - 1/2)
        """
        source, target = (space.base_extend(ring) for space in (self.domain(), self.codomain()))
        if source._kind.characteristic != self.domain()._kind.characteristic and not (
            self.domain()._plain.keeps_basis(source._plain)
            and self.codomain()._plain.keeps_basis(target._plain)
        ):
            raise Unsupported(
                f"the matrix of this map is on a basis that has no counterpart over {ring}: change"
                " the ring of the space, and make the map there"
            )
        if source._kind.characteristic:
            return Hom(source, target)(self.matrix())
        small, large = self.domain()._kind.numbers, source._kind.numbers

        def converted(a: Any) -> Matrix:
            entries = [into(c, small, large) for c in a.list()]
            return matrix(source.base_ring(), *a.dimensions(), entries)

        def basis(old: Any, new: Any) -> Any:
            """Return the former basis on the new one, which over a larger field can differ."""
            if (rows := converted(old.basis_matrix())) == new.basis_matrix():
                return None
            return matrix(large.ring, list(map(new.coordinate_vector, rows)))

        first, second = basis(self.domain(), source), basis(self.codomain(), target)
        return Hom(source, target)(_product(first and ~first, converted(self.matrix()), second))

    def __radd__(self, scalar: Any) -> FormMorphism:
        return self + scalar

    def __rsub__(self, scalar: Any) -> FormMorphism:
        return -self + scalar

    def _latex_(self) -> str:
        return latex(self.matrix())

    def __hash__(self) -> int:
        return hash((self.domain(), self.codomain()))

    def __reduce__(self) -> tuple[Any, ...]:
        spaces = self.domain(), self.codomain()
        entries = spaces[0]._kind.plain(self.matrix("left").list())
        bases = [S._record() for S in spaces]
        rows = [None if S.is_ambient() else S._plain_basis() for S in spaces]
        return saved("morphism", spaces=spaces, entries=entries, bases=bases, rows=rows)


def _saved_basis(space: Any, record: Any, rows: list[list[str]] | None) -> Matrix:
    """Return the saved basis of a space in the coordinates of its present one."""
    if record == space._record():
        return matrix.identity(space.base_ring(), space.dimension(), sparse=True)
    if rows is None and not space.is_ambient():
        check_record(record, space._record())
    rows = space._plain_basis() if rows is None else rows
    vectors = saved_vectors(space._plain.ambient, rows, record)
    return matrix(space.base_ring(), space.dimension(), list(map(space.coordinate_vector, vectors)))


@reads("morphism")
def _read(
    spaces: tuple[Any, Any], entries: list[str], bases: list[Any], rows: Any = (None, None)
) -> FormMorphism:
    kind, shape = spaces[0]._kind, (space.dimension() for space in spaces)
    result = matrix(kind.ring, *shape, kind.vector(entries).list())
    if bases != [space._record() for space in spaces]:
        source, target = map(_saved_basis, spaces, bases, rows)
        result = source.solve_right(result * target)
    return Hom(*spaces)(result)


@public
class DeferredMorphism(FormMorphism):
    """A map whose matrix comes on demand. It prints by its ``names``, in text and in LaTeX."""

    def __init__(
        self, parent: FormHomset, compute: Callable[[], Any], names: Callable[[], tuple[str, str]]
    ) -> None:
        MatrixMorphism_abstract.__init__(self, parent)
        self._compute, self._names = compute, names
        self.name("")

    @cached_property
    @public
    def _matrix(self) -> Matrix:
        result = self._compute()
        result.set_immutable()
        return result

    def _repr_(self) -> str:
        if self.domain() is self.codomain():
            return f"{self._names()[0]} on {self.domain()}"
        return f"{self._names()[0]} from {self.domain()} to {self.codomain()}"

    def _latex_(self) -> str:
        return self._names()[1]

    def __copy__(self) -> DeferredMorphism:
        return self.parent()._deferred(self._compute, self._names)


@public
class NamedMorphism(DeferredMorphism):
    """
    An operator that the method ``recipe[0]`` of its domain made.

    EXAMPLES::

        sage: S = HilbertCuspForms(QQ, 11)
        sage: S.T(2)
        Hecke operator T_(2) on Hilbert cusp forms of dimension 1, level (11) and weight (2,)
        over Rational Field
        sage: S.T(2).matrix()
        [-2]
    """

    def __init__(
        self,
        parent: FormHomset,
        compute: Callable[[], Any],
        names: Callable[[], tuple[str, str]],
        recipe: tuple[Any, ...],
    ) -> None:
        super().__init__(parent, compute, names)
        self._recipe = recipe

    @property
    def _index(self) -> Ideal | None:
        """The n of a Hecke operator T_n, or ``None``."""
        method, argument, *_ = self._recipe
        return self.domain()._field.ideal(argument, "n") if method == "hecke_operator" else None

    def charpoly(self, var: str = "x", algorithm: Any = None) -> Polynomial:
        """
        Return the characteristic polynomial, which for T_n may need no matrix.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 23).T(2).charpoly()
            x^2 + x - 1
        """
        if self._index is None:
            return super().charpoly(var)
        return self.domain().hecke_polynomial(self._recipe[1], var)

    characteristic_polynomial = charpoly

    def base_extend(self, ring: Any) -> FormMorphism:
        """
        Return the operator of this name on the space over another ring.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).T(2).base_extend(GF(5)).matrix()
            [3]
        """
        method, *arguments = self._recipe
        return getattr(self.domain().base_extend(ring), method)(*arguments)

    def _is_semisimple(self) -> bool:
        """Return whether this is a T_n with n prime to the level, which is a normal operator."""
        space, n = self.domain(), self._index
        is_good = n is not None and n.is_coprime(space._plain.ambient.name.level)
        return is_good and not space._kind.characteristic

    def __copy__(self) -> NamedMorphism:
        return self.parent()._named(self._compute, self._names, self._recipe)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.domain()._derived(*self._recipe)


@public
class FormHomset(HomsetWithBase):
    """
    The maps between two spaces. That a given matrix commutes with the T_𝔭 is not checked.

    EXAMPLES::

        sage: S = HilbertCuspForms(QQ, 23)
        sage: End(S)(3).matrix()
        [3 0]
        [0 3]
    """

    Element = FormMorphism

    def __call__(self, x: Any, name: str = "", side: str = "left") -> FormMorphism:
        """Return the map of a matrix, a scalar, a morphism or the list of images of the basis."""
        domain, codomain, ring = self.domain(), self.codomain(), self.base_ring()
        shape = domain.dimension(), codomain.dimension()
        if isinstance(x, Morphism):
            if (x.domain(), x.codomain()) != (domain, codomain):
                raise TypeError("the morphism has another domain or codomain")
            if isinstance(x, FormMorphism):
                first = _change_of_basis(domain, x.domain())
                x = _product(first, x.matrix(), _change_of_basis(x.codomain(), codomain))
            else:
                x = [x(f) for f in domain.basis()]
        elif isinstance(x, Matrix) and side == "right":
            x = x.transpose()
        if isinstance(x, list | tuple):
            x = matrix(ring, len(x), shape[1], [codomain.coordinate_vector(f) for f in x])
        elif not isinstance(x, Matrix):
            if ring(checked_scalar(x, ring)) and domain != codomain:
                raise TypeError("a nonzero scalar is a morphism only from a space to itself")
            change = _change_of_basis(domain, codomain) if ring(x) else None
            x = _product(domain._kind.scalar_matrix(ring(x), shape), change)
        elif not ring.has_coerce_map_from(x.base_ring()):
            for entry in x.dict().values():
                checked_scalar(entry, ring)
        if x.dimensions() != shape:
            raise ValueError(f"the matrix must have {shape[0]} rows and {shape[1]} columns")
        return self.element_class(self, x if x.base_ring() is ring else x.change_ring(ring), name)

    def _of_matrix(self, a: Any) -> FormMorphism:
        """Return the map of a new matrix, which Sage would copy if it could still change."""
        a.set_immutable()
        return self.element_class(self, a, "")

    _element_constructor_ = __call__

    def _coerce_map_from_(self, other: Any) -> bool:
        """Take scalars for endomorphisms, so that a polynomial can be evaluated at an operator."""
        return self.domain() is self.codomain() and self.base_ring().has_coerce_map_from(other)

    def _deferred(self, *arguments: Any) -> DeferredMorphism:
        return self.__make_element_class__(DeferredMorphism)(self, *arguments)

    def _named(self, *arguments: Any) -> NamedMorphism:
        return self.__make_element_class__(NamedMorphism)(self, *arguments)

    def __contains__(self, x: Any) -> bool:
        return isinstance(x, FormMorphism) and x.parent() == self

    def _an_element_(self) -> FormMorphism:
        return self(int(self.domain() == self.codomain()))

    def dimension(self) -> NoReturn:
        """
        Raise an error, since the Hecke-linear maps are not counted.

        EXAMPLES::

            sage: End(HilbertCuspForms(QQ, 23)).dimension()
            Traceback (most recent call last):
            ...
            NotImplementedError: the dimension of a space of Hecke-linear maps is not computed
        """
        raise NotImplementedError("the dimension of a space of Hecke-linear maps is not computed")

    def gens(self) -> NoReturn:
        """
        Raise an error, since the Hecke-linear maps are not listed.

        EXAMPLES::

            sage: End(HilbertCuspForms(QQ, 23)).gens()
            Traceback (most recent call last):
            ...
            NotImplementedError: a space of Hecke-linear maps has no chosen generators
        """
        raise NotImplementedError("a space of Hecke-linear maps has no chosen generators")

    rank, gen, monoid_generators = dimension, gens, gens

    def zero(self) -> FormMorphism:
        """
        Return the zero map.

        EXAMPLES::

            sage: Hom(HilbertCuspForms(QQ, 11), HilbertCuspForms(QQ, 22)).zero().matrix()
            [0 0]
        """
        return self(0)

    def identity(self) -> FormMorphism:
        """
        Return the identity of a space.

        EXAMPLES::

            sage: End(HilbertCuspForms(QQ, 11)).identity().matrix()
            [1]
        """
        return self(1)
