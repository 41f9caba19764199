"""The search of Brumer's family."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from sage_hmf import HilbertNewforms
from sage_hmf.fields.field import Field
from sage_hmf.genus_two.brumer import BrumerSearch, _has_eigenvalue, _is_singular
from sage_hmf.genus_two.point_counts import trace_and_norm
from sage_hmf.linalg.integers import X, Y

Q = Field.of([0, 1])


def sextic_at(b, c, d):
    g = b + (1 + 3 * b) * X + (1 - b * d + 3 * b) * X**2 + (b - 2 * b * d - d) * X**3 - b * d * X**4
    return 4 * g + (X**3 + X + 1 + c * (X**2 + X)) ** 2


def search_for(field, *parameters, twist=1):
    """Return a curve, and a search that knows only the point counts of a twist."""
    sextic = sextic_at(*map(field.element, parameters))
    level = field.ideal(2 * twist * sextic.poldisc()) ** 2
    return sextic, BrumerSearch(level, partial(trace_and_norm, twist * sextic))


def test_the_tables_against_pari():
    triples, expected = list(product(range(7), repeat=3)), []
    for sextic in (sextic_at(*triple) * pari.Mod(1, 7) for triple in triples):
        frobenius = sextic.hyperellcharpoly() if sextic.poldisc() != 0 else None
        expected.append(frobenius and (abs(int(frobenius[3])), int(frobenius[2]) - 14))
    is_singular = _is_singular(np.array(triples).T, 7)
    assert is_singular.tolist() == [a is None for a in expected]
    for a in set(expected) - {None}:
        fits = _has_eigenvalue(np.array(triples).T, 7, *a) & ~is_singular
        assert fits.tolist() == [a == b for b in expected]


@pytest.mark.parametrize(
    ("polynomial", "parameters"),
    [
        ([0, 1], (70, -3, 2)),
        ([0, 1], (2, -70, 40)),
        ([0, 1], (-40, 3, 70)),
        ([-1, -1, 1], (7 * Y - 3, 5 - 4 * Y, 6)),
        ([1, -2, -1, 1], (Y + 1, -(Y**2), 1 - Y)),
        ([1, 1, -3, -1, 1], (Y**3 - 2 * Y, Y + 1, 2 - Y**2)),
    ],
)
def test_a_curve_is_found_from_a_twist(polynomial, parameters):
    sextic, search = search_for(Field.of(polynomial), *parameters, twist=-7)
    assert sextic in search.sextics(10**9)


def test_a_search_goes_on_where_it_stopped():
    (sextic, search), (_, other) = (search_for(Q, 100, 1, -90) for _ in range(2))
    early = list(search.sextics(1))
    assert sextic not in early and "the 64 integers" in str(search)
    late = list(search.sextics(2 * 10**8))
    assert sextic in late and early + late == list(other.sextics(2 * 10**8))


@pytest.mark.parametrize(("level", "conductor"), [(23, 23**2), (29, None)])
def test_from_a_newform(level, conductor):
    (f,) = HilbertNewforms(QQ, level)

    def eigenvalues(p):
        g = f.hecke_polynomial(p.norm)
        return -int(g[1]), int(g[0])

    found = BrumerSearch(Q.ideal(level), eigenvalues).sextics(10**8)
    every = [int(sextic.liftall().genus2red()[0]) for sextic in found]
    assert min((N // (N & -N) for N in every), default=None) == conductor  # the others are twists
