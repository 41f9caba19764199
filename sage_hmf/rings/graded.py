"""
Generators and relations, weight by weight, on the first terms of the expansions modulo a prime.

A *monomial* is the sorted tuple of the numbers of its generators. In each weight the monomials are
ordered as tuples, and a *standard* one is no combination of earlier ones. Where their number
reaches the dimension formula, they are a basis over Q too, and those terms determine a form. So a
space is built only in a weight that needs a new generator.

In weight k, the ring of the earlier relations has a symbol for each generator x times a standard
monomial. Between the symbols there are only the identities x(ym) = y(xm). The monomials that are
then still independent of the standard ones lead the new relations. All this can be done modulo the
first generator, which is no zero divisor. The coefficients are then solved for over Q.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple, cast

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..fields.field import Ideal
from ..fields.pairs import terms
from ..linalg.integers import Array
from ..linalg.lifting import Unlucky
from ..linalg.maps import Map
from ..linalg.modular import reduced, residues
from ..linalg.small_primes import Elimination, eliminate, inverse, product
from ..linalg.sparse import Matrix
from ..runtime import limits, require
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

    The function ``basis`` gives the tables of a basis in each weight. Rows have the terms of the
    component up to the norm ``bound``, modulo the ``prime``.

    EXAMPLES:

    Over Q the generators are E_4 and E_6, and a basis in weight 12 is E_4³ and E_6²::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.rings.ring import RingOfForms
        sage: ring = RingOfForms(Field.of([0, 1]).unit_ideal, None).up_to(12r)
        sage: [g.weight for g in ring.generators], ring.of_weight(12r)
        ([4, 6], [(0, 0, 0), (1, 1)])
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
        column = Map.from_sage(table(self.bound))
        if column.denominator % self.prime == 0:
            raise Unlucky
        return residues(column.modulo(self.prime).dense()[self.columns, 0], self.prime)

    def multiplication(self, row: Array) -> Array:
        """Return the matrix that multiplies rows by the form of a ``row``."""
        pairs = self.terms.pairs(self.bound)
        values = np.zeros(len(pairs.starts) - 1, dtype=np.int64)
        values[self.columns] = row
        result = pairs.matrix(values[pairs.left])[self.columns][:, self.columns]
        return residues(result.toarray().T, self.prime)

    def rows(self, monomials: list[Monomial]) -> Array:
        """Return the rows of some monomials. Each is its first generator times a shorter one."""
        missing = [m for m in dict.fromkeys(monomials) if m not in self._rows]
        for j in sorted({m[0] for m in missing}):
            if j not in self._multiplications:
                self._multiplications[j] = self.multiplication(self._row(self.generators[j].table))
            batch = [m for m in missing if m[0] == j]
            shorter = self.rows([m[1:] for m in batch])
            self._rows.update(zip(batch, product(shorter, self._multiplications[j], self.prime)))
        return np.array([self._rows[m] for m in monomials]).reshape(-1, len(self.columns))

    def of_weight(self, k: int) -> list[Monomial]:
        return self.standard.get(k, [])

    def candidates(self, k: int) -> list[Monomial]:
        """Return the monomials that are a generator times a standard one."""
        weights = enumerate(g.weight for g in self.generators)
        return sorted({times(j, m) for j, weight in weights for m in self.of_weight(k - weight)})

    def _independent(self, monomials: list[Monomial], size: int) -> Elimination:
        """Eliminate the monomials, on so many terms that more would hardly raise the rank."""
        while len(self.columns) < size + size // 2 + 10:
            self._set_bound(self.bound + self.bound // 3 + 1)
        while True:
            form = eliminate(self.rows(monomials), self.prime)
            if len(form.rows) == size or 2 * form.pivots.max(initial=0) < len(self.columns):
                return form
            self._set_bound(self.bound + self.bound // 2 + 1)

    def extend(self) -> None:
        """Find the standard monomials and the new generators of the next weight."""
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
            self._solvers[k] = pivots, cast(Array, inverse(rows[:, pivots], self.prime))
        return self._solvers[k]

    def sturm_bound(self, k: int) -> int:
        """Return a norm up to which the terms determine a form of weight k."""
        last = int(self.solver(k)[0].max()) if self.of_weight(k) else 0
        return int(self.terms.norms(self.bound)[self.columns[last]]) if last else 0

    def coordinates(self, rows: Array, k: int) -> Array:
        """Return the coordinates of some forms of weight k on the standard monomials."""
        pivots, solve = self.solver(k)
        return product(rows[:, pivots], solve, self.prime)


def times(j: int, monomial: Monomial) -> Monomial:
    return tuple(sorted((j, *monomial)))


def leading_monomials(ring: GradedRing, k: int) -> list[Monomial]:
    """
    Return the leading monomials of the minimal relations of weight k.

    EXAMPLES:

    Over Q the level 3 has generators of the weights 2, 4 and 6, and one relation, of weight 8::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.rings.graded import leading_monomials
        sage: from sage_hmf.rings.ring import RingOfForms
        sage: ring = RingOfForms(Field.of([0, 1]).ideal(3), None).up_to(10r)
        sage: [leading_monomials(ring, k) for k in (6r, 8r, 10r)]
        [[], [(1, 1)], []]
    """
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

    def multiples(j: int, weight: int) -> Array:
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
            pairs, columns = self._ring.terms.pairs(self.bound), self._columns
            table = Map.from_sage(self._ring.generators[j].table(self.bound))
            size = len(pairs.starts) - 1
            sums = np.arange(size).repeat(np.diff(pairs.starts))
            entries = table.dense()[pairs.left, 0]
            whole = Map.of_entries(pairs.right, sums, entries, (size, size), table.denominator)
            self._multiplications[j] = whole[columns][:, columns].to_sage(dense=True)
        return self._multiplications[j]

    def rows(self, monomials: list[Monomial]) -> Matrix:
        missing = [m for m in dict.fromkeys(monomials) if m not in self._rows]
        for j in sorted({m[0] for m in missing}):
            batch = [m for m in missing if m[0] == j]
            products = self.rows([m[1:] for m in batch]) * self._multiplication(j)
            self._rows.update((m, products[k : k + 1]) for k, m in enumerate(batch))
        result = matrix(QQ, len(monomials), len(self._columns))
        for k, m in enumerate(monomials):
            result.set_block(k, 0, self._rows[m])
        return result

    def of_table(self, table: Matrix) -> Matrix:
        """Return a row for each column of a table up to the ``bound``."""
        return table.matrix_from_rows(self._columns.tolist()).transpose()

    def coordinates(self, rows: Matrix, k: int) -> Matrix:
        """Return the coordinates of some forms of weight k on the standard monomials."""
        pivots, basis = self._ring.solver(k)[0].tolist(), self.rows(self._ring.of_weight(k))
        square = basis.matrix_from_columns(pivots)
        result = square.solve_left(rows.matrix_from_columns(pivots), check=False)
        if result * basis != rows:
            raise ArithmeticError(f"a form of weight {k} is no combination of the monomials")
        return result
