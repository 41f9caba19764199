"""What the models of the two methods share: an algebra and the level of an Eichler order."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

from sage.misc.weak_dict import WeakValueDictionary
from sage.rings.rational_field import QQ

from ..fields.characters import Character, characters
from ..fields.dimensions import constant_dimension, cusp_dimension, index, mass
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.integers import Gen
from ..quaternions.algebra import Algebra
from ..runtime.memory import require
from .model import Model
from .operators import Operator

_models: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


class EichlerModel(Model):
    """
    The forms on ``algebra`` for an Eichler order of level ``eichler_level``.

    A ``character`` is ramified, and gives only the nebentypus. So in any case the model has as many
    central characters as there are ideal classes.
    """

    def __init__(self, algebra: Algebra, space: SpaceName) -> None:
        super().__init__(space)
        self.algebra, self.eichler_level = algebra, space.level / algebra.discriminant
        #: Whether there are diamond operators that the character does not describe.
        self.is_mixed = self.character is not None and self.field.class_number > 1

    @classmethod
    def of(cls, algebra: Algebra, space: SpaceName) -> Self:
        """Return the one model of this class with these arguments."""
        return _models.setdefault((cls, algebra, space), cls(algebra, space))

    @abstractmethod
    def _basis_size(self) -> int:
        """Build the space, and return its dimension."""

    @cached_property
    def dimension(self) -> int:
        rank = self.weight.dimension * self.weight.scalars.degree
        points = mass(self.algebra.discriminant) * index(self.eichler_level) + 1
        each = (
            (1000 if self.algebra.split_places else 100)
            * rank
            * self.weight.dimension
            * self.scalars.degree
        )
        require(int(points * each), f"the space at a level of norm {self.level.norm}")
        if (size := self._basis_size()) != (expected := self.rank * self.scalars.degree):
            raise ArithmeticError(f"a space has dimension {size}, and {expected} by formula")
        return size

    @cached_property
    def rank(self) -> int:
        """The dimension over the scalars, by formula."""
        if self.character is None:
            return self.expected_dimension(None)
        twists = characters(Weight.two(self.field))
        return sum(self.expected_dimension(self.character * psi) for psi in twists)

    def scalar(self, operator: Operator) -> Gen | None:
        return None if self.is_mixed and operator.kind == "S" else super().scalar(operator)

    def expected_dimension(self, character: Character | None) -> int:
        constants = 0 if self.algebra.split_places else constant_dimension(self.weight, character)
        space = self.space.with_character(character)
        return constants + cusp_dimension(space, discriminant=self.algebra.discriminant)

    def larger_order(self, prime: Prime) -> Self:
        """Return the model whose Eichler order has one factor ``prime`` less in its level."""
        return self.of(self.algebra, self.space.lower(prime))

    def _at_lower_level(self, prime: Prime) -> Model:
        if self.algebra.discriminant.valuation(prime):
            return self._zero(self.level / prime**1)
        return self.larger_order(prime)

    def scale(self, operator: Operator) -> Any:
        """
        Return the factor from the action of the quaternions of an operator to the operator itself.

        The uniformiser of a division algebra acts as U_𝔭, which is minus the sign on GL_2.
        """
        if operator.kind == "S":
            return QQ(self._central_ideal(operator).norm) ** (2 - self.weight.top)
        return (
            -1
            if operator.kind == "W" and self.algebra.discriminant.valuation(operator.prime)
            else 1
        )

    def degree(self, operator: Operator) -> Ideal:
        """Return the reduced norm of the quaternions of an operator, as an idele."""
        if operator.kind == "S":
            return self._central_ideal(operator) ** 2
        return operator.ideal ** (
            self.level.valuation(operator.prime) if operator.kind == "W" else 1
        )

    def _central_ideal(self, operator: Operator) -> Ideal:
        """Return the ideal that stands for a diamond operator."""
        group = narrow_class_group(self.field)
        return group.coprime_representative(operator.ideal, self.eichler_level)
