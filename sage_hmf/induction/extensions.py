"""The quadratic extensions K of the base field, from which a newform can be induced."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from math import factorial, log, pi

from sage.libs.pari import pari

from ..fields.characters import Character, all_characters
from ..fields.field import Ideal, Prime
from ..fields.scalars import precision
from ..fields.space_names import SpaceName
from ..linalg.integers import Gen, X, Y
from ..runtime import phase, reproducible
from .balls import Ball, TooWide, evaluated, roots

LARGEST_CERTIFIED = 3 * 10**5  # Minkowski's bound, at which a certification takes a few seconds

#: The prime powers of an ideal of K, as prime ideals of PARI with their exponents.
Modulus = list[tuple[Gen, int]]


class QuadraticExtension:
    """
    The extension K of a quadratic ``character`` ε. Its ``bnf`` rests on GRH until it is certified.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.induction.extensions import quadratic_extension
        sage: Q = Field.of([0, 1])
        sage: K = quadratic_extension(all_characters(Q.ideal(23), 2r)[1])
        sage: K.bnf.bnf_get_no(), [len(K.primes_above(p)) for p in Q.primes_up_to(7r)]
        (3, [2, 2, 1, 1])
    """

    @reproducible
    def __init__(self, character: Character) -> None:
        self.character, self.field, relative = character, character.field, character.class_field()
        #: K is F(√radicand).
        self.radicand = self.field.element(relative.poldisc())
        self.polynomial, self._generator, _ = pari.rnfpolredbest(self.field.nf, relative, 3)
        with phase("Class group and units of a field of degree %s", 2 * self.field.degree):
            self.bnf = pari.bnfinit(self.polynomial, 1)
        self._is_certified = False
        self.places = lru_cache(maxsize=8)(self._places)

    @reproducible
    def certify(self) -> None:
        """Prove the class group and the units without GRH."""
        if not self._is_certified:
            with phase("Certification of a field of degree %s", 2 * self.field.degree):
                if self.bnf.bnfcertify() != 1:
                    raise ArithmeticError("PARI could not certify the class group of an extension")
            self._is_certified = True

    @property
    def is_easy_to_certify(self) -> bool:
        """Whether Minkowski's bound for K is at most ``LARGEST_CERTIFIED``."""
        n = 2 * self.field.degree
        discriminant = int(self.field.nf.disc()) ** 2 * self.character.conductor.norm
        constant = (4 / pi) ** int(self.bnf.nf_get_sign()[1]) * factorial(n) / n**n
        return log(discriminant) / 2 + log(constant) <= log(LARGEST_CERTIFIED)

    def element(self, x: Gen) -> Gen:
        """Return an element of F as one of K."""
        return self.field.element(x).lift().subst(Y, self._generator)

    def norm(self, x: Gen) -> Gen:
        """Return the norm of an element down to F."""
        x = pari.nfbasistoalg(self.bnf, x)
        norm = (x * x.lift().subst(X, self._conjugation)).lift()
        column = pari.matsolve(self._inclusion, pari.Pol(norm).Colrev(2 * self.field.degree))
        return self.field.element(pari.Polrev(column, "y"))

    @cached_property
    def _inclusion(self) -> Gen:
        """The matrix whose columns are the powers of the generator of F."""
        powers = self._generator.powers(self.field.degree - 1)
        return pari.matconcat([x.lift().Colrev(2 * self.field.degree) for x in powers])

    @cached_property
    @reproducible
    def _conjugation(self) -> Gen:
        """The image of the generator under the automorphism over F."""
        images = (pari.Mod(x, self.polynomial) for x in pari.nfgaloisconj(self.bnf) if x != X)
        return next(x for x in images if self._generator.lift().subst(X, x) == self._generator)

    def primes_above(self, prime: Prime, most: int = 2) -> list[Gen]:
        """Return the primes of K above a prime of F, with at ``most`` some degree over it."""
        degree = most * int(prime.prid.pr_get_f())
        if every := list(pari.idealprimedec(self.bnf, prime.characteristic, degree)):
            element = self.element(prime.prid.pr_get_gen())
            every = [P for P in every if pari.nfeltval(self.bnf, element, P) > 0]
        return every

    def ideal(self, factors: Modulus) -> Gen:
        """Return the product of some powers of primes, as a matrix of PARI."""
        result = pari.idealhnf(self.bnf, 1)
        for P, e in factors:
            result = pari.idealmul(self.bnf, result, pari.idealpow(self.bnf, P, e))
        return result

    def extended(self, ideal: Ideal) -> Modulus:
        """Return the factors of the ideal of K that an ideal of F generates."""
        ramified = self.character.conductor
        powers = ((p, e * (2 if ramified.valuation(p) else 1)) for p, e in ideal)
        return [(P, e) for p, e in powers for P in self.primes_above(p)]

    def conductors(self, norm: Ideal, lower: Ideal) -> Iterator[Modulus]:
        """Yield the possible conductors of a ``norm``, where the restriction to F has ``lower``."""

        def local(prime: Prime, e: int) -> list[Modulus]:
            above, c = self.primes_above(prime), lower.valuation(prime)
            if len(above) == 1:
                return [[(above[0], e // 2 if self.character(prime.ideal) else e)]]
            # A product of two characters with different conductors has the larger one.
            exponents = (j for j in range(e + 1) if 2 * j == e or max(j, e - j) == c)
            return [list(zip(above, (j, e - j))) for j in exponents]

        for choice in product(*(local(*factor) for factor in norm)):
            yield [factor for factors in choice for factor in factors if factor[1]]

    @cached_property
    def _spare_bits(self) -> int:
        return precision(self.polynomial, self._generator) // 4

    def _places(self, bits: int) -> list[list[Ball]]:
        """Return the values of the integral basis of a CM field, above each real place in turn."""
        upper = [z for z in roots(self.polynomial, bits + self._spare_bits) if z.imag() > 0]
        below = [evaluated(self._generator, z).real() for z in upper]
        order = [sum(other < x for other in below) for x in below]
        if sorted(order) != list(range(self.field.degree)):
            raise TooWide
        ordered = (upper[order.index(k)] for k in range(len(order)))
        return [[evaluated(b, z) for b in self.bnf.nf_get_zk()] for z in ordered]


quadratic_extension = lru_cache(maxsize=32)(QuadraticExtension)


def quadratic_characters(space: SpaceName) -> list[Character]:
    """
    Return the characters ε of the extensions from which a newform of a space can be induced.

    The level is the conductor of ε times the norm of that of ψ, and ψ restricts to χε. Outside
    parallel weight one K is a CM field, since no other has characters of such an infinity type.
    """
    level, conductor = space.level, space.conductor
    if not space.can_have_forms or any(e == 1 for _, e in level.prime_to(conductor)):
        return []  # at such a prime every newform is Steinberg

    def is_possible(epsilon: Character) -> bool:
        norm = level / epsilon.conductor
        if epsilon.order == 1 or any(e % 2 and epsilon(p.ideal) for p, e in norm):
            return False
        is_cm = epsilon.has_parity(1)
        restriction = space.character * epsilon if space.character else epsilon
        return (is_cm or space.weight.top == 1) and restriction.conductor.divides(norm)

    halves = Ideal(space.field, {p: e // 2 for p, e in level})
    return list(filter(is_possible, all_characters(halves.lcm(conductor), 2)))
