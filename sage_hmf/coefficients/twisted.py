"""
The weight module with a nebentypus, over the field K(ζ) of the two.

Its matrices are those of the weight module, with each term multiplied by a power of ζ.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..fields.characters import Character
from ..fields.values import value_field
from ..fields.weights import Weight
from ..linalg.integers import Array
from ..linalg.maps import Map
from ..linalg.rational import Echelon, row_space
from ..quaternions.order import MaximalOrder
from ..runtime.caching import unique
from .reductions import BlockSum
from .weight_module import Record, WeightModule, weight_module


class TwistedModule:
    """
    W_k ⊗ χ, which has the dimension ``size`` over Q and the methods of a weight module.

    EXAMPLES::

        sage: from sage_hmf.coefficients.twisted import coefficient_module
        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O, chi = maximal_order(small_algebra(Q.ideal(2))), all_characters(Q.ideal(11))[2]
        sage: chi.order, coefficient_module(O, Weight.of(Q, [4]), chi).size
        (5, 12)
    """

    def __init__(self, order: MaximalOrder, weight: Weight, character: Character) -> None:
        self._order, self._weight, self._period = order, weight, character.order
        self._field = value_field(weight, character)
        self._degree, self._subdegree = self._field.scalars.degree, weight.scalars.degree
        self.size = weight.dimension * self._degree

    @cached_property
    def _scalars(self) -> Map:
        """A row for each ζ^j κ^i, which lists the block that multiplies by it."""
        scalars, kappa, zeta = self._field
        step, d, rows = scalars.multiplication(zeta), self._degree, []
        blocks = Map.blocks([[scalars.multiplication(kappa**i)] for i in range(self._subdegree)])
        shape = self._subdegree, d * d
        for _ in range(self._period):
            i, j = blocks.places()
            where = i // d, i % d * d + j
            rows.append([Map.of_entries(*where, blocks.numerators, shape, blocks.denominator)])
            blocks @= step
        return Map.blocks(rows)

    def _untwisted(self, terms: BlockSum, shape: tuple[int, int], columns: Array) -> Map:
        """Return some columns of a matrix over K, whose entries are rows of their coordinates."""
        if self._weight.is_two:
            return Map.of_entries(terms.rows, terms.columns, terms.factors, shape)[:, columns]
        step = self._subdegree
        columns = (columns[:, None] * step + np.arange(step)).ravel()
        return weight_module(self._order, self._weight).matrix(terms, shape, columns)[::step]

    def matrix(self, terms: BlockSum, shape: tuple[int, int], columns: Array | None = None) -> Map:
        """Return the matrix with this number of blocks, or only some of its ``columns``."""
        rank, d, step = self._weight.dimension, self._degree, self._subdegree
        used = np.arange(shape[1] * rank) if columns is None else np.unique(columns // d)
        size = shape[0] * self.size, len(used) * d
        if not (len(terms.rows) and len(used)):
            return Map.zero(size[0], size[1] if columns is None else len(columns))
        # The terms of one block of rows are kept apart by their angles.
        pairs, rows = np.unique(terms.rows * self._period + terms.angles, return_inverse=True)
        plain = self._untwisted(terms._replace(rows=rows), (len(pairs), shape[1]), used)
        (pair, within), (column, power) = map(np.divmod, plain.places(), (rank, step))
        block, angle = np.divmod(pairs[pair], self._period)
        places, which = np.unique((block * rank + within) * len(used) + column, return_inverse=True)
        # Each entry over K(ζ) is a row of coefficients of the ζ^j κ^i, and then a block over Q.
        where, extent = (which, angle * step + power), (len(places), self._period * step)
        entries = Map.of_entries(*where, plain.numerators, extent, plain.denominator)
        entries @= self._scalars
        place, entry = entries.places()
        (row, column), (i, j) = np.divmod(places[place], len(used)), np.divmod(entry, d)
        where = row * d + i, column * d + j
        result = Map.of_entries(*where, entries.numerators, size, entries.denominator)
        if columns is None or np.array_equal(columns, (used[:, None] * d + np.arange(d)).ravel()):
            return result
        return result[:, np.searchsorted(used, columns // d) * d + columns % d]

    def invariants(self, group: BlockSum) -> Echelon:
        """Return the rows that a finite group fixes."""
        return Echelon.of(row_space(self.matrix(group, (1, 1)).to_sage(dense=True)))

    def record(self) -> tuple[str, str, Record | None]:
        plain = None if self._weight.is_two else weight_module(self._order, self._weight).record()
        return "nebentypus", str(self._field.scalars.polynomial), plain


Coefficients = WeightModule | TwistedModule

_twisted_module = unique(TwistedModule)


def coefficient_module(
    order: MaximalOrder, weight: Weight, character: Character | None
) -> Coefficients:
    """Return the module for a weight, and for a ramified character if there is one."""
    return _twisted_module(order, weight, character) if character else weight_module(order, weight)
