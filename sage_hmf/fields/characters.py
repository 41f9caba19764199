"""
Hecke characters of finite order, as characters of the ray class groups.

A value is the exponent of ζ = exp(2πi/order). On an element, χ((x)) is χ_0(x) times a sign at each
real place. The *nebentypus* χ_0 is a character of the units modulo the conductor, and the product
of its *components* at the primes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from math import gcd, lcm
from operator import mul

from sage.libs.pari import pari

from ..linalg.integers import Gen
from ..runtime import limits
from ..runtime.progress import counted
from ..runtime.randomness import reproducible
from .field import Field, Ideal, Prime
from .ray import RayClassGroup, ray_class_group
from .weights import Weight


@dataclass(frozen=True)
class Character:
    """
    The primitive character with these ``exponents`` at the generators of its ray class group.

    At a prime of its conductor it counts as 1, so that it is multiplicative on all ideals.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: Q = Field.of([0, 1])
        sage: [(c.order, c.conductor.norm, c(Q.ideal(2))) for c in all_characters(Q.ideal(5))]
        [(1, 1, 0), (2, 5, 1), (4, 5, 1), (4, 5, 3)]
    """

    conductor: Ideal
    order: int
    exponents: tuple[int, ...]

    @staticmethod
    def of(modulus: Ideal, order: int, value: Callable[[Prime], int]) -> Character:
        """Return the character with these exponents of exp(2πi/order) away from a modulus."""
        group = ray_class_group(modulus)
        steps = _steps(group, modulus, order, value)
        if (conductor := _conductor(group, order, steps)) != modulus:
            group = ray_class_group(conductor)
            steps = _steps(group, modulus, order, value)
        return _primitive(group, order, steps)

    @property
    def field(self) -> Field:
        return self.conductor.field

    @property
    def is_ramified(self) -> bool:
        return not self.conductor.is_one()

    @cached_property
    def group(self) -> RayClassGroup:
        return ray_class_group(self.conductor)

    @cached_property
    def _steps(self) -> list[int]:
        values = dict(zip(self.group.generators, self.exponents))
        return _steps(self.group, self.conductor, self.order, values.__getitem__)

    @property
    def vector(self) -> list[int]:
        """The character as PARI takes it."""
        return _vector(self.group, self.order, self._steps)

    def __lt__(self, other: Character) -> bool:
        """Compare by order, then by conductor, then by values."""
        first, second = ((c.order, c.conductor, c.exponents) for c in (self, other))
        return first < second

    def _at(self, logarithm: list[int]) -> int:
        return sum(map(mul, self._steps, logarithm)) % self.order

    def __call__(self, ideal: Ideal) -> int:
        if self.order == 1:
            return 0
        good = ((p, e) for p, e in ideal if not self.conductor.valuation(p))
        return sum(e * self._at(self.group.logarithm(p)) for p, e in good) % self.order

    def __mul__(self, other: Character) -> Character:
        if 1 in (self.order, other.order):
            return other if self.order == 1 else self
        return Character.of(
            self.conductor.lcm(other.conductor),
            self.order * other.order,
            lambda p: self(p**1) * other.order + other(p**1) * self.order,
        )

    def __pow__(self, exponent: int) -> Character:
        if gcd(exponent, self.order) > 1:
            return Character.of(self.conductor, self.order, lambda p: self(p**1) * exponent)
        exponents = tuple(e * exponent % self.order for e in self.exponents)
        return Character(self.conductor, self.order, exponents)

    def has_parity(self, k: int) -> bool:
        """Return whether the sign at each real place is (-1)^k."""
        if self.order % 2:
            return k % 2 == 0
        values = enumerate(map(self._at, self.group.signs), 1)
        return all(2 * value == self.order * (k * places % 2) for places, value in values)

    @property
    def is_even_at_first_place(self) -> bool:
        return self.order % 2 == 1 or not self._at(self.group.signs[0])

    def fits(self, weight: Weight) -> bool:
        """Return whether forms of this weight can have the character."""
        return self.has_parity(weight.top)

    @reproducible
    def component(self, prime: Prime, x: Gen) -> int:
        """
        Return the component of χ_0 at a prime of the conductor, on any element but 0.

        That is χ((y)) for a totally positive y that is close to x there, and to 1 at the others.
        """
        field, nf = self.field, self.field.nf
        if (denominator := field.fraction(field.element(x))[1]) != 1:
            numerator = self.component(prime, x * denominator)
            return (numerator - self.component(prime, pari(denominator))) % self.order
        power = prime ** int(pari.nfeltval(nf, x, prime.prid))
        modulus = self.conductor * power
        local = prime ** modulus.valuation(prime)
        one = field.element(pari.idealaddtoone(nf, (modulus / local).hnf, local.hnf)[0])
        y = field.element(pari.nfeltreduce(nf, 1 + (x - 1) * one, modulus.hnf))
        step = modulus.norm
        while y == 0 or min(field.signs(y)) < 0:
            y, step = y + step, 2 * step
        return self._at(self.group.logarithm_of(pari.idealdiv(nf, y, power.hnf)))

    @cached_property
    def _least_ideals(self) -> dict[int, Ideal]:
        return {0: self.field.unit_ideal}

    def with_value(self, exponent: int) -> Ideal:
        """Return (1) or the least prime with this value."""
        known, primes = self._least_ideals, self.conductor.coprime_primes()
        while exponent not in known:
            prime = next(primes) ** 1
            known.setdefault(self(prime), prime)
        return known[exponent]

    @property
    def number(self) -> int:
        """The position from 0 among the characters of its group, sorted by their angles."""
        number = 0
        for index, exponent in zip(self.group.generators.values(), self.exponents):
            number = number * index + exponent * index // self.order
        return number


def _steps(
    group: RayClassGroup, avoided: Ideal, order: int, value: Callable[[Prime], int]
) -> list[int]:
    """Return the *steps* of a character: its values on PARI's basis of the group."""
    primes, basis = group.spanning(avoided)
    values = list(map(value, primes))
    return [sum(map(mul, exponents, values)) % order for exponents in basis]


def _vector(group: RayClassGroup, order: int, steps: list[int]) -> list[int]:
    return [step * d // order for step, d in zip(steps, group.invariants)]


@reproducible
def _conductor(group: RayClassGroup, order: int, steps: list[int]) -> Ideal:
    modulus = group.modulus
    if modulus.is_one() or not any(steps):
        return modulus**0
    hnf = pari.bnrconductor(group.bnr, _vector(group, order, steps))[0]
    if hnf == modulus.hnf:
        return modulus
    nf = modulus.field.nf
    return Ideal(modulus.field, {p: int(pari.idealval(nf, hnf, p.prid)) for p in modulus.primes})


def _primitive(group: RayClassGroup, order: int, steps: list[int]) -> Character:
    common = gcd(order, *steps)
    values = (sum(map(mul, steps, group.logarithm(p))) % order for p in group.generators)
    return Character(group.modulus, order // common, tuple(e // common for e in values))


def trivial_character(field: Field) -> Character:
    one = field.unit_ideal
    return Character(one, 1, (0,) * len(ray_class_group(one).generators))


def conductor_of(field: Field, character: Character | None) -> Ideal:
    """Return the conductor of a character, or (1) for the sum over the unramified ones."""
    return character.conductor if character else field.unit_ideal


def ramified(character: Character | None) -> Character | None:
    """Return the character if it has a conductor other than (1)."""
    return character if character and character.is_ramified else None


@lru_cache(maxsize=256)
def primitive_characters(conductor: Ideal, exponent: int = 0) -> list[Character]:
    """Return the sorted characters of this conductor whose order divides ``exponent``."""
    group = ray_class_group(conductor)
    order = lcm(*group.invariants)
    choices = [range(0, order, order // gcd(d, exponent)) for d in group.invariants]
    if not exponent:
        limits.check("characters", group.order, "the number of characters")
    every = counted(list(map(list, product(*choices))), "Characters")
    primitive = (steps for steps in every if _conductor(group, order, steps) == conductor)
    return sorted(_primitive(group, order, steps) for steps in primitive)


def all_characters(modulus: Ideal, exponent: int = 0) -> list[Character]:
    """Return the sorted characters modulo an ideal whose order divides ``exponent``."""
    primitive_characters(modulus, exponent)  # first, so that too many are refused at once
    return sorted(chi for f in modulus.divisors() for chi in primitive_characters(f, exponent))


@cache
def characters(weight: Weight) -> list[Character]:
    """
    Return the sorted unramified characters that fit the weight.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-79, 0, 1])
        sage: [[chi.order for chi in characters(Weight.of(F, k))] for k in [(2, 2), (3, 3)]]
        [[1, 3, 3], [2, 6, 6]]
    """
    return [chi for chi in primitive_characters(weight.field.unit_ideal) if chi.fits(weight)]


@reproducible
def _first_factor(chi: Character, first: Ideal, second: Ideal) -> Character | None:
    """Return a ψ modulo ``first`` for which χ/ψ is a character modulo ``second``, if any is."""
    if not chi.conductor.divides(modulus := first.lcm(second)):
        return None
    if chi.conductor.divides(second):
        return trivial_character(chi.field)
    if chi.conductor.divides(first):
        return chi
    groups = ray_class_group(first), ray_class_group(second)
    primes = ray_class_group(modulus).generators
    order = lcm(chi.order, *(d for group in groups for d in group.invariants))

    def row(group: RayClassGroup, prime: Prime) -> list[int]:
        return [e * order // d for e, d in zip(group.logarithm(prime), group.invariants)]

    if not (entries := [e for p in primes for group in groups for e in row(group, p)]):
        return None
    values = pari([chi(p**1) * order // chi.order for p in primes]).Col()
    equations = pari.matrix(len(primes), len(entries) // len(primes), entries)
    if (solution := equations.matsolvemod(order, values)).type() == "t_INT":
        return None
    return Character.of(first, order, lambda p: int(sum(map(mul, row(groups[0], p), solution))))


def number_of_factorisations(chi: Character, first: Ideal, second: Ideal) -> int:
    """Return the number of ways to write χ = ψ₁ψ₂ with characters modulo these two ideals."""
    return ray_class_group(first.gcd(second)).order if _first_factor(chi, first, second) else 0


def first_factors(chi: Character, first: Ideal, second: Ideal) -> Iterator[Character]:
    """Yield the ψ₁ of each χ = ψ₁ψ₂ with characters modulo these two ideals."""
    if psi := _first_factor(chi, first, second):
        yield from (psi * other for other in all_characters(first.gcd(second)))
