"""
The lower bound: a quotient f = g/E is a cusp form if its square is one.

That is the identity g² = hE² for some cusp form h, in the weight 2k + 2m with the trivial
character. It holds if f² and h agree up to a Sturm bound of that space.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import count

import numpy as np

from ..expansions.arithmetic import multiplied
from ..expansions.series import Given, Series
from ..fields.characters import trivial_character
from ..fields.cm import certify_class_numbers
from ..fields.dimensions import cusp_dimension
from ..fields.field import Ideal
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.integers import Array
from ..linalg.krylov import random_vector
from ..linalg.modular import residues
from ..linalg.small_primes import eliminate, product
from ..linalg.sparse import Matrix
from ..runtime.memory import require
from ..runtime.progress import Progress
from .places import DegreeOnePrime, guesses, places
from .spans import likely_norm, span
from .stability import Quotients, generic_series

PATIENCE = 2  # factors of weight 2 in a row whose products are nothing new


def _pivots(level: Ideal, weight: Weight, bound: int, dimension: int) -> Array:
    """Return the first independent terms of the products with forms of weight 2."""
    field, two = level.field, Weight.two(level.field)
    lower, size = span(level, weight - two), len(terms(field).norms(bound))
    require(24 * size * dimension, "the proof that a form is holomorphic")
    place = next(places(lower.space))[0]
    prime, rows, cuspidal = (
        place.prime,
        place.rows(lower, bound),
        place.rows(span(level, two), bound),
    )
    series = [
        place.terms(generic_series(level, trivial_character(field), 2, seed), bound)
        for seed in range(3)
    ]
    factors, failures = np.vstack([cuspidal, *series]), 0
    form = eliminate(rows[:0], prime)
    with Progress("Sturm bound", dimension) as progress:
        for seed in count():
            if (known := len(form.rows)) == dimension or failures == PATIENCE:
                break
            factor = product(residues(random_vector(len(factors), seed), prime), factors, prime)
            form = form.extended(
                place.multiplication(factor, lower.space, bound).times(rows), prime
            )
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
        sage: from sage_hmf.weight_one.squares import sturm_bound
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
    return span(level, weight).sturm_bound


def quotient(space: SpaceName, g: Series, divisor: Series) -> Series:
    """Return g/E. Its terms are lifted from primes, and then multiplied back."""

    def table(bound: int) -> Matrix:
        def modulo(place: DegreeOnePrime) -> Array:
            by = place.multiplication(place.terms(divisor, bound), space, bound)
            return by.divided(place.terms(g, bound)[None])

        for guess in guesses(space, modulo):
            if multiplied(Given.of_table(space, g.numbers, guess), divisor).table(
                bound, g.numbers
            ) == g.table(bound):
                return guess
        raise ArithmeticError("a quotient of two expansions has no lift")

    return Given(space, g.numbers, table)


def holomorphic(quotients: Quotients, candidate: Series) -> Series | None:
    """Return the cusp form whose first terms a ``candidate`` has, if there proves to be one."""
    space, divisor = quotients.space, quotients.divisor
    f = quotient(space, quotients.span.nearest(multiplied(candidate, divisor)), divisor)
    square = multiplied(f, f)
    bound = sturm_bound(space.level, quotients.span.space.weight + quotients.span.space.weight)
    table = square.table(bound)
    h = span(space.level, square.space.weight, square.space.character).nearest(square)
    return f if h.table(bound) == table else None
