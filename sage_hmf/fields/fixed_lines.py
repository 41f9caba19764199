"""
The lines modulo a prime power that an elliptic element fixes, modulo its centraliser.

The element fixes a tube in the Bruhat-Tits tree, whose ``radius`` is the valuation of its
conductor. The core of the tube is a line, an edge or a vertex as the prime splits, ramifies or
stays prime in the field of the element: as its ``symbol`` is 1, 0 or -1. A line modulo 𝔭^e is a
path of length e.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from sage.libs.pari import pari

from ..linalg.integers import Gen
from ..runtime.randomness import reproducible
from .characters import Character
from .cm import Elliptic
from .field import Prime


def _vertices(q: int, symbol: int, radius: int) -> list[int]:
    """Return their number at each distance from the core."""
    return [1] + [q**k * (q - symbol) for k in range(radius)]


@lru_cache(maxsize=4096)
def fixed_lines(q: int, symbol: int, radius: int, length: int) -> int:
    """Return their number, at a prime of norm q."""
    # The paths so far, by the depths of their last vertex and of the one before it.
    paths: Counter[tuple[int, int | None]] = Counter(
        {(depth, None): number for depth, number in enumerate(_vertices(q, symbol, radius))}
    )
    for _ in range(length):
        shorter, paths = paths, Counter()
        for (depth, previous), count in shorter.items():
            moves = {depth - 1: 1, depth + 1: q} if depth else {0: 1 + symbol, 1: q - symbol}
            for target, number in moves.items():
                if target <= radius:
                    paths[target, depth] += (number - (target == previous)) * count
    return sum(paths.values())


def fixed_values(
    element: Elliptic, chi: Character, prime: Prime, e: int
) -> Iterator[tuple[int, int]]:
    """
    Yield the terms of Σ χ_0(u) over the lines, on which γ acts by u: exponents with their numbers.

    At a vertex where γ is a scalar modulo 𝔭^j and no further, with j < e, the u are the roots
    modulo 𝔭^e of its polynomial modulo 𝔭^(e+j). Each has N𝔭^j lines.
    """
    q, radius = prime.norm, element.conductor.valuation(prime)
    for depth, number in enumerate(_vertices(q, element.extension.symbol(prime), radius)):
        j = min(radius - depth, e)
        lines = q**j if j < e else (q + 1) * q ** (e - 1)
        for centre, digits in _roots([element.norm, -element.trace, pari(1)], prime, e + j):
            if digits >= chi.conductor.valuation(prime):  # or else the values add up to 0
                yield chi.component(prime, centre), number * lines * q ** (e - digits)


@reproducible
def _roots(coefficients: list[Gen], prime: Prime, exponent: int) -> list[tuple[Gen, int]]:
    """Return the roots of a quadratic modulo 𝔭^exponent, as pairs (x, k) for classes x + 𝔭^k."""
    field, nf, pole = prime.field, prime.field.nf, prime.pole
    content = min(int(pari.nfeltval(nf, c, prime.prid)) for c in coefficients if c != 0)
    if content >= exponent:
        return [(field.element(0), 0)]
    c, b, a = (own * pole**content for own in coefficients)
    reduction, found = pari.nfmodprinit(nf, prime.prid), []
    residues = pari.Pol([pari.nfmodpr(nf, own, reduction) for own in (a, b, c)])
    for root in residues.polrootsmod() if residues.poldegree() > 0 else []:
        x = field.element(pari.nfmodprlift(nf, root, reduction))
        shifted = [(a * x + b) * x + c, (2 * a * x + b) / pole, a / pole**2]
        found += [(x + y / pole, k + 1) for y, k in _roots(shifted, prime, exponent - content)]
    return found
