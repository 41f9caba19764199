"""
The class set Cl O of a definite maximal order, with its units (Dembélé and Voight, section 4).

It is numbered in a way that does not depend on the search that found it. The table of all the
reduced ideals gives the class of any ideal, with the quaternion that shows it, for the price of one
shortest vector.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..fields import naive
from ..fields.dimensions import mass
from ..fields.field import Ideal
from ..fields.narrow import Rescaling, narrow_class_group
from ..linalg.integers import Array, Gen, distinct, integers, replaced, times
from ..quaternions.ideals import Arrows, Frames, RightIdeals
from ..quaternions.order import MaximalOrder
from ..runtime import limits, note, phase, require, unique
from .class_search import ClassSearch, Links, groups
from .reduction import NormedIdeals, ranking
from .two_sided import ClassOrbits


class ClassSet:
    """
    The classes [I_i], sorted by the narrow class of their norm, then by their least reduced ideal.

    Those ideals represent them, and do not depend on the course of the search. The ``units`` list
    the groups Γ_i = O_L(I_i)^×/Z_F^× in turn, each with 1 first. Their ``unit_orders`` are e_i.
    ``normed`` has their norms. The local generators of ``framed`` depend on the search, and those
    of ``ideals`` are fixed. The search has gone on from one class in each of the ``orbits``.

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
        positions = np.empty_like(ranked)
        positions[ranked] = np.arange(len(ranked))

        units = groups(Arrows.concatenate([part.units for part in parts]), ranked)
        owners = positions[units.source]
        self.units = replace(units, source=owners, target=owners)
        self.unit_orders = np.bincount(owners)
        links = Links.concatenate(search.links)
        self._links = links._replace(targets=positions[links.targets])
        sources, edges = zip(*search.edges)
        self._sources, self._edges = positions[np.concatenate(sources)], Links.concatenate(edges)
        self.framed = RightIdeals(order, self.normed.bases, self.normed.minima)
        self.orbits = self._orbits(search, positions)
        self.naive_norm = cache(self._naive_norm)
        if len(self.orbits) == len(self):
            self.framed = self.orbits.framed

    def _orbits(self, search: ClassSearch, positions: Array) -> ClassOrbits:
        """Return the orbits that a search has found, given the final number of each class."""
        inward, size = Arrows.concatenate(search.inward), len(search.two_sided)
        inward = replace(inward, source=positions[inward.source], target=positions[inward.target])
        chosen = np.sort(inward.source[::size])
        places = (np.argsort(inward.source[::size])[:, None] * size + np.arange(size)).ravel()
        numbers, *frames = map(np.concatenate, zip(*search.frames))
        rows = np.argsort(positions[numbers])
        known = {self.graph_prime: Frames(*(a.take(rows, axis=0) for a in frames))}
        normed, orders = self.normed[chosen], self.unit_orders[chosen]
        owners = np.arange(len(chosen)).repeat(orders)
        return ClassOrbits(
            search.two_sided,
            self.normed,
            inward[places],
            self.graph_prime,
            self.narrow_classes[chosen],
            normed,
            RightIdeals(self.order, normed.bases, normed.minima, known),
            replace(self.units_of(chosen), source=owners, target=owners),
            orders,
        )

    def __len__(self) -> int:
        return len(self.normed)

    @cached_property
    def ideals(self) -> RightIdeals:
        """The representatives, with the frames that number the level structures for good."""
        normed = self.normed
        return RightIdeals(self.order, lambda: normed.from_keys(normed.keys()).bases, normed.minima)

    def units_of(self, classes: Array) -> Arrows:
        """Return the groups Γ_i of some classes in turn."""
        orders = self.unit_orders[classes]
        shifts = np.searchsorted(self.units.source, classes) - (np.cumsum(orders) - orders)
        return self.units[np.arange(orders.sum()) + shifts.repeat(orders)]

    def edges(self) -> Arrows:
        """
        Return the Hecke elements at the ``graph_prime`` along which the search has gone.

        They start at the representatives I_i of the ``orbits``. There is one for the least line
        of each orbit of Γ_i, in the frames of ``orbits.framed``.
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

    def _naive_norm(self, i: int) -> Gen:
        """Return the element that stands for the reduced norm of I_i in ``fields.naive``."""
        field = self.order.field
        ideal = narrow_class_group(field).representatives[self.narrow_classes[i]]
        return field.element(self.normed.generators[i]) * naive.generator(ideal)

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
