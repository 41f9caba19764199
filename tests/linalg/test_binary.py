"""Characteristic polynomials modulo 2, of matrices that are built from their invariant factors."""

from math import prod
from random import Random

import common  # noqa: F401
import pytest
from sage.matrix.special import block_diagonal_matrix, companion_matrix
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf.linalg.maps import Map
from sage_hmf.linalg.polynomials import modulo_two

x = QQ["x"].gen()


def disguised(polynomials, random):
    """Return a conjugate of the sum of their companion matrices."""
    A = block_diagonal_matrix(list(map(companion_matrix, polynomials)), subdivide=False)
    A = A.dense_matrix()
    for _ in range(A.nrows()):
        i, j = random.sample(range(A.nrows()), 2)
        A.add_multiple_of_row(i, j, 1)
        A.add_multiple_of_column(j, i, -1)
    return Map.from_sage(A)


@pytest.mark.parametrize("repeated", [x, x + 1, x**2 + x + 1, x**2 * (x + 1)], ids=str)
@pytest.mark.parametrize("copies", [0, 7, 40, 70])
def test_polynomial_is_the_product_of_the_invariant_factors(repeated, copies):
    random = Random(copies)
    polynomials = [x**d + sum(random.randint(-2, 2) * x**k for k in range(d)) for d in (31, 150)]
    polynomials += [repeated ** random.choice([1, 1, 1, 2]) for _ in range(copies)]
    result = modulo_two(disguised(polynomials, random))
    assert result == prod(polynomials).change_ring(GF(2))


def test_too_many_invariant_factors_give_no_answer(monkeypatch):
    monkeypatch.setattr("sage_hmf.linalg.polynomials.WIDEST", 128)
    assert modulo_two(disguised([x**2] * 129, Random(0))) is None
    assert modulo_two(Map.identity(100)) is None
