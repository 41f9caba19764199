"""
The projection to the new subspace, from the degeneracy maps and with no basis.

At a prime of the level let L and R be the pairs of lowering and of raising maps. The forms that are
new there are the kernel of L. If the polynomial c + x q(x) in G = RL kills vL, then the new part of
v is v + vL q(G) R/c. The eigenvalues of G are N𝔭 + 1 ± |a_𝔭| or simpler, in the space of level N/𝔭.

If they are few, that polynomial is found over Z. Otherwise each prime gets one of its own.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import gcd, isqrt, prod

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..hecke.model import Model
from ..linalg.annihilators import annihilators, horner
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen, X, compact
from ..linalg.krylov import Krylov, random_vector
from ..linalg.maps import Map
from ..linalg.modular import berlekamp_massey, primes_below, reduced, residues
from ..linalg.products import LaneProduct, linear_forms

CHEAP_DEGREE = 6  # of a polynomial whose projection is made over Q
DEAR_DEGREE = 200  # if all the eigenvalues differ, from which a lift costs more than it saves
SMOOTH = 60  # above the primes in D, so that it is invertible modulo all that are used
SCALINGS = 3  # matrices D that are tried


class _Degeneracy:
    """The maps L and R at one prime, as ``down`` and ``up``, and G as the ``gram`` box."""

    def __init__(self, model: Model, prime: Prime) -> None:
        scale = prime.norm ** (model.weight.top - 2)  # which makes the eigenvalues integral
        down = BlackBox.blocks([[model.lowering(prime, shift) for shift in (0, 1)]])
        up = BlackBox.blocks([[model.raising(prime, shift)] for shift in (0, 1)]) * scale
        self.down, self.up, self.gram = LaneProduct(down), LaneProduct(up), (up @ down).shortened()
        self.bound = 2 * (prime.norm + 1) * scale  # on the eigenvalues
        self.denominator = down.denominator * up.denominator

    def recurrences(self, box: Krylov, primes: Sequence[int], degree: int) -> list[Gen]:
        """Return the recurrence of a random vL under a box at each prime, up to a ``degree``."""
        start = residues(random_vector(self.down.box.shape[0], 0)[:, None], np.array(primes))
        form = linear_forms(random_vector(self.down.size, 1)[None])
        rows = box.readings(self.down.modulo(primes)(start), form, primes, 2 * degree)
        return [berlekamp_massey(row, prime) for (row,), prime in zip(rows, primes)]

    def projected(
        self, vectors: Array, primes: Sequence[int], box: Krylov, qs: list[Gen], up: LaneProduct
    ) -> Array:
        """Return the lanes v + vL q(box) up, each with its own polynomial q."""
        solved = box.images(self.down.modulo(primes)(vectors), [[q] for q in qs], primes)
        return reduced(vectors + up.modulo(primes)(np.concatenate(solved).T), np.array(primes))


class _OverIntegers:
    """The projection at one prime of the level, by the minimal polynomial of G at a vector."""

    def __init__(self, maps: _Degeneracy, vector: Array) -> None:
        self._maps, self._gram = maps, Krylov(maps.gram)
        (polynomial,) = annihilators(self._gram, [maps.down.exact(vector)], maps.bound)
        constant = int(polynomial.polcoef(0))
        if not constant:
            raise ArithmeticError("the raising maps are not adjoint to the lowering maps")
        self._constant = constant
        self.is_cheap = 0 < polynomial.poldegree() <= CHEAP_DEGREE
        self._quotient = pari.Pol((polynomial - constant) / X / constant)
        self.denominator = constant * maps.denominator

    def exact(self, vector: Array) -> Array:
        """Return a multiple of the projection of the vector for which it was made."""
        polynomial, down = self._quotient * self._constant, self._maps.down.exact(vector)
        solved, scale = deque(horner(self._gram, polynomial, down), 1)[0]
        scale *= self.denominator
        result = vector.astype(object) * scale + self._maps.up.exact(solved)
        return compact(result // (gcd(*result.tolist()) or 1))

    def __call__(self, vectors: Array, primes: Sequence[int]) -> Array:
        quotients = [self._quotient] * len(primes)
        return self._maps.projected(vectors, primes, self._gram, quotients, self._maps.up)


class _ModuloPrimes:
    """
    The projection at one prime of the level by Wiedemann's method, with DR for R.

    For a random diagonal D, DG mostly has no repeated eigenvalue. A recurrence with c ≠ 0, whose
    degree is the size of G, proves that G is invertible modulo the prime. So the result is the
    reduction of the new part. At any other prime it is 0.
    """

    def __init__(self, maps: _Degeneracy, seed: int) -> None:
        self._maps, self._size, self.denominator = maps, maps.down.size, maps.denominator
        factors = np.random.RandomState(seed).randint(1, [SMOOTH, SMOOTH, 8], (self._size, 3))
        scales = Map.diagonal(factors.prod(axis=1))  # a factor of its own, which needs no limbs
        self._gram = Krylov(BlackBox(scales, *maps.gram.factors))
        self._up = LaneProduct(BlackBox(scales, *maps.up.box.factors))
        self._known: dict[int, Gen] = {}

    def _quotients(self, primes: Sequence[int]) -> list[Gen]:
        """Return each q/c, or 0 where the prime does not serve."""
        missing = [prime for prime in primes if prime not in self._known]
        found = self._maps.recurrences(self._gram, missing, self._size) if missing else []
        quotients = self._known | {
            prime: pari.Pol(f // X / f.polcoef(0))
            for prime, f in zip(missing, found)
            if f.poldegree() == self._size and f.polcoef(0) != 0
        }
        return [quotients.get(prime, pari(0)) for prime in primes]

    def works_at(self, prime: int) -> bool:
        """Try the first prime, and keep its polynomial."""
        self._known = {prime: self._quotients([prime])[0]}
        return bool(self._known[prime] != 0)

    def __call__(self, vectors: Array, primes: Sequence[int]) -> Array:
        quotients = self._quotients(primes)
        images = self._maps.projected(vectors, primes, self._gram, quotients, self._up)
        return images * np.array([q != 0 for q in quotients])


def _modulo_primes(model: Model, prime: Prime, maps: _Degeneracy) -> _ModuloPrimes | None:
    """Return Wiedemann's projection if G has so many eigenvalues that a lift would cost more."""
    size = maps.down.size
    if size <= DEAR_DEGREE or model.level.valuation(prime) > model.conductor.valuation(prime) + 1:
        return None
    first, gram = next(p for p in primes_below() if maps.denominator % p), Krylov(maps.gram)
    degrees = (isqrt(DEAR_DEGREE * size) // k + 1 for k in (16, 4, 1))
    if any(maps.recurrences(gram, [first], d)[0].poldegree() < d for d in degrees):
        return None
    attempts = (_ModuloPrimes(maps, seed) for seed in range(SCALINGS))
    return next((attempt for attempt in attempts if attempt.works_at(first)), None)


class NewPart:
    """
    The projection, for the images of one ``vector`` under operators that commute with it.

    It applies to lanes whose primes do not divide its ``denominator``, and gives 0 at the rare one
    that is unlucky. At a high power of a prime the old forms are many, and G has few eigenvalues.
    There the ``vector`` itself is made new.

    EXAMPLES:

    At the level 33 the newform has a_2 = 1, and the old forms have a_2 = -2::

        sage: from sage_hmf.hecke.combinations import combinations
        sage: from sage_hmf.linalg.krylov import random_vector
        sage: from sage_hmf.splitting.new_part import NewPart
        sage: model = HilbertCuspForms(QQ, 33)._subspace.model
        sage: v = random_vector(model.dimension, 0r)
        sage: new_part = NewPart(model, v)
        sage: new_part.contains(v), new_part.contains(new_part.vector)
        (False, True)
        sage: T = next(combinations(model.level)).krylov(model)
        sage: list(T.exact(new_part.vector)) == list(new_part.vector)
        True
    """

    def __init__(self, model: Model, vector: Array) -> None:
        primes = [prime for prime in model.level.primes if model.lower(prime).dimension]
        self._maps, self._factors = [_Degeneracy(model, prime) for prime in primes], []
        self.vector = vector
        for prime, maps in zip(primes, self._maps):
            factor = _modulo_primes(model, prime, maps) or _OverIntegers(maps, vector)
            if isinstance(factor, _OverIntegers) and factor.is_cheap:
                self.vector = factor.exact(self.vector)
            else:
                self._factors.append(factor)
        self.denominator = prod(factor.denominator for factor in self._factors)

    def __call__(self, vectors: Array, primes: Sequence[int]) -> Array:
        for factor in self._factors:
            vectors = factor(vectors, primes)
        return vectors

    def contains(self, vector: Array) -> bool:
        """Return whether an exact vector is new."""
        return not any(maps.down.exact(vector).any() for maps in self._maps)
