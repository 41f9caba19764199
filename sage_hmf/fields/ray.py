"""The ray class groups of an integral ideal and all the real places."""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import pairwise
from math import prod

from sage.libs.pari import pari

from ..linalg.integers import Gen, Y
from ..runtime import limits
from ..runtime.randomness import reproducible
from .field import Ideal, Prime, prime_divisors


@lru_cache(maxsize=256)
def _logarithm_digits(prime: Prime) -> int:
    """
    Return a measure of the cost of a discrete logarithm modulo a prime.

    It is twice the digits of the largest prime order, for Pollard's method. In the prime field,
    index calculus is no slower than that at the digits of p.
    """
    p, worst = pari(prime.characteristic), pari(1)
    for d in pari(prime.prid.pr_get_f()).divisors() if prime.norm > 10**9 else ():
        orders = prime_divisors(pari.polcyclo(d, p), "the number of units modulo a prime")
        cost = max(orders, default=pari(1)) ** 2
        worst = max(worst, min(cost, p) if d == 1 else cost)
    return 1 + int(worst.logint(10))


class RayClassGroup:
    """
    The group of a ``modulus``. A *logarithm* lists exponents modulo its ``invariants``.

    EXAMPLES:

    Over Q the group of 15 is (Z/15)^×, in which 2 has the order 4::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.ray import ray_class_group
        sage: G = ray_class_group(Field.of([0, 1]).ideal(15))
        sage: G.invariants, [p.norm for p in G.generators]
        ([4, 2], [2, 7])
    """

    @reproducible
    def __init__(self, modulus: Ideal) -> None:
        self.modulus, field = modulus, modulus.field
        if field.degree > 1:  # where PARI needs the logarithms of the units
            self._check_logarithms()
        self.bnr = pari.bnrinit(field.bnf, [modulus.hnf, [1] * field.degree])
        self.invariants = [int(d) for d in self.bnr[4][1]]
        self.order = prod(self.invariants)
        self.logarithm = lru_cache(maxsize=4096)(lambda prime: self.logarithm_of(prime.prid))
        self.spanning = lru_cache(maxsize=16)(self._spanning)

    def _check_logarithms(self) -> None:
        digits = max(map(_logarithm_digits, self.modulus.primes), default=0)
        limits.check("logarithm", digits, "the size in digits of a discrete logarithm")

    @reproducible
    def logarithm_of(self, ideal: Gen) -> list[int]:
        """Return the logarithm of an ideal or element of PARI that is coprime to the modulus."""
        self._check_logarithms()
        return [int(e) for e in pari.bnrisprincipal(self.bnr, ideal, 0)]

    def _spanning(self, avoided: Ideal) -> tuple[dict[Prime, int], list[list[int]]]:
        """
        Return each prime outside ``avoided`` that enlarges the group of those before it.

        Each comes with the index by which it does. Also return PARI's basis as their exponents.
        """
        indices: dict[Prime, int] = {}
        relations, primes = pari.matdiagonal(self.invariants), avoided.coprime_primes()
        while relations.matdet() > 1:
            prime = next(primes)
            column = pari(self.logarithm(prime)).Col()
            if (larger := pari.matconcat([relations, column]).mathnf()) != relations:
                indices[prime], relations = int(relations.matdet() / larger.matdet()), larger
        if not indices:
            return {}, []
        logarithms = pari.matconcat([pari(self.logarithm(prime)).Col() for prime in indices])
        moduli, units = pari(self.invariants).Col(), pari.matid(len(self.invariants))
        return indices, [list(map(int, logarithms.matsolvemod(moduli, unit))) for unit in units]

    @property
    def generators(self) -> dict[Prime, int]:
        """Each prime that enlarges the group of those before it, with the index."""
        return self.spanning(self.modulus)[0]

    @cached_property
    def signs(self) -> list[list[int]]:
        """The logarithms of elements ≡ 1 that are negative at the first 1, 2, ... real places."""
        field, logarithms = self.modulus.field, []
        roots = field.polynomial.polrootsreal(precision=128)
        cuts = [(a + b) / 2 for a, b in pairwise([*roots, roots[len(roots) - 1] + 2])]
        for number, cut in enumerate(cuts, 1):
            wanted, scale = [-1] * number + [1] * (field.degree - number), 1
            while True:
                x = field.element(1 + self.modulus.norm * (scale * Y - (scale * cut).round()))
                if field.signs(x) == wanted:
                    break
                scale *= 2
            logarithms.append(self.logarithm_of(x))
        return logarithms


ray_class_group = lru_cache(maxsize=256)(RayClassGroup)
