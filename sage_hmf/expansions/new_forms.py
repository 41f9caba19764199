"""
The Fourier coefficients of the forms in a new space.

A model does not know the functional a_1. Any functional φ that generates the dual over the Hecke
algebra can stand for it: x ↦ Σ φ(xT_n) qⁿ is then an isomorphism onto the expansions. The one here
is the first of a fixed sequence that does. It reads few coordinates, and so needs few columns.
Saved forms keep their expansions only as long as that sequence stays as it is. A space of mixed
parity is its own Hecke algebra, and takes the trace.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from math import log
from random import Random
from typing import cast

import numpy as np
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..cusp_forms.lifted import Lifted
from ..cusp_forms.new_algebra import NewAlgebra
from ..fields.field import Ideal
from ..fields.narrow import narrow_class_group
from ..fields.scalars import precision
from ..hecke.combinations import combinations
from ..hecke.model import Model, new_host
from ..hecke.operators import hecke
from ..hecke.polynomials import matrix_polynomial
from ..hecke.subspace import new_subspace
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, X, integers
from ..linalg.krylov import random_vector
from ..linalg.maps import Map, spread
from ..linalg.modular import primes_below, residues
from ..linalg.rational import row_space
from ..linalg.small_primes import eliminate
from ..linalg.sparse import Matrix
from ..runtime import counted, reproducible, require
from ..splitting.new_part import NewPart

SINGLE = 3  # functionals that read one coordinate, before those that read more
# Up to 4 columns of a Brandt matrix with many classes took a third of the time one by one, at the
# norm 1,200, since together they bring in the neighbours of every class.
FEW_COLUMNS, LARGE_NORM = 4, 200


def pivots(table: Callable[[int], Map], dimension: int, degree: int) -> tuple[Map, Array]:
    """
    Return a ``table`` up to a norm at which its rows are independent, and its pivot columns.

    These are the first independent columns modulo a prime, so they are independent over Q too.
    """
    bound = dimension // degree
    while True:
        rows = table(bound)
        prime = next(prime for prime in primes_below(2**22) if rows.denominator % prime)
        if len(columns := eliminate(residues(rows.T.dense(), prime), prime).rows) == dimension:
            return rows, columns
        bound += bound // 2 + 1


def _times(operator: BlackBox, columns: Map) -> Map:
    return reduce(lambda right, left: left @ right, reversed(operator.factors), columns)


class Functional:
    """The columns T_n φ, for the φ of a ``seed``. Each is a block over the scalars."""

    def __init__(self, host: Model, seed: int) -> None:
        random, degree = Random(seed), host.scalars.degree
        size = host.dimension // degree
        number = min(2 ** max(0, seed - SINGLE + 1), size)
        support = sorted({int(random.random() * size) for _ in range(number)})
        support = list(range(size)) if number == size else support
        factors = [1, *(1 + int(random.random() * 2 ** min(seed, 12)) for _ in support[1:])]
        self._host, self._support = host, tuple(spread(integers(support), degree).tolist())
        self._factors = Map.of_dense(integers(factors)[:, None]).kronecker(Map.identity(degree))
        has_classes = host.weight.is_two and narrow_class_group(host.field).order > 2
        self._has_few_columns = has_classes and degree == 1 and len(support) <= FEW_COLUMNS
        first = Map.identity(host.dimension)[:, list(self._support)] @ self._factors
        self._columns, self.first = {host.level**0: first}, first.dense()[:, 0]

    def _column(self, n: Ideal) -> Map:
        """Return T_n φ. Only the least prime of a composite ideal needs its whole operator."""
        host, prime = self._host, n.primes[0]
        if n.is_prime():
            is_apart = self._has_few_columns and prime.norm > LARGE_NORM
            supports = [(k,) for k in self._support] if is_apart else [self._support]
            return Map.blocks([[host.columns(hecke(prime), s) for s in supports]]) @ self._factors
        result = _times(host.operator(hecke(prime)), self._columns[n / prime.ideal])
        if n.valuation(prime) > 1 and not host.level.valuation(prime):
            result -= _times(host.centre(prime.ideal), self._columns[n / prime**2]) * prime.norm
        return result

    def columns(self, ideals: list[Ideal]) -> Map:
        """Return the T_n φ side by side. The ``ideals`` must be all those up to some norm."""
        host = self._host
        require(60 * len(ideals) * host.dimension * host.scalars.degree, "the Fourier coefficients")
        for n in counted(ideals[len(self._columns) :], "Coefficients"):
            self._columns[n] = self._column(n)
        return Map.blocks([[Map.zero(host.dimension, 0), *(self._columns[n] for n in ideals)]])


class TraceFunctional(Functional):
    """The trace on a Hecke ``algebra``. Unlike a coordinate, it gives small coefficients."""

    def __init__(self, host: Model, algebra: NewAlgebra) -> None:
        self._host, self.algebra, self._columns = host, algebra, {}

    def _column(self, n: Ideal) -> Map:
        return self.algebra.coefficients(n)


class NewExpansions:
    """
    The expansions of the new subspace of a ``host``, on its echelon ``basis``.

    EXAMPLES:

    The newforms of level 23 are q + aq² - (2a + 1)q³ + …, where a² + a = 1::

        sage: from sage_hmf.expansions.new_forms import new_expansions
        sage: new = new_expansions(HilbertCuspForms(QQ, 23)._subspace.model)
        sage: new.coefficients(3r).to_sage().echelon_form()
        [ 1  0 -1]
        [ 0  1 -2]
    """

    def __init__(self, host: Model) -> None:
        self.host, self._subspace = host, new_subspace(host, host, host.level.primes)
        self.dimension = self._subspace.dimension

    @cached_property
    def basis(self) -> Map:
        return Map.from_sage(self._subspace.in_host)

    @cached_property
    def functional(self) -> Functional:
        """The first φ that generates: for a θ that separates, φ(xθᵏ) has a full recurrence."""
        host, seeds = self.host, range(SINGLE + self.host.dimension.bit_length())
        if isinstance(host, Lifted) and host.weight.is_mixed and not host.weight.has_one:
            return TraceFunctional(host, cast(NewAlgebra, host.newforms))
        functionals = [Functional(host, seed) for seed in seeds]
        forms = np.array([*(phi.first for phi in functionals), random_vector(host.dimension, 0)])
        new_part = NewPart(host, random_vector(host.dimension, 1))
        for combination, prime in zip(combinations(host.level), primes_below()):
            if (theta := combination.krylov(host)).denominator * new_part.denominator % prime:
                vector = new_part(residues(new_part.vector[:, None], prime), [prime])[:, 0]
                found = theta.recurrences(vector, residues(forms, prime), prime)
                sizes = (g.poldegree() * host.copies for g, _ in found)
                *generates, separates = (size == self.dimension for size in sizes)
                if separates and any(generates):
                    return functionals[generates.index(True)]
        raise AssertionError

    def coefficients(self, bound: int) -> Map:
        """Return the coefficients of the basis at the ideals of norm at most ``bound``."""
        return self.basis @ self.functional.columns(self.host.field.ideals_up_to(bound))

    def dual_basis(self) -> Matrix:
        """Return the forms whose expansions are in echelon form, whatever model this is."""
        table, _ = pivots(self.coefficients, self.dimension, self.host.scalars.degree)
        return row_space(Map.blocks([[table, self.basis]]).to_sage(dense=True))[:, table.shape[1] :]

    @cached_property
    @reproducible
    def size(self) -> float:
        """
        The logarithm of a C with |a_n| ≤ C σ_0(n) N(n)^((k_0 - 1)/2) for the forms of the basis.

        Take an operator θ with a squarefree polynomial P. If N/P is the series of the φ(xθᵏ), then
        x has the coefficient N(λ)/P′(λ) at the eigenform of a root λ.
        """
        host, subspace = self.host, self._subspace
        if isinstance(self.functional, TraceFunctional):
            return log(self.functional.algebra.largest_trace)
        for combination in combinations(host.level):
            summands = [Map.from_sage(subspace.matrix(hecke(p))) * c for c, p in combination.terms]
            theta, bound = Map.sum(summands), combination.bound(host.weight)
            polynomial = pari.Polrev(list(matrix_polynomial(theta, QQ, bound)))
            if polynomial.issquarefree():
                break
        first = self.coefficients(1)
        rows, column = [], first * 0
        for c in polynomial.Vec()[:-1]:  # Horner's scheme gives the coefficients of N
            column = theta @ column + first * int(c)
            rows.append(column.to_sage(dense=True).list())
        numerators = pari.matconcat([pari(row).Col() for row in reversed(rows)])
        bits = precision(pari(0)) + 4 * int(polynomial.exponent() + max(0, numerators.exponent()))
        total = pari(0)
        for root in polynomial.polroots(precision=bits):
            values = numerators * root.powers(self.dimension - 1).Col()
            total += values.normlp() / abs(polynomial.deriv().subst(X, root))
        return float((2 * total * host.scalars.trace_bound).log())


def new_expansions(model: Model) -> NewExpansions:
    """Return the expansions of the newforms of a model, which lie in its :func:`new_host`."""
    host = new_host(model)
    host.new_expansions = host.new_expansions or NewExpansions(host)
    return host.new_expansions


def new_levels(model: Model) -> Iterator[tuple[Ideal, NewExpansions]]:
    """Yield each d with the newforms of level N/d, if any, for a cuspidal model of level N."""
    for divisor in model.level.divisors():
        if (new := new_expansions(model.lowered(divisor))).dimension:
            yield divisor, new
