"""
The expansions of the forms in a space, and the way back from an expansion to its form.

The expansions of the newforms also identify two models of one space.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from math import log
from typing import Any

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..fields.field import Ideal
from ..fields.numbers import Numbers, image
from ..fields.pairs import Terms, terms
from ..fields.space_names import SpaceName
from ..hecke.degeneracy import all_pullbacks, pullback
from ..hecke.derived_models import DirectSum
from ..hecke.model import Model
from ..hecke.subspace import Subspace, host_coordinates, spanned, whole
from ..linalg.integers import height, integers
from ..linalg.maps import Map, spread
from ..linalg.rational import solve_left
from ..linalg.sparse import Matrix
from ..runtime import phase, unique
from .new_forms import NewExpansions, new_levels, pivots
from .series import Given, Growth, Series, log_height

ModelMaker = Callable[[SpaceName, str | None], Model]  # from a space and a method


class CuspExpansions:
    """
    The expansions of some ``vectors`` of a cuspidal model, as sums of shifts g(tz) of new forms.

    EXAMPLES::

        sage: from sage_hmf.expansions.bases import CuspExpansions
        sage: model = HilbertCuspForms(QQ, 11)._subspace.model
        sage: CuspExpansions(model, matrix(QQ, [[2]])).coefficients(5r).to_sage()
        [ 2 -4 -2  4  2]
    """

    def __init__(self, model: Model, vectors: Matrix) -> None:
        self._model, self._height = model, vectors.nrows()
        #: For each new space and each t, the coordinates of the g.
        self._parts: list[tuple[NewExpansions, Ideal, Map]] = []
        if not vectors:
            return
        blocks, bases = [], []
        for divisor, new in new_levels(model):
            lower = model.lowered(divisor)
            for t in divisor.divisors():
                shift = lower.centre(t**-1).matrix() @ pullback(model, divisor, t)
                blocks.append((new, t))
                bases.append([new.basis @ lower.embedding(new.host) @ shift])
        coordinates = Map.from_sage(vectors)
        if len(blocks) > 1 or blocks[0][0].host is not model:
            coordinates = Map.from_sage(solve_left(Map.blocks(bases).to_sage(dense=True), vectors))
        start = 0
        for new, t in blocks:
            if rows := coordinates[:, start : start + new.dimension]:
                self._parts.append((new, t, rows * t.norm))
            start += new.dimension

    def coefficients(self, bound: int) -> Map:
        """Return a row for each vector, with a block for each ideal of norm at most ``bound``."""
        field, degree = self._model.field, self._model.scalars.degree
        positions = {n: k for k, n in enumerate(field.ideals_up_to(bound))}
        one, summands = Map.identity(degree * len(positions)), []
        for new, t, rows in self._parts:
            if ideals := field.ideals_up_to(bound // t.norm):
                places = spread(integers([positions[n * t] for n in ideals]), degree)
                summands.append(rows @ new.coefficients(bound // t.norm) @ one[places])
        return Map.sum([Map.zero(self._height, one.shape[0]), *summands])

    def size(self) -> float:
        """Return the logarithm of a C with |a_n| ≤ C σ_0(n) N(n)^((k_0 - 1)/2) for each vector."""
        sizes = (
            new.size + log(height(rows.numerators) * self._model.dimension) - log(rows.denominator)
            for new, _, rows in self._parts
        )
        return max(sizes, default=0)


class Expansions:
    """
    The Fourier expansions of the basis of a ``space`` or a ``subspace``, over the least base ring.

    Coordinates, like tables, have a row for each number, which lies in any larger field. Nothing is
    built until it is needed. Then ``model_of`` makes the model of a space.
    """

    def __init__(
        self, space: SpaceName, model_of: Callable[[SpaceName], Model], subspace: Subspace | None
    ) -> None:
        self._space, self._model_of, self._subspace = space, model_of, subspace
        self._numbers, self._degree = space.numbers, space.scalars.degree
        self._known: tuple[int, Matrix] = -1, None

    @cached_property
    def subspace(self) -> Subspace:
        return self._subspace or whole(model := self._model_of(self._space), model)

    @property
    def _terms(self) -> Terms:
        return terms(self._space.field)

    @cached_property
    def _parts(self) -> tuple[CuspExpansions, Matrix]:
        """The cuspidal and the Eisenstein part of the basis."""
        model, rows = self.subspace.model, self.subspace.basis
        if isinstance(model, DirectSum):
            size = model.cuspidal.dimension
            rows, eisenstein = rows[:, :size], rows[:, size:]
        else:
            eisenstein, rows = rows[:, :0], host_coordinates(model, model.cuspidal, rows)
        if rows is None:
            raise ValueError("only the cusp forms on a quaternion algebra have Fourier expansions")
        cuspidal, every = model.cuspidal, self._space.with_character(None)
        is_summand = self._space.canonical != every and self._space.conductor.is_one()
        if is_summand and every.numbers is self._numbers and rows:
            # The forms of one character have the expansions that they have in the sum.
            total = self._model_of(every).cuspidal
            rows, cuspidal = rows * cuspidal.inclusion(total).to_sage(), total
        host = spanned(cuspidal, rows.dense_matrix()).host
        return CuspExpansions(host, host_coordinates(cuspidal, host, rows)), eisenstein

    def matrix(self, bound: int) -> Matrix:
        """Return the matrix from coordinates to the terms up to a norm, as blocks over Q."""
        if self._known[0] < bound:
            model, dimension = self.subspace.model, self.subspace.dimension
            with phase("Expansions in dimension %s, up to the norm %s", dimension, bound):
                cuspidal, eisenstein = self._parts
                constants = Map.zero(dimension, self._degree * self._terms.constants)
                result = Map.blocks([[constants, cuspidal.coefficients(bound)]])
                if eisenstein:
                    result += Map.from_sage(eisenstein) @ model.eisenstein.coefficients(bound)  # type: ignore[attr-defined]
                self._known = bound, result.to_sage(dense=True)
        return self._known[1][:, : self._degree * len(self._terms.norms(bound))]

    def growth(self) -> Growth:
        """Return a bound on the coefficients of each form of the basis."""
        (cuspidal, eisenstein), top = self._parts, self._space.weight.top
        if not eisenstein:
            return Growth(cuspidal.size(), (top + 1) / 2 + self._space.weight.slack)
        rows = Map.from_sage(eisenstein)
        size = log(2 * rows.shape[1] ** 2 * height(rows.numerators)) - log(rows.denominator)
        constants = Map.from_sage(self.matrix(0))  # which a product has among its factors
        largest = (1 + height(constants.numerators)) * self._numbers.scalars.trace_bound
        size = max(size, log(largest) - log(constants.denominator))
        return Growth(float(np.logaddexp(cuspidal.size(), size)), top)

    @cached_property
    def _pivots(self) -> list[int]:
        """Some columns of :meth:`matrix` that determine a form."""
        _, columns = pivots(
            lambda bound: Map.from_sage(self.matrix(bound)), self.subspace.dimension, self._degree
        )
        return list(columns.tolist())

    @cached_property
    def sturm_bound(self) -> int:
        """A norm up to which the terms determine a form."""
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
        table = self.matrix(self.sturm_bound)
        square = table.matrix_from_columns([k * step + j for k in used for j in range(step)])
        if not square.is_square():  # as after an unlucky prime
            used = [used[k // step] for k in square.pivots()[::step]]
            square = table.matrix_from_columns([k * step + j for k in used for j in range(step)])
        return used, square.inverse()

    def coordinates(self, table: Matrix, numbers: Numbers, bound: int) -> Matrix | None:
        """Return the coordinates of a table's form, if any. It must reach the Sturm bound."""
        if not self.subspace.dimension:
            return None if table else table[:0]
        used, inverse = self._inverse
        result = self.times(table.matrix_from_rows(used), inverse, numbers)
        return result if self.table(result, numbers, bound) == table else None

    def series(
        self, space: SpaceName, coordinates: Matrix, numbers: Numbers, form: Any = None
    ) -> Series:
        """Return the form of a ``space`` with some coordinates. For ``form``, see ``Given``."""

        def growth() -> Growth:
            size, exponent = self.growth()
            sizes = [log_height(numbers.scalars.element(list(c))) for c in coordinates if c]
            return Growth(size + float(np.logaddexp.reduce(sizes)), exponent)

        return Given(space, numbers, partial(self.table, coordinates, numbers), growth, form)


def whole_expansions(
    make_model: ModelMaker, space: SpaceName, method: str | None = None
) -> Expansions:
    """
    Return the expansions of a whole space, on the model of ``make_model``. Callers share them.

    EXAMPLES::

        sage: from sage_hmf.cusp_forms.choice import cohomological_model
        sage: from sage_hmf.expansions.bases import whole_expansions
        sage: space = HilbertNewforms(QQ, 23)[0]._series.space
        sage: whole_expansions(cohomological_model, space).sturm_bound
        2
    """
    return _whole_expansions(make_model, space, method)


@partial(unique, kept=0)
def _whole_expansions(make_model: ModelMaker, space: SpaceName, method: str | None) -> Expansions:
    return Expansions(space, lambda other: make_model(other, method), None)


def atkin_lehner_basis(model: Model) -> Matrix:
    """
    Return a basis of a cuspidal model whose operators and expansions do not depend on the model.

    It consists of the pullbacks of the new forms of each level, with expansions in echelon form.

    EXAMPLES:

    At the level 22 these are f(z) and 2f(2z), for the newform f of level 11::

        sage: from sage_hmf.expansions.bases import CuspExpansions
        sage: from sage_hmf.expansions.bases import atkin_lehner_basis
        sage: model = HilbertCuspForms(QQ, 22)._subspace.model
        sage: CuspExpansions(model, atkin_lehner_basis(model)).coefficients(4r).to_sage()
        [ 1 -2 -1  2]
        [ 0  2  0 -4]
    """
    if isinstance(model, DirectSum):
        series = matrix.identity(QQ, model.eisenstein.dimension)
        return matrix.block_diagonal(atkin_lehner_basis(model.cuspidal), series, subdivide=False)
    basis = matrix(QQ, 0, model.dimension)
    for divisor, new in new_levels(model):
        basis = basis.stack(all_pullbacks(model, divisor, new.host, new.dual_basis()))
    return basis


def transported(vectors: Matrix, source: Model, target: Model) -> Matrix:
    """Carry vectors to another model of the same space, which other algebras may have made."""
    if source is target or not vectors or source.record() == target.record():
        return vectors
    return atkin_lehner_basis(source).solve_left(vectors) * atkin_lehner_basis(target)
