"""The factors of the polynomials of a Hecke operator, with the savings that twists allow."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from sage.libs.pari import pari

from ..runtime.randomness import reproducible
from .integers import Gen, X
from .modular import primes_below, simple_roots

LEAST_DEGREE = 60  # below which PARI's factorisation takes about a millisecond
MOST_PRIMES = 16  # at which a root is tested for being a square
POINT = 1009  # at which two polynomials are compared first


@reproducible
def irreducible_factors(polynomials: Sequence[Gen]) -> list[list[Gen]]:
    """
    Return the factors of each of some monic integer polynomials that have no repeated root.

    A quadratic twist keeps an eigenvalue or changes its sign. So with a factor g(x), the same
    polynomial or a later one often has g(x) or g(-x). The time to factor grows as the cube of the
    degree, and what is left after those is much smaller.

    EXAMPLES::

        sage: from sage_hmf.linalg.factors import irreducible_factors
        sage: irreducible_factors([pari('x^3 - x'), pari('1')])
        [[x - 1, x, x + 1], []]
    """
    known: set[Gen] = set()
    result = []
    for f in polynomials:
        factors = _factors(f, known)
        known.update(h for g in factors for h in (g, _negated(g)))
        result.append(sorted(factors, key=lambda g: (g.poldegree(), list(g.Vec()))))
    return result


def _negated(f: Gen) -> Gen:
    """Return the monic polynomial of the negatives of the roots."""
    return f.subst("x", -X) * (-1) ** int(f.poldegree())


def _of_square_roots(g: Gen) -> list[Gen]:
    """Return the factors of g(x²). There is only one if a root of g is no square in its field."""
    f, primes = g.subst("x", X**2), islice(primes_below(), MOST_PRIMES)
    roots = (root for prime in primes for root in simple_roots(g, prime))
    if f.poldegree() >= LEAST_DEGREE and not all(root.issquare() for root in roots):
        return [f]
    return list(f.factor()[0])


def _factors(f: Gen, known: set[Gen]) -> list[Gen]:
    if f.poldegree() < LEAST_DEGREE:
        return list(f.factor()[0]) if f.poldegree() > 0 else []
    value = f(POINT)  # whose division is much faster
    likely = (g for g in known | {X} if (divisor := g(POINT)) == 0 or value % divisor == 0)
    found = [g for g in likely if f % g == 0]
    f //= pari.vecprod(found)
    even = pari.Pol(f.gcd(_negated(f)))
    even /= even.pollead()
    if even.poldegree() > 0:
        found += [h for g in even.substpol(X**2, X).factor()[0] for h in _of_square_roots(g)]
    rest = f // even
    return found + (list(rest.factor()[0]) if rest.poldegree() > 0 else [])
