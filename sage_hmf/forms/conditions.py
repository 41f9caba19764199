"""A user's conditions g(a_n) = 0, as a dict of ideals and polynomials."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sage.libs.pari import pari
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement

from ..fields.field import Ideal
from ..fields.numbers import rational_norm
from ..linalg.integers import Gen
from .arguments import as_polynomial
from .base_field import BaseField
from .user_type import UserType


def items(field: BaseField, polynomials: Any) -> list[tuple[Ideal, Any]]:
    if not isinstance(polynomials, Mapping):
        raise TypeError(f"the polynomials must be a dict of ideals, not {polynomials!r}")
    return [(field.ideal(n, "a key"), g) for n, g in polynomials.items()]


def integral_polynomial(kind: UserType, g: Any) -> list[Gen]:
    """Return the coefficients of g, or of its norm to Q if it is over another number field."""
    if isinstance(g := as_polynomial(g), RingElement):
        ring = g.base_ring() if isinstance(g, Polynomial) else g.parent()
        ring = ring.number_field() if hasattr(ring, "number_field") else ring
        if ring.characteristic():
            raise ValueError(f"a condition needs a polynomial in characteristic 0, not {g}")
        if isinstance(ring, NumberField) and ring not in (QQ, kind.ring):
            own = g.change_ring(ring) if isinstance(g, Polynomial) else ring["x"]([-g, 1])
            g = rational_norm(own)
    coefficients = kind.checked_polynomial(g)
    if any(
        pari.Mod(c, kind.scalars.polynomial).charpoly().content().denominator() > 1
        for c in coefficients
    ):
        raise ValueError(f"the coefficients of a condition must be integers, unlike those of {g}")
    return coefficients
