"""The commands ``sage-hmf newforms`` and ``sage-hmf characters``, on one level and weight."""

from __future__ import annotations

import argparse
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..eigenforms.newform import NewEigenform, newforms
from ..fields import naive
from ..fields.characters import Character, all_characters, ray_class_group, trivial_character
from ..fields.field import Ideal
from ..fields.labels import character_label, labelled_character
from ..fields.space_names import SpaceName
from ..fields.value_fields import conjugate_exponents
from ..forms.arguments import checked_weight
from ..forms.base_field import BaseField, base_field
from ..forms.characters import CentralCharacter
from ..forms.newforms.local_component import LocalComponent
from ..forms.newforms.newform import Newform
from ..forms.user_type import UserType, checked_type, user_type
from ..io.lmfdb import Download
from ..io.matching import CHECKED_NORM, FileNewform, file_newform
from ..io.parsing import generator_doubt, parse_field, parse_ideal, parse_weight
from ..linalg.integers import Gen
from ..modular_forms.models import hilbert_dimension
from ..runtime import limits
from ..tables.records import ALL, LARGEST_FIELD, chosen_characters
from .workers import workers

WIDEST_TABLE = 100  # characters; beyond it each newform gets a table of its own
LABEL = re.compile(r"c[0-9]{1,18}|c?[0-9]{1,18}\.[0-9]{1,18}\.[0-9]{1,18}")

Report = dict[str, Any]  # as it is printed in JSON


def parse_character(
    text: str | None, field: BaseField, weight: Any
) -> CentralCharacter | str | None:
    """Return the character with a label, or ``None`` or ``ALL`` as they are."""
    if text is None or (label := text.strip().lower()) == ALL:
        return text and ALL
    if label in ("1", "trivial"):
        return CentralCharacter(field, trivial_character(field.field))
    advice = "'sage-hmf characters' lists those of a level"
    if not LABEL.fullmatch(label):
        raise ValueError(
            f"the character must be 1, all or a label such as c11.1.3, not {text[:40]!r}: {advice}"
        )
    if (chi := labelled_character(label, checked_weight(field, weight))) is None:
        raise ValueError(f"no character has the label {label} in this field and weight: {advice}")
    return CentralCharacter(field, chi)


def _field_and_level(options: argparse.Namespace) -> tuple[BaseField, Ideal]:
    F, doubt = parse_field(options.field), generator_doubt(options.field)
    field = base_field(F)
    return field, field.ideal(parse_ideal(options.level, F, "the level", doubt), "the level")


def _aligned(columns: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.rjust, row, widths)) for row in zip(*columns)]


def _is_file(text: str) -> bool:
    """Return whether a text is meant as a file. One that also names a field is the field."""
    if not os.path.isfile(text):
        return text.lower().endswith((".m", ".sage", ".txt"))
    try:
        parse_field(text)
    except ValueError:
        return True
    return False


def _check_file(options: argparse.Namespace) -> None:
    if (options.level, options.weight, options.character) != ("1", "2", None):
        raise ValueError("a file from the LMFDB has its own level, weight and character")
    if not os.path.isfile(options.field):
        raise ValueError(f"there is no file {options.field}")
    if options.scheduler is not None:  # so that a bad file is refused before the connection
        try:
            Download(Path(options.field))
        except ValueError as error:
            raise ValueError(f"{options.field}: {error}") from None


def _file_reports(options: argparse.Namespace) -> Iterator[Report]:
    file = file_newform(Path(options.field), max(options.bound, CHECKED_NORM))
    space = file.form.space
    yield _report(user_type(file.field, space.weight, None), space.level, options, file) | {
        "new_dimension": int(hilbert_dimension(space, space.level.primes)),
        "lmfdb_label": file.lmfdb_label or None,
    }


def types_and_level(options: argparse.Namespace) -> tuple[BaseField, Ideal, list[UserType]]:
    """Return the field and the level, and the type of forms of each character that is asked for."""
    field, level = _field_and_level(options)
    weight = parse_weight(options.weight)
    if (character := parse_character(options.character, field, weight)) != ALL:
        kinds = [checked_type(field, weight, character)]
    else:
        weights = checked_weight(field, weight)
        kinds = [user_type(field, weights, chi) for chi in chosen_characters(weights, level, ALL)]
    for kind in kinds:
        kind.check_level(level)
        if kind.degree > 1 and (name := str(field.user.gen())) == kind.ring.variable_name():
            raise ValueError(f"in this weight {name} names the base ring: choose another variable")
    return field, level, kinds


def ideal_report(field: BaseField, a: Ideal) -> Report:
    return {"norm": a.norm, "generators": [str(x) for x in field.generators(a)]}


def space_report(kind: UserType, level: Ideal) -> Report:
    """Describe the field, level, weight, base ring and character of a space."""
    field, ring = kind.field, kind.ring
    report = {
        "field": "Q" if field.field.degree == 1 else str(field.user.polynomial()),
        "level": ideal_report(field, level),
        "weight": list(map(int, kind.user_weight)),
        "base_ring": "Q" if ring.degree() == 1 else str(ring.gen().minpoly(ring.variable_name())),
        "embedding": kind.embedding,
    }
    if (chi := kind.character) is not None:
        label, conductor = character_label(chi), ideal_report(field, chi.conductor)
        report["character"] = {"label": label, "order": chi.order, "conductor": conductor}
    return report


def _exceptional(f: Newform) -> Report:
    rho, are_infinite = f.galois_representation(), max(f.weight()) == 1 or f.has_cm()
    return {
        "exceptional_primes": None if are_infinite else list(map(int, rho.exceptional_primes())),
        "reducible_primes": list(map(int, rho.reducible_primes())),
    }


def _local(component: LocalComponent) -> Report:
    return {
        "conductor": int(component.conductor()),
        "species": component.species(),
        "is_primitive": bool(component.is_primitive()),
        "inertial_order": int(component.inertial_order()),
    }


def _report(
    kind: UserType, level: Ideal, options: argparse.Namespace, file: FileNewform | None = None
) -> Report:
    """Describe the newforms of a space, or only the one of a ``file``."""
    primes = level.field.primes_up_to(options.bound)
    field, ring, generator = kind.field, kind.ring, str(kind.field.user.gen())
    name = file.name if file else "b" if generator == "a" else "a"
    bad = [prime.ideal for prime in level.prime_to(kind.conductor).primes]

    def ideal(a: Ideal) -> Report:
        """In mixed parity, a prime has the element of its naive operator too."""
        if not kind.weight.is_mixed:
            return ideal_report(field, a)
        return ideal_report(field, a) | {"naive": str(field.user_element(naive.generator(a)))}

    def describe(form: NewEigenform) -> Report:
        f, polynomial = Newform(field, form, name), None
        if is_small := form.orbit.dimension <= LARGEST_FIELD:  # or no eigenvalue is readable
            form.prepare(primes)
            K = f.hecke_eigenvalue_field()
            polynomial = f"{name} - 1" if K is ring else str(K.gen().minpoly(name))

        def text(value: Gen) -> str:
            return str(value.lift() if value in (1, -1) else f._number(value))

        facts = {
            "dimension": int(form.dimension),
            "hecke_field": polynomial,
            "character_order": int(form.character.order),
            "eigenvalues": [text(form.coefficient(p.ideal)) for p in primes] if is_small else None,
            "traces": form.traces_up_to(primes[-1].norm if primes else 0).tolist(),
            "atkin_lehner": [text(form.atkin_lehner_eigenvalue(q)) for q in bad],
        }
        if options.exceptional:
            facts |= _exceptional(f)
        if options.types:
            facts["local_components"] = [
                {"prime": ideal(p.ideal)} | _local(f.local_component(field.generators(p.ideal)))
                for p in level.primes
            ]
        return facts

    return space_report(kind, level) | {
        "primes": [ideal(p.ideal) for p in primes],
        "bad_primes": list(map(ideal, bad)),
        "newforms": list(map(describe, [file.form] if file else newforms(kind.at(level)))),
    }


def ideal_text(ideal: Report) -> str:
    return f"({', '.join(ideal['generators'])})"


def space_heading(report: Report) -> Iterator[str]:
    level, weights = report["level"], report["weight"]
    name = f"Field {report['field']}, level {ideal_text(level)} of norm {level['norm']}"
    yield f"{name}, weight {weights[0] if len(set(weights)) == 1 else tuple(weights)}"
    if chi := report.get("character"):
        conductor = ideal_text(chi["conductor"])
        yield f"Character {chi['label']} of order {chi['order']} and conductor {conductor}"
    if root := report["embedding"]:
        value = f"{root[0]}{root[1]:+}i" if isinstance(root, list) else root
        polynomial = report["base_ring"]
        yield f"Base ring {polynomial} = 0, with {polynomial.partition('^')[0]} = {value}"


def _heading(report: Report) -> Iterator[str]:
    yield from space_heading(report)
    forms = report["newforms"]
    if len({k % 2 for k in report["weight"]}) > 1:
        yield "Eigenvalues are naive: divided by the product of the x_i^((k0 - k_i)/2)"
    if "new_dimension" in report:
        yield f"New dimension {report['new_dimension']}. This orbit agrees with the file:"
    else:
        yield f"New dimension {sum(f['dimension'] for f in forms)}, Galois orbits: {len(forms)}"


def _galois_lines(f: Report) -> Iterator[str]:
    def listed(primes: list[int] | None) -> str:
        return "almost all" if primes is None else ", ".join(map(str, primes)) or "none"

    if "reducible_primes" in f:
        exceptional, reducible = listed(f["exceptional_primes"]), listed(f["reducible_primes"])
        yield f"    exceptional primes: {exceptional}; reducible: {reducible}"
    for pi in f.get("local_components", []):
        yield (
            f"    at {ideal_text(pi['prime'])}: {pi['species'].lower()}, conductor"
            f" {pi['conductor']}, {'' if pi['is_primitive'] else 'not '}primitive, inertia of order"
            f" {pi['inertial_order']}"
        )


def _text(report: Report) -> str:
    lines, columns, primes = [*_heading(report), ""], [], report["primes"]
    for number, f in enumerate(report["newforms"], 1):
        facts = [f"dimension {f['dimension']}"]
        if f["dimension"] > 1 and f["hecke_field"]:
            facts.append(f"Hecke field {f['hecke_field']} = 0")
        if f["character_order"] > 1 and "character" not in report:
            facts.append(f"character of order {f['character_order']}")
        signs = zip(report["bad_primes"], f["atkin_lehner"])
        facts += [f"W{ideal_text(prime)} = {sign}" for prime, sign in signs]
        lines += [f"f{number}: {', '.join(facts)}", *_galois_lines(f)]
        heading = f"f{number}" if f["hecke_field"] else f"trace of f{number}"
        columns.append([heading, *map(str, f["eigenvalues"] or f["traces"])])
    left = [["norm", *(str(p["norm"]) for p in primes)], ["prime", *map(ideal_text, primes)]]
    if primes and "naive" in primes[0]:
        left.append(["x", *(p["naive"] for p in primes)])
    is_one_table = columns and len(_aligned(left + columns)[0]) <= WIDEST_TABLE
    for group in [columns] if is_one_table else [[column] for column in columns]:
        lines += ["", *_aligned(left + group)]
    return "\n".join(lines).rstrip()


def list_newforms(options: argparse.Namespace) -> int:
    """
    Print the newforms of a level and weight, or the newform of a file from the LMFDB.

    EXAMPLES::

        sage: from sage_hmf.cli import main
        sage: _ = main(['newforms', 'Q', '--weight', '12', '--bound', '3'])
        Field Q, level (1) of norm 1, weight 12
        New dimension 1, Galois orbits: 1
        <BLANKLINE>
        f1: dimension 1
        <BLANKLINE>
        norm  prime   f1
           2    (2)  -24
           3    (3)  252
    """
    limits.check("norm", options.bound, "the bound on the norms of the primes")
    if _is_file(options.field):
        _check_file(options)
        reports = _file_reports(options)
    else:
        _, level, kinds = types_and_level(options)
        reports = (_report(kind, level, options) for kind in kinds)
    with workers(options):
        for number, report in enumerate(reports):
            print(json.dumps(report) if options.json else ("\n" if number else "") + _text(report))
    return 0


def list_characters(options: argparse.Namespace) -> int:
    """Print the characters of a level that have the parity of the weight."""
    field, level = _field_and_level(options)
    weight = checked_weight(field, parse_weight(options.weight))
    primes = [prime.ideal for prime in ray_class_group(level).generators]
    rows: dict[Character, Report] = {}
    for chi in (chi for chi in all_characters(level) if chi.fits(weight)):
        if chi not in rows:
            shared = {
                "order": chi.order,
                "conductor": field.text(chi.conductor),
                "conjugate": character_label(chi),
                "new_dimension": hilbert_dimension(SpaceName(level, weight, chi), level.primes),
            }
            rows |= dict.fromkeys((chi**j for j in conjugate_exponents(weight, chi)), shared)
        angles = {field.text(p): f"{chi(p)}/{chi.order}" for p in primes}
        rows[chi] = {"label": character_label(chi)} | rows[chi] | {"angles": angles}
    entries = [rows[chi] for chi in sorted(rows)]
    print(json.dumps(entries) if options.json else _characters_text(entries))
    return 0


def _characters_text(entries: list[Report]) -> str:
    if not entries:
        return "No character of this level has the parity of the weight."
    *keys, _ = entries[0]
    columns = [[key.replace("_", " "), *(str(entry[key]) for entry in entries)] for key in keys]
    columns += [[p, *(entry["angles"][p] for entry in entries)] for p in entries[0]["angles"]]
    return "\n".join([*_aligned(columns), "", "Under a prime, the value is given in turns."])
