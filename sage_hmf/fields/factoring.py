"""
The factors of a polynomial over the scalars K, and their norms to Q.

PARI's ``nffactor`` spends a minute on primes of high degree for an irreducible polynomial of degree
172 over Q(ζ50). Here the degrees of the factors modulo primes of degree one mostly prove that at
once. Any factors are products of pieces at one of those primes, and lattice reduction recognises
their coefficients (Lenstra, 1982).

A polynomial is the list of its coefficients, the constant one first. It is monic, and its roots are
distinct algebraic integers whose conjugates are at most a ``bound``.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb, log2
from typing import NamedTuple

from sage.libs.pari import pari
from sage.rings.integer_ring import ZZ

from ..linalg.factors import LARGEST, degree_sums, irreducible_factors
from ..linalg.integers import Gen, X, Y
from ..linalg.lifting import confirmed
from ..linalg.modular import primes_below
from ..runtime import counted, reproducible
from .scalars import Scalars

PATTERNS = 40  # of degrees, among which is one with few pieces
LEAST_DEGREE = 100  # over Q, below which PARI is the faster
MOST_SUBSETS = 5000  # of one size, above which PARI takes over
PRIMES = [60, 2**16]  # for the patterns; the first are the fastest
FEW_CONJUGATES, LARGEST_NORM = 6, 2500  # degrees of K and of a norm, up to which that is factored
PATIENCE = 3  # patterns in a row that exclude nothing, before it is


@reproducible
def factors(scalars: Scalars, f: list[Gen], bound: int) -> list[list[Gen]]:
    """
    Return the irreducible factors of ``f`` over the scalars.

    EXAMPLES::

        sage: from sage_hmf.fields.factoring import factors, absolute_polynomial
        sage: from sage_hmf.fields.scalars import Scalars
        sage: K = Scalars.of(pari.polcyclo(5), 0)
        sage: f = [pari.Mod(c, K.polynomial) for c in pari('x^30 - 32').Vecrev()]
        sage: [len(g) - 1 for g in factors(K, f, 2r)]
        [6, 6, 6, 6, 6]
        sage: {absolute_polynomial(K, g, 2r).poldegree() for g in factors(K, f, 2r)}
        {6, 24}
    """
    return _factors(scalars, f, bound, _degrees(scalars, f, PATTERNS))


@reproducible
def rational_factors(scalars: Scalars, fs: list[list[Gen]], bound: int) -> list[list[Gen]]:
    """
    Return for each polynomial the sorted minimal polynomials over Q of its roots.

    With many pieces at every prime, PARI's factorisation of the norm is faster than a search among
    their products, unless there are many conjugates.

    EXAMPLES::

        sage: from sage_hmf.fields.factoring import rational_factors
        sage: from sage_hmf.fields.scalars import Scalars
        sage: K = Scalars.of(pari('x^2 + 1'), 1)
        sage: i = K.generator
        sage: rational_factors(K, [[2*i, -2 - i, i^0]], 2r)
        [[x - 2, x^2 + 1]]
    """
    found, norms = dict[int, list[Gen]](), dict[int, Gen]()
    for k, f in enumerate(fs):
        is_low = scalars.degree <= FEW_CONJUGATES and scalars.degree * len(f) <= LARGEST_NORM
        degrees = _degrees(scalars, f, PATIENCE if is_low else PATTERNS)
        if is_low and (degrees is None or degrees.sums.bit_length() > LARGEST):
            norms[k] = absolute_polynomial(scalars, f, bound)
        else:
            gs = {
                absolute_polynomial(scalars, g, bound) for g in _factors(scalars, f, bound, degrees)
            }
            found[k] = sorted(gs, key=lambda g: (g.poldegree(), list(g.Vec())))
    found.update(zip(norms, irreducible_factors(list(norms.values()))))
    return [found[k] for k in range(len(fs))]


class _Degrees(NamedTuple):
    """
    The degrees up to half that a factor can have, as the bits of ``sums``.

    The ``reduction`` at the image ``root`` of κ has the fewest pieces.
    """

    sums: int
    root: Gen
    reduction: Gen


def _degrees(scalars: Scalars, f: list[Gen], patience: int) -> _Degrees | None:
    """Factor f at primes, until so many in a row exclude no degree. A small f is left to PARI."""
    if (degree := len(f) - 1) < 2 or degree * scalars.degree < LEAST_DEGREE:
        return None
    sums, fewest, idle = (2 << degree // 2) - 1, None, 0
    for root, reduction in counted(islice(_reductions(scalars, f), PATTERNS), "Degrees"):
        possible = degree_sums(reduction)
        sums, idle = sums & possible, 0 if sums & ~possible else idle + 1
        if fewest is None or possible.bit_count() < fewest[0]:
            fewest = possible.bit_count(), root, reduction
        if sums == 1 or idle == patience:
            break
    return fewest and _Degrees(sums, *fewest[1:])


def _factors(
    scalars: Scalars, f: list[Gen], bound: int, degrees: _Degrees | None
) -> list[list[Gen]]:
    if len(f) <= 2:
        return [f] * (len(f) - 1)
    if degrees is None:
        return _by_pari(scalars, f)
    return [f] if degrees.sums == 1 else list(_recombined(scalars, f, bound, *degrees))


def _in_y(scalars: Scalars, f: list[Gen]) -> Gen:
    one = pari.Mod(1, scalars.polynomial.subst(X, Y))
    return pari.Polrev([c.lift().subst(X, Y) for c in f]) * one


def _in_x(scalars: Scalars, f: Gen) -> list[Gen]:
    return [pari.Mod(c.lift().subst(Y, X), scalars.polynomial) for c in f.Vecrev()]


def power(scalars: Scalars, f: list[Gen], exponent: int) -> list[Gen]:
    return f if exponent == 1 else _in_x(scalars, _in_y(scalars, f) ** exponent)


def _by_pari(scalars: Scalars, f: list[Gen]) -> list[list[Gen]]:
    found = pari.nffactor(scalars.polynomial.subst(X, Y), _in_y(scalars, f).lift())[0]
    return [_in_x(scalars, g / g.pollead()) for g in found]


def _at(f: list[Gen], root: Gen) -> Gen:
    """Return the image under κ ↦ ``root``, which is a residue."""
    return pari.Polrev([c.lift().subst(X, root) for c in f]) * root**0


def _reductions(scalars: Scalars, f: list[Gen]) -> Iterator[tuple[Gen, Gen]]:
    """Yield the squarefree reductions of f at primes of degree one, each after the image of κ."""
    for prime, roots in scalars.roots_modulo(map(int, pari.primes(PRIMES))):
        pairs = ((root, _at(f, root)) for root in (pari.Mod(root, prime) for root in roots))
        yield from (pair for pair in pairs if pair[1].issquarefree())


def _lifted_root(scalars: Scalars, root: Gen, digits: int) -> Gen:
    prime = root.mod()
    start = root.lift() + pari("(p, k) -> O(p^k)")(prime, digits)
    return pari.Mod(pari.padicappr(scalars.polynomial, start)[0].lift(), prime**digits)


class _Recognition:
    """The integers of K with conjugates up to a ``bound``, from their images at one ``root``."""

    def __init__(self, scalars: Scalars, root: Gen, bound: int) -> None:
        self._scalars, self._bound = scalars, bound * scalars.trace_bound
        d, bits = scalars.degree, self._bound.bit_length() + 32
        while True:
            bits += d
            self.digits = 1 + int(d * bits / log2(root.mod()))
            self.root = _lifted_root(scalars, root, self.digits)
            images = [c.lift().subst(X, self.root) * self.root**0 for c in scalars.dual_basis]
            # The last of these is 1/g′(κ), and so a unit.
            self._unit, relations = images[-1], pari.matid(d)
            for j, image in enumerate(images):
                relations[d - 1, j] = -(image / self._unit).lift() if j < d - 1 else self.root.mod()
            self._lattice = relations * relations.qflll()
            self._inverse = self._lattice**-1
            if 2 * self._bound * self._inverse.normlp(1) < 1:  # so that rounding cannot fail
                return

    def __call__(self, image: Gen) -> Gen | None:
        """Return the integer c with this image, if there is one. The unknowns are the Tr(cκ^j)."""
        d, target = self._scalars.degree, (image / self._unit).lift()
        traces = -self._lattice * (self._inverse[d - 1] * target).round()
        traces[d - 1] += target
        return pari(self._scalars.dual_basis) * traces if traces.normlp() <= self._bound else None


def _recombined(
    scalars: Scalars, f: list[Gen], bound: int, sums: int, root: Gen, reduction: Gen
) -> Iterator[list[Gen]]:
    """Yield the factors, whose possible degrees up to half are the bits of ``sums``."""
    recognise = _Recognition(scalars, root, (1 + bound) ** (sums.bit_length() - 1))
    pieces, one = [g.lift() for g in reduction.factor()[0]], recognise.root**0
    pieces = pari.polhensellift(_at(f, recognise.root).lift(), pieces, root.mod(), recognise.digits)
    pieces, rest, size = [g * one for g in pieces], _in_y(scalars, f), 1

    def factor(subset: tuple[Gen, ...]) -> Gen | None:
        if not sums >> sum(int(g.poldegree()) for g in subset) & 1:
            return None
        if recognise(sum(g.Vec()[1] for g in subset)) is None:
            return None
        coefficients = list(map(recognise, pari.vecprod(subset).Vecrev()))
        return None if any(c is None for c in coefficients) else _in_y(scalars, coefficients)

    while size < len(pieces) and comb(len(pieces), size) <= MOST_SUBSETS:
        for subset in counted(combinations(pieces, size), "Factors"):
            if (g := factor(subset)) is not None and (division := rest.divrem(g))[1] == 0:
                yield _in_x(scalars, g)
                pieces, rest = [h for h in pieces if h not in subset], division[0]
                break
        else:
            size += 1
    last = _in_x(scalars, rest)
    yield from [last] if size >= len(pieces) else _by_pari(scalars, last)


def absolute_polynomial(scalars: Scalars, g: list[Gen], bound: int) -> Gen:
    """Return the monic polynomial over Q that has once each root of each conjugate of ``g``."""
    height = (1 + bound) ** (len(g) - 1)
    prime, roots = next(scalars.split_primes(primes_below(2**62)))
    digits = scalars.degree * height.bit_length() // 61 + 2  # the last serves as the spare prime
    p_adic = (_lifted_root(scalars, pari.Mod(root, prime), digits) for root in roots)
    residue = pari.vecprod([_at(g, root) for root in p_adic])
    norm = confirmed(residue.centerlift(), height**scalars.degree)
    if (norm * pari.Mod(1, prime)).issquarefree():
        return norm
    f = ZZ["x"](norm.Vecrev().python_list())  # FLINT's greatest common divisor is far faster
    return pari.Polrev((f // f.gcd(f.derivative())).list())
