"""
Sums, products and powers of forms, with the spaces in which they lie.

A product is taken component by component.

Let m = (k_0 - k)/2 for each factor, and let δ be the amount by which the k_0 of the product is less
than the sum of theirs. With the pairs of :mod:`sage_hmf.fields.pairs`, on the component of 𝔞,

    c(𝔫) = (N(𝔞𝔡)/N𝔫)^(δ/2) Σ a(t𝔫) b((1 - t)𝔫) t^(-m) (1 - t)^(-m′).

The sum is taken modulo primes, and lifted with a bound and a spare prime.

In mixed parity a table has the naive coefficients of ``fields.naive``. Then (x_t𝔫/(t x_𝔫))^m takes
the place of t^(-m), and a power of x_𝔫 joins the factor in front. If δ is odd, that factor has a
square root of a rational number, which may enlarge the field of the product.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from functools import cached_property, lru_cache
from math import ceil, lcm, log, prod
from operator import mul

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field import QuadraticField
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..fields import naive
from ..fields.characters import if_ramified
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.numbers import Numbers, composite, forced_numbers, image, numbers
from ..fields.pairs import Pairs, terms
from ..fields.scalars import Scalars
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.integers import Array, Gen, X, height, times
from ..linalg.lifting import lift
from ..linalg.maps import Map, cleared
from ..linalg.modular import primes_below, residues
from ..linalg.small_primes import product
from ..linalg.sparse import Matrix
from ..runtime import Progress, Unsupported, limits, phase, reproducible
from .series import Growth, Series, Sum, Summand, log_height

LARGEST_MODULAR = 2000  # bits of the coefficients, above which primes are slower than integers
LOGGED_NORM = 300  # from which a product is told in the log

#: Modulo a prime, an idempotent of the field of the weights and the factor of each pair there.
Twist = tuple[Gen, Array | int]


class Product(Series):
    """
    The product of two ``factors``.

    EXAMPLES:

    The square of Δ = q - 24q² + 252q³ - …::

        sage: from sage_hmf.expansions.arithmetic import product_space
        sage: from sage_hmf.expansions.arithmetic import Product
        sage: Delta = HilbertNewforms(QQ, 1, 12)[0]._series
        sage: Product(product_space(Delta.space, Delta.space), Delta, Delta).table(4r).list()
        [0, 0, 1, -48, 1080]
    """

    def __init__(self, space: SpaceName, *factors: Series) -> None:
        self._factors, self._weights = list(factors), [f.space.weight for f in factors]
        self._defect = sum(k.top for k in self._weights) - space.weight.top  # δ
        field, every = composite(*(f.numbers for f in factors)), terms(space.field)
        for ideal in every.classes if self._defect % 2 else []:
            field = composite(field, _square_root(ideal.norm * naive.cofactor(ideal).norm)[1])
        super().__init__(space, field)
        self._spreads = [(k.top - min(k.entries) + 1) // 2 for k in self._weights]  # at least m
        self._common = composite(*(forced_numbers(k) for k in self._weights))
        self._growth: Growth | None = None

    @property
    def parts(self) -> list[Series]:
        return self._factors

    def growth(self) -> Growth:
        # There are at most 2N𝔫 pairs, and t^(-m) is at most N𝔫 to the largest m.
        if self._growth is None:
            first, second = (f.growth() for f in self._factors)
            largest = max(a.norm for a in self.terms.classes)
            size = log(2) + log(largest) * self._defect / 2 + first.size + second.size
            self._growth = Growth(size, 1 + first.exponent + second.exponent + sum(self._spreads))
        return self._growth

    @cached_property
    def _structure(self) -> Map:
        """The coordinates of the products of the two power bases."""
        first, second = (
            image(f.numbers, self.numbers).powers(f.numbers.degree - 1) for f in self._factors
        )
        rows = [self.numbers.scalars.coordinates(a * b) for a in first for b in second]
        return Map.from_sage(matrix(QQ, rows))

    def _exact_table(self, bound: int) -> Matrix:
        """Return the table in parallel weight, from integers that would need too many primes."""
        pairs = self.terms.pairs(bound)
        (left, a), (right, b) = (cleared(f.table(bound)) for f in self._factors)
        left, right = (np.array(x.list(), object).reshape(x.dimensions()) for x in (left, right))
        products = times(left[pairs.left, :, None], right[pairs.right, None, :])
        sums = np.add.reduceat(products.astype(object), pairs.starts[:-1])
        result = matrix(QQ, len(sums), sums[0].size, sums.ravel().tolist())
        return result * self._structure.to_sage(dense=True) / (ZZ(a) * b)

    def _table(self, bound: int) -> Matrix:
        bits = sum(int(f.table(bound).height().nbits()) for f in self._factors)
        is_large = bound >= LOGGED_NORM or bits > LARGEST_MODULAR
        with phase("Product up to the norm %s", bound) if is_large else nullcontext():
            if bits <= LARGEST_MODULAR or any(self._spreads):
                return self._lifted_table(bound)
            limits.check("height", bits, "the number of bits in a coefficient of this product")
            return self._exact_table(bound)

    def _lifted_table(self, bound: int) -> Matrix:
        """Return the table from primes. Its numerators times a ``scale`` are at most ``size``."""
        pairs = self.terms.pairs(bound)
        tables = [Map.from_sage(f.table(bound)) for f in self._factors]
        longest, structure = int(np.diff(pairs.starts).max()), self._structure
        size = longest * structure.shape[0] * height(structure.numerators)
        size *= prod(height(table.numerators) for table in tables)
        scale = 1
        if any(self._spreads):
            common, kappa = self._common.scalars, image(self._common, self.numbers)
            duals = [c.lift().subst(X, kappa) * kappa**0 for c in common.dual_basis]
            blocks = Map.blocks([[self.numbers.scalars.multiplication(c)] for c in duals])
            scale = blocks.denominator * prod(map(_denominator, self._factors, tables, [bound] * 2))
            size *= scale * blocks.shape[0] * height(blocks.numerators) * common.trace_bound
            size *= prod(map(_largest_twist, self._weights, self._spreads, [bound] * 2))
        dense = [table.dense() for table in tables]

        def reductions(progress: Progress) -> Iterator[tuple[int, Array]]:
            for prime, twists in self._twists(bound, 2 ** ((62 - longest.bit_length()) // 2)):
                if unit := scale % prime:
                    yield prime, self._modulo(pairs, dense, twists, prime) * unit % prime
                    progress.advance()

        with Progress("Product", size.bit_length() // 24 + 2) as progress:
            sums = lift(reductions(progress), size)
        result = matrix(ZZ, *sums.shape, sums.ravel().tolist()).change_ring(QQ)
        result /= scale * structure.denominator * prod(table.denominator for table in tables)
        if any(k.is_mixed for k in self._weights):
            rows = map(self.numbers.scalars.element, map(list, result[self.terms.constants :]))
            values = map(mul, rows, map(self._naive_factor, self.terms.ideals(bound)))
            coordinates = list(map(self.numbers.scalars.coordinates, values))
            result[self.terms.constants :] = matrix(
                QQ, len(coordinates), result.ncols(), coordinates
            )
            return result
        norms = self.terms.norms(bound)
        for k, component in enumerate(self.terms.components(bound) if self._defect else []):
            ratio = QQ(self.terms.classes[component].norm) / int(norms[k])
            result.rescale_row(k, ratio ** (self._defect // 2))
        return result

    def _naive_factor(self, n: Ideal) -> Gen:
        """Return the factor in front of the sum at an ideal, if a factor has mixed parity."""
        ratio = QQ(self.terms.classes[self.terms.component(n)].norm) / naive.cofactor(n).norm
        factors, x = [_square_root(ratio**self._defect)], naive.generator(n)
        for weight, sign in zip([*self._weights, self.space.weight], (-1, -1, 1)):
            if not weight.is_mixed:
                factors.append((weight.determinant_twist(x**sign), forced_numbers(weight)))
        return prod(c.lift().subst(X, image(field, self.numbers)) for c, field in factors)

    def _modulo(self, pairs: Pairs, tables: list[Array], twists: list[Twist], prime: int) -> Array:
        """Return the numerators of the table modulo a prime, from those of the factors."""
        left, right = ((table % prime).astype(np.int64) for table in tables)
        structure, parts = residues(self._structure.dense(), prime), []
        for idempotent, factors in twists:
            entries = (column[pairs.left] for column in left.T)
            if not isinstance(factors, int):
                entries = (a * factors % prime for a in entries)
            sums = np.hstack([pairs.matrix(a) @ right for a in entries])
            part = product(residues(sums, prime), structure, prime)
            if len(twists) > 1:
                block = self.numbers.scalars.multiplication(idempotent).modulo(prime)
                part = product(part, residues(block.dense(), prime), prime)
            parts.append(part.astype(np.int64))
        return np.asarray(sum(parts) % prime)

    def _twists(self, bound: int, limit: int) -> Iterator[tuple[int, list[Twist]]]:
        """Yield primes with the t^(-m) (1 - t)^(-m′) at each prime above them."""
        if not any(self._spreads):
            for prime in primes_below(limit):
                yield prime, [(pari(1), 1)]
            return
        field, common = self.terms.field, self._common.scalars
        kappa, opposite = image(self._common, self.numbers), self.terms.pairs(bound).opposite
        bad = field.polynomial.poldisc() * common.polynomial.poldisc()
        primes = (prime for prime in primes_below(limit) if bad % prime and prime > bound)
        for prime, roots in Scalars.of(field.polynomial, 0).split_primes(primes):
            arrangements = [dict(k.conjugates(roots, prime) or ()) for k in self._weights]
            if not all(arrangements):
                continue
            one = pari.Mod(1, prime)
            twists: list[Twist] = []
            for root in common.polynomial.polrootsmod(prime):
                sides = []
                for weight, known in zip(self._weights, arrangements):
                    generator = image(forced_numbers(weight), self._common)
                    residue = generator.lift().subst(X, root) * one
                    if weight.is_mixed:
                        sides.append(self.terms.naive_twists(bound, weight, residue))
                    else:
                        sides.append(
                            self.terms.twists(bound, prime, roots, known[int(residue.lift())])
                        )
                quotient = common.polynomial * one // (X - root)
                idempotent = (quotient / quotient.subst(X, root)).lift().subst(X, kappa)
                twists.append((idempotent, sides[0] * sides[1][opposite] % prime))
            yield prime, twists
        raise OverflowError("this product needs more primes than there are of its size")


def _square_root(square: Rational) -> tuple[Gen, Numbers]:
    """Return the positive root of a rational number as a polmod, with its field."""
    core = QQ(square).squarefree_part()
    field = numbers(QQ if core == 1 else QuadraticField(core, "c"))
    return pari(QQ(square / core).sqrt()) * (field.scalars.generator if core > 1 else 1), field


def _naive_twists(weight: Weight, bound: int) -> list[Gen]:
    return [naive.twist(weight, y) for y in terms(weight.field).naive_ratios(bound)[0]]


def _largest_twist(weight: Weight, spread: int, bound: int) -> int:
    """Return a bound on the conjugates of the t^(-m), or of what stands for them."""
    if weight.is_mixed:
        return 2 ** ceil(max(map(log_height, _naive_twists(weight, bound))) / log(2))
    return int(max(bound, 1) ** spread)


@lru_cache(maxsize=2**14)
@reproducible
def _local_twist(weight: Weight, prime: Prime) -> Gen:
    """Return y^m, for a y that generates 𝔭⁻¹ at all the primes of its characteristic."""
    field, above = prime.field, prime.field.primes_above(prime.characteristic)
    entries = [x for p in above for x in (p.prid, -int(p is prime))]
    y = pari.idealappr(field.nf, pari.matrix(len(above), 2, entries))
    return weight.determinant_twist(field.element(y))


def _denominator(series: Series, table: Map, bound: int) -> int:
    """Return a denominator of the numerators of a table times t^(-m): 1 for integral forms."""
    weight, scalars, result = series.space.weight, series.numbers.scalars, 1
    if weight.is_parallel:
        return 1
    kappa = image(forced_numbers(weight), series.numbers)
    if weight.is_mixed:
        twists = (c.lift().subst(X, kappa) for c in _naive_twists(weight, bound))
        return lcm(*(scalars.multiplication(c).denominator for c in twists))
    rows = table.dense()[series.terms.constants :].tolist()
    for n, row in zip(series.terms.ideals(bound), rows):
        for p in {prime.characteristic for prime in n.primes}:
            twists = (_local_twist(weight, q) ** e for q, e in n if q.characteristic == p)
            value = scalars.element(row) * pari(prod(twists)).lift().subst(X, kappa)
            result = lcm(result, int(pari.Pol(value.lift()).content().denominator()))
    return result


def are_alike(first: SpaceName, second: SpaceName) -> bool:
    """Return whether two spaces lie in a common one: they have one weight and one nebentypus."""
    return first.weight is second.weight and if_ramified(first.character) == if_ramified(
        second.character
    )


def common_space(first: SpaceName, second: SpaceName) -> SpaceName:
    """Return the least space that contains two spaces of one weight."""
    if not are_alike(first, second):
        raise TypeError("the forms must have one character, or else both an unramified one")
    character = first.character if first.character == second.character else None
    is_cuspidal = first.is_cuspidal and second.is_cuspidal
    return SpaceName(first.level.lcm(second.level), first.weight, character, is_cuspidal)


def lies_in(inner: SpaceName, outer: SpaceName) -> bool:
    """Return whether the names of two spaces show that the first lies in the second."""
    return are_alike(inner, outer) and common_space(outer, inner) == outer


def product_space(first: SpaceName, second: SpaceName, sign: int = 1) -> SpaceName:
    """Return the space of the products, or with the ``sign`` -1 that of the quotients."""
    weight = first.weight + second.weight if sign == 1 else first.weight - second.weight
    known = [space.character for space in (first, second) if space.character]
    character = known[0] * known[1] ** sign if len(known) == 2 else next(iter(known), None)
    # If k_0 is not additive, the components get different factors. A character that links two
    # components is then lost.
    is_additive = weight.top == first.weight.top + sign * second.weight.top
    are_linked = any(d > 2 for d in narrow_class_group(weight.field).invariants)
    if len(known) < 2 or (not is_additive and are_linked and weight.field.class_number > 1):
        if if_ramified(character):
            raise Unsupported(
                "the result would be a sum of forms with several ramified characters: give each"
                " factor one character, and weights that are largest at the same place"
            )
        character = None
    is_cuspidal = sign == 1 and (first.is_cuspidal or second.is_cuspidal)
    return SpaceName(first.level.lcm(second.level), weight, character, is_cuspidal)


def scaled(series: Series, c: Gen, field: Numbers) -> Series:
    """Return a form times a polmod of some field."""
    return Sum(series.space, series.numbers, [Summand(c, field, series)])


def added(first: Series, second: Series, sign: int = 1) -> Series:
    """Return the sum of two forms of one weight, or with the ``sign`` -1 their difference."""
    summands = [Summand(pari(c), numbers(QQ), f) for c, f in ((1, first), (sign, second))]
    return Sum(common_space(first.space, second.space), first.numbers, summands)


def multiplied(first: Series, second: Series) -> Series:
    """
    Return the product of two forms. No coefficient is computed yet.

    EXAMPLES::

        sage: from sage_hmf.expansions.arithmetic import multiplied
        sage: f = HilbertNewforms(QQ, 11)[0]._series
        sage: square = multiplied(f, f)
        sage: square.space.weight.entries, square.table(4r).list()
        ((4,), [0, 0, 1, -4, 2])
    """
    return Product(product_space(first.space, second.space), first, second)


def power(series: Series, exponent: int) -> Series:
    """Return a positive power of a form, by repeated squaring."""
    limits.check("exponent", exponent, "the exponent")
    if exponent == 1:
        return series
    half = power(series, exponent // 2)
    square = multiplied(half, half)
    return multiplied(square, series) if exponent % 2 else square
