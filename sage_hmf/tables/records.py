"""
The newforms of one level, as plain data.

A number is text, and a polynomial or an element of a field is the list of its coefficients from
the constant one up. Nothing here depends on how the user presents the base field.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

from sage.libs.pari import pari

from ..eigenforms.newform import NewEigenform, newforms
from ..eigenforms.relations import is_base_change
from ..eigenforms.twists import has_cm
from ..fields.characters import Character, all_characters
from ..fields.field import Field, Ideal
from ..fields.labels import character_label, ideal_label, labelled_character
from ..fields.space_names import SpaceName
from ..fields.symmetries import Automorphism, automorphisms
from ..fields.value_fields import up_to_conjugacy, value_field
from ..fields.weights import Weight
from ..forms.storage import plain
from ..hecke.combinations import Combination, combinations
from ..hecke.operators import atkin_lehner, hecke
from ..linalg.integers import Gen
from ..runtime import public
from ..splitting.hecke_field import presentation

LARGEST_FIELD = 30  # degree over Q; the eigenvalues in a larger field take pages
ALL = "all"  # the characters of each level, up to conjugacy
BY_PRIME = "traces", "eigenvalues", "polynomials"  # the columns with an entry for each prime

Record = dict[str, Any]


class Task(NamedTuple):
    """
    A level over the reduced ``field``. A factor is a prime p, a position above p and a power.

    The ``character`` is a label, ``ALL``, or ``None`` for the sum over the unramified ones.
    """

    field: list[int]
    weight: list[int]
    factors: list[tuple[int, int, int]]
    prime_bound: int
    character: str | None = None


@public
def level_records(task: Task) -> list[Record]:
    """
    Return a record for each orbit, with the columns of the table ``newforms`` as its keys.

    EXAMPLES::

        sage: from sage_hmf.tables.records import Task, level_records
        sage: record, = level_records(Task([0r, 1r], [2r], [(11r, 0r, 1r)], 5r))
        sage: record['label'], record['traces'], record['atkin_lehner']
        ('1.1.1.1-11.1-a', [-2, -1, 1], {'11.1': ['-1']})
    """
    return records_and_conjugates(task, [])[0]


@public
def records_and_conjugates(task: Task, positions: list[int]) -> tuple[list[Record], list[Any]]:
    """
    Return the records of a level, and of its images under the automorphisms at some ``positions``.

    Those need a parallel weight with one character. An image has ``None`` if the stored traces are
    too few to sort its orbits.
    """
    field, bound = Field.of(task.field), task.prime_bound
    level = Ideal(field, {field.primes_above(p)[k]: e for p, k, e in task.factors})
    space = SpaceName(level, Weight.of(field, task.weight))
    if task.character is None:
        known = [(f, _record(f, bound)) for f in newforms(space)]
        images = [_images(space, known, automorphisms(field)[k], bound) for k in positions]
        return [record for _, record in known], images
    return [
        _record(f, bound) | _character_record(f, bound)
        for chi in chosen_characters(space.weight, level, task.character)
        for f in newforms(space.with_character(chi))
    ], []


def _images(
    space: SpaceName, known: list[tuple[NewEigenform, Record]], sigma: Automorphism, bound: int
) -> list[Record] | None:
    """Return the records of the level σ(N), whose forms have at σ(𝔭) the a_𝔭 of those of N."""
    image, primes = space.at(sigma.ideal(space.level)), space.field.primes_up_to(bound)
    moved = cache(sigma.prime)
    back = cache(lambda q: next(p for p in q.field.primes_above(q.characteristic) if moved(p) is q))
    order = sorted(range(len(primes)), key=lambda k: moved(primes[k]))
    found = {}
    for f, record in known:
        if record["eigenvalues"] is not None:  # the generator of the field depends on the level
            thetas = combinations(image.level)
            pulled = (Combination(tuple((c, back(q)) for c, q in T.terms)) for T in thetas)
            if (other := presentation(f.orbit, pulled)) != f.presentation:
                f = NewEigenform.of(space, f.position, f.orbit)
                f.presentation = other
                record = _record(f, bound)
        lists = {c: record[c] and [record[c][k] for k in order] for c in BY_PRIME}
        signs = record["atkin_lehner"]
        signs = {
            ideal_label(q.ideal): signs[ideal_label(back(q).ideal)] for q in image.level.primes
        }
        found[f.dimension, *lists["traces"]] = record | lists | {"atkin_lehner": signs}
    if len(found) < len(known):
        return None
    labels = (NewEigenform(image, k, 1).label for k in range(len(found)))
    return [found[key] | {"label": label} for key, label in zip(sorted(found), labels)]


def chosen_characters(weight: Weight, level: Ideal, label: str) -> list[Character]:
    """Return the character with a ``label`` if the level allows it, or ``ALL`` up to conjugacy."""
    if label == ALL:
        return up_to_conjugacy(weight, [chi for chi in all_characters(level) if chi.fits(weight)])
    chi = labelled_character(label, weight)
    return [chi] if chi and chi.conductor.divides(level) else []


def _character_record(f: NewEigenform, prime_bound: int) -> Record:
    chi, space = f.character, f.space
    primes = chi.field.primes_up_to(prime_bound)
    return {
        "character_label": character_label(chi),
        "character_position": f.position,
        "character_values": [None if chi.conductor.valuation(p) else chi(p.ideal) for p in primes],
        "base_ring": plain(space.scalars.polynomial.Vecrev()),
        "root": _coefficients(value_field(space.weight, chi).root),
    }


def _coefficients(x: Gen) -> list[str]:
    return plain(x.lift().Vecrev())


def _coordinates(scalars: list[Gen], degree: int) -> Gen:
    """Return the coordinates of some scalars, one after another."""
    lifts = pari(scalars).lift()
    return lifts if degree == 1 else pari.concat([c.Vecrev(degree) for c in lifts])


def _record(f: NewEigenform, prime_bound: int) -> Record:
    """Return the columns of an orbit. In a large Hecke field, polynomials replace eigenvalues."""
    space, level, orbit = f.space, f.space.level, f.orbit
    primes = level.field.primes_up_to(prime_bound)
    bad = level.prime_to(space.conductor).primes  # which have Atkin–Lehner operators
    is_small = orbit.dimension <= LARGEST_FIELD
    if is_small:
        f.prepare(primes, list(map(atkin_lehner, bad)))
    eigenvalues = [f.eigenvalue(hecke(p)) for p in primes] if is_small else []
    record = {
        "label": f.label,
        "dimension": f.dimension,
        "character": int(character_label(f.character)[1:].rpartition(".")[2]),
        "character_order": f.character.order,
        "traces": [int(a.trace()) for a in eigenvalues] or f.traces_up_to(prime_bound).tolist(),
        "is_cm": has_cm(f),
        "is_base_change": is_base_change(f),
    }
    if is_small:
        values = {p: f.atkin_lehner_eigenvalue(p.ideal) for p in bad}
        return record | {
            "hecke_field": plain(f.polynomial.Vecrev() if orbit.dimension > 1 else [0, 1]),
            "base_generator": _coefficients(f.base_generator()),
            "eigenvalues": list(map(_coefficients, eigenvalues)),
            "polynomials": None,
            "atkin_lehner": {ideal_label(p.ideal): _coefficients(w) for p, w in values.items()},
        }
    signs = {ideal_label(p.ideal): f.atkin_lehner_sign(p) for p in bad}
    orbit.prepare_polynomials(primes)
    polynomials = (orbit.hecke_polynomial(p.ideal) for p in primes)
    return record | {
        "hecke_field": None,
        "base_generator": None,
        "eigenvalues": None,
        "polynomials": [plain(_coordinates(g, space.scalars.degree)) for g in polynomials],
        "atkin_lehner": {p: None if sign is None else [str(sign)] for p, sign in signs.items()},
    }
