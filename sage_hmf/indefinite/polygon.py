"""
The part of the disc outside some circles that are orthogonal to its boundary.

All lengths are compared with the radii nearby. So a circle of radius r costs only log(1/r) bits.
"""

from __future__ import annotations

import numpy as np

from ..linalg.integers import Array
from .disc import Disc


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
    The sides lie on the circles with the indices ``circles``, counterclockwise.

    The side t runs from ``starts[t]`` to ``ends[t]``. If ``closed[t]``, its end is a vertex and the
    start of the next side. If not, both lie on the unit circle, with a gap between them.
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
