"""The cusp forms of a weight with an entry 1, as a model."""

from __future__ import annotations

from functools import cached_property

from ..cusp_forms.lifted import Lifted, NewSpace
from ..fields.characters import characters
from ..fields.field import Prime
from ..fields.numbers import forced_numbers, relative_basis
from ..fields.space_names import SpaceName
from ..fields.value_fields import up_to_conjugacy
from ..hecke.operators import Operator
from ..linalg.black_boxes import BlackBox
from ..linalg.maps import Map
from ..runtime import unique
from .newforms import CharacterNewforms, character_newforms


class WeightOneNewforms(NewSpace):
    """The new space of a character, or the sum of those of the unramified ones."""

    def lower(self, prime: Prime) -> WeightOneNewforms:
        return _newforms(self.space.lower(prime))

    @cached_property
    def spaces(self) -> list[CharacterNewforms]:
        """The new spaces of single characters that are not zero."""
        weight, chi = self.weight, self.space.character
        every = [chi] if chi else up_to_conjugacy(weight, characters(weight))
        parts = (character_newforms(self.space.with_character(psi)) for psi in every)
        return [V for V in parts if V.basis.dimension]

    @property
    def dimension(self) -> int:
        return sum(V.basis.dimension for V in self.spaces)

    def _change(self, part: CharacterNewforms) -> tuple[Map, Map]:
        """Return the basis of a space over the field of the weight, and the inverse matrix."""
        basis, inverse = relative_basis(part.space.numbers, forced_numbers(self.weight))
        one = Map.identity(len(part.basis.pivots))
        return one.kronecker(Map.from_sage(basis)), one.kronecker(Map.from_sage(inverse))

    def operator(self, operator: Operator) -> BlackBox:
        parts = [V.operator(operator) for V in self.spaces]
        if self.space.character is None:
            parts = [a @ T @ b for T, (a, b) in zip(parts, map(self._change, self.spaces))]
        return BlackBox(Map.diagonal_blocks(Map.zero(0, 0), *parts))

    def inclusion(self, whole: WeightOneNewforms) -> Map:
        (part,) = self.spaces
        start = sum(V.basis.dimension for V in whole.spaces[: whole.spaces.index(part)])
        return Map.identity(whole.dimension)[start : start + part.basis.dimension]


_newforms = unique(WeightOneNewforms)


def weight_one_model(space: SpaceName) -> Lifted:
    """
    Return the cusp forms of a weight with an entry 1: the newforms of all levels, pulled back.

    EXAMPLES:

    The first classical form is η(z) η(23z) = q - q² - q³ + ..., of the level 23::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.hecke.operators import hecke
        sage: from sage_hmf.weight_one.model import weight_one_model
        sage: Q = Field.of([0, 1])
        sage: chi = next(chi for chi in all_characters(Q.ideal(23)) if chi.order == 2)
        sage: model = weight_one_model(SpaceName(Q.ideal(23), Weight.of(Q, [1]), chi))
        sage: model.matrix(hecke(Q.primes_above(2)[0])).to_sage()
        [-1]
    """
    return Lifted.of(_newforms(space.canonical))
