"""
The primes of a field up to a large norm, as arrays. No object is made for an ordinary prime.

A prime is *ordinary* if it has degree 1 and does not divide the discriminant of the field's
polynomial. It is then (p, y - r) for a root r modulo p. The others are about √X of those to norm X.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from sage.libs.pari import pari

from ..linalg.integers import Array, Gen, from_pari
from ..runtime import Progress, limits, reproducible, require
from .field import Field, Prime

STEP = 2**19  # norms that are searched at a time

_ROOTS = """(f, a, b) -> my(found = List(), d = poldisc(f));
    forprime(p = a, b, if(d % p,
        foreach(polrootsmod(f, p), r, listput(found, p); listput(found, lift(r)))));
    Vecsmall(Vec(found))"""


class PrimeTable:
    """
    The ``norms`` of the first primes in order, with their ``roots``, or -1 if not ordinary.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.prime_tables import prime_table
        sage: F = Field.of([-1, -1, 1])
        sage: table = prime_table(F)
        sage: table.count(20r), table.norms[:7].tolist(), table.roots[:7].tolist()
        (7, [4, 5, 9, 11, 11, 19, 19], [-1, -1, -1, 8, 4, 15, 5])
        sage: table.prime(4r) is F.primes_above(11r)[1]
        True
    """

    def __init__(self, field: Field) -> None:
        self.field, self._bound = field, 1
        self.norms = self.roots = np.zeros(0, dtype=np.int64)

    def count(self, bound: int) -> int:
        """Return the number of primes of norm up to a bound, and make the table reach so far."""
        if bound > self._bound:
            limits.check("norm", bound, "the bound on the norms of the primes")
            require(4 * bound, f"the table of the primes of norm up to {bound}")
            with Progress("Primes", bound - self._bound) as progress:
                while self._bound < bound:
                    self._extend(min(bound, self._bound + STEP))
                    progress.advance(STEP)
        return int(np.searchsorted(self.norms, bound, side="right"))

    def reach(self, count: int) -> None:
        """Make the table hold at least so many primes."""
        while len(self.norms) < count:
            self.count(self._bound * 5 // 4 + 100)

    @reproducible
    def _extend(self, bound: int) -> None:
        field, low = self.field, self._bound
        found = pari(_ROOTS)(field.polynomial, low + 1, bound).python_list_small()
        norms, roots = np.array(found, dtype=np.int64).reshape(-1, 2).T
        order = np.lexsort((-roots % norms, norms))  # by the constant term of y - r
        special = [p.norm for p in self._special(bound) if low < p.norm <= bound]
        norms = np.concatenate([norms[order], special]).astype(np.int64)
        roots = np.concatenate([roots[order], np.full(len(special), -1)])
        order = np.argsort(norms, kind="stable")
        norms, roots = np.append(self.norms, norms[order]), np.append(self.roots, roots[order])
        self.norms, self.roots, self._bound = norms, roots, bound

    def _special(self, bound: int) -> list[Prime]:
        """Return some primes that are not ordinary, among them all those up to a norm."""
        field, discriminant = self.field, self.field.polynomial.poldisc()
        small = pari.primes([2, pari(bound).sqrtint()]) if field.degree > 1 else []
        divisors = {int(p) for p in discriminant.abs().factor(bound + 1)[0] if p <= bound}
        primes = (prime for p in {*map(int, small), *divisors} for prime in field.primes_above(p))
        return [p for p in primes if p.characteristic in divisors or p.norm > p.characteristic]

    def _characteristic(self, index: int) -> int:
        norm = int(self.norms[index])
        return norm if self.roots[index] >= 0 else int(pari(norm).isprimepower()[1])

    def characteristics(self, count: int) -> Array:
        """Return the rational primes below the first so many primes."""
        below, special = self.norms[:count].copy(), np.flatnonzero(self.roots[:count] < 0)
        below[special] = list(map(self._characteristic, special.tolist()))
        return below

    def prime(self, index: int) -> Prime:
        """Return the prime at a place of the table."""
        p, norm = self._characteristic(index), int(self.norms[index])
        return _of_norm(self.field, p, norm)[index - int(np.searchsorted(self.norms, norm))]

    def index(self, prime: Prime) -> int:
        """Return the place of a prime that the table has reached."""
        first = _of_norm(self.field, prime.characteristic, prime.norm)[0]
        return int(self.norms.searchsorted(prime.norm)) + prime.position - first.position

    def residues(self, x: Gen, indices: Array) -> Array:
        """Return the residues of an element of Z[y] at some ordinary primes."""
        norms, roots, total = self.norms[indices], self.roots[indices], np.int64(0)
        for c in from_pari(x.lift().Vec(-self.field.degree)).tolist():
            term = c % norms if abs(c) < 2**62 else (c % norms.astype(object)).astype(np.int64)
            total = (total * roots + term) % norms
        return np.asarray(total)


def _of_norm(field: Field, p: int, norm: int) -> list[Prime]:
    return [prime for prime in field.primes_above(p) if prime.norm == norm]


prime_table = cache(PrimeTable)
