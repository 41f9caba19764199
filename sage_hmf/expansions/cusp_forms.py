"""The Fourier coefficients of any cusp forms, from those of the newforms of each level."""

from __future__ import annotations

from math import log

from ..fields.field import Ideal
from ..hecke.degeneracy import pullback
from ..hecke.model import Model
from ..linalg.integers import height, integers
from ..linalg.maps import Map, spread
from ..linalg.rational import solve_left
from ..linalg.sparse import Matrix
from .new_forms import NewExpansions
from .transport import new_spaces


class CuspExpansions:
    """
    Those of some ``vectors`` of a cuspidal model, as sums of shifts g(tz) of new forms.

    EXAMPLES::

        sage: from sage_hmf.expansions.cusp_forms import CuspExpansions
        sage: model = HilbertCuspForms(QQ, 11)._subspace.model
        sage: CuspExpansions(model, matrix(QQ, [[2]])).coefficients(5r).to_sage()
        [ 2 -4 -2  4  2]
    """

    def __init__(self, model: Model, vectors: Matrix) -> None:
        self._model, self._height = model, vectors.nrows()
        #: For each new space and each t, the coordinates of the g.
        self._parts: list[tuple[NewExpansions, Ideal, Map]] = []
        if not vectors:
            return
        blocks, bases = [], []
        for divisor, space in new_spaces(model):
            lower = model.lowered(divisor)
            for t in divisor.divisors():
                shift = lower.centre(t**-1).matrix() @ pullback(model, divisor, t)
                blocks.append((space, t))
                bases.append([space.basis @ lower.embedding(space.host) @ shift])
        coordinates = Map.from_sage(vectors)
        if len(blocks) > 1 or blocks[0][0].host is not model:
            coordinates = Map.from_sage(solve_left(Map.blocks(bases).to_sage(dense=True), vectors))
        start = 0
        for space, t in blocks:
            own, start = coordinates[:, start : start + space.dimension], start + space.dimension
            self._parts += [(space, t, own * t.norm)] * bool(own)

    def coefficients(self, bound: int) -> Map:
        """Return a row for each vector, with a block for each ideal of norm at most ``bound``."""
        field, degree = self._model.field, self._model.scalars.degree
        positions = {n: k for k, n in enumerate(field.ideals_up_to(bound))}
        one, terms = Map.identity(degree * len(positions)), []
        for space, t, coordinates in self._parts:
            if ideals := field.ideals_up_to(bound // t.norm):
                places = spread(integers([positions[n * t] for n in ideals]), degree)
                terms.append(coordinates @ space.coefficients(bound // t.norm) @ one[places])
        return Map.sum([Map.zero(self._height, one.shape[0]), *terms])

    def size(self) -> float:
        """Return the logarithm of a C with |a_n| ≤ C σ_0(n) N(n)^((k_0 - 1)/2) for each vector."""
        sizes = (
            space.size + log(height(own.numerators) * self._model.dimension) - log(own.denominator)
            for space, _, own in self._parts
        )
        return max(sizes, default=0)
