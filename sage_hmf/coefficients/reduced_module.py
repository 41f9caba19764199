"""
The representation W_k = ⊗ Sym^(k_i - 2) ⊗ det^((k_0 - k_i)/2) modulo primes that split in F.

Each place is then a root modulo the prime, at which the algebra is one of 2 by 2 matrices. So a
quaternion acts as a tensor product of small matrices, and can be applied one place at a time.
A binary form of degree w lists its coefficients on the monomials X^(w-p) Y^p.

In mixed parity the ``multipliers`` of the terms take the place of the determinants.
"""

from __future__ import annotations

from functools import cached_property, reduce
from itertools import count
from math import prod
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.characters import Character
from ..fields.value_fields import value_field
from ..fields.weights import Weight
from ..linalg.integers import Array, Gen, contract, distinct, from_pari, integers, words
from ..linalg.integers import height as largest
from ..linalg.modular import reduced, residues
from ..linalg.small_primes import product
from ..quaternions.algebra import Algebra
from ..quaternions.order import MaximalOrder
from ..runtime import counted, reproducible
from . import _tensors
from .multipliers import MultiplierResidues, multipliers

LEAST_PRIME = 2**20  # sums of eight thousand products are then exact in floating point
CHUNK = 2**20  # entries of matrices that are held at a time
LONG_RUN = 2**14  # entries in a sum of matrices, from which BLAS adds them up
FEW_ENTRIES = 2**9  # in the vectors of one block, up to which the kernel is faster than BLAS


class BlockSum(NamedTuple):
    """
    A block matrix, as a sum of *terms*: the t-th is ``factors[t]`` times the matrix of γ_t on W_k,
    in the block (``rows[t]``, ``columns[t]``).

    Here ``elements[t]`` is aγ_t in the maximal order, for an a in F of the norm ``norms[t]``. With
    a nebentypus, the term has the further factor ζ^``angles[t]``. In mixed parity it has the
    multiplier with the number ``multipliers[t]``, which accounts for a too, and the norm is 1.
    """

    rows: Array
    columns: Array
    elements: Array
    norms: Array
    factors: Array
    angles: Array
    multipliers: Array

    @staticmethod
    def of(element: Array) -> BlockSum:
        """Return the one term of an element of the order."""
        zero, one = integers([0]), integers([1])
        return BlockSum(zero, zero, element[None], one, one, zero, zero)

    @staticmethod
    def concatenate(parts: list[BlockSum]) -> BlockSum:
        return BlockSum(*map(np.concatenate, zip(*parts)))

    def chosen(self, which: Array | slice) -> BlockSum:
        return BlockSum(*(column[which] for column in self))

    def by_block(self) -> tuple[BlockSum, Array]:
        """Return the terms sorted by their blocks, and where each block starts."""
        terms = self.chosen(np.lexsort((self.columns, self.rows)))
        is_first = np.diff(terms.rows, prepend=-1) | np.diff(terms.columns, prepend=-1)
        return terms, np.flatnonzero(is_first)

    @staticmethod
    def identity(order: MaximalOrder, rows: Array) -> BlockSum:
        """Return the matrix whose t-th column has the identity in the block ``rows[t]``."""
        one, ones = order.scalar(order.field.coordinates(order.field.element(1))), 0 * rows + 1
        elements = np.tile(one, (len(rows), 1))
        return BlockSum(rows, np.arange(len(rows)), elements, ones, ones, 0 * rows, 0 * rows)

    def negated(self) -> BlockSum:
        return self._replace(factors=-self.factors)

    def nbytes(self) -> int:
        return 1024 + sum(column.nbytes for column in self)


class SplitPlace(NamedTuple):
    """
    The prime of F where θ is ``root``, which stands for a real place of weight ``k``.

    There the algebra's standard basis has the ``matrices``, and 1, i, j, k have the ``splitting``.
    """

    k: int
    root: int
    matrices: Array
    splitting: Array


class ReducedModule:
    """
    W_k on its monomials, modulo the prime above ``prime`` where κ and i are ``kappa`` and
    ``imaginary``. With a nebentypus, ``roots`` lists the powers of ζ there. In mixed parity there
    are the ``multipliers``.

    Matrices act on columns. A list of vectors has the axes block, coordinate and vector.

    EXAMPLES:

    On Sym², the trace of x is trd(x)² - nrd(x). That is 2 for 1 + i, if i² = -1::

        sage: from sage_hmf.coefficients.reduced_module import BlockSum, reductions
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.linalg.integers import from_pari
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O = maximal_order(small_algebra(Q.ideal(23)))
        sage: (W,) = reductions(O, Weight.of(Q, [4]), 0r)
        sage: x = from_pari(O.coordinates(list(pari([1, 1, 0, 0]))))
        sage: int(W.matrix(BlockSum.of(x), (1r, 1r)).squeeze().trace()) % W.prime
        2
    """

    def __init__(
        self,
        order: MaximalOrder,
        prime: int,
        kappa: int,
        imaginary: int,
        places: list[SplitPlace],
        roots: Array | None = None,
        multipliers: MultiplierResidues | None = None,
    ) -> None:
        self.order, self.prime = order, prime
        self.kappa, self.imaginary, self.roots = kappa, imaginary, roots
        self.places = sorted(places, key=lambda place: place.k)
        self.size, self._top = prod(place.k - 1 for place in places), self.places[-1].k
        self.multipliers, entries = multipliers, integers([place.k for place in self.places])
        self._twists = 0 * entries if multipliers else (self._top - entries) // 2  # of det
        self.degree = int((entries - 2 + 2 * self._twists).sum())  # of an entry, in a quaternion
        #: Whether the sums in the compiled loops are exact modulo this prime.
        self.has_kernel = max(self._top, order.rank) * prime**2 < 2**52

    @cached_property
    def _bases(self) -> Array:
        """For each place, the matrices of the basis of the order."""
        basis = self.order.basis % self.prime
        return words(np.array([contract(basis, v.matrices) % self.prime for v in self.places]))

    def resolved(self, terms: BlockSum) -> BlockSum:
        """Return the terms with the residues of their multipliers taken into their factors."""
        if self.multipliers is None:
            return terms
        factors = terms.factors % np.int64(self.prime) * self.multipliers(terms.multipliers)
        return terms._replace(factors=words(factors % self.prime), multipliers=0 * terms.rows)

    def _scalars(self, terms: BlockSum) -> Array:
        """Return the number by which each term multiplies the matrix of its element."""
        prime, denominator = self.prime, self.order.denominator
        firsts, which = distinct(terms.norms[:, None])
        if not (terms.norms[firsts].astype(object) * denominator % prime).all():
            raise ZeroDivisionError("the prime divides the denominator of a quaternion")
        scale = pow(denominator, -self.degree, prime)
        powers = [
            pow(n, 2 - self._top, prime) * scale % prime for n in terms.norms[firsts].tolist()
        ]
        scalars = words(words(np.array(powers))[which] * self.resolved(terms).factors % prime)
        if self.roots is None:
            return scalars
        return scalars * self.roots[terms.angles % len(self.roots)] % prime

    def factors(self, terms: BlockSum) -> list[Array]:
        """Return for each place the matrices of all the terms. The first place has the scalars."""
        prime, scalars = self.prime, self._scalars(terms)
        elements, result = words(terms.elements % prime), []
        for place, basis, twist in zip(self.places, self._bases, self._twists):
            g = contract(elements, basis) % prime
            for _ in range(twist):
                determinants = (g[:, 0, 0] * g[:, 1, 1] - g[:, 0, 1] * g[:, 1, 0]) % prime
                scalars = determinants * scalars % prime
            result.append(symmetric_powers(g, place.k - 2, prime))
        result[0] = reduced(result[0] * scalars[:, None, None], prime)
        return result

    def sums(self, terms: BlockSum, starts: Array) -> Array:
        """Return the sum of the matrices in each run of terms, for runs with these ``starts``."""
        prime, result = self.prime, np.zeros((len(starts), self.size, self.size))
        last = self._top - 1
        step = CHUNK // ((self.size // last) ** 2 + last**2) + 1
        for k in range(0, len(terms.rows), step):
            *others, right = self.factors(terms.chosen(slice(k, k + step)))
            ones = np.ones((len(right), 1, 1))
            left = reduce(lambda a, b: reduced(_kronecker(a, b), prime), others, ones)
            labels = np.searchsorted(starts, np.arange(k, k + len(right)), side="right") - 1
            used, firsts = np.unique(labels, return_index=True)
            result[used[0] : used[-1] + 1] += _kronecker_sums(left, right, firsts, prime)
        return reduced(result, prime)

    def images(self, factors: list[Array], vectors: Array) -> Array:
        """Return the product of each term with its own vectors, from its :meth:`factors`."""
        shape, before = vectors.shape, 1
        for matrices in factors:
            size = matrices.shape[1]
            if size * before == shape[1] * shape[2]:  # one product in place of many of one column
                rows = vectors.reshape(len(matrices), before, size)
                vectors = product(rows, matrices.swapaxes(1, 2), self.prime)
            else:
                columns = vectors.reshape(len(matrices), before, size, -1)
                vectors = product(matrices[:, None], columns, self.prime)
            before *= size
        return vectors.reshape(shape)

    def apply(
        self, terms: BlockSum, vectors: Array, height: int, transposed: bool = False
    ) -> Array:
        """Return the ``height`` blocks of a matrix, or its transpose, times some vectors."""
        if self.has_kernel and not transposed and vectors[:1].size <= FEW_ENTRIES:
            return self._apply_to_few(terms, vectors, height)
        targets, sources = terms.rows, terms.columns
        if transposed:
            targets, sources = sources, targets
        used = np.flatnonzero(np.take(vectors.any(axis=(1, 2)), sources))
        used = used[np.argsort(targets[used], kind="stable")]
        result = np.zeros((height, *vectors.shape[1:]))
        step = CHUNK // (self.size * vectors.shape[2] + self._top**2) + 1
        for chunk in (used[k : k + step] for k in counted(range(0, len(used), step), "Operator")):
            factors = self.factors(terms.chosen(chunk))
            factors = [a.swapaxes(1, 2) for a in factors] if transposed else factors
            blocks, starts = np.unique(targets[chunk], return_index=True)
            result[blocks] += np.add.reduceat(self.images(factors, vectors[sources[chunk]]), starts)
        return reduced(result, self.prime)

    def for_kernel(self, terms: BlockSum) -> tuple[Array, Array, Array, Array, Array]:
        """Return the quaternions, scalars, bases, weights and twists for the compiled loops."""
        prime, weights = self.prime, integers([place.k for place in self.places])
        elements = terms.elements if largest(terms.elements) < 2**51 else terms.elements % prime
        bases = residues(self._bases, prime).reshape(len(weights), -1, 4)
        return words(elements), self._scalars(terms) * 1.0, bases, weights, self._twists

    def _apply_to_few(self, terms: BlockSum, vectors: Array, height: int) -> Array:
        """Apply the terms with no list of matrices, which for a few short vectors costs most."""
        if not (is_used := np.asarray(vectors.any(axis=(1, 2)))).all():
            terms = terms.chosen(is_used[terms.columns])
        prime, (elements, all_scalars, bases, ks, twists) = self.prime, self.for_kernel(terms)
        arrays = words(terms.rows), words(terms.columns), elements, all_scalars
        result = np.zeros((height, self.size * vectors.shape[2]))
        rows = np.ascontiguousarray(vectors, dtype=float).reshape(len(vectors), result.shape[1])
        step = 16 * CHUNK // (result.shape[1] + self._top**2)
        for k in counted(range(0, len(elements) if result.size else 0, step), "Operator"):
            targets, sources, x, scalars = (a[k : k + step] for a in arrays)
            _tensors.add_images(
                result, rows, targets, sources, x, scalars, bases, ks, twists, prime
            )
            reduced(result, prime)
        return result.reshape(height, *vectors.shape[1:])

    def matrix(self, terms: BlockSum, shape: tuple[int, int]) -> Array:
        """Return the matrix with this number of blocks, with the axes block, row, block, column."""
        terms, starts = terms.by_block()
        result = np.zeros((shape[0], self.size, shape[1], self.size))
        result[terms.rows[starts], :, terms.columns[starts]] = self.sums(terms, starts)
        return result


def symmetric_powers(matrices: Array, degree: int, prime: int) -> Array:
    """
    Return the action of a list of 2 by 2 matrices on the binary forms of this ``degree``.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.coefficients.reduced_module import symmetric_powers
        sage: symmetric_powers(numpy.array([[[1r, 2r], [0r, 3r]]]), 2r, 101r)[0].tolist()
        [[1.0, 2.0, 4.0], [0.0, 3.0, 12.0], [0.0, 0.0, 9.0]]
    """
    if prime >= 2**26:
        raise OverflowError("the prime is too large for products in floating point")
    return _tensors.symmetric_powers(residues(matrices, prime), degree, prime)


def _kronecker(a: Array, b: Array) -> Array:
    """Return the Kronecker products of two lists of square matrices."""
    size = a.shape[1] * b.shape[1]
    return (a[:, :, None, :, None] * b[:, None, :, None, :]).reshape(len(a), size, size)


def _kronecker_sums(left: Array, right: Array, starts: Array, prime: int) -> Array:
    """Return the Σ a ⊗ b of each run. Its entries are those of one product of matrices."""
    m, n, ends = left.shape[1], right.shape[1], [*starts[1:], len(left)]
    if len(left) * (m * n) ** 2 < LONG_RUN * len(starts):
        step = 4 * CHUNK // (m * n) ** 2 + 1
        result = np.zeros((len(starts), m * n, m * n))
        for k in range(0, len(starts), step):
            runs = slice(starts[k], ends[min(k + step, len(starts)) - 1])
            terms = reduced(_kronecker(left[runs], right[runs]), prime)
            result[k : k + step] = np.add.reduceat(terms, starts[k : k + step] - starts[k])
        return result
    left, right = left.reshape(len(left), -1), right.reshape(len(right), -1)
    sums = np.array([product(left[a:b].T, right[a:b], prime) for a, b in zip(starts, ends)])
    return sums.reshape(-1, m, m, n, n).swapaxes(2, 3).reshape(-1, m * n, m * n)


@reproducible
def reductions(
    order: MaximalOrder,
    weight: Weight,
    previous: int,
    square: int = 0,
    character: Character | None = None,
) -> list[ReducedModule]:
    """
    Return the reductions at the primes of K above the first suitable prime after ``previous``.

    If i² is a rational ``square``, they are those at the primes of K(i), with i diagonal.
    """
    prime, period = max(previous, LEAST_PRIME), character.order if character else 1
    algebra, field, conjugates = order.algebra, order.field, None
    bad = int(field.polynomial.poldisc() * (algebra.a * algebra.b).norm())
    scalars, generator, zeta = value_field(weight, character)
    if character:
        bad *= int(scalars.polynomial.poldisc())
    found: dict[int, MultiplierResidues] = {}
    while not conjugates:
        prime = int(pari.nextprime(prime + 1))
        if (prime - 1) % period:
            continue
        if bad % prime and pari.kronecker(square or 1, prime) > 0:
            roots = [int(root.lift()) for root in field.polynomial.polrootsmod(prime)]
            conjugates = weight.conjugates(roots, prime) if len(roots) == field.degree else None
        if conjugates and weight.is_mixed:
            table = multipliers(algebra, weight)
            found = {kappa: MultiplierResidues(table, prime, kappa) for kappa, _ in conjugates}
            conjugates = conjugates if all(a.has_root for a in found.values()) else None
    imaginary, above = int(pari.Mod(square, prime).sqrt().lift()), []
    for i in sorted({imaginary, -imaginary}):
        local = [_splitting(algebra, pari.Mod(root, prime), i) for root in roots]
        for kappa, entries in conjugates:
            places = [SplitPlace(k, root, *pair) for k, root, pair in zip(entries, roots, local)]
            images: list[tuple[int, Array | None]] = [] if character else [(kappa, None)]
            for root in scalars.polynomial.polrootsmod(prime) if character else []:
                if _at(generator, "x", root) == kappa:
                    powers = from_pari(_at(zeta, "x", root).powers(period - 1).lift())
                    images.append((int(root.lift()), powers))
            for image, zetas in images:
                above.append(ReducedModule(order, prime, image, i, places, zetas, found.get(kappa)))
    return above


def _at(number: Gen, variable: str, root: Gen) -> Gen:
    """Return an algebraic number modulo the prime at which its variable is ``root``."""
    return number.lift().subst(variable, root) * root**0


def _splitting(algebra: Algebra, root: Gen, i: int) -> tuple[Array, Array]:
    """Return the matrices of the standard basis and of 1, i, j, k. A nonzero ``i`` is diagonal."""
    prime, numbers = int(root.mod()), (algebra.a, algebra.b, *algebra.field.basis)
    a, b, *basis = (int(_at(x, "y", root).lift()) for x in numbers)
    if i:
        first, second = [[i, 0], [0, -i]], [[0, b], [1, 0]]
    else:
        y = next(y for y in count() if pari.kronecker(b + a * y**2, prime) > 0)
        x = int(pari.Mod(b + a * y**2, prime).sqrt().lift())
        first, second = [[0, a], [1, 0]], [[x, -a * y], [y, -x]]
    pure = np.array([first, second]) % prime
    splitting = np.array([np.eye(2, dtype=np.int64), *pure, pure[0] @ pure[1] % prime])
    matrices = splitting[:, None] * np.array(basis)[:, None, None] % prime
    return matrices.reshape(-1, 2, 2), splitting
