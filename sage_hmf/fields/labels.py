"""
Labels of fields, ideals and characters. They depend on the reduced polynomial alone.

An ideal also has generators that are fit to print.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from math import prod
from string import ascii_lowercase

from sage.libs.pari import pari

from ..linalg.integers import Gen
from ..runtime import reproducible
from .characters import Character, characters, primitive_characters
from .field import Field, Ideal, Prime, prime_divisors
from .weights import Weight


@reproducible
def cubic_fields(discriminant: int) -> list[Gen]:
    """Return a polynomial for each totally real cubic field of this discriminant."""
    group = "C3" if pari(discriminant).issquare() else "S3"
    return list(pari(f'd -> nflist("{group}", d, 0)')(discriminant))


@cache
@reproducible
def field_label(field: Field) -> str:
    """
    Return the LMFDB's label for Q, a quadratic field, or the only cubic field of its discriminant.

    Other fields have the coefficients of their polynomial in place of the LMFDB's last number.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.labels import field_label
        sage: field_label(Field.of([1, -2, -1, 1])), field_label(Field.of([1, 1, -3, -1, 1]))
        ('3.3.49.1', '4.4.725.1_m1_m3_1_1')
    """
    n, discriminant = field.degree, field.nf.disc()
    is_alone = n < 3 or (n == 3 and len(cubic_fields(int(discriminant))) == 1)
    code = "_".join(map(str, reversed(field.coefficients))).replace("-", "m")
    return f"{n}.{n}.{discriminant}.{1 if is_alone else code}"


def _of_norm(primes: list[Prime], norm: int) -> Iterator[Ideal]:
    first, *others = primes
    for e in range(norm.bit_length()):
        rest, remainder = divmod(norm, first.norm**e)
        if not remainder and others:
            yield from (first**e * ideal for ideal in _of_norm(others, rest))
        elif not remainder and rest == 1:
            yield first**e


@lru_cache(maxsize=1024)
def ideal_label(ideal: Ideal) -> str:
    """Return the norm, and the position from 1 among the ideals of that norm."""
    field, position = ideal.field, 0
    for p in sorted({prime.characteristic for prime in ideal.primes}):
        primes = field.primes_above(p)
        part = Ideal(field, {prime: ideal.valuation(prime) for prime in primes})
        others = sorted(_of_norm(primes, part.norm))
        position = position * len(others) + others.index(part)
    return f"{ideal.norm}.{position + 1}"


def character_label(chi: Character) -> str:
    """
    Return the label of the conductor of a character, followed by the character's number.

    An unramified one has only its position from 0 among those of its parity.
    """
    if chi.is_ramified:
        return f"c{ideal_label(chi.conductor)}.{chi.number}"
    every = primitive_characters(chi.conductor)
    return f"c{[c for c in every if c.signs == chi.signs].index(chi)}"


def labelled_character(label: str, weight: Weight) -> Character | None:
    """Return the character with a label, if there is one. An unramified one fits the weight."""
    field, numbers = weight.field, [int(part) for part in label.removeprefix("c").split(".")]
    if len(numbers) == 1:
        fitting = characters(weight)
        return fitting[numbers[0]] if numbers[0] < len(fitting) else None
    norm, position, number = numbers
    ideals = _all_of_norm(field, norm) if norm > 1 else []
    if not 0 < position <= len(ideals):
        return None
    return next((c for c in primitive_characters(ideals[position - 1]) if c.number == number), None)


def _all_of_norm(field: Field, norm: int) -> list[Ideal]:
    parts = (
        list(_of_norm(field.primes_above(int(p)), int(p ** pari(norm).valuation(p))))
        for p in prime_divisors(pari(norm), "the norm of an ideal")
    )
    return sorted(prod(choice, start=field.unit_ideal) for choice in product(*parts))


NOT_LMFDB = (
    "these labels are those of sage_hmf, and the LMFDB often gives the same label to another form;"
    " to find a form of the LMFDB, give the file from its page to newform_of"
)


def resembles_lmfdb(label: str) -> bool:
    """Return whether the LMFDB could have a newform with this label."""
    return re.fullmatch(r"[2-9]\.[2-9]\.[0-9]+\.[0-9]+-[0-9]+\.[0-9]+-[a-z]+", label) is not None


def letters(position: int) -> str:
    """Return Cremona's code for a position from 0: a to z, then ba, bb and so on."""
    rest, digit = divmod(position, 26)
    return (letters(rest) if rest else "") + ascii_lowercase[digit]


@cache
def _unit_steps(field: Field) -> Gen:
    return pari([u**sign for u in field.units[1:] for sign in (1, -1)])


# Lowers the trace of x² by units. Ties go by the coefficients, whatever the sign.
_DESCENT = """(x, units) -> my(size = z -> concat(trace(z^2), abs(Vecrev(lift(z)))), last);
    my(least = size(x));
    until(x == last, last = x; foreach(units, u,
        my(s = size(last * u)); if(lex(s, least) < 0, least = s; x = last * u)));
    x"""

# A shortest vector of an ideal if that is a generator, and otherwise 0.
_SHORTEST = """(nf, hnf) -> my(x = hnf * qflll(nf[5][3] * hnf)[, 1]);
    if(abs(nfeltnorm(nf, x)) == matdet(hnf), x, 0)"""

_compiled = cache(pari)


@reproducible
def small_generators(ideal: Ideal) -> list[Gen]:
    """
    Return a generator that no fundamental unit makes smaller, or two if they print shorter.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.labels import small_generators
        sage: F = Field.of([-1, -1, 1])
        sage: [abs(x.lift()) for x in small_generators(F.ideal(6 * F.basis[1]^20))]
        [6]
    """
    field = ideal.field

    def pair() -> list[Gen]:
        return [field.element(x) for x in pari.idealtwoelt(field.nf, ideal.hnf)]

    # At such a prime the descent ends at one generator from any start, and PARI's start is slow.
    is_plain = field.degree == 2 and ideal.is_prime() and ideal.primes[0].ramification_index == 1
    if not (is_plain and (generator := _compiled(_SHORTEST)(field.nf, ideal.hnf))):
        logarithm, generator = pari.bnfisprincipal(field.bnf, ideal.hnf, 3)
        if any(e != 0 for e in logarithm):
            return pair()
    best = _compiled(_DESCENT)(field.element(generator), _unit_steps(field))
    if (excess := len(str(best.lift())) - 20) <= 0:
        return [best]
    return [best] if excess <= sum(len(str(x.lift())) for x in pair()) else pair()
