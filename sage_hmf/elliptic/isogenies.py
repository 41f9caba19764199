"""
The j-invariants of curves with an isogeny of degree 2, 3, 5, 7 or 13.

Then j = g(t)/t for a coordinate t on X_0(ℓ), and the isogenous curve has the coordinate ℓ^s/t, with
s = 12/(ℓ - 1). At a good prime the valuation of t is a multiple of s, between 0 and that of ℓ^s. So
t is an S-unit, and the work to reach a height is only a power of its logarithm.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import count, product
from math import log

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..linalg.integers import Array, Gen, X, from_pari
from ..runtime import reproducible
from .local import SUnits, Target, powers

#: Fricke's polynomials g.
NUMERATORS = {
    2: (X + 16) ** 3,
    3: (X + 27) * (X + 3) ** 3,
    5: (X**2 + 10 * X + 5) ** 3,
    7: (X**2 + 13 * X + 49) * (X**2 + 5 * X + 1) ** 3,
    13: (X**2 + 5 * X + 13) * (X**4 + 7 * X**3 + 20 * X**2 + 19 * X + 1) ** 3,
}
CHUNK = 2**17  # points that are made at a time
POINT_WORK, CHUNK_WORK = 60, 10**6


def isogeny_degrees(target: Target) -> Iterator[int]:
    """Yield the ℓ modulo which each polynomial of Frobenius seems to have a root."""
    for ell in NUMERATORS:
        traces = ((target.trace(p), p.norm) for p in target.sieving_primes if p.norm != ell)
        if all(any((x * x - a * x + q) % ell == 0 for x in range(ell)) for a, q in traces):
            yield ell


def _ball(triangle: Array, points: Array, offsets: Array, room: Array) -> Iterator[Array]:
    """
    Complete some last coordinates to the c for which |triangle·c + offset|² is at most a ``room``.

    This is the method of Fincke and Pohst, on many ``points`` at once.
    """
    if not offsets.shape[1]:
        yield points
        return
    k = offsets.shape[1] - 1
    centres, radii = -offsets[:, k] / triangle[k, k], np.sqrt(room.clip(0)) / abs(triangle[k, k])
    first = np.ceil(centres - radii).astype(np.int64)
    counts = np.floor(centres + radii).astype(np.int64) - first + 1
    runs = np.flatnonzero(np.diff(counts.cumsum() // CHUNK)) + 1
    for run in np.split(np.arange(len(points)), runs):
        starts, owners = counts[run].cumsum() - counts[run], run.repeat(counts[run])
        column = np.arange(len(owners)) + (first[run] - starts).repeat(counts[run])
        moved = offsets[owners] + column[:, None] * triangle[: k + 1, k]
        longer = np.column_stack([column, points[owners]])
        yield from _ball(triangle, longer, moved[:, :k], room[owners] - moved[:, k] ** 2)


class IsogenySearch:
    """
    The search for one ℓ. The ``radius`` bounds the logarithms of the t that it has tried.

    EXAMPLES:

    The curves of conductor 11 have isogenies of degree 5, and one of them has j = -4096/11::

        sage: from itertools import islice
        sage: from sage_hmf.elliptic.isogenies import IsogenySearch, isogeny_degrees
        sage: from sage_hmf.elliptic.local import Target
        sage: from sage_hmf.fields.field import Field
        sage: E = pari.ellinit([0, -1, 1, 0, 0])
        sage: target = Target(Field.of([0, 1]).ideal(11), lambda p: int(E.ellap(p.norm)))
        sage: list(isogeny_degrees(target))
        [5]
        sage: batches = islice(IsogenySearch(target, 5r).invariants(), 4r)
        sage: any(j == -4096/11 for batch in batches for j in batch)
        True
    """

    def __init__(self, target: Target, ell: int) -> None:
        self._target, self._ell, self._power = target, ell, 12 // (ell - 1)
        self._places = (target.level * target.field.ideal(ell)).primes
        self._units = SUnits(self._places)
        self.work, self.radius = 0, 0.0
        tables = {p: self._allowed(p) for p in target.sieving_primes if p.norm != ell}
        self._tables = dict(sorted(tables.items(), key=lambda item: item[1].mean()))

    def __str__(self) -> str:
        return f"with a {self._ell}-isogeny, to logarithms of {self.radius:.0f} in the S-units"

    def _allowed(self, prime: Prime) -> Array:
        """Return for each discrete logarithm of t whether a twist of g(t)/t has the trace."""
        p, t, value = prime.norm, powers(prime.norm), 0
        for c in NUMERATORS[self._ell].Vec():
            value = (value * t + int(c)) % p
        return np.asarray(self._target.allowed(prime)[value * t[-np.arange(p - 1)] % p])

    @cached_property
    def _embedding(self) -> Gen:
        """The logarithms of the absolute values of the generators, with a row for each place."""
        field, generators = self._target.field, self._units.generators
        bits = 256 + 8 * max(len(str(u)) for u in generators)
        columns = [field.places_matrix(bits) * pari.nfalgtobasis(field.nf, u) for u in generators]
        rows = [[abs(u[k]).log(precision=bits) for u in columns] for k in range(field.degree)]
        for p, valuations in self._units.valuations.items():
            rows.append([-e * pari(p.norm).log(precision=bits) for e in valuations])
        return pari.matconcat([pari(row).Col() for row in rows]).mattranspose()

    @cached_property
    @reproducible
    def _cosets(self) -> list[tuple[Gen, Gen]]:
        """For each choice of valuations at the good primes, one t and a reduced lattice."""
        units, step, size = self._units, self._power, len(self._units.generators)
        good = [p for p in self._places if not self._target.level.valuation(p)]
        rows, found = [[1] + [0] * (size - 1), *(units.valuations[p] for p in good)], []
        for choice in product(*(range(0, step * p.ramification_index + 1, step) for p in good)):
            if (solutions := units.solutions(rows, [0, *choice], 0)) is not None:
                start, basis = solutions
                found.append((start, basis * (self._embedding * basis * 2**40).round().qflll()))
        return found

    @cached_property
    def _centre(self) -> Array:
        """The logarithms of ℓ^(s/2), about which the two t of an isogeny are symmetric."""
        ell, field = self._ell, self._target.field
        finite = (0 if p.norm % ell else -log(p.norm) * p.ramification_index for p in self._places)
        return np.array([*[log(ell)] * field.degree, *finite]) * self._power / 2

    def _within(self, radius: float, start: Gen, basis: Gen) -> Iterator[list[Gen]]:
        """Yield in batches the j that pass the tables, for the t of one coset in a ball."""

        def real(a: Gen) -> Array:
            return np.array([list(map(float, column)) for column in self._embedding * a.Mat()]).T

        axes, triangle = np.linalg.qr(real(basis))
        offset = real(start)[:, 0] - self._centre
        exponents = from_pari(pari.matconcat([basis, start])).astype(object)
        steps: dict[Prime, Array] = {}
        empty, room = np.zeros((1, 0), dtype=np.int64), np.array([radius**2])
        for points in _ball(triangle, empty, (offset @ axes)[None], room):
            self.work += CHUNK_WORK + POINT_WORK * len(points)
            found = []
            for sign in (0, 1):
                left = points
                for p, table in self._tables.items():
                    if not len(left):
                        break
                    if p not in steps:
                        logarithms = exponents @ self._units.logarithms(p)
                        steps[p] = (logarithms % len(table)).astype(np.int64)
                    shift = steps[p][-1] + sign * len(table) // 2
                    left = left[table[(left @ steps[p][:-1] + shift) % len(table)]]
                for c in left.tolist():
                    t = (-1) ** sign * self._units.element([*c, 1] @ exponents)
                    found.append(NUMERATORS[self._ell].subst(X, t) / t)
            yield found

    def invariants(self) -> Iterator[list[Gen]]:
        """Yield in batches the j that pass the tables, from balls that grow fourfold in volume."""
        for k in count():
            radius = 8 * 4 ** (k / max(2, len(self._cosets[0][1])))
            for start, basis in self._cosets:
                yield from self._within(radius, start, basis)
            self.radius = radius
