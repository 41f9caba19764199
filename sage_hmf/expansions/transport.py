"""The identification of two models of one space, by the expansions of their newforms."""

from __future__ import annotations

from collections.abc import Iterator

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..fields.field import Ideal
from ..hecke.degeneracy import all_pullbacks
from ..hecke.direct_sum import DirectSum
from ..hecke.model import Model
from ..linalg.sparse import Matrix
from .new_forms import NewExpansions, new_expansions


def new_spaces(model: Model) -> Iterator[tuple[Ideal, NewExpansions]]:
    """Yield each divisor d of the level N of a cuspidal model that has newforms of level N/d."""
    for divisor in model.level.divisors():
        if (space := new_expansions(model.lowered(divisor))).dimension:
            yield divisor, space


def atkin_lehner_basis(model: Model) -> Matrix:
    """
    Return a basis of a cuspidal model whose operators and expansions do not depend on the model.

    It consists of the pullbacks of the new forms of each level whose expansions are in echelon
    form.
    """
    if isinstance(model, DirectSum):
        series = matrix.identity(QQ, model.eisenstein.dimension)
        return matrix.block_diagonal(atkin_lehner_basis(model.cuspidal), series, subdivide=False)
    basis = matrix(QQ, 0, model.dimension)
    for divisor, space in new_spaces(model):
        basis = basis.stack(all_pullbacks(model, divisor, space.host, space.dual_basis()))
    return basis


def transported(vectors: Matrix, source: Model, target: Model) -> Matrix:
    """Carry vectors to another model of the same space, which other algebras may have made."""
    if source is target or not vectors or source.record() == target.record():
        return vectors
    return atkin_lehner_basis(source).solve_left(vectors) * atkin_lehner_basis(target)
