"""
The Hecke characters ψ of a quadratic extension K, with a conductor and a restriction to F.

Here ψ is unitary, and its value at an ideal is exp(πi·angle). The angle is the sum of two linear
forms: one with rational coefficients in the *logarithm* of the ideal, which is a list of integers,
and one with the integers m_i of the *infinity type* in its real *arguments*. So for α ≡ 1,

    ψ((α)) = ∏ (σ_i(α)/|σ_i(α)|)^m_i,

where σ_i lies above the i-th real place of F. The induced form has the weights k_i = |m_i| + 1
(Shimura, *The special values of the zeta functions associated with Hilbert modular forms*, §5).

In mixed parity, an embedding of the field of the weight may take some (Nα/x_(Nα))^m of
``fields.naive`` to a negative number. The conjugates of a naive orbit have those signs in ψ((α))
too. So there is a further argument, 0 or 1, for each embedding, and the type has a 1 at its own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from math import gcd, lcm
from operator import mul
from typing import NamedTuple

from sage.libs.pari import pari

from ..fields import naive
from ..fields.characters import Character, ray_class_group
from ..fields.field import Ideal, Prime
from ..fields.weights import Weight
from ..linalg.integers import Gen
from ..runtime import reproducible, require
from .balls import Ball, balls, integer, precisely
from .extensions import Modulus, QuadraticExtension

Vector = tuple[int, ...]


class Logarithm(NamedTuple):
    """The integer ``entries`` of an ideal, and the ``generator`` α that gives its arguments."""

    entries: list[int]
    generator: Gen = None


class CharacterGroup(ABC):
    """The characters of an ``extension`` modulo the product of some ``factors``."""

    #: Logarithms of the unit ideal that generate all of them.
    relations: list[Logarithm]
    #: A denominator of the rational coefficients, and of the angles of the ideals of F.
    exponent: int

    def __init__(self, extension: QuadraticExtension, factors: Modulus) -> None:
        self.extension, self.factors, self.bnf = extension, factors, extension.bnf
        self.modulus = extension.ideal(factors)
        self._of_base_ideal = lru_cache(maxsize=64)(
            lambda a: self.logarithm(extension.ideal(extension.extended(a)))
        )
        self.logarithms_above = lru_cache(maxsize=4096)(self._logarithms_above)

    @abstractmethod
    def logarithm(self, ideal: Gen) -> Logarithm:
        """Return the logarithm of an ideal of PARI that is coprime to the modulus."""

    @abstractmethod
    def arguments(self, logarithm: Logarithm, bits: int) -> list[Ball]:
        """Return the arguments over π of an ideal, or none if the characters have finite order."""

    @abstractmethod
    def is_primitive(self, psi: HeckeCharacter) -> bool:
        """Return whether the conductor of a character is the modulus."""

    def is_coprime(self, P: Gen) -> bool:
        """Return whether a prime of K does not divide the modulus."""
        return not pari.idealval(self.bnf, self.modulus, P)

    def _logarithms_above(self, prime: Prime) -> list[Logarithm]:
        """Return the logarithms of the primes above a prime that do not divide the modulus."""
        above = filter(self.is_coprime, self.extension.primes_above(prime))
        return list(map(self.logarithm, above))

    @reproducible
    def characters(
        self, infinity_type: Vector, restriction: Character, level: Ideal
    ) -> list[HeckeCharacter]:
        """Return the primitive characters whose ``restriction`` to F, modulo a level, is given."""
        order, primes = lcm(self.exponent, restriction.order), ray_class_group(level).generators
        conditions = [(logarithm, 0) for logarithm in self.relations]
        for a in (prime.ideal for prime in primes):
            conditions.append((self._of_base_ideal(a), restriction(a) * order // restriction.order))

        def at_infinity(logarithm: Logarithm, bits: int) -> int:
            # A power of the ideal has a generator γ for which γ/γ̄ is a root of unity.
            angle = sum(map(mul, infinity_type, self.arguments(logarithm, bits)))
            return integer(balls(bits)(angle) * order / 2)

        values = precisely(lambda bits: [c - at_infinity(x, bits) for x, c in conditions])
        rows = [logarithm.entries for logarithm, _ in conditions]
        every = (HeckeCharacter(self, infinity_type, s, order) for s in _solve(rows, values, order))
        return list(filter(self.is_primitive, every))


def _solve(rows: list[list[int]], values: list[int], modulus: int) -> Iterator[Vector]:
    """Yield all the solutions of some linear congruences."""
    if not (rows and rows[0]):
        yield from [] if any(c % modulus for c in values) else [()]
        return
    equations = pari.matrix(len(rows), len(rows[0]), [c for row in rows for c in row])
    if (solution := equations.matsolvemod(modulus, pari(values).Col(), 1)).type() == "t_INT":
        return
    kernel = solution[1].mathnfmodid(modulus)
    require(500 * modulus ** len(kernel) // int(kernel.matdet()), "the list of Hecke characters")
    for factors in product(*(range(modulus // int(kernel[k, k])) for k in range(len(kernel)))):
        yield tuple(int(c) % modulus for c in solution[0] + kernel * pari(factors).Col())


class HeckeCharacter(NamedTuple):
    """A character of a ``group``. On logarithms it has the ``steps``, as exponents of ζ_order."""

    group: CharacterGroup
    infinity_type: Vector
    steps: Vector
    order: int

    def exponent(self, logarithm: Logarithm) -> int:
        """Return the exponent of ζ_order in a value, which is all of it in finite order."""
        return sum(map(mul, self.steps, logarithm.entries)) % self.order

    def value(self, logarithm: Logarithm, arguments: list[Ball], bits: int) -> Ball:
        """Return the value at an ideal with this logarithm and these arguments."""
        start = balls(bits)(2 * self.exponent(logarithm)) / self.order
        return sum(map(mul, arguments, self.infinity_type), start).exppii()

    def power(self, j: int) -> HeckeCharacter:
        """Return the j-th power of a character of finite order, with the least ``order``."""
        steps = [j * step % self.order for step in self.steps]
        common = gcd(self.order, *steps)
        return self._replace(steps=tuple(s // common for s in steps), order=self.order // common)


class RayClassCharacters(CharacterGroup):
    """
    The characters of finite order, which may ramify at all the real places.

    EXAMPLES:

    The class group of Q(√-23) has three characters, and all are trivial on Q::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.induction.characters import RayClassCharacters
        sage: from sage_hmf.induction.extensions import quadratic_extension
        sage: N = Field.of([0, 1]).ideal(23)
        sage: one, epsilon = all_characters(N, 2r)
        sage: G = RayClassCharacters(quadratic_extension(epsilon), [])
        sage: sorted(psi.power(1r).order for psi in G.characters((), one, N))
        [1, 3, 3]
    """

    @reproducible
    def __init__(self, extension: QuadraticExtension, factors: Modulus) -> None:
        super().__init__(extension, factors)
        self._bnr = pari.bnrinit(self.bnf, [self.modulus, [1] * int(self.bnf.nf_get_sign()[0])])
        self.invariants = [int(d) for d in self._bnr[4][1]]
        self.relations = [Logarithm(list(map(int, c))) for c in pari.matdiagonal(self.invariants)]
        self.exponent = lcm(*self.invariants)

    def logarithm(self, ideal: Gen) -> Logarithm:
        return Logarithm(list(map(int, pari.bnrisprincipal(self._bnr, ideal, 0))))

    def arguments(self, logarithm: Logarithm, bits: int) -> list[Ball]:
        return []

    def is_primitive(self, psi: HeckeCharacter) -> bool:
        vector = [step * d // psi.order for step, d in zip(psi.steps, self.invariants)]
        return not self.factors or pari.bnrconductor(self._bnr, vector)[0] == self.modulus


class Groessencharacters(CharacterGroup):
    """
    The characters of a CM field, of any infinity type.

    An ideal is α ∏ 𝔞_j^e_j, for generators 𝔞_j of the class group with 𝔞_j^h_j = (β_j). Its
    logarithm has the e_j, and then the logarithms of α modulo the factors. Its arguments are those
    of α ∏ β_j^(e_j/h_j).

    EXAMPLES:

    Over Q(i) one character of the conductor (1 + i)³ has the type 1. It belongs to y² = x³ - x::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.induction.characters import Groessencharacters
        sage: from sage_hmf.induction.extensions import quadratic_extension
        sage: Q = Field.of([0, 1])
        sage: K = quadratic_extension(all_characters(Q.ideal(4))[1])
        sage: G = Groessencharacters(K, [(K.primes_above(Q.primes_above(2r)[0])[0], 3r)])
        sage: psi, = G.characters((1r,), K.character, Q.ideal(32))
        sage: x = G.logarithm(K.primes_above(Q.primes_above(13r)[0])[0])
        sage: 2 * psi.value(x, G.arguments(x, 64r), 64r).real().mid() * RR(13).sqrt()
        6.00000000000000
    """

    @reproducible
    def __init__(
        self, extension: QuadraticExtension, factors: Modulus, weight: Weight | None = None
    ) -> None:
        """Only a ``weight`` of mixed parity matters."""
        super().__init__(extension, factors)
        self._weight = weight if weight and weight.is_mixed else None
        bnf, self._orders = self.bnf, [int(h) for h in self.bnf.bnf_get_cyc()]
        self._stars = [pari.idealstar(bnf, pari.idealpow(bnf, P, e), 1) for P, e in factors]
        self._uniformisers = [pari.idealappr(bnf, P) for P, _ in factors]
        powers = (pari.idealpow(bnf, a, h) for a, h in zip(bnf.bnf_get_gen(), self._orders))
        self._betas = [pari.bnfisprincipal(bnf, power, 3)[1] for power in powers]
        self._class_arguments = lru_cache(maxsize=8)(self._arguments_of_generators)
        roots_of_unity, root = bnf.bnf_get_tu()
        units = (pari.nfalgtobasis(bnf, u) for u in [root, *bnf.bnf_get_fu()])
        cycles = [int(d) for star in self._stars for d in star.bid_get_cyc()]
        rank = len(self._orders)
        diagonal = [list(map(int, c)) for c in pari.matdiagonal(self._orders + cycles)]
        self.relations = [self._of([0] * rank, u) for u in units]
        self.relations += [
            self._of([-h for h in c[:rank]], b) for c, b in zip(diagonal, self._betas)
        ]
        self.relations += [Logarithm(c, pari.nfalgtobasis(bnf, 1)) for c in diagonal[rank:]]
        self.exponent = lcm(*self._orders) * lcm(2 * int(roots_of_unity), *cycles)

    def _local(self, k: int, x: Gen) -> list[int]:
        """Return the logarithm of an element modulo the k-th factor, without its power of π."""
        bnf = self.bnf
        if valuation := self._orders and pari.nfeltval(bnf, x, self.factors[k][0]):
            x = pari.nfeltmul(bnf, x, pari.nfeltpow(bnf, self._uniformisers[k], -valuation))
        return list(map(int, pari.ideallog(bnf, x, self._stars[k])))

    def _of(self, exponents: list[int], x: Gen) -> Logarithm:
        residues = (c for k in range(len(self.factors)) for c in self._local(k, x))
        return Logarithm([*exponents, *residues], x)

    def logarithm(self, ideal: Gen) -> Logarithm:
        exponents, generator = pari.bnfisprincipal(self.bnf, ideal, 3)
        return self._of(list(map(int, exponents)), generator)

    def _arguments_of(self, x: Gen, bits: int) -> list[Ball]:
        """Return the arguments over π of an element, on one branch at every precision."""
        coordinates, (turn, radian) = list(map(int, x / x.content())), _branch(bits)
        values = (sum(map(mul, basis, coordinates)) for basis in self.extension.places(bits))
        return [balls(bits)((z * turn).arg() + 1) * radian for z in values]

    def _arguments_of_generators(self, bits: int) -> list[list[Ball]]:
        pairs = zip(self._betas, self._orders)
        return [[x / h for x in self._arguments_of(beta, bits)] for beta, h in pairs]

    def arguments(self, logarithm: Logarithm, bits: int) -> list[Ball]:
        result = self._arguments_of(logarithm.generator, bits)
        for row, e in zip(self._class_arguments(bits), logarithm.entries):
            result = [x + y * e for x, y in zip(result, row)]
        if self._weight is None:
            return result
        twist = naive.at_element(self._weight, self.extension.norm(logarithm.generator))
        return result + [int(sign < 0) for sign in self._weight.scalars.signs(twist)]

    @cached_property
    def _kernels(self) -> list[list[Logarithm]]:
        """For each factor 𝔓^e, generators of the units that are 1 modulo 𝔓^(e-1) and elsewhere."""
        start, kernels = len(self._orders), []
        for k, (P, e) in enumerate(self.factors):
            rank, basis = len(self._stars[k].bid_get_cyc()), pari.idealpow(self.bnf, P, e - 1)
            units = (pari.nfeltadd(self.bnf, 1, x) for x in basis)
            rows = [self._local(k, u) for u in units] if e > 1 else [[1] * rank]
            kernels.append([Logarithm([0] * start + row) for row in rows])
            start += rank
        return kernels

    def is_primitive(self, psi: HeckeCharacter) -> bool:
        return all(any(map(psi.exponent, kernel)) for kernel in self._kernels)


@lru_cache(maxsize=8)
def _branch(bits: int) -> tuple[Ball, Ball]:
    """Return exp(-i) and 1/π. By Lindemann, no algebraic number has the argument 1 + π."""
    return balls(bits)(0, -1).exp(), 1 / balls(bits).pi()
