"""The characteristic polynomial of a dense matrix over a finite field, by Hessenberg's form."""

from __future__ import annotations

import numpy as np
from sage.libs.pari import pari
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.polynomial.polynomial_element import Polynomial

from ..runtime import Progress
from . import _dense
from .integers import Array, Gen, to_pari


def in_words(residues: Array, prime: int, progress: Progress) -> list[int]:
    """
    Return the characteristic polynomial modulo a prime below 2^31, from the constant term up.

    Each row is a step of ``progress``.

    EXAMPLES::

        sage: from sage_hmf.linalg.polynomials import in_words
        sage: from sage_hmf.runtime.progress import Progress
        sage: in_words(matrix([[0, 4], [2, 1]]).numpy(), 7r, Progress('Polynomial'))
        [6, 6, 1]
    """
    if not len(residues):
        return [1]
    words = np.ascontiguousarray(residues, dtype=np.uint32)
    multiple = _dense.characteristic_polynomial(words, prime, progress.advance)
    inverse = pow(multiple[-1], -1, prime)
    return [c * inverse % prime for c in multiple]


def by_pari(parts: list[Array], field: FiniteField) -> Polynomial:
    """Return the characteristic polynomial of Σ ``parts[j]`` z^j, where z generates the field."""
    prime, ring = int(field.characteristic()), field["x"]
    if len(parts) == 1:
        polynomial = pari.Mod(to_pari(*parts), prime).charpoly("x", 2)
        return ring(list(map(int, polynomial.lift().Vecrev())))
    z = pari.ffgen(pari.Mod(pari.Polrev(list(map(int, field.modulus()))), prime), "z")
    entries: Gen = sum(to_pari(part) * z**j for j, part in enumerate(parts))
    coefficients = entries.charpoly("x", 2).Vecrev()
    digits = ((c * z**0).getattr("pol").Vecrev(len(parts)) for c in coefficients)
    return ring([ring(list(map(int, c)))(field.gen()) for c in digits])
