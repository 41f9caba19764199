"""
The quotients g/E, which bound a space of weight one from both sides.

Let E be an Eisenstein series of odd weight m with the character 1/χ. Multiplication by E takes
S_k(N, χ) into S_{k+m}(N), which has the trivial character and so serves all χ. Therefore S_k(N, χ)
lies in the largest space of quotients g/E that a Hecke operator preserves. Fewer terms, or their
reduction modulo a prime, can only make that space larger. This upper bound is Schaeffer's Hecke
stability, as Moy and Specter use it (arXiv:1407.3872).

For the lower bound, a quotient f = g/E is a cusp form if its square is one. That is the identity
g² = hE² for some cusp form h, in the weight 2k + 2m with the trivial character. It holds if f² and
h agree up to a Sturm bound of that space.

With an unramified χ, every E of weight 1 can lack the constant term on some components. Then it is
enough to divide on those of the ideals in the kernel of an unramified character ω. The part of a
newform there is the mean of its twists by the powers of ω, which is not 0 and determines it up to
those twists. If ω is quadratic, that part is itself a form of the space.

In mixed parity no Eisenstein series has the character 1/χ. There E has a totally odd character ψ,
or else the weight 2 and ψ = 1. The numerators have the character χψ, and their squares its square.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import count, islice, takewhile
from math import lcm

import numpy as np
from sage.matrix.constructor import matrix
from sage.matrix.special import diagonal_matrix
from sage.rings.rational_field import QQ

from ..eisenstein.families import Family, families
from ..eisenstein.model import Eisenstein
from ..expansions.arithmetic import multiplied, product_space
from ..expansions.series import Given, Series
from ..fields.characters import Character, all_characters, trivial_character
from ..fields.cm import certify_class_numbers
from ..fields.dimensions import cusp_dimension
from ..fields.field import Ideal, Prime
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.integers import Array
from ..linalg.krylov import random_vector
from ..linalg.lifting import Unlucky
from ..linalg.maps import Map
from ..linalg.modular import multiples, reduced, residues
from ..linalg.small_primes import eliminate, product
from ..linalg.sparse import Matrix
from ..runtime import Progress, require
from .bases import determinant_value, of_row
from .higher_weight import higher_weight_forms, likely_norm, norm_with
from .places import DegreeOnePrime, guesses, places

OTHER_OPERATORS = 8  # which cost no further term
PATIENCE = 2  # factors of weight 2 in a row whose products are nothing new


def simple_series(chi: Character, m: int) -> Series:
    """Return E(1, χ) in parallel weight m."""
    field = chi.field
    space = SpaceName(chi.conductor, Weight.parallel(field, m), chi, is_cuspidal=False)
    family = Family(trivial_character(field), chi, space.weight, chi.order)

    def table(bound: int) -> Matrix:
        constants = map(family.constant_term, terms(field).classes)
        values = [*constants, *map(family.coefficient, terms(field).ideals(bound))]
        return matrix(QQ, list(map(family.scalars.coordinates, values)))

    return Given(space, space.numbers, table)


def generic_series(space: SpaceName, seed: int = 0) -> Series:
    """Return a random combination of all the Eisenstein series of a space."""
    model = Eisenstein(space, families(space))
    factors = Map.of_dense(random_vector(model.dimension, seed)[None])
    return of_row(space, lambda bound: factors @ model.coefficients(bound))


def denominators(space: SpaceName) -> Iterator[tuple[Series, Character]]:
    """
    Yield choices of E, each with an ω on whose kernel it has constant terms.

    If ω has an order above 2, no square proves a form, and so a choice of weight 3 follows.
    """
    assert space.character
    level, field, chi = space.level, space.field, space.character**-1
    one = trivial_character(field)
    if space.weight.is_mixed:
        candidates = all_characters(level, lcm(2, chi.order))  # whose values are scalars
        odd = [psi for psi in candidates if psi.is_ramified and psi.has_parity(1)]
        yield simple_series(odd[0], 1) if odd else simple_series(one, 2), one
        return
    first = simple_series(chi, 1)

    def serves(E: Series, omega: Character) -> bool:
        return all(constant or omega(a) for constant, a in zip(E.table(0), terms(field).classes))

    def cost(omega: Character) -> tuple[bool, int]:
        return omega.order > 2, omega.order * _least_in_kernel(level, omega).norm

    if chi.is_ramified or serves(first, one):
        yield first, one
        return
    generic = generic_series(first.space.at(level))
    even = [omega for omega in all_characters(field.unit_ideal) if omega.order % 2 == 0]
    choices = ((E, omega) for omega in [one, *sorted(even, key=cost)] for E in (first, generic))
    for E, omega in islice(filter(lambda choice: serves(*choice), choices), 1):
        # In weight 3 there are 3ⁿ times as many numerators, and each of their terms costs more.
        if omega.order <= 2 or cost(omega)[1] <= 4 * 3**field.degree * cost(one)[1]:
            yield E, omega
        if omega.order <= 2:
            return
    yield simple_series(chi, 3), one


def _least_in_kernel(level: Ideal, omega: Character) -> Ideal:
    """Return the least ideal but (1) that is coprime to the level, with the character value 1."""
    lists = (terms(level.field).ideals(2**k)[1:] for k in count(1))
    return next(n for ideals in lists for n in ideals if n.is_coprime(level) and not omega(n))


@lru_cache(maxsize=16)
def _multiples(t: Ideal, bound: int) -> Array:
    """Return the terms of the 𝔫𝔱 for N𝔫 up to a bound."""
    every = terms(t.field)
    return every.positions([n * t for n in every.ideals(bound)])


def _annihilated(rows: Array, images: Array, goal: Array, prime: int) -> Array:
    """Return the combinations of some ``rows`` whose ``images`` lie in the span of a ``goal``."""
    if len((form := eliminate(goal, prime)).rows) < len(goal):
        raise Unlucky
    obstructions = product(images, form.kernel(), prime)
    return product(eliminate(obstructions.T.copy(), prime).kernel().T, rows, prime)


class Quotients:
    """
    The quotients of the ``numerators`` g by the ``denominator`` E, for a ``space`` of cusp forms.

    Their *support* is the kernel of ``omega``, which is trivial or has an even order.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.places import places
        sage: from sage_hmf.weight_one.quotients import Quotients, denominators
        sage: Q = Field.of([0, 1])
        sage: N = Q.ideal(23)
        sage: space = SpaceName(N, Weight.of(Q, [1]), all_characters(N)[1])
        sage: V = Quotients(space, *next(denominators(space)))
        sage: place, = next(places(V.space))
        sage: V.numerators.rank, V.echelon(V.stable(place, 8r), place, 8r).astype(int).tolist()
        (2, [[0, 1, -1, -1, 0, 0, 1, 0, 1]])
    """

    def __init__(self, space: SpaceName, denominator: Series, omega: Character) -> None:
        (level, weight, chi, _), (_, m, psi, _) = space, denominator.space
        self.space, self._terms = space, terms(space.field)
        self.denominator, self.omega = denominator, omega
        self._index = _least_in_kernel(level, omega)  # of the first Hecke operator
        self.numerators = higher_weight_forms(
            SpaceName(level, weight + m, chi and psi and chi * psi)
        )

    def other_primes(self) -> Iterator[Prime]:
        """Yield the good primes whose Hecke operators exchange the support and the rest."""
        primes = self.space.level.coprime_primes() if self.omega.order == 2 else ()
        return (prime for prime in primes if self.omega(prime.ideal))

    def support(self, bound: int, power: int = 1) -> Array:
        """Return for each term up to a norm whether it lies in the kernel of a power of ω."""
        if self.omega.order == 1:
            return np.ones(len(self._terms.norms(bound)), dtype=bool)
        is_used = np.array(
            [self.omega(a) * power % self.omega.order == 0 for a in self._terms.classes]
        )
        return is_used[self._terms.components(bound)]

    def _divided(self, rows: Array, place: DegreeOnePrime, bound: int) -> Array:
        """Return the quotients by E of some expansions that are 0 outside the support."""
        E = place.terms(self.denominator, bound)
        E[np.flatnonzero(~self.support(0))] = 1
        return place.multiplication(E, self.space, bound).divided(rows)

    def _numerators(self, place: DegreeOnePrime, bound: int) -> Array:
        """
        Return a basis of the parts of the numerators on the support.

        Over Q these are as many as the parts on the kernel of the quadratic power of ω, since the
        centre links components whose classes differ by a square. They must stay so at the place.
        """
        rows = place.rows(self.numerators, bound)
        if self.omega.order == 1:
            return rows
        half, part = (self.support(bound, k) for k in (self.omega.order // 2, 1))
        forms = [eliminate(rows * used, place.prime) for used in (~half, half, part)]
        if any(len(forms[0].rows) + len(form.rows) < len(rows) for form in forms[1:]):
            raise Unlucky
        return forms[-1].basis()

    def norm(self, attempt: int) -> int:
        """Return a norm up to which there are more terms than quotients."""
        least = norm_with(self.space.field, 5 * self.numerators.rank // 4 + 5)
        sparsity = max(1, self.omega.order // 2)
        return int(max(least, self.numerators.sturm_bound) * sparsity * 1.5**attempt)

    def _images(self, rows: Array, n: Ideal, place: DegreeOnePrime, norm: int) -> Array:
        """Return the coefficients of T_𝔫 f, which has χ(𝔡) N𝔡^(k_0 - 1) a(𝔪𝔫/𝔡) in that at 𝔪𝔡."""
        images = np.zeros((len(rows), len(self._terms.ideals(norm))))
        for d in n.divisors():
            factor = determinant_value(self.space, d)
            source, target = (_multiples(t, norm // d.norm) for t in (n / d, d))
            shifted = multiples(rows[:, source], place.value(factor), place.prime)
            images[:, target - self._terms.constants] += shifted
        return reduced(images, place.prime)

    def _stable_under(self, rows: Array, n: Ideal, place: DegreeOnePrime, norm: int) -> Array:
        """Return the largest subspace whose images under T_𝔫 lie in it, as far as a ``norm``."""
        size, columns = len(rows) + 1, slice(self._terms.constants, len(self._terms.norms(norm)))
        while 0 < len(rows) < size:
            size, goal = len(rows), rows[:, columns]
            if n != self._index:  # whose few terms need not tell the rows apart
                goal = eliminate(goal, place.prime).basis()
            rows = _annihilated(rows, self._images(rows, n, place, norm), goal, place.prime)
        return rows

    def stable(self, place: DegreeOnePrime, norm: int) -> Array:
        """
        Return the terms of quotients whose images are among them, as far as a ``norm``.

        One operator can keep a quotient with poles, as by killing it. So a few more are applied,
        as far as the terms at hand allow.
        """
        bound = norm * self._index.norm
        rows = self._divided(self._numerators(place, bound), place, bound)
        rows = self._stable_under(rows, self._index, place, norm)
        good = takewhile(lambda p: p.norm <= bound, self.space.level.coprime_primes())
        others = (p.ideal for p in good if p.ideal != self._index and not self.omega(p.ideal))
        for n in islice(others, OTHER_OPERATORS if len(rows) else 0):
            rows = self._stable_under(rows, n, place, bound // n.norm)
        return rows

    @cached_property
    def _generic(self) -> Series:
        return generic_series(self.denominator.space.at(self.space.level))

    def cuspidal(self, rows: Array, place: DegreeOnePrime, norm: int) -> Array:
        """
        Remove the Eisenstein series from some stable quotients.

        Each has a constant term at some cusp where a generic Eisenstein series has one too.
        """
        bound = norm * self._index.norm
        products = place.multiplication(place.terms(self._generic, bound), self.space, bound).times(
            rows
        )
        return _annihilated(rows, products, self._numerators(place, bound), place.prime)

    def echelon(self, rows: Array, place: DegreeOnePrime, norm: int) -> Array:
        form = eliminate(rows[:, : len(self._terms.norms(norm))], place.prime)
        return form.basis()[np.argsort(form.pivots)]

    def quotient(self, g: Series) -> Series:
        """Return g/E on the support. Its terms are lifted from primes, and multiplied back."""
        space, E = self.space, self.denominator

        def table(bound: int) -> Matrix:
            support = self.support(bound)
            goal = diagonal_matrix(QQ, support.astype(int).tolist(), sparse=True) * g.table(bound)

            def modulo(place: DegreeOnePrime) -> Array:
                return self._divided(place.terms(g, bound)[None] * support, place, bound)

            for guess in guesses(space, modulo):
                f = Given.of_table(space, g.numbers, guess)
                if multiplied(f, E).table(bound, g.numbers) == goal:
                    return guess
            raise ArithmeticError("a quotient of two expansions has no lift")

        return Given(space, g.numbers, table)

    def holomorphic(self, candidate: Series) -> Series | None:
        """Return the cusp form whose first terms a ``candidate`` has, if its square proves one."""
        f = self.quotient(self.numerators.nearest(multiplied(candidate, self.denominator)))
        square, above = multiplied(f, f), self.numerators.space
        bound = sturm_bound(product_space(above, above))
        table = square.table(bound)
        h = higher_weight_forms(square.space).nearest(square)
        return f if h.table(bound) == table else None


def _pivots(space: SpaceName, bound: int, dimension: int) -> Array:
    """Return the first independent terms of the products with forms of weight 2."""
    field, two = space.field, Weight.two(space.field)
    lower = higher_weight_forms(space._replace(weight=space.weight - two))
    size = len(terms(field).norms(bound))
    require(24 * size * dimension, "the proof that a form is holomorphic")
    place = next(places(lower.space))[0]
    prime, rows = place.prime, place.rows(lower, bound)
    modular = SpaceName(space.level, two, trivial_character(field), is_cuspidal=False)
    cuspidal = place.rows(higher_weight_forms(modular._replace(is_cuspidal=True)), bound)
    series = [place.terms(generic_series(modular, seed), bound) for seed in range(3)]
    factors, failures = np.vstack([cuspidal, *series]), 0
    form = eliminate(rows[:0], prime)
    with Progress("Sturm bound", dimension) as progress:
        for seed in count():
            if (known := len(form.rows)) == dimension or failures == PATIENCE:
                break
            factor = product(residues(random_vector(len(factors), seed), prime), factors, prime)
            products = place.multiplication(factor, lower.space, bound).times(rows)
            form = form.extended(products, prime)
            failures = 0 if len(form.rows) > known else failures + 1
            progress.advance(len(form.rows) - known)
    return form.pivots


@lru_cache(maxsize=64)
def sturm_bound(space: SpaceName) -> int:
    """
    Return a norm up to which the terms determine a cusp form of a space with one character.

    At a large level the products with forms of weight 2 span the space, which is then not built.

    EXAMPLES::

        sage: from sage_hmf.weight_one.quotients import sturm_bound
        sage: S = HilbertCuspForms(QQ, 43, 4, character=1)
        sage: sturm_bound(S._plain.name), S.sturm_bound()
        (10, 10)
    """
    certify_class_numbers(space.field)
    dimension = cusp_dimension(space)
    bound, rank = likely_norm(space.level, dimension), 0
    while len(pivots := _pivots(space, bound, dimension)) > rank:
        if (rank := len(pivots)) == dimension:
            return int(terms(space.field).norms(bound)[pivots.max()])
        bound += bound // 3
    return higher_weight_forms(space).sturm_bound
