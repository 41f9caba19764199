"""The traces of Frobenius on a curve at many primes, by PARI's point counts over prime fields."""

from __future__ import annotations

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Field
from ..fields.prime_tables import prime_table
from ..linalg.integers import Array, Gen
from ..runtime import reproducible

_COUNTS = """(a, b, p) -> Vecsmall(vector(#p, i,
    my(is_good = p[i] > 3 && (4 * a[i]^3 + 27 * b[i]^2) % p[i]);
    if(is_good, ellap(ellinit([a[i], b[i]], p[i])), 2 * p[i])))"""


@reproducible
def frobenius_traces(field: Field, E: Gen, places: Array) -> Array:
    """
    Return the a_𝔭 of a curve at some places in the table of primes, bad ones included.

    EXAMPLES::

        sage: from sage_hmf.elliptic.point_counts import frobenius_traces
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.prime_tables import prime_table
        sage: import numpy
        sage: Q = Field.of([0, 1])
        sage: places = numpy.arange(prime_table(Q).count(17r))
        sage: frobenius_traces(Q, pari.ellinit([0, -1, 1, 0, 0], Q.bnf), places).tolist()
        [-2, -1, 1, -2, 1, 4, -2]
    """
    table = prime_table(field)
    c4, c6 = (field.element(E[k]) for k in (9, 10))
    d = c4.lift().content().denominator() * c6.lift().content().denominator()
    is_ordinary, traces = table.roots[places] >= 0, 2 * table.norms[places]
    ordinary = places[is_ordinary]
    a, b = (table.residues(c, ordinary).tolist() for c in (-27 * c4 * d**4, -54 * c6 * d**6))
    traces[is_ordinary] = pari(_COUNTS)(a, b, table.norms[ordinary].tolist()).python_list_small()
    for k in np.flatnonzero(traces == 2 * table.norms[places]):  # which stands for "not counted"
        traces[k] = int(E.ellap(table.prime(places[k]).prid))
    return traces
