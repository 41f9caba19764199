"""The identification of two models of one space, by the expansions of their newforms."""

from __future__ import annotations

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..hecke.degeneracy import all_pullbacks
from ..hecke.derived_models import DirectSum
from ..hecke.model import Model
from ..linalg.sparse import Matrix
from .new_forms import new_levels


def atkin_lehner_basis(model: Model) -> Matrix:
    """
    Return a basis of a cuspidal model whose operators and expansions do not depend on the model.

    It consists of the pullbacks of the new forms of each level, with expansions in echelon form.

    EXAMPLES:

    At the level 22 these are f(z) and 2f(2z), for the newform f of level 11::

        sage: from sage_hmf.expansions.bases import CuspExpansions
        sage: from sage_hmf.expansions.transport import atkin_lehner_basis
        sage: model = HilbertCuspForms(QQ, 22)._subspace.model
        sage: CuspExpansions(model, atkin_lehner_basis(model)).coefficients(4r).to_sage()
        [ 1 -2 -1  2]
        [ 0  2  0 -4]
    """
    if isinstance(model, DirectSum):
        series = matrix.identity(QQ, model.eisenstein.dimension)
        return matrix.block_diagonal(atkin_lehner_basis(model.cuspidal), series, subdivide=False)
    basis = matrix(QQ, 0, model.dimension)
    for divisor, new in new_levels(model):
        basis = basis.stack(all_pullbacks(model, divisor, new.host, new.dual_basis()))
    return basis


def transported(vectors: Matrix, source: Model, target: Model) -> Matrix:
    """Carry vectors to another model of the same space, which other algebras may have made."""
    if source is target or not vectors or source.record() == target.record():
        return vectors
    return atkin_lehner_basis(source).solve_left(vectors) * atkin_lehner_basis(target)
