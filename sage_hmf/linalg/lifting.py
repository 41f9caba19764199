"""
Exact results from their residues modulo primes.

With a bound on the result, :func:`lift` takes enough primes and a spare one. With none,
:class:`Residues` guesses it, and the caller must prove the guess.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import isqrt, prod
from typing import Generic, TypeVar

import numpy as np
from sage.libs.pari import pari

from ..runtime import require
from .integers import (
    WORD,
    Array,
    Gen,
    compact,
    height,
)

SAMPLE = 12  # entries of a vector, from which its denominator is guessed

#: An array of integers that are smaller in size than the prime, which is below 2^31. Or an integer,
#: vector, matrix or polynomial of PARI with entries ``Mod(a, prime)``, for a prime of any size.
Value = TypeVar("Value", Array, Gen)


class Unlucky(Exception):
    """A prime divides a denominator or a minor, or a random vector misses a form: take another."""


class Residues(Generic[Value]):
    """The residues of one result so far, by prime."""

    def __init__(self, known: Iterable[tuple[int, Value]] = ()) -> None:
        self.known: dict[int, Value] = {int(prime): residue for prime, residue in known}

    def add(self, prime: int, residue: Value) -> None:
        self.known[int(prime)] = residue

    def least(self) -> Value:
        """Return the integers of least size with these residues, which nothing confirms."""
        primes, values = list(self.known), list(self.known.values())
        if isinstance(values[0], np.ndarray):
            return chinese(values, primes)
        integers, modulus = _combined(values, primes)
        return (integers * pari.Mod(1, modulus)).centerlift()

    def lifted(self, bound: int) -> Value:
        """Return the integers of at most ``bound`` with these residues. The last prime is spare."""
        if not self.known or prod(list(self.known)[:-1]) <= 2 * bound:
            raise ArithmeticError("there are too few primes to lift a result")
        return confirmed(self.least(), bound)

    def settled(self: Residues[Gen]) -> Gen | None:
        """Guess the integers with these residues, if the last prime left them unchanged."""
        if len(primes := list(self.known)) < 2:
            return None
        result = self.least()
        return result if 2 * result.normlp() < prod(primes[:-1]) else None

    def guess(self: Residues[Array]) -> Array | None:
        """Guess a primitive integer vector from multiples of its residues, if they are enough."""
        return reconstruct(list(self.known.values()), list(self.known))


def confirmed(result: Value, bound: int) -> Value:
    """Return the least residues modulo a number far above a ``bound``, which they must keep."""
    if (height(result) if isinstance(result, np.ndarray) else int(result.normlp())) > bound:
        raise ArithmeticError("a result that was lifted from primes fails at a spare one")
    return result


def _combined(values: Sequence[Gen], primes: Sequence[int]) -> tuple[Gen, Gen]:
    """
    Return integers with these residues, and the product of the primes.

    PARI's ``chinese`` inverts the moduli anew for each entry, and refuses an exact zero among them.
    """
    if not (half := len(primes) // 2):
        return values[0].lift(), pari(primes[0])
    a, m = _combined(values[:half], primes[:half])
    b, n = _combined(values[half:], primes[half:])
    return a + m * ((b - a) * m.Mod(n) ** -1).lift(), m * n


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
        modulus *= int(prime)
    return residues.lifted(bound)


def reconstruct(vectors: Sequence[Array], primes: Sequence[int]) -> Array | None:
    """Guess a primitive integer vector from multiples of its reductions, if they are enough."""
    lanes = [vector.astype(np.int64) for vector in vectors]
    if not lanes or not len(pivots := np.flatnonzero(np.all(lanes, axis=0))):
        return None
    lanes = [v * pow(int(v[pivots[0]]), -1, prime) % prime for v, prime in zip(lanes, primes)]
    modulus, denominator, places = prod(primes), 1, pivots
    bound = isqrt(modulus >> 12)
    while True:
        sample = chinese([v[places[:: len(places) // SAMPLE + 1]] for v in lanes], primes)
        for x in sample.tolist():
            if abs((x * denominator + modulus // 2) % modulus - modulus // 2) > bound:
                fraction = pari.Mod(x * denominator, modulus).bestappr()
                is_found = fraction.type() == "t_FRAC"
                denominator *= int(fraction.denominator()) if is_found else modulus
                if denominator > bound:
                    return None
        values = chinese([v * (denominator % p) % p for v, p in zip(lanes, primes)], primes)
        if not len(places := np.flatnonzero(abs(values) > bound)):
            return compact(values)


def chinese(residues: Sequence[Array], primes: Sequence[int]) -> Array:
    """
    Return the least integers with these residues modulo primes below 2^31, by Garner's method.

    Digits that turn out to be zero cost no arithmetic in large integers.
    """
    digits: list[Array] = []
    for residue, prime in zip(residues, primes):
        digit = residue.astype(np.int64, copy=False).ravel()
        digit = digit if digits else digit % prime  # the loop reduces the later ones
        for lower, modulus in zip(digits, primes):
            digit = (digit - lower) * pow(modulus, -1, prime) % prime
        digits.append(np.where(digit > prime // 2, digit - prime, digit))
    if any(digit.any() for digit in digits[2:]):
        require(digits[0].size * (100 + 8 * len(digits)), "an array of large integers")
    result = digits.pop()
    for digit, prime in reversed(list(zip(digits, primes))):
        if (height(result) + 1) * prime >= WORD:
            result = result.astype(object)
        result = result * prime + digit
    return result.reshape(residues[0].shape)
