"""The left orders of the ideal classes of an Eichler order, and the CM fields that they meet."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from sage.libs.pari import pari

from ..coefficients.eichler import vanishing
from ..coefficients.nebentypus import component
from ..definite.level_structures import LevelStructures
from ..fields.characters import Character
from ..fields.field import Prime
from ..linalg.integers import (
    Array,
    bilinear,
    contract,
    from_pari,
    integers,
    product,
    quotient,
    remainder,
    times,
    to_pari,
)
from ..linalg.lattices import hermite_forms
from ..quaternions.ideals import Arrows


def restricted(gram: Array, basis: Array) -> Array:
    """Return a bilinear form with values in Z_F on the rows of a basis."""
    return contract(basis, contract(basis, gram).swapaxes(0, 1))


class LeftOrder:
    """
    The left order of the right ideal of the point ``x``, on a reduced basis.

    The ``basis`` over the ``denominator`` lies in the algebra. On it, the ``gram`` has the values
    of trd(γ̄γ′), and ``traces`` those of trd(γ). A ``character`` must be ramified.

    EXAMPLES:

    The two maximal orders of discriminant 11 contain Z[i] and Z[ζ_3]::

        sage: from sage_hmf.theta.orders import LeftOrder
        sage: points = QuaternionicModularForms(QuaternionAlgebra(11))._subspace.model.points
        sage: sorted(LeftOrder(points, x, None).small_elements[0][0] for x in range(2))
        [3, 4]
    """

    def __init__(self, points: LevelStructures, x: int, character: Character | None) -> None:
        self._points, self._x, self.character = points, x, character
        self.order = order = points.classes.order
        self.field, norm = order.field, points.norm(x)
        # The left order of I is I Ī / nrd(I).
        ideal = points.right_ideal(x)
        least = int(points.classes.ideals.minima[points.class_of[x]]) * points.level.norm
        products = product(order.conjugate(ideal), order.left(ideal)).reshape(1, -1, order.rank)
        moduli = integers([least**2])
        inverse = self.field.ideal(norm.norm) / norm
        basis = order.ideal_multiples(inverse, hermite_forms(products, moduli), moduli)[0]
        trace_form = contract(restricted(order.norm_pairing, basis), self.field.traces)
        self.basis = product(from_pari(to_pari(trace_form).qflllgram()), basis)
        self.denominator = norm.norm
        self.gram = quotient(restricted(order.norm_pairing, self.basis), integers(norm.norm**2))
        self.traces = quotient(order.trace(self.basis), integers(norm.norm))

    @cached_property
    def pure_gram(self) -> Array:
        """The polar form of the discriminant 4 nrd(γ) - trd(γ)², whose kernel is Z_F."""
        first = np.broadcast_to(self.traces[:, None], self.gram.shape)
        return 2 * self.gram - bilinear(first, first.swapaxes(0, 1), self.field.table)

    @cached_property
    def small_elements(self) -> list[tuple[int, Array]]:
        """Elements of distinct fields after the norms of their discriminants, which ascend."""
        trace_form = to_pari(contract(self.pure_gram, self.field.traces))
        basis = from_pari(trace_form.qflllgram(4)[1])
        first, second = (basis[k] for k in np.triu_indices(len(basis), 1))
        elements = np.concatenate([basis, first + second, first - second])
        pairings = restricted(self.pure_gram, elements).astype(float) @ self.field.embedding
        norms = np.round(np.diagonal(pairings).prod(axis=0))
        order, first = np.argsort(norms, kind="stable"), pairings[..., 0]
        is_parallel = np.isclose(first**2, np.outer(first.diagonal(), first.diagonal()))
        kept = order[~np.tril(is_parallel[order][:, order], -1).any(axis=1)]
        kept = kept[np.unique(norms[kept], return_index=True)[1]]  # since units conjugate many
        return [(int(norms[k]), elements[k]) for k in kept]

    def halves(self, element: Array) -> tuple[Array, Array]:
        """
        Return bases of the sublattices in the field K of an element, and orthogonal to K.

        With a character they are smaller, so that its value depends only on the coset.
        """
        pure = contract(element, self.pure_gram)  # pairs with the pure part of the element
        second = _kernel(np.concatenate([self.traces, pure], axis=1))
        first = _kernel(contract(second, self.gram).swapaxes(0, 1).reshape(len(self.gram), -1))
        for prime, entries in self._entries.items():
            ring = component(self.character, prime).ring
            first, second = (vanishing(a, ring, product(a, entries)) for a in (first, second))
        return first, second

    @cached_property
    def _entries(self) -> dict[Prime, Array]:
        """The eigenvalues of the basis on the line that it fixes, modulo the conductor."""
        points, result = self._points, {}
        ideals, ends = points.classes.ideals, points.class_of[[self._x] * len(self.basis)]
        elements = quotient(
            times(self.basis, ideals.minima[ends, None]), integers(self.denominator)
        )
        lines = points.line.split(points.lines[[self._x] * len(self.basis)])
        for prime in self.character.conductor.primes if self.character else ():
            local = points.line.factors[prime]
            matrices = ideals.local_matrices(
                Arrows(ends, ends, elements), prime, local.ring.exponent
            )
            images = local.moved(matrices, local.vectors(lines[prime]))
            entries = images[:, int(lines[prime][0] < local.ring.size)]  # where the pair has a 1
            result[prime] = component(self.character, prime).ring.reduce(local.ring.lift(entries))
        return result

    def angles(self, elements: Array) -> Array:
        """Return the exponents of the nebentypus at some elements, or -1 where it is 0."""
        total, is_zero = (
            np.zeros(len(elements), dtype=np.int64),
            np.zeros(len(elements), dtype=bool),
        )
        for prime, entries in self._entries.items():
            table = component(self.character, prime)
            angles = table(remainder(product(elements, entries), table.ring.moduli))
            total, is_zero = total + angles, is_zero | (angles < 0)
        return np.where(is_zero, -1, total)


def _kernel(a: Array) -> Array:
    """Return a basis of the integer rows that a matrix kills."""
    return from_pari(pari.matkerint(to_pari(a)))
