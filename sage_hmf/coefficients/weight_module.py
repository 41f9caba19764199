"""
The weight module W_k over the field K of the weight (Dembélé and Voight, section 7).

Both methods need the same of it: block matrices whose blocks are sums of the matrices of
quaternions. These are computed modulo split primes, and lifted with a bound on their size. The
centre acts by N(a)^(k_0 - 2). With a nebentypus each term is multiplied by a power of ζ, and the
matrices are over the field K(ζ).

In mixed parity each term has a multiplier in K as well. The module over K(i) then counts as one of
twice the dimension over K, which has each form twice.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import count
from math import ceil, lcm, log2, prod
from typing import Any, cast

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..fields.characters import Character
from ..fields.value_fields import value_field
from ..fields.weights import Weight, arrangements
from ..linalg.integers import Array, X, contract, from_pari, height
from ..linalg.lifting import lift
from ..linalg.maps import Map
from ..linalg.modular import reduced
from ..linalg.rational import Echelon, image, row_space
from ..quaternions.order import MaximalOrder
from ..runtime import unique
from .multipliers import multipliers
from .rational_basis import RationalBasis, imaginary_square, norm_root, symmetric_blocks
from .reduced_module import BlockSum, ReducedModule, reductions

Record = tuple[str, str, list[str] | None]
#: A function of a reduction, some terms and the starts of their runs, with a block for each run.
Blocks = Callable[[RationalBasis, BlockSum, Array], Array]


class WeightModule:
    """
    W_k on its rational basis, which has the dimension ``size`` over Q.

    EXAMPLES::

        sage: from sage_hmf.coefficients.reduced_module import BlockSum
        sage: from sage_hmf.coefficients.weight_module import weight_module
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.quaternions.algebra import algebra_with_rational_square
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: F = Field.of([-3, 0, 1])
        sage: O = maximal_order(algebra_with_rational_square(F.unit_ideal))
        sage: W = weight_module(O, Weight.of(F, (3, 3)))
        sage: W.matrix(BlockSum.of(2 * O.centre[0]), (1r, 1r)).to_sage() == 4 * identity_matrix(4)
        True
    """

    def __init__(self, order: MaximalOrder, weight: Weight) -> None:
        self.order, self.weight = order, weight
        self._square = imaginary_square(order.algebra, weight)
        self._rank = weight.dimension
        self._degree = weight.scalars.degree * (2 if self._square else 1)
        self._is_halved = bool(self._square) and not weight.is_mixed
        self.size = self._rank * self._degree // (2 if self._is_halved else 1)
        self._known: list[list[RationalBasis]] = []

    def matrix(self, terms: BlockSum, shape: tuple[int, int], columns: Array | None = None) -> Map:
        """Return the matrix with this number of blocks, or only some of its ``columns``."""
        every = np.arange(shape[1] * self.size)
        blocks, within = np.divmod(every if columns is None else columns, self.size)
        within = self._half.pivots[within] if self._is_halved else within
        used, positions = np.unique(within // self._degree, return_inverse=True)
        if len(used) * sum(self.weight.entries) < self._rank:
            unit_vectors = (np.arange(self._rank)[:, None] == used).astype(float)
            result = self._lifted(terms, shape, _times(unit_vectors))
        else:
            result = self._lifted(terms, shape, lambda module, *runs: module.sums(*runs)[..., used])
        if self._is_halved or columns is not None:
            entries = blocks * len(used) + positions
            result = result[:, entries * self._degree + within % self._degree]
        if self._is_halved:
            return Map.identity(shape[0]).kronecker(self._half.basis) @ result
        return result

    def invariants(self, group: BlockSum) -> Echelon:
        """Return the rows that a finite group fixes: the sums of the orbits of enough rows."""
        first = next(self._reductions())[0]
        traces = (np.trace(a, axis1=1, axis2=2).astype(np.int64) for a in first.factors(group))
        character: Any = prod(trace.astype(object) for trace in traces)
        rank = int(character.sum()) * pow(len(character), -1, first.prime) % first.prime
        if not rank:
            return Echelon(Map.zero(0, self.size), group.rows[:0])
        random = np.random.RandomState(0)
        probes = random.randint(-1, 2, (self._rank, min(rank + 4, self._rank))).astype(float)
        for vectors in probes, np.eye(self._rank):
            rows = self._lifted(group, (1, 1), _times(vectors, transposed=True))
            rows = rows @ self._projector[:, self._half.pivots] if self._is_halved else rows
            form = row_space(rows.to_sage(dense=True))
            if form.nrows() == rank * self.size // self._rank:
                return Echelon.of(form)
        raise ArithmeticError("the invariants of a group disagree with its character")

    def record(self) -> Record:
        """Return plain data that determine the basis, given the algebra."""
        half = [str(x) for x in self._half.basis.to_sage().list()] if self._is_halved else None
        return "symmetrised monomials", str(self.weight.scalars.polynomial), half

    def _lifted(self, terms: BlockSum, shape: tuple[int, int], function: Blocks) -> Map:
        """Return the matrix over K or K(i) whose blocks a function gives modulo each prime."""
        parts, size = [], self._rank * self._degree
        for norm in np.unique(terms.norms).tolist():
            alike, starts = terms.chosen(terms.norms == norm).by_block()
            alike = alike._replace(norms=np.ones_like(alike.rows))
            blocks, denominator = self._blocks(alike, starts, function)
            (k, i, j), (_, m, n) = np.nonzero(blocks), blocks.shape
            where = alike.rows[starts][k] * m + i, alike.columns[starts][k] * n + j
            extent = shape[0] * m, shape[1] * n
            part = Map.of_entries(*where, blocks[k, i, j], extent, denominator)
            parts.append(part * QQ(norm) ** (2 - self.weight.top))
        if not parts:
            return Map.zero(shape[0] * size, shape[1] * size)
        return Map.sum(parts) if len(parts) > 1 else parts[0]

    def _blocks(self, terms: BlockSum, starts: Array, function: Blocks) -> tuple[Array, int]:
        """Return the block of each run, as numerators and a denominator."""
        order, longest = self.order, int(np.add.reduceat(abs(terms.factors), starts).max())
        bits = self._bits(contract(terms.elements, order.basis))
        bits += (longest * self._rank).bit_length()
        scale = self._index * order.denominator ** next(self._reductions())[0].degree

        def residues(above: list[RationalBasis]) -> tuple[int, Array]:
            """Return a prime, and modulo it the traces to Q of the entries times the scalars."""
            prime = above[0].prime
            scalars = [[c * scale % prime for c in self._scalars(module)] for module in above]
            blocks = np.stack([function(module, terms, starts) for module in above], axis=-1)
            traces = reduced(blocks.reshape(-1, len(above)) @ np.array(scalars, float), prime)
            return prime, traces.astype(np.int64).reshape(blocks.shape) % prime

        traces = lift(map(residues, self._reductions()), 2**bits - 1)
        multiplications, denominator = self._dual_basis
        blocks = traces if self._degree == 1 else contract(traces, multiplications).swapaxes(2, 3)
        return blocks.reshape(len(starts), traces.shape[1] * self._degree, -1), denominator * scale

    def _scalars(self, reduction: ReducedModule) -> list[int]:
        """Return the images of the powers of κ, and then of their multiples by i."""
        powers = [reduction.kappa**j for j in range(self.weight.scalars.degree)]
        return powers + [reduction.imaginary * power for power in powers if self._square]

    def _reductions(self) -> Iterator[list[RationalBasis]]:
        for k in count():
            if k == len(self._known):
                previous = self._known[-1][0].prime if self._known else 0
                above = reductions(self.order, self.weight, previous, self._square)
                self._known.append(list(map(RationalBasis, above)))
            yield self._known[k]

    @cached_property
    def _index(self) -> int:
        """An integer that clears the denominators which come from Z[θ] not being maximal."""
        field = self.order.field
        exponent = lcm(*(int(x.lift().content().denominator()) for x in field.basis))
        return exponent ** sum(k > 2 for k in self.weight.entries)

    @cached_property
    def _dual_basis(self) -> tuple[Array, int]:
        """The blocks of the basis of K or K(i) that is dual to the scalars, over a denominator."""
        scalars = self.weight.scalars
        blocks = [scalars.multiplication(element) for element in scalars.dual_basis]
        if self._square:
            duals = (
                matrix.identity(QQ, 2) / 2,
                matrix(QQ, [[0, 1], [self._square, 0]]) / (2 * self._square),
            )
            blocks = [Map.from_sage(dual).kronecker(block) for dual in duals for block in blocks]
        stacked = Map.blocks([[block] for block in blocks])
        return stacked.dense().reshape((self._degree,) * 3), stacked.denominator

    def _bits(self, quaternions: Array) -> int:
        """
        Return the bits of a bound on the traces for one quaternion.

        At a real place, the size |t| + |x|√|a| + |y|√|b| + |z|√|ab| of γ = t + xi + yj + zk is
        submultiplicative. So a factor of degree w has entries below (2C|γ|)^w, where C is the
        largest ratio of two of the four square roots.
        """
        shift = max(0, height(quaternions).bit_length() - 500)  # so that floats do not overflow
        rounded_up = np.right_shift(abs(quaternions), shift) + (1 if shift else 0)
        sizes = rounded_up.astype(float) @ self._lengths
        logarithms = np.log2(sizes) + shift
        if self.weight.is_mixed:  # where a place may have any lower degree
            logarithms = np.maximum(logarithms, 0)
        largest = logarithms.sum(axis=1).max()
        return 1 + ceil((self.weight.top - 2) * largest + self._constant_bits)

    @cached_property
    def _roots(self) -> Array:
        """The square roots of 1, |a|, |b| and |ab| at each real place."""
        algebra, n = self.order.algebra, self.order.field.degree
        squares = [algebra.a**0, algebra.a, algebra.b, algebra.a * algebra.b]
        values = [pari.nfeltembed(algebra.field.nf, x, precision=128) for x in squares]
        return np.sqrt(np.abs([[float(row[v]) for v in range(n)] for row in values]))

    @cached_property
    def _lengths(self) -> Array:
        """The absolute values of the standard basis at each real place."""
        embedding = np.abs(self.order.field.embedding)
        return (self._roots[:, None] * embedding).reshape(-1, len(embedding))

    @cached_property
    def _constant_bits(self) -> float:
        spreads = np.log2(2 * self._roots.max(axis=0) / self._roots.min(axis=0))
        conjugates = (
            (np.array(entries) - 2) @ spreads + self._condition(entries)
            for entries in arrangements(self.weight.entries)
        )
        scalars = self.weight.scalars.trace_bound * 2 * abs(self._square or 1)
        return max(conjugates) + log2(scalars * self._index)

    def _condition(self, entries: tuple[int, ...]) -> float:
        """Return the bits by which the change to the symmetric basis can enlarge an entry."""
        roots, bits = [float(root) for root in self.order.field.polynomial.polrootsreal()], 0.0
        for k in set(entries):
            norms = []
            of_weight = [root for root, entry in zip(roots, entries) if entry == k]
            for *_, block in symmetric_blocks(k - 1, of_weight):
                inverse = np.linalg.inv(basis := block.astype(float))
                error = abs(inverse @ basis - np.eye(len(basis)))
                error += 2**-40 * abs(inverse) @ abs(basis)
                if error.sum(axis=1).max() > 0.5:  # else the true inverse is at most twice as large
                    raise OverflowError("the roots of the field are too close for a weight module")
                norms.append([np.linalg.norm(inverse, np.inf), np.linalg.norm(basis, 1)])
            bits += log2(2 * np.max(norms, axis=0).prod())
        return bits

    @cached_property
    def _projector(self) -> Map:
        """
        Twice the projection from W_k over K(i) to one copy over K, where N(b) is the norm of λ.

        That is the fixed space of the conjugation of K(i), followed by j and a multiple of λ.
        """
        order, scalars = self.order, self.weight.scalars
        x, y = cast(tuple[Rational, Rational], norm_root(order.algebra, self.weight))
        norm = int(order.algebra.b.norm())
        twist = matrix(QQ, [[x, y], [-y * self._square, -x]]) / norm ** (self.weight.top // 2)
        semilinear = Map.identity(self._rank).kronecker(Map.from_sage(twist))
        j = BlockSum.of(from_pari(order.coordinates([pari(c) for c in (0, 0, 1, 0)])))
        involution = semilinear.kronecker(Map.identity(scalars.degree))
        involution @= self._lifted(j, (1, 1), RationalBasis.sums)
        return involution + Map.identity(2 * self.size)

    @cached_property
    def _half(self) -> Echelon:
        return image(self._projector)


def _times(probes: Array, transposed: bool = False) -> Blocks:
    """Return the function for the blocks times some columns, or for some rows times the blocks."""

    def blocks(reduction: ReducedModule, terms: BlockSum, starts: Array) -> Array:
        runs = np.arange(len(starts)).repeat(np.diff(starts, append=len(terms.rows)))
        rows, columns = (0 * runs, runs) if transposed else (runs, 0 * runs)
        stacked = terms._replace(rows=rows, columns=columns)
        result = reduction.apply(stacked, probes[None], len(starts), transposed)
        return result.swapaxes(1, 2) if transposed else result

    return blocks


weight_module = unique(WeightModule)


class TwistedModule:
    """
    W_k ⊗ χ, which has the dimension ``size`` over Q and the methods of a weight module.

    It multiplies the terms by their roots of unity and their multipliers.

    EXAMPLES::

        sage: from sage_hmf.coefficients.weight_module import coefficient_module
        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: O, chi = maximal_order(small_algebra(Q.ideal(2))), all_characters(Q.ideal(11))[2]
        sage: chi.order, coefficient_module(O, Weight.of(Q, [4]), chi).size
        (5, 12)
    """

    def __init__(self, order: MaximalOrder, weight: Weight, character: Character | None) -> None:
        self._order, self._weight = order, weight
        self._period = character.order if character else 1
        self._field = value_field(weight, character)
        self._degree, self._subdegree = self._field.scalars.degree, weight.scalars.degree
        self._rank = weight.dimension * (2 if weight.is_mixed else 1)
        self.size, self._scalars = self._rank * self._degree, cache(self._multiples)

    def _multiples(self, number: int) -> Map:
        """Return a row for each ζ^j κ^i times a multiplier, which lists its block."""
        scalars, kappa, zeta = self._field
        c = multipliers(self._order.algebra, self._weight).known[number][0].lift().subst(X, kappa)
        step, d, rows = scalars.multiplication(zeta), self._degree, []
        powers = (c * kappa**i for i in range(self._subdegree))
        blocks = Map.blocks([[scalars.multiplication(power)] for power in powers])
        shape = self._subdegree, d * d
        for _ in range(self._period):
            i, j = blocks.places()
            where = i // d, i % d * d + j
            rows.append([Map.of_entries(*where, blocks.numerators, shape, blocks.denominator)])
            blocks @= step
        return Map.blocks(rows)

    def _untwisted(self, terms: BlockSum, shape: tuple[int, int], columns: Array) -> Map:
        """Return some columns of a matrix over K, whose entries are rows of their coordinates."""
        if self._weight.is_two:
            return Map.of_entries(terms.rows, terms.columns, terms.factors, shape)[:, columns]
        step = self._subdegree
        columns = (columns[:, None] * step + np.arange(step)).ravel()
        return weight_module(self._order, self._weight).matrix(terms, shape, columns)[::step]

    def matrix(self, terms: BlockSum, shape: tuple[int, int], columns: Array | None = None) -> Map:
        """Return the matrix with this number of blocks, or only some of its ``columns``."""
        rank, d, step = self._rank, self._degree, self._subdegree
        used = np.arange(shape[1] * rank) if columns is None else np.unique(columns // d)
        size = shape[0] * self.size, len(used) * d
        if not (len(terms.rows) and len(used)):
            return Map.zero(size[0], size[1] if columns is None else len(columns))
        # The terms of one block of rows are kept apart by their multipliers and angles.
        numbers, kinds = np.unique(terms.multipliers, return_inverse=True)
        period, kinds = len(numbers) * self._period, kinds * self._period + terms.angles
        pairs, rows = np.unique(terms.rows * period + kinds, return_inverse=True)
        terms = terms._replace(rows=rows, multipliers=0 * rows)
        plain = self._untwisted(terms, (len(pairs), shape[1]), used)
        (pair, within), (column, power) = map(np.divmod, plain.places(), (rank, step))
        block, angle = np.divmod(pairs[pair], period)
        places, which = np.unique((block * rank + within) * len(used) + column, return_inverse=True)
        # Each entry over K(ζ) is a row of coefficients of the ζ^j κ^i, and then a block over Q.
        where, extent = (which, angle * step + power), (len(places), period * step)
        entries = Map.of_entries(*where, plain.numerators, extent, plain.denominator)
        entries @= Map.blocks([[self._scalars(number)] for number in numbers.tolist()])
        place, entry = entries.places()
        (row, column), (i, j) = np.divmod(places[place], len(used)), np.divmod(entry, d)
        where = row * d + i, column * d + j
        result = Map.of_entries(*where, entries.numerators, size, entries.denominator)
        if columns is None or np.array_equal(columns, (used[:, None] * d + np.arange(d)).ravel()):
            return result
        return result[:, np.searchsorted(used, columns // d) * d + columns % d]

    def invariants(self, group: BlockSum) -> Echelon:
        """Return the rows that a finite group fixes."""
        return Echelon.of(row_space(self.matrix(group, (1, 1)).to_sage(dense=True)))

    def record(self) -> tuple[str, str, Record | None]:
        plain = None if self._weight.is_two else weight_module(self._order, self._weight).record()
        return "nebentypus", str(self._field.scalars.polynomial), plain


Coefficients = WeightModule | TwistedModule

_twisted_module = unique(TwistedModule)


def coefficient_module(
    order: MaximalOrder, weight: Weight, character: Character | None
) -> Coefficients:
    """Return the module for a weight, and for a ramified character if there is one."""
    is_twisted = character or weight.is_mixed
    return _twisted_module(order, weight, character) if is_twisted else weight_module(order, weight)
