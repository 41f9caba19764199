"""
Point counts on a curve y² = f(x) of genus 2, where f is a *sextic*: of degree 6, or else 5.

With real multiplication, the polynomial of Frobenius at 𝔭 is (x² - ax + N𝔭)(x² - a′x + N𝔭) for the
two conjugates of a_𝔭. So the counts give the *Hecke polynomial* (x - a)(x - a′).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..linalg.integers import Gen
from ..runtime import reproducible

#: The trace a + a′ and the norm aa′ of an eigenvalue.
TraceAndNorm = tuple[int, int]
#: Those of a newform, at the primes that do not divide its level.
TracesAndNorms = Callable[[Prime], TraceAndNorm]

DIRECT = 1000  # the prime up to which sums over pairs of residues are faster than Kedlaya's method


@reproducible
def trace_and_norm(sextic: Gen, prime: Prime) -> TraceAndNorm | None:
    """
    Return the trace and the norm of a_𝔭 at an odd prime, or ``None`` if the model is bad there.

    EXAMPLES:

    The form of level 23 has a_3 = ±√5, and this is the modular curve::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.point_counts import trace_and_norm
        sage: three, = Field.of([0, 1]).primes_above(3r)
        sage: trace_and_norm(pari((x^3 - x + 1) * (x^3 - 8*x^2 + 3*x - 7)), three)
        (0, -5)
    """
    nf, coefficients = prime.field.nf, list(sextic.Vec())
    valuation = min(int(pari.nfeltval(nf, c, prime.prid)) for c in coefficients if c != 0)
    if prime.characteristic == 2 or valuation % 2:
        return None
    residues, scale = nf.nfmodprinit(prime.prid), prime.pole**valuation
    reduced = pari.Pol([nf.nfmodpr(c * scale, residues) for c in coefficients])
    if reduced.poldegree() < 5 or reduced.poldisc() == 0:
        return None
    if prime.norm == prime.characteristic < DIRECT:
        return _by_sums([prime.residue(c * scale) for c in sextic.Vecrev(7)], prime.norm)
    frobenius = pari.hyperellcharpoly(reduced)
    return -int(frobenius[3]), int(frobenius[2]) - 2 * prime.norm


def _by_sums(f: list[int], p: int) -> TraceAndNorm:
    """
    Return the trace and the norm from Legendre symbols of resultants with monic polynomials.

    Their sums in each degree are the coefficients of the L-polynomial of the curve, times a factor
    for the points at infinity. The monic quadratics are the (x - s)² - n.
    """
    n = np.arange(p)
    symbols = np.bincount(n * n % p, minlength=p) - 1
    shifted = [np.full(p, c) for c in f]  # will hold the coefficients of f(x + s), for each s
    for j in range(6):
        for k in range(5, j - 1, -1):
            shifted[k] = (shifted[k] + n * shifted[k + 1]) % p
    powers = np.array([n**k % p for k in range(4)])
    even, odd = np.transpose(shifted[::2]) @ powers, np.transpose(shifted[1::2]) @ powers[:3]
    first = int(symbols[shifted[0]].sum() + symbols[f[6]])
    second = int(symbols[(even**2 - n * odd**2) % p].sum() + symbols[f[6]] * first)
    return -first, second - 2 * p
