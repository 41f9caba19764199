"""The cusp forms of a weight with an entry 1, as a model."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ..cusp_forms.lifted import Block, Image, Lifted
from ..fields.characters import characters
from ..fields.field import Prime
from ..fields.numbers import forced_numbers, relative_basis
from ..fields.space_names import SpaceName
from ..fields.values import up_to_conjugacy
from ..hecke.operators import Operator
from ..linalg.black_boxes import BlackBox
from ..linalg.maps import Map
from ..runtime.caching import unique
from .newforms import CharacterNewforms, new_space


class WeightOneNewforms:
    """The new space of a character, or the sum of those of the unramified ones."""

    def __init__(self, space: SpaceName) -> None:
        self.space, self.discriminant = space, space.field.unit_ideal
        self.level, self.weight, self.character = space.level, space.weight, space.character

    def lower(self, prime: Prime) -> WeightOneNewforms:
        return _newforms(self.space.lower(prime))

    @cached_property
    def spaces(self) -> list[CharacterNewforms]:
        weight, chi = self.weight, self.character
        own = [chi] if chi else up_to_conjugacy(weight, characters(weight))
        return [V for V in (new_space(self.level, weight, psi) for psi in own) if V.basis.dimension]

    @property
    def dimension(self) -> int:
        return sum(V.basis.dimension for V in self.spaces)

    def change(self, part: CharacterNewforms) -> tuple[Map, Map]:
        """Return the basis of a space over the field of the weight, and the inverse matrix."""
        small = forced_numbers(self.weight)
        own = relative_basis(part.space.numbers, small)
        one = Map.identity(len(part.basis.pivots))
        return one.kronecker(Map.from_sage(own[0])), one.kronecker(Map.from_sage(own[1]))

    def operator(self, operator: Operator) -> BlackBox:
        parts = [V.operator(operator) for V in self.spaces]
        if self.character is None:
            parts = [a @ T @ b for T, (a, b) in zip(parts, map(self.change, self.spaces))]
        return BlackBox(Map.diagonal_blocks(Map.zero(0, 0), *parts))


_newforms = unique(WeightOneNewforms)


class WeightOne(Lifted):
    """The newforms of all the levels, and their pullbacks."""

    def raising(self, prime: Prime, shift: int) -> BlackBox:
        """This needs no W, which is dear here."""
        if not self.lower(prime).dimension:
            return super().raising(prime, shift)
        return self._pullback(prime, shift)

    def inclusion(self, whole: Any) -> Map:
        def image(block: Block) -> Image:
            (part,), every = self._algebras[block.level].spaces, whole._algebras[block.level]  # type: ignore[attr-defined]
            start = sum(V.basis.dimension for V in every.spaces[: every.spaces.index(part)])
            return [(block, Map.identity(every.dimension)[start : start + part.basis.dimension])]

        is_part = self.character is not None and whole.character is None
        return self._map(whole, image) if is_part else super().inclusion(whole)


def weight_one_model(space: SpaceName) -> Lifted:
    return WeightOne.of(_newforms(space.canonical))
