"""
The numbers that stand for the powers of the determinant in a weight of mixed parity.

There the weight module is ⊗ Sym^(k_i - 2) alone. Let an arrow γ of the degree 𝔫 go from an ideal
of the norm 𝔞 to one of the norm 𝔟. In the naive operator its term has the *multiplier* \\|y\\|^m,
where y = nrd(γ) x_𝔞 / (x_𝔫 x_𝔟) in the notation of ``fields.naive``. If y is totally positive,
that lies in the field K of the weight.

On a Shimura curve, y can be negative at the split place. All those multipliers lie in K times one
square root. Its two signs give the two eigenspaces of complex conjugation, which are isomorphic.
So modulo a prime, either root will do.
"""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np
from sage.libs.pari import pari

from ..fields import naive
from ..fields.weights import Weight
from ..linalg.integers import Array, Gen, X
from ..quaternions.algebra import Algebra, negative_element


class Multipliers:
    """
    A list of the multipliers that have occurred, to which terms refer by number. The first is 1.

    Each is a part in K, with a flag for the further root of ``square``. The y are small, so the
    list stays short.

    EXAMPLES:

    A unit u of the field has the norm u², and so the multiplier \\|u\\|^(2m)::

        sage: from sage_hmf.coefficients.multipliers import Multipliers
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: F = Field.of([-2, 0, 1])
        sage: table = Multipliers(small_algebra(F.unit_ideal), Weight.of(F, (2, 3)))
        sage: u = F.element(pari('y + 1'))
        sage: table.known[table.number(u^2, u^0)]
        (Mod(x - 1, x^2 - 2), False)
    """

    def __init__(self, algebra: Algebra, weight: Weight) -> None:
        self._algebra, self._weight = algebra, weight
        self.known = [(weight.scalars.generator**0, False)]
        self._numbers: dict[tuple[str, str], int] = {}

    @cached_property
    def _negative(self) -> Gen:
        """The y that is negative at the split place and has the part 1 in K."""
        x = negative_element(self._algebra)
        return x / naive.generator(self._weight.field.ideal(x))

    @cached_property
    def square(self) -> Gen:
        """The square of the root that a negative y brings in."""
        weight = self._weight
        if not self._algebra.split_places:
            return self.known[0][0]
        square = weight.monomial(self._negative, lambda k: weight.top - k)
        return square if weight.scalars.is_positive(square) else -square

    def number(self, y: Gen, scale: Gen) -> int:
        """Return the number for an arrow γ with this y, whose term holds ``scale`` times γ."""
        if (key := (str(y), str(scale))) not in self._numbers:
            is_negative = min(self._weight.field.signs(y)) < 0
            value = naive.twist(self._weight, y / self._negative if is_negative else y)
            value *= self._weight.monomial(scale, lambda k: 2 - k)
            self.known.append((value, is_negative))
            self._numbers[key] = len(self.known) - 1
        return self._numbers[key]


multipliers = cache(Multipliers)


class MultiplierResidues:
    """The multipliers of a ``table`` modulo the prime above ``prime`` at which κ is ``kappa``."""

    def __init__(self, table: Multipliers, prime: int, kappa: int) -> None:
        self._table, self._prime, self.kappa = table, prime, kappa
        self._known: dict[int, int] = {}

    def _residue(self, value: Gen) -> Gen:
        fraction = value.lift().subst(X, self.kappa)
        if fraction.denominator() % self._prime == 0:
            raise ZeroDivisionError("the prime divides the denominator of a multiplier")
        return pari.Mod(fraction, self._prime)

    @property
    def has_root(self) -> bool:
        """Whether the multipliers of negative y have residues."""
        try:
            return bool(self._residue(self._table.square).lift().kronecker(self._prime) > 0)
        except ZeroDivisionError:
            return False

    def __call__(self, numbers: Array) -> Array:
        """Return the residues of the multipliers with some numbers."""
        table, residues = self._table, np.zeros(len(self._table.known), dtype=np.int64)
        for k in np.flatnonzero(np.bincount(numbers)).tolist():
            if k not in self._known:
                value, is_negative = table.known[k]
                root = self._residue(table.square).sqrt() if is_negative else 1
                self._known[k] = int((self._residue(value) * root).lift())
            residues[k] = self._known[k]
        return np.asarray(residues[numbers])
