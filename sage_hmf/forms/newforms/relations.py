"""
Newforms that a theorem says exist: twists, conjugates and lifts.

The theorem gives a finite list of levels and the traces of the eigenvalues. Distinct orbits differ
in a trace at some good prime, so the one orbit that remains in the list is proved to be the form.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from sage.rings.rational_field import QQ

from ...elliptic.modularity import reason_for_modularity
from ...elliptic.weierstrass import conductor, curve
from ...fields.field import Ideal, Prime
from ...fields.symmetries import Automorphism, automorphisms, rigid_subfields, siblings
from ...hecke.newforms.combinations import Combination
from ...hecke.newforms.orbit import Orbit
from ...hecke.newforms.orbit_list import new_orbits
from ...linalg.integers import Gen
from ..arguments import Unsupported
from ..base_field import base_field
from ..form_type import FormType, form_type
from ..methods import cusp_model

CONFIRMATIONS = 5  # primes at which a proved form is compared all the same
EVIDENCE = 20  # pairs of primes with an eigenvalue other than 0, where there is no proof

Mean = Callable[[Prime], Any]  # of the conjugates of an eigenvalue
Fits = Callable[["Place", Prime], bool]  # whether a form may have the right eigenvalue


class Place(NamedTuple):
    """An ``orbit``, with its ``position`` among the newforms of its type and level."""

    kind: FormType
    level: Ideal
    position: int
    orbit: Orbit

    def mean(self, prime: Prime) -> Any:
        return QQ(self.orbit.trace(prime)) / self.orbit.dimension

    def vanishes_at(self, prime: Prime) -> bool:
        return self.orbit.vanishes(Combination(((1, prime),)))

    def agrees_at(self, p: Prime, q: Prime) -> bool:
        """Return whether a_𝔭 = a_𝔮."""
        return p is q or self.orbit.vanishes(Combination(((1, p), (-1, q))))

    def is_same(self, other: Place) -> bool:
        return self[:3] == other[:3]


def places(kind: FormType, level: Ideal, degree: int) -> list[Place]:
    """Return the orbits whose degrees over Q divide ``degree``."""
    orbits = new_orbits(cusp_model(level, kind.weight, kind.character, None))
    found = enumerate(orbits.rational if degree == kind.degree else orbits.all)
    return [Place(kind, level, k, orbit) for k, orbit in found if degree % orbit.dimension == 0]


def survivor(candidates: list[Place], fits: Fits, primes: Iterable[Prime]) -> Place | None:
    """Return the candidate that is left alone, if any is. The caller must know that one fits."""
    for number, prime in enumerate(primes, 1):
        candidates = [place for place in candidates if fits(place, prime)]
        if not candidates or (len(candidates) == 1 and number >= CONFIRMATIONS):
            break
    return candidates[0] if candidates else None


def eliminate(candidates: list[Place], mean: Mean, primes: Iterable[Prime]) -> Place | None:
    """Return the survivor among those with the right traces."""
    goal = cache(mean)
    return survivor(candidates, lambda place, prime: place.mean(prime) == goal(prime), primes)


def existing(place: Place | None) -> Place:
    if place is None:
        raise ArithmeticError("no newform has the eigenvalues that theory predicts")
    return place


def of_curve(E: Any, proof: bool) -> Place:
    """Return the form of one of Sage's curves. If it is modular, its conductor is the level."""
    field = base_field(E.base_ring())
    own = curve(field.field, *(field.element(c, "E") for c in E.c_invariants()))
    if proof and not reason_for_modularity(field.field, own):
        raise Unsupported(
            f"no proof that {E} is modular: that needs E[3], E[5] or E[7] to be absolutely"
            " irreducible over the field with those roots of unity, or E[5] to be irreducible and"
            " √5 outside the field, or complex multiplication; none of these was shown"
        )
    level = conductor(field.field, own)
    candidates = places(form_type(field, 2, None), level, 1)
    return existing(eliminate(candidates, lambda p: int(own.ellap(p.prid)), level.coprime_primes()))


def conjugate(form: Place, sigma: Automorphism) -> Place:
    """Return the form with the eigenvalue a_𝔭 at σ(𝔭)."""
    own, origin = form.kind, {}
    kind = own.like(sigma.weight(own.weight), own.character and sigma.character(own.character))

    def images() -> Iterator[Prime]:
        for prime in form.level.coprime_primes():
            origin[image := sigma.prime(prime)] = prime
            yield image

    candidates = places(kind, sigma.ideal(form.level), form.orbit.dimension)
    return existing(eliminate(candidates, lambda p: form.mean(origin[p]), images()))


def witnesses(form: Place) -> Iterator[Prime]:
    """
    Yield good primes whose eigenvalues generate the Hecke field.

    So a form of the same orbit with the same eigenvalues there is the same form.
    """
    yield from islice(form.level.coprime_primes(), CONFIRMATIONS)
    yield from (prime for _, prime in form.orbit.combination.terms)


def _is_invariant(form: Place, sigma: Automorphism) -> bool:
    weight, level, chi = form.kind.weight, form.level, form.kind.character
    if sigma.weight(weight) is not weight or sigma.ideal(level) != level:
        return False
    if chi and sigma.character(chi) != chi:
        return False
    agree = all(form.agrees_at(p, sigma.prime(p)) for p in witnesses(form))
    return agree and conjugate(form, sigma).is_same(form)


def is_base_change(form: Place) -> bool:
    """A form that an automorphism fixes descends to the fixed field of a power of prime order."""
    field = form.level.field

    def seems_to_descend(generator: Gen) -> bool:
        """A form with CM has the eigenvalue 0 at half of the primes, which shows nothing."""
        pairs = siblings(form.level, generator)
        telling = (pair for pair in pairs if not all(map(form.vanishes_at, pair)))
        return all(form.agrees_at(p, q) for p, q in islice(telling, EVIDENCE))

    return any(_is_invariant(form, sigma) for sigma in automorphisms(field)) or any(
        map(seems_to_descend, rigid_subfields(field))
    )
