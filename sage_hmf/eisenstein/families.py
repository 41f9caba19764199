"""
The Eisenstein series E(ψ₁, ψ₂) of parallel weight k, with a_n = Σ_{d | n} ψ₁(n/d) ψ₂(d) N(d)^(k-1).

See Shimura, *The special values of the zeta functions associated with Hilbert modular forms*, §3.
The two characters are primitive. The central character is χ = ψ₁ψ₂, and the level is the product
of their conductors. In weight 1 the two can be exchanged, and ψ₁ is the one that is even at the
first real place.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cached_property, lru_cache
from itertools import product
from math import gcd, lcm, prod

from sage.libs.pari import pari

from ..fields.characters import Character, characters, first_factors, number_of_factorisations
from ..fields.field import Ideal, Prime, zeta_denominator
from ..fields.scalars import Scalars
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.integers import Gen
from ..runtime import limits, reproducible


class Family:
    """
    The series for ψ₁ = ``psi``, with its conjugates and their translates E(tz).

    Its coefficients are polmods in the ``root`` exp(2πi/``order``). The ``conjugates`` are the
    exponents of the automorphisms that fix a root of 1 of the order ``fixed``.

    EXAMPLES::

        sage: from sage_hmf.eisenstein.families import families
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -1, 1])
        sage: E, = families(SpaceName(F.unit_ideal, Weight.two(F)))
        sage: E.constant_term(F.unit_ideal).lift(), E.coefficient(F.ideal(2)).lift()
        (1/120, 5)
    """

    def __init__(self, psi: Character, chi: Character, weight: Weight, fixed: int) -> None:
        self.psi, self.chi, self.weight, self.fixed = psi, chi, weight, fixed
        self.second = chi * psi**-1
        self.level, self.order = psi.conductor * self.second.conductor, lcm(psi.order, chi.order)
        self.scalars = Scalars.of(pari.polcyclo(self.order), 0)
        self.root = self.scalars.generator
        self._local = lru_cache(maxsize=4096)(self._local_coefficient)
        self.conjugates = [j for j in range(1, self.order + 1, fixed) if gcd(j, self.order) == 1]
        #: The classical E_2 is no modular form, but each E_2(z) - t E_2(tz) is one.
        self.is_quasimodular = weight.entries == (2,) and self.order == 1

    def _power(self, character: Character, ideal: Ideal) -> Gen:
        return self.root ** (character(ideal) * (self.order // character.order))

    def _value(self, character: Character, ideal: Ideal) -> Gen:
        return self._power(character, ideal) * int(ideal.is_coprime(character.conductor))

    def central(self, ideal: Ideal) -> Gen:
        """Return χ(𝔞), where a prime of its conductor counts as 1."""
        return self._power(self.chi, ideal)

    def coefficient(self, n: Ideal) -> Gen:
        """Return a_n, which is 0 at an ideal that is not integral."""
        if not n.is_integral():
            return 0 * self.root
        return prod((self._local(*factor) for factor in n), start=self.root**0)

    def _local_coefficient(self, prime: Prime, e: int) -> Gen:
        first = self._value(self.psi, prime.ideal)
        second = self._value(self.second, prime.ideal) * prime.norm ** (self.weight.top - 1)
        return sum(first**j * second ** (e - j) for j in range(e + 1))

    def constant_term(self, ideal_class: Ideal) -> Gen:
        """Return the constant term on the component whose other terms have ideals in this class."""
        total = 0 * self.root
        if not self.psi.is_ramified:
            total += self._value(self.psi, ideal_class) * self._special_value
        if self.weight.top == 1 and not self.second.is_ramified:
            conjugate = self._special_value.lift().subst("x", 1 / self.root)
            total += self._value(self.second, ideal_class) * conjugate
        return total / 2**self.chi.field.degree

    @cached_property
    @reproducible
    def _special_value(self) -> Gen:
        """L(ψ₂/ψ₁, 1 - k), from numerical values of its conjugates and a bound on denominators."""
        field, k, quotient = self.chi.field, self.weight.top, self.second * self.psi**-1
        if field.degree > 1:  # over Q it is a Bernoulli number, which PARI finds at once
            limits.check("weight", k, "the weight")
        conductor, order = quotient.conductor.norm, quotient.order
        denominator = zeta_denominator(field.degree * k, conductor)
        size = (int(field.nf.disc()) * conductor * k**field.degree) ** k
        bits = 64 + (denominator * size).bit_length()
        roots = pari.rootsof1(order, precision=bits)
        values = {
            j: pari.lfun([quotient.group.bnr, (quotient**j).vector], 1 - k, precision=bits)
            for j in range(1, order + 1)
            if gcd(j, order) == 1
        }
        total = 0 * self.root
        for i, dual in enumerate(Scalars.of(pari.polcyclo(order), 0).dual_basis):
            trace = pari(denominator * sum(x * roots[i * j % order] for j, x in values.items()))
            if abs(trace - (integer := trace.real().round())) > 2**-16:
                raise ArithmeticError("the value of an L-function was not recognised")
            total += integer * dual.lift().subst("x", self.root ** (self.order // order))
        return total / denominator

    def shifts(self, level: Ideal) -> list[Ideal]:
        """Return the t for which there is a series of this level."""
        return (level / self.level).divisors()[self.is_quasimodular :]

    def is_new_at(self, prime: Prime, level: Ideal) -> bool:
        if self.is_quasimodular:
            return level == prime.ideal
        return level.valuation(prime) == self.level.valuation(prime)


def _central_characters(weight: Weight, character: Character | None) -> list[Character]:
    if not weight.is_parallel:
        return []
    if character:
        return [character] if character.fits(weight) else []
    return characters(weight)


def _splittings(level: Ideal, conductor: Ideal) -> Iterator[tuple[Ideal, Ideal]]:
    """Yield the pairs of ideals with this product, whose least multiple the conductor divides."""
    pairs = ((d, level / d) for d in level.divisors())
    return (pair for pair in pairs if conductor.divides(Ideal.lcm(*pair)))


@lru_cache(maxsize=256)
def families(space: SpaceName) -> list[Family]:
    """Return a family for each Galois orbit in a space, by conductor and characters."""
    level, weight, character, _ = space
    limits.check("dimension", eisenstein_dimension(space), "the dimension of the Eisenstein series")
    pairs = {
        (psi.conductor, chi, psi)
        for chi in _central_characters(weight, character)
        for moduli in _splittings(level, chi.conductor)
        for psi in first_factors(chi, *moduli)
        if weight.top > 1 or psi.is_even_at_first_place
    }
    found, seen = [], set[tuple[Character, Character]]()
    for _, chi, psi in sorted(pairs):
        if (psi, chi) not in seen:
            family = _family(psi, chi, weight, chi.order if character else 1)
            found.append(family)
            seen |= {(psi**j, chi**j) for j in family.conjugates}
    return found


_family = lru_cache(maxsize=1024)(Family)


def eisenstein_dimension(space: SpaceName, new_at: Collection[Prime] = ()) -> int:
    """
    Return the dimension of the Eisenstein series that are new at these primes.

    The series E(ψ₁, ψ₂)(tz) counts for the divisor t𝔣₁ of the level.
    """
    level, weight, character, _ = space
    central, total = _central_characters(weight, character), 0
    for steps in product(*(range(1 + min(2, level.valuation(p))) for p in new_at)):
        lower = level / Ideal(level.field, dict(zip(new_at, steps)))
        total += prod((1, -2, 1)[k] for k in steps) * sum(
            number_of_factorisations(chi, *moduli)
            for chi in central
            for moduli in _splittings(lower, chi.conductor)
        )
    if weight.entries == (2,) and any(chi.order == 1 for chi in central):
        # E_2 is missing, and E_2(z) - p E_2(pz) is new at the level p.
        total += sum(level == p.ideal for p in new_at) if new_at else -1
    return total // 2 if weight.top == 1 else total
