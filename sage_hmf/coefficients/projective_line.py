"""
The projective line P¹(Z_F/N), with its points numbered. Matrices act on the left of columns.

Over a local ring R the point (x : 1) has the index of x as its number, and the points (1 : y) for
y in the maximal ideal follow. A point modulo N has its local numbers as digits in a mixed radix.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..fields.dimensions import index
from ..fields.field import Ideal, Prime
from ..fields.residue_rings import residue_ring
from ..linalg.integers import HALF_WORD, Array, words
from ..runtime import BoundedCache, unique
from . import _action


class LocalLine:
    """The projective line over Z_F/𝔭^e."""

    def __init__(self, prime: Prime, exponent: int) -> None:
        self.ring = ring = residue_ring(prime, exponent)
        self._one = int(ring.index(ring.one))
        self._nonunits = np.zeros(1, dtype=np.int64)
        if exponent > 1:
            self._nonunits = np.flatnonzero(~ring.is_unit(ring.digits(np.arange(ring.size))))
        self.size: int = ring.size + len(self._nonunits)
        self.kernel = _action.LocalLine(ring.moduli, ring.table, self._nonunits, self._one)

    def vectors(self, points: Array) -> Array:
        """Return the coordinates (x, 1) or (1, y) of the points, along the last axis but one."""
        affine = points < self.ring.size
        nonunits = self._nonunits[np.maximum(points - self.ring.size, 0)]
        pair = np.where(affine, points, self._one), np.where(affine, self._one, nonunits)
        return self.ring.digits(np.stack(pair, axis=-1))

    def points(self, vectors: Array) -> Array:
        """Return the numbers of the lines through a list of vectors; -1 for an imprimitive one."""
        indices = self.ring.index(vectors)
        return self.kernel.numbers(words(indices[:, 0]), words(indices[:, 1]))

    def kernels(self, matrices: Array) -> Array:
        """Return the lines that some matrices of rank one over the residue field kill."""
        top, bottom = matrices[:, :2], matrices[:, 2:]
        rows = np.where(top.any(axis=(1, 2), keepdims=True), top, bottom)
        return self.points(rows[:, ::-1] * [[1], [-1]] % self.ring.moduli)

    def moved(self, matrices: Array, vectors: Array) -> Array:
        """Return the image of each vector under its own matrix, with digits not reduced."""
        ring = self.ring
        return ring.multiply(matrices.reshape(-1, 2, 2, ring.rank), vectors[:, None]).sum(axis=2)

    def divided(self, vectors: Array, exponent: int) -> Array:
        """Divide multiples of 𝔭 by its uniformiser, and reduce them modulo this power of 𝔭."""
        quotients = self.ring.divide_by_uniformiser(self.ring.lift(vectors))
        return residue_ring(self.ring.prime, exponent).reduce(quotients)

    def reduce(self, vectors: Array, exponent: int) -> Array:
        """Return the points of primitive vectors modulo a lower power of the prime."""
        lower = local_line(self.ring.prime, exponent)
        return lower.points(lower.ring.reduce(self.ring.lift(vectors)))


_local_lines: BoundedCache[LocalLine] = BoundedCache(lambda line: 4096 + 4 * line.size, 2**24)


def local_line(prime: Prime, exponent: int) -> LocalLine:
    return _local_lines.get((prime, exponent), lambda: LocalLine(prime, exponent))


class Orbits(NamedTuple):
    """
    The orbits of several groups on the line.

    Under the group i, the point x lies in the orbit ``labels[i, x]``, and is the image of its first
    point under the matrix ``movers[i, x]``. The orbit k belongs to the group ``groups[k]``, and has
    the first point ``points[k]`` and a stabiliser of order ``stabilisers[k]``.
    """

    labels: Array
    movers: Array
    groups: Array
    points: Array
    stabilisers: Array


class ProjectiveLine:
    """
    The projective line modulo ``level``.

    EXAMPLES::

        sage: from sage_hmf.coefficients.projective_line import projective_line
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.linalg.integers import integers
        sage: line = projective_line(Field.of([0, 1]).ideal(5))
        sage: translation = integers([[[[1], [1], [0], [1]]]])
        sage: line.images(translation, integers([0] * 6), integers(range(6))).ravel().tolist()
        [1, 2, 3, 4, 0, 5]
    """

    def __init__(self, level: Ideal) -> None:
        self.level, self.size = level, index(level)
        if self.size >= HALF_WORD:
            raise OverflowError(
                f"an ideal of norm {level.norm} is too large: the projective line modulo it must"
                " have fewer than 2^31 points"
            )
        self.factors = {prime: local_line(prime, exponent) for prime, exponent in level}
        self._kernel = _action.Line([factor.kernel for factor in self.factors.values()])

    def split(self, points: Array) -> dict[Prime, Array]:
        """Return the local components of the points."""
        components = {}
        for prime, factor in reversed(self.factors.items()):
            points, components[prime] = np.divmod(points, factor.size)
        return components

    def join(self, components: dict[Prime, Array], count: int) -> Array:
        """Return the ``count`` points with these local components."""
        points = np.zeros(count, dtype=np.int64)
        for prime, factor in self.factors.items():
            points = points * factor.size + components[prime]
        return points

    @property
    def infinity(self) -> int:
        """The point (1 : 0)."""
        components = {prime: np.array([local.ring.size]) for prime, local in self.factors.items()}
        return int(self.join(components, 1)[0])

    def project(self, points: Array, lower: ProjectiveLine) -> Array:
        """Return the reductions of the points modulo a divisor of the level."""
        components = self.split(points)
        for prime, exponent in lower.level:
            local = self.factors[prime]
            if exponent < local.ring.exponent:
                components[prime] = local.reduce(local.vectors(components[prime]), exponent)
        return lower.join(components, len(points))

    def complements(self, points: Array, prime: Prime) -> Array:
        """Replace each (x : 1) at ``prime`` by (1 : 0), and each (1 : y) by (0 : 1)."""
        components, size = self.split(points), self.factors[prime].ring.size
        components[prime] = np.where(components[prime] < size, size, 0)
        return self.join(components, len(points))

    def move(self, matrices: Array, points: Array) -> Array:
        """Return the image of each point under its own matrix."""
        return self.images(matrices[:, None], np.arange(len(points)), points)[:, 0]

    def divided(self, matrices: Array, points: Array, prime: Prime) -> Array:
        """Return each point's image under its own matrix, divided by 𝔭, modulo N/𝔭, for 𝔭² | N."""
        lower, components, start = projective_line(self.level / prime.ideal), self.split(points), 0
        for p, local in self.factors.items():
            digits = matrices[..., start : start + local.ring.rank]
            start += local.ring.rank
            images = local.moved(digits, local.vectors(components[p])) % local.ring.moduli
            if p is prime:
                images = local.divided(images, local.ring.exponent - 1)
            components[p] = lower.factors[p].points(images)
        return lower.join(components, len(points))

    def record(self, points: Array) -> list[Any]:
        """Return for each prime the two coordinates of the points, as integers of the field."""
        components = self.split(points)
        return [f.ring.lift(f.vectors(components[p])).tolist() for p, f in self.factors.items()]

    def images(self, matrices: Array, which: Array, points: Array) -> Array:
        """
        Return the image of ``points[k]`` under each of ``matrices[which[k]]``.

        Where a singular matrix gives a vector that is not primitive, the image is -1.
        """
        flat = matrices.reshape(*matrices.shape[:2], 4 * matrices.shape[-1])
        return self._kernel.images(words(flat), words(which), words(points))

    def permutations(self, matrices: Array) -> Array:
        """Return the image ``[m, x]`` of each point under each matrix."""
        images = self.images(matrices[None], np.zeros(self.size), np.arange(self.size))
        return np.ascontiguousarray(images.T)

    def orbits(self, matrices: Array, orders: Array) -> Orbits:
        """
        Return the orbits of consecutive groups of these ``orders``, each with 1 listed first.

        They are numbered group by group, and the first point of each is its least.
        """
        none, every = np.zeros((len(orders), 0), dtype=np.int64), np.arange(len(orders))
        return self.walk(matrices, orders, matrices[none], none, every)[0]

    def walk(
        self, matrices: Array, orders: Array, edges: Array, targets: Array, starts: Array
    ) -> tuple[Orbits, Array, Array]:
        """
        Return the orbits that can be reached from all those of the groups ``starts``.

        The matrix ``edges[i, m]`` leads from the group i to ``targets[i, m]``. Also return for each
        orbit an earlier one, or -1, and the number of the edge between their first points.
        """
        if len(orders) * self.size >= HALF_WORD:
            raise OverflowError(
                f"an ideal of norm {self.level.norm} is too large: the {len(orders)} projective"
                " lines modulo it must have fewer than 2^31 points in all"
            )
        entries = 4 * matrices.shape[-1]
        labels, movers, found = self._kernel.walk(
            words(matrices.reshape(len(matrices), entries)),
            np.concatenate([[0], np.cumsum(orders)]),
            words(edges.reshape(*targets.shape, entries)),
            words(targets),
            words(starts),
        )
        groups, points, stabilisers, parents, which = map(np.array, found.T)
        return Orbits(labels, movers, groups, points, stabilisers), parents, which


projective_line = unique(ProjectiveLine, kept=0)
