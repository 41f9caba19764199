"""
The elliptic elements of the quaternion orders over F, and the CM fields K that they generate.

Such an element γ generates an ideal 𝔞Z_K, and is a unit if 𝔞 = (1). It is a root of x² - tx + ν,
for a totally positive generator ν of 𝔞² and a t in 𝔞 with t² ≪ 4ν.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..linalg.integers import Gen, X
from ..runtime import phase, reproducible
from .field import Field, Ideal, Prime
from .narrow import narrow_class_group


class CMExtension:
    """The field F(√δ), for a totally negative integer δ."""

    def __init__(self, field: Field, delta: Gen) -> None:
        self.field = field
        scalar = narrow_class_group(field).balancing_scalar(-delta, field.unit_ideal)
        self.delta = delta * scalar**2
        self._polynomial = X**2 - self.delta.lift()
        self.discriminant = field.ideal(pari.rnfdisc(field.nf, self._polynomial)[0])
        self.symbol = lru_cache(maxsize=4096)(self._symbol)

    @cached_property
    def unit_index(self) -> int:
        """The order of the cyclic group Z_K^×/Z_F^×."""
        return 1 + sum(unit.extension is self for unit in elliptic_elements(self.field.unit_ideal))

    @cached_property
    def class_number(self) -> int:
        """The class number of K, which rests on GRH."""
        with phase("Class number of a CM field of degree %s", 2 * self.field.degree):
            return int(self._bnf(0).bnf_get_no())

    @reproducible
    def _bnf(self, flag: int) -> Gen:
        return pari.bnfinit(pari.rnfequation(self.field.nf, self._polynomial).polredbest(), flag)

    @cached_property
    @reproducible
    def is_certified(self) -> bool:
        """Whether the class number is proved without GRH, which is slow in high degree."""
        with phase("Certification of a CM field of degree %s", 2 * self.field.degree):
            bnf = self._bnf(1)
            return bool(bnf.bnfcertify() == 1 and bnf.bnf_get_no() == self.class_number)

    @reproducible
    def _symbol(self, prime: Prime) -> int:
        """Return 1, 0 or -1 as ``prime`` splits, ramifies or stays prime in K."""
        if self.discriminant.valuation(prime):
            return 0
        return 1 if pari.nfislocalpower(self.field.nf, prime.prid, self.delta, 2) else -1


class Elliptic(NamedTuple):
    """
    An element γ of an ``extension``, up to units of F. It has this ``order`` in K^×/F^×.

    The ``conductor`` is that of Z_F + 𝔞⁻¹γ. At the i-th real place, the argument of γ is ±π times
    ``angles[i]`` over the order. It has this ``trace`` and ``norm`` down to F.
    """

    extension: CMExtension
    order: int
    conductor: Ideal
    angles: tuple[int, ...]
    trace: Gen
    norm: Gen


def _polynomials(ideal: Ideal) -> Iterator[tuple[Gen, Gen]]:
    """Yield the pairs (t, ν), with ν modulo squares of units."""
    field, group = ideal.field, narrow_class_group(ideal.field)
    if group.index(ideal**2) != 0:
        return
    for unit in group.unit_classes:
        norm = unit * group.generator(ideal**2)
        gram = field.trace_form(1 / norm, ideal)
        change = gram.qflllgram()
        short = (change.mattranspose() * gram * change).qfminim(4 * field.degree)[2]
        yield field.element(0), norm
        for trace in map(field.element, ideal.hnf * change * short):
            if trace**2 != 4 * norm and max(field.signs(trace**2 - 4 * norm)) < 0:
                yield from [(trace, norm), (-trace, norm)]


def _order(trace: Gen) -> int:
    """Return the order of the root of unity ζ = γ/γ̄ with ζ + 1/ζ = ``trace``."""
    previous, current, order = 2, trace, 1
    while current != 2:
        previous, current, order = current, current * trace - previous, order + 1
    return order


_extensions: dict[Field, list[CMExtension]] = {}


def _extension(field: Field, delta: Gen) -> CMExtension:
    """Return F(√δ), as one object for all the δ that differ by squares."""
    known = _extensions.setdefault(field, [])
    for extension in known:
        if field.square_root(delta * extension.delta) is not None:
            return extension
    known.append(CMExtension(field, delta))
    return known[-1]


@cache
@reproducible
def elliptic_elements(ideal: Ideal) -> list[Elliptic]:
    """
    Return the elements outside F that generate ``ideal`` in a CM extension.

    EXAMPLES:

    Over Q(√5) the elliptic units are, up to sign, the roots of unity of the orders 4, 3 and 5::

        sage: from sage_hmf.fields.cm import elliptic_elements
        sage: from sage_hmf.fields.field import Field
        sage: sorted(unit.order for unit in elliptic_elements(Field.of([-1, -1, 1]).unit_ideal))
        [2, 3, 3, 5, 5, 5, 5]
    """
    field, elements = ideal.field, []
    for trace, norm in _polynomials(ideal):
        delta, ratio = trace**2 - 4 * norm, trace**2 / norm
        extension, order = _extension(field, delta), _order(ratio - 2)
        square = field.ideal(delta) / (extension.discriminant * ideal**2)
        signs = field.signs(trace) if trace != 0 else 0
        cosines = np.sqrt(field.coordinates(ratio) @ field.embedding) * signs / 2
        angles = tuple(round(order * angle / np.pi) for angle in np.arccos(cosines).tolist())
        conductor = Ideal(field, {p: e // 2 for p, e in square})
        elements.append(Elliptic(extension, order, conductor, angles, trace, norm))
    return elements


def all_elliptic_elements(field: Field) -> list[tuple[Ideal, Elliptic]]:
    """Return the elliptic elements modulo F^×, each after the ideal that it generates."""
    ideals = narrow_class_group(field).wide_representatives
    return [(a, element) for a in ideals for element in elliptic_elements(a)]


def certify_class_numbers(field: Field) -> None:
    """Free the formulas for dimensions from GRH."""
    if not all(element.extension.is_certified for _, element in all_elliptic_elements(field)):
        raise ArithmeticError("PARI could not certify a class number")
