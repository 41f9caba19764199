"""Galois orbits of newforms. Their traces and polynomials need no arithmetic in the Hecke field."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from operator import mul
from typing import cast

import numpy as np
from sage.libs.pari import pari
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..fields.characters import Character, characters
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.scalars import RATIONALS
from ..hecke.combinations import Combination
from ..hecke.model import Model
from ..hecke.operators import (
    Operator,
    deligne_bound,
    eigenvalue_bound,
    hecke,
    root_of_unity,
    scalar_generator,
    with_determinants,
)
from ..linalg.integers import Array, Gen, compact
from ..linalg.krylov import ATTEMPTS
from ..linalg.lifting import confirmed
from ..linalg.maps import Map
from ..linalg.modular import primes_below, residues
from ..linalg.small_primes import eliminate
from ..runtime import reproducible, require
from ..runtime.parallel import slices
from .eigenvalues import Eigenvalues, Eigenvector
from .power_sums import prime_polynomials

GENERATORS = 6  # primes, whose operators make a basis
FEW, BATCH = 12, 64  # polynomials: the least for which a batch pays, and the most in one
SPARE_BITS = 30  # of a modulus, which confirm a lift as a spare prime does
# PARI is fastest with short primes for polynomials of large degree, and else with long ones.
LARGE_DEGREE, SHORT, LONG = 24, 2**28, 2**62

Values = Callable[[Operator], Gen]  # the eigenvalues of the generators, in some ring


class Orbit(ABC):
    """
    The newforms of a ``model`` that a ``vector`` of integers generates, which is made on demand.

    A ``combination`` of Hecke operators has this irreducible ``polynomial`` on them. Their
    ``dimension`` is that over Q, like that of the model. The eigenvalue of the combination is θ.

    EXAMPLES:

    At the level 23, a_2 = (-1 ± √5)/2 and a_3 = ∓√5::

        sage: orbit = HilbertNewforms(QQ, 23)[0]._eigenform.orbit
        sage: Q = orbit.model.field
        sage: orbit.polynomial, orbit.traces(Q.primes_up_to(3r))
        (x^2 + x - 1, [-1, 0])
        sage: orbit.hecke_polynomial(Q.ideal(3)) == [-5, 0, 1]
        True
    """

    combination: Combination
    polynomial: Gen

    def __init__(self, model: Model, dimension: int, vector: Callable[[], Array]) -> None:
        self.model, self.dimension, self._vector = model, dimension, vector
        self._reductions: dict[int, Values | None] = {}
        self._trace_primes: dict[int, int] = {}
        self._polynomials: dict[Ideal, list[Gen]] = {}

    @cached_property
    def vector(self) -> Array:
        return self._vector()

    @abstractmethod
    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        """Return the eigenvalues in terms of that of a combination that generates the field."""

    @cached_property
    def eigenvalues(self) -> Eigenvalues:
        return self.in_terms_of(self.combination, self.polynomial)

    def modulo(self, prime: int) -> Values | None:
        """Return the eigenvalues of the generators in F_ℓ[θ], unless ℓ divides a denominator."""
        if prime not in self._reductions:
            self._reductions[prime] = self._modulo(prime)
        return self._reductions[prime]

    def _modulo(self, prime: int) -> Values | None:
        modulus = self.polynomial * pari.Mod(1, prime)
        denominator = self.eigenvalues.denominator * modulus.pollead()
        inverse, _, divisor = pari.gcdext(denominator, modulus)
        if divisor.poldegree() != 0:
            return None
        inverse = pari.Mod(inverse / divisor * modulus.pollead(), modulus)
        return with_determinants(
            self.model.space, lambda T: inverse * self.eigenvalues.numerator(T)
        )

    def hecke_polynomial(self, n: Ideal) -> list[Gen]:
        """Return the coefficients of the characteristic polynomial of a_n over the scalars."""
        if n not in self._polynomials:
            self._polynomials[n] = self._characteristic_polynomial(n)
        return self._polynomials[n]

    def prepare_polynomials(self, primes: list[Prime]) -> None:
        """Find the Hecke polynomials at many primes together, where that is faster."""
        missing = [prime for prime in primes if prime.ideal not in self._polynomials]
        for part in slices(len(missing), BATCH):
            if len(batch := missing[part]) >= FEW:
                found = prime_polynomials(self.eigenvalues, batch)
                self._polynomials.update(zip((prime.ideal for prime in batch), found))

    def polynomial_of(self, combination: Combination, shift: int = 0) -> Gen:
        """Return the characteristic polynomial over Q of a combination plus ``shift`` times κ."""
        if combination == self.combination and not shift:
            return self.polynomial
        coefficients = self._characteristic_polynomial(combination, shift)
        return pari.Polrev([c.lift().simplify() for c in coefficients])

    @reproducible
    def _characteristic_polynomial(self, T: Ideal | Combination, shift: int = 0) -> list[Gen]:
        """
        Return the coefficients of the polynomial of T, from its eigenvalue in F_ℓ[θ] for many ℓ.

        A small orbit has no other route. ``LargeOrbit`` overrides this with the choice among all.
        """
        model, kappa = self.model, scalar_generator(self.model.field)
        if isinstance(T, Combination):
            scalars, bound = RATIONALS, T.bound(model.weight) + shift * model.scalars.trace_bound
        else:
            scalars, bound = model.scalars, deligne_bound(T, model.weight)
        degree = self.dimension // scalars.degree

        def eigenvalue(values: Values) -> Gen:
            if not isinstance(T, Combination):
                return model.multiplicative(T, values, mul)
            total = sum(c * values(hecke(prime)) for c, prime in T.terms)
            return total + shift * values(kappa) if shift else total

        def reductions() -> Iterator[tuple[list[int], list[Gen]]]:
            primes = primes_below(SHORT if degree > LARGE_DEGREE else LONG)
            for prime, roots in scalars.split_primes(primes):
                if (values := self.modulo(prime)) is not None:
                    a, one = eigenvalue(values), pari.Mod(1, prime)
                    moduli = [a.mod()]
                    if len(roots) > 1:
                        generator = values(kappa).lift()
                        moduli = [a.mod().gcd(generator - root) for root in roots]
                        moduli = [g / g.pollead() for g in moduli]
                    yield roots, [_characteristic(pari.Mod(a.lift(), g)) * one for g in moduli]

        return scalars.lift(reductions(), (1 + bound) ** degree)

    def _modulo_large_prime(self, bound: int = 0) -> Values:
        """Return the eigenvalues modulo a prime that exceeds ``bound`` by ``SPARE_BITS``."""
        limbs = (bound.bit_length() + SPARE_BITS) // 61 + 1
        if limbs not in self._trace_primes:
            self._trace_primes[limbs] = next(filter(self.modulo, primes_below(2 ** (62 * limbs))))
        return cast(Values, self.modulo(self._trace_primes[limbs]))

    @cached_property
    def characters(self) -> list[Character]:
        """The conjugates over Q of the central character. Distinct roots of 1 stay so modulo ℓ."""
        model = self.model
        if model.character or model.field.class_number == 1:
            return [model.character] if model.character else characters(model.weight)
        values, generators = self._modulo_large_prime(), narrow_class_group(model.field).generators

        def is_conjugate(character: Character) -> bool:
            root = values(root_of_unity(character))
            powers = [root**k for k in range(character.order + 1)]
            is_primitive = powers[-1] == 1 and 1 not in powers[1:-1]
            return is_primitive and all(
                values(model.diamond(a)) == powers[character(a)] for a in generators
            )

        return list(filter(is_conjugate, characters(model.weight)))

    def vanishes(self, combination: Combination) -> bool:
        """Return whether a combination has the eigenvalue 0."""
        return not sum(c * self.eigenvalues.numerator(hecke(p)) for c, p in combination.terms)

    def trace(self, prime: Prime) -> int:
        """Return the trace of a_𝔭 down to Q."""
        return self.traces([prime])[0]

    def mean(self, prime: Prime) -> Rational:
        """Return the mean of the conjugates of a_𝔭 over Q."""
        return QQ(self.trace(prime)) / self.dimension

    def diamond_trace(self, S: Operator, prime: Prime) -> int:
        """Return the trace of a_𝔭 times the eigenvalue of a diamond operator."""
        values = self._modulo_large_prime(bound := self._trace_bound(hecke(prime)))
        return int(confirmed((values(S) * values(hecke(prime))).trace().centerlift(), bound))

    def traces(self, primes: list[Prime]) -> list[int]:
        return self.operator_traces(list(map(hecke, primes)))

    def operator_traces(self, operators: list[Operator]) -> list[int]:
        bounds = list(map(self._trace_bound, operators))
        self.eigenvalues.prepare(operators)
        values = self._modulo_large_prime(max(bounds, default=0))
        traces = (values(T).trace().centerlift() for T in operators)
        return [int(confirmed(trace, bound)) for trace, bound in zip(traces, bounds)]

    def _trace_bound(self, operator: Operator) -> int:
        return self.dimension * eigenvalue_bound(operator, self.model.level, self.model.weight)

    def basis(self) -> Map:
        """Return a basis with small entries: the first independent images of the vector."""
        model, rows = self.model, [self.vector]
        require(100 * self.dimension * model.dimension, "the basis of the orbit")
        if self.dimension == 1:
            return Map.of_dense(np.array(rows))
        primes = {p for _, p in self.combination.terms}
        primes.update(islice(model.level.coprime_primes(), GENERATORS))
        operators = [Combination(((1, prime),)).krylov(model) for prime in sorted(primes)]
        for prime in islice(primes_below(2**22), ATTEMPTS):
            rows, done = rows[:1], 0
            form = eliminate(residues(np.array(rows), prime), prime)
            while done < len(rows) < self.dimension:
                images = [T.exact(row) for row in rows[done : done + 4] for T in operators]
                known, done = len(rows), min(done + 4, len(rows))
                form = form.extended(np.array([residues(row, prime) for row in images]), prime)
                rows += [images[k] for k in form.rows[known:]]
            if len(rows) == self.dimension:
                return Map.of_dense(compact(np.array(rows)))
        raise ArithmeticError("the images of a vector do not span its orbit")


class SmallOrbit(Orbit):
    """An orbit whose eigenvalues come from an exact eigenvector."""

    def __init__(
        self, model: Model, combination: Combination, polynomial: Gen, vector: Callable[[], Array]
    ) -> None:
        super().__init__(model, int(polynomial.poldegree()), vector)
        self.combination, self.polynomial = combination, polynomial

    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        return Eigenvector(self.model, self.vector, combination.krylov(self.model), polynomial)


def _characteristic(a: Gen) -> Gen:
    """Return the characteristic polynomial of a polmod. PARI's checked ``minpoly`` is faster."""
    degree = a.mod().poldegree()
    if degree > 8 and a.lift().poldegree() > 0 and (g := a.minpoly()).poldegree() == degree:
        return g
    return a.charpoly()
