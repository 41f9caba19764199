"""
Quaternions modulo the centre, with their reduced norms in a short list.

The units of an order, or the generators of an ideal, have the norms ϖu for units u, and modulo the
centre only the class of u modulo squares matters: the *kind*. Each quaternion is scaled to have the
one norm that is listed for its kind. That fixes it up to sign, and keeps its coordinates small.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fields.narrow import narrow_class_group
from ..linalg.integers import Array, Gen, integers, operands, product, transform
from ..quaternions.algebra import negative_element
from ..quaternions.order import MaximalOrder
from ._reduction import Factors


class Norms:
    """
    The norms ``values[k]`` = ``scalars[k]``² ϖ ``units[k]``, for the ``generator`` ϖ.

    The scalars make each norm of about one size at all real places, however large the units are.
    The kind of a product is the exclusive or of the kinds of its factors.
    """

    def __init__(self, order: MaximalOrder, generator: Gen, units: list[Gen]) -> None:
        self.order, self._units = order, units
        field, (place,) = order.field, order.algebra.split_places
        self.reversing = np.array([field.signs(generator * u)[place] < 0 for u in units])
        self.scalars = [
            narrow_class_group(field).balancing_scalar(
                generator * u * negative_element(order.algebra) ** int(negative), field.unit_ideal
            )
            for u, negative in zip(units, self.reversing)
        ]
        self.values = [scalar**2 * generator * u for scalar, u in zip(self.scalars, units)]
        self.coordinates = integers([field.coordinates(value).tolist() for value in self.values])
        self._factors: dict[tuple[Norms, Norms], tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.values)

    def unscale(self, x: Array, kinds: Array) -> Array:
        """Return the quaternions ``x[t] / scalars[kinds[t]]``, which must be integral."""
        if all(scalar == 1 for scalar in self.scalars):
            return x
        return _apply(x, self._matrices([1 / scalar for scalar in self.scalars]), kinds)

    def _matrices(self, factors: list[Gen]) -> tuple[Array, Array]:
        numerators, denominators = zip(*map(self.order.field.fraction, factors))
        return self.order.left(self.order.scalar(np.array(numerators))), integers(denominators)

    def factors(self, left: Norms, right: Norms) -> tuple[Array, Array]:
        """Return the scalars that take products to these norms, for each pair of kinds."""
        if (left, right) not in self._factors:
            pairs = list(np.ndindex(len(self), len(self)))
            scalars, values, root = self.scalars, self.values, self.order.field.square_root
            if right is self:
                found = [scalars[s ^ t] / scalars[t] * left.roots[s, t] for s, t in pairs]
            else:
                found = [root(values[s ^ t] / (left.values[s] * right.values[t])) for s, t in pairs]
            self._factors[left, right] = self._matrices(found)
        return self._factors[left, right]

    @cached_property
    def roots(self) -> dict[tuple[int, int], Gen]:
        """For the norms of units, the part of :meth:`factors` that is the same for every ϖ."""
        units, root = self._units, self.order.field.square_root
        pairs = np.ndindex(len(self), len(self))
        return {(s, t): root(units[s ^ t] / (self.values[s] * units[t])) for s, t in pairs}

    def flips(self, signs: tuple[int, ...]) -> Array:
        """
        For the norms of units, return whether each pair of kinds has a negative sign.

        The :meth:`Elements.unscaled` of a product differs from the product of those of its factors
        by a unit of F. The sign is its product over the places at which ``signs`` has -1.
        """
        units = (self.roots[s, t] * self.scalars[s] for s, t in np.ndindex(len(self), len(self)))
        negative = np.maximum(list(map(self.order.field.signs, units)), signs) < 0
        return np.reshape(negative.sum(axis=1) % 2, (len(self), -1))

    def of_products(self, x: Array, left: Norms, i: Array, right: Norms, j: Array) -> Elements:
        """Scale products of quaternions of the kinds i and j to these norms."""
        return Elements(self, _apply(x, self.factors(left, right), i * len(self) + j), i ^ j)


def _apply(x: Array, fractions: tuple[Array, Array], which: Array) -> Array:
    matrices, denominators = fractions
    return transform(x, matrices, which, denominators[which])


@dataclass(frozen=True)
class Elements:
    """
    Elements of the maximal order, of which the t-th has the norm ``norms.values[kinds[t]]``.

    EXAMPLES:

    Modulo the centre, the inverse of a quaternion is its conjugate::

        sage: units = ShimuraCurve(QuaternionAlgebra(6)).group()._units.domain.sides
        sage: bool(units.times(units.inverses(), units.norms).are_central().all())
        True
    """

    norms: Norms
    coordinates: Array
    kinds: Array

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, index: Array | slice) -> Elements:
        return Elements(self.norms, self.coordinates[index], self.kinds[index])

    @staticmethod
    def concatenate(parts: list[Elements]) -> Elements:
        coordinates = np.concatenate([part.coordinates for part in parts])
        return Elements(parts[0].norms, coordinates, np.concatenate([p.kinds for p in parts]))

    def inverses(self) -> Elements:
        return Elements(self.norms, self.norms.order.conjugate(self.coordinates), self.kinds)

    def times(self, other: Elements, norms: Norms) -> Elements:
        """Return the products entry by entry, scaled to ``norms``."""
        products = self.norms.order.multiply(self.coordinates, other.coordinates)
        return norms.of_products(products, self.norms, self.kinds, other.norms, other.kinds)

    @cached_property
    def _left(self) -> Array:
        return self.norms.order.left(self.coordinates)

    @cached_property
    def _right(self) -> Array:
        return self.norms.order.right(self.coordinates)

    def as_factors(self, norms: Norms, on_the_left: bool) -> Factors:
        """Return the units as the kernel takes them, to act on elements with some norms."""
        scalars, denominators = norms.factors(self.norms, norms)
        pairs = self.kinds[:, None] * len(norms) + np.arange(len(norms))
        matrices = product((self._left if on_the_left else self._right)[:, None], scalars[pairs])
        return Factors(*map(operands, (matrices, denominators[pairs], self.kinds)))

    def act(self, which: Array, other: Elements) -> Elements:
        """Return the products ``self[which[t]] * other[t]``, where these few are units."""
        norms, products = other.norms, transform(other.coordinates, self._left, which)
        return norms.of_products(products, self.norms, self.kinds[which], norms, other.kinds)

    def are_central(self) -> Array:
        return self.norms.order.is_central(self.coordinates)

    def with_signs_fixed(self) -> Elements:
        """Return the elements up to sign, with the first nonzero coordinate of each positive."""
        x = self.coordinates
        leading = x[np.arange(len(x)), (x != 0).argmax(axis=1)]
        return Elements(self.norms, np.where((leading < 0)[:, None], -x, x), self.kinds)

    def keys(self) -> list[tuple[int, ...]]:
        """Return tuples that are equal just where the elements are, modulo the centre."""
        return list(map(tuple, self.with_signs_fixed().coordinates.tolist()))

    def distinct(self) -> Elements:
        positions = {key: position for position, key in enumerate(self.keys())}
        return self[np.fromiter(positions.values(), dtype=np.int64)]

    def unscaled(self) -> Array:
        """Return the coordinates of the multiples whose norms are the ϖu."""
        return self.norms.unscale(self.coordinates, self.kinds)
