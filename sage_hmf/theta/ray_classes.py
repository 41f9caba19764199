"""
The values of a Hecke character at all the primes up to a large norm, from few logarithms.

Let 𝔪𝔭 and 𝔪𝔮 have totally positive generators that are congruent modulo 𝔪𝔠. Then 𝔭 and 𝔮 lie in
one ray class modulo 𝔠. The boxes have such generators, so one prime can stand for each residue.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from sage.libs.pari import pari

from ..fields.characters import Character
from ..fields.field import Field, Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.prime_tables import prime_table
from ..linalg.integers import Array, distinct, from_pari, integers, product, remainder
from .boxes import box_count, boxes, generators

FEW = 32  # primes for each box, up to which each takes its own logarithm


_searched: dict[Field, int] = {}  # the number of primes in the last search for generators


def _residues(multiplier: Ideal, modulus: Ideal, places: range) -> tuple[Array, Array]:
    """Return the places of the primes at which 𝔪𝔭 has a generator, and its residues modulo 𝔪𝔠."""
    field, ideal, last = modulus.field, multiplier * modulus, _searched.get(modulus.field, 0)
    if not last // 64 < places.stop <= last:  # so that one search serves many characters
        last = _searched[field] = max(places.stop, 2 * last * (last < places.stop < 2**15))
    prime_table(field).reach(last)
    every = generators(multiplier, range(places.start, last)).found
    size, found, residues = integers([int(ideal.hnf[0, 0])]), [], []
    for box, (positions, elements) in zip(boxes(field), every):
        kept = positions < len(places)
        basis = pari([pari.nfalgtobasis(field.nf, b) for b in box.basis]).Mat()
        digits = remainder(from_pari(ideal.hnf.matsolve(basis) * ideal.hnf[0, 0]), size)
        found.append(positions[kept] + places.start)
        residues.append(remainder(product(elements[kept], digits), size))
    return np.concatenate(found), np.concatenate(residues)


@lru_cache(maxsize=8)
def _representatives(modulus: Ideal, count: int) -> tuple[list[Prime], Array]:
    """Return some primes, and for each of the first primes which of those is in its ray class."""
    table, group = prime_table(modulus.field), narrow_class_group(modulus.field)
    start = table.count(max(a.norm for a in group.representatives))
    table.reach(count)
    stand_ins = np.arange(count)
    if count > start + FEW * box_count(modulus.field):
        for multiplier in group.representatives:
            places, residues = _residues(multiplier, modulus, range(start, count))
            firsts, which = distinct(residues)
            stand_ins[places] = places[firsts][which]
    places, which = np.unique(stand_ins, return_inverse=True)
    return list(map(table.prime, places.tolist())), which


def character_exponents(chi: Character, count: int) -> Array:
    """
    Return the exponent of ζ in χ(𝔭) at each of the first primes, or the order where χ ramifies.

    EXAMPLES::

        sage: from sage_hmf.theta.ray_classes import character_exponents
        sage: chi = hecke_characters(QQ, 5)[1]._character
        sage: exponents = character_exponents(chi, 1000r)
        sage: [[1, -1, 0][e] for e in exponents] == [kronecker(p, 5) for p in primes_first_n(1000)]
        True
    """
    if chi.order == 1:
        return np.zeros(count, dtype=np.int64)
    primes, which = _representatives(chi.conductor, count)
    values = [chi.order if chi.conductor.valuation(p) else chi(p.ideal) for p in primes]
    return np.array(values, dtype=np.int64)[which]
