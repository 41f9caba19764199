"""The Eichler order O_0(N), which fixes the point (1 : 0), and its right ideals, as lattices."""

from __future__ import annotations

import numpy as np

from ..fields.field import Ideal
from ..fields.residue_rings import ResidueRing, residue_ring
from ..linalg.integers import Array, product, times
from ..linalg.lattices import kernels
from ..quaternions.ideals import Arrows, RightIdeals
from ..quaternions.order import MaximalOrder
from ..quaternions.splitting import splitting
from .projective_line import ProjectiveLine


def eichler_ideal(ideals: RightIdeals, i: int, line: ProjectiveLine, point: int) -> Array:
    """Return a Z-basis of the elements of I_i that take (1 : 0) into the line ``point`` of L_i."""
    order, basis = ideals.order, ideals.bases[i]
    for prime, component in line.split(np.array([point])).items():
        local = line.factors[prime]
        ring, (u, v) = local.ring, local.vectors(component)[0]
        framed = ideals.in_frame(prime, np.full(order.rank, i), basis)
        matrices = splitting(order, prime, ring.exponent)(framed)
        determinants = ring.multiply(v, matrices[:, 0]) - ring.multiply(u, matrices[:, 2])
        basis = vanishing(basis, ring, determinants)
    return basis


def vanishing(basis: Array, ring: ResidueRing, values: Array) -> Array:
    """Return the sublattice on which linear forms with these values on the ``basis`` vanish."""
    conditions = times(values, ring.characteristic // ring.moduli).reshape(1, len(basis), -1)
    return product(kernels(conditions, ring.characteristic)[0], basis)


def with_zero_entries(
    ideals: RightIdeals, source: int, target: int, basis: Array, level: Ideal, entries: list[int]
) -> Array:
    """Return the arrows in a lattice whose matrices have these entries zero modulo ``level``."""
    ends = np.full(len(basis), source), np.full(len(basis), target)
    for prime, exponent in level:
        matrices = ideals.local_matrices(Arrows(*ends, basis), prime, exponent)
        basis = vanishing(basis, residue_ring(prime, exponent), matrices[:, entries])
    return basis


def eichler_order(order: MaximalOrder, line: ProjectiveLine) -> Array:
    """
    Return a Z-basis of O_0(N), for the ``line`` modulo N.

    EXAMPLES:

    Over Q, its index in the maximal order is N::

        sage: from sage_hmf.coefficients.eichler import eichler_order
        sage: from sage_hmf.coefficients.projective_line import projective_line
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O = maximal_order(small_algebra(Q.ideal(5)))
        sage: abs(matrix(eichler_order(O, projective_line(Q.ideal(12))).tolist()).det())
        12
    """
    return eichler_ideal(RightIdeals.whole(order), 0, line, line.infinity)
