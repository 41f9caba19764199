"""The user's quaternion algebras."""

from __future__ import annotations

from functools import cache
from typing import Any

from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra, QuaternionAlgebra_ab
from sage.rings.number_field.number_field_base import NumberField
from sage.structure.element import parent

from ..fields.field import Ideal
from ..linalg.integers import Array, Gen
from ..quaternions.algebra import Algebra, small_algebra
from ..quaternions.order import maximal_order
from ..runtime.calls import public
from ..runtime.limits import Unsupported
from .arguments import is_integer
from .base_field import IdealLike, base_field


class UserAlgebra:
    """A Sage algebra ``user``, and the ``algebra`` in which i and j are scaled to be integral."""

    def __init__(self, B: Any) -> None:
        self.user = B
        self.field = base_field(B.base_ring())
        a, b = (self.field.element(x, "an invariant") for x in B.invariants())
        s, t = (self.field.field.fraction(x)[1] for x in (a, b))
        self._scales = 1, s, t, s * t
        self.algebra = Algebra.of(self.field.field, a * s**2, b * t**2)

    def quaternions(self, rows: Array, denominator: int = 1) -> tuple[Any, ...]:
        """Return the user's quaternions with these coordinates in the maximal order."""
        order, element = maximal_order(self.algebra), self.field.user_element
        return tuple(
            self.user(
                [element(x * s) for x, s in zip(order.components(row, denominator), self._scales)]
            )
            for row in rows
        )

    def components(self, x: Any, name: str) -> list[Gen]:
        """Return the coefficients of 1, i, j and ij in ``algebra`` of the user's quaternion."""
        if not self.user.has_coerce_map_from(parent(x)):
            raise TypeError(f"{name} must belong to {self.user}")
        return [self.field.element(c, name) / s for c, s in zip(self.user(x), self._scales)]

    def eichler_level(self, level: IdealLike) -> Ideal:
        """Translate the level of an Eichler order."""
        self.check_level(ideal := self.field.level(level))
        return ideal

    def check_level(self, level: Ideal) -> None:
        if not level.is_coprime(discriminant := self.algebra.discriminant):
            raise ValueError(
                f"the level {self.field.text(level)} must be coprime to the discriminant"
                f" {self.field.text(discriminant)}"
            )


@cache
def _user_algebra(B: Any, names: tuple[str, ...]) -> UserAlgebra:
    """Return the translator of an algebra. Sage takes two that differ in their names for equal."""
    return UserAlgebra(B)


def user_algebra(B: Any) -> UserAlgebra:
    if not isinstance(B, QuaternionAlgebra_ab):
        raise TypeError(f"B must be a quaternion algebra, not {B!r}")
    result = _user_algebra(B, B.variable_names())
    if (number := len(result.algebra.split_places)) > 1:
        raise ValueError(f"B must be split at one real place at most, but is split at {number}")
    if number == result.field.field.degree and result.algebra.discriminant.is_one():
        raise ValueError("B must be a division algebra, but is a matrix algebra")
    return result


@public
def quaternion_algebra(F: NumberField, discriminant: IdealLike = 1, split_place: Any = None) -> Any:
    """
    Return a quaternion algebra with this ramification and small invariants.

    INPUT:

    - ``F`` -- a totally real number field, or ``QQ``
    - ``discriminant`` -- a squarefree ideal: the product of the ramified primes
    - ``split_place`` -- the index of the one real place that is split, counting the roots of the
      defining polynomial upwards from 0; ``None`` gives a definite algebra

    EXAMPLES::

        sage: quaternion_algebra(QQ, 23)
        Quaternion Algebra (-1, -23) with base ring Rational Field
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: quaternion_algebra(F).invariants()
        (-1, -1)
        sage: quaternion_algebra(F, 2)
        Traceback (most recent call last):
        ...
        ValueError: an algebra ramifies at an even number of places, not at 2 real and 1 finite
    """
    field = base_field(F)
    ideal, degree = field.ideal(discriminant, "the discriminant"), field.field.degree
    if not field.user.is_absolute():
        raise Unsupported(
            "Sage has no quaternion algebra over a relative field: use absolute_field"
        )
    if any(exponent > 1 for _, exponent in ideal):
        raise ValueError(f"the discriminant must be squarefree, unlike {field.text(ideal)}")
    if split_place is not None and not (is_integer(split_place) and 0 <= split_place < degree):
        raise ValueError(
            f"split_place must be None or an index below {degree}, not {split_place!r}"
        )
    real, finite = degree - (split_place is not None), len(ideal.primes)
    if (real + finite) % 2:
        raise ValueError(
            f"an algebra ramifies at an even number of places,"
            f" not at {real} real and {finite} finite"
        )
    algebra = small_algebra(ideal, None if split_place is None else field.places[split_place])
    return QuaternionAlgebra(field.user, *map(field.user_element, (algebra.a, algebra.b)))
