"""
The Fourier coefficients of the forms in a new space.

A model does not know the functional a_1. Any functional φ that generates the dual over the Hecke
algebra can stand for it: x ↦ Σ φ(xT_n) qⁿ is then an isomorphism onto the expansions. The one here
is the first of a fixed sequence that does. It reads few coordinates, and so needs few columns.
Saved forms keep their expansions only as long as that sequence stays as it is.
"""

from __future__ import annotations

from functools import cached_property, reduce
from random import Random

import numpy as np
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..fields.field import Ideal
from ..fields.scalars import precision
from ..hecke.combinations import combinations
from ..hecke.model import Model, new_host
from ..hecke.operators import Operator, hecke
from ..hecke.polynomials import matrix_polynomial
from ..hecke.subspace import new_subspace
from ..linalg.integers import Array, X, integers
from ..linalg.krylov import random_vector
from ..linalg.maps import Map, spread
from ..linalg.modular import primes_below, residues
from ..linalg.rational import row_space
from ..linalg.small_primes import eliminate
from ..linalg.sparse import Matrix
from ..runtime.memory import require
from ..runtime.progress import counted
from ..runtime.randomness import reproducible
from ..splitting.new_part import NewPart

SINGLE = 3  # functionals that read one coordinate, before those that read more


def independent_columns(a: Map) -> Array:
    """Return the first that are so modulo a prime, and therefore over Q."""
    prime = next(prime for prime in primes_below(2**22) if a.denominator % prime)
    return eliminate(residues(a.T.dense(), prime), prime).rows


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
        first = Map.identity(host.dimension)[:, list(self._support)] @ self._factors
        self._columns, self.first = {host.level**0: first}, first.dense()[:, 0]

    def _times(self, operator: Operator, columns: Map) -> Map:
        factors = reversed(self._host.operator(operator).factors)
        return reduce(lambda right, left: left @ right, factors, columns)

    def _column(self, n: Ideal) -> Map:
        """Only the least prime of a composite ideal needs its whole operator."""
        host, prime = self._host, n.primes[0]
        if n.is_prime():
            return host.columns(hecke(prime), self._support) @ self._factors
        result = self._times(hecke(prime), self._columns[n / prime**1])
        if n.valuation(prime) > 1 and not host.level.valuation(prime):
            earlier = self._times(host.diamond(prime**1), self._columns[n / prime**2])
            result -= earlier * prime.norm ** (host.weight.top - 1)
        return result

    def columns(self, ideals: list[Ideal]) -> Map:
        """Return those of all the ideals up to some norm, side by side."""
        host = self._host
        require(60 * len(ideals) * host.dimension * host.scalars.degree, "the Fourier coefficients")
        for n in counted(ideals[len(self._columns) :], "Coefficients"):
            self._columns[n] = self._column(n)
        return Map.blocks([[Map.zero(host.dimension, 0), *(self._columns[n] for n in ideals)]])


class NewExpansions:
    """The newforms in a ``host``, on the echelon ``basis``."""

    def __init__(self, host: Model) -> None:
        self.host, self._subspace = host, new_subspace(host, host, host.level.primes)
        self.dimension = self._subspace.dimension

    @cached_property
    def basis(self) -> Map:
        return Map.from_sage(self._subspace.in_host)

    @cached_property
    def functional(self) -> Functional:
        """The φ(xθᵏ) have a recurrence of the whole dimension if φ generates and θ separates."""
        host = self.host
        functionals = [
            Functional(host, seed) for seed in range(SINGLE + host.dimension.bit_length())
        ]
        forms = np.array([*(own.first for own in functionals), random_vector(host.dimension, 0)])
        new_part = NewPart(host, random_vector(host.dimension, 1))
        for combination, prime in zip(combinations(host.level), primes_below()):
            if (theta := combination.krylov(host)).denominator * new_part.denominator % prime:
                vector = new_part(residues(new_part.vector[:, None], prime), [prime])[:, 0]
                found = theta.recurrences(vector, residues(forms, prime), prime)
                *others, separates = (g.poldegree() == self.dimension for g, _ in found)
                if separates and any(others):
                    return functionals[others.index(True)]
        raise AssertionError

    def coefficients(self, bound: int) -> Map:
        """Return those of the basis at the ideals of norm at most ``bound``."""
        return self.basis @ self.functional.columns(self.host.field.ideals_up_to(bound))

    def dual_basis(self) -> Matrix:
        """Return the forms whose expansions are in echelon form, whatever model this is."""
        bound = self.dimension // self.host.scalars.degree
        while len(independent_columns(coefficients := self.coefficients(bound))) < self.dimension:
            bound += bound // 2 + 1
        both = Map.blocks([[coefficients, self.basis]]).to_sage(dense=True)
        return row_space(both)[:, coefficients.shape[1] :]

    @cached_property
    @reproducible
    def size(self) -> float:
        """
        The logarithm of a C with |a_n| ≤ C σ_0(n) N(n)^((k_0 - 1)/2) for the forms of the basis.

        Take an operator θ with a squarefree polynomial P. If N/P is the series of the φ(xθᵏ), then
        x has the coefficient N(λ)/P′(λ) at the eigenform of a root λ.
        """
        host, subspace = self.host, self._subspace
        for combination in combinations(host.level):
            theta = Map.sum(
                [Map.from_sage(subspace.matrix(hecke(p))) * c for c, p in combination.terms]
            )
            polynomial = pari.Polrev(
                list(matrix_polynomial(theta, QQ, combination.bound(host.weight)))
            )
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
    """Return that of the level of a model, which lies in its :func:`new_host`."""
    host = new_host(model)
    host.new_expansions = host.new_expansions or NewExpansions(host)
    return host.new_expansions
