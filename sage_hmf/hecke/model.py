"""What a method of computation must provide: the operators on one space, as black boxes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import nullcontext
from functools import cached_property, reduce
from operator import attrgetter, matmul
from typing import Any, Self, TypeVar

import numpy as np
from sage.rings.rational_field import QQ

from ..fields.characters import Character
from ..fields.dimensions import cusp_dimension, index
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen
from ..linalg.maps import Map
from ..linalg.sparse import Sparse
from ..runtime import BoundedCache, unique
from .descriptions import Described
from .operators import (
    Operator,
    atkin_lehner,
    determinant,
    diamond,
    hecke,
    multiplicative,
    naive_determinant,
)

Value = TypeVar("Value")
Size = Callable[["Model"], int]

_dimension: Size = attrgetter("dimension")
_store: BoundedCache[Any] = BoundedCache(lambda a: a.nbytes(), 2**28)
_model = unique(lambda cls, *arguments: cls(*arguments), kept=0)


def forget_matrices() -> None:
    """Empty the cache, for a caller that will not come back to its spaces."""
    _store.clear()


def checked(dimension: int, expected: int) -> int:
    """Return the dimension of a space that was built, if it is the one that a formula gives."""
    if dimension != expected:
        raise ArithmeticError(f"a space has dimension {dimension}, and {expected} by formula")
    return dimension


def neighbour_seconds(space: SpaceName, is_definite: bool) -> float:
    """Estimate the time for a column of T_𝔭 over N𝔭, if the algebra has few ideal classes."""
    if space.field.degree == 1 and not (is_definite or space.conductor.is_one()):
        size = index(space.level) * max(space.weight.dimension, 1) * space.scalars.degree / 12
        return float(1e-7 * size**2.5)  # by PARI's trace formula
    each = 1.5e-8 * max(space.field.degree, 2) ** 2 * (1 if is_definite else 20)
    if space.weight.is_two and space.conductor.is_one():
        return each
    return each * (8 + space.weight.dimension * space.scalars.degree)


class Model(Described, ABC):
    """
    A space of forms as Q^n with operators on row vectors, as one method computes it.

    A method gives them as black boxes, which the splitting applies. :meth:`matrix` writes one out.

    The ``level`` is that on GL_2, so it includes the discriminant of a quaternion algebra. The
    space contains, with each newform, all the forms of this level that arise from it.

    It is a vector space over the field ``scalars``, written over Q, and all its dimensions are
    those over Q. A ``character`` of ``None`` stands for the sum over all the unramified ones.

    EXAMPLES:

    The level 33 has one newform, with a_2 = 1, and twice that of the level 11, with a_2 = -2::

        sage: from sage_hmf.hecke.operators import hecke
        sage: model = HilbertCuspForms(QQ, 33)._subspace.model
        sage: two, three = (model.field.primes_above(p)[0] for p in (2, 3))
        sage: model.matrix(hecke(two)).to_sage().fcp()
        (x - 1) * (x + 2)^2
        sage: model.lower(three).dimension, model.new_dimension([three]), model.systems
        (1, 1, 2)
    """

    title = ""  # in the log, for a model that computes its operators and does not just wrap others
    has_shifts = False  # whether ``_pullback`` takes a shift also outside the conductor

    def __init__(self, space: SpaceName) -> None:
        self.space, self.field, self.scalars = space, space.field, space.scalars
        self.level, self.weight, self.character = space.level, space.weight, space.character
        self.conductor = space.conductor
        self.orbits: Any = None  # kept here by ``new_orbits``, to live as long as the model
        self.new_expansions: Any = None  # likewise by ``new_expansions``
        self.read: list[int] = []  # the coordinates at which eigenvalues have been read
        self._key = object()  # stands for the model in the cache, without keeping it alive
        self._lower: dict[Prime, Model] = {}

    @classmethod
    def of(cls, *arguments: Hashable) -> Self:
        """Return the one model of this class with these arguments, as long as it is in use."""
        return _model(cls, *arguments)

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def _operator(self, operator: Operator) -> BlackBox: ...

    @abstractmethod
    def _at_lower_level(self, prime: Prime) -> Model: ...

    @abstractmethod
    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        """Return :meth:`raising`. A ``shift`` comes at the conductor, or if it ``has_shifts``."""

    @abstractmethod
    def _pushforward(self, prime: Prime) -> BlackBox:
        """Return :meth:`lowering` for π_1."""

    @abstractmethod
    def record(self) -> object:
        """Return plain data that determine the basis."""

    def expected_dimension(self, character: Character | None) -> int:
        """Return by formula the number of distinct forms with a character, in a space like this."""
        return cusp_dimension(self.space.with_character(character))

    def _zero(self, level: Ideal) -> Model:
        return Zero(self.space.at(level))

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return something with a method ``nbytes``, from the cache that all models share."""
        return _store.get((self._key, key), compute)

    def has_cached(self, key: Hashable) -> bool:
        return (self._key, key) in _store

    def operator(self, operator: Operator) -> BlackBox:
        """Return a Hecke, Atkin–Lehner or diamond operator, or the generator of the scalars."""
        if not self.dimension:
            return BlackBox(Map.zero(0, 0))
        if (scalar := self.scalar(operator)) is not None:
            size = self.dimension // self.scalars.degree
            return BlackBox(self.scalars.multiplication(scalar, size))

        def compute() -> BlackBox:
            with operator.logged(self.dimension) if self.title else nullcontext():
                return self._operator(operator)

        return self.cached((operator,), compute)

    def matrix(self, operator: Operator) -> Map:
        """Return the matrix of ``operator``, which the caller must not change."""
        if len((box := self.operator(operator)).factors) == 1:
            return box.matrix()
        return self.cached(("matrix", operator), box.matrix)

    def new_array(self, prime: Prime) -> Sparse | None:
        """Return T_𝔭 as a sorted array that no cache shares, if that is better than a copy."""
        return None

    def scalar(self, operator: Operator) -> Gen | None:
        """Return the scalar as which ``operator`` acts on every space of this kind, if any."""
        if operator.letter == "K":
            return self.scalars.generator
        if operator.letter == "D":
            return naive_determinant(self.space, operator.ideal, self.scalars.generator)
        if operator.letter != "S":
            return None
        if self.character is not None:
            return value_field(self.weight, self.character).root ** self.character(operator.ideal)
        group = narrow_class_group(self.field)
        generator = group.principal.get(group.index(operator.ideal))
        return generator and self.weight.sign(generator)

    @property
    def is_real(self) -> bool:
        """Whether all the eigenvalues at good primes are real, as with a trivial character."""
        diamonds = map(self.diamond, narrow_class_group(self.field).generators)
        return self.conductor.is_one() and all(self.scalar(S) == 1 for S in diamonds)

    def diamond(self, ideal: Ideal) -> Operator:
        return diamond(ideal, self.character)

    def multiplicative(
        self, n: Ideal, value: Callable[[Operator], Any], times: Callable[[Any, Any], Any]
    ) -> Any:
        """Return the image of T_n in a ring, from the ``value`` of each generator there."""
        return multiplicative(n, self.space, value, times)

    @property
    def involutions(self) -> list[Prime]:
        """The primes that have an Atkin–Lehner operator."""
        return self.level.prime_to(self.conductor).primes

    @property
    def copies(self) -> int:
        """How often the model has each form. One that has each twice serves only for orbits."""
        return 1

    @property
    def has_sparse_involutions(self) -> bool:
        """Whether W comes from a permutation of points. If not, it can cost more than a T_𝔭."""
        return False

    def centre(self, ideal: Ideal) -> BlackBox:
        """Return the action N(𝔞)^(k_0 - 2) ⟨𝔞⟩ of an idele of the centre."""
        return determinant(ideal, self.space, self.operator, matmul) * (1 / QQ(ideal.norm))

    def columns(self, operator: Operator, indices: tuple[int, ...]) -> Map:
        """Return some columns of the matrix, which a method may find faster than the whole."""

        def compute() -> Map:
            if self.has_cached((operator,)) or self.scalar(operator) is not None:
                return Model._columns(self, operator, np.array(indices))
            return self._columns(operator, np.array(indices))

        return self.cached((operator, indices), compute)

    def column_of_each(self, operators: list[Operator], index: int) -> Map:
        """Return the matrix that has one column of each of the operators."""
        return Map.blocks([[self.columns(operator, (index,)) for operator in operators]])

    @property
    def neighbour_seconds(self) -> float:
        """The time for a column of T_𝔭 over N𝔭, as estimated."""
        return neighbour_seconds(self.space, is_definite=False)

    def _columns(self, operator: Operator, indices: Array) -> Map:
        """Return the columns of an operator at ascending ``indices``."""
        *factors, last = self.operator(operator).factors
        return reduce(lambda right, left: left @ right, reversed(factors), last[:, indices])

    def lower(self, prime: Prime) -> Model:
        """Return the forms of this kind whose level has one factor ``prime`` less."""
        if prime not in self._lower:
            level = self.level / prime.ideal
            is_zero = not self.conductor.divides(level)
            self._lower[prime] = self._zero(level) if is_zero else self._at_lower_level(prime)
        return self._lower[prime]

    def lowered(self, divisor: Ideal) -> Model:
        """Return the forms of this kind whose level is smaller by the factor ``divisor``."""
        model = self
        for prime, exponent in divisor:
            for _ in range(exponent):
                model = model.lower(prime)
        return model

    def raising(self, prime: Prime, shift: int) -> BlackBox:
        """
        Return the pullback from :meth:`lower` along the degeneracy map π_t, for t = 𝔭^shift.

        In terms of lattices, π_t takes L with the cyclic group C to L + C[t]. The Atkin–Lehner
        operators of the two levels relate the two maps: W π_𝔭 = π_1 W. A prime of the conductor
        has no W. In every case the pullback along π_𝔭 takes f(z) to χ(𝔭) N𝔭^(k_0 - 1) f(𝔭z).
        """
        lower = self.lower(prime)
        if not lower.dimension:
            return BlackBox(Map.zero(0, self.dimension))
        direct = shift if self.has_shifts or self.conductor.valuation(prime) else 0
        factors = [self.cached(("pullback", prime, direct), lambda: self._pullback(prime, direct))]
        if shift != direct:
            factors = [lower._involution(prime, -1), *factors, self._involution(prime, 1)]
        return reduce(matmul, factors)

    def lowering(self, prime: Prime, shift: int) -> BlackBox:
        """Return the pushforward along π_t, for t = 𝔭^shift. With no W, U_𝔭 lowers the level."""
        lower = self.lower(prime)
        if not lower.dimension:
            return BlackBox(Map.zero(self.dimension, 0))
        factors = [self.cached(("pushforward", prime), lambda: self._pushforward(prime))]
        if shift and self.conductor.valuation(prime):
            U = self.operator(hecke(prime))
            if self.weight.is_mixed:
                factors.insert(0, U @ self.operator(Operator("D", prime**-1)))
            else:
                factors.insert(0, U * QQ(prime.norm) ** (1 - self.weight.top))
        elif shift:
            factors = [self._involution(prime, -1), *factors, lower._involution(prime, 1)]
        return reduce(matmul, factors)

    def _involution(self, prime: Prime, sign: int) -> BlackBox:
        """Return W or its inverse. The square of W is the action of 𝔭^e."""
        if not (exponent := self.level.valuation(prime)):
            return BlackBox(Map.identity(self.dimension))
        result = self.operator(atkin_lehner(prime))
        return result if sign == 1 else result @ self.centre(prime**-exponent)

    @property
    def unextended(self) -> Model:
        """The model over the scalars that the weight and the character force."""
        return self

    @property
    def cuspidal(self) -> Model:
        """The submodel of cusp forms."""
        return self

    def containing_new(self, prime: Prime) -> Model:
        """Return the smallest submodel that contains the forms new at ``prime``."""
        return self

    def embedding(self, submodel: Model) -> Map:
        """Return the basis of a submodel. Each row has a column in which it alone is not zero."""
        if submodel.dimension not in (0, self.dimension):
            raise ArithmeticError("not a submodel")
        return Map.identity(self.dimension)[: submodel.dimension]

    def inclusion(self, whole: Any) -> Map:
        """Return the basis in a model that is made in the same way, but may have all characters."""
        return Map.identity(whole.dimension)[: self.dimension]

    def new_dimension(self, primes: Iterable[Prime], size: Size = _dimension) -> int:
        """
        Return the dimension of the forms that are new at all these primes.

        Another ``size`` counts only some of the forms at each level.
        """
        return self._sieve(list(primes), (1, -2, 1), size)  # μ * μ, which inverts σ_0

    def old_dimension(self, primes: Sequence[Prime]) -> int:
        """Return the dimension of the sum of the forms that are old at one of these primes."""
        host = reduce(lambda model, prime: model.containing_new(prime), primes, self)
        return self.dimension - host.new_dimension(primes)

    @cached_property
    def systems(self) -> int:
        """The number of systems of eigenvalues at the primes that do not divide the level."""
        return self._sieve(self.level.primes, (1, -1), _dimension)  # μ: each old form once

    def _sieve(self, primes: list[Prime], coefficients: Sequence[int], size: Size) -> int:
        """Convolve the dimensions with the function that has these values on each 1, 𝔭, 𝔭²."""
        if not primes or not self.dimension:
            return self.dimension and size(self)
        prime, *others = primes
        model, total = self, self._sieve(others, coefficients, size)
        for coefficient in coefficients[1 : 1 + self.level.valuation(prime)]:
            model = model.lower(prime)
            total += coefficient * model._sieve(others, coefficients, size)
        return total


def new_host(model: Model) -> Model:
    """Return the smallest submodel that contains the newforms."""
    for prime in model.level.primes:
        model = model.containing_new(prime)
    return model.cuspidal


class Zero(Model):
    """The zero space."""

    dimension = 0

    def _empty_map(self, *args: Any, **kwargs: Any) -> BlackBox:
        return BlackBox(Map.zero(0, 0))

    _operator = _pullback = _pushforward = _empty_map

    def _at_lower_level(self, prime: Prime) -> Model:
        return Zero(self.space.lower(prime))

    def record(self) -> None:
        return None
