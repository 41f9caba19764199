"""
The two ways in which commuting squares spread the Hecke elements from a few searches.

With many classes, the elements of one class go along a tree to all the others. With a large prime,
one element goes round the classes until it has met every orbit of the units on the lines. Both
raise an ``OverflowError`` if the elements leave machine words.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from ..coefficients.projective_line import Orbits, projective_line
from ..fields.field import Prime
from ..linalg.graphs import Tree
from ..linalg.integers import Array
from ..quaternions.ideals import Arrows
from ..runtime.memory import require
from . import searches
from .class_set import ClassSet
from .squares import Moves, Plan, Squares


class Walks:
    """The walks in one class set, along its ``steps[i, line]`` at the small prime."""

    def __init__(self, classes: ClassSet) -> None:
        self.classes = classes
        orbits, units = searches.unit_orbits(classes, classes.small, np.arange(len(classes)))
        self.steps = searches.expanded(classes, classes.steps(), orbits, units)
        self._moves = lru_cache(maxsize=None)(self._prepared)

    @cached_property
    def _squares(self) -> Squares:
        return Squares(self.classes, self.steps)

    def _prepared(self, tree: Tree | None) -> Moves:
        """Return the moves to the vertices of a tree, or all."""
        if tree is None:
            return self._squares.moves(np.arange(self.steps.source.size))
        return self._squares.moves(
            tree.vertices[tree.parents] * self.steps.source.shape[1] + tree.edges
        )

    def tree(self, labels: Array | None = None) -> Tree:
        """Return a forest with all the classes, or one for each label."""
        return Tree(self.steps.target, np.arange(len(self.classes)), labels)

    @cached_property
    def whole(self) -> Tree:
        return self.tree()

    @cached_property
    def components(self) -> Array:
        """A number for each class, which is the same where steps connect two."""
        return np.asarray(np.cumsum(self.whole.parents < 0)[self.whole.places])

    def along_tree(self, prime: Prime, tree: Tree) -> Arrows:
        """Return a row with all the elements for each vertex, in ascending order."""
        moves, places = self._moves(tree), tree.ranks[tree.vertices]
        plan = Plan(tree.vertices, tree.parents, np.arange(len(places)), places)
        roots = searches.along_all_lines(self.classes, prime, tree.vertices[tree.parents < 0])
        return self._squares.follow(prime, roots, plan, moves)

    def through_lines(self, prime: Prime, sources: Array) -> tuple[Arrows, Orbits]:
        """Return an element for one line of each orbit in the components of some classes."""
        classes, steps, line = self.classes, self.steps, projective_line(prime**1)
        size = (30 + 10 * classes.order.rank) * len(classes) * prime.norm
        require(size // classes.unit_orders.min(), f"the operator at a prime of norm {prime.norm}")
        units, moves = (classes.framed.matrices(a, prime**1) for a in (classes.units, steps))
        orbits, parents, which = line.walk(units, classes.unit_orders, moves, steps.target, sources)
        roots = searches.along_lines(
            classes, prime, orbits.groups[parents < 0], orbits.points[parents < 0]
        )
        plan = Plan(orbits.groups, parents, which, np.arange(len(parents)))
        arrows = self._squares.follow(prime, roots.reshape(-1, 1), plan, self._moves(None))
        return arrows[:, 0], orbits
