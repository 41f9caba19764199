"""
Homology with coefficients in a weight module (Dembélé and Voight, section 9).

A dart carries a vector from one face to the next, by its side pairing. The two spanning forests of
weight 2 still remove most edges and relations, since their blocks are invertible. Only a few blocks
are left for linear algebra: one face of each component, the elliptic points and the mirrors.

A matrix here is a list of terms, whose columns are chains: it has a block of rows for each edge.

A cocycle is zero on the tree, and its values on the generators give those on the cotree. The
relations leave some of these values free. Each free one gives a chain, which the tree leads to the
roots; the sums of these that have no boundary there are a basis of the homology.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..coefficients.multipliers import multipliers
from ..coefficients.nebentypus import Nebentypus
from ..coefficients.reduced_module import BlockSum
from ..coefficients.weight_module import coefficient_module
from ..fields import naive
from ..fields.characters import Character
from ..fields.field import Ideal
from ..fields.weights import Weight
from ..linalg.black_boxes import BlackBox
from ..linalg.graphs import Forest
from ..linalg.integers import Array, Gen, integers
from ..linalg.maps import Map, spread
from ..linalg.rational import blockwise_kernel, thin_kernel
from .boundary import Words
from .complex import Carriers, Complex, Homology
from .norms import Elements, Norms
from .surface import Surface


class Paths(Complex):
    """
    The complex, whose edges are those of a tree, those of a ``cotree`` and the ``generators``.

    Each edge of the cotree starts one of the ``loops``, which bound. So do the ``relations``, of
    which there are ``relation_count``. From each face but the ``roots``, a dart leads ``upward``.

    EXAMPLES:

    At the level 11 there are 12 faces, in one component::

        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.paths import Paths
        sage: G = ShimuraCurve(QuaternionAlgebra(6), 11).group()._units
        sage: X = Paths(surface(G.components.order), G.level, Weight.two(G.level.field), None)
        sage: X.face_count, len(X.roots)
        (12, 1)
    """

    def __init__(
        self, surface: Surface, level: Ideal, weight: Weight, character: Character | None
    ) -> None:
        super().__init__(surface, level, folded=True)
        self._weight = weight
        self._angles, self._period = np.zeros(self.moves.size, dtype=np.int64), 1
        if character:
            self.nebentypus = Nebentypus(character, surface.ideals, self.line)
            darts = np.divmod(np.arange(self.moves.size), self.line.size)
            self._angles = self.nebentypus.angles(surface.pairings, *darts)
            self._period = character.order
        #: For each component, the angles of the units by which products are scaled.
        self._flips = [a.flips(weight.signs) * (self._period // 2) for a in self._unit_norms]
        tree, self.faces = self._tree(), self._faces()
        self.face_count, self.roots = len(tree.upward) - 1, np.flatnonzero(tree.upward[:-1] < 0)
        self._find_relations(tree.free)
        self.generators = np.setdiff1d(tree.free, self.cotree)
        children = np.flatnonzero(tree.upward >= 0)
        darts = self.edges[tree.upward[children]]
        is_forward = self.faces[tree.upward[children], 0] == children
        self.upward = self.dart_terms(children, np.where(is_forward, darts, self._reverses[darts]))

    @property
    def _unit_norms(self) -> list[Norms]:
        return self.surface.components.unit_norms

    def _scaling(self, carriers: Carriers, scalars: list[Gen]) -> tuple[Array, Array]:
        """Return by kind the norms and multipliers of terms that hold some multiples of the mγ."""
        components, norms = self.surface.components, carriers.elements.norms
        m = int(components.ideals.minima[carriers.source])
        if not self._weight.is_mixed:
            sizes = integers([int((m * scalar).norm()) for scalar in scalars])
            return sizes, np.zeros(len(scalars), dtype=np.int64)
        table = multipliers(components.order.algebra, self._weight)
        ideal = components.norms[carriers.source] / components.norms[carriers.target]
        factor = naive.generator(ideal / carriers.degree) / m**2
        ys = (value * factor / scalar**2 for value, scalar in zip(norms.values, norms.scalars))
        numbers = integers([table.number(y, m * scalar) for y, scalar in zip(ys, scalars)])
        return 0 * numbers + 1, numbers

    def _identity(self, component: int, number: int) -> Carriers:
        """Return the carriers of some paths that begin with no quaternion."""
        norms, zeros = self._unit_norms[component], np.zeros(number, dtype=np.int64)
        scalar = norms.scalars[0] * int(self.surface.ideals.minima[component])
        one = norms.order.scalar(norms.order.field.coordinates(scalar))[None]
        elements, degree = Elements(norms, one, integers([0])), norms.order.field.unit_ideal
        return Carriers(component, component, elements, zeros, zeros, degree)

    @property
    def ends(self) -> BlockSum:
        """What each edge carries to the face at its end. Its boundary is that minus its start."""
        edges, sides, parts = np.arange(len(self.edges)), self.edges // self.line.size, []
        for c, domain in enumerate(self.surface.domains):
            ones = [self._weight.field.element(1)] * len(domain.sides.norms)
            parts.append([a[domain.sides.kinds] for a in self._scaling(self._identity(c, 0), ones)])
        norms, numbers = (np.concatenate(column)[sides] for column in zip(*parts))
        elements, angles = self.surface.pairings.elements[sides], self._angles[self.edges]
        return BlockSum(self.faces[:, 1], edges, elements, norms, 0 * edges + 1, angles, numbers)

    def _find_relations(self, edges: Array) -> None:
        """
        Choose a cotree among some edges, and list the loops round the vertices.

        A loop round an elliptic point or on a mirror is no relation for every coefficient. It is
        the ground for the cotree.
        """
        size, loops = self.line.size, self._loops()
        flags, points = np.divmod(np.arange(loops.size).reshape(loops.shape), size)
        opposite, number = self._opposite(loops, flags, points), int(loops.max()) + 1
        vertices = np.minimum(loops, opposite)
        is_whole = np.bincount(loops.ravel())[loops] == self.surface.loop_lengths[flags]
        ends = np.where(is_whole & (loops != opposite), vertices, number)

        folded = self.edges[self._reverses[self.edges] == self.edges]
        edges = edges[~np.isin(self.edges[edges], folded)]
        sides, points = np.divmod(self.edges[edges, None], size)
        ends = ends[2 * sides + np.arange(2), points]
        upward = Forest(number, ends, np.ones_like(ends)).upward
        children = np.flatnonzero(upward >= 0)
        chosen = upward[children]
        self.cotree = edges[chosen]
        flags = 2 * sides[chosen, 0] + (ends[chosen, 1] == children)
        self.loops = self._round(flags, points[chosen, 0])

        distinct, firsts = np.unique(vertices, return_index=True)
        firsts = firsts[upward[distinct] < 0]
        sides, points = np.divmod(folded, size)
        rows = len(firsts) + np.arange(len(sides))
        folds = self._walks(rows, points, np.stack([sides, sides], 1), np.full(len(sides), 2))
        self.relations = BlockSum.concatenate([self._round(*np.divmod(firsts, size)), folds])
        self.relation_count = len(firsts) + len(sides)

    def _round(self, flags: Array, points: Array) -> BlockSum:
        """Return the loops from some flags, repeated until their product is the identity."""
        surface, walk = self.surface, [flags]
        while len(walk) < surface.loop_lengths.max():
            walk.append(surface.beside[surface.across[walk[-1]]])
        letters = np.stack(walk, 1) // 2
        return self._walks(np.arange(len(points)), points, letters, surface.loop_lengths[flags])

    def _walks(self, chains: Array, points: Array, letters: Array, lengths: Array) -> BlockSum:
        """Return the paths that follow the first letters of each row."""
        owners = self.surface.owners[letters[:, 0]]
        parts = [self.ends.chosen(slice(0))]
        for c in np.unique(owners).tolist():
            carriers = self._identity(c, len(rows := np.flatnonzero(owners == c)))
            words = Words(letters.ravel(), rows * letters.shape[1], lengths[rows])
            parts.append(self.path_terms(chains[rows], points[rows], words, carriers))
        return BlockSum.concatenate(parts)

    def dart_terms(self, chains: Array, darts: Array) -> BlockSum:
        """Return the matrix in which the chain ``chains[t]`` has ``darts[t]``."""
        sides, points = np.divmod(darts, self.line.size)
        return self._walks(chains, points, sides[:, None], np.ones_like(sides))

    def path_terms(
        self, chains: Array, points: Array, words: Words, carriers: Carriers
    ) -> BlockSum:
        """Return the matrix in which ``chains[t]`` has the path along a word from ``points[t]``."""
        surface, x = self.surface, carriers.elements[carriers.which]
        pairings, offset = surface.domains[carriers.target].sides, surface.offsets[carriers.target]
        (norms, numbers), empty = self._scaling(carriers, x.norms.scalars), chains[:0]
        parts = [BlockSum(empty, empty, x.coordinates[:0], norms[:0], empty, empty, empty)]
        angles, flips = carriers.angles, self._flips[carriers.target]
        for moving, darts in self._steps(points, words):
            chains, before, signs = chains[moving], x[moving], self._signs[darts]
            sides, first = darts // self.line.size - offset, angles[moving]
            x = pairings.act(sides, before)
            angles = first + self._angles[darts] + flips[pairings.kinds[sides], before.kinds]
            # Against an edge, a path adds minus the coefficient with which it arrives.
            elements = np.where(signs[:, None] > 0, before.coordinates, x.coordinates)
            kinds = np.where(signs > 0, before.kinds, x.kinds)
            turns = np.where(signs > 0, first, angles) % self._period
            rows = self._numbers[darts].astype(np.int64)
            parts.append(
                BlockSum(rows, chains, elements, norms[kinds], signs, turns, numbers[kinds])
            )
        return BlockSum.concatenate(parts)


class WeightedCells(Paths, Homology):
    """
    The homology with coefficients in a module, whose columns are the rows of a chain.

    EXAMPLES:

    There is one newform of level 6 and weight 4::

        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.paths import WeightedCells
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: order, weight = G.components.order, Weight.of(G.level.field, [4])
        sage: WeightedCells(surface(order), G.level, weight, None).cycles.shape[0]
        1
    """

    def __init__(
        self, surface: Surface, level: Ideal, weight: Weight, character: Character | None
    ) -> None:
        super().__init__(surface, level, weight, character)
        module = coefficient_module(surface.components.order, weight, character)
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
