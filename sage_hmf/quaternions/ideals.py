"""
Right ideals of a maximal order, and the elements that map one into another.

Both methods fix a list of right ideals I_i: one for each ideal class. At a prime 𝔮, the ideal I_i
is α_i O_𝔮 for a *local generator* α_i, and so stands for the lattice L_i = α_i Z_𝔮². An element γ
with γ I_i ⊂ I_j maps L_i into L_j by the matrix of α_j⁻¹ γ α_i. So the ideals need not be coprime
to anything, and one list serves every level.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..fields.field import Ideal, Prime
from ..fields.residue_rings import residue_ring
from ..linalg.integers import (
    Array,
    contract,
    distinct,
    height,
    integers,
    replaced,
    times,
    transform,
)
from .order import MaximalOrder
from .splitting import splitting

LEAST_FRAMES = 1000  # ideals, below which the frames of all cost little more than those of one


@dataclass(frozen=True)
class Arrows:
    """
    An array of quaternions γ with γ I_source ⊂ I_target.

    Each is stored as the element msγ of the order, for m the minimum of its source and some integer
    s of the field. Where the units are large so is γ, and s makes it small. Only the norms of the s
    matter, which are the ``scales``. ``None`` stands for s = 1.
    """

    source: Array
    target: Array
    elements: Array
    scales: Array | None = None

    @staticmethod
    def scaled(source: Array, target: Array, elements: Array, scales: Array) -> Arrows:
        return Arrows(source, target, elements, None if (scales == 1).all() else scales)

    @property
    def norms(self) -> Array:
        """The ``scales`` as an array, even where they are ``None``."""
        return np.ones(self.source.shape, dtype=np.int64) if self.scales is None else self.scales

    def _each(self, function: Callable[[Array], Array]) -> Arrows:
        scales = None if self.scales is None else function(self.scales)
        return Arrows(function(self.source), function(self.target), function(self.elements), scales)

    def __getitem__(self, index: Any) -> Arrows:
        if isinstance(index, np.ndarray) and index.dtype.kind == "i":
            return self._each(lambda a: a.take(index, axis=0))  # which is much faster
        return self._each(lambda a: a[index])

    def __len__(self) -> int:
        return len(self.source)

    @staticmethod
    def concatenate(parts: list[Arrows]) -> Arrows:
        fields = zip(*((part.source, part.target, part.elements, part.norms) for part in parts))
        return parts[0] if len(parts) == 1 else Arrows.scaled(*map(np.concatenate, fields))

    def reshape(self, *shape: int) -> Arrows:
        return self._each(lambda a: a.reshape(*shape, *a.shape[self.source.ndim :]))

    def nbytes(self) -> int:
        return 3 * self.target.nbytes + self.elements.nbytes


class Frames(NamedTuple):
    """Local generators α_i of the ideals, and m_i times local generators β_i of their inverses."""

    generators: Array
    inverses: Array


class RightIdeals:
    """
    Integral right ideals with Z-bases ``bases[i]``, which contain the integers ``minima[i]``.

    A function may stand for the bases, which only a prime that divides one of the minima needs.
    The frames at some primes may be ``known``.

    EXAMPLES:

    An element of the order maps it into itself, and its local matrix has its norm for determinant::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.ideals import Arrows, RightIdeals
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O, x = maximal_order(small_algebra(Q.ideal(23))), integers([[1, 2, 3, 4]])
        sage: arrows = Arrows(integers([0]), integers([0]), x)
        sage: entries = RightIdeals.whole(O).matrices(arrows, Q.ideal(125)).ravel().tolist()
        sage: matrix(Zmod(125), 2, entries).det() == O.norm(x).item()
        True
    """

    def __init__(
        self,
        order: MaximalOrder,
        bases: Array | Callable[[], Array],
        minima: Array,
        known: dict[Prime, Frames] | None = None,
    ) -> None:
        self.order, self._bases, self.minima = order, bases, minima
        self._largest, self._known = height(minima), known or {}
        self.frames = lru_cache(maxsize=64)(self._frames)
        self._are_prime_to = lru_cache(maxsize=64)(self._have_minima_prime_to)

    @cached_property
    def bases(self) -> Array:
        return self._bases() if callable(self._bases) else self._bases

    def _have_minima_prime_to(self, prime: Prime) -> bool:
        p = prime.characteristic
        return p > self._largest or bool((self.minima % p).all())

    @staticmethod
    def whole(order: MaximalOrder) -> RightIdeals:
        """Return the list whose only ideal is the order."""
        return RightIdeals(order, np.eye(order.rank, dtype=np.int64)[None], integers([1]))

    def __len__(self) -> int:
        return len(self.minima)

    def compose(self, first: Arrows, second: Arrows) -> Arrows:
        """Return the products γ_2 γ_1 of two lists."""
        products = self.order.multiply(second.elements, first.elements, self.minima[first.target])
        scales = times(first.norms, second.norms)
        return Arrows.scaled(first.source, second.target, products, scales)

    def _frames(self, prime: Prime) -> Frames:
        """Return the frames at ``prime``: α_i = m_i and β_i = 1 where m_i is a unit there."""
        if prime in self._known:
            return self._known[prime]
        order = self.order
        generators = times(self.minima[:, None], order.centre[:1])
        inverses = generators.copy()
        divisible = np.flatnonzero(self.minima % prime.characteristic == 0)
        if len(divisible):
            found, valuations = local_generators(order, self.bases[divisible], prime)
            generators[divisible] = found
            for valuation in np.unique(valuations).tolist():
                rows = divisible[valuations == valuation]
                multiples = times(self.minima[rows, None], order.conjugate(generators[rows]))
                inverses = replaced(inverses, rows, order.lowered(multiples, prime, valuation))
        return Frames(generators, inverses)

    def _frames_of(self, prime: Prime, ideals: Array) -> Frames:
        """Return the frames of some ideals, without those of the others if they are few."""
        if 8 * len(ideals) + LEAST_FRAMES < len(self) and prime not in self._known:
            few = RightIdeals(self.order, lambda: self.bases[ideals], self.minima[ideals])
            return few._frames(prime)
        return Frames(*(a.take(ideals, axis=0) for a in self.frames(prime)))

    def in_frame(self, prime: Prime, ideals: Array, x: Array) -> Array:
        """Return β_i x, which lies in the order, for each x or basis of the I_i in ``ideals``."""
        if self._are_prime_to(prime):
            return x
        firsts, which = distinct(ideals[:, None])
        matrices = self.order.left(self._frames_of(prime, ideals[firsts]).inverses)
        return transform(x, matrices, which, self.minima[ideals])

    def local_matrices(self, arrows: Arrows, prime: Prime, exponent: int) -> Array:
        """Return the matrices of the maps L_source → L_target modulo 𝔭^e, up to units of Z_𝔭."""
        elements = arrows.elements
        if not self._are_prime_to(prime):
            source, target = arrows.source.ravel(), arrows.target.ravel()
            firsts, which = distinct(source[:, None])
            matrices = self.order.right(self._frames_of(prime, source[firsts]).generators)
            flat = elements.reshape(-1, self.order.rank)
            images = transform(flat, matrices, which, self.minima[source])
            elements = self.in_frame(prime, target, images).reshape(elements.shape)
        if arrows.scales is not None:
            elements = self._primitive(elements, arrows.scales % prime.characteristic == 0, prime)
        return splitting(self.order, prime, exponent)(elements)

    def _primitive(self, elements: Array, suspects: Array, prime: Prime) -> Array:
        """Take the powers of the prime out of some elements. An arrow γ itself has none."""
        result, rows = elements.reshape(-1, self.order.rank).copy(), np.flatnonzero(suspects)
        while len(rows := rows[~splitting(self.order, prime, 1)(result[rows]).any(axis=(1, 2))]):
            result = replaced(result, rows, self.order.lowered(result[rows], prime, 1))
        return result.reshape(elements.shape)

    def matrices(self, arrows: Arrows, level: Ideal) -> Array:
        """Return the local matrices at the prime powers in ``level``, with their digits joined."""
        nothing = np.zeros((*arrows.source.shape, 4, 0), dtype=np.int64)
        local = [self.local_matrices(arrows, prime, exponent) for prime, exponent in level]
        return local[0] if len(local) == 1 else np.concatenate([nothing, *local], axis=-1)

    def record(self, level: Ideal) -> dict[str, Any]:
        """Return plain data: the order, the ideals, and their frames modulo ``level``."""
        order = self.order
        return order.algebra.record() | {
            "order": (order.basis.tolist(), order.denominator),
            "ideals": self.bases.tolist(),
            "local generators": [self.frames(p).generators.tolist() for p in level.primes],
            "matrix units": [splitting(order, p, e).matrix_units.tolist() for p, e in level],
        }


def local_generators(order: MaximalOrder, bases: Array, prime: Prime) -> tuple[Array, Array]:
    """Return an element of each ideal whose norm has the least valuation, and that valuation."""
    ring = residue_ring(prime, 1)
    # The values of a quadratic form at the b_k and the b_k + b_l generate all its values.
    first, second = np.triu_indices(order.rank)
    shape = len(bases), order.rank
    pairings = contract(bases, order.norm_pairing).swapaxes(1, 2).reshape(*shape, -1)
    gram = transform(bases, pairings).reshape(*shape, order.rank, -1)
    squares = np.diagonal(gram, axis1=1, axis2=2).swapaxes(1, 2) // 2
    differ = (first != second)[:, None]
    norms = squares[:, first] + differ * (squares[:, second] + gram[:, first, second])
    choices, valuations = np.zeros((2, len(bases)), dtype=np.int64)
    pending = np.arange(len(bases))
    while len(pending):
        units = ring.is_unit(ring.reduce(norms))
        choices[pending] = units.argmax(axis=1)
        divisible = ~units.any(axis=1)
        pending, norms = pending[divisible], ring.divide_by_uniformiser(norms[divisible])
        valuations[pending] += 1
    rows = np.arange(len(bases))
    generators = bases[rows, first[choices]] + differ[choices] * bases[rows, second[choices]]
    return generators, valuations
