"""
Exact results from their residues modulo primes.

With a bound on the result, :func:`lift` takes enough primes and a spare one. With none,
:class:`Residues` guesses it, and the caller must prove the guess.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import prod
from typing import Generic, TypeVar

import numpy as np
from sage.libs.pari import pari

from .integers import Array, Gen, chinese, height
from .modular import reconstruct

#: An array of integers from 0 to the prime, or an integer, vector, matrix or polynomial of PARI
#: with entries ``Mod(a, prime)``. The prime of an array is below 2^31.
Value = TypeVar("Value", Array, Gen)


class Unlucky(Exception):
    """A prime divides a denominator or a minor, or a random vector misses a form: take another."""


class Residues(Generic[Value]):
    """The residues of one result so far, by prime."""

    def __init__(self, known: Iterable[tuple[int, Value]] = ()) -> None:
        self.known: dict[int, Value] = dict(known)

    def add(self, prime: int, residue: Value) -> None:
        self.known[prime] = residue

    def lifted(self, bound: int) -> Value:
        """Return the least integers with these residues. A spare prime confirms their ``bound``."""
        primes, values = list(self.known), list(self.known.values())
        if prod(primes[:-1]) <= 2 * bound:
            raise ArithmeticError("there are too few primes to lift a result")
        if isinstance(values[0], np.ndarray):
            size = height(result := chinese(values, primes))
        else:
            result = pari.chinese(values).centerlift()
            size = int(
                pari.Pol(result).Vec().normlp() if result.type() == "t_POL" else result.normlp()
            )
        if size > bound:
            raise ArithmeticError("a result that was lifted from primes fails at a spare one")
        return result

    def guess(self: Residues[Array]) -> Array | None:
        """Guess a primitive integer vector from multiples of its residues, if they are enough."""
        return reconstruct(list(self.known.values()), list(self.known))


def lift(reductions: Iterable[tuple[int, Value]], bound: int) -> Value:
    """
    Return the integers of at most ``bound`` that have these residues modulo each prime.

    Only so many ``reductions`` are read as the bound needs, and one more that confirms the result.

    EXAMPLES::

        sage: from sage_hmf.linalg.lifting import lift
        sage: reductions = lambda n: ((p, pari(Mod(n, p))) for p in primes(100, 200))
        sage: lift(reductions(-12345), 10^5)
        -12345
        sage: lift(reductions(10^7), 10^5)
        Traceback (most recent call last):
        ...
        ArithmeticError: a result that was lifted from primes fails at a spare one
    """
    residues, modulus = Residues[Value](), 1
    for prime, residue in reductions:
        residues.add(prime, residue)
        if modulus > 2 * bound:  # so this prime is the spare one
            break
        modulus *= prime
    return residues.lifted(bound)
