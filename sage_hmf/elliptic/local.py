"""What a search knows of its curve: the level, the S-units, and the traces at good primes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import islice
from math import prod

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Array, Gen
from ..runtime import reproducible

SIEVING_PRIMES = 48


@lru_cache(maxsize=512)
def powers(p: int) -> Array:
    """Return the powers of a primitive root modulo p, from the 0-th to the (p - 2)-th."""
    return np.array([int(x.lift()) for x in pari.znprimroot(p).powers(p - 2)])


@lru_cache(maxsize=512)
def _absolute_traces(p: int) -> Array:
    """Return |a_p| in a column for each j. Only at 0 and 1728 do its three entries differ."""
    row = [int(pari.ellinit(pari.ellfromj(pari.Mod(j, p))).ellap()) for j in range(p)]
    traces = np.array([row] * 3)
    for k, d in enumerate(powers(p)[:3].tolist()):
        traces[k, 0], traces[k, 1728 % p] = (pari.ellinit(a, p).ellap() for a in ([0, d], [d, 0]))
    return abs(traces)


class Target:
    """
    The curve that is sought: it has the conductor ``level``, and a ``trace`` at each prime.

    The set S of ``places`` has the bad primes, those above 6, and generators of the class group.

    EXAMPLES:

    The curve 37a has j = 110592/37, which is 1 modulo 5::

        sage: from sage_hmf.elliptic.local import Target
        sage: from sage_hmf.fields.field import Field
        sage: E = pari.ellinit([0, 0, 1, -1, 0])
        sage: target = Target(Field.of([0, 1]).ideal(37), lambda p: int(E.ellap(p.norm)))
        sage: [p.norm for p in target.places], [p.norm for p in target.sieving_primes[:3]]
        ([2, 3, 37], [5, 7, 11])
        sage: bool(target.allowed(target.sieving_primes[0])[1r])
        True
    """

    @reproducible
    def __init__(self, level: Ideal, trace: Callable[[Prime], int]) -> None:
        self.level, self.field, self.trace = level, level.field, trace
        ideals = [level, self.field.ideal(6), *narrow_class_group(self.field).wide_representatives]
        self.places = sorted({p for ideal in ideals for p in ideal.primes})
        self.units = SUnits(self.places)
        self.allowed = lru_cache(maxsize=None)(self._allowed)

    def primes(self) -> Iterator[Prime]:
        """Yield the primes of degree 1 at whose characteristic every S-unit is a unit."""
        avoided = {p.characteristic for p in self.places}
        return (p for p in self.field.primes() if p.norm == p.characteristic not in avoided)

    @cached_property
    def sieving_primes(self) -> list[Prime]:
        return list(islice(self.primes(), SIEVING_PRIMES))

    def _allowed(self, prime: Prime) -> Array:
        """Return for each residue of j whether one of its twists has the trace."""
        return np.asarray((_absolute_traces(prime.norm) == abs(self.trace(prime))).any(axis=0))


class SUnits:
    """The units outside some ``places``, as exponents of ``generators``. The first is -1."""

    @reproducible
    def __init__(self, places: list[Prime]) -> None:
        self.field = field = places[0].field
        others = pari.bnfsunit(field.bnf, [p.prid for p in places])[0]
        self.generators = [field.element(u) for u in [-1, *field.bnf.bnf_get_fu(), *others]]
        self.valuations = {
            p: [int(pari.nfeltval(field.nf, u, p.prid)) for u in self.generators] for p in places
        }
        self.logarithms = lru_cache(maxsize=None)(self._logarithms)

    def _logarithms(self, prime: Prime) -> list[int]:
        return [logarithm(u, prime) for u in self.generators]

    def element(self, exponents: Iterable[int]) -> Gen:
        return prod(u ** int(e) for u, e in zip(self.generators, exponents))

    def solutions(self, rows: list[list[int]], values: list[int], modulus: int) -> Gen | None:
        """Return exponents on which some linear forms have given values, and the kernel."""
        entries = [x for row in [*rows, [0] * len(self.generators)] for x in row]
        equations = pari.matrix(len(rows) + 1, len(self.generators), entries)
        found = equations.matsolvemod(modulus, pari([*values, 0]).Col(), 1)
        return None if found.type() == "t_INT" else found


def logarithm(x: Gen, prime: Prime) -> int:
    """Return the discrete logarithm at a prime of degree 1, to the base of :func:`powers`."""
    return int(pari.znlog(prime.residue(x), pari.znprimroot(prime.norm)))
