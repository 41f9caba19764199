"""
Weights, and the field that a weight forces.

An automorphism of C permutes the real places, and so the entries of a weight. The field of the
weight is the fixed field of those that leave it as it is. Every Hecke field contains it (Shimura).

In mixed parity, ∏ x_i^((k_0 - k_i)/2) has square roots. The field then also contains these products
for the totally positive x that generate the square of an ideal, such as units: see ``naive``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import count
from math import prod
from operator import add, sub
from typing import Any, NamedTuple

from sage.libs.pari import pari
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..linalg.integers import Gen, X, Y
from ..linalg.modular import primes_below
from ..runtime import Unsupported, reproducible
from .field import Field
from .narrow import narrow_class_group
from .scalars import RATIONALS, Scalars

Entries = tuple[int, ...]

#: Why much has no meaning in mixed parity.
NO_NUMBER_FIELD = "the eigenvalues of the T_𝔭 have square roots, and lie in no one number field"
NO_REPRESENTATION = f"{NO_NUMBER_FIELD}, so they are no traces of a representation into GL₂"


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

    Over Q(√3), the weight (2, 3) needs the square root of the totally positive unit 2 + √3::

        sage: Weight.of(Field.of([-3, 0, 1]), (2, 3)).scalars.polynomial
        x^4 - 4*x^2 + 1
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
        self.is_two, self.is_parallel = set(entries) == {2}, len(set(entries)) == 1
        self.signs = tuple((-1) ** k for k in entries)  # of a central character
        self.is_odd, self.is_mixed = -1 in self.signs, len(set(self.signs)) > 1  # at some place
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

    def require_one_parity(self, what: str, reason: str = "") -> None:
        """Refuse in mixed parity what has no meaning for a ``reason``, or else is not built."""
        if self.is_mixed and reason:
            raise ValueError(f"a weight of mixed parity has no {what}: {reason}")
        if self.is_mixed:
            raise Unsupported(f"{what} is not supported in a weight of mixed parity")

    def sign(self, x: Gen) -> int:
        """Return the product of the sign(x_i)^k_i, by which x acts beside a power of its norm."""
        return prod(sign for sign, k in zip(self.field.signs(x), self.entries) if k % 2)

    @cached_property
    def is_void(self) -> bool:
        """Whether a unit of F acts as -1, so that every form of unramified character is zero."""
        return self.is_odd and any(self.sign(unit) < 0 for unit in self.field.units)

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

    @cached_property
    def _with_roots(self) -> tuple[Scalars, Gen]:
        """The field of the weight, and in it the generator of the field of the resolvent."""
        scalars = self._resolvent.scalars
        generator, ramified = scalars.generator, 2 * int(self.field.nf.disc())
        for x in narrow_class_group(self.field).selmer_elements if self.is_mixed else []:
            square = self._monomial(x, lambda k: (self.top - k) % 2).lift().subst(X, generator)
            scalars, kappa, _ = scalars.with_square_root(square, ramified)
            generator = generator.lift().subst(X, kappa)
        return scalars, generator

    @property
    def scalars(self) -> Scalars:
        return RATIONALS if self.is_parallel else self._with_roots[0]

    def conjugates(self, roots: Sequence[int], prime: int) -> list[tuple[int, Entries]] | None:
        """
        Return each image of κ modulo a prime, with the entries that it gives the ``roots`` of F.

        The result is ``None`` if the prime does not split, or if the invariant cannot tell.
        """
        if self.scalars is RATIONALS:
            return [(0, self.entries)]
        found, (scalars, generator) = self._arrangements(roots, prime), self._with_roots
        if found is None or scalars is self._resolvent.scalars:
            return found
        entries, one = dict(found), pari.Mod(1, prime)
        for _, kappas in scalars.split_primes([prime]):
            return [(k, entries[int(generator.lift().subst(X, k * one).lift())]) for k in kappas]
        return None

    def _arrangements(self, roots: Sequence[int], prime: int) -> list[tuple[int, Entries]] | None:
        """Return the :meth:`conjugates` over the field of the resolvent."""
        parameter, polynomial, scalars, generator = self._resolvent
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
        return found if len(found) == scalars.degree else None

    @cached_property
    def _factors(self) -> dict[int, Gen]:
        """For each entry k, the factor of the polynomial of F whose roots are the places of k."""
        scalars, polynomial = self._resolvent.scalars, self.field.polynomial

        def reductions(k: int) -> Iterator[tuple[list[int], list[Gen]]]:
            for prime, roots in Scalars.of(polynomial, 0).split_primes(primes_below(2**62)):
                if found := self._arrangements(roots, prime):
                    linear = [(X - root) * pari.Mod(1, prime) for root in roots]
                    factors = (prod(g for g, j in zip(linear, e) if j == k) for _, e in found)
                    yield [kappa for kappa, _ in found], list(factors)

        bound = (2 + int(polynomial.polrootsbound())) ** self.field.degree
        lifts = {k: scalars.lift(reductions(k), bound) for k in set(self.entries)}
        one = pari.Mod(1, scalars.polynomial.subst(X, Y))
        return {k: pari.Polrev([c.lift().subst(X, Y) * one for c in g]) for k, g in lifts.items()}

    def _monomial(self, x: Gen, exponent: Callable[[int], int]) -> Gen:
        """Return the :meth:`monomial` in the field of the resolvent."""
        x, scalars = x.lift().subst(Y, X), self._resolvent.scalars
        norms = ((pari.Mod(x, g).norm(), exponent(k)) for k, g in self._factors.items())
        product = pari(prod(norm**e for norm, e in norms if e))
        return pari.Mod(product.lift().subst(Y, X), scalars.polynomial)

    def monomial(self, x: Gen, exponent: Callable[[int], int]) -> Gen:
        """Return the product of the x_i^``exponent(k_i)``, in the field of the weight."""
        if self.scalars is RATIONALS:
            return x.norm() ** exponent(self.top)
        scalars, generator = self._with_roots
        return self._monomial(x, exponent).lift().subst(X, generator) * scalars.generator**0

    def determinant_twist(self, x: Gen) -> Gen:
        """Return the product of the x_i^((k_0 - k_i)/2), with each exponent rounded down."""
        return self.monomial(x, lambda k: (self.top - k) // 2)


_weight = cache(Weight)
