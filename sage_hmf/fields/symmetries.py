"""The automorphisms and the subfields of the base field."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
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
        above = self.field.primes_above(prime.characteristic)
        return next(p for p in above if len(above) == 1 or pari.nfeltval(self.field.nf, x, p.prid))

    def ideal(self, ideal: Ideal) -> Ideal:
        return Ideal(self.field, {self.prime(p): e for p, e in ideal})

    def weight(self, weight: Weight) -> Weight:
        """Return the weight that has at a place v the entry of ``weight`` at v ∘ σ."""
        if weight.is_parallel:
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


class Subfield:
    """
    A ``field`` whose generator is the element ``generator`` of an ``extension``.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.symmetries import subfields
        sage: F = Field.of([2, 0, -4, 0, 1])
        sage: Q, K = subfields(F)
        sage: K.field.polynomial, K.different.norm, [K.below(p).norm for p in F.primes_above(7r)]
        (y^2 - 2, 32, [7, 7])
    """

    def __init__(self, field: Field, extension: Field, generator: Gen) -> None:
        self.field, self.extension, self.generator = field, extension, generator
        self.degree = extension.degree // field.degree
        basis = (extension.element(x.lift().subst("y", generator)) for x in field.basis)
        self._inclusion = pari.matconcat([pari.nfalgtobasis(extension.nf, x) for x in basis])

    @property
    def automorphisms(self) -> list[Automorphism]:
        """The automorphisms of the extension over the subfield, other than the identity."""
        x = self.generator
        return [sigma for sigma in automorphisms(self.extension) if sigma.element(x) == x]

    def below(self, prime: Prime) -> Prime:
        """Return the prime of the subfield under a prime of the extension."""
        *others, last = self.field.primes_above(prime.characteristic)
        for other in others:
            x = self._inclusion * other.prid.pr_get_gen()
            if pari.nfeltval(self.extension.nf, x, prime.prid):
                return other
        return last

    def extended(self, ideal: Ideal) -> Ideal:
        """Return the ideal of the extension that an ideal of the subfield generates."""
        exponents = {
            prime: e * prime.ramification_index // p.ramification_index
            for p, e in ideal
            for prime in self.extension.primes_above(p.characteristic)
            if self.below(prime) is p
        }
        return Ideal(self.extension, exponents)

    @cached_property
    def different(self) -> Ideal:
        return self.extension.different / self.extended(self.field.different)

    def residue_degree(self, prime: Prime) -> int:
        return int(prime.prid.pr_get_f()) // int(self.below(prime).prid.pr_get_f())

    def character(self, chi: Character) -> Character:
        """Return the character χ∘N of the extension."""
        modulus = self.extended(chi.conductor)
        return Character.of(
            modulus, chi.order, lambda p: chi(self.below(p) ** self.residue_degree(p))
        )

    def descended(self, weight: Weight) -> Weight | None:
        """Return the weight over the subfield whose lift this is, if there is one."""
        bits = 128 + 4 * self.extension.degree * len(str(self.generator))
        roots = self.extension.polynomial.polrootsreal(precision=bits)
        values = (self.generator.lift().subst("y", root) for root in roots)
        entries = [k for _, k in sorted(zip(values, weight.entries))]  # in runs, one for each place
        firsts = entries[:: self.degree]
        is_lift = entries == [k for k in firsts for _ in range(self.degree)]
        return Weight.of(self.field, firsts) if is_lift else None


@cache
@reproducible
def subfields(field: Field) -> list[Subfield]:
    """Return the proper subfields, each on its reduced polynomial, by increasing degree."""
    found = []
    for g, x in pari.nfsubfields(field.polynomial) if field.degree > 1 else []:
        if g.poldegree() < field.degree:
            reduced, root = g.polredabs(1)
            generator = root.modreverse().lift().subst("y", field.element(x))
            found.append(Subfield(Field.of(reduced.Vecrev()), field, field.element(generator)))
    return sorted(found, key=lambda subfield: subfield.field.degree)


def rigid_subfields(field: Field) -> list[Gen]:
    """Return a generator of each proper subfield over which the field has no automorphism."""
    return [subfield.generator for subfield in subfields(field) if not subfield.automorphisms]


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
