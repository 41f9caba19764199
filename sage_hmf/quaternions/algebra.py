"""Quaternion algebras (a, b) and the search for small invariants with given ramification."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import count
from typing import Any

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Field, Ideal
from ..linalg.integers import Gen, from_pari, integers, to_pari
from ..linalg.lattices import EuclideanLattices
from ..runtime import phase, reproducible, unique


class Algebra:
    """The algebra with i² = a, j² = b and ij = -ji, for nonzero integers a and b of the field."""

    #: The columns of a maximal order to use in place of PARI's.
    order: Gen | None = None

    @staticmethod
    def of(field: Field, a: Gen, b: Gen) -> Algebra:
        """Return the one algebra with these invariants."""
        return _algebra(field, *(tuple(field.coordinates(x).tolist()) for x in (a, b)))

    def __init__(self, field: Field, a: tuple[int, ...], b: tuple[int, ...]) -> None:
        self.field = field
        self.a, self.b = (field.element(pari(x).Col()) for x in (a, b))

    @cached_property
    def discriminant(self) -> Ideal:
        return _discriminant(self.field, self.a, self.b)

    @cached_property
    def split_places(self) -> list[int]:
        signs = zip(self.field.signs(self.a), self.field.signs(self.b))
        return [place for place, pair in enumerate(signs) if max(pair) > 0]

    def record(self) -> dict[str, Any]:
        return {
            "integral basis": [[str(c) for c in x.lift().Vecrev()] for x in self.field.basis],
            "invariants": [self.field.coordinates(x).tolist() for x in (self.a, self.b)],
        }

    def norm(self, components: list[Gen]) -> Gen:
        """Return the reduced norm of the quaternion with these coefficients of 1, i, j and ij."""
        t, x, y, z = components
        return t**2 - self.a * x**2 - self.b * y**2 + self.a * self.b * z**2


_algebra = unique(Algebra)


@unique
def with_order(algebra: Algebra, rows: tuple[tuple[int, ...], ...], denominator: int) -> Algebra:
    """Return a copy that shares no cache with ``algebra``, and has this basis of an order."""
    copy = Algebra(algebra.field, *map(tuple, algebra.record()["invariants"]))
    copy.order = to_pari(integers(rows)) / denominator
    return copy


@reproducible
def _discriminant(field: Field, a: Gen, b: Gen) -> Ideal:
    candidates = field.ideal(2 * a * b).primes
    return Ideal(field, {p: 1 for p in candidates if pari.nfhilbert(field.nf, a, b, p.prid) < 0})


def elements_with_signs(ideal: Ideal, signs: list[int]) -> Iterator[Gen]:
    """Yield the elements of ``ideal`` with these signs, by the trace of their square."""
    field = ideal.field
    n = field.degree
    lattice = EuclideanLattices(from_pari(ideal.hnf)[None], field.embedding, np.ones((1, n)))
    lower, upper = 0.0, n * ideal.norm ** (2 / n)

    def key(x: Gen) -> tuple[int, list[Gen]]:
        return int((x**2).trace()), list(x.lift().Vecrev(n))

    while True:
        upper *= 2 ** (2 / n)  # which doubles the number of elements
        vectors = lattice.short_vectors(np.array([int(upper) + 0.5]))[1]
        vectors = np.concatenate([vectors, -vectors])
        values = vectors @ field.embedding
        wanted = (values * signs > 0).all(axis=1) & ((values**2).sum(axis=1) > int(lower) + 0.5)
        elements = (field.element(vector) for vector in vectors[wanted])
        yield from sorted((x for x in elements if field.signs(x) == signs), key=key)
        lower = upper


@lru_cache(maxsize=256)
def small_algebra(discriminant: Ideal, split_place: int | None = None) -> Algebra:
    """
    Return an algebra with small invariants, split at no real place but ``split_place``.

    The discriminant must be squarefree, and the number of ramified places even.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: B = small_algebra(Field.of([0, 1]).ideal(23))
        sage: B.a.lift(), B.b.lift()
        (-1, -23)
    """
    field = discriminant.field
    with phase("Algebra with a discriminant of norm %s", discriminant.norm):
        pairs = _candidates(discriminant, split_place)
        a, b = next(pair for pair in pairs if _discriminant(field, *pair) == discriminant)
    return Algebra.of(field, a, b)


def _candidates(discriminant: Ideal, split_place: int | None) -> Iterator[tuple[Gen, Gen]]:
    """Yield the invariants a and b with the right signs and b in the discriminant, small first."""
    field = discriminant.field
    signs = [1 if place == split_place else -1 for place in range(field.degree)]
    firsts = elements_with_signs(field.unit_ideal, [-1] * field.degree)
    seconds = elements_with_signs(discriminant, signs)
    a_seen: list[Gen] = []
    b_seen: list[Gen] = []
    for step in count():
        # For most b there is an a, but it must meet a condition at each ramified prime, so a
        # runs through its values faster.
        a_seen.append(next(firsts))
        yield from ((a_seen[-1], b) for b in b_seen)
        if step % (1 + len(discriminant.primes) ** 2) == 0:
            b_seen.append(next(seconds))
            yield from ((a, b_seen[-1]) for a in a_seen)


@lru_cache(maxsize=256)
def algebra_with_rational_square(discriminant: Ideal) -> Algebra:
    """Return a definite algebra whose i² is rational, unless no small negative integer can be."""
    field, algebra = discriminant.field, small_algebra(discriminant)

    def embeds(a: Gen) -> bool:
        return not any(pari.nfislocalpower(field.nf, p.prid, a, 2) for p in discriminant.primes)

    a = next(filter(embeds, map(field.element, range(-1, -100, -1))), None)
    if a is None or algebra.a.lift().poldegree() == 0:
        return algebra
    seconds = elements_with_signs(discriminant, [-1] * field.degree)
    b = next(b for b in seconds if _discriminant(field, a, b) == discriminant)
    return Algebra.of(field, a, b)


@lru_cache(maxsize=256)
def negative_element(algebra: Algebra) -> Gen:
    """Return a small integer of the field that is negative at the split place alone."""
    signs = [-1 if place in algebra.split_places else 1 for place in range(algebra.field.degree)]
    return next(elements_with_signs(algebra.field.unit_ideal, signs))
