"""
Hecke characters of finite order, as characters of the ray class groups with all the real places.

A value is the exponent of ζ = exp(2πi/order). On an element, χ((x)) is χ_0(x) times a sign at each
real place. The *nebentypus* χ_0 is a character of the units modulo the conductor, and the product
of its *components* at the primes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise, product
from math import gcd, lcm, prod
from operator import mul

from sage.libs.pari import pari

from ..linalg.integers import Gen, Y
from ..runtime import counted, limits, reproducible
from .field import Field, Ideal, Prime, prime_divisors
from .weights import Weight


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
        sage: from sage_hmf.fields.characters import ray_class_group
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
        self.local_logarithm = lru_cache(maxsize=64)(self._local_logarithm)
        self.spanning = lru_cache(maxsize=16)(self._spanning)

    def _check_logarithms(self) -> None:
        digits = max(map(_logarithm_digits, self.modulus.primes), default=0)
        limits.check("logarithm", digits, "the size in digits of a discrete logarithm")

    @reproducible
    def logarithm_of(self, ideal: Gen) -> list[int]:
        """Return the logarithm of an ideal or element of PARI that is coprime to the modulus."""
        self._check_logarithms()
        return [int(e) for e in pari.bnrisprincipal(self.bnr, ideal, 0)]

    @reproducible
    def _local_logarithm(self, prime: Prime, x: Gen) -> list[int]:
        """Return the logarithm at which a character has its component at a prime on an integer."""
        field, nf = prime.field, prime.field.nf
        power = prime ** int(pari.nfeltval(nf, x, prime.prid))
        modulus = self.modulus * power
        local = prime ** modulus.valuation(prime)
        one = field.element(pari.idealaddtoone(nf, (modulus / local).hnf, local.hnf)[0])
        y = field.element(pari.nfeltreduce(nf, 1 + (x - 1) * one, modulus.hnf))
        step = modulus.norm
        while y == 0 or min(field.signs(y)) < 0:
            y, step = y + step, 2 * step
        return self.logarithm_of(pari.idealdiv(nf, y, power.hnf))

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

    def class_field(self) -> Gen:
        """Return a polynomial over F for the cyclic extension that the character cuts out."""
        bnr = self.group.bnr
        return pari.bnrclassfield(bnr, pari.charker(bnr, self.vector), 1)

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
            lambda p: self(p.ideal) * other.order + other(p.ideal) * self.order,
        )

    def __pow__(self, exponent: int) -> Character:
        if gcd(exponent, self.order) > 1:
            return Character.of(self.conductor, self.order, lambda p: self(p.ideal) * exponent)
        exponents = tuple(e * exponent % self.order for e in self.exponents)
        return Character(self.conductor, self.order, exponents)

    @property
    def signs(self) -> tuple[int, ...]:
        """The sign at each real place, which is -1 where the character ramifies."""
        if self.order % 2:
            return (1,) * self.field.degree
        values = [0, *map(self._at, self.group.signs)]
        return tuple(1 if a == b else -1 for a, b in pairwise(values))

    def has_parity(self, k: int) -> bool:
        """Return whether the sign at each real place is (-1)^k."""
        return set(self.signs) == {-1 if k % 2 else 1}

    @property
    def is_even_at_first_place(self) -> bool:
        return self.signs[0] == 1

    @reproducible
    def root_number(self, bits: int) -> Gen:
        """Return the W in Λ(χ, s) = W Λ(χ̄, 1 - s), from Gauss sums. It is 1 if χ is real."""
        if self.order <= 2:
            return pari(1)
        value = pari.bnrrootnumber(self.group.bnr, self.vector, precision=bits + 64)
        if abs(abs(value) - 1) > pari(2) ** -bits:
            raise ArithmeticError("a Gauss sum does not have its absolute value")
        return value

    def fits(self, weight: Weight) -> bool:
        """Return whether forms of this weight can have the character."""
        return self.signs == weight.signs

    def component(self, prime: Prime, x: Gen) -> int:
        """
        Return the component of χ_0 at a prime of the conductor, on any element but 0.

        That is χ((y)) for a totally positive y that is close to x there, and to 1 at the others.
        """
        if (denominator := self.field.fraction(self.field.element(x))[1]) != 1:
            numerator = self.component(prime, x * denominator)
            return (numerator - self.component(prime, pari(denominator))) % self.order
        return self._at(self.group.local_logarithm(prime, x))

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


def if_ramified(character: Character | None) -> Character | None:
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
    values = pari([chi(p.ideal) * order // chi.order for p in primes]).Col()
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
