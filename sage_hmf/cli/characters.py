"""The command ``sage-hmf characters``, and the option ``--character`` of the others."""

from __future__ import annotations

import argparse
import json
import re
from typing import Any

from ..fields.characters import all_characters, trivial_character
from ..fields.labels import character_label, labelled_character
from ..fields.ray import ray_class_group
from ..fields.space_names import SpaceName
from ..fields.values import conjugate_exponents
from ..forms.arguments import checked_weight
from ..forms.base_field import BaseField, base_field
from ..forms.characters import CentralCharacter
from ..io.parsing import generator_doubt, parse_field, parse_ideal, parse_weight
from ..modular_forms.models import hilbert_dimension
from ..tables.records import ALL
from .layout import table

LABEL = re.compile(r"c[0-9]{1,18}|c?[0-9]{1,18}\.[0-9]{1,18}\.[0-9]{1,18}")


def parse_character(text: str | None, field: BaseField, weight: Any) -> Any:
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
    if (chi := labelled_character(field.field, label, checked_weight(field, weight).top)) is None:
        raise ValueError(f"no character has the label {label} in this field and weight: {advice}")
    return CentralCharacter(field, chi)


def run(options: argparse.Namespace) -> int:
    F, doubt = parse_field(options.field), generator_doubt(options.field)
    field = base_field(F)
    level = field.ideal(parse_ideal(options.level, F, "the level", doubt), "the level")
    weight = checked_weight(field, parse_weight(options.weight))
    primes = [prime**1 for prime in ray_class_group(level).generators]
    rows: dict[Any, dict[str, Any]] = {}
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
    print(json.dumps(entries) if options.json else _text(entries))
    return 0


def _text(entries: list[dict[str, Any]]) -> str:
    if not entries:
        return "No character of this level has the parity of the weight."
    *keys, _ = entries[0]
    columns = [[key.replace("_", " "), *(str(own[key]) for own in entries)] for key in keys]
    columns += [[p, *(own["angles"][p] for own in entries)] for p in entries[0]["angles"]]
    return "\n".join([*table(columns), "", "Under a prime, the value is given in turns."])
