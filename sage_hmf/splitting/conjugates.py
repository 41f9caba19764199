"""
The proof that an eigenspace is one orbit, although several of its forms share each root.

A twist, or an automorphism that fixes the level, often keeps the eigenvalue of T_𝔮. The e forms
with one eigenvalue α then have a polynomial h of degree e over Q(α), that of the combination. They
are conjugate just if h is irreducible. Each root of the minimal polynomial of α modulo a prime
gives a reduction of h, and the degrees of its factors mostly show that. So the polynomial of the
combination over Z, which is far dearer, is not lifted.

EXAMPLES:

Over Q(√5) at the level 47, the automorphism keeps a_2. Of the two eigenspaces with pairs of forms
and a_2 of degree above 1, only the larger is one orbit::

    sage: from sage_hmf.splitting.conjugates import single_orbits
    sage: from sage_hmf.splitting.factors import split
    sage: F.<w> = NumberField(x^2 - x - 1)
    sage: splitting = split(HilbertCuspForms(F, 47)._subspace.model, 37r).splitting
    sage: [(V.space.polynomial.poldegree(), V.dimension) for V in splitting.parts]
    [(1, 2), (4, 8), (4, 4), (6, 12), (11, 11)]
    sage: [V.dimension for V in single_orbits(splitting, splitting.parts)]
    [4, 12, 11]
"""

from __future__ import annotations

from itertools import islice

import numpy as np

from ..linalg.integers import Array, Gen, X
from ..linalg.krylov import LANES
from ..linalg.modular import berlekamp_massey, residues, simple_roots
from ..linalg.small_factors import degree_sums
from .parts import Part, Splitting

MOST_SHARING = 8  # forms with one root; with more, the degrees seldom prove anything


def single_orbits(splitting: Splitting, parts: list[Part]) -> list[Part]:
    """Return those of some parts that are proved to be one orbit. Others may be so too."""
    parts = [V for V in parts if V.dimension <= MOST_SHARING * _degree(V)]
    if not parts:
        return []
    cuts = splitting.cuts
    operators = [part.combination.krylov(splitting.model) for part in parts]
    primes = list(islice(cuts.primes(cuts.first, *operators), LANES))
    arrays = cuts.vectors([part.space for part in parts], primes)
    return [
        part
        for k, part in enumerate(parts)
        if _is_irreducible(splitting, part, {p: rows[k] for p, rows in zip(primes, arrays)})
    ]


def _degree(part: Part) -> int:
    """Return that of α, or 0 for a whole sign space."""
    return 0 if (g := part.space.polynomial) is None else int(g.poldegree())


def _is_irreducible(splitting: Splitting, part: Part, vectors: dict[int, Array]) -> bool:
    """Return whether h is proved to be so, from a vector of the part modulo some primes."""
    g: Gen = part.space.polynomial
    operator = part.combination.krylov(splitting.model)
    degree = part.dimension // _degree(part)
    roots = [(prime, root) for prime in vectors for root in simple_roots(g, prime)][:LANES]
    if not roots:
        return False
    primes, projectors = [prime for prime, _ in roots], [[g // (X - root)] for _, root in roots]
    lanes = np.array([vectors[prime] for prime in primes]).T
    lanes = np.concatenate(splitting.cuts.first.images(lanes, projectors, primes)).T
    forms = [residues(splitting.form[None], prime) for prime in primes]
    sums = -1
    for prime, (row,) in zip(primes, operator.sequences(lanes, forms, primes, 2 * degree)):
        if (h := berlekamp_massey(row, prime)).poldegree() == degree:
            sums &= degree_sums(h)
    return sums == 1 + 2**degree
