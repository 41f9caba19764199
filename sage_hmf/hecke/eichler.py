"""
What the models of the definite and the indefinite method share: an algebra and an Eichler order.

A *fibre* is such a space modulo a prime of degree one of its scalars, on a basis for that prime.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from itertools import starmap
from typing import Self

import numpy as np
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..coefficients.reduced_module import BlockSum, ReducedModule
from ..fields.characters import Character, characters
from ..fields.dimensions import constant_dimension, cusp_dimension, index, mass
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen
from ..linalg.small_primes import product
from ..quaternions.algebra import Algebra
from ..runtime import note, phase, require
from .model import Model, checked
from .operators import Operator, atkin_lehner

LARGE_NORM = 50  # of a prime, beyond which U_𝔭 comes from W and the degeneracy maps
WIDE = 16  # entries of a block that are written out in the time to move one entry of a vector


class EichlerModel(Model):
    """
    The forms on ``algebra`` for an Eichler order of level ``eichler_level``.

    Its ``character`` is ``None`` or ramified, and fixes only the nebentypus. So the model has one
    central character for each ideal class of F.

    EXAMPLES:

    An Eichler order of level 3 in the algebra of discriminant 11 has 4 classes. They give the
    constants, and the 3 cusp forms of the level 33, which are all new at 11::

        sage: from sage_hmf.definite.brandt import BrandtModule
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: space = HilbertCuspForms(QQ, 33)._subspace.model.space
        sage: model = BrandtModule.of(small_algebra(space.field.ideal(11)), space)
        sage: model.eichler_level.norm, model.rank, model.dimension
        (3, 4, 4)
    """

    def __init__(self, algebra: Algebra, space: SpaceName) -> None:
        super().__init__(space)
        self.algebra, self.eichler_level = algebra, space.level / algebra.discriminant
        #: Whether there are diamond operators that the character does not describe.
        self.has_several_characters = self.character is not None and self.field.class_number > 1

    @abstractmethod
    def _basis_size(self) -> int:
        """Build the space, and return its dimension."""

    @cached_property
    def dimension(self) -> int:
        """The dimension. Its first use builds the space, and checks that against the formula."""
        points = mass(self.algebra.discriminant) * index(self.eichler_level) + 1
        entries = self.weight.dimension**2 * self.weight.scalars.degree * self.scalars.degree
        each = 1000 if self.algebra.split_places else 100 * self.copies**2
        require(int(points * entries * each), f"the space at a level of norm {self.level.norm}")
        with phase("%s at a level of norm %s", self.title, self.level.norm):
            size = checked(self._basis_size(), self.rank * self.scalars.degree * self.copies)
            note("Dimension %s", size)
        return size

    @cached_property
    def rank(self) -> int:
        """The dimension over the scalars, by formula."""
        if self.character is None:
            return self.expected_dimension(None)
        twists = characters(Weight.two(self.field))
        return sum(self.expected_dimension(self.character * psi) for psi in twists)

    def scalar(self, operator: Operator) -> Gen | None:
        is_open = self.has_several_characters and operator.letter == "S"
        return None if is_open else super().scalar(operator)

    def expected_dimension(self, character: Character | None) -> int:
        constants = 0 if self.algebra.split_places else constant_dimension(self.weight, character)
        space = self.space.with_character(character)
        return constants + cusp_dimension(space, discriminant=self.algebra.discriminant)

    @property
    def has_sparse_involutions(self) -> bool:
        return self.weight.is_two and not self.algebra.split_places

    def larger_order(self, prime: Prime) -> Self:
        """Return the model whose Eichler order has one factor ``prime`` less in its level."""
        return self.of(self.algebra, self.space.lower(prime))

    def _at_lower_level(self, prime: Prime) -> Model:
        if self.algebra.discriminant.valuation(prime):
            return self._zero(self.level / prime.ideal)
        return self.larger_order(prime)

    def scale(self, operator: Operator) -> int | Rational:
        """
        Return the factor from the action of the quaternions of an operator to the operator itself.

        The uniformiser of a division algebra acts as U_𝔭, which is minus the sign on GL_2.
        """
        if operator.letter == "S":
            return QQ(self._central_ideal(operator).norm) ** (2 - self.weight.top)
        is_ramified = operator.letter == "W" and self.algebra.discriminant.valuation(operator.prime)
        return -1 if is_ramified else 1

    def degree(self, operator: Operator) -> Ideal:
        """Return the reduced norm of the quaternions of an operator, as an idele."""
        if operator.letter == "S":
            return self._central_ideal(operator) ** 2
        exponent = self.level.valuation(operator.prime) if operator.letter == "W" else 1
        return operator.ideal**exponent

    def _central_ideal(self, operator: Operator) -> Ideal:
        """Return the ideal that stands for a diamond operator."""
        group = narrow_class_group(self.field)
        return group.coprime_representative(operator.ideal, self.eichler_level)


class WeightedModel(EichlerModel):
    """
    A model whose forms have a row of the weight module on each *cell*: a point or an edge.

    Its :meth:`terms`, :meth:`transfer` and :meth:`fibre` never build the space over Q.
    """

    @abstractmethod
    def terms(self, operator: Operator, cells: Array) -> BlockSum:
        """Return the columns of an operator at some ascending cells, up to its ``scale``."""

    @abstractmethod
    def transfer(self, prime: Prime) -> BlockSum:
        """Return the pushforward along π_1, which has a column for each cell of the lower level."""

    @abstractmethod
    def fibre(self, reduction: ReducedModule) -> Fibre: ...

    def operator(self, operator: Operator) -> BlackBox:
        """Return an operator. At a prime that divides N once, U_𝔭 + W factors through N/𝔭."""
        is_large = operator.letter == "T" and operator.ideal.norm > LARGE_NORM
        if not is_large or self.eichler_level.valuation(prime := operator.prime) != 1:
            return super().operator(operator)
        if self.has_several_characters or self.conductor.valuation(prime):
            return super().operator(operator)
        result = self.operator(atkin_lehner(prime)) * -1
        if self.lower(prime).dimension:
            result += self.centre(prime.ideal) @ self.lowering(prime, 1) @ self.raising(prime, 0)
        return result


class Fibre:
    """The ``forms`` of a ``model`` and their ``duals``, as lists of vectors of a ``reduction``."""

    def __init__(self, model: WeightedModel, reduction: ReducedModule, forms: Array, duals: Array):
        self.model, self.reduction, self.prime = model, reduction, reduction.prime
        self.dimension = checked(forms.shape[2], model.rank)
        self._forms, self._duals = forms, duals
        self._is_needed = np.asarray(forms.any(axis=(1, 2)))

    def nbytes(self) -> int:
        return 1024 + self._forms.nbytes + self._duals.nbytes

    def _needed(self, terms: BlockSum) -> BlockSum:
        """Return the terms that lead to a cell on which some form is not zero."""
        return terms.chosen(self._is_needed[terms.rows])

    def _cells(self, chains: Array) -> Array:
        """Return the ascending cells that some sums of duals involve."""
        return np.flatnonzero(chains.any(axis=(1, 2)))

    def _is_wide(self, chains: Array) -> bool:
        """Return whether a matrix is sooner written out than applied to each of the chains."""
        return bool(WIDE * (chains.shape[2] - 1) > self.reduction.size)

    def _values(self, terms: BlockSum, chains: Array, source: Self) -> Array:
        """Return the values of the forms at the images of some sums of duals of a ``source``."""
        forms = self._forms.reshape(-1, self.dimension).T
        if self._is_wide(chains):
            matrix = self.reduction.matrix(terms, (len(self._forms), len(chains)))
            forms = product(forms, matrix.reshape(forms.shape[1], -1), self.prime)
            images = chains
        else:
            images = self.reduction.apply(terms, chains, len(self._forms))
        return product(forms, images.reshape(forms.shape[1], -1), self.prime)

    def times(self, operator: Operator, columns: Array) -> Array:
        """Return the matrix of an operator times some columns. Sparse ones are the cheapest."""
        return self.sum_times([(int(self.model.scale(operator) % self.prime), operator)], columns)

    def sum_times(self, summands: list[tuple[int, Operator]], columns: Array) -> Array:
        """Return Σ cT times some columns, where each T is without its ``scale``."""
        model, used = self.model, np.flatnonzero(columns.any(axis=1))
        chains = product(self._duals[:, :, used], columns[used], self.prime)
        cells = self._cells(chains)

        def multiple(c: int, operator: Operator) -> BlockSum:
            key = "terms", operator, cells.tobytes()
            terms = self._needed(model.cached(key, lambda: model.terms(operator, cells)))
            return terms._replace(factors=c * terms.factors.astype(np.int64))

        return self._values(BlockSum.concatenate(list(starmap(multiple, summands))), chains, self)

    def pushforward(self, prime: Prime, lower: Self) -> Array:
        """Return the pushforward along π_1, to the fibre of the level N/𝔭 at the same prime."""
        return self._values(self._needed(self.model.transfer(prime)), lower._duals, lower)
