"""
Forms that are held as recipes for their Fourier coefficients, to any bound that is asked for.

A *table* has a row for each term: the constant ones, and then the ideals. Its columns are the
coordinates over Q in the field of the coefficients.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import log
from typing import Any, NamedTuple

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement

from ..fields.numbers import Numbers, composite, image
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..linalg.integers import Gen, X
from ..linalg.sparse import Matrix


class Growth(NamedTuple):
    """The conjugates of a coefficient at the norm N are at most e^``size`` N^``exponent``."""

    size: float
    exponent: float


class Series(ABC):
    """
    A form in its ``space``, with coefficients in some ``numbers`` that contain the base ring.

    EXAMPLES:

    The newform of level 11 is q - 2q² - q³ + …, and twice it is a sum with one summand::

        sage: from sage_hmf.expansions.series import Sum, Summand
        sage: f = HilbertNewforms(QQ, 11)[0]._series
        sage: Sum(f.space, f.numbers, [Summand(pari(2), f.numbers, f)]).table(3r).list()
        [0, 2, -4, -2]
    """

    def __init__(self, space: SpaceName, numbers: Numbers) -> None:
        self.space, self.numbers, self.terms = space, numbers, terms(space.field)
        self._known: tuple[int, Matrix] = -1, None

    @property
    def parts(self) -> list[Series]:
        """The series from whose tables this one is made."""
        return []

    @abstractmethod
    def _table(self, bound: int) -> Matrix: ...

    @abstractmethod
    def growth(self) -> Growth: ...

    def table(self, bound: int, numbers: Numbers | None = None) -> Matrix:
        """Return the table up to the norm ``bound``, perhaps in some larger ``numbers``."""
        pending = [self]  # and no recursion, since a sum can have thousands of terms
        while pending:
            if missing := [part for part in pending[-1].parts if part._known[0] < bound]:
                pending += missing
            elif (last := pending.pop())._known[0] < bound:
                last._known = bound, last._table(bound)
        result = self._known[1][: len(self.terms.norms(bound))]
        if numbers is None or numbers is self.numbers:
            return result
        return result * numbers.powers(image(self.numbers, numbers), self.numbers.degree)


class Given(Series):
    """
    A series whose table and growth two functions give. Only values need the growth.

    If a user can hold it, ``form`` gives the newform, Eisenstein series or element to be saved.
    """

    def __init__(
        self,
        space: SpaceName,
        numbers: Numbers,
        table: Callable[[int], Matrix],
        growth: Callable[[], Growth] | None = None,
        form: Any = None,
    ) -> None:
        super().__init__(space, numbers)
        self._make_table, self._growth, self.form = table, growth, form

    @staticmethod
    def of_table(space: SpaceName, numbers: Numbers, table: Matrix) -> Given:
        """Return a series that is known only as far as a ``table`` goes."""
        return Given(space, numbers, lambda _: table)

    def _table(self, bound: int) -> Matrix:
        return self._make_table(bound)

    def growth(self) -> Growth:
        assert self._growth is not None
        return self._growth()


class Summand(NamedTuple):
    """A ``series`` times a ``scalar``, which is a polmod of some ``numbers``."""

    scalar: Gen
    numbers: Numbers
    series: Series


class Sum(Series):
    """A linear combination. A sum among the ``summands`` is multiplied out."""

    def __init__(self, space: SpaceName, numbers: Numbers, summands: list[Summand]) -> None:
        for _, field, series in summands:
            numbers = composite(composite(numbers, series.numbers), field)
        super().__init__(space, numbers)
        self.scalars: dict[Series, Gen] = {}
        for scalar, field, series in summands:
            inner = series.scalars if isinstance(series, Sum) else {series: pari(1)}
            for part, factor in inner.items():
                product = self._moved(scalar, field) * self._moved(factor, series.numbers)
                self.scalars[part] = self.scalars.get(part, 0) + product
        self.scalars = {part: c for part, c in self.scalars.items() if c != 0}

    def _moved(self, x: Gen, numbers: Numbers) -> Gen:
        one = self.numbers.scalars.generator**0
        return pari(x).lift().subst(X, image(numbers, self.numbers)) * one

    @property
    def parts(self) -> list[Series]:
        return list(self.scalars)

    def _table(self, bound: int) -> Matrix:
        result = matrix(QQ, len(self.terms.norms(bound)), self.numbers.degree)
        for part, c in self.scalars.items():
            factor = self.numbers.scalars.multiplication(c).to_sage(dense=True)
            result += part.table(bound, self.numbers) * factor
        return result

    def growth(self) -> Growth:
        growths = {part: part.growth() for part in self.scalars}
        sizes = [log_height(c) + growths[part].size for part, c in self.scalars.items()]
        exponent = max((g.exponent for g in growths.values()), default=self.space.weight.top)
        return Growth(float(np.logaddexp.reduce(sizes or [0.0])), exponent)


def log_height(x: Gen) -> float:
    """Return the logarithm of a bound on the conjugates of a polmod that is not zero."""
    radius = pari(1) if x.mod().poldegree() == 1 else 1 + x.mod().polrootsbound()
    return log(2) + float(pari.Pol(list(map(abs, x.lift().Vec()))).subst(X, radius).log())


def elements(table: Matrix, numbers: Numbers) -> list[RingElement]:
    """Return the rows of a table as elements of Sage."""
    return [numbers.element(row) for row in table.rows()]
