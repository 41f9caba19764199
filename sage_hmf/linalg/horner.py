"""Exact values of polynomials in a black box at a vector."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from math import ceil, gcd

import numpy as np

from ..runtime import counted
from .integers import WORD, Array, Gen, compact, height, integers, times
from .products import MANTISSA, LaneProduct, carried, digits_of, limbs, resized

LEAST_BYTES = 2  # in a digit
LIMB = 11  # bits


def horner(operator: LaneProduct, polynomial: Gen, vector: Array) -> Iterator[tuple[Array, int]]:
    """
    Yield the partial results of Horner's scheme for w g(A), which comes last.

    Each is a vector of numerators and a denominator, which divides those that follow.

    EXAMPLES::

        sage: from sage_hmf.linalg.black_boxes import BlackBox
        sage: from sage_hmf.linalg.horner import horner
        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.linalg.maps import Map
        sage: from sage_hmf.linalg.products import LaneProduct
        sage: A = LaneProduct(BlackBox(Map.from_sage(matrix([[0, 1/7], [7, 1]]))))
        sage: [(v.tolist(), d) for v, d in horner(A, pari('x^2 - x - 1'), integers([1, 0]))]
        [([1, 0], 1), ([-7, 1], 7), ([0, 0], 7)]
    """
    return _sums(operator, [polynomial], vector[None])


def _sums(
    operator: LaneProduct, polynomials: Sequence[Gen], vectors: Array
) -> Iterator[tuple[Array, int]]:
    """Yield the partial results of Horner's scheme for the sum of several w g(A)."""
    result, scale, denominator = np.zeros(operator.size, np.int64), 1, operator.denominator
    for coefficients in counted(_coefficients(polynomials), "Eigenvectors"):
        result = operator.exact(result)
        if denominator != 1:
            common = gcd(denominator, *result.tolist())
            result, scale = result.astype(object) // common, scale * (denominator // common)
        terms = times(vectors, integers([[scale * c] for c in coefficients]))
        term = terms[0] if len(terms) == 1 else terms.astype(object).sum(axis=0)
        is_small = height(result) + height(term) < WORD
        result = compact((result if is_small else result.astype(object)) + term)
        yield result, scale


def _coefficients(polynomials: Sequence[Gen]) -> list[list[int]]:
    """Return for each power, from the highest down, its coefficient in each polynomial."""
    length = max(len(g.Vec()) for g in polynomials) or 1
    return [list(map(int, row)) for row in zip(*(g.Vec(-length) for g in polynomials))]


def value(operator: LaneProduct, polynomial: Gen, vector: Array) -> Array:
    """Return a positive multiple of w g(A)."""
    return deque(horner(operator, polynomial, vector), 1)[0][0]


def annihilates(operator: LaneProduct, polynomial: Gen, vector: Array) -> bool:
    """Return whether w g(A) is zero."""
    return sum_vanishes(operator, [polynomial], vector[None])


def sum_vanishes(operator: LaneProduct, polynomials: Sequence[Gen], vectors: Array) -> bool:
    """
    Return whether the sum of the w g(A) is zero. In independent subspaces, each of them then is.

    For an operator with small entries, its digits are never joined. A vector is cut into limbs,
    whose powers of 2 go into the coefficients.
    """
    width, length = min(operator.digit_bytes, 4), max(len(g.Vec()) for g in polynomials)
    number = ceil(height(vectors).bit_length() / LIMB)
    if width < LEAST_BYTES or length < 5 or number * len(vectors) > 2 ** (MANTISSA - 32 - LIMB):
        return not deque(_sums(operator, polynomials, vectors), 1)[0][0].any()
    columns = np.concatenate(limbs(vectors, LIMB)[::-1]).astype(float).T
    result = np.zeros((operator.size, 1))
    for coefficients in counted(_coefficients(polynomials), "Proof"):
        shifted = [c << LIMB * k for k in range(number) for c in coefficients]
        terms = digits_of(integers(shifted), width)
        result = operator.of_digits(result, width)
        result = resized(result, max(result.shape[1], terms.shape[1]))
        result[:, : terms.shape[1]] += columns @ terms
        result = carried(result, width)
    return not result.any()
