"""
The orbits of the ideal classes under two-sided ideals.

Over a ramified prime 𝔭 the order has one two-sided ideal P, and P² = 𝔭. If 𝔭 is principal, then
I ↦ IP is an involution on the classes, which commutes with every Hecke operator. So k such primes
leave about one class in 2^k whose neighbours have to be found. Birch's method has the same saving,
since a ternary form stands for an orbit (Hein, Tornaría and Voight, arXiv:2506.21981).

A *twist* t is a set of those primes, held as the bits of a number. Its ideal is P_t, and
P_s P_t = ϖ_(s AND t) P_(s XOR t), for a totally positive generator ϖ_t of P_t².
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..fields.dimensions import mass
from ..fields.field import Prime
from ..fields.narrow import narrow_class_group
from ..fields.residue_rings import residue_ring
from ..linalg.integers import Array, bilinear, contract, integers, times, transform
from ..linalg.lattices import prime_kernels
from ..quaternions.ideals import Arrows, RightIdeals
from ..quaternions.order import MaximalOrder
from .reduction import NormedIdeals

LEAST_ORBITS = 64  # of classes, for which one more involution saves time
MOST_PRIMES = 8  # so that a twist is one byte
LARGEST_SKEW = 2**20  # the ratio of two conjugates of a ϖ_t, which costs LLL half of its bits


class TwoSidedIdeals:
    """
    The ideals P_t over some ramified ``primes``, which have small totally positive generators.

    The ``generators`` are the ϖ_t. Their inverses are the ``cofactors`` over the ``minima``.

    EXAMPLES::

        sage: from sage_hmf.definite.two_sided import TwoSidedIdeals
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: O = maximal_order(small_algebra(Field.of([0, 1]).ideal(17 * 19 * 29)))
        sage: TwoSidedIdeals(O).minima.tolist()
        [1, 17, 19, 323, 29, 493, 551, 9367]
    """

    def __init__(self, order: MaximalOrder) -> None:
        field, discriminant = order.field, order.algebra.discriminant
        self.order, self.primes = order, list[Prime]()
        most = min(MOST_PRIMES, int(mass(discriminant) / (2 * LEAST_ORBITS)).bit_length())
        generators, skew = [field.element(1)], 1.0
        for prime in discriminant.primes if most else []:
            found = narrow_class_group(field).rescaling(prime**0, prime.ideal)
            conjugates = abs(field.coordinates(found.generator).astype(float) @ field.embedding)
            is_small = skew * conjugates.max() <= LARGEST_SKEW * conjugates.min()
            if found.narrow_class == 0 and found.ideal.is_one() and is_small:
                self.primes.append(prime)
                generators += [x * found.generator for x in generators]
                skew *= conjugates.max() / conjugates.min()
            if len(self.primes) == most:
                break
        self.generators = integers([field.coordinates(x) for x in generators])
        self.cofactors, self.minima = field.inverses(self.generators)
        basis = np.eye(field.degree, dtype=np.int64)
        self._digits = [residue_ring(prime, 1).reduce(basis) for prime in self.primes]

    def __len__(self) -> int:
        return len(self.generators)

    def multiples(self, ideals: NormedIdeals) -> NormedIdeals:
        """
        Return the JP_t of all the J for each t in turn, with νϖ_t for ν.

        The ideal JP consists of the x in J for which all the trd(x̄y)/ν lie in 𝔭, for y in J.
        For J has the norm ν𝔠, and 𝔭 divides no 𝔠, since each is the least in its narrow class.
        """
        if not self.primes:
            return ideals
        order, field, count, d = self.order, self.order.field, len(ideals), self.order.rank
        scaled = order.times_scalars(ideals.bases, ideals.cofactors[:, None])
        pairings = contract(scaled, order.norm_pairing).swapaxes(1, 2)
        generators = bilinear(ideals.generators[None], self.generators[:, None], field.table)
        bases = np.empty((len(self) * count, d, d), dtype=np.int64)
        result = NormedIdeals.of(order, bases, generators.reshape(-1, field.degree))
        owners, bases[:count] = np.arange(len(bases)) % count, ideals.bases
        for k, prime in enumerate(self.primes):
            known, new = slice(count << k), slice(count << k, 2 * count << k)
            forms = contract(pairings, self._digits[k]).reshape(count, d, -1)
            values = transform(bases[known], forms, owners[known], ideals.minima[owners[known]])
            bases[new] = transform(prime_kernels(values, prime.characteristic), bases[known])
            if prime is not self.primes[-1]:
                bases[new] = result[new].lattices().reduced_bases()
        return result

    def reciprocals(self, twists: Array) -> tuple[Array, Array] | None:
        """Return the list of the numerators of the 1/ϖ_t and that of the denominators, if any."""
        flat = twists.ravel()
        return (self.cofactors[flat], self.minima[flat]) if flat.any() else None

    def divided(self, x: Array, twists: Array) -> Array:
        """Return each quaternion over its ϖ_t, which must divide it."""
        return self.order.times_scalars(x, self.cofactors[twists], self.minima[twists])


@dataclass(frozen=True)
class Folded:
    """
    Some ``arrows`` between the representatives of orbits, whose ends are numbered as orbits.

    One with the twist t leads to I, and stands for an arrow to the class of IP_t. So its degree
    has the extra factor ϖ_t.
    """

    arrows: Arrows
    twists: Array

    def __getitem__(self, index: Any) -> Folded:
        return Folded(self.arrows[index], self.twists[index])

    def nbytes(self) -> int:
        return self.arrows.nbytes() + self.twists.nbytes


@dataclass(eq=False)
class ClassOrbits:
    """
    The orbits of the ``two_sided`` ideals on all the ``classes``, with a representative I of each.

    The pair of the orbit o and the twist t has the *place* 2^k o + t, and stands for the class of
    IP_t. The ``inward`` arrow at a place leads from that class to I, and has the degree ϖ_t. The
    other fields are those of a ``ClassSet``, on the representatives.
    """

    two_sided: TwoSidedIdeals
    classes: NormedIdeals
    inward: Arrows
    graph_prime: Prime
    narrow_classes: Array
    normed: NormedIdeals
    framed: RightIdeals
    units: Arrows
    unit_orders: Array

    def __len__(self) -> int:
        return len(self.normed)

    @property
    def order(self) -> MaximalOrder:
        return self.two_sided.order

    @property
    def members(self) -> Array:
        """The class at each place, with a row for each orbit."""
        return self.inward.source.reshape(len(self), -1)

    @cached_property
    def representatives(self) -> Array:
        """The ascending classes with the twist 0."""
        return self.members[:, 0].copy()

    @cached_property
    def outward(self) -> Arrows:
        """The ϖ_t γ⁻¹ for the ``inward`` arrows γ. Each is γ̄ ν_source/ν_target, up to a unit."""
        order, inward = self.order, self.inward
        ratios, minima = self.classes.quotients(inward.source, inward.target), self.classes.minima
        x = order.times_scalars(order.conjugate(inward.elements), ratios, minima[inward.source])
        return Arrows(inward.target, inward.source, x, inward.scales)

    @cached_property
    def _ideals(self) -> RightIdeals:
        return RightIdeals(self.order, self.classes.bases, self.classes.minima)

    @cached_property
    def places(self) -> Array:
        """One place for each class. That of a representative has the twist 0."""
        places = np.empty(len(self.classes), dtype=np.int64)
        places[self.inward.source] = np.arange(len(self.inward))
        places[self.representatives] = np.arange(len(self)) * len(self.two_sided)
        return places

    def orbit_of(self, classes: Array) -> Array:
        return self.places[classes] >> len(self.two_sided.primes)

    def involution(self, prime: Prime) -> Folded:
        """Return Θ(𝔭) at one of the ``two_sided`` primes: the scalar ϖ with the twist of 𝔭."""
        twist, every = 1 << self.two_sided.primes.index(prime), np.arange(len(self))[:, None]
        scalar = self.order.scalar(self.two_sided.generators[twist])
        elements = times(self.normed.minima[:, None, None], scalar)
        return Folded(Arrows(every, every, elements), np.full(every.shape, twist, dtype=np.uint8))

    def between_classes(self, arrows: Arrows) -> Arrows:
        """Give the ends of folded arrows their numbers as classes, in place of those as orbits."""
        if not self.two_sided.primes:
            return arrows
        source, target = (self.representatives.take(a) for a in (arrows.source, arrows.target))
        return replace(arrows, source=source, target=target)

    def fold(self, arrows: Arrows) -> Folded:
        """Continue some arrows from representatives to the representatives of their targets."""
        if not self.two_sided.primes:
            return Folded(arrows, np.zeros(arrows.source.shape, dtype=np.uint8))
        places, flat = self.places[arrows.target], arrows.reshape(arrows.source.size)
        products = self._ideals.compose(flat, self.inward[places.ravel()]).reshape(*places.shape)
        targets, twists = np.divmod(places, len(self.two_sided))
        products = replace(products, source=self.orbit_of(arrows.source), target=targets)
        return Folded(products, twists.astype(np.uint8))

    def unfold(self, folded: Folded, sources: Array | None = None) -> Arrows:
        """
        Return the arrows from the representatives for which some folded ones stand.

        Or return those from other ``sources`` in the same orbits, one for each row. Either
        way the twists of the path cancel, and leave ϖ for each prime that occurs among them.
        """
        if not self.two_sided.primes:
            return folded.arrows
        shape, size = folded.twists.shape, len(self.two_sided)
        arrows, twists = folded.arrows.reshape(folded.twists.size), folded.twists.ravel()
        places, common = arrows.target * size + twists, twists
        arrows = self.between_classes(arrows)
        if sources is not None:
            starts = self.places[sources].repeat(len(twists) // len(sources))
            arrows = self._ideals.compose(self.inward[starts], arrows)
            places, common = places ^ starts % size, twists | starts % size
        arrows = self._ideals.compose(arrows, self.outward[places])
        elements = self.two_sided.divided(arrows.elements, common)
        return replace(arrows, elements=elements).reshape(*shape)
