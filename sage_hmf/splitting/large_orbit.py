"""
An orbit of high degree, which needs no exact vector and no arithmetic in its Hecke field.

Modulo any prime it has a *trace vector* ρ: one coordinate of ρT is the trace of T on the orbit, for
every Hecke operator T. So a trace takes one column of T. The traces of the powers of T give its
polynomial, by Newton's identities. Those of the Tθᵏ give its eigenvalue as a polynomial in θ.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import islice
from operator import matmul

import numpy as np
from sage.libs.pari import pari

from ..fields.factoring import power
from ..fields.field import Ideal
from ..fields.scalars import RATIONALS
from ..hecke.combinations import Combination, combinations
from ..hecke.operators import Operator, deligne_bound, eigenvalue_bound, hecke
from ..linalg.annihilators import BITS, Roots, polynomials
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen, X, chinese
from ..linalg.krylov import LANES, Krylov
from ..linalg.maps import Map
from ..linalg.modular import berlekamp_massey, from_power_sums, lift, numerator
from ..linalg.products import LaneProduct
from ..runtime.caching import BoundedCache
from ..runtime.progress import Progress
from .columns import batches, columns, coordinate
from .eigenvalues import Eigenvalues, simplified
from .factors import Factorisation
from .orbit import Orbit, confirmed
from .parts import Factor
from .relative import Sequences

LARGEST_SMALL = 48  # dimension of an orbit that keeps an exact eigenvector
AHEAD = 12  # primes whose eigenvalues come with the first, since a batch costs as much as one
DEAREST = 300  # entries of an operator for each conjugate, above which F_ℓ[θ] is the faster

_trace_vectors: BoundedCache[Array] = BoundedCache(lambda a: 128 + a.nbytes, 2**28)


class LargeOrbit(Orbit):
    """The orbit of a ``factor``. Its combination θ is the first that generates the Hecke field."""

    def __init__(self, whole: Factorisation, factor: Factor) -> None:
        self._cuts, self._vectors = whole.splitting.cuts, whole.vectors
        super().__init__(
            self._cuts.model, factor.dimension, partial(whole.vectors.exact, factor, [])
        )
        self._factor, self._key = factor, object()

    def _primes(self, *operators: LaneProduct) -> Iterator[int]:
        own = self._factor.part.combination.krylov(self.model)
        return self._cuts.primes(self._cuts.first, own, *operators)

    def _projections(self, primes: list[int]) -> dict[int, Array]:
        return self._vectors.modulo([self._factor], primes)[self._factor]

    @cached_property
    def index(self) -> int:
        """A coordinate that is not zero on the orbit, and so sees all its conjugates."""
        found = next(filter(None, (self._projections([prime]) for prime in self._primes())))
        return coordinate(self.model, found.popitem()[1])

    @cached_property
    def _coordinate(self) -> LaneProduct:
        return LaneProduct(BlackBox(Map.identity(self.model.dimension)[:, [self.index]]))

    def _sequences(
        self, operator: Krylov, vectors: dict[int, Array], primes: list[int]
    ) -> list[Array]:
        """Return that coordinate of enough images of some vectors, or zeros where there is none."""
        lanes = np.array([vectors.get(prime, np.zeros(operator.size)) for prime in primes]).T
        return operator.readings(lanes, self._coordinate, primes, 2 * self.dimension)

    @cached_property
    def _generator(self) -> tuple[Combination, Gen]:
        """The combination, and its polynomial over Z or modulo a prime."""
        part = self._factor.part
        g = part.space.polynomial
        for k, combination in enumerate(combinations(self.model.level)):
            if combination == part.combination:
                return combination, self._factor.polynomial or self._factor.reduction
            if k or g is None:
                operator = combination.krylov(self.model)
                primes = [next(self._primes(operator))]
                ((row,),) = self._sequences(operator, self._projections(primes), primes)
                g = berlekamp_massey(row, primes[0])
            if g.poldegree() == self.dimension:
                return combination, g
        raise AssertionError

    @property
    def combination(self) -> Combination:  # type: ignore[override]
        return self._generator[0]

    @cached_property
    def polynomial(self) -> Gen:
        combination, g = self._generator
        if g.pollead().type() == "t_INT":
            return g
        theta = combination.krylov(self.model)

        def sequences(_: list[int], primes: list[int]) -> list[Array]:
            return self._sequences(theta, self._projections(primes), primes)

        return polynomials(sequences, [g], [combination.roots(self.model)], self._primes(theta))[0]

    def _trace_vectors(self, primes: list[int]) -> dict[int, Array]:
        """
        Return ρ modulo those of the primes that serve.

        If the sequence of a vector v has the generating series N/g, then ρ is v g′(θ)/N(θ).
        """
        found = {
            p: _trace_vectors[self._key, p] for p in primes if (self._key, p) in _trace_vectors
        }
        theta = self.combination.krylov(self.model)
        if missing := [
            prime for prime in primes if prime not in found and theta.denominator % prime
        ]:
            vectors, factors = self._projections(missing), {}
            for prime, (row,) in zip(missing, self._sequences(theta, vectors, missing)):
                if (g := berlekamp_massey(row, prime)).poldegree() == self.dimension:
                    factors[prime] = [pari.Pol((pari.Mod(g.deriv(), g) / numerator(row, g)).lift())]
            if factors:
                lanes = np.array([vectors[prime] for prime in factors]).T
                images = theta.images(lanes, list(factors.values()), list(factors))
                found |= {prime: image[0] for prime, image in zip(factors, images)}
        return {p: _trace_vectors.get((self._key, p), found[p].copy) for p in found}

    def sums(
        self, operator: Krylov, forms: LaneProduct, length: int, bits: float
    ) -> Iterator[tuple[int, Array]]:
        """Yield the values of some forms at the ρTᵏ, modulo enough primes for so many ``bits``."""
        primes, needed = self._primes(operator, forms), int(bits) // BITS + 1
        with Progress("Traces", needed) as progress:
            while needed > 0:
                size = min(needed + -needed % 4 * (needed > 4), 2 * LANES)
                if vectors := self._trace_vectors(list(islice(primes, size))):
                    lanes = np.array(list(vectors.values())).T
                    yield from zip(vectors, operator.readings(lanes, forms, list(vectors), length))
                needed -= len(vectors)
                progress.advance(len(vectors))

    def forms(self, operators: list[Operator]) -> LaneProduct:
        """Return the columns that take ρ to the traces of some operators."""
        return LaneProduct(BlackBox(columns(self.model, operators, self.index)))

    def operator_traces(self, operators: list[Operator]) -> list[int]:
        model, known = self.model, dict[Operator | None, int]({None: self.dimension})
        pairs = [simplified(model, operator) for operator in operators]
        needed, theta = [own for _, own in pairs if own], self.combination.krylov(model)
        for batch in batches(model, needed, self.index, "Traces"):
            bounds = list(map(self._trace_bound, batch))
            moduli, rows = zip(
                *self.sums(theta, self.forms(batch), 1, max(bounds).bit_length() + BITS)
            )
            lifts = chinese(
                [row[:, 0].astype(np.int64) % p for p, row in zip(moduli, rows)], moduli
            )
            known.update(zip(batch, map(confirmed, lifts.tolist(), bounds)))
        return [factor * known[own] for factor, own in pairs]

    def _characteristic(self, operator: Krylov, roots: Roots) -> Gen:
        """Return the polynomial of an operator over Q. Its first traces sharpen the bound on it."""

        def reductions(degree: int, bits: float) -> list[Gen]:
            primes, rows = zip(*self.sums(operator, self._coordinate, degree + 1, bits))
            return from_power_sums(np.concatenate(rows), primes)

        bits = roots.bits(reductions(2, 0)[0] * X ** (self.dimension - 2))
        result = lift(reductions(self.dimension, bits + 2 + BITS))
        if int(result.Vec().normlp()).bit_length() > bits + 1:
            raise ArithmeticError("a polynomial that was lifted fails at a spare prime")
        return result

    def polynomial_of(self, combination: Combination) -> Gen:
        if combination == self.combination:
            return self.polynomial
        return self._characteristic(combination.krylov(self.model), combination.roots(self.model))

    def _hecke_polynomial(self, n: Ideal) -> list[Gen]:
        model, is_good = self.model, n.is_coprime(self.model.level)
        is_dear = is_good and model.dimension * n.norm > DEAREST * self.dimension
        if model.scalars is not RATIONALS:
            operator = Krylov(model.multiplicative(n, model.operator, matmul))
            return self.relative_polynomial(operator, deligne_bound(n, model.weight))
        if is_dear:
            return super()._hecke_polynomial(n)
        if n.is_prime() and is_good:
            return list(self.polynomial_of(Combination(((1, n.primes[0]),))).Vecrev())
        operator = Krylov(model.multiplicative(n, model.operator, matmul))
        roots = Roots(deligne_bound(n, model.weight), model.is_real)
        return list(self._characteristic(operator, roots).Vecrev())

    def vanishes(self, combination: Combination) -> bool:
        """One coordinate modulo a prime mostly shows that it has not."""
        forms = self.forms([hecke(p) for _, p in combination.terms])
        for prime, vector in self._kept_projections([next(self._primes(forms))]).items():
            values = forms.modulo([prime])(np.ascontiguousarray(vector[:, None]))[:, 0].tolist()
            if sum(c * int(value) for (c, _), value in zip(combination.terms, values)) % prime:
                return False
        return super().vanishes(combination)

    def relative_polynomial(self, operator: Krylov, bound: int) -> list[Gen]:
        """Return that of an operator over the scalars, which is a power of its minimal one."""
        scalars = self.model.scalars
        sequences = Sequences(scalars, operator, self._kept_projections, self._primes(operator))
        f = sequences.polynomial(degree := self.dimension // scalars.degree, bound)
        if degree % (len(f) - 1):
            raise ArithmeticError("the degree of an eigenvalue does not divide that of its field")
        return power(scalars, f, degree // (len(f) - 1))

    def _kept_projections(self, primes: list[int]) -> dict[int, Array]:
        keys = {prime: (self._key, "projection", prime) for prime in primes}
        found = {p: _trace_vectors[key] for p, key in keys.items() if key in _trace_vectors}
        if missing := [prime for prime in primes if prime not in found]:
            found |= self._projections(missing)
        return {p: _trace_vectors.get(keys[p], found[p].copy) for p in found}

    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        return TraceEigenvalues(self, combination.krylov(self.model), polynomial)


class TraceEigenvalues(Eigenvalues):
    """
    The eigenvalues over the denominator g′(θ), which makes their numerators integral and small.

    That of an eigenvalue a is Σ a g(x)/(x - θ) over the conjugates. No coefficient of such a
    quotient exceeds the sum of the absolute values of those of g.
    """

    def __init__(self, orbit: LargeOrbit, operator: Krylov, polynomial: Gen) -> None:
        super().__init__(orbit.model, orbit.index, polynomial, polynomial.deriv())
        self._orbit, self._operator = orbit, operator

    def _find(self, operators: list[Operator]) -> Iterable[tuple[Operator, Gen]]:
        model, g, degree = self.model, self.polynomial, self._orbit.dimension
        if not self._numerators:
            first = map(hecke, islice(model.level.coprime_primes(), AHEAD))
            operators = list(dict.fromkeys([*operators, *first]))
        bound = max(eigenvalue_bound(own, model.level, model.weight) for own in operators)
        bound *= degree * model.scalars.trace_bound * int(g.Vec().normlp(1))
        forms, reductions = self._orbit.forms(operators), []
        for prime, rows in self._orbit.sums(
            self._operator, forms, degree, bound.bit_length() + 1 + BITS
        ):
            modulus = g * pari.Mod(1, prime)
            reductions.append([numerator(row, modulus) + modulus for row in rows])  # of one degree
        numerators = [pari.Pol(lift(own) - g) for own in zip(*reductions)]
        if any(own != 0 and own.Vec().normlp() > bound for own in numerators):
            raise ArithmeticError("an eigenvalue that was lifted from primes fails at a spare one")
        return zip(operators, numerators)
