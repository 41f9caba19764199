"""
Minimal polynomials over the scalars K, where K is not Q.

A vector over K of length n is held as one over Q of length nd. Its polynomial over K has d times
fewer coefficients than that over Q, and they are d times shorter. Modulo a prime that splits in K,
one Krylov sequence with values in K gives the reductions at all the d primes above it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from math import lcm

import numpy as np
from sage.libs.pari import pari

from ..fields.factoring import absolute_polynomial, factors
from ..fields.scalars import Scalars
from ..linalg.annihilators import BITS, MOST_UNLUCKY, sum_vanishes
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen, compact
from ..linalg.krylov import ATTEMPTS, LANES, Krylov, random_vector
from ..linalg.maps import Map
from ..linalg.modular import berlekamp_massey, primes_below, residues
from ..linalg.products import LaneProduct, LeftFactor

#: Given some primes, it returns the reductions of one vector modulo those that serve.
VectorsModulo = Callable[[list[int]], dict[int, Array]]
SplitResidues = tuple[list[int], list[Gen]]  # the images of κ, and a polynomial at each


class Sequences:
    """The Krylov sequences of an ``operator`` on a vector, modulo those ``primes`` that split."""

    def __init__(
        self, scalars: Scalars, operator: Krylov, vectors: VectorsModulo, primes: Iterator[int]
    ) -> None:
        self._scalars, self._operator, self._vectors = scalars, operator, vectors
        discriminant = scalars.polynomial.poldisc()
        self._primes = scalars.split_primes(prime for prime in primes if discriminant % prime)

    def recurrences(self, number: int, degree: int) -> list[SplitResidues]:
        """Return the recurrences modulo about ``number`` more primes, up to a ``degree``."""
        d, roots = self._scalars.degree, dict(islice(self._primes, number))
        if not (vectors := self._vectors(list(roots))):
            return []
        form = Map.of_dense(random_vector(self._operator.size // d, min(roots))[:, None])
        forms = LaneProduct(BlackBox(form.kronecker(Map.identity(d))))
        lanes = np.array(list(vectors.values())).T
        readings = self._operator.readings(lanes, forms, list(vectors), 2 * degree)

        def reduction(prime: int, values: Array) -> SplitResidues:
            powers = np.array([[pow(root, j, prime) for j in range(d)] for root in roots[prime]])
            rows = LeftFactor(residues(powers, prime), prime) @ np.ascontiguousarray(values)
            return roots[prime], [berlekamp_massey(row, prime) for row in rows]

        return list(map(reduction, vectors, readings))

    def polynomial(self, degree: int, bound: int) -> list[Gen]:
        """
        Return the minimal polynomial, from a bound on its ``degree`` and one on its roots.

        The degree is the largest that the first primes give. A spare prime confirms the lift.
        """
        height = 2 * self._scalars.trace_bound * (1 + bound) ** degree
        number = min(height.bit_length() // BITS + 2, 2 * LANES)
        batch = self.recurrences(number, degree)
        found = max((int(g.poldegree()) for _, gs in batch for g in gs), default=degree)

        def reductions(batch: list[SplitResidues]) -> Iterator[SplitResidues]:
            unlucky = 0
            while unlucky <= MOST_UNLUCKY:
                lucky = [pair for pair in batch if all(g.poldegree() == found for g in pair[1])]
                yield from lucky
                unlucky += number - len(lucky)
                batch = self.recurrences(number, found)
            raise ArithmeticError("too many primes give a recurrence of too low a degree")

        return self._scalars.lift(reductions(batch), (1 + bound) ** found)


def rational_factors(scalars: Scalars, f: list[Gen], bound: int) -> list[Gen]:
    """Return the sorted minimal polynomials over Q of the roots of a polynomial over K."""
    found = {absolute_polynomial(scalars, g, bound) for g in factors(scalars, f, bound)}
    return sorted(found, key=lambda g: (g.poldegree(), list(g.Vec())))


def annihilator(scalars: Scalars, operator: Krylov, vector: Array, bound: int) -> list[Gen]:
    """
    Return the minimal polynomial of a vector of integers, which is checked exactly.

    EXAMPLES::

        sage: from sage_hmf.hecke.combinations import combinations
        sage: from sage_hmf.splitting.relative import annihilator
        sage: from sage_hmf.linalg.integers import integers
        sage: model = HilbertCuspForms(QQ, 13, character=DirichletGroup(13).0^2)._subspace.model
        sage: T = next(combinations(model.level)).krylov(model)
        sage: [c.lift() for c in annihilator(model.scalars, T, integers([1, 0]), 3r)]
        [x + 1, 1]
    """
    d, primes = scalars.degree, (prime for prime in primes_below() if operator.denominator % prime)
    krylov = Sequences(scalars, operator, lambda ps: {p: residues(vector, p) for p in ps}, primes)
    kappa, multiples = scalars.multiplication(scalars.generator).dense(), [vector]
    while len(multiples) < d:
        multiples.append((multiples[-1].astype(object).reshape(-1, d) @ kappa).ravel())
    for _ in range(ATTEMPTS):
        ((_, first),) = krylov.recurrences(1, operator.size // d)
        degree = max(int(g.poldegree()) for g in first)
        f = krylov.polynomial(degree, bound) if degree else [scalars.generator**0]
        rows = list(map(scalars.coordinates, f))
        scale = lcm(*(int(c.denominator()) for row in rows for c in row))
        parts = [pari.Polrev([row[j] * scale for row in rows]) for j in range(d)]
        if sum_vanishes(operator, parts, compact(np.array(multiples, dtype=object))):
            return f
    raise ArithmeticError("an operator does not have the eigenvalues that theory predicts")
