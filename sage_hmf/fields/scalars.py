"""
The field K = Q(κ) over which a space of forms is defined, and complex embeddings at any precision.

All linear algebra is over Q. A vector over K lists the coordinates of its entries on the powers of
κ, and a matrix has each entry replaced by the block that multiplies by it. This commutes with
echelon forms, so the bases of subspaces have that shape too.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, lru_cache
from itertools import starmap

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..linalg.integers import Gen, X, Y
from ..linalg.lifting import lift
from ..linalg.maps import Map
from ..runtime import reproducible

BITS = 256  # at which roots are sorted and told apart


def precision(*polynomials: Gen) -> int:
    """Return ample bits to tell the roots of these polynomials, and values at them, apart."""
    return 128 + 8 * sum(len(str(polynomial)) for polynomial in polynomials)


class Scalars:
    """
    The field of a monic integral ``polynomial`` in x, embedded by the root in this ``position``.

    The roots are in PARI's order, which begins with the real ones upwards.

    EXAMPLES::

        sage: from sage_hmf.fields.scalars import Scalars
        sage: K = Scalars.of(pari('x^2 - x - 1'), 1)
        sage: K.multiplication(K.generator).to_sage()
        [0 1]
        [1 1]
    """

    @staticmethod
    def of(polynomial: Gen, position: int) -> Scalars:
        return _scalars(tuple(map(int, polynomial.Vecrev())), position)

    @staticmethod
    def near(polynomial: Gen, root: Gen) -> Scalars:
        """Return the field that is embedded by the root nearest to a complex number."""
        roots = polynomial.polroots(precision=128)
        return Scalars.of(polynomial, min(range(len(roots)), key=lambda k: abs(roots[k] - root)))

    @staticmethod
    @reproducible
    def reduced(polynomial: Gen, root: Gen, ramified: int) -> tuple[Scalars, Gen]:
        """
        Return the field of a complex ``root``, and that root as one of its elements.

        Only divisors of ``ramified`` ramify. The generator is the root of the reduced polynomial
        with the largest real and then imaginary part, so it depends on the subfield of C alone.
        """
        reduced = pari.polredabs([polynomial, pari(ramified).factor()[0]])
        images = [image.lift() for image in pari.nfisisom(polynomial, reduced)]
        roots = reduced.polroots(precision=precision(reduced, *images))

        def position(image: Gen) -> int:
            return min(range(len(roots)), key=lambda k: abs(image.subst(X, roots[k]) - root))

        def size(image: Gen) -> list[Gen]:
            z = roots[position(image)] * 2**64
            return [z.real().round(), z.imag().round()]

        image = max(images, key=size)
        return Scalars.of(reduced, position(image)), pari.Mod(image, reduced)

    def __init__(self, coefficients: tuple[int, ...], position: int) -> None:
        self.polynomial, self.position = pari.Polrev(list(coefficients)), position
        self.degree = len(coefficients) - 1
        self.generator = pari.Mod(X, self.polynomial)

    def root(self, bits: int) -> Gen:
        return self.polynomial.polroots(precision=bits)[self.position]

    @cached_property
    def trace_bound(self) -> int:
        """A bound on the Tr(cκ^j) for j below the degree, where no conjugate of c exceeds 1."""
        radius = max(pari(1), *(abs(z) for z in self.polynomial.polroots()))
        return 1 + int((self.degree * radius ** (self.degree - 1)).ceil())

    @cached_property
    def dual_basis(self) -> list[Gen]:
        """The basis dual to the powers of κ, on which any c has the coordinates Tr(cκ^j)."""
        powers = [self.generator**j for j in range(self.degree)]
        sums = self.polynomial.polsym(2 * self.degree)
        entries = [sums[i + j] for i in range(self.degree) for j in range(self.degree)]
        gram = pari.matrix(self.degree, self.degree, entries)
        return list(pari(powers) * gram**-1)

    def coordinates(self, element: Gen) -> list[Rational]:
        return [QQ(c) for c in pari.Mod(element, self.polynomial).lift().Vecrev(self.degree)]

    def element(self, coordinates: Sequence[Rational]) -> Gen:
        return pari.Mod(pari.Polrev(list(coordinates)), self.polynomial)

    @reproducible
    def generators_at(self, prime: int) -> tuple[tuple[Rational, ...], ...]:
        """Return the coordinates of κ and of what else generates Z_K at a prime, unless K is Q."""
        if self.degree == 1:
            return ()
        basis = pari.nfbasis([self.polynomial, [prime]])
        others = (a for a in basis if a.content().denominator() > 1)
        return tuple(tuple(self.coordinates(a)) for a in (self.generator, *others))

    @reproducible
    def square_root(self, element: Gen) -> Gen | None:
        """Return a square root of an element in the field, if it has one."""
        if self.degree == 1 or element == 1:
            (c, *_) = self.coordinates(element)
            return self.element([c.sqrt()]) if c.is_square() else None
        roots = pari.nfroots(self.polynomial.subst(X, Y), X**2 - element.lift().subst(X, Y))
        return pari.Mod(roots[0].lift().subst(Y, X), self.polynomial) if len(roots) else None

    def is_positive(self, element: Gen) -> bool:
        """Return whether an element whose image is real and not 0 has a positive one."""
        return bool(self._embedding(element, 8).real() > 0)

    def signs(self, element: Gen) -> list[int]:
        """Return the signs of an element but 0 at all the roots, which must be real."""
        return [int(embed(element, 8).sign()) for embed in self._embeddings]

    @cached_property
    def _embeddings(self) -> list[Embedding]:
        return [Embedding(self.polynomial, root) for root in _roots(self.polynomial, BITS)]

    @property
    def _embedding(self) -> Embedding:
        return self._embeddings[self.position]

    @reproducible
    def with_square_root(self, square: Gen, ramified: int = 0) -> tuple[Scalars, Gen, Gen]:
        """
        Return the field with the positive root of a ``square``, and in it κ and that root.

        Given a multiple of the ``ramified`` primes, a new field has its :meth:`reduced` generator.

        EXAMPLES::

            sage: from sage_hmf.fields.scalars import Scalars
            sage: K = Scalars.of(pari('x^2 - 2'), 1)
            sage: K.with_square_root(2 + K.generator)[1:]
            (Mod(x^2 - 2, x^4 - 4*x^2 + 2), Mod(x, x^4 - 4*x^2 + 2))
            sage: K.with_square_root(3 - 2*K.generator)[2]
            Mod(x - 1, x^2 - 2)
        """
        square = pari.Mod(square.lift(), self.polynomial)
        if (root := self.square_root(square)) is not None:
            return self, self.generator, root if self.is_positive(root) else -root
        scale = pari.Pol(square.lift()).content().denominator()
        relative = X**2 - (square * scale**2).lift().subst(X, Y)
        polynomial, kappa, k = pari.rnfequation(self.polynomial.subst(X, Y), relative, 1)
        root, bits = (X - k * kappa) / scale, precision(polynomial) if ramified else BITS
        value = (self._embedding(square, bits).real() * scale**2).sqrt() + k * self.root(bits)
        if not ramified:
            return Scalars.near(polynomial, value), kappa, root
        result, image = Scalars.reduced(polynomial, value, ramified)
        return result, kappa.lift().subst(X, image), root.lift().subst(X, image)

    @reproducible
    def simplified(self) -> tuple[Scalars, Gen]:
        """Return the field on a small polynomial, found with no factoring, and κ in it."""
        polynomial, kappa = self.polynomial.polredbest(1)
        return Scalars.near(polynomial, self._embedding(kappa.modreverse(), BITS)), kappa

    def multiplication(self, element: Gen, size: int = 1) -> Map:
        """Return the multiplication by an element on K^size."""
        if element == 1:
            return Map.identity(size * self.degree)
        rows = [self.coordinates(element * self.generator**j) for j in range(self.degree)]
        return Map.identity(size).kronecker(Map.from_sage(matrix(QQ, rows)))

    def extended(self, a: Map, subfield: Scalars, generator: Gen) -> Map:
        """Return over K a matrix over a subfield, whose generator is the element given."""
        if subfield is self and generator == self.generator:
            return a
        step = subfield.degree
        blocks = (self.multiplication(generator**j) for j in range(step))
        return Map.sum([a[::step, j::step].kronecker(b) for j, b in enumerate(blocks)])

    def split_primes(self, primes: Iterable[int]) -> Iterator[tuple[int, list[int]]]:
        """Yield each of the ``primes`` modulo which the polynomial splits, with its roots there."""
        return (pair for pair in self.roots_modulo(primes) if len(pair[1]) == self.degree)

    def roots_modulo(self, primes: Iterable[int]) -> Iterator[tuple[int, list[int]]]:
        """Yield each of the ``primes`` with the roots there, if there are any and all simple."""
        discriminant = int(self.polynomial.poldisc())
        for prime in primes:
            if discriminant % prime and len(roots := self.polynomial.polrootsmod(prime)):
                yield prime, [int(root.lift()) for root in roots]

    def lift(self, reductions: Iterable[tuple[list[int], Sequence[Gen]]], bound: int) -> list[Gen]:
        """
        Return the coefficients of a polynomial over Z_K, whose conjugates are at most ``bound``.

        Each of the ``reductions`` has the roots modulo a split prime, and the polynomial at each.
        One more is taken than the bound needs, and must agree.

        EXAMPLES:

        The coefficients of x + 1000i, the constant one first, come back from the primes 4k + 1::

            sage: from sage_hmf.fields.scalars import Scalars
            sage: K = Scalars.of(pari('x^2 + 1'), 1)
            sage: reductions = (
            ....:     (roots, [pari.Pol([1, 1000*i]) * pari.Mod(1, p) for i in roots])
            ....:     for p, roots in K.split_primes(primes(100)))
            sage: [K.coordinates(c) for c in K.lift(reductions, 1000r)]
            [[0, 1000], [1, 0]]
        """
        return self.from_traces(lift(starmap(self.traces, reductions), bound * self.trace_bound))

    def traces(self, roots: list[int], images: Sequence[Gen]) -> tuple[int, Gen]:
        """Return the prime of a polynomial's ``images``, and the Tr(cκ^j) of each coefficient c."""
        columns, one = pari.matconcat([g.Col() for g in images]), images[0].pollead()
        powers = pari.matconcat([(root * one).powers(self.degree - 1).Col() for root in roots])
        return int(one.mod()), columns * powers.mattranspose()

    def from_traces(self, rows: Gen) -> list[Gen]:
        """Return the coefficients with these :meth:`traces`, the constant one first."""
        return list((rows * pari(self.dual_basis).lift().Col()).Mod(self.polynomial))[::-1]


_scalars = cache(Scalars)
RATIONALS = Scalars.of(X, 0)


@lru_cache(maxsize=8)
def _roots(polynomial: Gen, bits: int) -> list[Gen]:
    """Return the complex roots, which all the embeddings of a field share."""
    return list(polynomial.polroots(precision=bits))


class Embedding:
    """The embedding that takes x to the root of ``polynomial`` nearest to an approximation."""

    def __init__(self, polynomial: Gen, root: Gen) -> None:
        self._polynomial, self._approximation = polynomial, root
        self._growth = int(max(pari(2), abs(root)).log() * 1.45 * polynomial.poldegree())
        self._root = lru_cache(maxsize=8)(self._find_root)

    def _find_root(self, bits: int) -> Gen:
        root = min(_roots(self._polynomial, bits), key=lambda z: abs(z - self._approximation))
        return root.real() if root.imag() == 0 else root

    def __call__(self, value: Gen, bits: int) -> Gen:
        """
        Return the image of a polmod, and that of a rational exactly.

        The error is below 2^-bits, and also below 2^-bits times the image.
        """
        polynomial = pari(value).lift().simplify()
        if polynomial.type() != "t_POL":
            return polynomial
        bits += 32 + self._growth + max(0, int(polynomial.exponent()))
        working = max(BITS, 1 << bits.bit_length())
        while True:
            image = polynomial.subst("x", self._root(working))
            if image != 0 and image.exponent() >= bits - working:
                return image
            working *= 2


def embeddings(polynomial: Gen, scalars: Scalars, kappa: Gen) -> list[Embedding]:
    """
    Return the embeddings that take ``kappa`` to the generator κ of the scalars.

    They are sorted by the real and then the imaginary part of the image of x.

    EXAMPLES::

        sage: from sage_hmf.fields.scalars import embeddings
        sage: from sage_hmf.fields.scalars import RATIONALS
        sage: [RR(e(pari('x'), 53r)) for e in embeddings(pari('x^2 - 2'), RATIONALS, pari(0))]
        [-1.41421356237310, 1.41421356237310]
    """
    roots = polynomial.polroots(precision=BITS)
    ordered = sorted(roots, key=lambda z: ((z.real() * 2 ** (BITS // 2)).round(), z.imag()))
    found = (Embedding(polynomial, root) for root in ordered)
    goal = scalars.root(BITS)
    return [embedding for embedding in found if abs(embedding(kappa, 128) - goal) < 2**-100]
