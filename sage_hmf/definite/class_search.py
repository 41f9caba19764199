"""
The walk from neighbour to neighbour that finds the ideal classes (Dembélé and Voight, section 4).

Eichler's mass formula ends it. The mass proves nothing unless the classes are distinct and their
unit groups whole. Both follow from the lists of reduced ideals, which are proved to come from every
shortest vector: two ideals are in one class just when they share a reduced ideal.
"""

from __future__ import annotations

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
from ..runtime.progress import Progress
from .neighbours import Neighbours
from .reduction import NormedIdeals, Reductions, batches


class Links(NamedTuple):
    """Quaternions w that take ideals onto the representatives ``owners``, scaled as arrows are."""

    owners: Array
    numerators: Array
    denominators: Array
    scales: Array

    def chosen(self, rows: Array) -> Links:
        return Links(*(column.take(rows, axis=0) for column in self))

    @staticmethod
    def concatenate(parts: list[Links]) -> Links:
        return Links(*map(np.concatenate, zip(*parts)))


class Classes(NamedTuple):
    """Some least reduced ideals in one narrow class, which have the numbers from ``first`` on."""

    narrow_class: int
    first: int
    ideals: NormedIdeals
    keys: Array
    units: Arrows


class Steps(NamedTuple):
    """Neighbours of the classes ``sources``, which these fractions take onto reduced ideals."""

    sources: Array
    reduced: Array  # the numbers of those in the index
    numerators: Array
    denominators: Array
    scales: Array

    @staticmethod
    def of(
        sources: Array, rows: Array, ideals: NormedIdeals, factors: Array, by: Rescaling
    ) -> Steps:
        """Take the ``factors`` that reduced some ``ideals``, which were rescaled neighbours."""
        numerators = ideals.order.times_scalars(factors, by.multiple)
        return Steps(
            sources, rows, numerators, ideals.minima, integers([by.excess]).repeat(len(rows))
        )


class ClassSearch:
    """
    The ``classes`` in the order in which they were found.

    The ``index`` numbers the keys of all their reduced ideals and of a few other ideals, which have
    these ``links``. The ``steps`` go from each class along the least line of each orbit of its
    units, at one ``prime``.
    """

    def __init__(self, order: MaximalOrder) -> None:
        self.order, self.index = order, Index(order.rank * (order.rank + 1) // 2)
        self.classes: list[Classes] = []
        self.links: list[Links] = []
        self.steps: list[Steps] = []
        self.frames: list[tuple[Array, Array, Array]] = []  # of some classes, after their numbers
        self._count, self._missing = 0, mass(order.algebra.discriminant)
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
        """Take one step at another prime from each narrow class."""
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
        numbers = np.concatenate([part.first + np.arange(len(part.ideals)) for part in parts])
        units = Arrows.concatenate([part.units for part in parts])
        owners = np.searchsorted(numbers, units.source)
        framed = RightIdeals(self.order, ideals.bases, ideals.minima)
        self.frames.append((numbers, *framed.frames(self.prime)))
        matrices = framed.matrices(replace(units, source=owners, target=owners), self.prime**1)
        orbits = projective_line(self.prime**1).orbits(matrices, np.bincount(owners))
        neighbours = Neighbours(ideals, framed, parts[0].narrow_class, self.prime)
        for batch in batches(len(orbits.points), self.order):
            sources, lines = orbits.groups[batch], orbits.points[batch]
            found = neighbours.at(sources, lines)
            reduced, factors = found.reduced(likely=True)
            rows = self._identify(reduced, neighbours.rescaling.narrow_class)
            self.steps.append(
                Steps.of(numbers[sources], rows, found, factors, neighbours.rescaling)
            )

    def _identify(self, ideals: NormedIdeals, narrow_class: int) -> Array:
        """Return the numbers of some ideals in the index, after adding their classes."""
        keys = ideals.keys()
        rows = self.index.numbers(keys, False)
        if len(unknown := np.flatnonzero(rows < 0)):
            firsts = unknown[distinct(keys[unknown])[0]]
            self._add(ideals[firsts], keys[firsts], narrow_class)
            rows[unknown] = self.index.numbers(keys[unknown], False)
        return rows

    def _add(self, ideals: NormedIdeals, keys: Array, narrow_class: int) -> None:
        """Put some ideals into the index, with all the reduced ideals of their classes."""
        table = Reductions.of(ideals, narrow_class)
        least = table.least()
        new = least[distinct(table.keys[least])[0]]
        if len(new := new[self.index.numbers(table.keys[new], False) < 0]):
            self._record(table, new, ideals.minima, narrow_class)
        if len(unreduced := np.flatnonzero(self.index.numbers(keys, False) < 0)):
            rows = least[unreduced]
            links = Links.concatenate(self.links).chosen(
                self.index.numbers(table.keys[rows], False)
            )
            elements = self.order.multiply(links.numerators, table.down[rows], links.denominators)
            scales = times(links.scales, table.scales[rows, 1])
            self.index.numbers(keys[unreduced], True)
            self.links.append(Links(links.owners, elements, ideals.minima[unreduced], scales))

    def _record(self, table: Reductions, least: Array, minima: Array, narrow_class: int) -> None:
        """Add the classes of some rows. The link of a repeat of one, ν and all, is a unit."""
        order, places = self.order, np.full(len(minima), -1)
        places[table.owners[least]] = np.arange(len(least))
        rows = np.flatnonzero(places[table.owners] >= 0)
        owners = places[table.owners[rows]]
        keys, own, generators = table.keys[rows], least[owners], table.ideals.generators
        elements = order.multiply(table.down[own], table.up[rows], minima[table.owners[rows]])
        scales = times(table.scales[own, 1], table.scales[rows, 0])
        links = Links(self._count + owners, elements, table.ideals.minima[rows], scales)

        known = len(self.index)
        numbers = self.index.numbers(keys, True) - known
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))
        if numbers.min() < 0 or (owners[firsts][numbers] != owners).any():
            raise ArithmeticError("the ideal classes that were found are not distinct")
        self.links.append(links.chosen(firsts))

        is_unit = numbers == numbers[np.searchsorted(rows, own)]
        is_unit &= (generators[rows] == generators[own]).all(axis=1)
        units, ideals = links.chosen(np.flatnonzero(is_unit)), table.ideals[least]
        central = order.is_central(units.numerators)
        units.numerators[central] = times(units.denominators[central, None], order.centre[:1])
        units.scales[central] = 1
        arrows = Arrows.scaled(units.owners, units.owners, units.numerators, units.scales)
        arrows = arrows[np.argsort(2 * units.owners + ~central, kind="stable")]
        self.classes.append(Classes(narrow_class, self._count, ideals, table.keys[least], arrows))
        self._unexplored.setdefault(narrow_class, []).append(self.classes[-1])

        sizes = np.bincount(np.bincount(owners[is_unit]))
        share = sum(QQ(int(k)) / e for e, k in enumerate(sizes) if k)
        self._count, self._missing = self._count + len(ideals), self._missing - share
        if self._missing < 0:
            raise ArithmeticError("the ideal classes that were found exceed the mass")
        self._progress.advance(float(share))
