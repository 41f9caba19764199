"""
The minimal relations: their leading monomials modulo a prime, and then their exact coefficients.

In weight k, the ring of the earlier relations has a symbol for each generator x times a standard
monomial. Between the symbols there are only the identities x(ym) = y(xm). The monomials that are
then still independent of the standard ones lead the new relations. All this can be done modulo the
first generator, which is no zero divisor.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..linalg.maps import Map
from ..linalg.modular import reduced
from ..linalg.small_primes import eliminate
from ..linalg.sparse import Matrix
from ..runtime.memory import require
from .graded import GradedRing, Monomial, times


def leading_monomials(ring: GradedRing, k: int) -> list[Monomial]:
    """Return those of the minimal relations of weight k."""
    weights, standard = [g.weight for g in ring.generators], set(ring.of_weight(k))

    def free(weight: int) -> list[Monomial]:
        return [m for m in ring.of_weight(weight) if 0 not in m]

    def has_standard_divisors(m: Monomial) -> bool:
        return all(m[:i] + m[i + 1 :] in ring.of_weight(k - weights[j]) for i, j in enumerate(m))

    symbols = [(j, m) for j in range(1, len(weights)) for m in free(k - weights[j])]
    places = {times(j, m): place for place, (j, m) in enumerate(symbols)}
    leading = [m for m in sorted(places) if m not in standard and has_standard_divisors(m)]
    if not leading:
        return []
    owners = np.array([j for j, _ in symbols])

    def multiples(j: int, weight: int) -> np.ndarray:
        """Return the coordinates of x_j times the monomials of a weight."""
        rows, total = ring.rows([times(j, m) for m in free(weight)]), weight + weights[j]
        return ring.coordinates(rows, total)[:, [0 not in m for m in ring.of_weight(total)]]

    form = eliminate(np.zeros((0, len(symbols))), ring.prime)
    for i, j in combinations(range(1, len(weights)), 2):
        if monomials := free(weight := k - weights[i] - weights[j]):
            rows = np.zeros((len(monomials), len(symbols)))
            rows[:, owners == i], rows[:, owners == j] = multiples(j, weight), -multiples(i, weight)
            form = form.extended(reduced(rows, ring.prime), ring.prime)
    one = np.eye(len(symbols))
    form = form.extended(one[[places[m] for m in free(k)]], ring.prime)
    found = form.extended(one[[places[m] for m in leading]], ring.prime).rows[len(form.rows) :]
    return [leading[j] for j in found]


class ExactRows:
    """The monomials over Q, on the terms that determine the forms up to the weight ``top``."""

    def __init__(self, ring: GradedRing, top: int) -> None:
        self._ring, self.top = ring, top
        self.bound = max(map(ring.sturm_bound, range(0, top + 1, 2)))
        self._columns = ring.columns_up_to(self.bound)
        size = len(self._columns)
        require(size**2 * (100 + 10 * top) * (top + len(ring.generators)), "the exact relations")
        self._rows: dict[Monomial, Matrix] = {(): matrix.identity(QQ, size)[:1]}
        self._multiplications: dict[int, Matrix] = {}

    def _multiplication(self, j: int) -> Matrix:
        if j not in self._multiplications:
            pairs = self._ring.terms.pairs(self.bound)
            table, size = (
                Map.from_sage(self._ring.generators[j].table(self.bound)),
                len(pairs.starts) - 1,
            )
            sums = np.arange(size).repeat(np.diff(pairs.starts))
            entries = (
                pairs.right,
                sums,
                table.dense()[pairs.left, 0],
                (size, size),
                table.denominator,
            )
            own = Map.of_entries(*entries)[self._columns][:, self._columns]
            self._multiplications[j] = own.to_sage(dense=True)
        return self._multiplications[j]

    def rows(self, monomials: list[Monomial]) -> Matrix:
        missing = [m for m in dict.fromkeys(monomials) if m not in self._rows]
        for j in sorted({m[0] for m in missing}):
            own = [m for m in missing if m[0] == j]
            products = self.rows([m[1:] for m in own]) * self._multiplication(j)
            self._rows.update((m, products[k : k + 1]) for k, m in enumerate(own))
        result = matrix(QQ, len(monomials), len(self._columns))
        for k, m in enumerate(monomials):
            result.set_block(k, 0, self._rows[m])
        return result

    def of_table(self, table: Matrix) -> Matrix:
        """Return a row for each column of a table up to the ``bound``."""
        return table.matrix_from_rows(self._columns.tolist()).transpose()

    def coordinates(self, rows: Matrix, k: int) -> Matrix:
        """Return those of some forms of weight k on the standard monomials."""
        pivots, basis = self._ring.solver(k)[0].tolist(), self.rows(self._ring.of_weight(k))
        result = basis.matrix_from_columns(pivots).solve_left(
            rows.matrix_from_columns(pivots), check=False
        )
        if result * basis != rows:
            raise ArithmeticError(f"a form of weight {k} is no combination of the monomials")
        return result
