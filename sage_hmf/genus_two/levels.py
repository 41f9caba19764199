"""
The levels that the newform of a curve with real multiplication, or of a quadratic twist, can have.

The conductor of the Jacobian is the square of the level. At each prime its reduction is potentially
good or potentially toric, and the Igusa invariants tell which (Liu, *Courbes stables de genre 2 et
leur schéma de modules*, 1993). A toric prime has the exponent 1, or twice that of a quadratic
character. At another odd prime, inertia acts by ±1 just if it fixes the 2-torsion, whose Swan
conductor is that of the Jacobian. Above 2 only the bound of Brumer and Kramer is used (*The
conductor of an abelian variety*, 1994).
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush

from sage.libs.pari import pari

from ..fields.field import Field, Ideal, Prime
from ..linalg.integers import Gen
from ..runtime import reproducible
from .invariants import igusa_clebsch_invariants


def _igusa_invariants(sextic: Gen) -> list[Gen]:
    """Return J₂, J₄, J₆, J₈ and J₁₀, which serve in every characteristic."""
    I2, I4, I6, I10 = igusa_clebsch_invariants(sextic)
    J2 = I2 / 8
    J4 = (4 * J2**2 - I4) / 96
    J6 = (8 * J2**3 - 160 * J2 * J4 - I6) / 576
    return [J2, J4, J6, (J2 * J6 - J4**2) / 4, I10 / 4096]


def _is_potentially_good(invariants: list[Gen], prime: Prime) -> bool:
    """Return whether the stable curve is smooth or two elliptic curves, in any characteristic."""

    def valuation(x: Gen) -> int:
        return int(pari.nfeltval(prime.field.nf, x, prime.prid))

    J2, J4, J6, J8, J10 = invariants
    I4, I12 = J2**2 - 24 * J4, 9 * J2 * J4 * J6 - 8 * J4**3 - 27 * J6**2 - J2**2 * J8
    scale = min(Fraction(valuation(J), k) for k, J in enumerate(invariants, 1) if J != 0)
    return all(x == 0 or valuation(x) >= valuation(J10) + scale for x in (I4**3, I12))


@reproducible
def _ramification(sextic: Gen, prime: Prime) -> int:
    """Return the valuation of the discriminant of the algebra of the roots of a sextic."""
    field, total = prime.field, 0
    for factor in pari.nffactor(field.nf, sextic.liftall())[0]:
        monic = [field.element(c) / field.element(factor.pollead()) for c in factor.Vec()]
        scale = pari.lcm([field.fraction(c)[1] for c in monic])
        integral = pari.Pol([c * scale**k for k, c in enumerate(monic)])
        discriminant = pari.rnfdisc(field.nf, [integral.liftall(), [prime.prid]])[0]
        total += int(pari.idealval(field.nf, discriminant, prime.prid))
    return total


def _exponents(sextic: Gen, invariants: list[Gen], prime: Prime) -> list[int]:
    """Return in order the exponents that the levels of the quadratic twists can have at a prime."""
    e = prime.ramification_index if prime.characteristic == 2 else 0
    if not _is_potentially_good(invariants, prime):
        return [1, *range(4, 4 * e + 1, 4), 4 * e + 2]
    if e:
        return [0, *range(2, 8 * e + 3)]
    # Wild inertia leaves one or two orbits of roots, so that 4 or 5 of the valuation are tame.
    valuation = _ramification(sextic, prime)
    return [max(2, valuation // 2)] if valuation else [0, 2]


def possible_levels(sextic: Gen, field: Field, bad: list[Prime]) -> Iterator[Ideal]:
    """
    Yield in order some levels, with those of all the twists that are good outside ``bad``.

    EXAMPLES:

    The curve X₀(23) has toric reduction at 23, and the sextic does not show that it is good at 2::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.levels import possible_levels
        sage: Q, sextic = Field.of([0, 1]), pari((x^3 - x + 1) * (x^3 - 8*x^2 + 3*x - 7))
        sage: [N.norm / 23 for N in possible_levels(sextic, Q, Q.ideal(46).primes)][:6]
        [1, 4, 8, 16, 23, 32]
    """
    invariants = _igusa_invariants(sextic)
    choices = {p: _exponents(sextic, invariants, p) for p in bad}
    # Each level comes from one other, by a step at its last prime that is not at the least choice.
    heap = [(Ideal(field, {p: exponents[0] for p, exponents in choices.items()}), 0)]
    while heap:
        level, first = heappop(heap)
        yield level
        for k, p in enumerate(bad[first:], first):
            if steps := [e - level.valuation(p) for e in choices[p] if e > level.valuation(p)]:
                heappush(heap, (level * p ** steps[0], k))
