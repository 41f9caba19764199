"""
A maximal order at a prime 𝔭: the splitting O/𝔭^e ≅ M_2(Z_F/𝔭^e), or the radical if 𝔭 ramifies.

The splitting comes from an idempotent, so primes above 2 need no separate treatment.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import permutations
from random import Random

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..fields.residue_rings import ResidueRing, residue_ring
from ..linalg.integers import Array, Gen, contract, from_pari, integers, product, remainder, to_pari
from ..runtime import reproducible
from .order import MaximalOrder

Projection = list[list[int]]  # the digits of s and 1/(r - s), for the projection (x - s)/(r - s)


class LocalSplitting:
    """
    The map ι: O → M_2(Z_F/𝔭^e). For every e it is the reduction of one 𝔭-adic splitting.

    A matrix is an array whose last two axes hold the digits of its four entries, row by row.
    The quaternions ``matrix_units`` map to the four elementary matrices.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: from sage_hmf.quaternions.splitting import splitting
        sage: Q = Field.of([0, 1])
        sage: iota = splitting(maximal_order(small_algebra(Q.ideal(3))), Q.primes_above(2)[0], 5r)
        sage: iota(iota.matrix_units)[..., 0].tolist()
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    """

    def __init__(self, order: MaximalOrder, prime: Prime, exponent: int) -> None:
        self.ring = ring = residue_ring(prime, exponent)
        modulus = ring.moduli[:1]
        first = remainder(_idempotent(order, prime), modulus)
        for _ in range((exponent - 1).bit_length()):  # Newton's iteration, ε ↦ 3ε² - 2ε³
            square = remainder(order.multiply(first, first), modulus)
            cube = remainder(order.multiply(square, first), modulus)
            first = remainder(3 * square - 2 * cube, modulus)
        second = order.conjugate(first)

        upper = remainder(product(order.left(first), order.right(second)), modulus)
        lower = remainder(product(order.left(second), order.right(first)), modulus)
        pairing = ring.reduce(product(lower, contract(upper, order.trace_pairing)))
        k, m = np.argwhere(ring.is_unit(pairing))[0]
        inverse = order.scalar(ring.lift(ring.inverse(pairing[k, m])))
        units = [first, upper[k], order.multiply(inverse, lower[m]), second]
        self.matrix_units = remainder(np.array(units), modulus)
        # The entry (s, t) of x is the trace of x times the matrix unit (t, s).
        entries = contract(self.matrix_units[[0, 2, 1, 3]], order.trace_pairing)
        self._images = np.ascontiguousarray(ring.reduce(entries).swapaxes(0, 1))

    def __call__(self, x: Array) -> Array:
        return remainder(contract(x, self._images), self.ring.moduli)


splitting = lru_cache(maxsize=1024)(LocalSplitting)


def _idempotent(order: MaximalOrder, prime: Prime) -> Array:
    """Return an element that is an idempotent of rank one modulo 𝔭."""
    ring, random = residue_ring(prime, 1), Random(0)
    while True:
        x = integers([int(random.random() * prime.characteristic) for _ in range(order.rank)])
        if choices := _projections(ring, order.trace(x), order.norm(x)):
            shift, factor = order.scalar(ring.lift(integers(min(choices))))
            return order.multiply(x - shift, factor)


def _projections(ring: ResidueRing, trace: Array, norm: Array) -> list[Projection]:
    """Return the projections to the eigenlines of an x, if it has distinct eigenvalues r and s."""
    if ring.rank > 1:
        return _projections_in_extension(ring, trace, norm)
    t, n = ring.reduce(np.array([trace, norm]))[:, 0].tolist()
    roots = [int(root.lift()) for root in pari.Pol([1, -t, n]).polrootsmod(ring.size)]
    return [[[s], [pow(r - s, -1, ring.size)]] for r, s in permutations(roots, 2)]


@reproducible
def _projections_in_extension(ring: ResidueRing, trace: Array, norm: Array) -> list[Projection]:
    field = ring.prime.field
    reduction = pari.nfmodprinit(field.nf, ring.prime.prid)
    t, n = (pari.nfmodpr(field.nf, to_pari(c), reduction) for c in (trace, norm))

    def digits(c: Gen) -> list[int]:
        return ring.reduce(field.coordinates(pari.nfmodprlift(field.nf, c, reduction))).tolist()

    roots = pari.Pol([t**0, -t, n]).polrootsmod()
    return [[digits(s), digits(1 / (r - s))] for r, s in permutations(roots, 2)]


@lru_cache(maxsize=1024)
def radical_conditions(order: MaximalOrder, prime: Prime) -> Array:
    """Return linear forms modulo p whose common kernel is the ideal over a ramified prime."""
    forms = residue_ring(prime, 1).reduce(order.trace_pairing).reshape(order.rank, -1)
    return from_pari(pari.Mod(to_pari(forms.T), prime.characteristic).matimage().lift()).T
