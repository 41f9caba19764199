"""The twists of a newform by Hecke characters, found among the newforms of the possible levels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import chain, islice, product
from typing import Any

from sage.libs.pari import pari

from ...analytic.embeddings import BITS, Embedding
from ...fields.characters import Character, all_characters, characters, trivial_character
from ...fields.field import Field, Ideal, Prime
from ...hecke.operators import deligne_bound
from ...linalg.integers import Gen, X
from ...randomness import reproducible
from .relations import CONFIRMATIONS, Place, eliminate, existing, places, survivor, witnesses


@reproducible
def quadratic_character(field: Field, d: Gen) -> Character:
    """Return the character of F(√d)."""
    d *= field.fraction(d)[1] ** 2
    if field.square_root(d) is not None:
        return trivial_character(field)
    field.ideal(d)  # which refuses a d that is too hard to factor
    conductor = field.ideal(pari.rnfdisc(field.nf, X**2 - d)[0])
    return Character.of(
        conductor, 2, lambda p: 1 - int(pari.nfislocalpower(field.nf, p.prid, d, 2))
    )


def _exponents(e: int, chi: int, psi: int, both: int, twisted: int) -> list[int]:
    """
    Return those that the twisted level can have, given those of N, χ, ψ, χψ and χψ².

    A level is the sum of two depths a ≥ b: the conductors of the two characters of a principal
    series, or else e/2 twice. A twist raises each to that of ψ, and may lower one that equals it.
    """
    a: Any = max(Fraction(chi), Fraction(e, 2))
    b = e - a
    first: Sequence[Fraction | int] = [max(a, psi)] if a != psi else range(psi + 1)
    second: Sequence[Fraction | int] = [max(b, psi)] if b != psi else range(psi + 1)
    if a == psi > b:
        first = [max(both, b)] if both != b else range(both + 1)
    return sorted({int(x + y) for x, y in product(first, second) if x + y >= twisted})


def twisted_levels(level: Ideal, chi: Character, psi: Character) -> list[Ideal]:
    """Return the levels that the twist by ψ of a newform with the character χ can have."""
    ideals = level, *(own.conductor for own in (chi, psi, chi * psi, chi * psi**2))
    primes = (level * psi.conductor).primes
    choices = product(*(_exponents(*(a.valuation(p) for a in ideals)) for p in primes))
    return [Ideal(level.field, dict(zip(primes, choice))) for choice in choices]


def quadratic_twist(form: Place, psi: Character) -> Place:
    """Return the twist of an orbit by a character of order 1 or 2, which keeps its character."""
    levels = twisted_levels(form.level, form.kind.character or trivial_character(psi.field), psi)
    candidates = [f for N in levels for f in places(form.kind, N, form.orbit.dimension)]
    primes = (form.level * psi.conductor).coprime_primes()
    return existing(eliminate(candidates, lambda p: (-1) ** psi(p**1) * form.mean(p), primes))


def twist(
    form: Place, chi: Character, psi: Character, eigenvalue: Callable[[Prime, int], Gen]
) -> Place:
    """
    Return the orbit of the twist of one form, whose ``eigenvalue`` is known to any number of bits.

    An orbit is ruled out where its polynomial is much larger at ψ(𝔭) a_𝔭 than the error can be.
    """
    weight, character = form.kind.weight, chi * psi**2
    kind = form.kind.like(weight, None if characters(weight) == [character] else character)
    embed = Embedding(kind.scalars.polynomial, kind.scalars.root(BITS))

    def fits(place: Place, prime: Prime) -> bool:
        coefficients = place.orbit.hecke_polynomial(prime**1)
        bits = 64 + len(coefficients) * (4 + deligne_bound(prime**1, weight).bit_length())
        root = pari.rootsof1(psi.order, precision=bits + 64)[psi(prime**1)]
        polynomial = pari.Polrev([embed(c, bits) for c in coefficients])
        return bool(abs(polynomial.subst("x", root * eigenvalue(prime, bits))) < 2**-32)

    degree = form.orbit.dimension * int(pari.eulerphi(psi.order))
    candidates = [f for N in twisted_levels(form.level, chi, psi) for f in places(kind, N, degree)]
    return existing(survivor(candidates, fits, (form.level * psi.conductor).coprime_primes()))


def is_own_twist(form: Place, psi: Character) -> bool:
    """Return whether a form equals its twist by a quadratic character. This is proved."""
    inert = islice((p for p in form.level.coprime_primes() if psi(p**1)), CONFIRMATIONS)
    vanishes = all(not psi(p**1) or form.vanishes_at(p) for p in chain(inert, witnesses(form)))
    chi = form.kind.character or trivial_character(psi.field)
    is_possible = vanishes and form.level in twisted_levels(form.level, chi, psi)
    return is_possible and quadratic_twist(form, psi).is_same(form)


def has_cm(form: Place) -> bool:
    """Return whether the form is its own twist, by a character that is no deeper than its level."""
    halves = Ideal(form.level.field, {p: e // 2 for p, e in form.level})
    candidates = all_characters(halves.lcm(form.kind.conductor), 2)
    return any(is_own_twist(form, psi) for psi in candidates if psi.order == 2)
