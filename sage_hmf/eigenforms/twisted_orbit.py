"""
The Galois orbit of the twist of a newform f by a character ψ, from the eigenvalues of f.

Its conjugates are twists of conjugates of f by powers ψ^j. The polynomial of a combination on all
such pairs has integer coefficients, and the orbit is one of its factors. Two pairs are the same
form just if they differ by an inner twist. For a quadratic ψ the eigenvalues only change signs.

At a prime of the conductor of ψ, the level of the twist must be the largest that the conductors
allow. Then a_𝔭 is 0, unless ψ takes the character of f away there (Atkin and Li, *Twists of
newforms and pseudo-eigenvalues of W-operators*, 1978).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import product
from math import gcd, lcm

from sage.libs.pari import pari

from ..fields.characters import Character, trivial_character
from ..fields.conductors import twisted_levels
from ..fields.field import Ideal, Prime
from ..fields.scalars import BITS, Embedding
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..hecke.combinations import Combination, combinations
from ..hecke.model import Zero
from ..hecke.operators import Operator, diamond, hecke, root_of_unity
from ..induction.atkin_lehner import character_value
from ..induction.balls import Ball, TooWide, ball, balls, evaluated, only_zero, precisely, roots
from ..induction.complex_orbit import ComplexOrbit, no_vector
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from ..splitting.eigenvalues import Eigenvalues, simplified
from ..splitting.hecke_field import Presentation
from ..splitting.orbit import Orbit
from .inner import is_inner
from .newform import NewEigenform

Pair = tuple[int, int]  # the place of a conjugate of the origin, and the exponent j of ψ^j


@lru_cache(maxsize=16)
def _places(polynomial: Gen, bits: int) -> list[Ball]:
    """Return the roots of a polynomial by their real and then their imaginary parts."""

    def key(z: Ball) -> tuple[int, object]:
        return (z.real().mid() << BITS // 2).round(), z.imag().mid()

    return list(map(balls(bits), sorted(roots(polynomial, max(bits, 2 * BITS)), key=key)))


def _position(values: Callable[[int], list[Ball]], embed: Embedding, goal: Gen) -> int:
    """Return the position of the image of a polmod among some distinct numbers."""

    def position(bits: int) -> int:
        z = ball(embed(goal, bits), bits)
        return only_zero([value - z for value in values(bits)])

    return precisely(position)


def place_of(form: NewEigenform, embedding: int) -> int:
    """Return the number of an embedding of a form among all those of its Hecke field into C."""
    places, x = partial(_places, form.polynomial), X % form.polynomial
    return _position(places, form.all_embeddings[embedding], x)


@dataclass(frozen=True)
class ComplexTwist:
    """
    The twist by ``psi`` of the conjugate of a form ``origin`` at a ``place``.

    A place of ``None`` stands for the first embedding. It serves if ψ is at most quadratic, and
    needs no Hecke field.
    """

    origin: NewEigenform
    psi: Character
    place: int | None = None

    @cached_property
    def pair(self) -> Pair:
        return place_of(self.origin, 0) if self.place is None else self.place, 1

    @cached_property
    def embedding(self) -> int:
        """The number of the place among all the embeddings of the origin."""
        x = X % self.origin.polynomial
        root = pari(self.conjugates(x, BITS)[self.pair[0]].mid())
        distances = [abs(embed(x, BITS) - root) for embed in self.origin.all_embeddings]
        return distances.index(min(distances))

    def conjugates(self, value: Gen, bits: int) -> list[Ball]:
        """Return an element of the Hecke field of the origin at each place."""
        return [evaluated(value, z) for z in _places(self.origin.polynomial, bits)]

    @cached_property
    def exponent(self) -> int:
        """An odd u for which the origin has the character χ^u at the place."""
        form = self.origin
        if self.place is None or (order := form.character.order) <= 2:
            return 1
        root = form.eigenvalue(root_of_unity(form.character))

        def angle(bits: int) -> int:
            z = self.conjugates(root, bits)[self.pair[0]]
            return only_zero([z - (balls(bits)(2 * u) / order).exppii() for u in range(order)])

        return u if (u := precisely(angle)) % 2 else u + order

    @cached_property
    def chi(self) -> Character:
        """The character of the origin at the place. With no place, only its conductor is right."""
        if self.place is None:
            return self.origin.space.character or trivial_character(self.psi.field)
        return self.origin.character**self.exponent

    @cached_property
    def character(self) -> Character:
        """The character χψ² of the twist."""
        return self.chi * self.psi**2

    @cached_property
    def levels(self) -> list[Ideal]:
        """The sorted levels that the twist can have. Each divides the last."""
        return sorted(twisted_levels(self.origin.space.level, self.chi, self.psi))

    def is_conjugate(self, eta: Character) -> bool:
        """Return whether the origin at the place has a conjugate as its twist by η."""
        if eta.order <= 2:
            return is_inner(self.origin, eta)
        order = lcm(2, self.origin.character.order)
        return order % eta.order == 0 and is_inner(
            self.origin, eta ** pow(self.exponent, -1, order)
        )

    def is_a_pair(self, other: ComplexTwist) -> bool:
        """Return whether another twist of the origin is that of a conjugate by some ψ^j."""
        return any(other.is_conjugate(other.psi * self.psi**-j) for j in self.powers())

    def theta(self, combination: Combination, bits: int) -> Ball:
        """Return the eigenvalue of a combination of good primes."""
        origin, psi, z = self.origin, self.psi, _places(self.origin.polynomial, bits)[self.pair[0]]
        return sum(
            c * evaluated(origin.eigenvalue(hecke(p)), z) * character_value(psi, p.ideal, bits)
            for c, p in combination.terms
        )

    def powers(self) -> list[int]:
        """Return the j of the conjugates ψ^j."""
        return [j for j in range(1, self.psi.order + 1) if gcd(j, self.psi.order) == 1]

    def is_cancelled(self, prime: Prime) -> bool:
        """Return whether χ has the whole exponent of the level at a prime, and χψ has none."""
        exponent = self.origin.space.level.valuation(prime)
        is_whole = exponent == self.chi.conductor.valuation(prime) > 0
        return is_whole and not (self.chi * self.psi).conductor.valuation(prime)

    def has_formula_for_w(self, prime: Prime) -> bool:
        """Return whether :meth:`atkin_lehner` holds at a prime, or ψ is unramified there."""
        c, e = self.psi.conductor.valuation(prime), self.origin.space.level.valuation(prime)
        x = self.chi.conductor.valuation(prime)
        is_deep = e == x or c >= max(e, 2 * x)
        return c == 0 or (is_deep and not self.origin.space.weight.is_mixed)

    def atkin_lehner(self, prime: Prime) -> tuple[int, Ideal]:
        """
        Return the r and the 𝔞 with W = r⟨𝔞⟩, at a prime of the conductor of ψ.

        The root number of a principal series with the characters ψ and ω/ψ, for an unramified ω,
        is ψ(-1) ω(𝔞). So is that of any twist by a deep enough ψ (Deligne and Henniart, 1981).
        """
        if not self.has_formula_for_w(prime):
            raise ArithmeticError("no formula gives this Atkin–Lehner eigenvalue of a twist")
        ideal = prime ** self.psi.conductor.valuation(prime)
        sign = -1 if self.psi.component(prime, pari(-1)) else 1
        return sign * self.origin.space.weight.central(ideal.norm), ideal

    def keeps_field(self, space: SpaceName) -> bool:
        """Return whether the twist in a space has the eigenvalues of the origin, up to signs."""
        is_same = space.canonical == self.origin.space.at(space.level).canonical
        primes = self.psi.conductor.primes
        return self.psi.order <= 2 and is_same and not any(map(self.is_cancelled, primes))

    def orbit(self, space: SpaceName) -> TwistedOrbit | SignedOrbit:
        """
        Return the orbit in a space of the largest level. Its good eigenvalues hold at any level.

        EXAMPLES:

        The form of level 11 has a_2 = -2, and a character of order 4 modulo 5 is i at 2::

            sage: from sage_hmf.eigenforms.twisted_orbit import ComplexTwist
            sage: f = HilbertNewforms(QQ, 11)[0]._eigenform
            sage: twist = ComplexTwist(f, hecke_characters(QQ, 5)[2]._character, 0r)
            sage: level, = twist.levels
            sage: space = f.space.at(level).with_character(twist.character)
            sage: level.norm, twist.orbit(space).polynomial
            (275, x^2 + 4)
        """
        if self.keeps_field(space):
            return SignedOrbit(space, self)
        return TwistedOrbit(space, self)


class TwistedOrbit(ComplexOrbit):
    """
    The orbit of a ``twist``, as the complex forms of some ``pairs``.

    Its combination has another eigenvalue on each twist of a conjugate by a ψ^j outside the orbit.
    """

    @reproducible
    def __init__(self, space: SpaceName, twist: ComplexTwist) -> None:
        self.twist, powers = twist, twist.powers()
        self.pairs = list(product(range(twist.origin.degree), powers))  # until the orbit is known
        super().__init__(space, len(self.pairs))
        copies = sum(twist.is_conjugate(twist.psi ** (1 - j)) for j in powers)
        for self.combination in combinations(space.level):
            self._factors, exponents = map(list, self.polynomial_of(self.combination).factor())
            if exponents[position := self._factor_of(twist)] == copies:
                break
        self.polynomial = self._factors[position]

        def members(bits: int) -> list[Pair]:
            found: dict[Pair, Ball] = {}
            for pair, theta in zip(self.pairs, self.thetas(self.combination, bits)):
                is_repeat = copies > 1 and any(map(theta.overlaps, found.values()))
                if not is_repeat and self._factor_at(theta) == position:
                    found[pair] = theta
            if len(found) != self.polynomial.poldegree():
                raise TooWide
            return list(found)

        self.pairs = precisely(members)
        self.dimension = len(self.pairs)

    def _factor_at(self, root: Ball) -> int:
        is_alone = len(self._factors) == 1
        return 0 if is_alone else only_zero([evaluated(g, root) for g in self._factors])

    def _factor_of(self, twist: ComplexTwist) -> int:
        return precisely(lambda bits: self._factor_at(twist.theta(self.combination, bits)))

    def contains(self, other: ComplexTwist) -> bool:
        """Return whether the orbit has another twist of the origin, with no further bad prime."""
        is_a_pair = self.twist.is_a_pair(other)
        return is_a_pair and self._factors[self._factor_of(other)] == self.polynomial

    def place_in(self, form: NewEigenform) -> int | None:
        """Return the place of the embedding at which a form has the θ of the twist, if one has."""
        if form.orbit.polynomial_of(self.combination) != self.polynomial:
            return None
        theta = sum(c * form.eigenvalue(hecke(p)) for c, p in self.combination.terms)
        scalars = form.space.scalars

        def place(bits: int) -> int | None:
            places, goal = _places(form.polynomial, bits), self.twist.theta(self.combination, bits)
            k = only_zero([evaluated(theta, z) - goal for z in places])
            kappa = evaluated(form.base_generator(), places[k])
            position = only_zero([kappa - z for z in roots(scalars.polynomial, bits)])
            return k if position == scalars.position else None

        return precisely(place)

    def at(self, embed: Embedding, presentation: Presentation) -> ComplexTwist:
        """Return the conjugate of the twist at an embedding of its Hecke field."""
        thetas = partial(self.thetas, presentation.combination)
        place, j = self.pairs[_position(thetas, embed, presentation.expression)]
        return ComplexTwist(self.twist.origin, self.twist.psi**j, place)

    def _products(self, value: Gen, exponent: int, bits: int) -> list[Ball]:
        """Return the conjugates of an element of the field of the origin, times a value of ψ."""
        values, order = self.twist.conjugates(value, bits), self.twist.psi.order
        units = {j: (balls(bits)(2 * j * exponent) / order).exppii() for j in self.twist.powers()}
        return [values[i] * units[j] for i, j in self.pairs]

    def _character_values(self, power: int, ideal: Ideal, bits: int) -> list[Ball]:
        """Return the conjugates of a value of χψ^power, by a good prime with the same value."""
        psi = self.twist.psi
        character = self.twist.character if power == 2 else self.twist.chi * psi
        primes = (p.ideal for p in self.space.level.coprime_primes())
        good = next(p for p in primes if character(p) == character(ideal))
        return self._products(self.twist.origin.central_value(good), power * psi(good), bits)

    def _kappas(self, bits: int) -> list[Ball]:
        """Return the conjugates of κ, which those of the weight and the character determine."""
        space, origin = self.space, self.twist.origin
        scalars, generator, root = value_field(space.weight, space.character)
        if scalars.degree == 1:
            return [evaluated(scalars.generator, balls(bits).zero())] * self.dimension
        theirs = value_field(space.weight, origin.space.character).generator
        theirs = pari.Pol(theirs.lift()).subst(X, origin.base_generator())
        character = space.character or trivial_character(space.field)
        goals = zip(
            self._products(theirs, 0, bits), self.conjugates(root_of_unity(character), bits)
        )
        kappas = roots(scalars.polynomial, bits)
        known = [(evaluated(generator, z), evaluated(root, z)) for z in kappas]
        distances = ([balls(bits)(abs(a - c) + abs(b - d)) for c, d in known] for a, b in goals)
        return [kappas[only_zero(row)] for row in distances]

    def conjugates(self, operator: Operator, bits: int) -> list[Ball]:
        twist, psi, origin = self.twist, self.twist.psi, self.twist.origin
        if operator.letter == "K":
            return self._kappas(bits)
        if operator.letter == "S":
            return self._character_values(2, operator.ideal, bits)
        if not psi.conductor.valuation(prime := operator.prime):
            power = self.space.level.valuation(prime) if operator.letter == "W" else 1
            return self._products(origin.eigenvalue(operator), power * psi(prime.ideal), bits)
        if operator.letter == "W":
            factor, ideal = twist.atkin_lehner(prime)
            return [factor * z for z in self._character_values(2, ideal, bits)]
        if not twist.is_cancelled(prime):
            return [balls(bits).zero()] * self.dimension
        values = self._products(origin.eigenvalue(operator), 0, bits)
        units = self._character_values(1, prime.ideal, bits)
        return [z * a.conjugate() for z, a in zip(units, values)]

    def prepare(self, operators: list[Operator]) -> None:
        self.twist.origin.prepare([T.prime for T in operators if T.letter == "T"])


class SignedOrbit(Orbit):
    """The orbit of a ``twist`` that only changes signs, on the operators of the origin."""

    def __init__(self, space: SpaceName, twist: ComplexTwist) -> None:
        super().__init__(Zero(space), twist.origin.degree, no_vector)
        self.space, self.twist = space, twist
        self._known: dict[tuple[Combination, int], Gen] = {}

    def multiple(self, operator: Operator) -> tuple[int, Operator | None]:
        """Return an operator as a multiple of one on the origin, with ``None`` for the identity."""
        psi, model = self.twist.psi, self.twist.origin.orbit.model
        if operator.letter in "KS":
            return simplified(model, operator)
        if not psi.conductor.valuation(prime := operator.prime):
            power = self.space.level.valuation(prime) if operator.letter == "W" else 1
            return (-1) ** (power * psi(prime.ideal)), operator
        if operator.letter == "T":
            return 0, None
        factor, ideal = self.twist.atkin_lehner(prime)
        sign, S = simplified(model, diamond(ideal, self.space.character))
        return factor * sign, S

    def contains(self, other: ComplexTwist) -> bool:
        """Return whether the orbit has another twist of the origin."""
        return self.twist.is_a_pair(other)

    def at(self, embed: Embedding, presentation: Presentation) -> ComplexTwist:
        """Return the conjugate of the twist at an embedding of its Hecke field."""
        origin, terms = self.twist.origin, self._signed(presentation.combination).terms
        thetas = partial(
            self.twist.conjugates, sum(c * origin.eigenvalue(hecke(p)) for c, p in terms)
        )
        return ComplexTwist(
            origin, self.twist.psi, _position(thetas, embed, presentation.expression)
        )

    def _signed(self, combination: Combination) -> Combination:
        return Combination(tuple((c * self.multiple(hecke(p))[0], p) for c, p in combination.terms))

    def polynomial_of(self, combination: Combination, shift: int = 0) -> Gen:
        if (key := (self._signed(combination), shift)) not in self._known:
            self._known[key] = self.twist.origin.orbit.polynomial_of(*key)
        return self._known[key]

    @cached_property
    def combination(self) -> Combination:  # type: ignore[override]
        every = combinations(self.space.level)
        return next(theta for theta in every if self.polynomial_of(theta).issquarefree())

    @cached_property
    def polynomial(self) -> Gen:
        return self.polynomial_of(self.combination)

    @property
    def characters(self) -> list[Character]:
        return self.twist.origin.orbit.characters

    def hecke_polynomial(self, n: Ideal) -> list[Gen]:
        psi, one = self.twist.psi, self.space.scalars.generator**0
        if not n.is_coprime(psi.conductor):
            return [0 * one] * self.twist.origin.dimension + [one]
        coefficients = self.twist.origin.orbit.hecke_polynomial(n)
        return [c * (-1) ** (k * psi(n)) for k, c in enumerate(coefficients[::-1])][::-1]

    def vanishes(self, combination: Combination) -> bool:
        return self.twist.origin.orbit.vanishes(self._signed(combination))

    def operator_traces(self, operators: list[Operator]) -> list[int]:
        multiples = list(map(self.multiple, operators))
        traces = iter(self.twist.origin.orbit.operator_traces([T for _, T in multiples if T]))
        return [factor * (next(traces) if T else self.dimension) for factor, T in multiples]

    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        orbit, signed = self.twist.origin.orbit, self._signed(combination)
        is_shared = signed == orbit.combination
        theirs = orbit.eigenvalues if is_shared else orbit.in_terms_of(signed, polynomial)
        return SignedEigenvalues(self, theirs)


class SignedEigenvalues(Eigenvalues):
    """The eigenvalues of an ``orbit``, from ``theirs`` on the origin."""

    def __init__(self, orbit: SignedOrbit, theirs: Eigenvalues) -> None:
        super().__init__(orbit.model, 0, theirs.polynomial, theirs.denominator)
        self._orbit, self._theirs = orbit, theirs

    def _find(self, operators: list[Operator]) -> None:
        self._theirs.prepare(T for _, T in map(self._orbit.multiple, operators) if T)

    def prepare(self, operators: Iterable[Operator]) -> None:
        self._find(list(operators))

    def numerator(self, operator: Operator) -> Gen:
        factor, T = self._orbit.multiple(operator)
        return factor * (self._theirs.numerator(T) if T else self.denominator)
