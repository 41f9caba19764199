"""
The cohomology with coefficients modulo a prime, on the generators of the complex alone.

The two spanning forests of ``paths`` contract the complex to a few vertices and the generators,
which are about as many as the genus. The maps to and from the whole complex are sums of terms, one
for each edge on a path in a forest. An operator is the product of its own terms with those two.

EXAMPLES:

The newform of level 6 and weight 4 has a_5 = 6::

    sage: import numpy
    sage: from sage_hmf.coefficients.reduced_module import reductions
    sage: from sage_hmf.fields.field import Field
    sage: from sage_hmf.fields.space_names import SpaceName
    sage: from sage_hmf.fields.weights import Weight
    sage: from sage_hmf.hecke.operators import hecke
    sage: from sage_hmf.indefinite.cohomology import Cohomology
    sage: from sage_hmf.quaternions.algebra import small_algebra
    sage: from sage_hmf.quaternions.order import maximal_order
    sage: Q = Field.of([0, 1])
    sage: H = Cohomology.of(small_algebra(Q.ideal(6), 0), SpaceName(Q.ideal(6), Weight.of(Q, [4])))
    sage: (W,) = reductions(maximal_order(H.algebra), H.weight, 0r)
    sage: H.fibre(W).times(hecke(Q.primes_above(5)[0]), numpy.eye(1r)).tolist()
    [[6.0]]
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..coefficients.products import composite, triple_matrix
from ..coefficients.reduced_module import BlockSum, ReducedModule
from ..hecke.eichler import Fibre, WeightedModel
from ..linalg.integers import Array
from ..linalg.small_primes import eliminate, product
from ..runtime import counted, require
from .paths import Paths


class Contraction(NamedTuple):
    """
    The maps between the complex of some ``paths`` and its generators, modulo one prime.

    The ``circuits`` lead both ends of each generator to a root, where they leave the
    ``boundaries``. The ``classes`` take a chain to its part on the generators, once loops have
    cleared the cotree. A cocycle has the same value at both.
    """

    paths: Paths
    circuits: BlockSum
    boundaries: BlockSum
    classes: BlockSum

    def nbytes(self) -> int:
        return sum(map(BlockSum.nbytes, (self.circuits, self.boundaries, self.classes)))


def contraction(paths: Paths, reduction: ReducedModule) -> Contraction:
    """Follow all the generators through the two forests, one step at a time."""
    order, times = reduction.order, partial(composite, reduction)
    generators = BlockSum.identity(order, paths.generators)
    starts = BlockSum.identity(order, paths.faces[:, 0])
    boundary = BlockSum.concatenate([paths.ends, starts.negated()])
    # A step up the tree clears the boundary at a face, and leaves one at its parent.
    steps = times(boundary, paths.upward)
    steps = steps.chosen(steps.rows != steps.columns)
    steps, parts = steps.chosen(np.argsort(steps.columns)), [times(boundary, generators)]
    while len(parts[-1].rows):
        parts.append(times(steps, parts[-1]))
    carried = BlockSum.concatenate(parts)
    circuits = BlockSum.concatenate([generators, times(paths.upward, carried)])
    arrived = carried.chosen(np.isin(carried.rows, paths.roots))
    boundaries = arrived._replace(rows=np.searchsorted(paths.roots, arrived.rows))

    # An edge of the cotree is homologous to minus the rest of its loop.
    loops = paths.loops._replace(columns=paths.cotree[paths.loops.columns])
    steps = loops.chosen(loops.rows != loops.columns).negated()
    steps = steps.chosen(np.argsort(steps.rows))
    parts = [generators._replace(rows=generators.columns, columns=generators.rows)]
    while len(parts[-1].rows):
        parts.append(times(parts[-1], steps))
    return Contraction(paths, circuits, boundaries, BlockSum.concatenate(parts))


class CohomologyFibre(Fibre):
    """A fibre whose forms are cocycles and whose duals are cycles, both given on the generators."""

    def __init__(self, model: WeightedModel, reduction: ReducedModule, maps: Contraction) -> None:
        paths, prime, size = maps.paths, reduction.prime, reduction.size
        self._maps, count = maps, len(paths.generators)
        require(40 * (count * size) ** 2, "the space")
        relations = composite(reduction, maps.classes, paths.relations)
        cocycles = eliminate(np.zeros((0, count * size)), prime)
        for k in counted(np.unique(relations.columns)[::-1], "Relations"):  # the shortest first
            terms = relations.chosen(relations.columns == k)
            chains = reduction.matrix(terms._replace(columns=0 * terms.columns), (count, 1))
            cocycles = cocycles.extended(chains.reshape(-1, size).T, prime)

        boundaries = reduction.matrix(maps.boundaries, (len(paths.roots), count))
        closed = eliminate(boundaries.reshape(len(paths.roots) * size, -1)[:, cocycles.free], prime)
        cycles = np.zeros((count * size, len(closed.free)))
        cycles[cocycles.free] = closed.kernel()
        shape = count, size, len(closed.free)
        forms = cocycles.kernel(closed.free)
        super().__init__(model, reduction, forms.reshape(shape), cycles.reshape(shape))
        self._is_needed = np.zeros(len(paths.edges), dtype=bool)
        self._is_needed[maps.classes.columns] = True

    def _circuits(self, chains: Array) -> BlockSum:
        """Return the circuits of the generators on which some chains are not zero."""
        circuits = self._maps.circuits
        return circuits.chosen(np.take(chains.any(axis=(1, 2)), circuits.columns))

    def _cells(self, chains: Array) -> Array:
        return np.unique(self._circuits(chains).rows)

    def _values(self, terms: BlockSum, chains: Array, source: Self) -> Array:
        reduction, prime, height = self.reduction, self.prime, len(self._forms)
        classes, circuits = self._maps.classes, source._circuits(chains)
        count, size, width = chains.shape
        if reduction.has_kernel and self._is_wide(chains):
            matrix = triple_matrix(reduction, classes, terms, circuits, (height, count))
            images = product(matrix, chains.reshape(-1, width), prime)
        else:
            cycles = reduction.apply(circuits, chains, len(source._is_needed))
            moved = reduction.apply(terms, cycles, len(self._is_needed))
            images = reduction.apply(classes, moved, height).reshape(height * size, width)
        return product(self._forms.reshape(height * size, -1).T, images, prime)
