"""The echelon basis of a space that is given by expansions, and its Hecke operators."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from operator import mul

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..expansions.series import Given, Series
from ..fields.field import Ideal, Prime
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..hecke.model import Zero
from ..hecke.operators import determinant
from ..linalg.integers import Gen, integers
from ..linalg.maps import Map, spread
from ..linalg.rational import leading_columns, row_space
from ..linalg.sparse import Matrix

#: Some forms: a function from a list of ideals to a row of coefficients for each form.
Rows = Callable[[list[Ideal]], Map]


def of_series(series: Series) -> Rows:
    """Return the row of a series. Each time that its table grows, it grows by a quarter or more."""
    known = 0

    def rows(ideals: list[Ideal]) -> Map:
        nonlocal known
        if (bound := max((n.norm for n in ideals), default=0)) > known:
            known = max(bound, known + known // 4)
        table = series.table(known).matrix_from_rows(series.terms.positions(ideals).tolist())
        return Map.from_sage(matrix(QQ, 1, table.nrows() * table.ncols(), table.list()))

    return rows


def of_row(space: SpaceName, row: Callable[[int], Map]) -> Series:
    """Return the form of a space whose terms up to each norm a function gives as one row."""
    degree = space.numbers.degree

    def table(bound: int) -> Matrix:
        entries = row(bound).to_sage(dense=True).list()
        return matrix(QQ, len(entries) // degree, degree, entries)

    return Given(space, space.numbers, table)


def character_value(space: SpaceName, ideal: Ideal) -> Gen:
    """Return the value of the character of a space at an ideal, in its scalars."""
    assert space.character
    return value_field(space.weight, space.character).root ** space.character(ideal)


def determinant_value(space: SpaceName, ideal: Ideal) -> Gen:
    """Return χ(𝔞) N𝔞^(k_0 - 1) in the scalars of a space, or its naive form."""
    return pari(determinant(ideal, space, Zero(space).scalar, mul))


class Basis:
    """
    The span over the scalars of some ``parts``, which the terms up to a ``norm`` determine.

    EXAMPLES:

    The newform of level 11 has a_6 = a_2 a_3 = 2::

        sage: from sage_hmf.fields.characters import trivial_character
        sage: from sage_hmf.weight_one.bases import Basis, of_series
        sage: f = HilbertNewforms(QQ, 11)[0]._series
        sage: Q = f.space.field
        sage: basis = Basis(f.space.with_character(trivial_character(Q)), [of_series(f)], 5r)
        sage: basis.hecke(Q.ideal(6)).to_sage()
        [2]
    """

    def __init__(self, space: SpaceName, parts: Sequence[Rows] = (), norm: int = 0) -> None:
        self._space, self._scalars = space, space.scalars
        self._parts: list[tuple[Map, Rows]] = []
        self.pivots: list[Ideal] = []
        self.dimension = 0
        if not parts:
            return
        ideals, degree = terms(space.field).ideals(norm), self._scalars.degree
        blocks = [self._multiples(part(ideals)) for part in parts]
        table = Map.blocks([[block] for block in blocks])
        height, width = table.shape
        form = row_space(Map.blocks([[table, Map.identity(height)]]).to_sage(dense=True))
        columns = [k for k in leading_columns(form) if k < width]
        self.pivots, self.dimension = [ideals[k // degree] for k in columns[::degree]], len(columns)
        change = Map.from_sage(form[: self.dimension, width:])
        ends = pairwise(accumulate((block.shape[0] for block in blocks), initial=0))
        self._parts = [(c, part) for (a, b), part in zip(ends, parts) if (c := change[:, a:b])]

    def _times(self, rows: Map, c: Gen) -> Map:
        return rows @ self._scalars.multiplication(c, rows.shape[1] // self._scalars.degree)

    def _multiples(self, rows: Map) -> Map:
        powers = self._scalars.generator.powers(self._scalars.degree - 1)
        return Map.blocks([[self._times(rows, c)] for c in powers])

    def coefficients(self, ideals: list[Ideal]) -> Map:
        """Return the coefficients of the basis over Q, with 0 at an ideal that is not integral."""
        degree, used = self._scalars.degree, [k for k, n in enumerate(ideals) if n.is_integral()]
        zero = Map.zero(self.dimension, degree * len(ideals))
        if not (used and self.dimension):
            return zero
        integral = [ideals[k] for k in used]
        total = Map.sum([c @ self._multiples(part(integral)) for c, part in self._parts])
        return total @ Map.identity(zero.shape[1])[spread(integers(used), degree)]

    def shifted(self, t: Ideal) -> Rows:
        """Return the forms f(tz)."""
        return lambda ideals: self.coefficients([n / t for n in ideals])[:: self._scalars.degree]

    def image(self, prime: Prime) -> Rows:
        """Return the forms T_𝔭 f, for a good prime."""
        space, p = self._space, prime.ideal
        factor = determinant_value(space, p)

        def rows(ideals: list[Ideal]) -> Map:
            lower = self._times(self.coefficients([n / p for n in ideals]), factor)
            return (self.coefficients([n * p for n in ideals]) + lower)[:: self._scalars.degree]

        return rows

    def hecke(self, n: Ideal) -> Map:
        """Return T_n, from the coefficients at n times the pivots."""

        def term(d: Ideal) -> Map:
            ideals = [n * m / d**2 if d.divides(m) else d**-1 for m in self.pivots]
            return self._times(self.coefficients(ideals), determinant_value(self._space, d))

        return Map.sum(list(map(term, n.prime_to(self._space.level).divisors())))

    @cached_property
    def _algebra(self) -> list[Map]:
        return list(map(self.hecke, self.pivots))

    def operator(self, column: Map) -> Map:
        """Return the T in the Hecke algebra for which the a_1(Tf) are a ``column`` of blocks."""
        entries = column[:: self._scalars.degree].to_sage(dense=True).rows()
        values = (self._scalars.element(list(row)) for row in entries)
        return Map.sum([self._times(T, c) for T, c in zip(self._algebra, values)])
