"""A space modulo one prime of degree one of its scalars, on a basis that belongs to that prime."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ..coefficients.reductions import BlockSum, ReducedModule
from ..fields.field import Prime
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array
from ..linalg.modular import reduced
from ..linalg.small_primes import product
from .eichler import EichlerModel
from .operators import Operator, atkin_lehner

LARGE_NORM = 50


class WeightedModel(EichlerModel):
    """
    A model whose forms have a row of the weight module on each *cell*: a point or an edge.

    These methods never build the space over Q.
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
        """At a large prime that divides the level once, U_𝔭 + W factors through the level N/𝔭."""
        is_large = operator.kind == "T" and operator.ideal.norm > LARGE_NORM
        if not is_large or self.eichler_level.valuation(prime := operator.prime) != 1:
            return super().operator(operator)
        if self.is_mixed or self.conductor.valuation(prime):
            return super().operator(operator)
        result = self.operator(atkin_lehner(prime)) * -1
        if self.lower(prime).dimension:
            result += self.centre(prime**1) @ self.lowering(prime, 1) @ self.raising(prime, 0)
        return result


class Fibre:
    """The ``forms`` of a ``model`` and their ``duals``, as lists of vectors of a ``reduction``."""

    def __init__(self, model: WeightedModel, reduction: ReducedModule, forms: Array, duals: Array):
        self.model, self.reduction, self.prime = model, reduction, reduction.prime
        self.dimension, self._forms, self._duals = forms.shape[2], forms, duals
        self._is_needed = np.asarray(forms.any(axis=(1, 2)))
        if self.dimension != model.rank:
            raise ArithmeticError(
                f"a space has dimension {self.dimension}, and {model.rank} by formula"
            )

    def nbytes(self) -> int:
        return 1024 + self._forms.nbytes + self._duals.nbytes

    def _values(self, terms: BlockSum, chains: Array) -> Array:
        """Return the values of the forms at the images of some chains."""
        images = self.reduction.apply(
            terms.chosen(self._is_needed[terms.rows]), chains, len(self._forms)
        )
        forms = self._forms.reshape(-1, self.dimension).T
        return product(forms, images.reshape(forms.shape[1], -1), self.prime)

    def times(self, operator: Operator, columns: Array) -> Array:
        """Return the matrix of an operator times some columns. Sparse ones are the cheapest."""
        model, prime, chains = self.model, self.prime, product(self._duals, columns, self.prime)
        cells = np.flatnonzero(chains.any(axis=(1, 2)))
        terms = model.cached(
            ("terms", operator, cells.tobytes()), lambda: model.terms(operator, cells)
        )
        return reduced(self._values(terms, chains) * int(model.scale(operator) % prime), prime)

    def pushforward(self, prime: Prime, lower: Fibre) -> Array:
        """Return the matrix of that along π_1, to the fibre of the level N/𝔭 at the same prime."""
        return self._values(self.model.transfer(prime), lower._duals)
