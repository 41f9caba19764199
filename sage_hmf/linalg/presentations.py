"""
The space on which a large black box A acts modulo a prime, as a module over F_ℓ[x].

Block Wiedemann gives m vectors U and a matrix F(x) of relations among them. If the degrees of its
rows add up to the size of A, then U generates the space, and F has all the relations. Kernels of
polynomials in A then come from that small matrix, and so does the proof that one is zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..runtime import require
from ..runtime.parallel import Tick, in_parallel, slices, workers
from .black_boxes import BlackBox
from .integers import Array, Gen, X
from .krylov import Krylov
from .maps import Map
from .modular import coefficients, reduced, residues
from .products import LaneProduct
from .recurrences import WIDEST, recurrences
from .small_primes import eliminate, product

SLENDER = 100  # the size over the width of a block, below which a dense matrix is faster
LARGEST_QUOTIENT = 200  # dimension of a kernel, whose basis is then part of each product
LARGEST_LOCAL = 6000  # rows of the matrix of F modulo a polynomial


class ModulePresentation(NamedTuple):
    """
    A module's ``generators`` as columns, and ``relations`` with the axes exponent, row and column.

    EXAMPLES::

        sage: from sage_hmf.linalg.black_boxes import BlackBox
        sage: from sage_hmf.linalg.krylov import Krylov
        sage: from sage_hmf.linalg.maps import Map
        sage: from sage_hmf.linalg.presentations import presentation
        sage: shift = matrix(125, lambda i, j: int((j - i) % 125 == 1))
        sage: module = presentation(Krylov(BlackBox(Map.from_sage(shift))), 5r)
        sage: [len(module.kernel(pari(g), False)) for g in ('x - 1', '(x - 1)^3', 'x')]
        [1, 3, 0]
        sage: len(module.kernel(pari('x - 1'), True))
        125
    """

    operator: Krylov
    prime: int
    generators: Array
    relations: Array

    def kernel(self, g: Gen, generalised: bool) -> Array | None:
        """Return rows that are a basis of the kernel of g(A), or ``None`` if it is too large."""
        g = g * pari.Mod(1, self.prime)
        g /= g.pollead()
        known, multipliers = -1, np.zeros((0, 0, 0))
        while known < len(multipliers):
            if g.poldegree() * self.generators.shape[1] > LARGEST_LOCAL:
                return None
            known, multipliers = len(multipliers), self._multipliers(g)
            if not generalised or known == len(multipliers):
                break
            g **= 2
        return self._vectors(self._quotients(multipliers, g))

    def _multipliers(self, g: Gen) -> Array:
        """Return a basis of the c(x) with cF ≡ 0 modulo g, with the axes row, exponent, entry."""
        degree, (length, width, _) = int(g.poldegree()), self.relations.shape
        powers, low = np.eye(length + degree, degree), coefficients([g], self.prime)[0, :-1]
        for k in range(degree, len(powers)):  # the remainders of the powers of x
            shifted = np.concatenate([[0], powers[k - 1, :-1]]).astype(np.int64)
            powers[k] = residues(shifted - int(powers[k - 1, -1]) * low, self.prime)
        flat = self.relations.reshape(length, -1)
        windows = (powers[k : k + length].T for k in range(degree))
        blocks = np.array([product(window, flat, self.prime) for window in windows])
        matrix = blocks.reshape(degree, degree, width, width).transpose(1, 3, 0, 2)
        kernel = eliminate(matrix.reshape(degree * width, -1), self.prime).kernel()
        return kernel.T.reshape(-1, degree, width)

    def _quotients(self, multipliers: Array, g: Gen) -> Array:
        """Return the cF/g, with the axes exponent, row and entry."""
        (number, degree, width), length = multipliers.shape, len(self.relations)
        require(32 * (length + degree) * number * width, "the kernel")
        flat = self.relations.swapaxes(0, 1).reshape(width, -1)
        rest = np.zeros((length + degree, number, width))
        for k in range(degree if number else 0):
            terms = product(multipliers[:, k], flat, self.prime)
            rest[k : k + length] += terms.reshape(number, length, width).swapaxes(0, 1)
        rest = rest.astype(np.int64) % self.prime
        low = coefficients([g], self.prime)[0, :-1, None, None]
        for k in reversed(range(length)):  # long division, which leaves the quotient at the top
            rest[k : k + degree] = (rest[k : k + degree] - low * rest[k + degree]) % self.prime
        return residues(rest[degree:], self.prime)

    def _vectors(self, polynomials: Array) -> Array:
        """Return the Σ u_k U Aᵏ for some rows u(x), by Horner's scheme."""
        operator, prime, number = self.operator, self.prime, polynomials.shape[1]
        require(40 * number * operator.size, "the kernel")

        def horner(rows: slice, tick: Tick) -> Array:
            lanes = polynomials[:, rows].shape[1]
            step, total = operator.modulo([prime] * lanes), np.zeros((operator.size, lanes))
            for terms in polynomials[::-1, rows]:
                total = reduced(step(total) + product(self.generators, terms.T, prime), prime)
                tick(lanes * operator.work)
            return total.T

        work = len(polynomials) * number * operator.work
        batches = slices(number, ceil(number / workers(work)) or 1)
        vectors = in_parallel(horner, batches, work, "Kernel")
        return np.concatenate([np.zeros((0, operator.size)), *vectors])


def presentation(operator: Krylov, prime: int, widest: int = WIDEST) -> ModulePresentation | None:
    """Return the module of an operator, or ``None`` if it has too many invariant factors."""
    found = recurrences(operator, prime, min(widest, operator.size // SLENDER))
    return found and ModulePresentation(operator, prime, *found)


def common_kernel(
    pairs: Sequence[tuple[BlackBox, Gen]], prime: int, generalised: bool, widest: int
) -> Array | None:
    """
    Return a basis of the common kernel of some commuting g(A), or ``None`` if it is too large.

    Hecke operators share eigenspaces of high dimension, and so does any sum of them. But a sum of
    the g(A)R, for unrelated random R, has few invariant factors beyond its kernel. A generalised
    kernel grows by the kernel on its quotient, until that is zero.
    """
    values, random = [_value(box, g) for box, g in pairs], np.random.RandomState(0)
    one = Map.identity(values[0].shape[0])
    known = eliminate(np.zeros((0, one.shape[0])), prime)
    while len(known.pivots) <= LARGEST_QUOTIENT:
        size, section = len(known.free), one[known.free]
        projection = one[known.pivots].T @ Map.of_dense(-known.entries.astype(np.int64)) + section.T
        terms = []
        for first, *rest in (value.factors for value in values):
            columns, scalars = random.permutation(size), random.randint(1, min(prime, 8), size)
            shuffle = Map.of_entries(np.arange(size), columns, scalars, (size, size))
            terms.append(BlackBox(section @ first, *rest) @ BlackBox(projection @ shuffle))
        module = presentation(Krylov(BlackBox.sum(terms)), prime, widest)
        if module is None or (rows := module.kernel(X, generalised=False)) is None:
            return None
        for term in terms:
            if len(rows):
                images = LaneProduct(term).modulo([prime] * len(rows))(rows.T)
                rows = product(eliminate(images, prime).kernel().T, rows, prime)
        vectors = np.zeros((len(rows), section.shape[1]))
        vectors[:, known.free] = rows
        known = known.extended(vectors, prime)
        if not (generalised and len(rows)):
            return known.basis()
    return None


def _value(box: BlackBox, g: Gen) -> BlackBox:
    """Return a multiple of g(A), as the product over the factors of g modulo its prime."""
    one, factors = BlackBox(Map.identity(box.shape[0])), list[Map]()
    for h, exponent in zip(*g.factor()):
        _, first, *others = map(int, (h / h.pollead()).centerlift().Vec())
        value = box + one * first
        for c in others:
            value = BlackBox(*value.factors, *box.factors) + one * c
        factors += value.factors * int(exponent)
    return BlackBox(*factors)
