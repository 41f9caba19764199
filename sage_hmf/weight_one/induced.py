"""
The newforms of parallel weight one that are induced from a quadratic extension K.

A character ψ of K with the conductor 𝔣 gives the form Σ ψ(𝔞) q^N𝔞. Its level is N𝔣 times the
discriminant of K over F, and its character is that of K times the restriction of ψ. It is cuspidal
unless ψ equals its conjugate. A form that is missed here is still found, by its square.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice, product
from math import gcd, lcm, prod
from operator import mul

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.number_field.number_field import CyclotomicField
from sage.rings.rational_field import QQ

from ..fields.characters import Character, all_characters, ray_class_group
from ..fields.field import Ideal, Prime
from ..fields.numbers import numbers
from ..linalg.integers import Gen, Y
from ..linalg.sparse import Matrix
from ..runtime import reproducible

SPLIT_PRIMES = 40  # at one of which a character must differ from its conjugate

CharacterVector = tuple[int, ...]  # a character, as PARI takes it


class Extension:
    """The quadratic extension of a ``character``."""

    @reproducible
    def __init__(self, character: Character) -> None:
        self.character, bnr = character, character.group.bnr
        relative = pari.bnrclassfield(bnr, pari.charker(bnr, character.vector), 1)
        polynomial, self._generator, _ = pari.rnfpolredbest(character.field.nf, relative, 3)
        self.bnf = pari.bnfinit(polynomial, 1)
        if self.bnf.bnfcertify() != 1:
            raise ArithmeticError("PARI could not certify the class group of an extension")
        self.primes_above = lru_cache(maxsize=4096)(self._primes_above)

    def is_inert(self, prime: Prime) -> bool:
        return bool(self.character(prime.ideal))

    @reproducible
    def _primes_above(self, prime: Prime) -> list[Gen]:
        element = prime.field.element(prime.prid.pr_get_gen()).lift().subst(Y, self._generator)
        every = pari.idealprimedec(self.bnf, prime.characteristic)
        return [P for P in every if pari.nfeltval(self.bnf, element, P) > 0]

    def moduli(self, norm: Ideal) -> Iterator[list[tuple[Gen, int]]]:
        """Yield the factors of each ideal with this norm."""

        def local(prime: Prime, e: int) -> list[list[tuple[Gen, int]]]:
            if len(above := self.primes_above(prime)) == 2:
                return [list(zip(above, (j, e - j))) for j in range(e + 1)]
            return [[(above[0], e // 2 if self.is_inert(prime) else e)]]

        for choice in product(*(local(*factor) for factor in norm)):
            yield [factor for factors in choice for factor in factors if factor[1]]


_extension = lru_cache(maxsize=32)(Extension)


class RayClasses:
    """The ray class group of an ``extension``, modulo some ``factors`` and the real places."""

    @reproducible
    def __init__(self, extension: Extension, factors: list[tuple[Gen, int]]) -> None:
        self.extension, self._support, bnf = extension, [P for P, _ in factors], extension.bnf
        self._modulus = pari.idealhnf(bnf, 1)
        for P, e in factors:
            self._modulus = pari.idealmul(bnf, self._modulus, pari.idealpow(bnf, P, e))
        self._bnr = pari.bnrinit(bnf, [self._modulus, [1] * int(bnf.nf_get_sign()[0])])
        self.invariants = [int(d) for d in self._bnr[4][1]]
        self.logarithms = lru_cache(maxsize=4096)(self._logarithms)

    @reproducible
    def _logarithms(self, prime: Prime) -> list[list[int]]:
        """Return the classes of the primes above a prime that do not divide the modulus."""
        above = (P for P in self.extension.primes_above(prime) if P not in self._support)
        return [list(map(int, pari.bnrisprincipal(self._bnr, P, 0))) for P in above]

    def reduced(self, vector: Gen) -> CharacterVector:
        return tuple(int(c) % d for c, d in zip(vector, self.invariants))

    @reproducible
    def primitive_characters(self, restriction: Character, level: Ideal) -> list[CharacterVector]:
        """Return the primitive characters with a ``restriction`` to F, modulo a ``level``."""
        if not self.invariants:
            return []
        order, primes = lcm(restriction.order, *self.invariants), ray_class_group(level).generators
        sums = (map(sum, zip(*self.logarithms(prime))) for prime in primes)
        entries = [e * order // d for row in sums for e, d in zip(row, self.invariants)]
        values = pari([restriction(p.ideal) * order // restriction.order for p in primes]).Col()
        equations = pari.matrix(len(primes), len(self.invariants), entries)
        if (solution := equations.matsolvemod(order, values, 1)).type() == "t_INT":
            return []
        found = {self.reduced(solution[0])}
        for step in solution[1]:
            while new := {self.reduced(pari(list(psi)).Col() + step) for psi in found} - found:
                found |= new
        conductors = ((psi, pari.bnrconductor(self._bnr, list(psi))[0]) for psi in sorted(found))
        return [psi for psi, conductor in conductors if conductor == self._modulus]


class InducedForm:
    """The form of a character of a ``group``. Its ``numbers`` have roots of 1 of some ``order``."""

    def __init__(self, group: RayClasses, vector: CharacterVector, order: int) -> None:
        self._group, pairs = group, list(zip(vector, group.invariants))
        self.order = lcm(order, *(d // gcd(c, d) for c, d in pairs))
        self._steps = [c * self.order // d for c, d in pairs]
        self.numbers = numbers(CyclotomicField(self.order) if self.order > 2 else QQ)

    def _angles(self, prime: Prime) -> list[int]:
        return [sum(map(mul, self._steps, e)) % self.order for e in self._group.logarithms(prime)]

    def is_cuspidal(self, level: Ideal) -> bool:
        split = (p for p in level.coprime_primes() if not self._group.extension.is_inert(p))
        return any(len(set(self._angles(prime))) == 2 for prime in islice(split, SPLIT_PRIMES))

    @cached_property
    def _roots(self) -> Gen:
        root = self.numbers.scalars.generator if self.order > 2 else pari(-1)
        return root.powers(self.order - 1)

    def _local(self, prime: Prime, e: int) -> Gen:
        """Return the coefficient at 𝔭^e, which is the sum of ψ over the ideals of that norm."""
        if self._group.extension.is_inert(prime):
            angles = [] if e % 2 else [a * e // 2 for a in self._angles(prime)]
        elif len(above := self._angles(prime)) == 2:
            angles = [j * above[0] + (e - j) * above[1] for j in range(e + 1)]
        else:
            angles = [a * e for a in above]
        return sum(self._roots[a % self.order] for a in angles)

    def table(self, ideals: list[Ideal]) -> Matrix:
        """Return a row for each coefficient."""
        values = (prod(self._local(*factor) for factor in n) for n in ideals)
        rows = list(map(self.numbers.scalars.coordinates, values))
        return matrix(QQ, len(ideals), self.numbers.degree, rows)


def induced_forms(level: Ideal, chi: Character) -> Iterator[InducedForm]:
    """
    Yield the induced forms of exactly this level up to conjugacy over Q(χ), some perhaps again.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.weight_one.induced import induced_forms
        sage: N = Field.of([0, 1]).ideal(47)
        sage: [f.order for f in induced_forms(N, all_characters(N)[1])]
        [10]
    """
    for epsilon in all_characters(level, 2):
        norm = level / epsilon.conductor
        if epsilon.order == 1 or any(e % 2 and epsilon(p.ideal) for p, e in norm):
            continue
        extension = _extension(epsilon)
        for group in (RayClasses(extension, modulus) for modulus in extension.moduli(norm)):
            seen: set[CharacterVector] = set()
            for vector in group.primitive_characters(chi * epsilon, level):
                if vector not in seen:
                    form = InducedForm(group, vector, chi.order)
                    units = (j for j in range(1, form.order, chi.order) if gcd(j, form.order) == 1)
                    seen |= {group.reduced(pari(list(vector)) * j) for j in units}
                    if form.is_cuspidal(level):
                        yield form
