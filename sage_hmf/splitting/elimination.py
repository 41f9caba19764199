"""The primes modulo which an orbit can meet some conditions g(a_n) ≡ 0."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from math import gcd, lcm, prod
from operator import mul
from random import Random

from sage.libs.pari import pari

from ..hecke.kernels import Condition
from ..hecke.operators import deligne_bound, scalar_generator
from ..linalg.integers import Gen, Y
from ..linalg.lifting import lift
from ..linalg.modular import primes_below
from ..runtime.progress import Progress
from .congruences import easy_factors
from .orbit import Orbit, Values
from .systems import Eigensystem

MIXTURES = 2  # of the conditions, whose norms may break up a large factor


def _value(orbit: Orbit, condition: Condition, values: Values) -> Gen:
    """Return g(a_n), from the ``values`` of the generators in any ring."""
    (n, coefficients), model = condition, orbit.model
    a, result = model.multiplicative(n, values, mul), 0
    kappa = values(scalar_generator(model.field)) if model.scalars.degree > 1 else 0
    for c in reversed(coefficients):
        result = result * a + pari.Pol(c).subst("x", kappa)
    return result + 0 * a


def _norm(orbit: Orbit, condition: Condition) -> int:
    """Return the norm of g(a_n), which is a resultant with the Hecke polynomial."""
    (n, coefficients), modulus = condition, orbit.model.scalars.polynomial.subst("x", Y)

    def over_scalars(polynomial: list[Gen]) -> Gen:
        lifts = [pari.Pol(c.lift()).subst("x", Y).simplify() for c in polynomial]
        return pari.Polrev(lifts) * (pari.Mod(1, modulus) if modulus.poldegree() > 1 else 1)

    resultant = over_scalars(orbit.hecke_polynomial(n)).polresultant(over_scalars(coefficients))
    return abs(int(pari.Mod(resultant.lift(), modulus).norm().simplify()))


def _mixed_norm(orbit: Orbit, conditions: Sequence[Condition], seed: int) -> int:
    """Return the norm of a sum of multiples of the g(a_n), which lies in their ideal."""
    random, model = Random(seed), orbit.model
    terms = [(random.randrange(1, 8), condition) for condition in conditions]
    size = sum(
        factor * int(pari.Pol(c).Vec().normlp(1).ceil()) * deligne_bound(n, model.weight) ** k
        for factor, (n, g) in terms
        for k, c in enumerate(g)
    )
    bound = (size * model.scalars.trace_bound) ** orbit.dimension

    def reductions() -> Iterator[tuple[int, Gen]]:
        for prime in primes_below(2**62):
            if (values := orbit.modulo(prime)) is not None:
                total: Gen = sum(c * _value(orbit, condition, values) for c, condition in terms)
                yield prime, total.norm() * pari.Mod(1, prime)
                progress.advance()

    with Progress("Norm", bound.bit_length() // 62 + 2) as progress:
        return abs(int(lift(reductions(), bound)))


def elimination_bound(
    orbit: Orbit,
    conditions: Sequence[Condition],
    systems: Callable[[int], list[Eigensystem] | None],
) -> int:
    """
    Return a multiple of each ℓ above which a prime divides all the g(a_n), or 0 if all are zero.

    It divides the norms. Where the ``systems`` modulo a prime are cheap, they decide on that prime.

    EXAMPLES:

    The form of level 23 is Eisenstein modulo a prime above 11, so there a_p ≡ p + 1::

        sage: from sage_hmf.splitting.elimination import elimination_bound
        sage: f = HilbertNewforms(QQ, 23)[0]._eigenform
        sage: conditions = [(f.space.field.ideal(p), [pari(-p - 1), pari(1)]) for p in (3, 5)]
        sage: elimination_bound(f.orbit, conditions, f.eigensystems)
        11
    """
    norms, multiple = [], 0
    for condition in conditions:
        norms.append(_norm(orbit, condition))
        if (multiple := gcd(multiple, norms[-1])) == 1:
            return 1
    if not multiple:
        return 0
    primes, rest = easy_factors(multiple)
    needed = list(compress(conditions, norms))
    denominator = lcm(*(int(c.content().denominator()) for _, g in needed for c in g))
    if len(needed) == 1:
        return prod(primes) * rest
    for seed in range(MIXTURES):
        if rest > 1:
            more, rest = easy_factors(gcd(rest, _mixed_norm(orbit, needed, seed)))
            primes += more

    def may_hold(ell: int) -> bool:
        if denominator % ell == 0 or (known := systems(ell)) is None:
            return True
        return any(all(_value(orbit, c, system.value) == 0 for c in needed) for system in known)

    return prod(filter(may_hold, primes)) * rest
