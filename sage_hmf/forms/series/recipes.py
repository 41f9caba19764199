"""
A sum or a product of forms, saved as the steps that made it. Its space may be far out of reach.

Each step makes a series from those of earlier steps, which it names by their positions.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

from sage.rings.rational_field import QQ

from ...expansions.arithmetic import multiplied
from ...expansions.series import Given, Series, Sum, Summand
from ...fields.numbers import Numbers, composite, numbers
from ..base_field import BaseField, base_field
from ..storage import plain, reads
from ..user_type import checked_type, user_type
from .modular_form import form_of

Step = dict[str, Any]


def _common_numbers(parts: Iterable[Series]) -> Numbers:
    return reduce(composite, (part.numbers for part in parts), numbers(QQ))


def _step(field: BaseField, series: Series, parts: list[int]) -> Step:
    if isinstance(series, Given):
        return {"form": series.form()}
    if not isinstance(series, Sum):
        return {"factors": parts}
    level, weight, character, is_cuspidal = series.space
    is_common = series.numbers is _common_numbers(series.parts)
    return user_type(field, weight, character).arguments() | {
        "summands": parts,
        "scalars": [plain(series.numbers.scalars.coordinates(c)) for c in series.scalars.values()],
        "ring": None if is_common else series.numbers.ring,
        "F": field.user,
        "level": field.generators(level),
        "is_cuspidal": is_cuspidal,
    }


def steps_of(field: BaseField, series: Series) -> list[Step]:
    """
    Return the steps that make a series. One that is used twice is made once.

    EXAMPLES::

        sage: from sage_hmf.forms.series.recipes import steps_of
        sage: f = HilbertNewforms(QQ, 11)[0]^4
        sage: steps_of(f._field, f._series)
        [{'form': Hilbert newform 1 ...}, {'factors': [0, 0]}, {'factors': [1, 1]}]
    """
    positions: dict[Series, int] = {}
    steps, pending = [], [series]
    while pending:
        if missing := [part for part in pending[-1].parts if part not in positions]:
            pending += missing
        elif (last := pending.pop()) not in positions:
            positions[last] = len(positions)
            steps.append(_step(field, last, [positions[part] for part in last.parts]))
    return steps


def _series(step: Step, earlier: list[Series]) -> Series:
    if "form" in step:
        return step["form"]._series
    if "factors" in step:
        return multiplied(*(earlier[k] for k in step["factors"]))
    field, parts = base_field(step["F"]), [earlier[k] for k in step["summands"]]
    kind, level = checked_type(field, step["weight"], step["character"]), step["level"]
    space = kind.at(field.level(level), step["is_cuspidal"])
    ring = _common_numbers(parts) if step["ring"] is None else numbers(step["ring"])
    scalars = (ring.scalars.element(list(map(QQ, c))) for c in step["scalars"])
    return Sum(space, ring, [Summand(c, ring, part) for c, part in zip(scalars, parts)])


@reads("combination")
def _read(steps: list[Step]) -> Any:
    made: list[Series] = []
    for step in steps:
        made.append(_series(step, made))
    first = steps[0]  # a form, or else an empty sum
    return form_of(first["form"]._field if "form" in first else base_field(first["F"]), made[-1])
