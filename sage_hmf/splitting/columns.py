"""
One column of many operators, from which all the orbits of a model read their eigenvalues.

The columns are kept in the bounded cache of the models. So the orbits share them, and a long list
of primes takes no more memory than a short one.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from math import lcm
from time import monotonic
from typing import NamedTuple

import numpy as np
from sage.rings.rational_field import QQ

from ..hecke.model import Model
from ..hecke.operators import Operator
from ..linalg.integers import Array, height, integers, times
from ..linalg.maps import Map
from ..runtime.parallel import in_processes, processes
from ..runtime.progress import Progress

BATCH = 64  # operators whose columns are held at a time
SLOW = 0.2  # seconds for a batch, from which other processes help


class Column(NamedTuple):
    """The ``numerators`` at some ``places``, over one ``denominator``."""

    places: Array
    numerators: Array
    denominator: int

    def nbytes(self) -> int:
        return 600 + len(self.places) * (12 + height(self.numerators).bit_length() // 8)


def coordinate(model: Model, vector: Array) -> int:
    """Return a place at which a vector is not zero. One whose columns are known comes first."""
    if (index := next((k for k in model.read if vector[k]), None)) is None:
        model.read.append(index := int(np.flatnonzero(vector)[0]))
    return index


def _computed(model: Model, operators: list[Operator], index: int) -> list[Column]:
    rows = model.column_of_each(operators, index).T
    return [
        Column(rows.array.indices[a:b].copy(), rows.numerators[a:b].copy(), rows.denominator)
        for a, b in pairwise(rows.array.indptr.tolist())
    ]


def _missing(model: Model, operators: list[Operator], index: int) -> list[Operator]:
    return [T for T in dict.fromkeys(operators) if not model.has_cached((T, index))]


def _kept(model: Model, operator: Operator, index: int, column: Column | None = None) -> Column:
    return model.cached((operator, index), lambda: column or _computed(model, [operator], index)[0])


def columns(model: Model, operators: list[Operator], index: int) -> Map:
    """Return the matrix that has one column of each operator."""

    def compute() -> Map:
        missing = _missing(model, operators, index)
        found = dict(zip(missing, _computed(model, missing, index))) if missing else {}
        known = {T: _kept(model, T, index) for T in operators if T not in found}
        known |= {T: _kept(model, T, index, column) for T, column in found.items()}
        denominator = lcm(*(column.denominator for column in known.values()))
        rows = [
            (
                places,
                values if own == denominator else times(values, integers([denominator // own])),
            )
            for places, values, own in map(known.__getitem__, operators)
        ]
        return Map.of_rows(rows, model.dimension).T * (1 / QQ(denominator))

    return model.cached((tuple(operators), index), compute)


def batches(
    model: Model, operators: list[Operator], index: int, title: str
) -> Iterator[list[Operator]]:
    """Yield a few operators at a time. Once their columns are slow, all the cores find them."""
    with Progress(title, sum(T.ideal.norm + 1000 for T in operators)) as progress:
        seconds = 0.0
        for start in range(0, len(operators), BATCH):
            batch, began = operators[start : start + BATCH], monotonic()
            if missing := _missing(model, batch, index):
                if seconds > SLOW and (count := processes()) > 1:
                    size = BATCH * count * int(1 + 8 * SLOW / seconds)
                    _share_out(
                        model, _missing(model, operators[start : start + size], index), index, count
                    )
                    seconds = (monotonic() - began) * BATCH * count / size + SLOW
                else:
                    columns(model, missing, index)
                    seconds = monotonic() - began
            yield batch
            progress.advance(sum(T.ideal.norm + 1000 for T in batch))


def _share_out(model: Model, operators: list[Operator], index: int, count: int) -> None:
    def find(share: list[Operator]) -> list[Column]:
        parts = (share[k : k + BATCH] for k in range(0, len(share), BATCH))
        return [column for part in parts for column in _computed(model, part, index)]

    shares = [operators[k::count] for k in range(min(count, len(operators)))]
    for share, found in zip(shares, in_processes(find, shares)):
        for operator, column in zip(share, found):
            _kept(model, operator, index, column)
