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

With an unramified χ, every E of weight 1 can vanish on some components. Then it is enough to divide
on half of them: those of the ideals on which an unramified quadratic character η is 1. The part of
a form on that half is its mean with its twist by η, which is a cusp form of the same space.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
from sage.matrix.constructor import matrix
from sage.matrix.special import diagonal_matrix
from sage.rings.rational_field import QQ

from ..eisenstein.families import Family, families
from ..eisenstein.model import Eisenstein
from ..expansions.arithmetic import multiplied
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
from .bases import character_value, of_row
from .higher_weight import higher_weight_forms, likely_norm, norm_with, with_trivial_character
from .places import DegreeOnePrime, guesses, places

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


def _denominator(level: Ideal, chi: Character) -> tuple[Series, Character]:
    """Return the cheapest E, with an η on whose half of the components it has constant terms."""
    field, first = level.field, simple_series(chi, 1)
    one, *quadratic = all_characters(field.unit_ideal, 2)

    def serves(E: Series, eta: Character) -> bool:
        return all(constant or eta(a) for constant, a in zip(E.table(0), terms(field).classes))

    if chi.is_ramified or serves(first, one):
        return first, one
    generic = generic_series(first.space.at(level))
    etas = [one, *sorted(quadratic, key=lambda eta: next(_primes(level, eta, 0)))]
    found = ((E, eta) for eta in etas for E in (first, generic) if serves(E, eta))
    return next(found, None) or (simple_series(chi, 3), one)


def _primes(level: Ideal, eta: Character, exponent: int) -> Iterator[Prime]:
    """Yield the good primes at which η is (-1)^exponent."""
    return (prime for prime in level.coprime_primes() if eta(prime.ideal) == exponent)


@lru_cache(maxsize=16)
def _multiples(prime: Prime, bound: int) -> tuple[Array, Array]:
    """Return the terms of the 𝔫𝔭 for N𝔫 up to a bound, and those of them that are up to it."""
    every = terms(prime.field)
    higher = every.positions([n * prime.ideal for n in every.ideals(bound)])
    return higher, higher[: len(every.ideals(bound // prime.norm))]


def _annihilated(rows: Array, images: Array, goal: Array, prime: int) -> Array:
    """Return the combinations of some ``rows`` whose ``images`` lie in the span of a ``goal``."""
    if len((form := eliminate(goal, prime)).rows) < len(goal):
        raise Unlucky
    obstructions = product(images, form.kernel(), prime)
    return product(eliminate(obstructions.T.copy(), prime).kernel().T, rows, prime)


class Quotients:
    """
    The quotients of the ``numerators`` g by the ``denominator`` E, for a ``space`` of cusp forms.

    They are 0 on the components where the character ``half``, η, is -1. Mostly η is trivial.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.places import places
        sage: from sage_hmf.weight_one.quotients import Quotients
        sage: Q = Field.of([0, 1])
        sage: N = Q.ideal(23)
        sage: V = Quotients(SpaceName(N, Weight.of(Q, [1]), all_characters(N)[1]))
        sage: place, = next(places(V.space))
        sage: V.numerators.rank, V.echelon(V.stable(place, 8r), place, 8r).astype(int).tolist()
        (2, [[0, 1, -1, -1, 0, 0, 1, 0, 1]])
    """

    def __init__(self, space: SpaceName) -> None:
        level, weight, chi, _ = space
        assert chi
        self.space, self._terms = space, terms(space.field)
        self.denominator, self.half = _denominator(level, chi**-1)
        self._prime = next(_primes(level, self.half, 0))
        self.numerators = with_trivial_character(level, weight + self.denominator.space.weight)

    def other_primes(self) -> Iterator[Prime]:
        """Yield the good primes whose Hecke operators exchange the two halves."""
        return _primes(self.space.level, self.half, 1) if self.half.order > 1 else iter(())

    def support(self, bound: int) -> Array:
        """Return for each term up to a norm whether the quotients can be other than 0 there."""
        if self.half.order == 1:
            return np.ones(len(self._terms.norms(bound)), dtype=bool)
        is_used = np.array([not self.half(a) for a in self._terms.classes])
        return is_used[self._terms.components(bound)]

    def _divided(self, rows: Array, place: DegreeOnePrime, bound: int) -> Array:
        """Return the quotients by E of some expansions that are 0 outside the support."""
        E = place.terms(self.denominator, bound)
        E[np.flatnonzero(~self.support(0))] = 1
        return place.multiplication(E, self.space, bound).divided(rows)

    def _numerators(self, place: DegreeOnePrime, bound: int) -> Array:
        """Return the terms of a basis of the numerators that are 0 outside the support."""
        rows = place.rows(self.numerators, bound)
        if self.half.order == 1:
            return rows
        if len(eliminate(rows, place.prime).rows) < len(rows):
            raise Unlucky
        return eliminate(rows * self.support(bound), place.prime).basis()

    def norm(self, attempt: int) -> int:
        """Return a norm up to which there are more terms than quotients."""
        least = norm_with(self.space.field, 5 * self.numerators.rank // 4 + 5)
        return int(max(least, self.numerators.sturm_bound) * 1.5**attempt)

    def stable(self, place: DegreeOnePrime, norm: int) -> Array:
        """Return the terms of quotients whose images are among them, as far as a ``norm``."""
        q, prime, weight = self._prime, place.prime, self.space.weight
        bound, constants = norm * q.norm, self._terms.constants
        rows = self._divided(self._numerators(place, bound), place, bound)
        determinant = place.value(character_value(self.space, q.ideal) * q.norm ** (weight.top - 1))
        (higher, divisible), size = _multiples(q, norm), len(rows) + 1
        while 0 < len(rows) < size:
            size, lower = len(rows), rows[:, constants : constants + len(higher)]
            images = rows[:, higher]
            shifts = multiples(lower[:, : len(divisible)], determinant, prime)
            images[:, divisible - constants] += shifts
            rows = _annihilated(rows, reduced(images, prime), lower, prime)
        return rows

    @cached_property
    def _generic(self) -> Series:
        return generic_series(self.denominator.space.at(self.space.level))

    def cuspidal(self, rows: Array, place: DegreeOnePrime, norm: int) -> Array:
        """
        Remove the Eisenstein series from some stable quotients.

        Each has a constant term at some cusp where a generic Eisenstein series has one too.
        """
        bound = norm * self._prime.norm
        products = place.multiplication(place.terms(self._generic, bound), self.space, bound).times(
            rows
        )
        return _annihilated(rows, products, place.rows(self.numerators, bound), place.prime)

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
        square, weight = multiplied(f, f), self.numerators.space.weight
        bound = sturm_bound(self.space.level, weight + weight)
        table = square.table(bound)
        h = higher_weight_forms(square.space).nearest(square)
        return f if h.table(bound) == table else None


def _pivots(level: Ideal, weight: Weight, bound: int, dimension: int) -> Array:
    """Return the first independent terms of the products with forms of weight 2."""
    field, two = level.field, Weight.two(level.field)
    lower, size = with_trivial_character(level, weight - two), len(terms(field).norms(bound))
    require(24 * size * dimension, "the proof that a form is holomorphic")
    place = next(places(lower.space))[0]
    prime, rows = place.prime, place.rows(lower, bound)
    cuspidal = place.rows(with_trivial_character(level, two), bound)
    space = SpaceName(level, two, trivial_character(field), is_cuspidal=False)
    series = [place.terms(generic_series(space, seed), bound) for seed in range(3)]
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
def sturm_bound(level: Ideal, weight: Weight) -> int:
    """
    Return a norm up to which the terms determine a cusp form with the trivial character.

    At a large level the products with forms of weight 2 span the space, which is then not built.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.quotients import sturm_bound
        sage: Q = Field.of([0, 1])
        sage: sturm_bound(Q.ideal(43), Weight.of(Q, [4])), HilbertCuspForms(QQ, 43, 4).sturm_bound()
        (10, 10)
    """
    field = level.field
    certify_class_numbers(field)
    dimension = cusp_dimension(SpaceName(level, weight, trivial_character(field)))
    bound, rank = likely_norm(level, dimension), 0
    while len(pivots := _pivots(level, weight, bound, dimension)) > rank:
        if (rank := len(pivots)) == dimension:
            return int(terms(field).norms(bound)[pivots.max()])
        bound += bound // 3
    return with_trivial_character(level, weight).sturm_bound
