"""Ideals as rows of a table."""

from __future__ import annotations

from sage.rings.rational_field import QQ

from ..fields.field import Ideal
from ..fields.labels import ideal_label
from ..forms.base_field import BaseField
from ..forms.storage import plain
from .store import IdealRow, Store

LISTED = 5  # of the levels that a table lacks


def ideal_row(field: BaseField, ideal: Ideal) -> IdealRow:
    """The generators are the least positive integer and one more element, as in the LMFDB."""
    label = ideal_label(ideal)
    last = field.absolute_element(field.generators(ideal)[-1]).list()
    generators = [[str(ideal.hnf[0, 0])], plain(last)]
    return IdealRow(label, ideal.norm, int(label.partition(".")[2]), ideal.is_prime(), generators)


def row_ideal(field: BaseField, row: IdealRow) -> Ideal:
    return field.field.ideal(*(field.evaluated(list(map(QQ, g))) for g in row.generators))


def gaps(store: Store, field: BaseField) -> str:
    """Return a sentence on the levels that failed or were interrupted, or "" if there are none."""
    if not (missing := store.missing()):
        return ""
    names = [f"{field.text(row_ideal(field, row))} of norm {row.norm}" for row in missing[:LISTED]]
    rest = f" and others up to norm {missing[-1].norm}" * (len(missing) > LISTED)
    return (
        f"the table is incomplete; levels that failed or were not reached, and are left out:"
        f" {len(missing)}, namely {', '.join(names)}{rest}; the call that made it resumes it"
    )
