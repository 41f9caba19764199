"""
The ring modulo a prime, weight by weight, on the first terms of the expansions.

A *monomial* is the sorted tuple of the numbers of its generators. In each weight the monomials are
ordered as tuples, and a *standard* one is no combination of earlier ones. Where their number
reaches the dimension formula, they are a basis over Q too, and those terms determine a form. So a
space is built only in a weight that needs a new generator.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..fields.field import Ideal
from ..fields.pairs import terms
from ..linalg.integers import Array
from ..linalg.lifting import Unlucky
from ..linalg.maps import Map
from ..linalg.modular import residues
from ..linalg.small_primes import Elimination, eliminate, inverse, product
from ..linalg.sparse import Matrix
from ..runtime import limits
from ..runtime.memory import require
from .dimensions import dimension

Monomial = tuple[int, ...]
Table = Callable[[int], Matrix]  # the column of the terms of a form, up to a norm

DOUBLINGS = 4  # of the precision, after which a prime counts as unlucky


class Generator(NamedTuple):
    """The form in this ``position`` of the echelon basis of its ``weight``."""

    weight: int
    position: int
    table: Table


class GradedRing:
    """
    The ``generators`` and the ``standard`` monomials, up to the weight ``top``.

    The function ``basis`` gives that of the space of a weight. Rows have the terms of the component
    up to the norm ``bound``, modulo the ``prime``.
    """

    def __init__(
        self, level: Ideal, component: int, basis: Callable[[int], list[Table]], prime: int
    ) -> None:
        self.field, self.component, self.prime = level.field, component, prime
        self.dimension, self._basis = cache(partial(dimension, level, component)), basis
        self.terms = terms(level.field)
        self.generators: list[Generator] = []
        self.standard: dict[int, list[Monomial]] = {0: [()]}
        self.top = 0
        self._set_bound(1)

    def _set_bound(self, bound: int) -> None:
        columns = self.columns_up_to(bound)
        require(8 * len(columns) ** 2 * (10 + self.top + len(self.generators)), "the ring")
        self._rows: dict[Monomial, Array] = {(): np.eye(1, len(columns))[0]}
        self._multiplications: dict[int, Array] = {}
        self._solvers: dict[int, tuple[Array, Array]] = {}
        self.bound, self.columns = bound, columns

    def columns_up_to(self, bound: int) -> Array:
        return np.flatnonzero(self.terms.components(bound) == self.component)

    def _row(self, table: Table) -> Array:
        own = Map.from_sage(table(self.bound))
        if own.denominator % self.prime == 0:
            raise Unlucky
        return residues(own.modulo(self.prime).dense()[self.columns, 0], self.prime)

    def multiplication(self, row: Array) -> Array:
        """Return the matrix that multiplies rows by one."""
        pairs = self.terms.pairs(self.bound)
        values = np.zeros(len(pairs.starts) - 1, dtype=np.int64)
        values[self.columns] = row
        result = pairs.matrix(values[pairs.left])[self.columns][:, self.columns]
        return residues(result.toarray().T, self.prime)

    def rows(self, monomials: list[Monomial]) -> Array:
        """Return those of some monomials. Each is its first generator times a shorter one."""
        missing = [m for m in dict.fromkeys(monomials) if m not in self._rows]
        for j in sorted({m[0] for m in missing}):
            if j not in self._multiplications:
                self._multiplications[j] = self.multiplication(self._row(self.generators[j].table))
            own = [m for m in missing if m[0] == j]
            shorter = self.rows([m[1:] for m in own])
            self._rows.update(zip(own, product(shorter, self._multiplications[j], self.prime)))
        return np.array([self._rows[m] for m in monomials]).reshape(-1, len(self.columns))

    def of_weight(self, k: int) -> list[Monomial]:
        return self.standard.get(k, [])

    def candidates(self, k: int) -> list[Monomial]:
        """Return the monomials that are a generator times a standard one."""
        pairs = (
            (j, m) for j, g in enumerate(self.generators) for m in self.of_weight(k - g.weight)
        )
        return sorted({times(j, m) for j, m in pairs})

    def _independent(self, monomials: list[Monomial], size: int) -> Elimination:
        """Raise the precision until more terms would hardly raise the rank."""
        while len(self.columns) < size + size // 2 + 10:
            self._set_bound(self.bound + self.bound // 3 + 1)
        while True:
            form = eliminate(self.rows(monomials), self.prime)
            if len(form.rows) == size or 2 * form.pivots.max(initial=0) < len(self.columns):
                return form
            self._set_bound(self.bound + self.bound // 2 + 1)

    def extend(self) -> None:
        """Do the next weight."""
        k = self.top + 2
        size, monomials = self.dimension(k), self.candidates(k)
        limits.check("ring", size, f"the dimension of the ring in weight {k}")
        form, new = self._independent(monomials, size), list[Generator]()
        if len(form.rows) < size:
            # The forms that vanish furthest give the smallest relations.
            every = [Generator(k, *pair) for pair in enumerate(self._basis(k))][::-1]
            for _ in range(DOUBLINGS):
                form = eliminate(self.rows(monomials), self.prime)
                rows = np.array([self._row(g.table) for g in every])
                if len(whole := form.extended(rows, self.prime).rows) >= size:
                    break
                self._set_bound(2 * self.bound)
            else:
                raise Unlucky
            new = [every[j] for j in sorted(whole[len(form.rows) :], reverse=True)]
        if len(form.rows) + len(new) != size:
            raise ArithmeticError(f"the forms of weight {k} exceed the dimension {size}")
        singles = [(j,) for j in range(len(self.generators), len(self.generators) + len(new))]
        standard = [monomials[j] for j in form.rows] + singles
        self.generators, self.standard[k], self.top = self.generators + new, standard, k

    def solver(self, k: int) -> tuple[Array, Array]:
        """Return columns that determine a form of weight k, and the map from there to monomials."""
        if k not in self._solvers:
            rows = self.rows(self.of_weight(k))
            pivots = eliminate(np.ascontiguousarray(rows.T), self.prime).rows
            self._solvers[k] = pivots, inverse(rows[:, pivots], self.prime)  # type: ignore[assignment]
        return self._solvers[k]

    def sturm_bound(self, k: int) -> int:
        """Return a norm up to which the terms determine a form of weight k."""
        last = int(self.solver(k)[0].max()) if self.of_weight(k) else 0
        return int(self.terms.norms(self.bound)[self.columns[last]]) if last else 0

    def coordinates(self, rows: Array, k: int) -> Array:
        """Return those of some forms of weight k on the standard monomials."""
        pivots, solve = self.solver(k)
        return product(rows[:, pivots], solve, self.prime)


def times(j: int, monomial: Monomial) -> Monomial:
    return tuple(sorted((j, *monomial)))
