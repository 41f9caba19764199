"""
Reduced right ideals, which recognise an ideal class without a test of isomorphism.

Fix an integral ideal 𝔠 in each narrow class. A right ideal J has the reduced norm ν𝔠 for one of
them and a totally positive ν, which makes it a lattice with the integral form Tr(λ nrd(x)/ν). For
a shortest vector x, the integral ideal x̄J/ν is *reduced*. It stays the same when J, ν and x become
γJ, nrd(γ)ν and γx. So a class has only a few reduced ideals: at most one for each shortest vector
and each choice of ν modulo squares of units.

The totally positive integer λ is fixed and generic. With λ = 1 the lattices can be too symmetric:
over Q(ζ28)⁺ one of them is the Leech lattice, with its 196560 shortest vectors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..fields.field import Field
from ..fields.narrow import Rescaling, narrow_class_group
from ..linalg.integers import Array, bilinear, compact, contract, integers, times, transform, words
from ..linalg.lattices import EuclideanLattices, hermite_forms
from ..quaternions.order import MaximalOrder

_triangle = cache(np.triu_indices)

LEAST_PACKED = 2000  # rows, from which shorter keys save more of the sorting than they cost


@cache
def _generic_integer(field: Field) -> Array:
    """Return λ, whose conjugates have irregular ratios of at most about 3."""
    embedding = field.embedding
    shape = 1 + 2 * (np.arange(1, field.degree + 1) ** 2 * 0.618034 % 1)
    scale = 4 * np.abs(embedding).sum(axis=0).max()  # so that rounding changes little
    return integers(np.round(np.linalg.solve(embedding.T, scale * shape)))


@lru_cache(maxsize=32)
def _trace_forms(order: MaximalOrder) -> Array:
    """Return the matrices of Tr(λ c trd(x̄y)), for c in the basis of the field."""
    field = order.field
    weights = field.multiplication(field.multiplication(_generic_integer(field)))
    return contract(contract(weights, field.traces), order.norm_pairing.transpose(2, 0, 1))


@dataclass(frozen=True)
class NormedIdeals:
    """
    Integral right ideals with the Z-bases ``bases[k]``, and their ν in ``generators[k]``.

    The ``minima`` are the least positive integers m that the ν divide, and the ``cofactors`` are
    the m/ν. A reduced ideal contains its ν.

    EXAMPLES:

    A principal ideal xO reduces to the order itself::

        sage: from sage_hmf.definite.reduction import NormedIdeals
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: O = maximal_order(small_algebra(Field.of([0, 1]).ideal(23)))
        sage: x = integers([[1, 2, 3, 4]])
        sage: reduced, _ = NormedIdeals.of(O, O.left(x), O.norm(x)).reduced()
        sage: abs(matrix(reduced.bases[0].tolist()).det()), reduced.generators.tolist()
        (1, [[1]])
    """

    order: MaximalOrder
    bases: Array
    generators: Array
    cofactors: Array
    minima: Array

    @staticmethod
    def of(order: MaximalOrder, bases: Array, generators: Array) -> NormedIdeals:
        if order.field.degree == 1:
            return NormedIdeals(order, bases, generators, generators**0, generators[:, 0].copy())
        return NormedIdeals(order, bases, generators, *order.field.inverses(generators))

    @property
    def _arrays(self) -> tuple[Array, ...]:
        return self.bases, self.generators, self.cofactors, self.minima

    def __len__(self) -> int:
        return len(self.bases)

    def __getitem__(self, index: Array | slice) -> NormedIdeals:
        if isinstance(index, slice):
            return NormedIdeals(self.order, *(a[index] for a in self._arrays))
        return NormedIdeals(self.order, *(a.take(index, axis=0) for a in self._arrays))

    @staticmethod
    def concatenate(parts: Sequence[NormedIdeals]) -> NormedIdeals:
        arrays = zip(*(part._arrays for part in parts))
        return NormedIdeals(parts[0].order, *map(np.concatenate, arrays)) if parts[1:] else parts[0]

    def quotients(self, i: Array, j: Array) -> Array:
        """Return the integers m_j ν_i/ν_j of the field."""
        return bilinear(self.generators[i], self.cofactors[j], self.order.field.table)

    def lattices(self) -> EuclideanLattices:
        field = self.order.field
        weights = _generic_integer(field).astype(float) @ field.embedding
        conjugates = self.generators.astype(float) @ field.embedding / weights
        return EuclideanLattices(self.bases, self.order.embedding, (conjugates**-0.5).repeat(4, 1))

    def _grams(self, bases: Array) -> Array:
        """Return the matrices of Tr(λ trd(x̄y)/ν)."""
        forms = contract(self.cofactors, _trace_forms(self.order))
        return transform(transform(bases, forms), bases.swapaxes(1, 2), None, self.minima)

    def minimal_vectors(self) -> tuple[Array, Array]:
        """Return the shortest vectors of all the ideals up to sign, after the ideal of each."""
        return self.lattices().minimal_vectors(self._grams)

    def reduce(self, x: Array) -> tuple[NormedIdeals, Array]:
        """Return the ideals x̄J/ν and the mx̄/ν, for a vector of each J. Short bases stay short."""
        order = self.order
        factors = order.times_scalars(order.conjugate(x), self.cofactors)
        bases = transform(self.bases, order.left(factors), None, self.minima)
        generators = bilinear(factors, x, order.trace_pairing, self.minima) // 2
        return NormedIdeals.of(order, bases, generators), factors

    def reduced(self, likely: bool = False) -> tuple[NormedIdeals, Array]:
        """Reduce each ideal by one of its shortest vectors, or by one that is ``likely`` to be."""
        lattices = self.lattices()
        x = lattices.shortest_vectors(likely)
        return replace(self, bases=lattices.bases).reduce(x)

    def keys(self) -> Array:
        """Return the upper triangles of the Hermite forms of reduced ideals."""
        rows, columns = _triangle(self.order.rank)
        forms = hermite_forms(self.bases, self.minima).reshape(len(self), -1)
        return words(forms.take(rows * self.order.rank + columns, axis=1))

    def from_keys(self, keys: Array) -> NormedIdeals:
        """Return the ideals on short bases that depend on nothing but their Hermite forms."""
        forms = np.zeros(self.bases.shape, dtype=np.int64)
        forms[:, *_triangle(self.order.rank)] = keys
        return replace(self, bases=forms)._on_short_bases()

    def rescale(self, rescaling: Rescaling) -> NormedIdeals:
        """Return the multiples 𝔞J of reduced ideals on short bases, with ϖν for ν."""
        order, field, result = self.order, self.order.field, self
        if rescaling.generator != 1:
            factor = field.multiplication(field.coordinates(rescaling.generator))
            result = NormedIdeals.of(order, self.bases, contract(self.generators, factor))
        if rescaling.ideal.is_one():
            return result
        bases = order.ideal_multiples(rescaling.ideal, self.bases, self.minima)
        return replace(result, bases=bases)._on_short_bases()

    def _on_short_bases(self) -> NormedIdeals:
        return replace(self, bases=self.lattices().reduced_bases())


class ReducedIdeals(NamedTuple):
    """
    All the reduced ``ideals`` K in the classes of some ideals J, once for each shortest vector.

    The row t belongs to the J ``owners[t]``. For the w with wK = J it has ``up``, which is w times
    the minimum of K, and ``down``, which is w⁻¹ times that of J. They are scaled as arrows are,
    and ``scales`` has the two norms.
    """

    ideals: NormedIdeals
    keys: Array
    owners: Array
    up: Array
    down: Array
    scales: Array

    @staticmethod
    def of(ideals: NormedIdeals, narrow_class: int) -> ReducedIdeals:
        order, group = ideals.order, narrow_class_group(ideals.order.field)
        norm, parts = group.representatives[narrow_class], []
        for unit_class in range(len(group.unit_classes)):
            rescaling = group.rescaling(norm**0, norm, unit_class)
            multiples = ideals.rescale(rescaling)
            scales = integers([[int(rescaling.scalar.norm()), rescaling.excess]])
            all_owners, vectors = multiples.minimal_vectors()
            for batch in batches(len(vectors), order):
                owners, x = all_owners[batch], vectors[batch]
                reduced, down = multiples[owners].reduce(x)
                up = order.times_scalars(x, reduced.cofactors)
                if multiples is not ideals:
                    factors = times(ideals.minima[owners, None], rescaling.multiple)
                    down = order.times_scalars(down, factors, multiples.minima[owners])
                parts.append((reduced, reduced.keys(), owners, up, down, scales.repeat(len(x), 0)))
        reduced_parts, *arrays = zip(*parts)
        return ReducedIdeals(NormedIdeals.concatenate(reduced_parts), *map(np.concatenate, arrays))

    def between(self, rows: Array, ends: Array, minima: Array) -> tuple[Array, Array]:
        """
        Return the elements and scales of the arrows from some rows to others, given the J's minima.

        The J of each row must lie in that of its end.
        """
        up, down = self.up.take(rows, axis=0), self.down.take(ends, axis=0)
        elements = self.ideals.order.multiply(down, up, minima[self.owners[ends]])
        return elements, times(self.scales[ends, 1], self.scales[rows, 0])

    def least(self) -> Array:
        """Return the row of the least reduced ideal of each J."""
        counts, rows = np.bincount(self.owners), np.argsort(self.owners, kind="stable")
        if len(several := np.flatnonzero(counts[self.owners] > 1)):
            ranked = ranking(self.owners[several], self.ideals[several], self.keys[several])
            rows[counts[self.owners[rows]] > 1] = several[ranked]
        return rows[np.cumsum(counts) - counts]


def ranking(groups: Array, ideals: NormedIdeals, keys: Array) -> Array:
    """Sort reduced ideals by their groups, minima, Hermite forms and ν."""
    columns = [words(compact(c)) for c in (groups, ideals.minima, *keys.T, *ideals.generators.T)]
    if len(groups) > LEAST_PACKED:
        return np.lexsort(_packed(columns)[::-1])
    texts = (
        (np.column_stack(columns) ^ np.int64(-(2**63))).astype(">i8").view(f"S{8 * len(columns)}")
    )
    return np.argsort(texts.ravel())


def _packed(columns: list[Array]) -> list[Array]:
    """Join adjacent columns into words, so that the rows keep their lexicographic order."""
    packed, room = list[Array](), 0
    for column in columns:
        low = int(column.min())
        if (bits := (int(column.max()) - low).bit_length()) <= room and packed:
            packed[-1], room = packed[-1] << bits | column - low, room - bits
        else:
            packed.append(column - low if bits < 64 else column)
            room = 63 - bits
    return packed


def batch_size(order: MaximalOrder) -> int:
    """Return the number of lattices whose bases take half a megabyte."""
    return 2**16 // order.rank**2 + 1


def batches(count: int, order: MaximalOrder) -> list[slice]:
    """Cut a list of lattices into equal pieces of about the :func:`batch_size`."""
    size = count // max(round(count / batch_size(order)), 1) + 1
    return [slice(start, start + size) for start in range(0, count, size)]
