"""
The exponents of a Fourier series on one component, by their traces.

The totally positive elements of bounded trace are the points of a lattice in a simplex.
"""

from __future__ import annotations

from math import factorial
from typing import NamedTuple

import numpy as np

from ..fields.field import Field, Ideal
from ..fields.narrow import narrow_class_group
from ..fields.pairs import terms
from ..linalg.integers import Array, from_pari
from ..runtime import require

MARGIN = 1e-6  # for rounding errors, in the coordinates on a reduced basis


def simplex_points(basis: Array, bound: float) -> Array:
    """
    Return the integer rows c for which c·basis has no negative entry, and a sum within ``bound``.

    Some points next to the faces of that simplex may come too. Coordinates are chosen one by one,
    each within a projection of the simplex.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.analytic.exponents import simplex_points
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

        sage: from sage_hmf.analytic.exponents import exponents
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
