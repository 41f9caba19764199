"""
The class set Cl O of a definite maximal order, with its units (Dembélé and Voight, section 4).

The classes are the vertices of the *Brandt graph* at a small prime, whose *edges* lead from each
class to those of its neighbours. A search along the edges finds them, and Eichler's mass formula
ends it. The mass proves nothing unless the classes are distinct and their unit groups whole. Both
follow from the lists of reduced ideals, which are proved to come from every shortest vector: two
ideals are in one class just when they share a reduced ideal.

The table of all the reduced ideals then gives the class of any ideal, with the quaternion that
shows it, for the price of one shortest vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from sage.rings.rational_field import QQ

from ..coefficients.projective_line import projective_line
from ..fields.dimensions import mass
from ..fields.field import Ideal, Prime
from ..fields.narrow import Rescaling, narrow_class_group
from ..linalg.integers import Array, Gen, Index, distinct, integers, replaced, times
from ..quaternions.ideals import Arrows, Frames, RightIdeals
from ..quaternions.order import MaximalOrder
from ..runtime import Progress, limits, note, phase, require, unique
from .neighbours import Neighbours
from .reduction import NormedIdeals, ReducedIdeals, batches, ranking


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
    """Some least reduced ideals in one narrow class, which have the numbers from ``first`` on."""

    narrow_class: int
    first: int
    ideals: NormedIdeals
    keys: Array
    units: Arrows


class ClassSearch:
    """
    The ``classes`` in the order in which they were found.

    The ``index`` numbers the ideals met so far by their keys, and the ``links`` take each onto its
    class. The ``edges`` do so for the neighbours at one ``prime``, one for each orbit of the units.
    """

    def __init__(self, order: MaximalOrder) -> None:
        self.order, self.index = order, Index(order.rank * (order.rank + 1) // 2)
        self.classes: list[Classes] = []
        self.links: list[Links] = []
        self.edges: list[tuple[Array, Links]] = []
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
        numbers = np.concatenate([part.first + np.arange(len(part.ideals)) for part in parts])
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
        if len(unknown := np.flatnonzero(rows < 0)):
            firsts = unknown[distinct(keys[unknown])[0]]
            self._add(ideals[firsts], keys[firsts], narrow_class)
            rows[unknown] = self.index.numbers(keys[unknown], False)
        return rows

    def _add(self, ideals: NormedIdeals, keys: Array, narrow_class: int) -> None:
        """Put some ideals into the index, with all the reduced ideals of their classes."""
        table = ReducedIdeals.of(ideals, narrow_class)
        least = table.least()
        new = least[distinct(table.keys[least])[0]]
        if len(new := new[self.index.numbers(table.keys[new], False) < 0]):
            self._record(table, new, ideals.minima, narrow_class)
        if len(unreduced := np.flatnonzero(self.index.numbers(keys, False) < 0)):
            rows = least[unreduced]
            numbers = self.index.numbers(table.keys[rows], False)
            links = Links.concatenate(self.links).chosen(numbers)
            elements = self.order.multiply(links.numerators, table.down[rows], links.denominators)
            scales = times(links.scales, table.scales[rows, 1])
            self.index.numbers(keys[unreduced], True)
            self.links.append(Links(links.targets, elements, ideals.minima[unreduced], scales))

    def _record(self, table: ReducedIdeals, least: Array, minima: Array, narrow_class: int) -> None:
        """Add the classes whose least reduced ideals are in these rows, with links and units."""
        order, positions = self.order, np.full(len(minima), -1)
        positions[table.owners[least]] = np.arange(len(least))
        rows = np.flatnonzero(positions[table.owners] >= 0)
        owners = positions[table.owners[rows]]
        ends = least[owners]
        elements = order.multiply(table.down[ends], table.up[rows], minima[table.owners[rows]])
        scales = times(table.scales[ends, 1], table.scales[rows, 0])
        links = Links(self.count + owners, elements, table.ideals.minima[rows], scales)

        known = len(self.index)
        numbers = self.index.numbers(table.keys[rows], True) - known
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))
        if numbers.min() < 0 or (owners[firsts][numbers] != owners).any():
            raise ArithmeticError("the ideal classes that were found are not distinct")
        self.links.append(links.chosen(firsts))

        # Where the least ideal occurs again, with the same ν, its link is a unit.
        is_unit = numbers == numbers[np.searchsorted(rows, ends)]
        is_unit &= (table.ideals.generators[rows] == table.ideals.generators[ends]).all(axis=1)
        units, ideals = links.chosen(np.flatnonzero(is_unit)), table.ideals[least]
        central = order.is_central(units.numerators)
        units.numerators[central] = times(units.denominators[central, None], order.centre[:1])
        units.scales[central] = 1
        arrows = Arrows.scaled(units.targets, units.targets, units.numerators, units.scales)
        arrows = arrows[np.argsort(2 * units.targets + ~central, kind="stable")]
        self.classes.append(Classes(narrow_class, self.count, ideals, table.keys[least], arrows))
        self._unexplored.setdefault(narrow_class, []).append(self.classes[-1])

        sizes = np.bincount(np.bincount(owners[is_unit]))
        share = sum(QQ(int(k)) / e for e, k in enumerate(sizes) if k)
        self.count, self._missing = self.count + len(ideals), self._missing - share
        if self._missing < 0:
            raise ArithmeticError("the ideal classes that were found exceed the mass")
        self._progress.advance(float(share))


class ClassSet:
    """
    The classes [I_i], sorted by the narrow class of their norm, then by their least reduced ideal.

    Those ideals represent them, and do not depend on the course of the search. The ``units`` list
    the groups Γ_i = O_L(I_i)^×/Z_F^× in turn, each with 1 first. Their ``unit_orders`` are e_i.
    ``normed`` has their norms, ``framed`` the search's local generators, and ``ideals`` fixed ones.

    EXAMPLES::

        sage: from sage_hmf.definite.class_set import class_set
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: classes = class_set(maximal_order(small_algebra(Field.of([0, 1]).ideal(23))))
        sage: sorted(classes.unit_orders.tolist())
        [1, 2, 3]
    """

    def __init__(self, order: MaximalOrder) -> None:
        self.order = order
        total = mass(discriminant := order.algebra.discriminant)
        limits.check("classes", int(total), "the number of ideal classes")
        require(int(total) * (1000 + 60 * order.rank**2), "the set of ideal classes")
        with phase("Class set of mass %s, at a discriminant of norm %s", total, discriminant.norm):
            search = ClassSearch(order)
            note("Class number %s", search.count)
        parts, self.graph_prime, self._index = search.classes, search.prime, search.index
        narrow_classes = np.concatenate([np.full(len(p.ideals), p.narrow_class) for p in parts])
        ideals = NormedIdeals.concatenate([part.ideals for part in parts])
        keys = np.concatenate([part.keys for part in parts])
        ranked = ranking(narrow_classes, ideals, keys)
        self.narrow_classes, self.normed = narrow_classes[ranked], ideals[ranked]
        self._keys, positions = keys[ranked], np.argsort(ranked)

        units = Arrows.concatenate([part.units for part in parts])
        owners = positions[units.source]
        self.units = replace(units, source=owners, target=owners)[np.argsort(owners, kind="stable")]
        self.unit_orders = np.bincount(owners)
        links = Links.concatenate(search.links)
        self._links = links._replace(targets=positions[links.targets])
        sources, edges = zip(*search.edges)
        self._sources, self._edges = positions[np.concatenate(sources)], Links.concatenate(edges)
        numbers, *frames = map(np.concatenate, zip(*search.frames))
        rows = np.argsort(numbers, kind="stable")[ranked]
        known = {self.graph_prime: Frames(*(a.take(rows, axis=0) for a in frames))}
        self.framed = RightIdeals(order, self.normed.bases, self.normed.minima, known)

    def __len__(self) -> int:
        return len(self.normed)

    @cached_property
    def ideals(self) -> RightIdeals:
        """The representatives, with the frames that number the level structures for good."""
        return RightIdeals(
            self.order, lambda: self.normed.from_keys(self._keys).bases, self.normed.minima
        )

    def units_of(self, classes: Array) -> Arrows:
        """Return the groups Γ_i of some classes in turn."""
        orders = self.unit_orders[classes]
        shifts = np.searchsorted(self.units.source, classes) - (np.cumsum(orders) - orders)
        return self.units[np.arange(orders.sum()) + shifts.repeat(orders)]

    def edges(self) -> Arrows:
        """
        Return the Hecke elements at the ``graph_prime`` along which the search has gone.

        There is one for the least line of each orbit of each Γ_i, in the frames of ``framed``.
        """
        return self._arrows(self._sources, self._edges)[np.argsort(self._sources, kind="stable")]

    def identify(self, ideals: NormedIdeals, rescaling: Rescaling, sources: Array) -> Arrows:
        """
        Return for each k a γ that takes ``ideals[k]``, before its rescaling, onto a representative.

        That ideal must contain the representative ``sources[k]``.
        """
        reduced, factors = ideals.reduced(likely=True)
        rows = self._index.numbers(reduced.keys(), False)
        if len(missed := np.flatnonzero(rows < 0)):
            reduced, better = ideals[missed].reduced()
            rows[missed] = self._index.numbers(reduced.keys(), False)
            factors = replaced(factors, missed, better)
        if rows.min() < 0:
            raise ArithmeticError("a reduced ideal is missing from the class set")
        return self._arrows(sources, Links.of(rows, ideals, factors, rescaling))

    def _arrows(self, sources: Array, found: Links) -> Arrows:
        """Return the arrows that go along links into the index, and on to the representatives."""
        links = self._links.chosen(found.targets)
        x = times(found.numerators, self.normed.minima[sources, None])
        x = self.order.multiply(links.numerators, x, times(links.denominators, found.denominators))
        return Arrows.scaled(sources, links.targets, x, times(links.scales, found.scales))

    def scalars(self, arrows: Arrows, degree: Ideal) -> tuple[list[Gen], Array]:
        """
        Return a list with the scalars s of some arrows, up to units, and each one's position.

        An arrow γ has the ``degree`` nrd(γ I_source)/nrd(I_target).
        """
        field, ideals, group = self.order.field, self.normed, narrow_class_group(self.order.field)
        rows = np.column_stack([arrows.source, arrows.target, self.order.norm(arrows.elements)])
        firsts, which = distinct(rows)

        @cache
        def scalar(ratio: Gen, source: int, target: int) -> Gen:
            classes = group.representatives[source] / group.representatives[target]
            return group.any_generator((field.ideal(ratio) * classes / degree).square_root())

        def of_row(i: int, j: int, norm: Array) -> Gen:
            ratio = field.element(ideals.generators[i]) / field.element(ideals.generators[j])
            ratio *= field.element(norm) / int(ideals.minima[i]) ** 2
            return scalar(ratio, self.narrow_classes[i], self.narrow_classes[j])

        return [of_row(int(row[0]), int(row[1]), row[2:]) for row in rows[firsts]], which

    def unscaled(self, units: Arrows) -> Array:
        """Return the elements m·u of the order for some units u, which are stored as m·s·u."""
        field, result = self.order.field, units.elements.copy()
        for k in np.flatnonzero(abs(units.norms) != 1)[:, None]:
            (scalar,), _ = self.scalars(units[k], field.unit_ideal)
            numerator, denominator = field.fraction(1 / scalar)
            unit = self.order.times_scalars(result[k], numerator, integers([denominator]))
            result = replaced(result, k, unit)
        return result


class_set = unique(ClassSet)
