"""Parts of a model that are models themselves, such as that of one central character."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

from sage.misc.weak_dict import WeakValueDictionary
from sage.rings.rational_field import QQ

from ..fields.characters import Character
from ..fields.field import Prime
from ..fields.narrow import narrow_class_group
from ..fields.values import value_field
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array
from ..linalg.maps import Map
from ..linalg.rational import Echelon, image
from .model import Model
from .operators import Operator

_submodels: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


class Submodel(Model):
    """A part of ``host`` that the operators preserve, and the degeneracy maps of its family."""

    def __init__(self, host: Model, character: Character | None) -> None:
        super().__init__(host.space.with_character(character))
        self.host = host

    @classmethod
    def of(cls, host: Model, character: Character | None = None) -> Self:
        return _submodels.setdefault((cls, host, character), cls(host, character))

    def _sibling(self, host: Model) -> Self:
        return self.of(host, self.character)

    @property
    @abstractmethod
    def basis(self) -> Map: ...

    @abstractmethod
    def coordinates(self, vectors: Map) -> Map:
        """Return the coordinates of vectors of the host that lie here."""

    def expected_dimension(self, character: Character | None) -> int:
        return self.host.expected_dimension(character)

    def _extended(self, a: Map) -> Map:
        """Return a map between hosts over the scalars of this model."""
        if self.scalars is self.host.scalars:
            return a
        generator = value_field(self.weight, self.character).generator
        return self.scalars.extended(a, self.host.scalars, generator)

    def _operator(self, operator: Operator) -> BlackBox:
        return BlackBox(self.coordinates(self.basis @ self._extended(self.host.matrix(operator))))

    def _at_lower_level(self, prime: Prime) -> Model:
        host = self.host.lower(prime)
        return self._sibling(host) if host.dimension else self._zero(host.level)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        lower = self._sibling(self.host.lower(prime))
        return BlackBox(
            self.coordinates(lower.basis @ self._extended(self.host.raising(prime, shift).matrix()))
        )

    def _pushforward(self, prime: Prime) -> BlackBox:
        lower = self._sibling(self.host.lower(prime))
        return BlackBox(
            lower.coordinates(self.basis @ self._extended(self.host.lowering(prime, 0).matrix()))
        )


class EchelonSubmodel(Submodel):
    """A submodel whose coordinates are some of those of the host."""

    @abstractmethod
    def _find_basis(self) -> Echelon: ...

    @cached_property
    def _echelon(self) -> Echelon:
        return self._find_basis()

    @property
    def basis(self) -> Map:
        return self._echelon.basis

    @property
    def dimension(self) -> int:
        return len(self._echelon.pivots)

    def coordinates(self, vectors: Map) -> Map:
        return vectors[:, self._echelon.pivots]

    def _columns(self, operator: Operator, indices: Array) -> Map:
        if self.scalars is not self.host.scalars:
            return super()._columns(operator, indices)
        return self.basis @ self.host.columns(
            operator, tuple(self._echelon.pivots[indices].tolist())
        )


class CharacterPart(EchelonSubmodel):
    """
    The forms with one central character: the image of the mean of the ⟨𝔞⟩/χ(𝔞).

    The host has all the central characters with the same nebentypus.
    """

    character: Character

    @property
    def projector(self) -> Map:
        root, host = value_field(self.weight, self.character).root, self.host
        size = host.dimension // host.scalars.degree
        group = narrow_class_group(self.field)
        avoided = self.level if self.character.is_ramified else self.conductor
        ideals = [group.coprime_representative(a, avoided) for a in group.wide_representatives]
        terms = [
            self._extended(host.matrix(Operator("S", a)))
            @ self.scalars.multiplication(root ** -self.character(a), size)
            for a in ideals
        ]
        return Map.sum(terms) * (1 / QQ(len(ideals)))

    def _find_basis(self) -> Echelon:
        echelon = image(self.projector)
        self.checked(len(echelon.pivots))
        return echelon

    def inclusion(self, whole: Any) -> Map:
        return self.basis if whole.character is None else super().inclusion(whole)

    def record(self) -> Any:
        values = list(map(self.character, narrow_class_group(self.field).representatives))
        return "character", values, self.host.record()
