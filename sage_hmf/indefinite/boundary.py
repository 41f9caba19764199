"""
The Dirichlet polygon of finitely many units, and Voight's algorithm that makes its sides pair up.

See Voight, *Computing fundamental domains for Fuchsian groups* (2009). The group elements are
exact throughout. Floating point only chooses which of them to multiply.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg.integers import Array, height, operands, words
from . import _reduction
from .disc import DOUBLE, Disc, Imprecise
from .norms import Elements, Norms
from .polygon import Polygon

PATIENCE = 1000  # letters, after which a reduction is taken to go in circles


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
        """Return the kernel for some norms, or raise an ``OverflowError`` if it cannot serve."""
        if self.disc.bits != DOUBLE:
            raise OverflowError("the polygon needs more than double precision")
        if self._latest is None or self._latest[0] is not norms:
            pairings, reversing = (
                self.sides.as_factors(norms, on_the_left=True),
                words(norms.reversing),
            )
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
        polygon, own = self.polygon, np.tile(np.arange(len(self.sides)), 2)
        corners = np.concatenate([polygon.starts, polygon.ends])
        images = self.motions.act_near_circles(own, corners, polygon.radii)
        sides = polygon.separating_sides(images)
        finite = np.concatenate([np.roll(polygon.closed, 1), polygon.closed])
        wanted = (sides >= 0) & (finite | (polygon.radii[own] > smallest))
        return self.sides.act(sides[wanted], self.sides[own[wanted]]), bool(finite[wanted].any())


def _symmetric(parts: list[Elements]) -> Elements:
    units = Elements.concatenate(parts)
    units = units[~units.are_central()]
    return Elements.concatenate([units, units.inverses()]).distinct()


def paired_boundary(disc: Disc, generators: Elements, smallest: float) -> Boundary:
    """Return a polygon for the group of the ``generators``, in which all vertices are paired."""
    boundary, seen = Boundary(disc, _symmetric([generators])), set()
    while True:
        cuts, is_unpaired = boundary.cuts(smallest)
        key = hash(frozenset(boundary.sides.keys()))
        if key in seen:
            if is_unpaired:
                raise Imprecise
            return boundary
        seen.add(key)
        reduced = boundary.reduce(Elements.concatenate([boundary.hidden, cuts]))[0]
        boundary = Boundary(disc, _symmetric([boundary.sides, cuts, reduced]))
