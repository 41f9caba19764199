"""
The curve of a principally polarised abelian surface over C, from its period matrix.

The theta divisor is the curve, and its points of order 2 are the Weierstrass points. So the tangent
lines at 0 of the six odd theta functions are the branch points of the canonical map to the line of
directions (Guàrdia, *Jacobian Nullwerte and algebraic equations*, 2002). Unlike Igusa's invariants,
this gives the sextic in chosen coordinates.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from math import isqrt, prod

from sage.libs.pari import pari

from ..analytic.digits import IMAGINARY
from ..linalg.integers import Gen, X

ODD = [
    (a, b)
    for a, b in product(product((0, 1), repeat=2), repeat=2)
    if (a[0] * b[0] + a[1] * b[1]) % 2
]
FIRST, SECOND = pari.matdiagonal([1, 0]), pari.matdiagonal([0, 1])


def _reduced(first: Gen, second: Gen) -> tuple[Gen, Gen]:
    """Change a symplectic basis until Z = second⁻¹ first lies about in Siegel's domain."""
    while True:
        change = (second**-1 * first).imag().qflllgram()
        first, second = first * change, second * change.mattranspose() ** -1
        Z = second**-1 * first
        shift = ((Z + Z.mattranspose()).real() / 2).round()
        first -= second * shift
        if abs(Z[0, 0] - shift[0, 0]) > 0.99:
            return first, second
        first, second = first * SECOND - second * FIRST, second * SECOND + first * FIRST


@lru_cache(maxsize=4)
def _terms(bits: int) -> tuple[Gen, Gen]:
    """
    Return the monomials of the exponents vᵗZv, and the weights of the terms in the gradients.

    In Siegel's domain Im vᵗZv is at least 0.4 |v|², so the other terms are negligible.
    """
    side = isqrt(most := 12 + bits * 9 // 4)
    box = product(range(side + 1), range(-side, side + 1))
    vectors = [(m, n) for m, n in box if (m, n) > (0, 0) and (m | n) % 2 and m * m + n * n <= most]
    weights = [
        v[k] * (-1) ** ((v[0] * b[0] + v[1] * b[1]) // 2 % 2) * ((v[0] % 2, v[1] % 2) == a)
        for a, b in ODD
        for k in (0, 1)
        for v in vectors
    ]
    monomials = [x for m, n in vectors for x in (m * m, 2 * m * n, n * n)]
    return pari.matrix(len(vectors), 3, monomials), pari.matrix(12, len(vectors), weights)


def sextic_of_periods(first: Gen, second: Gen, bits: int) -> Gen | None:
    """
    Return a sextic, up to a factor, whose differentials x dx/y and dx/y have some periods.

    The columns of the two matrices are a symplectic basis of the lattice in C², with Im(second⁻¹
    first) positive. The result is ``None`` if the surface is a product to half of the ``bits``.

    EXAMPLES:

    The period matrix of Bolza belongs to y² = x⁵ - x, whose invariants have I₂⁵/I₁₀ = 400000::

        sage: from sage_hmf.genus_two.invariants import igusa_clebsch_invariants
        sage: from sage_hmf.periods.weierstrass_points import sextic_of_periods
        sage: z = (pari(-2).sqrt(precision=128) - 1) / 2
        sage: f = sextic_of_periods(pari.matrix(2, 2, [z, 1/2, 1/2, z]), pari.matid(2), 64r)
        sage: I = igusa_clebsch_invariants(f)
        sage: RealField(40)((I[0]^5 / I[3]).real())
        400000.00000
    """
    first, second = _reduced(first, second)
    Z, (monomials, weights) = second**-1 * first, _terms(bits + 24)
    if abs(Z[0, 1]) < pari(2) ** -(bits // 2):
        return None
    entries = pari([Z[0, 0], Z[0, 1], Z[1, 1]]).Col().bitprecision(bits + 64)
    exponents = monomials * (entries * IMAGINARY * pari.Pi(precision=bits + 64) / 4)
    gradients = pari.matrix(6, 2, list(weights * exponents.exp()))
    return prod(gradients * second**-1 * pari([X, 1]).Col())
