"""The primes modulo which two orbits can be congruent."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain, count, islice
from math import gcd, prod

from sage.libs.pari import pari
from sage.rings.integer_ring import ZZ

from ..fields.field import Ideal
from ..hecke.combinations import Combination, combinations
from ..linalg.integers import Gen
from .orbit import Orbit

RESULTANTS = 8  # that are not zero, for a greatest common divisor that is easy to factor
PATIENCE = 15  # resultants that are zero, before two forms of one level count as conjugate
SMOOTH = 2**16  # the primes below this are found by trial division
EASY = 2**100  # a number that is soon factored


def easy_factors(number: int) -> tuple[list[int], int]:
    """Return the primes of a positive integer that are cheap to find, and the part that is left."""
    primes = [int(p) for p in pari(number).factor(SMOOTH)[0] if p < SMOOTH]
    for prime in primes:
        number //= prime ** int(pari(number).valuation(prime))
    if number < EASY:
        return primes + [int(p) for p in pari(number).factor(proof=True)[0]], 1
    return primes, number


shifted_polynomial = Orbit.polynomial_of


def _meet(f: Gen, g: Gen, prime: int) -> bool:
    return bool((f * pari.Mod(1, prime)).gcd(g * pari.Mod(1, prime)).poldegree() > 0)


def candidate_primes(
    level: Ideal, polynomials: Callable[[Combination, int], list[Gen]], may_be_conjugate: bool
) -> list[int]:
    """
    Return primes among which are all those of a congruence, from resultants of polynomials.

    The first two resultants mostly leave few primes, and the others are then taken modulo those.

    EXAMPLES:

    The two curves of conductor 37 are congruent only modulo 2::

        sage: from sage_hmf.splitting.congruences import candidate_primes
        sage: orbits = [f._eigenform.orbit for f in HilbertNewforms(QQ, 37)]
        sage: polynomials = lambda T, attempt: [f.polynomial_of(T) for f in orbits]
        sage: candidate_primes(orbits[0].model.level, polynomials, True)
        [2]
    """
    singles = [Combination(((1, prime),)) for prime in islice(level.coprime_primes(), 4)]
    multiple, found, primes = 0, 0, None
    for attempt, combination in zip(count(1), chain(singles, islice(combinations(level), 1, None))):
        f, g = polynomials(combination, attempt)
        norm = prod(prime.norm for _, prime in combination.terms)
        if primes is not None:
            primes = [p for p in primes if norm % p == 0 or _meet(f, g, p)]
            found += 1
        elif resultant := int(ZZ["x"](f).resultant(ZZ["x"](g))):
            multiple, found = gcd(multiple, resultant * norm), found + 1
            easy, rest = easy_factors(multiple) if found > 1 else ([], 0)
            primes = easy if rest == 1 else None
        if primes is not None and (found >= len(singles) or not primes):
            return primes
        if found == RESULTANTS:
            break
        if not found and attempt == PATIENCE + len(singles) and may_be_conjugate:
            raise ValueError("the two forms seem to be conjugate, and so congruent at all primes")
    return [int(ell) for ell in pari(multiple).factor()[0]]
