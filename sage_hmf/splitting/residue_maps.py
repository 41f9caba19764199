"""The reductions of a number field at the primes above ℓ, with no order of the whole field."""

from __future__ import annotations

from sage.libs.pari import pari

from ..linalg.integers import Gen
from ..runtime.randomness import reproducible


class FactorResidues:
    """
    The map to F_ℓ[x]/(``modulus``) at the prime of an ℓ-adic ``factor`` of this ``precision``.

    Only a factor that is reducible modulo ℓ needs an order, and that has the degree of the factor.
    """

    def __init__(self, factor: Gen, ell: int, precision: int) -> None:
        self._factor, self._ell, self._precision = factor, ell, precision
        self.modulus, self._nf = factor * pari.Mod(1, ell), None
        if not self.modulus.polisirreducible():
            self._nf = pari.nfinit([factor, [ell]], 4)
            (prime,) = pari.idealprimedec(self._nf, ell)
            self._data = pari.nfmodprinit(self._nf, prime)
            one = pari.nfmodpr(self._nf, 1, self._data)
            self.modulus = pari("t -> t.mod")(one) * pari.Mod(1, ell)
        self.degree = int(self.modulus.poldegree())
        self.ramification_index = int(factor.poldegree()) // self.degree

    @reproducible
    def __call__(self, value: Gen) -> list[int]:
        """Return the coefficients of the image of an algebraic integer, from the constant up."""
        polynomial = pari.Pol(value.lift())
        if polynomial == 0:
            return []
        scale = self._ell ** max(0, -int(polynomial.valuation(self._ell)))
        local = (polynomial * scale * pari.Mod(1, self._precision) % self._factor).lift() / scale
        if self._nf is not None:
            local = pari("t -> t.pol")(pari.nfmodpr(self._nf, local, self._data))
        return [int(c) % self._ell for c in local.Vecrev()]


@reproducible
def residue_maps(polynomial: Gen, ell: int) -> list[FactorResidues]:
    """
    Return them by residue degree and ramification, for a monic integral polynomial.

    Integers have denominators within the discriminant. So at twice its valuation, the truncated
    factors define the same completions (Krasner), and the same residues.

    EXAMPLES::

        sage: from sage_hmf.splitting.residue_maps import residue_maps
        sage: sorted(sum(r(pari('(x + 1)/2'))) for r in residue_maps(pari('x^2 - 17'), 2r))
        [0, 1]
    """
    digits = 2 * int(polynomial.poldisc().valuation(ell)) + 2
    factors = sorted(
        (g.lift() for g in polynomial.factorpadic(ell, digits)[0]), key=lambda g: list(g.Vec())
    )
    maps = [FactorResidues(factor, ell, ell**digits) for factor in factors]
    return sorted(maps, key=lambda own: (own.degree, own.ramification_index))
