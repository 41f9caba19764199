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

from ..fields.characters import Character, characters
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.scalars import RATIONALS, Scalars
from ..hecke.combinations import Combination
from ..hecke.model import Model
from ..hecke.operators import (
    Operator,
    deligne_bound,
    eigenvalue_bound,
    hecke,
    root_of_unity,
    scalar_generator,
)
from ..linalg.integers import Array, Gen, compact
from ..linalg.krylov import ATTEMPTS
from ..linalg.maps import Map
from ..linalg.modular import primes_below, residues
from ..linalg.small_primes import eliminate
from ..runtime.memory import require
from ..runtime.randomness import reproducible
from .eigenvalues import Eigenvalues, Eigenvector

GENERATORS = 6  # primes, whose operators make a basis
SPARE_BITS = 30  # of a modulus, which confirm a lift as a spare prime does
# PARI is fastest with short primes for polynomials of large degree, and else with long ones.
LARGE_DEGREE, SHORT, LONG = 24, 2**28, 2**62

Values = Callable[[Operator], Gen]


class Orbit(ABC):
    """
    The newforms of a ``model`` that a ``vector`` of integers generates, which is made on demand.

    A ``combination`` of Hecke operators has this irreducible ``polynomial`` on them. Their
    ``dimension`` is that over Q, like that of the model.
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

    def reduced(self, prime: int) -> Values | None:
        """Return the eigenvalues of the generators in F_ℓ[θ], unless ℓ divides a denominator."""
        if prime not in self._reductions:
            self._reductions[prime] = self._reduced(prime)
        return self._reductions[prime]

    def _reduced(self, prime: int) -> Values | None:
        modulus = self.polynomial * pari.Mod(1, prime)
        denominator = self.eigenvalues.denominator * modulus.pollead()
        inverse, _, divisor = pari.gcdext(denominator, modulus)
        if divisor.poldegree() != 0:
            return None
        inverse = pari.Mod(inverse / divisor * modulus.pollead(), modulus)
        return lambda operator: inverse * self.eigenvalues.numerator(operator)

    @reproducible
    def characteristic_polynomial(
        self, element: Callable[[Values], Gen], bound: int, scalars: Scalars = RATIONALS
    ) -> list[Gen]:
        """
        Return that of an ``element`` of the Hecke algebra, with eigenvalues up to ``bound``.

        The coefficients are ``scalars``, which are Q or those of the model.
        """

        def reductions() -> Iterator[tuple[list[int], list[Gen]]]:
            is_large = self.dimension > LARGE_DEGREE * scalars.degree
            for prime, roots in scalars.split_primes(primes_below(SHORT if is_large else LONG)):
                if (values := self.reduced(prime)) is not None:
                    residue = element(values)
                    moduli = [residue.mod()]
                    if len(roots) > 1:
                        kappa = values(scalar_generator(self.model.field)).lift()
                        moduli = [residue.mod().gcd(kappa - root) for root in roots]
                        moduli = [g / g.pollead() for g in moduli]
                    one = pari.Mod(1, prime)
                    yield (
                        roots,
                        [_characteristic(pari.Mod(residue.lift(), g)) * one for g in moduli],
                    )

        return scalars.lift(reductions(), (1 + bound) ** (self.dimension // scalars.degree))

    def polynomial_of(self, combination: Combination) -> Gen:
        """Return the characteristic polynomial over Q of any combination."""
        if combination == self.combination:
            return self.polynomial
        coefficients = self.characteristic_polynomial(
            lambda values: sum(c * values(hecke(prime)) for c, prime in combination.terms),
            combination.bound(self.model.weight),
        )
        return pari.Polrev([c.lift().simplify() for c in coefficients])

    def hecke_polynomial(self, n: Ideal) -> list[Gen]:
        """Return the coefficients of that of a_n over the scalars."""
        if n not in self._polynomials:
            self._polynomials[n] = self._hecke_polynomial(n)
        return self._polynomials[n]

    def _hecke_polynomial(self, n: Ideal) -> list[Gen]:
        return self.characteristic_polynomial(
            lambda values: self.model.multiplicative(n, values, mul),
            deligne_bound(n, self.model.weight),
            self.model.scalars,
        )

    def reduction(self, bound: int = 0) -> Values:
        """Return the eigenvalues modulo a prime that exceeds ``bound`` by ``SPARE_BITS``."""
        limbs = (bound.bit_length() + SPARE_BITS) // 61 + 1
        if limbs not in self._trace_primes:
            self._trace_primes[limbs] = next(filter(self.reduced, primes_below(2 ** (62 * limbs))))
        return cast(Values, self.reduced(self._trace_primes[limbs]))

    @cached_property
    def characters(self) -> list[Character]:
        """The conjugates over Q of the central character. Distinct roots of 1 stay so modulo ℓ."""
        model = self.model
        if model.character or model.field.class_number == 1:
            return [model.character] if model.character else characters(model.weight)
        values, generators = self.reduction(), narrow_class_group(model.field).generators

        def is_conjugate(character: Character) -> bool:
            root = values(root_of_unity(character))
            powers = [root**k for k in range(character.order + 1)]
            is_primitive = powers.index(1, 1) == character.order if 1 in powers[1:] else False
            return is_primitive and all(
                values(model.diamond(a)) == powers[character(a)] for a in generators
            )

        return list(filter(is_conjugate, characters(model.weight)))

    def vanishes(self, combination: Combination) -> bool:
        """Return whether a combination has the eigenvalue 0."""
        return bool(
            sum(c * self.eigenvalues.numerator(hecke(p)) for c, p in combination.terms) == 0
        )

    def trace(self, prime: Prime) -> int:
        """Return the trace of a_𝔭 down to Q."""
        return self.traces([prime])[0]

    def traces(self, primes: list[Prime]) -> list[int]:
        return self.operator_traces(list(map(hecke, primes)))

    def operator_traces(self, operators: list[Operator]) -> list[int]:
        bounds = list(map(self._trace_bound, operators))
        self.eigenvalues.prepare(operators)
        values = self.reduction(max(bounds, default=0))
        return list(
            map(confirmed, (int(values(T).trace().centerlift()) for T in operators), bounds)
        )

    def _trace_bound(self, operator: Operator) -> int:
        return self.dimension * eigenvalue_bound(operator, self.model.level, self.model.weight)

    def basis(self) -> Map:
        """Return a basis with small entries: the first independent images of the vector."""
        model, rows = self.model, [self.vector]
        require(100 * self.dimension * model.dimension, "the basis of the orbit")
        if self.dimension == 1:
            return Map.of_dense(np.array(rows))
        primes = {
            *islice(model.level.coprime_primes(), GENERATORS),
            *(p for _, p in self.combination.terms),
        }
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


def _characteristic(residue: Gen) -> Gen:
    """The minimal polynomial is the faster by far, and PARI checks it."""
    degree = residue.mod().poldegree()
    if (
        degree > 8
        and residue.lift().poldegree() > 0
        and (g := residue.minpoly()).poldegree() == degree
    ):
        return g
    return residue.charpoly()


def confirmed(trace: int, bound: int) -> int:
    """Return the least residue of a trace, modulo a prime far above the ``bound`` on it."""
    if abs(trace) > bound:
        raise ArithmeticError("a trace exceeds Deligne's bound")
    return trace
