"""The command ``sage-hmf newforms``."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Iterator
from typing import Any

from ..fields.field import Ideal
from ..fields.labels import character_label
from ..forms.arguments import checked_weight
from ..forms.base_field import base_field
from ..forms.characters import CentralCharacter
from ..forms.spaces.hilbert import HilbertCuspForms
from ..io.matching import CHECKED_NORM, newform_of
from ..io.parsing import generator_doubt, parse_field, parse_ideal, parse_weight
from ..tables.records import ALL, LARGEST_FIELD, chosen_characters
from .characters import parse_character
from .layout import table

WIDEST_TABLE = 100  # characters; beyond it each newform gets a table of its own


def _is_file(text: str) -> bool:
    """A text that names both a field and a file is the field."""
    if not os.path.isfile(text):
        return text.lower().endswith((".m", ".sage", ".txt"))
    try:
        parse_field(text)
    except ValueError:
        return True
    return False


def _file_report(options: argparse.Namespace) -> dict[str, Any]:
    if (options.level, options.weight, options.character) != ("1", "2", None):
        raise ValueError("a file from the LMFDB has its own level, weight and character")
    if not os.path.isfile(options.field):
        raise ValueError(f"there is no file {options.field}")
    f = newform_of(options.field, bound=max(options.bound, CHECKED_NORM))
    primes = [prime**1 for prime in f._eigenform.space.field.primes_up_to(options.bound)]
    return _report(HilbertCuspForms(f.base_field(), f.level()), primes, [f])


def _reports(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    if _is_file(options.field):
        yield _file_report(options)
        return
    F = parse_field(options.field)
    field, doubt = base_field(F), generator_doubt(options.field)
    level = field.ideal(parse_ideal(options.level, F, "the level", doubt), "the level")
    primes = [prime**1 for prime in field.field.primes_up_to(options.bound)]
    weight = parse_weight(options.weight)
    characters = [parse_character(options.character, field, weight)]
    if characters == [ALL]:
        chosen = chosen_characters(checked_weight(field, weight), level, ALL)
        characters = [CentralCharacter(field, chi) for chi in chosen]
    for chi in characters:
        yield _report(HilbertCuspForms(F, field.generators(level), weight, character=chi), primes)


def _report(space: Any, primes: list[Ideal], forms: Any = None) -> dict[str, Any]:
    F, field, level, chi = space.base_field(), space._field, space._level, space._type.character
    involutions = level.prime_to(space._type.conductor).primes
    ring, name = space.base_ring(), "b" if str(F.gen()) == "a" else "a"
    if ring.degree() > 1 and str(F.gen()) == ring.variable_name():
        raise ValueError(f"in this weight {F.gen()} names the base ring: choose another variable")

    def describe(f: Any) -> dict[str, Any]:
        """An orbit with a large field has no readable eigenvalues, and shows their traces."""
        small = f.dimension() * ring.degree() <= LARGEST_FIELD
        indices = [field.generators(p) for p in primes]
        bad = (field.generators(prime**1) for prime in involutions)
        return {
            "dimension": int(f.dimension()),
            "hecke_field": _defining_text(f.hecke_eigenvalue_field(), ring, f._name)
            if small
            else None,
            "character_order": int(f.character().order()),
            "eigenvalues": [str(f[p]) for p in indices] if small else None,
            "traces": f._eigenform.orbit.traces([p.primes[0] for p in primes]),
            "atkin_lehner": [str(f.atkin_lehner_eigenvalue(p)) for p in bad],
        }

    def ideal(a: Any) -> dict[str, Any]:
        return {"norm": a.norm, "generators": [str(x) for x in field.generators(a)]}

    report = {
        "field": "Q" if field.field.degree == 1 else str(F.polynomial()),
        "level": ideal(level),
        "weight": [int(k) for k in space.weight()],
        "base_ring": "Q" if ring.degree() == 1 else str(ring.gen().minpoly(ring.variable_name())),
        "embedding": space._type.embedding,
        "primes": [ideal(p) for p in primes],
        "bad_primes": [ideal(prime**1) for prime in involutions],
        "newforms": [describe(f) for f in forms or space.newforms(name)],
    }
    if forms:
        report["new_dimension"] = int(space.new_submodule().dimension())
        report["lmfdb_label"] = forms[0].lmfdb_label()
    if chi is not None:
        report["character"] = {
            "label": character_label(chi),
            "order": chi.order,
            "conductor": ideal(chi.conductor),
        }
    return report


def _defining_text(extension: Any, ring: Any, name: str) -> str:
    return f"{name} - 1" if extension is ring else str(extension.gen().minpoly(name))


def _ideal_text(ideal: dict[str, Any]) -> str:
    return f"({', '.join(ideal['generators'])})"


def _character_text(chi: dict[str, Any]) -> str:
    conductor = _ideal_text(chi["conductor"])
    return f"Character {chi['label']} of order {chi['order']} and conductor {conductor}"


def _text(report: dict[str, Any]) -> str:
    forms, level, primes = report["newforms"], report["level"], report["primes"]
    weight = report["weight"][0] if len(set(report["weight"])) == 1 else tuple(report["weight"])
    root, chi = report["embedding"], report.get("character")
    root = f"{root[0]}{root[1]:+}i" if isinstance(root, list) else root
    polynomial = report["base_ring"]
    ring = f"Base ring {polynomial} = 0, with {polynomial.partition('^')[0]} = {root}"
    lines = [
        f"Field {report['field']}, level {_ideal_text(level)} of norm {level['norm']},"
        f" weight {weight}",
        *([_character_text(chi)] if chi else []),
        *([ring] if report["embedding"] else []),
        f"New dimension {report['new_dimension']}. This orbit agrees with the file:"
        if "new_dimension" in report
        else f"New dimension {sum(f['dimension'] for f in forms)}, Galois orbits: {len(forms)}",
        "",
    ]
    columns = []
    for number, f in enumerate(forms, 1):
        facts = [f"dimension {f['dimension']}"]
        if f["dimension"] > 1 and f["hecke_field"]:
            facts.append(f"Hecke field {f['hecke_field']} = 0")
        if f["character_order"] > 1 and not chi:
            facts.append(f"character of order {f['character_order']}")
        signs = zip(report["bad_primes"], f["atkin_lehner"])
        facts += [f"W{_ideal_text(prime)} = {sign}" for prime, sign in signs]
        lines.append(f"f{number}: {', '.join(facts)}")
        heading = f"f{number}" if f["hecke_field"] else f"trace of f{number}"
        columns.append([heading, *map(str, f["eigenvalues"] or f["traces"])])
    left = [["norm", *(str(p["norm"]) for p in primes)], ["prime", *map(_ideal_text, primes)]]
    wide = len(table(left + columns)[0]) > WIDEST_TABLE
    for group in [[column] for column in columns] if wide else [columns] * bool(columns):
        lines += ["", *table(left + group)]
    return "\n".join(lines).rstrip()


def run(options: argparse.Namespace) -> int:
    for number, report in enumerate(_reports(options)):
        print(json.dumps(report) if options.json else "\n" * bool(number) + _text(report))
    return 0
