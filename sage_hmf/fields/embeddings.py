"""Complex embeddings of the field of a polynomial, at any precision."""

from __future__ import annotations

from functools import lru_cache

from sage.libs.pari import pari

from ..linalg.integers import Gen
from .scalars import Scalars

BITS = 256  # at which roots are sorted and told apart


class Embedding:
    """The embedding that takes x to the root of ``polynomial`` nearest to an approximation."""

    def __init__(self, polynomial: Gen, root: Gen) -> None:
        self._polynomial, self._approximation = polynomial, root
        self._growth = int(max(pari(2), abs(root)).log() * 1.45 * polynomial.poldegree())
        self._root = lru_cache(maxsize=8)(self._find_root)

    def _find_root(self, bits: int) -> Gen:
        roots = self._polynomial.polroots(precision=bits)
        root = min(roots, key=lambda z: abs(z - self._approximation))
        return root.real() if root.imag() == 0 else root

    def __call__(self, value: Gen, bits: int) -> Gen:
        """
        Return the image of a polmod, and that of a rational exactly.

        The error is below 2^-bits, and also below 2^-bits times the image.
        """
        polynomial = pari(value).lift().simplify()
        if polynomial.type() != "t_POL":
            return polynomial
        bits += 32 + self._growth + max(0, int(polynomial.exponent()))
        working = max(BITS, 1 << bits.bit_length())
        while True:
            image = polynomial.subst("x", self._root(working))
            if image != 0 and image.exponent() >= bits - working:
                return image
            working *= 2


def embeddings(polynomial: Gen, scalars: Scalars, kappa: Gen) -> list[Embedding]:
    """
    Return the embeddings that take ``kappa`` to the generator κ of the scalars.

    They are sorted by the real and then the imaginary part of the image of x.

    EXAMPLES::

        sage: from sage_hmf.fields.embeddings import embeddings
        sage: from sage_hmf.fields.scalars import RATIONALS
        sage: [RR(e(pari('x'), 53r)) for e in embeddings(pari('x^2 - 2'), RATIONALS, pari(0))]
        [-1.41421356237310, 1.41421356237310]
    """
    roots = polynomial.polroots(precision=BITS)
    ordered = sorted(roots, key=lambda z: ((z.real() * 2 ** (BITS // 2)).round(), z.imag()))
    found = (Embedding(polynomial, root) for root in ordered)
    goal = scalars.root(BITS)
    return [embedding for embedding in found if abs(embedding(kappa, 128) - goal) < 2**-100]
