"""
Saved coordinates whose basis came from other maximal orders, or from an explicit weight module.

The model is built again as its record says. Its Atkin–Lehner basis then goes to that of the model
at hand, which is an isomorphism for all the operators and degeneracy maps.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from sage.structure.element import Vector

from ..cusp_forms.choice import explicit, preferred
from ..expansions.bases import atkin_lehner_basis
from ..fields.space_names import SpaceName
from ..hecke.model import Model
from ..linalg.maps import Map
from ..linalg.sparse import Matrix
from ..quaternions.algebra import Algebra, with_order
from ..spaces.spaces import WholeSpace
from .storage import check_record


def _parts(record: Any) -> Iterator[dict[str, Any]]:
    if isinstance(record, dict) and "order" in record:
        yield record
    elif isinstance(record, tuple):
        yield from (part for entry in record for part in _parts(entry))


def _change_of_basis(record: Any, space: WholeSpace) -> Matrix:
    """Return the map from the basis of a ``record`` to that of the model of a space."""

    def build(algebra: Algebra, name: SpaceName) -> Model:
        for part in _parts(record):
            if algebra.record().items() <= part.items():
                rows, denominator = part["order"]
                return explicit(with_order(algebra, tuple(map(tuple, rows)), denominator), name)
        return preferred(algebra, name)

    source = space.model(build)
    check_record(record, source.record())
    warnings.warn("saved coordinates were carried to the basis that is in use here", stacklevel=2)
    return atkin_lehner_basis(source).solve_right(atkin_lehner_basis(space.rational_model))


def saved_vectors(space: WholeSpace, rows: Sequence[Sequence[str]], record: Any) -> list[Vector]:
    """
    Return the vectors of a whole space that were saved as text, on the basis of a ``record``.

    On a definite algebra they are values on the ideals of one order, and mean nothing for another.

    EXAMPLES::

        sage: from sage_hmf.forms.transport import saved_vectors
        sage: S = HilbertCuspForms(QQ, 23)
        sage: saved_vectors(S._plain, [['1/2', '3']], S._subspace.model.record())
        [(1/2, 3)]
    """
    kind, model = space.kind, space.subspace.model
    if kind.characteristic or space.is_definite or record == model.record():
        check_record(record, model.record())
        return list(map(kind.vector, rows))
    change = kind.carried(Map.from_sage(_change_of_basis(record, space)), model, model)
    return [kind.vector(row) * kind.matrix(change.to_sage()) for row in rows]
