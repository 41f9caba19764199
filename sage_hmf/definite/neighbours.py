"""
The 𝔭-neighbours of a right ideal I: the ideals I′ ⊃ I with nrd(I′) = 𝔭⁻¹ nrd(I).

If I stands for the lattice L at 𝔭, then I′ stands for L + 𝔭⁻¹v, for a line v of L/𝔭L. So the
neighbours are numbered by P¹(Z_F/𝔭). At a prime that ramifies in the algebra there is only one.
"""

from __future__ import annotations

from dataclasses import replace

from ..coefficients.projective_line import local_line
from ..fields.field import Prime
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Array, contract, distinct, integers, remainder, transform
from ..linalg.lattices import prime_kernels
from ..quaternions.ideals import RightIdeals
from ..quaternions.order import MaximalOrder
from ..quaternions.splitting import radical_conditions, splitting
from .reduction import NormedIdeals


def number_of_neighbours(order: MaximalOrder, prime: Prime) -> int:
    return 1 if order.algebra.discriminant.valuation(prime) else prime.norm + 1


class Neighbours:
    """
    The neighbours of reduced ``ideals``, whose lines are numbered in the frames of ``framed``.

    The sources that are asked for must have their norms in one narrow class. The neighbours are
    returned times ``rescaling.scalar``, which makes them integral and well balanced.

    EXAMPLES:

    The Hurwitz order has four neighbours I′ at 3, and each 3I′ has the index 9 in it::

        sage: from sage_hmf.definite.class_set import class_set
        sage: from sage_hmf.definite.neighbours import Neighbours
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: classes = class_set(maximal_order(small_algebra(Q.ideal(2))))
        sage: neighbours = Neighbours(classes.normed, classes.framed, 0r, Q.primes_above(3)[0])
        sage: ideals = neighbours.at(integers([0, 0, 0, 0]), integers([0, 1, 2, 3]))
        sage: [abs(matrix(basis).det()) for basis in ideals.bases.tolist()]
        [9, 9, 9, 9]
    """

    def __init__(self, ideals: NormedIdeals, framed: RightIdeals, narrow_class: int, prime: Prime):
        self._normed, self._framed, self._prime = ideals, framed, prime
        group = narrow_class_group(prime.field)
        norm = prime.ideal * group.representatives[narrow_class]
        self.rescaling = group.rescaling(prime**-1, norm)

    def at(self, sources: Array, lines: Array) -> NormedIdeals:
        """Return for each k the neighbour of the ideal ``sources[k]`` along ``lines[k]``."""
        firsts, which = distinct(sources[:, None])
        ambient = self._normed[sources[firsts]].rescale(self.rescaling)
        conditions = self._conditions(self._in_frames(sources[firsts], ambient.bases), which, lines)
        kernels = prime_kernels(conditions, self._prime.characteristic)
        return replace(ambient[which], bases=transform(kernels, ambient.bases, which))

    def _in_frames(self, sources: Array, bases: Array) -> Array:
        """Carry the bases of the ideals 𝔞I into the order, by maps that are onto at 𝔭."""
        images = self._framed.in_frame(self._prime, sources, bases)
        valuation = self.rescaling.ideal.valuation(self._prime)
        return self._framed.order.lowered(images, self._prime, valuation)

    def _conditions(self, bases: Array, which: Array, lines: Array) -> Array:
        """Return the linear forms modulo p that cut 𝔭I′ out of I."""
        order, prime = self._framed.order, self._prime
        if order.algebra.discriminant.valuation(prime):
            forms = contract(bases, radical_conditions(order, prime))
            return remainder(forms, integers([prime.characteristic]))[which]
        # Both columns of the matrix must lie on the line (u : v).
        line = local_line(prime, 1)
        u, v = line.ring.multiplication(line.vectors(lines)).swapaxes(0, 1)
        matrices, shape = splitting(order, prime, 1)(bases), (len(bases), -1, line.ring.rank)
        top = matrices[:, :, :2].reshape(shape)[which]
        bottom = matrices[:, :, 2:].reshape(shape)[which]
        return (transform(top, v) - transform(bottom, u)).reshape(len(lines), order.rank, -1)
