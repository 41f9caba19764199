"""The automorphisms and the subfields of the base field."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from sage.libs.pari import pari

from ..linalg.integers import Gen, Y
from ..runtime import reproducible
from .characters import Character
from .field import Field, Ideal, Prime
from .weights import Weight


@dataclass(frozen=True)
class Automorphism:
    """The automorphism σ that takes the generator of the field to ``image``."""

    field: Field
    image: Gen

    def element(self, x: Gen) -> Gen:
        return self.field.element(x.lift().subst("y", self.image))

    def prime(self, prime: Prime) -> Prime:
        x = self.element(self.field.element(prime.prid.pr_get_gen()))
        return self.field.ideal(prime.characteristic, x).primes[0]

    def ideal(self, ideal: Ideal) -> Ideal:
        return Ideal(self.field, {self.prime(p): e for p, e in ideal})

    def weight(self, weight: Weight) -> Weight:
        """Return the weight that has at a place v the entry of ``weight`` at v ∘ σ."""
        if len(set(weight.entries)) == 1:
            return weight
        bits = 128 + 4 * self.field.degree * len(str(self.image))
        roots = self.field.polynomial.polrootsreal(precision=bits)
        values = [self.image.lift().subst("y", root) for root in roots]
        return Weight.of(self.field, [weight.entries[sorted(values).index(x)] for x in values])

    def character(self, chi: Character) -> Character:
        """Return the character with the value χ(𝔞) at σ(𝔞)."""

        def value(prime: Prime) -> int:
            above = self.field.primes_above(prime.characteristic)
            return chi(next(p for p in above if self.prime(p) is prime) ** 1)

        return Character.of(self.ideal(chi.conductor), chi.order, value)


@cache
@reproducible
def automorphisms(field: Field) -> list[Automorphism]:
    """
    Return the automorphisms of a field other than the identity.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.symmetries import automorphisms
        sage: [sigma.image.lift() for sigma in automorphisms(Field.of([-1, -1, 1]))]
        [-y + 1]
    """
    images = map(field.element, pari.nfgaloisconj(field.nf))
    return [Automorphism(field, x) for x in images if x != field.element(Y)]


@cache
@reproducible
def rigid_subfields(field: Field) -> list[Gen]:
    """Return a generator of each proper subfield over which the field has no automorphism."""
    subfields = pari.nfsubfields(field.polynomial) if field.degree > 2 else []
    generators = [field.element(x) for g, x in subfields if g.poldegree() < field.degree]
    return [x for x in generators if all(s.element(x) != x for s in automorphisms(field))]


def siblings(level: Ideal, generator: Gen) -> Iterator[tuple[Prime, Prime]]:
    """Yield pairs of good primes of degree 1 that lie above one prime of a subfield."""
    field = level.field
    bad = level.norm * int(field.nf.disc() * generator.minpoly().poldisc())
    for prime in field.primes():
        if prime.position == 0 and prime.norm == prime.characteristic and bad % prime.norm:
            fibres: dict[int, list[Prime]] = {}
            for other in field.primes_above(prime.norm):
                if other.norm == prime.norm:
                    fibres.setdefault(other.residue(generator), []).append(other)
            yield from (pair for fibre in fibres.values() for pair in pairwise(fibre))
