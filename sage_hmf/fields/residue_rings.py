"""The finite local rings Z_F/𝔭^e, with elements as short vectors of digits."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
from sage.libs.pari import pari

from ..linalg.integers import Array, contract, from_pari, integers, product, quotient, remainder
from .field import Prime


class ResidueRing:
    """
    The ring Z_F/𝔭^e, whose additive group is the product of the Z/m for m in ``moduli``.

    An element is the last axis of an array, and lists its digits in those groups.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.residue_rings import residue_ring
        sage: F = Field.of([-2, 0, 1])
        sage: R = residue_ring(F.primes_above(2)[0], 3)
        sage: R.moduli.tolist()
        [4, 2]
        sage: root = R.reduce(F.coordinates(F.basis[1]))
        sage: R.lift(R.multiply(root, root)).tolist()
        [2, 0]
    """

    def __init__(self, prime: Prime, exponent: int) -> None:
        self.prime, self.exponent = prime, exponent
        self.size: int = prime.norm**exponent
        self.moduli, self._reduction, self._lifts = _digits(prime, exponent)
        self.rank, self.characteristic = len(self.moduli), int(self.moduli[0])
        self.table = self.reduce(product(self._lifts, prime.field.multiplication(self._lifts)))
        self.one = self._reduction[0]

    def reduce(self, coordinates: Array) -> Array:
        """Return the residues of integers of F."""
        return remainder(contract(coordinates, self._reduction), self.moduli)

    def lift(self, x: Array) -> Array:
        """Return the coordinates of integers of F with these residues."""
        return contract(x, self._lifts)

    def multiplication(self, x: Array) -> Array:
        """Return the matrices of multiplication by ``x``."""
        return remainder(contract(x, self.table), self.moduli)

    def multiply(self, x: Array, y: Array) -> Array:
        return remainder(product(y[..., None, :], self.multiplication(x))[..., 0, :], self.moduli)

    def is_unit(self, x: Array) -> Array:
        if self.exponent > 1:
            x = residue_ring(self.prime, 1).reduce(self.lift(x))
        return np.asarray(x.any(axis=-1))

    def inverse(self, x: Array) -> Array:
        """Return the inverse of one unit."""
        if self.rank == 1:
            return integers([pow(int(x[0]), -1, self.characteristic)])
        field = self.prime.field
        element = field.element(self.lift(x))
        multiple = pari.idealaddtoone(field.nf, element, (self.prime**self.exponent).hnf)[0]
        return self.reduce(field.coordinates(field.element(multiple) / element))

    @cached_property
    def _pole(self) -> tuple[Array, Array]:
        numerator, denominator = self.prime.field.fraction(self.prime.pole)
        return self.prime.field.multiplication(numerator), np.array(denominator)

    def divide_by_uniformiser(self, coordinates: Array) -> Array:
        """Divide integers of F that lie in 𝔭 by a fixed uniformiser, which keeps them integral."""
        matrix, denominator = self._pole
        return quotient(contract(coordinates, matrix), denominator)

    def digits(self, indices: Array) -> Array:
        """Return the elements with these indices; the last digit varies fastest."""
        return np.stack(np.unravel_index(indices, tuple(self.moduli)), axis=-1)

    def index(self, x: Array) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(x, -1, 0)), tuple(self.moduli)))


def _digits(prime: Prime, exponent: int) -> tuple[Array, Array, Array]:
    """Return the moduli, and the matrices from coordinates to digits and back."""
    degree, hnf = prime.field.degree, (prime**exponent).hnf
    if hnf[0, 0] == prime.norm**exponent:  # where the digit of an integer is its usual residue
        row = integers([[1], *([-int(hnf[0, k])] for k in range(1, degree))])
        moduli = integers([prime.norm**exponent])
        return moduli, remainder(row, moduli), np.eye(1, degree, dtype=np.int64)
    change, _, diagonal = pari.matsnf(hnf, 1)
    rank = sum(diagonal[k, k] != 1 for k in range(degree))
    moduli = from_pari(pari([diagonal[k, k] for k in range(rank)]))
    lifts = remainder(from_pari(change**-1)[:rank], moduli[:1])
    return moduli, remainder(from_pari(change)[:, :rank], moduli), lifts


residue_ring = lru_cache(maxsize=1024)(ResidueRing)
