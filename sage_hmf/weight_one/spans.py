"""The spaces of higher weight, as spans of expansions with small coefficients."""

from __future__ import annotations

from functools import cached_property, partial
from itertools import count
from math import prod
from typing import NamedTuple

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..cusp_forms.choice import model_for_eigenvalues
from ..expansions.new_forms import Functional, new_expansions
from ..expansions.series import Given, Series
from ..fields.characters import Character, conductor_of, trivial_character
from ..fields.dimensions import cusp_dimension
from ..fields.field import Field, Ideal
from ..fields.numbers import joined, split
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..hecke.model import Model, new_host
from ..linalg.integers import Array, integers
from ..linalg.maps import Map, spread
from ..linalg.modular import primes_below, residues
from ..linalg.rational import solve_left
from ..linalg.small_primes import eliminate
from ..linalg.sparse import Matrix
from ..runtime.caching import unique
from ..runtime.memory import require

LARGEST_PRIME = 2**22  # below which BLAS multiplies residues in one piece


def norm_with(field: Field, number: int) -> int:
    """Return the least norm up to which there are so many ideals."""
    lists = (terms(field).ideals(number + (number << k) // 2) for k in count())
    return int(next(own for own in lists if len(own) >= number)[number - 1].norm)


def likely_norm(level: Ideal, rank: int) -> int:
    """Return one that may tell so many forms apart. Where 𝔭² divides the level, most a_𝔭 are 0."""
    factor = prod(p.norm / (p.norm - 1) for p, e in level if e > 1)
    return norm_with(level.field, int(1.06 * factor * rank) + 5)


@partial(unique, kept=64)
def _host(level: Ideal, weight: Weight, character: Character) -> Model:
    is_only = character.order == 1 == level.field.class_number
    return new_host(model_for_eigenvalues(SpaceName(level, weight, None if is_only else character)))


class ShiftedForms(NamedTuple):
    """The forms f(tz), where f = Σ φ(xT_n) qⁿ for a ``functional`` φ and some ``rows`` x."""

    functional: Functional
    t: Ideal
    rows: Array


class HigherWeightForms:
    """
    The cusp forms of a level, a weight with no entry 1, and one character.

    No newform is separated from the others, so the coefficients are entries of Hecke operators.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.spans import span
        sage: Q = Field.of([0, 1])
        sage: V = span(Q.ideal(22), Weight.two(Q))
        sage: V.sturm_bound, V.rows(5r).to_sage().echelon_form()
        (
           [ 0  1  0 -1 -2  1]
        2, [ 0  0  1  0 -2  0]
        )
    """

    def __init__(self, level: Ideal, weight: Weight, character: Character) -> None:
        self.space, self.terms = SpaceName(level, weight, character), terms(level.field)
        self.numbers = self.space.numbers
        size = cusp_dimension(self.space) * self.numbers.degree
        require(60 * size**2, f"the table of the {size:,} expansions of higher weight")
        conductor = conductor_of(level.field, character)
        hosts = [_host(level / d, weight, character) for d in (level / conductor).divisors()]
        sizes = {host: host.new_dimension(host.level.primes) for host in hosts}
        self._copies = [
            (host, t) for host in hosts if sizes[host] for t in (level / host.level).divisors()
        ]
        #: The dimension over Q.
        self.dimension = sum(sizes[host] for host, _ in self._copies)
        self.rank = self.dimension // self.numbers.degree
        self._known = -1, Map.zero(0, 0)

    def _shifted(self, functional: Functional, t: Ideal, bound: int) -> Map:
        ideals, degree = self.terms.ideals(bound // t.norm), self.numbers.degree
        places = spread(self.terms.positions([n * t for n in ideals]), degree)
        one = Map.identity(degree * len(self.terms.norms(bound)))
        return functional.columns(ideals) @ one[places]

    @cached_property
    def _basis(self) -> tuple[list[ShiftedForms], Array]:
        """Its parts, and columns on which it is independent."""
        if not self.dimension:
            return [], integers([])
        bound = likely_norm(self.space.level, self.rank + self.rank // 8)
        for prime in primes_below(LARGEST_PRIME):
            width, parts = self.numbers.degree * len(self.terms.norms(bound)), []
            require(60 * width * self.dimension, "the expansions of higher weight")
            form = eliminate(np.zeros((0, width)), prime)
            for host, t in self._copies:
                own, known = new_expansions(host).functional, len(form.rows)
                form = form.extended(residues(self._shifted(own, t, bound).dense(), prime), prime)
                parts += [ShiftedForms(own, t, form.rows[known:])] * (len(form.rows) > known)
                if len(form.rows) == self.dimension:  # often at once, if the host has old forms too
                    return parts, form.pivots
            bound += bound // 2
        raise AssertionError

    @cached_property
    def sturm_bound(self) -> int:
        last = int(max(self._basis[1], default=0)) // self.numbers.degree
        return 0 if not last else norm_with(self.terms.field, last + 1 - self.terms.constants)

    def rows(self, bound: int) -> Map:
        """Return the terms of the basis up to a norm, as blocks over Q."""
        width = self.numbers.degree * len(self.terms.norms(bound))
        if self._known[0] < bound:
            parts = ([self._shifted(own, t, bound)[rows]] for own, t, rows in self._basis[0])
            self._known = bound, Map.blocks([[Map.zero(0, width)], *parts])
        return self._known[1][:, :width]

    def nearest(self, series: Series) -> Series:
        """Return the form here that equals a series, if any does. Only few terms are compared."""
        bound, large, pivots = self.sturm_bound, series.numbers, self._basis[1].tolist()
        goal = split(series.table(bound), large, self.numbers).matrix_from_columns(pivots)
        solution = matrix(QQ, goal.nrows(), 0)
        if pivots:
            solution = solve_left(self.rows(bound)[:, pivots].to_sage(dense=True), goal)

        def table(bound: int) -> Matrix:
            return joined(solution * self.rows(bound).to_sage(dense=True), large, self.numbers)

        return Given(self.space, large, table)


_span = unique(HigherWeightForms, kept=4)


def span(level: Ideal, weight: Weight, character: Character | None = None) -> HigherWeightForms:
    """Return that of a character, by default the trivial one."""
    return _span(level, weight, character or trivial_character(level.field))
