"""
The search for the right ideal classes of a definite maximal order.

The classes are the vertices of the *Brandt graph* at a small prime, whose *edges* lead from each
class to those of its neighbours. A search along the edges finds them. Each new class brings its
whole orbit under some two-sided ideals, and the search goes on from one class in each orbit.

Eichler's mass formula ends the search. The mass proves nothing unless the classes are distinct and
their unit groups whole. Both follow from the lists of reduced ideals, which are proved to come from
every shortest vector: two ideals are in one class just when they share a reduced ideal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sage.rings.rational_field import QQ

from ..coefficients.projective_line import projective_line
from ..fields.dimensions import mass
from ..fields.field import Prime
from ..fields.narrow import Rescaling, narrow_class_group
from ..linalg.integers import Array, Index, distinct, integers, times
from ..quaternions.ideals import Arrows, RightIdeals
from ..quaternions.order import MaximalOrder
from ..runtime import Progress
from .neighbours import Neighbours
from .reduction import NormedIdeals, ReducedIdeals, batch_size, batches
from .two_sided import TwoSidedIdeals

LEAST_BATCH = 256  # of lattices, below which the calls of NumPy cost more than the work


class Links(NamedTuple):
    """Quaternions u with uJ = I_target for some ideals J. For the ``scales``, see ``Arrows``."""

    targets: Array
    numerators: Array
    denominators: Array
    scales: Array

    @staticmethod
    def of(targets: Array, ideals: NormedIdeals, factors: Array, by: Rescaling) -> Links:
        """Return the links from ideals that were rescaled to ``ideals``, and then reduced."""
        numerators = ideals.order.times_scalars(factors, by.multiple)
        return Links(targets, numerators, ideals.minima, integers([by.excess]).repeat(len(targets)))

    def chosen(self, rows: Array) -> Links:
        return Links(*(column.take(rows, axis=0) for column in self))

    @staticmethod
    def concatenate(parts: Sequence[Links]) -> Links:
        return Links(*map(np.concatenate, zip(*parts)))


class Classes(NamedTuple):
    """Some least reduced ideals in one narrow class, with their ascending ``numbers``."""

    narrow_class: int
    numbers: Array
    ideals: NormedIdeals
    keys: Array
    units: Arrows

    def chosen(self, rows: Array) -> Classes:
        numbers = self.numbers[rows]
        units = groups(self.units, numbers)
        return Classes(self.narrow_class, numbers, self.ideals[rows], self.keys[rows], units)


def groups(units: Arrows, classes: Array) -> Arrows:
    """Return the groups of some classes in turn, from ``units`` that are sorted by class."""
    counts = np.bincount(units.source - units.source[0])
    orders, ends = (a[classes - units.source[0]] for a in (counts, np.cumsum(counts)))
    return units[np.arange(orders.sum()) + (ends - np.cumsum(orders)).repeat(orders)]


class ClassSearch:
    """
    The ``classes`` in the order in which they were found.

    The ``index`` numbers the ideals met so far by their keys, and the ``links`` take each onto its
    class. The ``edges`` do so for the neighbours at one ``prime``, one for each orbit of the units.
    They start at the representatives of ``ClassOrbits``, to which the ``inward`` arrows lead.

    EXAMPLES:

    At the discriminant 17·19·29 the search goes on from about an eighth of the classes::

        sage: from sage_hmf.definite.class_search import ClassSearch
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: search = ClassSearch(maximal_order(small_algebra(Field.of([0, 1]).ideal(9367))))
        sage: search.count, sum(len(numbers) for numbers, _, _ in search.frames)
        (672, 95)
    """

    def __init__(self, order: MaximalOrder) -> None:
        self.two_sided = TwoSidedIdeals(order)
        self.order, self.index = order, Index(order.rank * (order.rank + 1) // 2)
        self.classes: list[Classes] = []
        self.links: list[Links] = []
        self.edges: list[tuple[Array, Links]] = []
        self.inward: list[Arrows] = []
        self.frames: list[tuple[Array, Array, Array]] = []  # of some classes, after their numbers
        self.count, self._missing = 0, mass(order.algebra.discriminant)
        self._unexplored: dict[int, list[Classes]] = {}
        primes = order.algebra.discriminant.coprime_primes()
        self.prime = next(primes)
        identity = np.eye(order.rank, dtype=np.int64)
        whole = NormedIdeals.of(order, identity[None], identity[:1, : order.field.degree])
        with Progress("Ideal classes", float(self._missing)) as self._progress:
            self._identify(whole.reduced(likely=True)[0], 0)
            # By strong approximation, one prime reaches every class in the narrow classes it meets.
            while self._unexplored or len(self._narrow) < narrow_class_group(order.field).order:
                if self._unexplored:
                    self._explore(self._unexplored.pop(next(iter(self._unexplored))))
                else:
                    self._leave(next(primes))
        if self._missing:
            raise ArithmeticError("the ideal classes that were found fall short of the mass")

    @property
    def _narrow(self) -> dict[int, NormedIdeals]:
        """Some ideals in each narrow class that has been reached."""
        return {part.narrow_class: part.ideals for part in self.classes}

    def _leave(self, prime: Prime) -> None:
        """Go to a neighbour at another prime from each narrow class, if that reaches a new one."""
        first = integers([0])
        for c, ideals in self._narrow.items():
            framed = RightIdeals(self.order, ideals.bases, ideals.minima)
            neighbours = Neighbours(ideals, framed, c, prime)
            if neighbours.rescaling.narrow_class not in self._narrow:
                reduced = neighbours.at(first, first).reduced()[0]
                self._identify(reduced, neighbours.rescaling.narrow_class)

    def _explore(self, parts: list[Classes]) -> None:
        """Find the neighbours of some classes in one narrow class."""
        ideals = NormedIdeals.concatenate([part.ideals for part in parts])
        numbers = np.concatenate([part.numbers for part in parts])
        units = Arrows.concatenate([part.units for part in parts])
        owners = np.searchsorted(numbers, units.source)
        framed = RightIdeals(self.order, ideals.bases, ideals.minima)
        self.frames.append((numbers, *framed.frames(self.prime)))
        matrices = framed.matrices(replace(units, source=owners, target=owners), self.prime.ideal)
        orbits = projective_line(self.prime.ideal).orbits(matrices, np.bincount(owners))
        neighbours = Neighbours(ideals, framed, parts[0].narrow_class, self.prime)
        rescaling = neighbours.rescaling
        for batch in batches(len(orbits.points), self.order):
            sources = orbits.groups[batch]
            found = neighbours.at(sources, orbits.points[batch])
            reduced, factors = found.reduced(likely=True)
            rows = self._identify(reduced, rescaling.narrow_class)
            self.edges.append((numbers[sources], Links.of(rows, found, factors, rescaling)))

    def _identify(self, ideals: NormedIdeals, narrow_class: int) -> Array:
        """Return the numbers of some ideals in the index, after adding their classes."""
        keys = ideals.keys()
        rows = self.index.numbers(keys, False)
        unknown = np.flatnonzero(rows < 0)
        while len(unknown):
            # Ideals that are added together may be in one orbit, which is then reduced twice.
            size = min(batch_size(self.order), max(int(self._missing) // 2, LEAST_BATCH))
            count = -(-size // len(self.two_sided)) if self.two_sided.primes else len(unknown)
            firsts = unknown[distinct(keys[unknown])[0][:count]]
            self._add(ideals[firsts], keys[firsts], narrow_class)
            rows[unknown] = self.index.numbers(keys[unknown], False)
            unknown = unknown[rows[unknown] < 0]
        return rows

    def _add(self, ideals: NormedIdeals, keys: Array, narrow_class: int) -> None:
        """Put some ideals into the index, with all the reduced ideals in their classes' orbits."""
        multiples = self.two_sided.multiples(ideals)
        table = ReducedIdeals.of(multiples, narrow_class)
        least = table.least().reshape(-1, len(ideals)).T
        if len(new := least[self.index.numbers(table.keys[least[:, 0]], False) < 0]):
            members = self.index.numbers(table.keys[new.ravel()], True)
            members -= members[0]
            firsts = _first_places(members, 0)
            classes = self._record(table, new.ravel()[firsts], multiples.minima, narrow_class)
            # An ideal represents its orbit if no earlier one has its class among the multiples.
            members = members.reshape(new.shape)
            is_first = firsts[members[:, 0]] == np.arange(0, new.size, new.shape[1])
            self._join(table, new[is_first], multiples.minima, classes.numbers[members[is_first]])
            chosen = classes.chosen(members[is_first, 0])
            self._unexplored.setdefault(narrow_class, []).append(chosen)
        if len(unreduced := np.flatnonzero(self.index.numbers(keys, False) < 0)):
            rows = least[unreduced, 0]
            numbers = self.index.numbers(table.keys[rows], False)
            links = Links.concatenate(self.links).chosen(numbers)
            elements = self.order.multiply(links.numerators, table.down[rows], links.denominators)
            scales = times(links.scales, table.scales[rows, 1])
            self.index.numbers(keys[unreduced], True)
            self.links.append(Links(links.targets, elements, ideals.minima[unreduced], scales))

    def _join(self, table: ReducedIdeals, least: Array, minima: Array, members: Array) -> None:
        """Add the ``inward`` arrows of some orbits, given the row and the class at each place."""
        rows, ends = least.ravel(), least[:, 0].repeat(least.shape[1])
        elements, scales = table.between(rows, ends, minima)
        representatives = members[:, 0].repeat(least.shape[1])
        self.inward.append(Arrows.scaled(members.ravel(), representatives, elements, scales))

    def _record(
        self, table: ReducedIdeals, least: Array, minima: Array, narrow_class: int
    ) -> Classes:
        """
        Add the classes whose least reduced ideals are in these rows, with links and units.

        Those ideals are the last in the index, which now gets the other reduced ideals too.
        """
        ideals, every = table.ideals[least], np.arange(len(least))
        ones = times(ideals.minima[:, None], self.order.centre[:1])
        identities = Links(self.count + every, ones, ideals.minima, np.ones_like(every))
        positions = np.full(len(minima), -1)
        positions[table.owners[least]] = every
        owners = positions[table.owners]
        owners[least] = -1
        rows = np.flatnonzero(owners >= 0)
        owners = owners[rows]
        elements, scales = table.between(rows, least[owners], minima)
        links = Links(self.count + owners, elements, table.ideals.minima[rows], scales)

        start = len(self.index) - len(least)
        numbers = self.index.numbers(table.keys[rows], True) - start
        firsts = _first_places(numbers, len(least))
        if (np.append(every, owners[firsts])[numbers] != owners).any():
            raise ArithmeticError("the ideal classes that were found are not distinct")
        self.links += [identities, links.chosen(firsts)]

        # Where the least ideal occurs again, with the same ν, its link is a unit.
        is_unit = (table.ideals.generators[rows] == ideals.generators[owners]).all(axis=1)
        is_unit &= numbers == owners
        units = Links.concatenate([identities, links.chosen(np.flatnonzero(is_unit))])
        arrows = Arrows.scaled(units.targets, units.targets, units.numerators, units.scales)
        arrows = arrows[np.argsort(units.targets, kind="stable")]
        keys = table.keys[least]
        self.classes.append(Classes(narrow_class, identities.targets, ideals, keys, arrows))

        sizes = np.bincount(np.bincount(units.targets - self.count))
        share = sum(QQ(int(k)) / e for e, k in enumerate(sizes) if k)
        self.count, self._missing = self.count + len(ideals), self._missing - share
        if self._missing < 0:
            raise ArithmeticError("the ideal classes that were found exceed the mass")
        self._progress.advance(float(share))
        return self.classes[-1]


def _first_places(numbers: Array, start: int) -> Array:
    """Return where each number from ``start`` on first occurs, among some that an index gave."""
    if (numbers < 0).any():
        raise ArithmeticError("the ideal classes that were found are not distinct")
    return np.flatnonzero(np.diff(np.maximum.accumulate(np.append(start - 1, numbers))))
