"""
Homology with coefficients in a weight module (Dembélé and Voight, section 9): over Q, or modulo ℓ.

A cocycle is zero on the tree, and its values on the generators give those on the cotree. The
relations leave some of these values free. Each free one gives a chain, which the tree leads to the
roots; the sums of these that have no boundary there are a basis of the homology.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..coefficients.reductions import BlockSum, ReducedModule
from ..coefficients.twisted import Coefficients
from ..fields.characters import Character
from ..fields.field import Ideal
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array
from ..linalg.maps import Map, spread
from ..linalg.modular import reduced
from ..linalg.rational import blockwise_kernel, thin_kernel
from ..linalg.small_primes import eliminate, product
from ..runtime.memory import require
from ..runtime.progress import counted
from .boundary import Words
from .complex import Carriers, Homology
from .paths import Paths
from .surface import Surface


class WeightedCells(Paths, Homology):
    """
    The homology with the coefficients ``module``, whose columns are the rows of a chain.

    EXAMPLES:

    There is one newform of level 6 and weight 4::

        sage: from sage_hmf.coefficients.twisted import coefficient_module
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.weighted import WeightedCells
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: order = G.components.order
        sage: module = coefficient_module(order, Weight.of(order.field, [4]), None)
        sage: WeightedCells(surface(order), G.level, None, module).cycles.shape[0]
        1
    """

    def __init__(
        self, surface: Surface, level: Ideal, character: Character | None, module: Coefficients
    ) -> None:
        super().__init__(surface, level, character)
        self._module, self.size = module, module.size
        self._is_needed = np.ones(len(self.edges), dtype=bool)  # until the null edges are known
        one = Map.identity(len(self.edges) * self.size)
        generators = one[spread(self.generators, self.size)]

        classes, placing = generators.T, one[:, spread(self.cotree, self.size)]
        loops = self._chains(self.loops, len(self.cotree))
        while excess := loops @ classes:
            classes -= placing @ excess
        relations = self._chains(self.relations, self.relation_count)
        cocycles = blockwise_kernel((relations @ classes).T, self.size)

        circuits, boundaries = self._circuits(generators[cocycles.pivots])
        closed = thin_kernel(boundaries)
        self._pivots, cycles = cocycles.pivots[closed.pivots], closed.basis @ circuits
        classes = classes @ cocycles.basis[closed.pivots].T
        one = Map.identity(cycles.shape[0])
        self.cycles, self._classes = BlackBox(one, cycles), BlackBox(classes, one)
        self._is_needed = np.diff(classes.array.indptr[:: self.size]) > 0

    def _circuits(self, chains: Map) -> tuple[Map, Map]:
        """Return some chains with their boundaries led to the roots, and those boundaries."""
        ends = self._module.matrix(self.ends, (self.face_count, len(self.edges)))
        boundary = ends.T - Map.identity(ends.shape[0])[spread(self.faces[:, 0], self.size)]
        upward = self._chains(self.upward, self.face_count)
        boundaries = chains @ boundary
        while step := boundaries @ upward:
            chains += step
            boundaries = chains @ boundary
        return chains, boundaries[:, spread(self.roots, self.size)]

    def _chains(self, terms: BlockSum, height: int) -> Map:
        needed = terms.chosen(self._is_needed[terms.rows])
        return self._module.matrix(needed, (len(self.edges), height)).T

    def chains(self, rows: Array, darts: Array, height: int) -> Map:
        return self._chains(self.dart_terms(rows, darts), height)

    def paths(
        self, rows: Array, points: Array, words: Words, height: int, carriers: Carriers
    ) -> Map:
        return self._chains(self.path_terms(rows, points, words, carriers), height)

    def record(self) -> dict[str, Any]:
        sides, points = np.divmod(self.edges[self.generators], self.line.size)
        return {
            "generators": (sides.tolist(), self.line.record(points)),
            "coordinates": self._pivots.tolist(),
            "weight module": self._module.record(),
        }


def homology_modulo(paths: Paths, reduction: ReducedModule) -> tuple[Array, Array]:
    """Return dual bases of cocycles and of cycles, as lists of vectors of a ``reduction``."""
    prime, size, generators = reduction.prime, reduction.size, paths.generators
    require(40 * len(paths.edges) * len(generators) * size**2, "the space")
    cocycles = eliminate(np.zeros((0, len(generators) * size)), prime)
    for k in counted(reversed(range(paths.relation_count)), "Relations"):  # the shortest first
        terms = paths.relations.chosen(paths.relations.columns == k)
        column = terms._replace(columns=0 * terms.columns)
        chains = reduction.matrix(column, (len(paths.edges), 1))[:, :, 0]
        while (excess := chains[paths.cotree]).any():
            chains -= reduction.apply(paths.loops, excess, len(chains))
            reduced(chains, prime)  # in place
        cocycles = cocycles.extended(chains[generators].reshape(-1, size).T, prime)

    def on_edges(values: Array) -> Array:
        result = np.zeros((len(paths.edges), size, values.shape[1]))
        result[generators] = values.reshape(len(generators), size, values.shape[1])
        return result

    free = (np.arange(len(generators) * size)[:, None] == cocycles.free).astype(float)
    circuits, boundaries = _circuits(paths, reduction, on_edges(free))
    closed = eliminate(boundaries.reshape(len(boundaries) * size, -1), prime)
    forms = on_edges(cocycles.kernel(closed.free))
    while (excess := reduction.apply(paths.loops, forms, len(paths.cotree), transposed=True)).any():
        forms[paths.cotree] = reduced(forms[paths.cotree] - excess, prime)
    return forms, product(circuits, closed.kernel(), prime)


def _circuits(paths: Paths, reduction: ReducedModule, chains: Array) -> tuple[Array, Array]:
    """Return some chains modulo ℓ with their boundaries led to the roots, and those boundaries."""
    prime, step = reduction.prime, chains
    boundaries = np.zeros((paths.face_count, *chains.shape[1:]))
    while step.any():
        boundaries += reduction.apply(paths.ends, step, paths.face_count)
        for edge in np.flatnonzero(step.any(axis=(1, 2))):
            boundaries[paths.faces[edge, 0]] -= step[edge]
        step = reduction.apply(paths.upward, reduced(boundaries, prime), len(chains))
        chains = reduced(chains + step, prime)
    return chains, boundaries[paths.roots]
