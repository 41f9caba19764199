"""The kernel for symmetric powers, against polynomials and against whole matrices."""

from math import prod
from random import Random

import numpy as np
import pytest
from sage.rings.finite_rings.finite_field_constructor import GF

from sage_hmf.coefficients.reduced_module import BlockSum, reductions, symmetric_powers
from sage_hmf.fields.field import Field
from sage_hmf.fields.weights import Weight
from sage_hmf.linalg.integers import integers
from sage_hmf.linalg.modular import residues
from sage_hmf.quaternions.algebra import small_algebra
from sage_hmf.quaternions.order import maximal_order


@pytest.mark.parametrize("degree", [0, 1, 4, 11])
@pytest.mark.parametrize("prime", [5, 2**26 - 5])
def test_symmetric_powers(degree, prime):
    matrices, y = np.random.RandomState(degree).randint(0, prime, (19, 2, 2)), GF(prime)["y"].gen()
    for ((a, b), (c, d)), power in zip(
        matrices.tolist(), symmetric_powers(matrices, degree, prime)
    ):
        columns = [
            prod([a + c * y] * (degree - p) + [b + d * y] * p, start=y**0)
            for p in range(degree + 1)
        ]
        assert [g.padded_list(degree + 1) for g in columns] == power.T.astype(int).tolist()


@pytest.mark.parametrize("size", [10, 2**70])
@pytest.mark.parametrize(
    ("polynomial", "entries"), [([0, 1], [7]), ([-1, -1, 1], [2, 6]), ([1, -2, -1, 1], [5, 3, 3])]
)
def test_images_are_those_under_the_matrix(polynomial, entries, size):
    field, random = Field.of(polynomial), Random(0)
    order = maximal_order(small_algebra(field.ideal(2 if field.degree % 2 else 1)))
    reduction = reductions(order, Weight.of(field, entries), 0)[-1]

    def column(low, high):
        return integers([random.randrange(low, high) for _ in range(37)])

    elements = np.stack([column(-size, size) for _ in range(order.rank)], axis=1)
    zeros = column(0, 1)
    terms = BlockSum(
        column(0, 3), column(0, 2), elements, column(1, 4), column(-3, 4), zeros, zeros
    )
    prime, shape = reduction.prime, (2, reduction.size, 2)
    vectors = residues(np.random.RandomState(0).randint(0, prime, shape), prime)
    whole = reduction.matrix(terms, (3, 2)).reshape(3 * reduction.size, -1)
    expected = whole.astype(np.int64) @ vectors.reshape(-1, 2).astype(np.int64)
    assert not ((reduction.apply(terms, vectors, 3).reshape(-1, 2) - expected) % prime).any()
