"""
The quaternions that carry the Hecke operators. They know no level and no weight.

For each class I_i and each neighbour I′ ⊃ I_i there is a γ with γI′ = I_j, so that γI_i ⊂ I_j.
These are the sets Θ(𝔭)_{i,j} of Dembélé and Voight, who take subideals. They act as Heilbronn
matrices do. They come from lattice ``searches`` or from ``squares``, whichever is estimated faster.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..coefficients.projective_line import local_line
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..linalg.graphs import Tree
from ..linalg.integers import Array, distinct
from ..linalg.lattices import search_time
from ..quaternions.ideals import Arrows
from ..runtime import BoundedCache, require, unique
from . import searches
from .class_set import ClassSet
from .neighbours import number_of_neighbours
from .squares import Walks, square_time

Value = TypeVar("Value")

FEW = 8  # classes, which a caller that needs all of them does not ask for at a time
SETUP = 1000  # microseconds that any use of squares takes
LEAST_ORBITS = 64  # of classes, for which one more involution saves time


class Cosets(NamedTuple):
    """An element for each orbit of the units of its source on the lines, and its stabiliser."""

    arrows: Arrows
    stabilisers: Array

    def nbytes(self) -> int:
        return self.arrows.nbytes() + self.stabilisers.nbytes


_store: BoundedCache[Any] = BoundedCache(lambda value: 1000 + value.nbytes())


class HeckeElements:
    """
    The store of Hecke elements of one class set.

    EXAMPLES::

        sage: from sage_hmf.definite.class_set import class_set
        sage: from sage_hmf.definite.hecke_elements import hecke_elements
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O = maximal_order(small_algebra(Q.ideal(2)))
        sage: theta = hecke_elements(class_set(O)).all_rows(Q.primes_above(3)[0])
        sage: O.norm(theta.elements).tolist()
        [[[3], [3], [3], [3]]]
    """

    def __init__(self, classes: ClassSet) -> None:
        self.classes = classes
        self._key = object()  # for the store, which all the algebras share
        self._mass = float((1 / classes.unit_orders).sum())
        rank = classes.order.rank
        self._search_time, self._square_time = 2 + 2 * search_time(rank), square_time(rank)

    def _stored(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        return _store.get((self._key, key), compute)

    def _is_known(self, prime: Prime) -> bool:
        return prime is self.classes.graph_prime or (self._key, prime) in _store

    @cached_property
    def _walks(self) -> Walks:
        return Walks(self.classes)

    @cached_property
    def involutions(self) -> list[Prime]:
        """Some ramified primes that are principal, so that their two-sided ideals have order 2."""
        order, group = self.classes.order, narrow_class_group(self.classes.order.field)
        primes = [
            p for p in order.algebra.discriminant.primes if group.index(p.ideal) in group.signs
        ]
        return primes[: (len(self.classes) // (2 * LEAST_ORBITS)).bit_length()]

    @cached_property
    def representatives(self) -> Tree:
        """One class in each orbit of the ``involutions``."""
        labels = np.arange(len(self.classes))
        for prime in self.involutions:
            labels = np.minimum(labels, labels[self.all_rows(prime).target[:, 0]])
        return self._walks.tree(labels)

    def all_rows(self, prime: Prime) -> Arrows:
        """Return Θ(𝔭): for each class a row with an element for each neighbour, in any order."""
        if prime is self.classes.graph_prime:
            return self._walks.edges
        return self._stored(prime, lambda: self._of_all(prime))

    def _of_all(self, prime: Prime) -> Arrows:
        classes, every = self.classes, np.arange(len(self.classes))
        if self._lines_pay(prime, 0):
            self._require(prime, every)
            with suppress(OverflowError):
                arrows, orbits = self._walks.through_lines(prime, every)
                return searches.expanded(classes, arrows, orbits, classes.units)
        width = number_of_neighbours(classes.order, prime)
        if (len(classes) - 1) * width * self._search_time < SETUP:
            return self._searched(prime, every)
        return self._along_tree(prime, self._walks.whole)

    def rows(self, prime: Prime, sources: Array) -> Arrows:
        """Return the rows of Θ(𝔭) for ascending classes, without the others if that is faster."""
        if self._is_known(prime):
            return _rows(self.all_rows(prime), sources)
        if len(sources) <= min(FEW, len(self.classes) * self._square_time / self._search_time):
            return self._stored((prime, sources.tobytes()), lambda: self._searched(prime, sources))
        if self.involutions and prime not in self.involutions:
            tree = self.representatives
            if (rows := tree.ranks[sources]).min() >= 0:
                arrows = self._stored((prime, tree), lambda: self._along_tree(prime, tree))
                return _rows(arrows, rows)
        return _rows(self.all_rows(prime), sources)

    def _require(self, prime: Prime, sources: Array) -> None:
        size = 40 * self.classes.order.rank * number_of_neighbours(self.classes.order, prime)
        require(size * len(sources), f"the operator at a prime of norm {prime.norm}")

    def _searched(self, prime: Prime, sources: Array) -> Arrows:
        self._require(prime, sources)
        return searches.along_all_lines(self.classes, prime, sources)

    def _along_tree(self, prime: Prime, tree: Tree) -> Arrows:
        self._require(prime, tree.vertices)
        with suppress(OverflowError):
            return self._walks.along_tree(prime, tree)
        return self._searched(prime, np.sort(tree.vertices))

    def _lines_pay(self, prime: Prime, source: int) -> bool:
        """Compare the searches for one class with a walk through the lines of all."""
        width = number_of_neighbours(self.classes.order, prime)
        searching = width / self.classes.unit_orders[source] * self._search_time
        walking = SETUP + self._search_time + 2 * width * self._mass * self._square_time
        return width > 1 and prime is not self.classes.graph_prime and searching > walking

    def cosets(self, prime: Prime, source: int) -> Cosets:
        """Return the elements of Θ(𝔭) from one class modulo its units, for an unramified 𝔭."""
        classes, sources = self.classes, np.array([source])

        def walked() -> Cosets:
            arrows, orbits = self._walks.through_lines(prime, sources)
            return Cosets(arrows, orbits.stabilisers)

        def searched() -> Cosets:
            orbits = searches.unit_orbits(classes, prime, sources)[0]
            arrows = searches.along_lines(classes, prime, sources[orbits.groups], orbits.points)
            return Cosets(arrows, orbits.stabilisers)

        units = classes.unit_orders[source]
        if self._is_known(prime) and units**2 < 20 * self._search_time:
            # Each element stands for itself, which is what a whole group for a stabiliser means.
            return Cosets(self.all_rows(prime)[source], np.full(prime.norm + 1, units))
        if self._lines_pay(prime, source):
            with suppress(OverflowError):
                key = prime, "component", self._walks.components[source]
                arrows, stabilisers = self._stored(key, walked)
                rows = np.flatnonzero(arrows.source == source)
                return Cosets(arrows[rows], stabilisers[rows])
        return self._stored((prime, source), searched)

    def along(self, prime: Prime, sources: Array, lines: Array) -> Arrows:
        """Return the elements of Θ(𝔭) from ``sources[k]`` with the kernels ``lines[k]``."""
        classes, width = self.classes, prime.norm + 1  # the frames are those of classes.ideals
        firsts, which = distinct(np.column_stack([sources, lines]))
        listing = len(classes) * width * (4 * self._square_time + 0.3)
        is_cheap = listing < SETUP or (self._key, (prime, "numbered")) in _store
        if len(firsts) * self._search_time < listing and not is_cheap:
            sources, lines = sources[firsts], lines[firsts]
            return searches.along_lines(classes, prime, sources, lines, classes.ideals)[which]

        def numbered() -> Arrows:
            arrows = self.all_rows(prime)
            matrices = classes.ideals.local_matrices(arrows, prime, 1)
            kernels = local_line(prime, 1).kernels(matrices.reshape(-1, *matrices.shape[2:]))
            return arrows[np.arange(len(classes))[:, None], kernels.reshape(-1, width).argsort()]

        return self._stored((prime, "numbered"), numbered)[sources, lines]

    def central(self, ideal: Ideal) -> Arrows:
        """Return for each class the element of the diamond operator of an integral ideal."""
        return self._stored(ideal, lambda: searches.central(self.classes, ideal))


def _rows(arrows: Arrows, rows: Array) -> Arrows:
    """Return some ascending rows, which are not copied if they are adjacent."""
    return arrows[rows[0] : rows[-1] + 1] if rows[-1] - rows[0] + 1 == len(rows) else arrows[rows]


hecke_elements = unique(HeckeElements)
