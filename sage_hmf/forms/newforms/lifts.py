"""The lifts of classical newforms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from itertools import product
from math import prod
from typing import Any

from sage.modular.modform.element import Newform as ClassicalNewform
from sage.rings.integer import Integer
from sage.rings.rational_field import QQ

from ...calls import public
from ...fields.characters import Character, all_characters, ramified
from ...fields.field import Field, Ideal, Prime
from ...fields.symmetries import automorphisms
from ...memory import TooLarge
from ..arguments import Unsupported
from ..base_field import base_field
from ..characters import CentralCharacter, of_dirichlet
from ..form_type import form_type
from .newform import Newform
from .relations import eliminate, existing, places
from .twists import is_own_twist, twisted_levels

SOLVABLE = 60  # every group of smaller order is solvable


@public
def base_change(g: Any, F: Any) -> Newform:
    """
    Return the lift of a newform over QQ, or of one of Sage's, to a solvable Galois field.

    Its character is that of ``g`` at the norm. The result is proved: a theorem gives its level, and
    eigenvalues rule out the other newforms there. Those are computed, so the limits on size apply
    to that level. A form of weight one that is induced from a field inside ``F`` lifts to an
    Eisenstein series, which is an error.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f = base_change(Newforms(1, 12)[0], F)
        sage: f[2] == (-24)^2 - 2 * 2^11, f.is_base_change()
        (True, True)
        sage: base_change(HilbertNewforms(QQ, 1, 12)[0], F) == f
        True
        sage: f = base_change(Newforms(DirichletGroup(7).0^3, 3)[0], F)
        sage: f.character().conductor(), f[2]
        (Fractional ideal (7), 1)
    """
    if isinstance(g, ClassicalNewform):
        weight, character = g.weight(), g.character()
    elif isinstance(g, Newform) and g.base_field() is QQ:
        (weight,), character = g.weight(), g.character()
    else:
        raise TypeError(f"g must be a newform over QQ, or one from Sage's Newforms, not {g!r}")
    user = base_field(F)
    field = user.field
    if len(automorphisms(field)) + 1 != field.degree or field.degree >= SOLVABLE:
        raise Unsupported(f"F must be Galois and solvable over QQ, unlike {F}")
    chi = _at_norm(character, field)
    kind = form_type(user, weight, None)
    kind = kind.like(kind.weight, ramified(chi))
    ring = g.hecke_eigenvalue_field()
    degree = ring.absolute_degree()

    def mean(prime: Prime) -> Any:
        p = prime.characteristic
        a, d = ring(g[p]), ring(character(p)) * p ** (weight - 1)
        previous, current = ring(2), a
        for _ in range(int(prime.prid.pr_get_f()) - 1):
            previous, current = current, a * current - d * previous
        return _mean(current)

    classical = cache(lambda: g if isinstance(g, Newform) else _of_classical(g))
    if weight == 1 and _is_induced_from_subfield(classical(), field):
        raise ValueError(f"the form is induced from a subfield of {F}, so its lift is no cusp form")
    levels = _levels(g.level(), character.conductor(), chi, classical)
    try:
        candidates = [f for level in reversed(levels) for f in places(kind, level, degree)]
    except TooLarge as error:
        raise TooLarge(f"the lift needs the level of norm {levels[-1].norm}, and {error}") from None
    good = field.ideal(g.level()).coprime_primes()
    return Newform._at(existing(eliminate(candidates, mean, good)))


def _of_classical(g: ClassicalNewform) -> Newform:
    """Return our orbit for one of Sage's newforms, or for a conjugate of it."""
    kind, ring = form_type(base_field(QQ), g.weight(), None), g.hecke_eigenvalue_field()
    field = kind.field.field
    kind = kind.like(kind.weight, ramified(_at_norm(g.character(), field)))
    level = field.ideal(g.level())
    candidates = places(kind, level, ring.absolute_degree())
    found = eliminate(candidates, lambda p: _mean(ring(g[p.norm])), level.coprime_primes())
    return Newform._at(existing(found))


def _mean(x: Any) -> Any:
    """Return the mean of the conjugates of an algebraic number."""
    while (ring := x.parent()) is not QQ:
        x = x.trace() / ring.relative_degree()
    return x


def _at_norm(character: Any, field: Field) -> Character:
    """Return a character over Q at the norm, or any conjugate if it has no complex values."""
    if not isinstance(character, CentralCharacter):
        return of_dirichlet(field, character, any_conjugate=True)
    return _lifted(character._character, field)


def _lifted(psi: Character, field: Field) -> Character:
    """Return the character ψ∘N of a field, for a character ψ of Q."""
    modulus = field.ideal(psi.conductor.norm)
    return Character.of(modulus, psi.order, lambda p: psi(psi.field.ideal(p.norm)))


def _is_induced_from_subfield(g: Newform, field: Field) -> bool:
    """Return whether a form over Q is its own twist by the character of a quadratic subfield."""
    quadratic = (psi for psi in all_characters(g._level, 2) if psi.order == 2)
    return any(_lifted(psi, field).order == 1 and is_own_twist(g._place, psi) for psi in quadratic)


def _exponent_by_twists(g: Callable[[], Newform], prime: Prime) -> int | None:
    """
    Return the exponent of the level of the lift at a prime, if the completion there is abelian.

    The lift, induced back to Q, is the sum of the twists by the characters of the completion. Only
    their restrictions ψ to the units count. So the exponent is the sum of those of the g ⊗ ψ, less
    twice that of the different.
    """
    field, p, index = prime.field, prime.characteristic, prime.ramification_index
    (below,) = Field.of([0, 1]).primes_above(p)
    every = all_characters(below ** (2 + int(Integer(index).valuation(p))), index)
    local = [psi for psi in every if not _lifted(psi, field).is_ramified]
    if len(local) < index:
        return None

    def exponent(psi: Character) -> int:
        possible = {N.valuation(below) for N in twisted_levels(g()._level, g()._character, psi)}
        return possible.pop() if len(possible) == 1 else g()._twist(psi)._level.valuation(below)

    return sum(map(exponent, local)) - 2 * field.different.valuation(prime)


def _levels(level: int, conductor: int, chi: Character, g: Callable[[], Newform]) -> list[Ideal]:
    """
    Return the possible levels of the lift of g, which has this level and conductor.

    There is only one, unless a completion is not abelian. Ramification multiplies a Swan conductor
    by at most its index.
    """
    field = chi.field

    def parts(p: int, e: int) -> Iterable[Ideal]:
        primes = field.primes_above(p)
        index, least = primes[0].ramification_index, chi.conductor.valuation(primes[0])
        exponents: Iterable[int] = range(least, 3 + index * max(e - 2, 0))
        if conductor % p**e == 0:  # where one character of a principal series is unramified
            exponents = [least]
        elif index == 1 or e == 1:
            exponents = [e]
        elif (exponent := _exponent_by_twists(g, primes[0])) is not None:
            exponents = [exponent]
        return (Ideal(field, dict.fromkeys(primes, k)) for k in exponents)

    choices = product(*(parts(int(p), int(e)) for p, e in Integer(level).factor()))
    return sorted(prod(choice, start=field.unit_ideal) for choice in choices)
