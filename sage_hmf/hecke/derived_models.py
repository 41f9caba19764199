"""Models made from others: the part of a central character, a larger base ring, and S_k ⊕ E_k."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import numpy as np
from sage.rings.rational_field import QQ

from ..fields.characters import Character
from ..fields.field import Prime
from ..fields.narrow import narrow_class_group
from ..fields.scalars import Scalars
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen
from ..linalg.maps import Map, spread
from ..linalg.rational import Echelon, image, row_space
from ..linalg.sparse import Matrix
from .model import Model, checked
from .operators import Operator
from .subspace import Subspace


class Submodel(Model):
    """
    A part of an ``outer`` model that the operators preserve, or all of it on another basis or ring.

    At a lower level it is made from the outer model of that level, with the same ``parameters``.
    """

    def __init__(self, outer: Model, *parameters: Hashable, space: SpaceName | None = None) -> None:
        super().__init__(space or outer.space)
        self.outer, self._parameters = outer, parameters

    def _sibling(self, outer: Model) -> Submodel:
        return self.of(outer, *self._parameters)

    @property
    def dimension(self) -> int:
        return self.outer.dimension // self.outer.scalars.degree * self.scalars.degree

    @property
    def neighbour_seconds(self) -> float:
        return self.outer.neighbour_seconds

    @property
    def copies(self) -> int:
        return self.outer.copies

    @property
    def has_sparse_involutions(self) -> bool:
        return self.outer.has_sparse_involutions

    @property
    @abstractmethod
    def basis(self) -> Map: ...

    @abstractmethod
    def coordinates(self, vectors: Map) -> Map:
        """Return the coordinates of vectors of the outer model that lie here."""

    def extended(self, a: Map) -> Map:
        """Return a map between hosts over the scalars of this model."""
        if self.scalars is self.outer.scalars:
            return a
        generator = value_field(self.weight, self.character).generator
        return self.scalars.extended(a, self.outer.scalars, generator)

    def induced(self, a: Map, target: Submodel) -> Map:
        """Return the map from this model to a ``target`` that one between their hosts induces."""
        return target.coordinates(self.basis @ self.extended(a))

    def _operator(self, operator: Operator) -> BlackBox:
        return BlackBox(self.induced(self.outer.matrix(operator), self))

    @cached_property
    def _coordinate_forms(self) -> Map:
        return self.coordinates(Map.identity(self.basis.shape[1]))

    def _columns(self, operator: Operator, indices: Array) -> Map:
        """Return some columns, from the columns of the outer model that these coordinates read."""
        outer, step = self.outer, self.outer.scalars.degree
        read = self._coordinate_forms[:, indices].places()[0]
        used = spread(np.unique(read * outer.dimension // self.basis.shape[1] // step), step)
        columns = outer.columns(operator, tuple(used.tolist()))
        return self.induced(columns @ Map.identity(outer.dimension)[used], self)[:, indices]

    def _at_lower_level(self, prime: Prime) -> Model:
        outer = self.outer.lower(prime)
        return self._sibling(outer) if outer.dimension else self._zero(outer.level)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        lower = self._sibling(self.outer.lower(prime))
        return BlackBox(lower.induced(self.outer.raising(prime, shift).matrix(), self))

    def _pushforward(self, prime: Prime) -> BlackBox:
        lower = self._sibling(self.outer.lower(prime))
        return BlackBox(self.induced(self.outer.lowering(prime, 0).matrix(), lower))


class CharacterPart(Submodel):
    """
    The forms with one central character: the image of the mean of the ⟨𝔞⟩/χ(𝔞).

    The outer model has all the central characters with the same nebentypus. The basis is in echelon
    form, so the coordinates are some of that model's.

    EXAMPLES:

    Over Q(√10), whose class number is 2, the two parts make up the Brandt module::

        sage: from sage_hmf.fields.characters import characters
        sage: from sage_hmf.hecke.derived_models import CharacterPart
        sage: model = HilbertCuspForms(QuadraticField(10), 1)._subspace.model.outer
        sage: parts = [CharacterPart.of(model, chi) for chi in characters(model.weight)]
        sage: len(parts), sum(part.dimension for part in parts) == model.dimension
        (2, True)
    """

    character: Character

    def __init__(self, outer: Model, character: Character) -> None:
        super().__init__(outer, character, space=outer.space.with_character(character))

    @property
    def projector(self) -> Map:
        root, outer = value_field(self.weight, self.character).root, self.outer
        size = outer.dimension // outer.scalars.degree
        group = narrow_class_group(self.field)
        avoided = self.level if self.character.is_ramified else self.conductor
        ideals = [group.coprime_representative(a, avoided) for a in group.wide_representatives]
        terms = [
            self.extended(outer.matrix(Operator("S", a)))
            @ self.scalars.multiplication(root ** -self.character(a), size)
            for a in ideals
        ]
        return Map.sum(terms) * (1 / QQ(len(ideals)))

    @cached_property
    def _echelon(self) -> Echelon:
        echelon = image(self.projector)
        rank = self.outer.expected_dimension(self.character)
        checked(len(echelon.pivots), rank * self.scalars.degree * self.copies)
        return echelon

    @property
    def basis(self) -> Map:
        return self._echelon.basis

    @property
    def dimension(self) -> int:
        return len(self._echelon.pivots)

    def coordinates(self, vectors: Map) -> Map:
        return vectors[:, self._echelon.pivots]

    def _columns(self, operator: Operator, indices: Array) -> Map:
        if self.scalars is not self.outer.scalars:
            return super()._columns(operator, indices)
        pivots = tuple(self._echelon.pivots[indices].tolist())
        return self.basis @ self.outer.columns(operator, pivots)

    def inclusion(self, whole: Model) -> Map:
        return self.basis if whole.character is None else super().inclusion(whole)

    def record(self) -> object:
        values = list(map(self.character, narrow_class_group(self.field).representatives))
        return "character", values, self.outer.record()


class ExtendedModel(Submodel):
    """
    The ``outer`` model over larger ``scalars``, in which its own have the ``generator`` given.

    EXAMPLES:

    Over Q(√5) the two newforms of the level 23 are still 2 dimensions, which are 4 over Q::

        sage: model = HilbertCuspForms(QQ, 23, base_ring=QuadraticField(5))._subspace.model
        sage: model.unextended.dimension, model.dimension
        (2, 4)
    """

    def __init__(self, outer: Model, scalars: Scalars, generator: Gen) -> None:
        super().__init__(outer, scalars, generator)
        self.scalars, self._generator = scalars, generator

    def scalar(self, operator: Operator) -> Gen | None:
        return self.scalars.generator if operator.letter == "K" else None

    def extended(self, a: Map) -> Map:
        return self.scalars.extended(a, self.outer.scalars, self._generator)

    @property
    def basis(self) -> Map:
        return Map.identity(self.dimension)

    def coordinates(self, vectors: Map) -> Map:
        return vectors

    @property
    def unextended(self) -> Model:
        return self.outer

    def image(self, subspace: Subspace) -> Subspace:
        """Return the span of a subspace of the outer model."""

        def span() -> Matrix:
            return row_space(self.extended(Map.from_sage(subspace.basis)).to_sage(dense=True))

        return subspace.over_ring(self, self, span, subspace.ring)

    def record(self) -> object:
        return self.outer.record()


class DirectSum(Model):
    """
    All the modular forms, on a basis that lists the cusp forms and then the Eisenstein series.

    EXAMPLES:

    In weight 12, T_2 has the eigenvalue τ(2) = -24 on Δ, and 1 + 2^11 on E_12::

        sage: from sage_hmf.hecke.operators import hecke
        sage: model = HilbertModularForms(QQ, 1, 12)._subspace.model
        sage: model.matrix(hecke(model.field.primes_above(2)[0])).to_sage().diagonal()
        [-24, 2049]
    """

    def __init__(self, cuspidal: Model, eisenstein: Model) -> None:
        super().__init__(eisenstein.space)
        self._cuspidal, self.eisenstein = cuspidal, eisenstein
        self._parts = cuspidal, eisenstein

    @property
    def cuspidal(self) -> Model:
        return self._cuspidal

    @property
    def dimension(self) -> int:
        return sum(part.dimension for part in self._parts)

    @cached_property
    def systems(self) -> int:
        return sum(part.systems for part in self._parts)

    def scalar(self, operator: Operator) -> Gen | None:
        return self._cuspidal.scalar(operator)

    @property
    def has_sparse_involutions(self) -> bool:
        return self._cuspidal.has_sparse_involutions

    def _blocks(self, function: Callable[[Model], BlackBox]) -> BlackBox:
        return BlackBox.diagonal_blocks(*map(function, self._parts))

    def _operator(self, operator: Operator) -> BlackBox:
        return self._blocks(lambda part: part.operator(operator))

    def _at_lower_level(self, prime: Prime) -> Model:
        return DirectSum(*(part.lower(prime) for part in self._parts))

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        return self._blocks(lambda part: part.raising(prime, shift))

    def _pushforward(self, prime: Prime) -> BlackBox:
        return self._blocks(lambda part: part.lowering(prime, 0))

    def containing_new(self, prime: Prime) -> Model:
        return DirectSum(*(part.containing_new(prime) for part in self._parts))

    def old_dimension(self, primes: Sequence[Prime]) -> int:
        return sum(part.old_dimension(primes) for part in self._parts)

    def embedding(self, submodel: Model) -> Map:
        if isinstance(submodel, DirectSum):
            parts = submodel._parts
        elif submodel.cuspidal is submodel:
            parts = submodel, self._zero(self.level)
        else:
            parts = self._zero(self.level), submodel
        return Map.diagonal_blocks(*(a.embedding(b) for a, b in zip(self._parts, parts)))

    def inclusion(self, whole: DirectSum) -> Map:
        return Map.diagonal_blocks(*(a.inclusion(b) for a, b in zip(self._parts, whole._parts)))

    def record(self) -> object:
        return "sum", *(part.record() for part in self._parts)
