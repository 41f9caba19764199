"""
The cell complex of X_0(N) modulo complex conjugation.

The faces are the polygons of the maximal order times P¹(Z_F/N); this is Shapiro's lemma made
concrete. A *dart* (s, x) is the path from the middle of the face at x across the side s, to the
face at g_s x. Homology is that of the graph of darts modulo the loops round the vertices. The
rational homology of the quotient by complex conjugation is the +1 part of that of the curve.

In weight 2, two spanning forests give an integral basis of it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..coefficients.projective_line import projective_line
from ..fields.field import Ideal
from ..linalg import sparse
from ..linalg.black_boxes import BlackBox
from ..linalg.graphs import Forest, in_series
from ..linalg.integers import HALF_WORD, Array
from ..linalg.maps import Map
from ..linalg.sparse import Sparse
from . import _reduction
from .boundary import Words
from .norms import Elements
from .surface import Surface


class Carriers(NamedTuple):
    """
    The quaternions that act on the coefficients of some paths before these start.

    The path t has ``elements[which[t]]``, which goes from the component ``source`` to ``target``.
    A nebentypus adds the ``angles[t]``. The cyclic part of their kernels has the order ``degree``.
    """

    source: int
    target: int
    elements: Elements
    which: Array
    angles: Array
    degree: Ideal


class Complex:
    """
    The complex at one level. The dart (s, x) has the number s·|P¹| + x and the end ``moves[s, x]``.

    The ``edges`` are the darts with a smaller number than their reverse. A dart that is its own
    reverse counts as an edge if ``folded`` is set.

    EXAMPLES:

    Γ_0(5) has the index 6, so a spanning tree of the faces has 5 edges::

        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.complex import Complex
        sage: G = ShimuraCurve(QuaternionAlgebra(6), 5).group()._units
        sage: X = Complex(surface(G.components.order), G.level, folded=False)
        sage: X.line.size, len(X.edges) - len(X._tree().free)
        (6, 5)
    """

    def __init__(self, surface: Surface, level: Ideal, folded: bool) -> None:
        self.surface, self.line = surface, projective_line(level)
        if 2 * len(surface.owners) * self.line.size >= HALF_WORD:
            raise OverflowError(
                f"a level of norm {level.norm} is too large: it has over 2^30 darts"
            )
        self.moves = self.line.permutations(surface.ideals.matrices(surface.pairings, level))
        reverses = (surface.partners[:, None] * self.line.size + self.moves).ravel()
        self.edges = np.flatnonzero(np.arange(len(reverses)) < reverses + folded)
        self._reverses = reverses
        self._numbers, self._signs = np.zeros((2, len(reverses)), dtype=np.int32)
        for darts, sign in ((reverses[self.edges], -1), (self.edges, 1)):
            self._numbers[darts], self._signs[darts] = np.arange(len(darts)), sign

    def _faces(self) -> Array:
        """Return the faces at the start and the end of each edge."""
        sides, points = np.divmod(self.edges, self.line.size)
        ends = np.stack([points, self.moves[sides, points]], 1)
        return self.surface.owners[sides, None] * self.line.size + ends

    def _tree(self) -> Forest:
        faces, number = self._faces(), len(self.surface.domains) * self.line.size
        return Forest(number, faces, np.tile([-1, 1], (len(faces), 1)))

    def _loops(self) -> Array:
        """Return the loop round a vertex that each flag of each face lies on."""
        surface, size = self.surface, self.line.size
        following = surface.beside[surface.across][:, None] * size + self.moves.repeat(2, axis=0)
        starts = np.arange(following.size + 1, dtype=np.int32)
        entries = np.ones(following.size), following.ravel().astype(np.int32), starts
        return connected_components(sparse.csr(entries), directed=False)[1].reshape(-1, size)

    def _opposite(self, loops: Array, flags: Array, points: Array) -> Array:
        """Return the loops in the other direction. Only one on a mirror is its own opposite."""
        return loops[self.surface.across[flags], self.moves[flags // 2, points]]

    def _steps(self, points: Array, words: Words) -> Iterator[tuple[Array, Array]]:
        """Yield step by step which of the paths still go on, and their darts."""
        moves, positions, ends = self.moves.ravel(), words.starts, words.starts + words.lengths
        while (moving := positions < ends).any():
            points, positions, ends = (a[moving] for a in (points, positions, ends))
            darts = words.letters[positions] * np.int32(self.line.size) + points
            yield moving, darts
            points, positions = moves[darts], positions + 1


class Homology(Complex, ABC):
    """
    The homology of a complex over Q, whose chains have ``size`` coordinates on each edge.

    The rows of ``cycles`` are a basis, and ``_classes`` takes a cycle to its coordinates. Both are
    kept as products of two maps, through the chains on a coarser graph whose size is about the
    genus. In weight 2 a Hecke operator is sparse on that graph, though dense on the homology.
    """

    size: int
    cycles: BlackBox
    _classes: BlackBox

    @abstractmethod
    def chains(self, rows: Array, darts: Array, height: int) -> Map:
        """Return the matrix with ``height`` blocks of rows, where ``rows[t]`` has ``darts[t]``."""

    @abstractmethod
    def paths(
        self, rows: Array, points: Array, words: Words, height: int, carriers: Carriers
    ) -> Map:
        """Return the matrix in which ``rows[t]`` has the path along a word from ``points[t]``."""

    @cached_property
    def _projections(self) -> tuple[BlackBox, BlackBox]:
        """The outer factors of :meth:`dual`, which all the operators share."""
        return BlackBox(self._classes.factors[1].T), BlackBox(self.cycles.factors[0].T)

    @property
    def branches(self) -> Map:
        """The chains of which the cycles are sums."""
        return self.cycles.factors[1]

    def crossings(self, chains: Map) -> Map:
        """Return the images of some chains on the coarser graph."""
        return chains @ self._classes.factors[0]

    def dual(self, images: Map, source: Homology) -> BlackBox:
        """Return the map on cohomology, from the :meth:`crossings` of the images of branches."""
        return self._projections[0] @ BlackBox(images.T) @ source._projections[1]

    def classes(self, images: Map) -> Map:
        """Return the columns of the homology classes of cycles, from their :meth:`crossings`."""
        return (images @ self._classes.factors[1]).T

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """Return plain data that determine the cycles, given the side pairings."""


class Cells(Homology):
    """
    The complex with constant coefficients, where a dart that is its own reverse is torsion.

    EXAMPLES:

    The curve of discriminant 6 and level 11 has genus 3::

        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.complex import Cells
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
        values, branches = in_series(cocycles @ sparse.identity(len(self.edges))[tree.free])
        self._classes = BlackBox(branches.T, values.T)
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
