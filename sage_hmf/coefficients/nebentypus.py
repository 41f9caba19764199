"""
The nebentypus, as the roots of unity that go with the action on P¹(Z_F/N).

A form is a function on the primitive pairs v modulo N, with f(uv) = χ_0(u) f(v). Each point of the
line has one pair, which is (x, 1) or (1, y) at each prime. If a matrix takes the pair of one point
to u times that of another, its *angle* there is the a with χ_0(u) = ζ^a.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from sage.libs.pari import pari

from ..fields.characters import Character
from ..fields.field import Prime
from ..fields.residue_rings import residue_ring
from ..linalg.integers import Array, Gen
from ..quaternions.ideals import Arrows, RightIdeals
from ..runtime import reproducible, require
from .projective_line import ProjectiveLine, local_line

CHUNK = 2**18  # pairs that are moved at a time


class Component:
    """The component of χ_0 at a prime of the conductor, as a table."""

    @reproducible
    def __init__(self, character: Character, prime: Prime) -> None:
        field, exponent = prime.field, character.conductor.valuation(prime)
        self.ring = ring = residue_ring(prime, exponent)
        require(40 * ring.size * (1 + ring.rank), "the table of the character")
        units, angles = ring.one[None], np.zeros(1, dtype=np.int64)
        _, orders, generators = pari.idealstar(field.nf, (prime**exponent).hnf, 2)[1]
        for order, generator in zip(map(int, orders), map(field.element, generators)):
            size, step = order * len(units), ring.reduce(field.coordinates(generator))
            angle = character.component(prime, generator)
            while len(units) < size:
                units = np.concatenate([units, units @ ring.multiplication(step) % ring.moduli])
                angles = np.concatenate([angles, angles + angle])
                step, angle = ring.multiply(step, step), 2 * angle % character.order
            units, angles = units[:size], angles[:size]
        self._table = np.full(ring.size, -1, dtype=np.int32)
        self._table[ring.index(units)] = angles % character.order

    def __call__(self, x: Array) -> Array:
        """Return the angles of χ_0 at some residues, and -1 at those that are no units."""
        return self._table[self.ring.index(x)]

    def of_pairs(self, pairs: Array) -> Array:
        """Return the angle of u for each primitive pair, which is u times that of a point."""
        first, second = self(pairs).T
        return np.where(second >= 0, second, first)


component = lru_cache(maxsize=32)(Component)


class Nebentypus:
    """
    The angles of the arrows between some ``ideals``, on the points of a ``line``.

    An arrow msγ gives the angle of sγ. If s is not 1, the caller takes away :meth:`of_scalar`.

    EXAMPLES:

    A scalar u has the angle of χ_0(u) at any point. The squares modulo 5 are 1 and 4::

        sage: from sage_hmf.coefficients.nebentypus import Nebentypus
        sage: from sage_hmf.coefficients.projective_line import projective_line
        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.ideals import Arrows, RightIdeals
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O, N = maximal_order(small_algebra(Q.ideal(2))), Q.ideal(5)
        sage: (chi,) = [chi for chi in all_characters(N) if chi.order == 2]
        sage: nebentypus = Nebentypus(chi, RightIdeals.whole(O), projective_line(N))
        sage: zeros, every = integers([0, 0, 0, 0]), integers([0, 1, 2, 3])
        sage: scalars = Arrows(zeros, zeros, O.scalar(integers([[1], [2], [3], [4]])))
        sage: nebentypus.angles(scalars, every, every).tolist()
        [0, 1, 1, 0]
    """

    def __init__(self, character: Character, ideals: RightIdeals, line: ProjectiveLine) -> None:
        self.character, self._ideals, self._line = character, ideals, line
        self._tables = {p: component(character, p) for p in character.conductor.primes}
        self._frames = np.sum(list(map(self._frame_angles, self._tables)), axis=0)

    def _frame_angles(self, prime: Prime) -> Array:
        """Return the angles of the β_j α_j, which are extra factors of the matrices into I_j."""
        order, table, frames = self._ideals.order, self._tables[prime], self._ideals.frames(prime)
        products = order.multiply(frames.inverses, frames.generators, self._ideals.minima)
        return table(table.ring.reduce(order.trace(products) // 2))

    def angles(
        self, arrows: Arrows, which: Array, points: Array, divided: Prime | None = None
    ) -> Array:
        """
        Return the angle of ``arrows[which[t]]`` at ``points[t]``, whose image must be primitive.

        At a prime that is to be ``divided`` it must instead be divisible by that prime, once.
        """
        result, parts = -self._frames[arrows.target[which]], self._line.split(points)
        for prime, table in self._tables.items():
            exponent = table.ring.exponent + (prime is divided)
            local, lower = self._line.factors[prime], local_line(prime, exponent)
            matrices = self._ideals.local_matrices(arrows, prime, exponent)
            for chunk in (slice(k, k + CHUNK) for k in range(0, len(points), CHUNK)):
                pairs = local.vectors(parts[prime][chunk])
                if local.ring.exponent > exponent:
                    pairs = lower.ring.reduce(local.ring.lift(pairs))
                images = lower.moved(matrices[which[chunk]], pairs) % lower.ring.moduli
                if prime is divided:
                    images = lower.divided(images, exponent - 1)
                result[chunk] += table.of_pairs(images)
        if divided is not None:
            result -= self.character.component(divided, divided.pole)
        return result % self.character.order

    def of_scalar(self, s: Gen) -> int:
        """Return the angle that a factor s adds, once ``local_matrices`` has made it a unit."""
        total, field = 0, self._line.level.field
        for prime, table in self._tables.items():
            valuation = int(pari.nfeltval(field.nf, s, prime.prid))
            unit = s * self._ideals.order.lowering_scalar(prime, 1) ** valuation
            total += int(table(table.ring.reduce(field.coordinates(unit))))
        return total
