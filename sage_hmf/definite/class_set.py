"""
The right ideal classes of a definite maximal order, and their unit groups.

A table of all the reduced ideals gives the class of any ideal, with the quaternion that shows it,
for the price of one shortest vector.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..fields.dimensions import mass
from ..fields.field import Ideal
from ..fields.narrow import Rescaling, narrow_class_group
from ..linalg.integers import Array, Gen, distinct, integers, replaced, times
from ..quaternions.ideals import Arrows, Frames, RightIdeals
from ..quaternions.order import MaximalOrder
from ..runtime import limits
from ..runtime.caching import unique
from ..runtime.memory import require
from .class_search import ClassSearch, Links, Steps
from .reduction import NormedIdeals, ranking


class ClassSet:
    """
    The classes, sorted by the narrow class of their norm and then by their least reduced ideal.

    Those ideals represent them, and do not depend on the course of the search. The ``units`` list
    the groups Γ_i = O_L(I_i)^×/Z_F^× in turn, each with 1 first.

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
        size = int(mass(order.algebra.discriminant))
        limits.check("classes", size, "the number of ideal classes")
        require(size * (1000 + 60 * order.rank**2), "the set of ideal classes")
        search = ClassSearch(order)
        parts, self.small, self._index = search.classes, search.prime, search.index
        narrow_classes = np.concatenate([np.full(len(p.ideals), p.narrow_class) for p in parts])
        ideals = NormedIdeals.concatenate([part.ideals for part in parts])
        keys = np.concatenate([part.keys for part in parts])
        ranked = ranking(narrow_classes, ideals, keys)
        self.narrow_classes, self.normed = narrow_classes[ranked], ideals[ranked]
        self._keys, places = keys[ranked], np.argsort(ranked)

        units = Arrows.concatenate([part.units for part in parts])
        owners = places[units.source]
        self.units = replace(units, source=owners, target=owners)[np.argsort(owners, kind="stable")]
        self.unit_orders = np.bincount(owners)
        links = Links.concatenate(search.links)
        self._links = links._replace(owners=places[links.owners])
        steps = Steps(*map(np.concatenate, zip(*search.steps)))
        self._steps = steps._replace(sources=places[steps.sources])
        numbers, *frames = map(np.concatenate, zip(*search.frames))
        rows = np.argsort(numbers, kind="stable")[ranked]
        known = {self.small: Frames(*(a.take(rows, axis=0) for a in frames))}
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
        """Return the groups of some classes in turn."""
        orders = self.unit_orders[classes]
        shifts = np.searchsorted(self.units.source, classes) - (np.cumsum(orders) - orders)
        return self.units[np.arange(orders.sum()) + shifts.repeat(orders)]

    def steps(self) -> Arrows:
        """
        Return the Hecke elements at the ``small`` prime that the search has met.

        There is one for the least line of each orbit of each Γ_i, in the frames of ``framed``.
        """
        return self._arrows(self._steps)[np.argsort(self._steps.sources, kind="stable")]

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
        return self._arrows(Steps.of(sources, rows, ideals, factors, rescaling))

    def _arrows(self, steps: Steps) -> Arrows:
        """Follow each step by the link of its reduced ideal."""
        links = self._links.chosen(steps.reduced)
        x = times(steps.numerators, self.normed.minima[steps.sources, None])
        x = self.order.multiply(links.numerators, x, times(links.denominators, steps.denominators))
        return Arrows.scaled(steps.sources, links.owners, x, times(links.scales, steps.scales))

    def scalars(self, arrows: Arrows, degree: Ideal) -> tuple[list[Gen], Array]:
        """
        Return the s of some arrows up to units: a list, and the position in it of each.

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
        """Return the elements mu of some units."""
        field, result = self.order.field, units.elements.copy()
        for k in np.flatnonzero(abs(units.norms) != 1)[:, None]:
            (scalar,), _ = self.scalars(units[k], field.unit_ideal)
            numerator, denominator = field.fraction(1 / scalar)
            unit = self.order.times_scalars(result[k], numerator, integers([denominator]))
            result = replaced(result, k, unit)
        return result


class_set = unique(ClassSet)
