"""Homology in weight 2, where two spanning forests give an integral basis."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..fields.field import Ideal
from ..linalg import sparse
from ..linalg.black_boxes import BlackBox
from ..linalg.graphs import Forest, in_series
from ..linalg.integers import Array
from ..linalg.maps import Map
from ..linalg.sparse import Sparse
from . import _reduction
from .boundary import Words
from .complex import Carriers, Homology
from .surface import Surface


class Cells(Homology):
    """
    The complex with constant coefficients, where a dart that is its own reverse is torsion.

    EXAMPLES:

    The curve of discriminant 6 and level 11 has genus 3::

        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.cells import Cells
        sage: G = ShimuraCurve(QuaternionAlgebra(6), 11).group()._units
        sage: Cells(surface(G.components.order), G.level).cycles.shape[0]
        3
    """

    size = 1

    def __init__(self, surface: Surface, level: Ideal) -> None:
        super().__init__(surface, level, folded=False)
        tree = self._tree()
        basis, cocycles = self._cocycles(tree.free)
        self.cycles = BlackBox(*in_series(tree.circuits(tree.free[basis])[0]))
        values, arcs = in_series(cocycles @ sparse.identity(len(self.edges))[tree.free])
        self._classes = BlackBox(arcs.T, values.T)
        if len(self.edges):
            self._signs *= (np.diff(self._classes.factors[0].array.indptr) > 0)[self._numbers]

    def _vertices(self, edges: Array) -> tuple[int, Array, Array]:
        """
        Return the loops round the vertices at the two ends of the edges, as a signed graph.

        An inner vertex has a loop in each direction, and the lesser stands for both. A vertex on a
        mirror has one loop, which is its own reverse and so no relation: it is the ground.
        """
        loops = self._loops()
        sides, points = np.divmod(self.edges[edges, None], self.line.size)
        flags, number = 2 * sides + np.arange(2), int(loops.max()) + 1
        forward, backward = loops[flags, points], self._opposite(loops, flags, points)
        ends = np.where(forward == backward, number, np.minimum(forward, backward))
        return number, ends, np.where(forward < backward, 1, -1)

    def _cocycles(self, edges: Array) -> tuple[Array, Sparse]:
        """Return the positions of a basis among these edges, and the dual cocycles on them."""
        cotree = Forest(*self._vertices(edges))
        cocycles, defects = cotree.circuits(cotree.free)
        # A closed surface that is not orientable has one more relation, with coefficients ±2.
        defects = sparse.csr(defects.T)
        defects = defects[np.flatnonzero(np.diff(defects.indptr))].sign()
        defects.sort_indices()
        pivots, signs = defects.indices[defects.indptr[:-1]], defects.data[defects.indptr[:-1]]
        cocycles = cocycles - sparse.csr(defects.T) @ cocycles[pivots].multiply(signs[:, None])
        basis = np.delete(np.arange(len(cotree.free)), pivots)
        return cotree.free[basis], sparse.csr(cocycles)[basis]

    def chains(self, rows: Array, darts: Array, height: int) -> Map:
        signs = self._signs[darts]
        used = np.flatnonzero(signs)  # the others are null in homology
        entries = signs[used], (rows[used], self._numbers[darts[used]])
        return Map(sparse.csr(entries, shape=(height, len(self.edges))))

    def paths(
        self, rows: Array, points: Array, words: Words, height: int, carriers: Carriers
    ) -> Map:
        entries, *places = self.sums(rows, points, words, height, np.ones(len(rows)))
        result = sparse.csr((entries, *map(sparse.short, places)), shape=(height, len(self.edges)))
        result.eliminate_zeros()
        return Map(result)

    def sums(
        self, rows: Array, points: Array, words: Words, height: int, weights: Array
    ) -> tuple[Array, Array, Array]:
        """Return the sparse arrays of the matrix of :meth:`paths`, where these have ``weights``."""
        rows, points, weights = (np.ascontiguousarray(a, np.int64) for a in (rows, points, weights))
        darts = self.moves, self._numbers, self._signs
        return _reduction.crossings(rows, points, weights, *words, *darts, height, len(self.edges))

    def record(self) -> dict[str, Any]:
        cycles = self.cycles.matrix().array.sorted_indices()
        sides, points = np.divmod(self.edges[cycles.indices], self.line.size)
        return {
            "cycles": (cycles.indptr.tolist(), cycles.data.tolist(), sides.tolist()),
            "points": self.line.record(points),
        }
