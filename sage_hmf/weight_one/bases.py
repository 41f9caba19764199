"""The echelon basis of a space that is given by expansions, and its Hecke operators."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate, pairwise

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..expansions.series import Series
from ..fields.characters import Character
from ..fields.field import Ideal
from ..fields.pairs import terms
from ..fields.values import value_field
from ..fields.weights import Weight
from ..linalg.integers import Gen, integers
from ..linalg.maps import Map, spread
from ..linalg.rational import leading_columns, row_space

#: Some forms: a function from a list of ideals to a row of coefficients for each form.
Rows = Callable[[list[Ideal]], Map]


def of_series(series: Series) -> Rows:
    """Return one form. It is computed a quarter further than it is asked for, if it must be."""
    known = 0

    def rows(ideals: list[Ideal]) -> Map:
        nonlocal known
        if (bound := max((n.norm for n in ideals), default=0)) > known:
            known = max(bound, known + known // 4)
        table = series.table(known).matrix_from_rows(series.terms.positions(ideals).tolist())
        return Map.from_sage(matrix(QQ, 1, table.nrows() * table.ncols(), table.list()))

    return rows


class Basis:
    """The span over the scalars of some ``parts``, which the terms up to a norm determine."""

    def __init__(
        self, level: Ideal, weight: Weight, character: Character, parts: list[Rows], norm: int
    ) -> None:
        self._level, self._weight, self._character = level, weight, character
        self._scalars, _, self._root = value_field(weight, character)
        self._parts: list[tuple[Map, Rows]] = []
        self.pivots, self.dimension, degree = list[Ideal](), 0, self._scalars.degree
        if not parts:
            return
        ideals = terms(level.field).ideals(norm)
        blocks = [self._multiples(part(ideals)) for part in parts]
        table = Map.blocks([[own] for own in blocks])
        height, width = table.shape
        form = row_space(Map.blocks([[table, Map.identity(height)]]).to_sage(dense=True))
        columns = [k for k in leading_columns(form) if k < width]
        self.pivots, self.dimension = [ideals[k // degree] for k in columns[::degree]], len(columns)
        change = Map.from_sage(form[: self.dimension, width:])
        ends = pairwise(accumulate((own.shape[0] for own in blocks), initial=0))
        self._parts = [
            (change[:, a:b], part) for (a, b), part in zip(ends, parts) if change[:, a:b]
        ]

    def _times(self, rows: Map, c: Gen) -> Map:
        return rows @ self._scalars.multiplication(c, rows.shape[1] // self._scalars.degree)

    def _multiples(self, rows: Map) -> Map:
        powers = self._scalars.generator.powers(self._scalars.degree - 1)
        return Map.blocks([[self._times(rows, c)] for c in powers])

    def coefficients(self, ideals: list[Ideal]) -> Map:
        """Return those of the basis over Q. They are 0 at an ideal that is not integral."""
        degree, used = self._scalars.degree, [k for k, n in enumerate(ideals) if n.is_integral()]
        zero = Map.zero(self.dimension, degree * len(ideals))
        if not (used and self.dimension):
            return zero
        own = [ideals[k] for k in used]
        total = Map.sum([change @ self._multiples(part(own)) for change, part in self._parts])
        return total @ Map.identity(zero.shape[1])[spread(integers(used), degree)]

    def shifted(self, t: Ideal) -> Rows:
        """Return the forms f(tz)."""
        return lambda ideals: self.coefficients([n / t for n in ideals])[:: self._scalars.degree]

    def hecke(self, n: Ideal) -> Map:
        """Return T_n, from the coefficients at n times the pivots."""

        def term(d: Ideal) -> Map:
            ideals = [n * m / d**2 if d.divides(m) else d**-1 for m in self.pivots]
            factor = self._root ** self._character(d) * d.norm ** (self._weight.top - 1)
            return self._times(self.coefficients(ideals), factor)

        return Map.sum(list(map(term, n.prime_to(self._level).divisors())))

    @cached_property
    def _algebra(self) -> list[Map]:
        return list(map(self.hecke, self.pivots))

    def operator(self, column: Map) -> Map:
        """Return the T in the Hecke algebra for which the a_1(Tf) are a ``column`` of blocks."""
        entries = column[:: self._scalars.degree].to_sage(dense=True).rows()
        values = (self._scalars.element(list(row)) for row in entries)
        return Map.sum([self._times(T, c) for T, c in zip(self._algebra, values)])
