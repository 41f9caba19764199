"""
The Dirichlet polygon of finitely many units, and Voight's algorithm that makes its sides pair up.

See Voight, *Computing fundamental domains for Fuchsian groups* (2009). The group elements are
exact throughout. Floating point only chooses which of them to multiply. All lengths are compared
with the radii nearby, so a circle of radius r costs only log(1/r) bits.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg.integers import Array, height, operands, words
from . import _reduction
from .disc import DOUBLE, Disc, Imprecise
from .norms import Elements, Norms

PATIENCE = 1000  # letters, after which a reduction is taken to go in circles


def intersections(disc: Disc, centres: Array, radii: Array) -> tuple[Array, Array]:
    """Return whether each circle meets the next, and where."""
    following = np.roll(centres, -1)
    step = following - centres
    length = np.where(step == 0, 1, abs(step))
    along = (radii**2 - np.roll(radii, -1) ** 2 + length**2) / (2 * length)
    closed = (abs(along) < radii) & (disc.imaginary(step * np.conj(centres)) > 0)
    across = disc.sqrt(abs(radii**2 - along**2))
    return closed, centres + step / length * (along + 1j * across)


class Polygon:
    """
    The part of the disc outside some circles that are orthogonal to its boundary.

    The side t lies on the circle ``circles[t]``, and runs counterclockwise from ``starts[t]`` to
    ``ends[t]``. If ``closed[t]``, its end is a vertex and the start of the next side. If not, both
    lie on the unit circle, with a gap between them.
    """

    def __init__(self, disc: Disc, centres: Array, radii: Array) -> None:
        self._disc = disc
        self.circles = self._outermost(centres, radii)
        while True:
            self.centres, self.radii = centres[self.circles], radii[self.circles]
            self.closed, vertices = intersections(disc, self.centres, self.radii)
            # A circle through a vertex adds no side. Elliptic points and mirrors force such ties.
            cut = abs(np.roll(vertices, 1) - np.roll(self.centres, -1))
            covered = cut < np.roll(self.radii, -1) * (1 + disc.tolerance)
            hidden = covered & self.closed & np.roll(self.closed, 1)
            if not hidden.any():
                break
            self.circles = self.circles[~hidden]
        first, last = (self.centres / (1 + sign * 1j * self.radii) for sign in (1, -1))
        self.starts = np.where(np.roll(self.closed, 1), np.roll(vertices, 1), first)
        self.ends = np.where(self.closed, vertices, last)
        angles = disc.angle(self.ends)
        self.by_angle = np.argsort(angles)
        self._angles = angles[self.by_angle]
        self.reaches = self.radii * (1 - 16 * disc.tolerance)  # of the points that are cut off

    def __len__(self) -> int:
        return len(self.circles)

    def _outermost(self, centres: Array, radii: Array) -> Array:
        """Return the circles that lie in no other, by the start of their arcs on the boundary."""
        disc = self._disc
        starts = disc.angle(centres / (1 + 1j * radii))
        order = np.argsort(starts)
        ends = (starts + 2 * disc.angle(1 + 1j * radii))[order]
        reach = np.maximum.accumulate(np.concatenate([[ends.max() - disc.turn], ends[:-1]]))
        return np.asarray(order[ends > reach])

    def separating_sides(self, z: Array) -> Array:
        """Return for each point the side that its ray from 0 crosses on the way to it, or -1."""
        sector = np.searchsorted(self._angles, self._disc.angle(z))
        sides = self.by_angle[sector % len(self)]
        return np.where(abs(z - self.centres[sides]) < self.reaches[sides], sides, -1)


class Words(NamedTuple):
    """Words in the side pairings: the t-th has the ``lengths[t]`` letters from ``starts[t]`` on."""

    letters: Array
    starts: Array
    lengths: Array

    @staticmethod
    def in_turn(letters: Array, lengths: Array) -> Words:
        """Return words that follow each other. One of length -1 is missing."""
        taken = np.maximum(lengths, 0)
        return Words(letters, np.cumsum(taken) - taken, lengths)


class Boundary:
    """
    The points that none of the ``units`` brings closer to 0.

    The element ``sides[t]`` has the side t on its isometric circle. The rest are ``hidden``.
    """

    def __init__(self, disc: Disc, units: Elements) -> None:
        self.disc = disc
        self.polygon = Polygon(disc, *disc.isometric_circles(units))
        self.sides = units[self.polygon.circles].with_signs_fixed()
        self.hidden = units[np.delete(np.arange(len(units)), self.polygon.circles)]
        self.motions = disc.motions(self.sides)
        self._latest: tuple[Norms, _reduction.Reducer] | None = None

    def reducer(self, norms: Norms) -> _reduction.Reducer:
        """Return the compiled reduction, or raise an ``OverflowError`` if it cannot serve."""
        if self.disc.bits != DOUBLE:
            raise OverflowError("the polygon needs more than double precision")
        if self._latest is None or self._latest[0] is not norms:
            pairings = self.sides.as_factors(norms, on_the_left=True)
            reversing = words(norms.reversing)
            self._latest = norms, _reduction.Reducer(*self._geometry, reversing, pairings)
        return self._latest[1]

    @cached_property
    def _geometry(self) -> tuple[Array, Array, Array, Array]:
        polygon, sides = self.polygon, self.polygon.by_angle
        ends, centres = (z[sides, None].view(float) for z in (polygon.ends, polygon.centres))
        circles = np.column_stack([centres, polygon.reaches[sides] ** 2])
        return np.ascontiguousarray(self.disc.entries).view(float), ends, circles, sides

    def reduce(self, x: Elements) -> tuple[Elements, Words]:
        """
        Multiply each element on the left by side pairings, until it takes 0 into the polygon.

        Return the results, and the sides in the order of their use.
        """
        try:
            result = Elements(x.norms, operands(x.coordinates).copy(), np.array(x.kinds, np.int64))
            found = self.reducer(x.norms).reduce(result.coordinates, result.kinds, PATIENCE)
        except OverflowError:
            with self.disc.precision():
                return self._reduce_in_any_size(x)
        return result, Words.in_turn(*found)

    def _reduce_in_any_size(self, x: Elements) -> tuple[Elements, Words]:
        active, finished, positions = np.arange(len(x)), [], []
        steps: list[tuple[Array, Array]] = []
        patience = PATIENCE + 100 * height(x.coordinates).bit_length()
        while True:
            sides = self.polygon.separating_sides(self.disc.motions(x).of_origin())
            moving = sides >= 0
            finished.append(x[~moving])
            positions.append(active[~moving])
            if not moving.any():
                break
            if len(steps) > patience:
                raise Imprecise
            active, x = active[moving], self.sides.act(sides[moving], x[moving])
            steps.append((active, sides[moving]))
        order = np.argsort(np.concatenate(positions))
        lengths = np.repeat(np.arange(len(positions)), list(map(len, positions)))[order]
        starts, letters = np.cumsum(lengths) - lengths, np.empty(lengths.sum(), dtype=np.int32)
        for step, (rows, sides) in enumerate(steps):
            letters[starts[rows] + step] = sides
        return Elements.concatenate(finished)[order], Words(letters, starts, lengths)

    def cuts(self, smallest: float) -> tuple[Elements, bool]:
        """
        Return products that cut off the corners whose images lie outside the polygon.

        Also say whether any such corner is a vertex. At the others, which lie on the unit circle,
        the process need not end: so it stops at sides of the ``smallest`` radius.
        """
        polygon, owners = self.polygon, np.tile(np.arange(len(self.sides)), 2)
        corners = np.concatenate([polygon.starts, polygon.ends])
        images = self.motions.act_near_circles(owners, corners, polygon.radii)
        sides = polygon.separating_sides(images)
        finite = np.concatenate([np.roll(polygon.closed, 1), polygon.closed])
        wanted = (sides >= 0) & (finite | (polygon.radii[owners] > smallest))
        return self.sides.act(sides[wanted], self.sides[owners[wanted]]), bool(finite[wanted].any())


def _with_inverses(parts: list[Elements]) -> Elements:
    units = Elements.concatenate(parts)
    units = units[~units.are_central()]
    return Elements.concatenate([units, units.inverses()]).distinct()


def paired_boundary(disc: Disc, generators: Elements, smallest: float) -> Boundary:
    """
    Return a polygon for the group of the ``generators``, in which all vertices are paired.

    EXAMPLES:

    The whole group is cocompact, and a cyclic subgroup is not::

        sage: from sage_hmf.indefinite.boundary import paired_boundary
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: disc, units = G.domain.boundary.disc, G.domain.sides
        sage: bool(paired_boundary(disc, units, 0.01r).polygon.closed.all())
        True
        sage: bool(paired_boundary(disc, units[:1r], 0.01r).polygon.closed.all())
        False
    """
    boundary, seen = Boundary(disc, _with_inverses([generators])), set()
    while True:
        cuts, is_unpaired = boundary.cuts(smallest)
        key = hash(frozenset(boundary.sides.keys()))
        if key in seen:
            if is_unpaired:
                raise Imprecise
            return boundary
        seen.add(key)
        reduced = boundary.reduce(Elements.concatenate([boundary.hidden, cuts]))[0]
        boundary = Boundary(disc, _with_inverses([boundary.sides, cuts, reduced]))
