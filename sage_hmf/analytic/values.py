"""
The values on H^n of a Fourier series Σ a_n μ^(-m) exp(2πi Tr μz), and its exponents μ.

Here μ runs over the totally positive elements of a lattice 𝔟⁻¹, n = μ𝔟, and m_i = (k_0 - k_i)/2.
The terms are taken by increasing u = 2π Tr(μy), until a proved bound on the rest is small enough.
The totally positive elements of bounded trace are the points of a lattice in a simplex.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, factorial, inf, log, prod
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Field, Ideal
from ..fields.narrow import narrow_class_group
from ..fields.pairs import terms
from ..fields.weights import Weight
from ..linalg.integers import Array, Gen, from_pari
from ..runtime import counted, require
from .digits import ZERO, Estimate, exponent

MARGIN = 1e-6  # for rounding errors, in the coordinates on a reduced basis
MOST_CANCELLED, MOST_TERMS = 2**11, 500  # bits and terms, up to which a small sum is pursued
UNDERFLOW = 2**40  # a cutoff, beyond which floats cannot bound the rest


def simplex_points(basis: Array, bound: float) -> Array:
    """
    Return the integer rows c for which c·basis has no negative entry, and a sum within ``bound``.

    Some points next to the faces of that simplex may come too. Coordinates are chosen one by one,
    each within a projection of the simplex.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.analytic.values import simplex_points
        sage: len(simplex_points(numpy.eye(3r), 10r)) == binomial(13, 3)
        True
    """
    from scipy.spatial import ConvexHull  # here, since it is slow to import

    size = len(basis)
    vertices = np.concatenate([np.zeros((1, size)), bound * np.linalg.inv(basis)])
    points = np.zeros((1, 0), dtype=np.int64)
    for k in range(size):
        if k:
            faces = ConvexHull(vertices[:, : k + 1]).equations
        else:
            faces = np.array([[1, -vertices[:, 0].max()], [-1, vertices[:, 0].min()]])
        slopes, room = faces[:, k], MARGIN - faces[:, -1] - points @ faces[:, :k].T
        below, above = slopes < -1e-12, slopes > 1e-12
        first = np.ceil((room[:, below] / slopes[below]).max(axis=1)).astype(np.int64)
        last = np.floor((room[:, above] / slopes[above]).min(axis=1)).astype(np.int64)
        counts = np.maximum(last - first + 1, 0)
        column = np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)
        points = np.column_stack([points.repeat(counts, axis=0), column])
    return points


class Exponents(NamedTuple):
    """Totally positive μ with their ``numerators`` over a ``denominator``, traces and terms."""

    numerators: Array
    denominator: int
    traces: Array
    terms: Array


def _lattice(field: Field, component: int) -> tuple[Ideal, int]:
    """Return 𝔞𝔡, and the least integer in 𝔞. Traces are counted in multiples of its inverse."""
    ideal = narrow_class_group(field).representatives[component]
    return ideal * field.different, int(ideal.hnf[0, 0])


def norm_bound(field: Field, component: int, trace: int) -> int:
    """Bound the norms of the ideals μ𝔞𝔡 up to a trace of μ, by the inequality of the means."""
    ideal, least = _lattice(field, component)
    return int(ideal.norm * trace**field.degree // (least * field.degree) ** field.degree)


def exponents(field: Field, component: int, trace: int) -> Exponents:
    """
    Return the exponents up to a trace, sorted by it and then by their coordinates.

    EXAMPLES::

        sage: from sage_hmf.analytic.values import exponents
        sage: from sage_hmf.fields.field import Field
        sage: exponents(Field.of([-1, -1, 1]), 0r, 2r).traces.tolist()
        [1, 1, 2, 2, 2, 2, 2]
    """
    ideal, least = _lattice(field, component)
    table, n = terms(field), field.degree
    bound, scale = norm_bound(field, component, trace), ideal.norm
    require(200 * n**2 * bound * n**n // factorial(n), "the list of the exponents")
    table.ideals(bound)
    basis = table.reduced_basis((ideal**-1).hnf * scale)
    x = simplex_points(basis @ field.embedding / scale, (trace + 0.5) / least) @ basis
    values, traces = x @ field.embedding / scale, x @ field.traces * least // scale
    norms = np.rint(scale * values.prod(axis=1)).astype(np.int64)
    used = np.flatnonzero((values > 0).all(axis=1) & (norms > 0) & (traces <= trace))
    used = used[np.lexsort([*x[used].T, traces[used]])]
    x, norms = x[used], norms[used]
    found = table.of_products(x, from_pari(ideal.hnf), norms, scale) if len(used) else used
    return Exponents(x, scale, traces[used], found)


@dataclass
class ComponentSeries:
    """
    A series whose coefficient at n is at most e^``size`` N(n)^``growth``.

    Given some ideals and a number of bits, ``coefficients`` has the constant term and then theirs.
    If the first of them are 0, ``is_zero`` is asked whether all are.
    """

    weight: Weight
    ideal: Ideal
    coefficients: Callable[[list[Ideal], int], list[Gen]]
    size: float
    growth: float
    is_zero: Callable[[], bool]


class _Sum:
    """The terms of a series at one point and one working precision."""

    def __init__(self, series: ComponentSeries, z: Sequence[Gen], bits: int) -> None:
        self._series, self._field, self._bits = series, series.weight.field, bits
        self._twists = [pari(series.weight.top - k) / 2 for k in series.weight.entries]
        self._exponents = [series.growth - float(m) for m in self._twists]
        self._least_cutoff = 2 * (sum(self._exponents) + len(z))
        turn = 2 * pari(-1).log(precision=bits)
        self._arguments, heights = pari([turn * x for x in z]), [abs(turn) * x.imag() for x in z]
        self._logarithms = [float(y.log()) for y in heights]
        self._log_covolume = sum(self._logarithms) - log(series.ideal.norm)
        spread = 4 * int(max(map(abs, self._logarithms)))
        places, lattice = self._field.places_matrix(2 * bits + spread), series.ideal**-1
        scaled = pari.matdiagonal(heights) * places * lattice.hnf
        self._basis = lattice.hnf * (scaled * 2**64 / min(heights)).round(True)[0].qflll()
        self._places = places * self._basis
        self._reduced = np.array([[float(x * y) for x, y in zip(c, heights)] for c in self._places])
        self._known: dict[Gen, Gen] = {}
        self.length = 0  # of the last list of terms

    def _log_rest(self, cutoff: float) -> float:
        """
        Return the logarithm of a bound on the terms with u above ``cutoff`` ≥ ``_least_cutoff``.

        A cube in the coordinates 2πμ_i y_i holds one μ at most if its volume is below N(2πy)/N(𝔟).
        The bounds for the strips of width 1 then fall by a factor exp(1/2) or more.
        """
        u, total, n = cutoff + 1, sum(self._exponents), self._field.degree
        number = n * np.logaddexp(0, log(u) - self._log_covolume / n)
        size = sum(e * (log(e * u / total) - y) for e, y in zip(self._exponents, self._logarithms))
        size += self._series.size + self._series.growth * log(self._series.ideal.norm)
        return float(1 + number + size - cutoff)

    def _terms(self, cutoff: float) -> list[Gen]:
        """Return the constant term, and the terms with u up to a ``cutoff``."""
        field, n = self._field, self._field.degree
        volume = prod([cutoff] * n) / factorial(n) / float(field.nf.disc()) ** 0.5
        require(int(1000 * volume * exp(min(-self._log_covolume, 200))), "the series at this point")
        found, new = [], {}
        for point in counted(simplex_points(self._reduced, cutoff).tolist(), "Fourier series"):
            column = pari(point).Col()
            if min(mu := self._places * column) > 0:
                hnf = pari.idealhnf(field.nf, self._basis * column)
                if hnf not in self._known and hnf not in new:
                    new[hnf] = field.ideal(hnf) * self._series.ideal
                twist = prod(x**m for x, m in zip(mu, self._twists))
                found.append((hnf, (self._arguments * mu).exp() / twist))
        constant, *others = self._series.coefficients(list(new.values()), self._bits)
        self.length = len(found)
        self._known.update(zip(new, others))
        return [constant, *(self._known[hnf] * power for hnf, power in found)]

    def estimate(self, prec: int, cancelled: int) -> Estimate:
        """Return the sum, or 0 and a bound if more than so many bits cancel."""
        cutoff = self._least_cutoff
        while True:
            terms = self._terms(cutoff)
            total: Gen = sum(terms)
            if (scale := max(abs(total), max(map(abs, terms)) / 2**cancelled)) == 0:
                if self._series.is_zero():
                    return ZERO
                if cutoff > UNDERFLOW:
                    return Estimate(pari(0), self._log_rest(cutoff) / log(2))
                cutoff += 1 + cutoff / 2
                continue
            goal = float(pari.log(scale)) - (prec + 1) * log(2)
            if self._log_rest(cutoff) < goal:
                size = exponent(scale)
                if abs(total) < scale:
                    return Estimate(pari(0), size + 1)
                return Estimate(total, size - prec)
            while self._log_rest(cutoff) > goal - 1:
                cutoff += 1 + cutoff / 100


def value(series: ComponentSeries, z: Callable[[int], Sequence[Gen]], prec: int) -> Estimate:
    """
    Return the sum with an error below 2^-prec times its size, at the point that ``z`` gives.

    The point is a function of the precision, which rises where the terms cancel: near a cusp or a
    zero. Where that would need too many terms, the estimate is one that may vanish.

    EXAMPLES:

    Δ(i) = Γ(1/4)^24 / (2^24 π^18) = 0.0017853698506..., and |τ(n)| ≤ 2n^6::

        sage: from sage_hmf.analytic.values import ComponentSeries, value
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: Q = Field.of([0, 1])
        sage: tau = lambda ideals, bits: [pari(0), *(pari.ramanujantau(n.norm) for n in ideals)]
        sage: Delta = ComponentSeries(Weight.of(Q, [12]), Q.unit_ideal, tau, 1r, 6r, lambda: False)
        sage: RealField(30)(value(Delta, lambda bits: [pari('I')], 53r).rounded)
        0.0017853699
    """
    cancelled, least = prec, 4 * max(prec, 53)
    while True:
        point = z(prec + cancelled + 128)
        bits = prec + cancelled + 64 + max(0, *(int(x.exponent()) for x in point))
        parts = _Sum(series, point, bits + max(0, int(-series.size / log(2))))
        estimate = parts.estimate(prec, cancelled)
        is_dear = cancelled > MOST_CANCELLED or parts.length * 2 ** len(point) > MOST_TERMS
        if estimate.value != 0 or estimate.error == -inf or (is_dear and cancelled >= least):
            return estimate
        cancelled *= 2
