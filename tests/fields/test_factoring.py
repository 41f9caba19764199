"""Factors over the scalars, against products that are known and against PARI."""

from random import Random

import pytest
from sage.libs.pari import pari

from sage_hmf.fields.factoring import _in_x, _in_y, absolute_polynomial, factors
from sage_hmf.fields.scalars import Scalars


@pytest.mark.parametrize("polynomial", ["polcyclo(5)", "polcyclo(50)", "x^3-x^2-2*x-8"])
@pytest.mark.parametrize("degrees", [(40,), (30, 1, 2, 7), (15, 15, 15), (3, 3, 4, 1, 1, 25)])
def test_products_of_eisenstein_polynomials(polynomial, degrees):
    K, random = Scalars.of(pari(polynomial), 0), Random(0)

    def irreducible(degree, prime):
        rows = ([random.randint(-1, 1) for _ in range(K.degree)] for _ in range(degree - 1))
        return [K.element([prime]), *(prime * K.element(row) for row in rows), K.element([1])]

    pieces = list(map(irreducible, degrees, (3, 7, 11, 13, 17, 19)))
    product = _in_x(K, pari.vecprod([_in_y(K, g) for g in pieces]))
    found = factors(K, product, 1000)
    assert len(found) == len(pieces) and all(g in found for g in pieces)
    g = min(pieces, key=len)
    if len(g) < 5:
        norm = pari.rnfequation(pari(polynomial).subst("x", "y"), _in_y(K, g), 1)
        assert norm[2] != 0 or absolute_polynomial(K, g, 1000) == norm[0]
