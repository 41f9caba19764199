"""The exponents of one component, by their traces."""

from __future__ import annotations

from math import factorial
from typing import NamedTuple

import numpy as np

from ..fields.field import Field, Ideal
from ..fields.narrow import narrow_class_group
from ..fields.pairs import terms
from ..linalg.integers import Array, from_pari
from ..runtime.memory import require
from .simplex import simplex_points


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
    """Return one for the ideals of the exponents up to a trace, by the inequality of the means."""
    ideal, least = _lattice(field, component)
    return int(ideal.norm * trace**field.degree // (least * field.degree) ** field.degree)


def exponents(field: Field, component: int, trace: int) -> Exponents:
    """
    Return those up to a trace, sorted by it and then by their coordinates.

    EXAMPLES::

        sage: from sage_hmf.analytic.exponents import exponents
        sage: from sage_hmf.fields.field import Field
        sage: exponents(Field.of([-1, -1, 1]), 0r, 2r).traces.tolist()
        [1, 1, 2, 2, 2, 2, 2]
    """
    (ideal, least), own, n = _lattice(field, component), terms(field), field.degree
    bound, scale = norm_bound(field, component, trace), ideal.norm
    require(200 * n**2 * bound * n**n // factorial(n), "the list of the exponents")
    own.ideals(bound)
    basis = own.reduced_basis((ideal**-1).hnf * scale)
    x = simplex_points(basis @ field.embedding / scale, (trace + 0.5) / least) @ basis
    values, traces = x @ field.embedding / scale, x @ field.traces * least // scale
    norms = np.rint(scale * values.prod(axis=1)).astype(np.int64)
    used = np.flatnonzero((values > 0).all(axis=1) & (norms > 0) & (traces <= trace))
    used = used[np.lexsort([*x[used].T, traces[used]])]
    found = (
        own.of_products(x[used], from_pari(ideal.hnf), norms[used], scale) if len(used) else used
    )
    return Exponents(x[used], scale, traces[used], found)
