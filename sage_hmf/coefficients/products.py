"""
Products of block matrices that are sums of terms, modulo a prime.

The product of two terms is one term, with the product of their quaternions. So only the last step
needs the matrices on the weight module, however large that is.

EXAMPLES:

On Sym², the trace of x is trd(x)² - nrd(x). That is 8 for (1 + i)³ = 2i - 2::

    sage: from sage_hmf.coefficients.products import composite, triple_matrix
    sage: from sage_hmf.coefficients.reduced_module import BlockSum, reductions
    sage: from sage_hmf.fields.field import Field
    sage: from sage_hmf.fields.weights import Weight
    sage: from sage_hmf.linalg.integers import from_pari
    sage: from sage_hmf.quaternions.algebra import small_algebra
    sage: from sage_hmf.quaternions.order import maximal_order
    sage: Q = Field.of([0, 1])
    sage: O = maximal_order(small_algebra(Q.ideal(23)))
    sage: (W,) = reductions(O, Weight.of(Q, [4]), 0r)
    sage: x = BlockSum.of(from_pari(O.coordinates(list(pari([1, 1, 0, 0])))))
    sage: cube = composite(W, composite(W, x, x), x)
    sage: matrices = W.matrix(cube, (1r, 1r)).squeeze(), triple_matrix(W, x, x, x, (1r, 1r))
    sage: [int(a.trace()) % W.prime for a in matrices]
    [8, 8]
"""

from __future__ import annotations

import numpy as np

from ..linalg.integers import Array, integers, words
from ..linalg.modular import reduced
from ..runtime import counted, require
from . import _tensors
from .reduced_module import BlockSum, ReducedModule

MOST_ENTRIES = 2**28  # that are added up in one step, which cannot be interrupted


def _pairs(a: Array, b: Array) -> tuple[Array, Array]:
    """Return all the i and j with ``a[i] == b[j]``. It saves time if the longer array ascends."""
    if len(a) < len(b):
        return _pairs(b, a)[::-1]
    order = np.argsort(a, kind="stable")
    starts, ends = (np.searchsorted(a, b, side, order) for side in ("left", "right"))
    counts = ends - starts
    require(100 * int(counts.sum()), "a product of matrices")
    j = np.arange(len(b)).repeat(counts)
    return order[np.arange(len(j)) + (ends - np.cumsum(counts))[j]], j


def composite(reduction: ReducedModule, left: BlockSum, right: BlockSum) -> BlockSum:
    """
    Return the terms of a product of two matrices, which hold modulo the prime of a reduction.

    With one parity, they hold at all the reductions above the same rational prime.
    """
    (i, j), order, prime = _pairs(left.columns, right.rows), reduction.order, reduction.prime
    a, b = reduction.resolved(left.chosen(i)), reduction.resolved(right.chosen(j))
    elements = order.multiply(words(a.elements % prime), words(b.elements % prime))
    norms = words(a.norms % prime) * words(b.norms % prime)
    factors = words(a.factors % prime) * words(b.factors % prime)
    elements, norms, factors = (words(x % prime) for x in (elements, norms, factors))
    return BlockSum(a.rows, b.columns, elements, norms, factors, a.angles + b.angles, a.multipliers)


def triple_matrix(
    reduction: ReducedModule,
    left: BlockSum,
    middle: BlockSum,
    right: BlockSum,
    shape: tuple[int, int],
) -> Array:
    """
    Return the product of three matrices, with this number of blocks, as one array of residues.

    The reduction must be one that ``has_kernel``.
    """
    prime, entries = reduction.prime, [place.k for place in reduction.places]
    first = min(entries.count(2), len(entries) - 1)  # a place of weight 2 gives only a scalar
    require(24 * shape[0] * shape[1] * reduction.size**2, "the operator")
    j, k = _pairs(middle.columns, right.rows)
    pair, i = _pairs(middle.rows[j], left.columns)
    j, k = j[pair], k[pair]
    targets = words(right.columns[k] * shape[0] + left.rows[i])
    triples = np.stack([i, j + len(left.rows), k + len(left.rows) + len(middle.rows)], axis=1)
    terms = BlockSum.concatenate([left, middle, right])
    factors = _tensors.matrices(*reduction.for_kernel(terms), first, prime)

    weights, blocks = integers(entries[first:]), np.zeros((shape[0] * shape[1], reduction.size**2))
    step = MOST_ENTRIES // (reduction.size**2 + 256) + 1
    for start in counted(range(0, len(targets), step), "Operator"):
        part = slice(start, start + step)
        _tensors.add_products(blocks, targets[part], triples[part], factors, weights, prime)
        reduced(blocks, prime)
    blocks = blocks.reshape(shape[1], shape[0], *(weights - 1).repeat(2))
    rows, columns = range(2, blocks.ndim, 2), range(3, blocks.ndim, 2)
    return blocks.transpose(1, *rows, 0, *columns).reshape(np.multiply(shape, reduction.size))
