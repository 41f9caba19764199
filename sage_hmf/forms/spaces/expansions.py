"""The expansions of the forms in a space, and the way back from an expansion to its form."""

from __future__ import annotations

from functools import cached_property
from math import log
from typing import Any

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ...fields.pairs import terms
from ...hecke.direct_sum import DirectSum
from ...hecke.expansions import CuspExpansions
from ...hecke.fourier import independent_columns
from ...hecke.subspace import Subspace, host_coordinates, spanned
from ...linalg.integers import height
from ...linalg.maps import Map
from ...linalg.sparse import Matrix
from ..numbers import Numbers, image
from ..series.series import Growth


class Expansions:
    """
    Those of the basis of a ``subspace`` of an ``ambient`` space, over the base ring that it forces.

    Coordinates, like tables, have a row for each number, which lies in any larger field.
    """

    def __init__(self, ambient: Any, subspace: Subspace) -> None:
        self._ambient, self.subspace = ambient, subspace
        self._numbers: Numbers = ambient._type.numbers
        self._terms, self._degree = terms(ambient._level.field), self._numbers.degree
        self._known: tuple[int, Matrix] = -1, None

    @cached_property
    def _parts(self) -> tuple[CuspExpansions, Matrix]:
        """The cuspidal and the Eisenstein part of the basis."""
        ambient, model = self._ambient, self.subspace.model
        rows: Matrix = self.subspace.basis
        if isinstance(model, DirectSum):
            size = model.cuspidal.dimension
            rows, others = rows[:, :size], rows[:, size:]
        else:
            others, rows = rows[:, :0], host_coordinates(model, model.cuspidal, rows)
        if rows is None:
            raise ValueError("only the cusp forms on a quaternion algebra have Fourier expansions")
        kind, cuspidal = ambient._type, model.cuspidal
        every = kind.like(kind.weight, None)
        if kind.selected and kind.conductor.is_one() and every.ring is kind.ring and rows:
            # The forms of one character have the expansions that they have in the sum.
            whole = ambient._like(ambient._level, every)._lattice.cuspidal
            rows, cuspidal = rows * cuspidal.inclusion(whole).to_sage(), whole
        host = spanned(cuspidal, rows.dense_matrix()).host
        return CuspExpansions(host, host_coordinates(cuspidal, host, rows)), others

    def matrix(self, bound: int) -> Matrix:
        """Return the matrix from coordinates to the terms up to a norm, as blocks over Q."""
        if self._known[0] < bound:
            cuspidal, others = self._parts
            constants = Map.zero(self.subspace.dimension, self._degree * self._terms.constants)
            result = Map.blocks([[constants, cuspidal.coefficients(bound)]])
            if others:
                result += Map.from_sage(others) @ self._ambient._eisenstein.coefficients(bound)
            self._known = bound, result.to_sage(dense=True)
        return self._known[1][:, : self._degree * len(self._terms.norms(bound))]

    def growth(self) -> Growth:
        """Return that of each form of the basis."""
        (cuspidal, others), top = self._parts, self._ambient._type.weight.top
        if not others:
            return Growth(cuspidal.size(), (top + 1) / 2 + self._ambient._type.weight.slack)
        own = Map.from_sage(others)
        size = log(2 * own.shape[1] ** 2 * height(own.numerators)) - log(own.denominator)
        constants = Map.from_sage(self.matrix(0))  # which a product has among its factors
        largest = (1 + height(constants.numerators)) * self._numbers.scalars.trace_bound
        size = max(size, log(largest) - log(constants.denominator))
        return Growth(float(np.logaddexp(cuspidal.size(), size)), top)

    @cached_property
    def _pivots(self) -> list[int]:
        """Some columns of :meth:`matrix` that determine a form."""
        bound = self.subspace.dimension // self._degree
        while (
            len(found := independent_columns(Map.from_sage(self.matrix(bound))))
            < self.subspace.dimension
        ):
            bound += bound // 2 + 1
        return list(found.tolist())

    @cached_property
    def sturm_bound(self) -> int:
        last, bound = max(self._pivots, default=0) // self._degree, max(self._known[0], 0)
        return 0 if last < self._terms.constants else int(self._terms.norms(bound)[last])

    def times(self, a: Matrix, columns: Matrix, numbers: Numbers) -> Matrix:
        """Return the product of a row of numbers and a matrix over the base ring."""
        kappa, step = image(self._numbers, numbers), self._degree
        result = matrix(QQ, columns.ncols() // step, numbers.degree)
        for j in range(step):
            power = numbers.scalars.multiplication(kappa**j).to_sage(dense=True)
            result += columns[::step, j::step].transpose() * (a * power)
        return result

    def table(self, coordinates: Matrix, numbers: Numbers, bound: int) -> Matrix:
        return self.times(coordinates, self.matrix(bound), numbers)

    @cached_property
    def _inverse(self) -> tuple[list[int], Matrix]:
        """The terms that determine a form, and the matrix from those to its coordinates."""
        step = self._degree
        used = sorted({k // step for k in self._pivots})
        own = self.matrix(self.sturm_bound)
        square = own.matrix_from_columns([k * step + j for k in used for j in range(step)])
        if not square.is_square():  # as after an unlucky prime
            used = [used[k // step] for k in square.pivots()[::step]]
            square = own.matrix_from_columns([k * step + j for k in used for j in range(step)])
        return used, square.inverse()

    def coordinates(self, table: Matrix, numbers: Numbers, bound: int) -> Matrix | None:
        """Return those of the form with a table up to at least the Sturm bound, if there is one."""
        if not self.subspace.dimension:
            return None if table else table[:0]
        used, inverse = self._inverse
        result = self.times(table.matrix_from_rows(used), inverse, numbers)
        return result if self.table(result, numbers, bound) == table else None
