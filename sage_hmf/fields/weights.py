"""
Weights, and the field that a weight forces.

An automorphism of C permutes the real places, and so the entries of a weight. The field of the
weight is the fixed field of those that leave it as it is. Every Hecke field contains it (Shimura).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import count
from math import prod
from operator import add, sub
from typing import Any, NamedTuple

from sage.libs.pari import pari
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..linalg.integers import Gen, X
from ..linalg.modular import primes_below
from ..runtime import reproducible
from .field import Field
from .narrow import narrow_class_group
from .scalars import RATIONALS, Scalars

Entries = tuple[int, ...]


def arrangements(items: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Yield the distinct permutations of the items in lexicographic order."""
    if not items:
        yield ()
    for first in sorted(set(items)):
        k = items.index(first)
        yield from ((first, *rest) for rest in arrangements([*items[:k], *items[k + 1 :]]))


class Resolvent(NamedTuple):
    """An invariant that tells the arrangements of a weight apart, and the field it generates."""

    parameter: int
    polynomial: Gen  # the minimal one of the invariant
    scalars: Scalars
    generator: Gen  # of the scalars, as a polynomial in the invariant


class Weight:
    """
    The weight with the entry ``entries[i]`` at the i-th real place. The largest is ``top``, k_0.

    EXAMPLES:

    A cubic field with the group S_3 has weights whose fields are Q, itself and its Galois closure::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -4, 0, 1])
        sage: [Weight.of(F, k).scalars.degree for k in [(4, 4, 4), (2, 2, 4), (2, 4, 6)]]
        [1, 3, 6]
    """

    @staticmethod
    def of(field: Field, entries: Sequence[int]) -> Weight:
        return _weight(field, tuple(map(int, entries)))

    @staticmethod
    def two(field: Field) -> Weight:
        return Weight.parallel(field, 2)

    @staticmethod
    def parallel(field: Field, k: int) -> Weight:
        return _weight(field, (k,) * field.degree)

    def __init__(self, field: Field, entries: Entries) -> None:
        self.field, self.entries, self.top = field, entries, max(entries)
        self.is_two, self.is_odd = self.top == 2, self.top % 2 == 1
        self.dimension = prod(k - 1 for k in entries)  # of the weight module
        self.has_one = 1 in entries  # so that no cohomology has the forms
        #: By the power N𝔫^slack, a_𝔫 may exceed the bound of Ramanujan (Blomer and Brumley).
        self.slack = 1 / 8 if self.has_one and self.top > 1 else 0

    def __add__(self, other: Weight) -> Weight:
        return _weight(self.field, tuple(map(add, self.entries, other.entries)))

    def __sub__(self, other: Weight) -> Weight:
        return _weight(self.field, tuple(map(sub, self.entries, other.entries)))

    def central(self, norm: Rational) -> Rational:
        """Return the power k_0 - 2 of a norm, by which the centre acts."""
        return norm ** (self.top - 2) if self.top > 1 else 1 / QQ(norm)

    @property
    def is_void(self) -> bool:
        """Whether a unit of F acts as -1, so that every form is zero."""
        return self.is_odd and narrow_class_group(self.field).has_unit_of_negative_norm

    def _invariant(self, parameter: int, entries: Entries, roots: Sequence[Gen]) -> Gen:
        """Return Σ k_i h(θ_i) up to scale and shift, for a polynomial h with this parameter."""
        ranks = sorted(set(entries))
        return sum(
            ranks.index(k) * parameter**j * root ** (j + 1)
            for k, root in zip(entries, roots)
            for j in range(len(roots) - 1)
        )

    @cached_property
    @reproducible
    def _resolvent(self) -> Resolvent:
        all_entries, polynomial = list(arrangements(self.entries)), self.field.polynomial
        radius = 2 + int(max(abs(root) for root in polynomial.polrootsreal()))
        for parameter in count():
            bound = 1 + self._invariant(parameter, self.entries, [radius] * self.field.degree)
            bits = 256 + 4 * len(all_entries) * bound.bit_length()
            roots = polynomial.polrootsreal(precision=bits)
            values = (self._invariant(parameter, entries, roots) for entries in all_entries)
            resolvent = pari(prod(X - value for value in values)).round()
            if resolvent.issquarefree():
                break
        value = self._invariant(parameter, self.entries, roots)
        factor = min(resolvent.factor()[0], key=lambda g: abs(g.subst(X, value)))
        scalars, image = Scalars.reduced(factor, value, int(self.field.nf.disc()))
        return Resolvent(parameter, factor, scalars, image.modreverse().lift())

    @property
    def scalars(self) -> Scalars:
        return RATIONALS if min(self.entries) == self.top else self._resolvent.scalars

    def conjugates(self, roots: Sequence[int], prime: int) -> list[tuple[int, Entries]] | None:
        """
        Return each image of κ modulo a prime, with the entries that it gives the ``roots`` of F.

        For finitely many primes the invariant cannot tell, and the result is ``None``.
        """
        if self.scalars is RATIONALS:
            return [(0, self.entries)]
        parameter, polynomial, _, generator = self._resolvent
        if int(generator.content().denominator()) % prime == 0:
            return None
        values = {
            entries: pari.Mod(self._invariant(parameter, entries, roots), prime)
            for entries in arrangements(self.entries)
        }
        found = [
            (int(generator.subst(X, value).lift()), entries)
            for entries, value in values.items()
            if polynomial.subst(X, value) == 0
        ]
        return found if len(found) == self.scalars.degree else None

    def determinant_twist(self, x: Gen) -> Gen:
        """Return the product of the x_i^((k_0 - k_i)/2), which lies in the field of the weight."""
        degree = sum(self.top - k for k in self.entries) // 2
        if not degree:
            return pari(1)
        denominator = x.lift().content().denominator()
        numerator = x.lift() * denominator

        def reductions() -> Iterator[tuple[list[int], list[Gen]]]:
            base_field = Scalars.of(self.field.polynomial, 0)
            for prime, roots in base_field.split_primes(primes_below(2**62)):
                if conjugates := self.conjugates(roots, prime):
                    values = [numerator.subst("y", pari.Mod(root, prime)) for root in roots]
                    one, kappas = pari.Mod(1, prime), [kappa for kappa, _ in conjugates]
                    twists = (
                        prod(v ** ((self.top - k) // 2) for v, k in zip(values, entries))
                        for _, entries in conjugates
                    )
                    yield kappas, [(X + twist) * one for twist in twists]

        bound = (1 + int(((x * denominator) ** 2).trace().sqrtint())) ** degree
        return self.scalars.lift(reductions(), bound)[0] / denominator**degree


_weight = cache(Weight)
