"""
The Hecke algebra of a sign space, exactly, as the traces of products of a few Hecke operators.

Some monomials in the first T_𝔭 are a basis over the scalars K. An operator T has the matrix G_T/G_1
on it, where G_T lists the Tr(aTb) for a and b in the basis. That matrix has huge entries, but G_T
has small ones. So a few fibres give G_T, and G_T gives the algebra modulo any number of further
primes, each for one inversion of a matrix.

EXAMPLES:

At the level 10 in weight 6, T_3 has the eigenvalues -26, 6 and 24::

    sage: from sage_hmf.fields.field import Field
    sage: from sage_hmf.fields.space_names import SpaceName
    sage: from sage_hmf.fields.weights import Weight
    sage: from sage_hmf.indefinite.cohomology import Cohomology
    sage: from sage_hmf.quaternions.algebra import small_algebra
    sage: from sage_hmf.splitting.reduced_algebra import reduced_algebras
    sage: from sage_hmf.splitting.trace_form import TraceForm
    sage: Q = Field.of([0, 1])
    sage: space = SpaceName(Q.ideal(10), Weight.of(Q, [6]))
    sage: H = Cohomology.of(small_algebra(Q.ideal(10), 0), space)
    sage: A = TraceForm(reduced_algebras(H, space), ())
    sage: pari.Polrev([c.lift() for c in A.polynomial]) == (x + 26) * (x - 6) * (x - 24)
    True
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..hecke.combinations import Combination, combinations
from ..hecke.operators import Operator, deligne_bound, eigenvalue_bound, hecke
from ..linalg.integers import Array, Gen, entry_size
from ..linalg.krylov import ATTEMPTS
from ..linalg.lifting import Unlucky
from ..linalg.modular import berlekamp_massey, primes_below, reduced, residues
from ..linalg.small_primes import eliminate, inverse, product
from ..runtime import BoundedCache, Progress, checkpoint, require
from .reduced_algebra import ReducedAlgebra, ReducedAlgebras

PRIME_BITS = 22  # of the further primes, so that a product by BLAS needs one limb

Signs = tuple[tuple[Operator, int], ...]  # some operators, each with an eigenvalue
Monomial = tuple[Prime, ...]  # the product of the T_𝔭 at these ascending primes


class Reduction(NamedTuple):
    """
    The algebra modulo the prime above ``prime`` where κ is ``root``. Its elements are rows.

    The ``dual`` takes the Tr(cκ^j) to the residue of a scalar c. The ``powers`` are the first θᵏ,
    and ``modulus`` is the polynomial of θ.
    """

    prime: int
    root: int
    dual: Array
    inverse: Array
    powers: Array
    modulus: Gen

    def residues(self, traces: Array) -> Array:
        """Return the residues of scalars, whose Tr(cκ^j) are along the last axis."""
        return _residues(traces, self.dual, self.prime)

    def sequence(self, row: Array, gram: Array, length: int) -> Array:
        """Return the first aTᵏ for an element a, from the exact G_T."""
        matrix = product(self.residues(gram), self.inverse, self.prime)
        rows = np.empty((length, len(matrix)))
        rows[0] = row
        for k in range(1, length):
            rows[k] = product(rows[k - 1 : k], matrix, self.prime)
        checkpoint()
        return rows


def _residues(traces: Array, dual: Array, prime: int) -> Array:
    return reduced(residues(traces, prime) @ dual, prime)


_arrays: BoundedCache[Array] = BoundedCache(lambda a: 256 + a.size * entry_size(a), 2**28)
_reductions: BoundedCache[list[Reduction]] = BoundedCache(
    lambda above: 256 + sum(1024 + 2 * A.inverse.nbytes for A in above), 2**28
)


class TraceForm:
    """
    The algebra of the newforms with some ``signs``, which has the dimension ``rank`` over K.

    An array of scalars c has one more axis, along which are the integers Tr(cκ^j).
    """

    def __init__(self, algebras: ReducedAlgebras, signs: Signs) -> None:
        self._algebras, self._signs, self.space = algebras, signs, algebras.space
        self._parts: dict[ReducedAlgebra, ReducedAlgebra] = {}
        self._first = list(map(self._part, next(iter(algebras))))
        self.rank, self.scalars = self._first[0].dimension, self.space.scalars
        self._key = object()  # stands for this in the caches, without keeping it alive

    def _part(self, algebra: ReducedAlgebra) -> ReducedAlgebra:
        if algebra not in self._parts:
            part = algebra
            for operator, eigenvalue in self._signs:
                part = part.where(operator, eigenvalue)
            self._parts[algebra] = part
        return self._parts[algebra]

    @cached_property
    def theta(self) -> Combination:
        """A combination that separates the forms and their conjugates, as it does modulo ℓ."""

        def separates(combination: Combination) -> bool:
            whole = prod(A.combination(combination).minpoly() for A in self._first)
            return bool(whole.poldegree() == self.rank * len(self._first) and whole.issquarefree())

        return next(filter(separates, combinations(self.space.level)))

    def _monomials(self, algebra: ReducedAlgebra, monomials: list[Monomial]) -> Array:
        """Return the rows of some monomials in the algebra of a fibre."""
        values: dict[Monomial, Gen] = {(): pari.Mod(algebra.modulus.pollead(), algebra.modulus)}

        def value(m: Monomial) -> Gen:
            if m not in values:
                values[m] = (
                    algebra.value(hecke(m[0])) if len(m) == 1 else value(m[1:]) * value(m[:1])
                )
            return values[m]

        return algebra.rows(list(map(value, monomials)))

    def _bound(self, monomial: Monomial) -> int:
        return prod(deligne_bound(prime.ideal, self.space.weight) for prime in monomial)

    @cached_property
    def _basis(self) -> list[Monomial]:
        """Monomials of low degree, from 1 on, that are independent modulo ℓ and so over K."""
        algebra, number = self._first[0], max(len(self.theta.terms), self.rank.bit_length())
        primes = list(islice(self.space.level.coprime_primes(), number))
        basis: list[Monomial] = []
        form, candidates = eliminate(np.zeros((0, self.rank)), algebra.prime), list[Monomial]([()])
        while len(basis) < self.rank:  # which ends, since the polynomials in θ are everything
            form = form.extended(self._monomials(algebra, candidates), algebra.prime)
            new = [candidates[k] for k in form.rows[len(basis) :]]
            products = {tuple(sorted((*m, prime))) for m in new for prime in primes}
            basis, candidates = basis + new, sorted(products, key=lambda m: (self._bound(m), m))
        return basis

    def _lifted(self, function: Callable[[ReducedAlgebra, Array], Array], bound: int) -> Array:
        """Lift the traces that a ``function`` finds from an algebra and the rows of the basis."""

        def part(whole: ReducedAlgebra) -> Array:
            algebra, exponents = self._part(whole), range(self.scalars.degree)
            key = self._key, "basis", algebra.prime, algebra.kappa
            rows = _arrays.get(key, lambda: self._monomials(algebra, self._basis))
            powers = [pow(algebra.kappa, j, algebra.prime) for j in exponents]
            return np.multiply.outer(function(algebra, rows).astype(np.int64), powers)

        return self._algebras.lifted(part, bound * self.rank * self.scalars.trace_bound)

    @cached_property
    def _largest(self) -> int:
        """A bound on the eigenvalues of the basis."""
        return max(map(self._bound, self._basis))

    def gram(self, combination: Combination | None) -> Array:
        """Return G_T, where ``None`` stands for the identity."""

        def function(A: ReducedAlgebra, rows: Array) -> Array:
            return A.gram(rows, A.combination(combination) if combination else 1)

        size = combination.bound(self.space.weight) if combination else 1
        require(100 * self.rank**2 * self.scalars.degree, "the Hecke algebra")
        key = self._key, "gram", combination
        return _arrays.get(key, lambda: self._lifted(function, size * self._largest**2))

    def traces(self, operator: Operator) -> Array:
        """Return the Tr(Tb) for b in the basis. They need one column of T in each fibre."""

        def function(A: ReducedAlgebra, rows: Array) -> Array:
            return product(rows, A.power_traces(A.value(operator), self.rank)[:, None], A.prime)[
                :, 0
            ]

        size = eigenvalue_bound(operator, self.space.level, self.space.weight)
        size *= self.scalars.trace_bound if operator.letter == "K" else 1
        key = self._key, "traces", operator
        return _arrays.get(key, lambda: self._lifted(function, size * self._largest))

    def _reduction(self, prime: int, root: int) -> Reduction:
        one = pari.Mod(1, prime)
        images = [(c.lift() * one).subst("x", root) for c in self.scalars.dual_basis]
        dual = np.array([int(c.centerlift()) for c in images], dtype=float)
        gram = _residues(self.gram(None), dual, prime)
        if (inverted := inverse(gram, prime)) is None:
            raise Unlucky
        start = Reduction(prime, root, dual, inverted, gram[:0], one)
        powers = start.sequence(np.eye(1, self.rank), self.gram(self.theta), 2 * self.rank)
        modulus = berlekamp_massey(product(powers, gram[:, :1], prime)[:, 0], prime)
        if modulus.poldegree() < self.rank:  # else it is squarefree, since G_1 is invertible
            raise Unlucky
        return start._replace(powers=powers[: self.rank].copy(), modulus=modulus)

    def reductions(self, bound: int, title: str) -> Iterator[list[Reduction]]:
        """Yield the reductions above one prime after another, for a lift up to about a ``bound``."""
        discriminant, failures = self.scalars.polynomial.poldisc(), 0
        primes = (prime for prime in primes_below(2**PRIME_BITS) if discriminant % prime)

        def above(prime: int, roots: list[int]) -> list[Reduction]:
            with suppress(Unlucky):
                return [self._reduction(prime, root) for root in roots]
            return []

        with Progress(title, 2 + bound.bit_length() // (PRIME_BITS - 1)) as progress:
            for prime, roots in self.scalars.split_primes(primes):
                if found := _reductions.get((self._key, prime), lambda: above(prime, roots)):
                    yield found
                    progress.advance()
                failures = 0 if found else failures + 1
                if failures > ATTEMPTS:
                    break
        raise ArithmeticError(
            "the traces of the Hecke algebra are degenerate modulo too many primes"
        )

    @cached_property
    def polynomial(self) -> list[Gen]:
        """The coefficients over K of the polynomial of θ."""
        bound = (1 + self.theta.bound(self.space.weight)) ** self.rank
        reductions = self.reductions(bound, "Polynomials")
        pairs = (([A.root for A in above], [A.modulus for A in above]) for above in reductions)
        return self.scalars.lift(pairs, bound)
