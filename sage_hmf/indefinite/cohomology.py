"""
Cusp forms as the +1 part of the cohomology H¹ of a Shimura curve (Dembélé and Voight, section 5).

The column x of a matrix is the homology class of the image of the x-th cycle. An element γ_v takes
the dart (s, x) to the path that starts at γ_v x and spells the word of the pair (s, v), and acts
on its coefficient.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..coefficients.reduced_module import BlockSum, ReducedModule
from ..fields.field import Prime
from ..hecke.eichler import Fibre, WeightedModel
from ..hecke.operators import Operator, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array
from ..linalg.maps import Map, spread
from ..quaternions.order import maximal_order
from ..runtime import counted, require
from .boundary import Words
from .complex import Carriers, Cells, Complex, Homology
from .fibres import CohomologyFibre, contraction
from .hecke_elements import Correspondence, correspondence
from .paths import Paths, WeightedCells
from .surface import surface

CHUNK = 2**18  # paths that are followed at a time, times the size of their coefficients


class Cohomology(WeightedModel):
    """
    The cusp forms on an algebra that is split at one real place, for an Eichler order.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.hecke.operators import hecke
        sage: from sage_hmf.indefinite.cohomology import Cohomology
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: Q = Field.of([0, 1])
        sage: H = Cohomology.of(small_algebra(Q.ideal(6), 0), SpaceName(Q.ideal(30), Weight.two(Q)))
        sage: H.matrix(hecke(Q.primes_above(7)[0])).to_sage()
        [-4]
    """

    title = "Cohomology"

    @cached_property
    def cells(self) -> Homology:
        order = maximal_order(self.algebra)
        if self.weight.is_two and self.character is None:
            return Cells(surface(order), self.eichler_level)
        return WeightedCells(surface(order), self.eichler_level, self.weight, self.character)

    def _basis_size(self) -> int:
        return self.cells.cycles.shape[0]

    def _operator(self, operator: Operator) -> BlackBox:
        cells, width = self.cells, operator.ideal.norm + 1 if operator.letter == "T" else 1
        is_sparse = isinstance(cells, Cells)
        size = 500 * width * cells.branches.shape[0] if is_sparse else 400 * self.dimension**2
        require(size, "the operator")
        return cells.dual(self._images(operator, cells.branches), cells)

    def _columns(self, operator: Operator, indices: Array) -> Map:
        sums, branches = self.cells.cycles.factors
        return self.cells.classes(self._images(operator, sums[indices] @ branches))

    def column_of_each(self, operators: list[Operator], index: int) -> Map:
        # In weight 2 the paths of one cycle are added up as they are followed.
        cells = self.cells
        if not isinstance(cells, Cells) or any(operator.letter == "K" for operator in operators):
            return super().column_of_each(operators, index)
        sums, branches = cells.cycles.factors
        cycle = (sums[[index]] @ branches).array.sorted_indices()

        def image(operator: Operator) -> tuple[Array, Array]:
            total = np.zeros(len(cells.edges), dtype=np.int64)
            for edges, (rows, starts, words, _) in self._paths(cells, operator, cycle.indices, 1):
                weights = cycle.data[np.searchsorted(cycle.indices, edges)][rows]
                entries, places, _ends = cells.sums(0 * rows, starts, words, 1, weights)
                total[places] += entries
            return np.flatnonzero(total), total[total != 0] * int(self.scale(operator))

        images = Map.of_rows(list(map(image, operators)), len(cells.edges))
        return cells.classes(cells.crossings(images))

    def _correspondence(self, operator: Operator, component: int) -> Correspondence:
        degree, scale = operator.ideal, self.field.unit_ideal
        if operator.letter == "W":
            degree **= self.level.valuation(operator.prime)
        elif operator.letter == "S":
            degree, scale = scale, self._central_ideal(operator)
        return correspondence(surface(maximal_order(self.algebra)), component, degree, scale)

    def _images(self, operator: Operator, chains: Map, lower: Homology | None = None) -> Map:
        """Return the crossings of the images of some chains: on a ``lower`` level, under π_𝔭."""
        cells, target = self.cells, lower or self.cells
        support = np.flatnonzero(np.bincount(chains.array.indices // cells.size))
        used, parts = [support[:0]], [target.crossings(Map.zero(0, len(target.edges) * cells.size))]
        paths = self._paths(cells, operator, support, cells.size, lower is not None)
        for edges, (rows, starts, words, carriers) in paths:
            used.append(edges)
            parts.append(target.crossings(target.paths(rows, starts, words, len(edges), carriers)))
        images = Map.blocks([[a] for a in parts])
        return chains[:, spread(np.concatenate(used), cells.size)] @ images * self.scale(operator)

    def _paths(
        self, cells: Complex, operator: Operator, edges: Array, size: int, is_shift: bool = False
    ) -> Iterator[tuple[Array, tuple[Array, Array, Words, Carriers]]]:
        """Yield a few edges at a time, with their images: the edge, start, word and element."""
        line = cells.line
        owners = cells.surface.owners[cells.edges[edges] // line.size]
        for component in np.unique(owners).tolist():
            elements, here = self._correspondence(operator, component), edges[owners == component]
            matrices = cells.surface.ideals.matrices(elements.arrows, self.eichler_level)
            step = CHUNK // (size * (1 if operator.letter == "W" else len(matrices))) + 1
            for k in counted(range(0, len(here), step), "Operator"):
                chunk = here[k : k + step]
                sides, points = np.divmod(cells.edges[chunk], line.size)
                if is_shift:
                    rows, kernels = np.arange(len(chunk)), line.project(points, elements.line)
                    starts = line.divided(matrices[kernels], points, operator.prime)
                elif operator.letter == "W" and self.eichler_level.valuation(operator.prime):
                    # The kernel is the level structure, and a complement becomes the new one.
                    rows, kernels = np.arange(len(chunk)), line.project(points, elements.line)
                    starts = line.move(matrices[kernels], line.complements(points, operator.prime))
                else:
                    images = line.images(matrices[None], np.zeros_like(points), points)
                    rows, kernels = np.nonzero(images >= 0)
                    starts = images[rows, kernels]
                carriers = elements.carriers(kernels)
                if self.character and isinstance(cells, Paths):
                    divided = operator.prime if is_shift else None
                    angles = cells.nebentypus.angles(
                        elements.arrows, kernels, points[rows], divided
                    )
                    carriers = carriers._replace(angles=angles)
                yield chunk, (rows, starts, elements.words(sides[rows], kernels), carriers)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        cells, lower = self.cells, self.larger_order(prime).cells
        if shift:
            return lower.dual(self._images(hecke(prime), cells.branches, lower), cells)
        darts = _projection(cells, lower)[cells.edges]
        chains = cells.branches @ lower.chains(np.arange(len(darts)), darts, len(darts))
        return lower.dual(lower.crossings(chains), cells)

    def _pushforward(self, prime: Prime) -> BlackBox:
        cells, lower = self.cells, self.larger_order(prime).cells
        chains = lower.branches @ cells.chains(*_preimages(cells, lower), len(lower.edges))
        return cells.dual(cells.crossings(chains), lower)

    @cached_property
    def _complex(self) -> Paths:
        polygons = surface(maximal_order(self.algebra))
        return Paths(polygons, self.eichler_level, self.weight, self.character)

    def terms(self, operator: Operator, cells: Array) -> BlockSum:
        paths = self._paths(self._complex, operator, cells, 1)
        parts = [self._complex.path_terms(edges[path[0]], *path[1:]) for edges, path in paths]
        return BlockSum.concatenate(parts)

    def transfer(self, prime: Prime) -> BlockSum:
        lower = self.larger_order(prime)
        return self._complex.dart_terms(*_preimages(self._complex, lower._complex))

    def fibre(self, reduction: ReducedModule) -> Fibre:
        key = "contraction", reduction.prime, reduction.multipliers and reduction.multipliers.kappa
        maps = self.cached(key, lambda: contraction(self._complex, reduction))
        return CohomologyFibre(self, reduction, maps)

    def record(self) -> object:
        polygons = self.cells.surface
        pairings = polygons.owners.tolist(), polygons.pairings.elements.tolist()
        ideals = polygons.ideals.record(self.eichler_level)
        return "indefinite", ideals | {"side pairings": pairings} | self.cells.record()


def _projection(cells: Complex, lower: Complex) -> Array:
    """Return the image of each dart at a lower level."""
    points = cells.line.project(np.arange(cells.line.size), lower.line)
    return (np.arange(len(lower.moves))[:, None] * lower.line.size + points).ravel()


def _preimages(cells: Complex, lower: Complex) -> tuple[Array, Array]:
    """Return the darts above the edges of a lower level, each after the number of that edge."""
    images = _projection(cells, lower)
    darts = np.flatnonzero(np.isin(images, lower.edges))
    return np.searchsorted(lower.edges, images[darts]), darts
