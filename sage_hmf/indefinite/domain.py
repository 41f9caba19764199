"""
Dirichlet domains of unit groups, with their side pairings and vertex cycles.

A domain is accepted only when its side pairings satisfy the relations of the vertex cycles exactly,
and the area that Gauss and Bonnet give from the orders of those cycles is that of the formula.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count
from math import ceil

import numpy as np
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..linalg.integers import Array
from ..runtime import counted, limits, require
from .boundary import Boundary, Words, paired_boundary
from .disc import DOUBLE, Imprecise, disc
from .norms import Elements, Norms
from .search import Search

MOST_BITS = 2**12


class Domain:
    """
    A compact polygon whose side t is mapped onto the side ``partners[t]`` by ``sides[t]``.

    A *flag* 2t or 2t + 1 is the side t with its start or its end. Its image under the side pairing
    is the flag ``across``, and the other flag at the same corner is ``beside``. Taking the two in
    turn walks round a vertex: ``cycles`` lists the flags on each walk, and the product of their
    side pairings has the order in ``orders``. Each vertex is walked round in both directions.
    """

    def __init__(self, boundary: Boundary) -> None:
        self.boundary = boundary
        self.sides = sides = boundary.sides
        self.positions = positions = {key: t for t, key in enumerate(sides.keys())}
        self.inverses = sides.inverses()
        self.partners = np.array([positions.get(key, -1) for key in self.inverses.keys()])  # noqa: SIM118
        if self.partners.min() < 0:
            raise Imprecise
        self.is_folded = self.partners == np.arange(len(sides))
        side, end = np.divmod(np.arange(2 * len(sides)), 2)
        reversing = boundary.motions.reversing[side]
        self.across = 2 * self.partners[side] + np.where(reversing, end, 1 - end)
        self.beside = (2 * side + 3 * end - 1) % (2 * len(sides))
        self.cycles = _cycles(self.beside[self.across].tolist())
        self.orders = self._orders()

    def _orders(self) -> list[int]:
        sides, lengths = self.sides, np.array([len(cycle) for cycle in self.cycles])
        products = sides[np.array([cycle[0] // 2 for cycle in self.cycles])]
        for step in range(1, lengths.max()):
            longer = np.flatnonzero(lengths > step)
            letters = np.array([self.cycles[k][step] // 2 for k in longer])
            result = sides.act(letters, products[longer])
            products.coordinates[longer], products.kinds[longer] = result.coordinates, result.kinds
        orders, powers = np.zeros(len(products), dtype=np.int64), products
        # The order e needs φ(e) ≤ 2n, and φ(e) is at least the square root of e/2.
        for exponent in range(1, 8 * sides.norms.order.field.degree**2 + 1):
            pending = np.flatnonzero(orders == 0)
            central = powers.are_central()
            orders[pending[central]] = exponent
            if central.all():
                return orders.tolist()
            powers = powers[~central].times(products[pending[~central]], sides.norms)
        raise Imprecise

    @cached_property
    def area(self) -> Rational:
        """The area over 2π: the angles along a walk add up to 2π over its order."""
        return (len(self.sides) - 2 - sum(1 / QQ(order) for order in self.orders)) / 2

    def elliptic_orders(self) -> list[int]:
        """Return the sorted orders of the elliptic points, where all units preserve orientation."""
        at_vertices = sorted(order for order in self.orders if order > 1)[::2]
        return sorted([2] * int(self.is_folded.sum()) + at_vertices)

    def words(self, units: Elements) -> Words:
        """Return for each unit the sides s_1, ..., s_k with g_k ... g_1 its inverse."""
        reduced, words = self.boundary.reduce(units)
        if not reduced.are_central().all():
            raise ArithmeticError("a unit does not reduce to the identity")
        return words


def _cycles(permutation: list[int]) -> list[list[int]]:
    cycles, seen = [], set()
    for start in range(len(permutation)):
        cycle, k = [], start
        while k not in seen:
            seen.add(k)
            cycle.append(k)
            k = permutation[k]
        if cycle:
            cycles.append(cycle)
    return cycles


def dirichlet_domain(
    norms: Norms, basis: Array, modulus: int, area: Rational, bits: int = DOUBLE
) -> Domain:
    """
    Return the domain of the units with these ``norms`` in a lattice, given its ``area`` over 2π.

    A group of area A needs about A generators, and has that many within cosh d ≤ A². So the search
    draws points from about that disc, and later from where the polygon is still open.

    EXAMPLES:

    The group of discriminant 6 has the signature (0; 2, 2, 3, 3)::

        sage: from sage_hmf.indefinite.domain import dirichlet_domain
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: dirichlet_domain(G.components.unit_norms[0], G.basis, 1r, 1/3).elliptic_orders()
        [2, 2, 3, 3]
    """
    limits.check("area", area, "the area of the fundamental domain over 2π")
    require(int(area) * 4000 * norms.order.rank, "the fundamental domain")
    size, random = float(area), np.random.RandomState(0)
    searches = [Search(norms, k, basis, modulus, size * len(norms)) for k in range(len(norms))]
    units, boundary = Elements(norms, basis[:0], np.zeros(0, dtype=np.int64)), None
    for attempt in counted(count(), "Fundamental domain", endless=True):
        wanted = (size / 8 if attempt else size) + 4
        found = [units]
        for search in searches:
            number = ceil(wanted / len(norms) / search.rate)
            cosh = 1 + random.random_sample(number) * (size + 2 + attempt) ** 2 * 2
            found.append(search.near(cosh, _directions(boundary, number, random)))
        units = Elements.concatenate(found)
        if units.are_central().all():
            continue
        try:
            plane = disc(norms.order, bits)
            with plane.precision():
                boundary = paired_boundary(plane, units, 0.01 / (size + 2))
            units = boundary.sides
            if boundary.polygon.closed.all() and (domain := Domain(boundary)).area <= area:
                if domain.area < area:
                    raise Imprecise
                return domain
        except Imprecise:
            if (bits := 2 * bits) > MOST_BITS:
                raise
    raise AssertionError


def _directions(boundary: Boundary | None, number: int, random: np.random.RandomState) -> Array:
    """Return random angles, in the gaps of the polygon if it has any."""
    fractions = random.random_sample(number)
    if boundary is None or boundary.polygon.closed.all():
        return 2 * np.pi * fractions
    polygon = boundary.polygon
    gaps = random.choice(np.flatnonzero(~polygon.closed), number)
    first = np.angle(polygon.ends[gaps].astype(complex))
    last = np.angle(np.roll(polygon.starts, -1)[gaps].astype(complex))
    return np.asarray(first + fractions * ((last - first) % (2 * np.pi)))
