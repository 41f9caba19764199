"""The generators of the Hecke algebra, and the relations that give T_n for every ideal n."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import reduce
from math import ceil, isqrt, prod
from typing import Any, Literal, NamedTuple

from sage.rings.rational import Rational

from ..fields import naive
from ..fields.characters import Character
from ..fields.field import Field, Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..fields.weights import Weight
from ..linalg.integers import Gen, X
from ..runtime import limits, phase


class Operator(NamedTuple):
    """
    A Hecke operator T or an Atkin–Lehner operator W at a prime, a diamond operator S, or the
    generator K of the field of scalars. Here W is integral: its square is N(𝔭^e)^(k_0 - 2) ⟨𝔭^e⟩.
    At a prime of the conductor there is no W, and ⟨𝔭⟩ counts as 1.

    In mixed parity T and W are the naive operators of ``fields.naive``, and D is the scalar that
    takes the place of N𝔞^(k_0 - 1).
    """

    letter: Literal["T", "W", "S", "K", "D"]
    ideal: Ideal

    @property
    def prime(self) -> Prime:
        return self.ideal.primes[0]

    def logged(self, dimension: int) -> AbstractContextManager[None]:
        """Return the phase of the log in which the whole operator is computed on a space."""
        title = "%s at an ideal" if self.letter == "S" else "%s at a prime"
        return phase(title + " of norm %s on dimension %s", self.letter, self.ideal.norm, dimension)


def hecke(prime: Prime) -> Operator:
    """Return T_𝔭, which means U_𝔭 at a prime dividing the level."""
    return Operator("T", prime.ideal)


def atkin_lehner(prime: Prime) -> Operator:
    """Return W for the whole power of ``prime`` in the level."""
    return Operator("W", prime.ideal)


def diamond(ideal: Ideal, character: Character | None) -> Operator:
    """Return ⟨𝔞⟩, which depends only on the narrow class of 𝔞 or on the value of the character."""
    if character and character.is_ramified:
        return Operator("S", character.with_value(character(ideal)))
    group = narrow_class_group(ideal.field)
    return Operator("S", group.representatives[group.index(ideal)])


def root_of_unity(character: Character) -> Operator:
    """Return a diamond operator that acts by exp(2πi/order) on the forms with this character."""
    return diamond(character.with_value(1 % character.order), character)


def scalar_generator(field: Field) -> Operator:
    return Operator("K", field.unit_ideal)


def naive_determinant(space: SpaceName, ideal: Ideal, kappa: Gen) -> Gen:
    """Return the value of D in a ring of polmods, in which ``kappa`` generates the scalars."""
    generator = value_field(space.weight, space.character).generator.lift().subst(X, kappa)
    return naive.determinant(space.weight, ideal).lift().subst(X, generator) * kappa**0


def with_determinants(space: SpaceName, value: Callable[[Operator], Gen]) -> Callable[..., Gen]:
    """Extend to D a function that gives the other operators as polmods."""

    def extended(operator: Operator) -> Gen:
        if operator.letter != "D":
            return value(operator)
        return naive_determinant(space, operator.ideal, value(scalar_generator(space.field)))

    return extended


def determinant(
    ideal: Ideal,
    space: SpaceName,
    value: Callable[[Operator], Any],
    times: Callable[[Any, Any], Any],
) -> Any:
    """Return the image of N𝔞^(k_0 - 1) ⟨𝔞⟩ in a ring, with arguments as for T_n."""
    central = value(diamond(ideal, space.character))
    if space.weight.is_mixed:
        return times(central, value(Operator("D", ideal)))
    return central * ideal.norm ** (space.weight.top - 1)


def multiplicative(
    n: Ideal, space: SpaceName, value: Callable[[Operator], Any], times: Callable[[Any, Any], Any]
) -> Any:
    """
    Return the image of T_n in a ring with the product ``times``, from the ``value`` of generators.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.hecke.operators import multiplicative
        sage: Q = Field.of([0, 1])
        sage: eisenstein = lambda op: 1 + op.ideal.norm^3 if op.letter == 'T' else 1
        sage: space = SpaceName(Q.ideal(1), Weight.of(Q, [4]))
        sage: a = multiplicative(Q.ideal(72), space, eisenstein, operator.mul)
        sage: a == sigma(72, 3)
        True
    """
    level, weight = space.level, space.weight
    identity = Operator("S", n.field.unit_ideal)

    def local(prime: Prime, exponent: int) -> Any:
        if exponent > 100:
            bits = exponent * weight.top * prime.norm.bit_length() // 4
            limits.check("height", bits, "the number of bits in an eigenvalue at this prime power")
        first = value(hecke(prime))
        if level.valuation(prime) or exponent == 1:
            return reduce(times, [first] * exponent)
        scalar = determinant(prime.ideal, space, value, times)
        previous, current = value(identity), first
        for _ in range(exponent - 1):
            previous, current = current, times(current, first) - times(previous, scalar)
        return current

    return value(identity) if n.is_one() else reduce(times, (local(*factor) for factor in n))


def deligne_bound(n: Ideal, weight: Weight) -> int:
    """Return an integer at least σ_0(n) N(n)^((k_0 - 1)/2), which bounds a_n (Blasius, 2006)."""
    slack = ceil(n.norm ** (2 * weight.slack))
    return isqrt(prod(e + 1 for _, e in n) ** 2 * _determinant_bound(n, weight) * slack) + 1


def _determinant_bound(n: Ideal, weight: Weight) -> int:
    """Return N(n)^(k_0 - 1), or in mixed parity a bound on the conjugates of its substitute."""
    return naive.determinant_bound(weight, n) if weight.is_mixed else n.norm ** (weight.top - 1)


def eigenvalue_bound(operator: Operator, level: Ideal, weight: Weight) -> int:
    """Return a bound on the eigenvalues of T, W or S on cusp forms."""
    if operator.letter == "W":
        part = operator.prime ** level.valuation(operator.prime)
        return 1 + isqrt(_determinant_bound(part, weight) // part.norm)
    return deligne_bound(operator.ideal, weight) if operator.letter == "T" else 1


def atkin_lehner_scale(q: Ideal, level: Ideal, weight: Weight) -> int | Rational:
    """Return the divisor of W at the primes of q that comes nearest to giving it finite order."""
    norm = prod(p.norm ** level.valuation(p) for p in q.primes)
    return norm ** ((weight.top - 2) // 2) if weight.top > 1 else weight.central(norm)
