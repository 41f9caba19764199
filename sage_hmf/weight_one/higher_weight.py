"""The spaces of higher weight, as spans of expansions with small coefficients."""

from __future__ import annotations

from functools import cached_property, partial
from itertools import count
from math import prod

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..cusp_forms.choice import model_for_eigenvalues
from ..expansions.new_forms import Functional, new_expansions
from ..expansions.series import Given, Series
from ..fields.dimensions import cusp_dimension
from ..fields.field import Field, Ideal
from ..fields.numbers import joined, split
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..hecke.model import Model, new_host
from ..linalg.integers import Array, integers
from ..linalg.maps import Map, spread
from ..linalg.modular import primes_below, residues
from ..linalg.rational import solve_left
from ..linalg.small_primes import eliminate
from ..linalg.sparse import Matrix
from ..runtime import require, unique
from ..splitting.orbit_list import sparse_host

LARGEST_PRIME = 2**22  # below which BLAS multiplies residues in one piece


def norm_with(field: Field, number: int) -> int:
    """Return the least norm up to which there are so many ideals."""
    lists = (terms(field).ideals(number + (number << k) // 2) for k in count())
    return int(next(ideals for ideals in lists if len(ideals) >= number)[number - 1].norm)


def likely_norm(level: Ideal, rank: int) -> int:
    """Return a norm that may tell so many forms apart. If 𝔭² divides the level, most a_𝔭 are 0."""
    factor = prod(p.norm / (p.norm - 1) for p, e in level if e > 1)
    return norm_with(level.field, int(1.06 * factor * rank) + 5)


@partial(unique, kept=64)
def _host(space: SpaceName) -> Model:
    is_only = space.character and space.character.order == 1 == space.field.class_number
    model = model_for_eigenvalues(space.with_character(None) if is_only else space)
    return sparse_host(new_host(model))


#: A functional φ, an ideal t and some rows x: the forms f(tz), where f = Σ φ(xT_n) qⁿ.
ShiftedForms = tuple[Functional, Ideal, Array]


class HigherWeightForms:
    """
    The cusp forms of a ``space`` with one character, whose weight has no entry 1.

    No newform is separated from the others, so the coefficients are entries of Hecke operators.

    EXAMPLES::

        sage: from sage_hmf.weight_one.higher_weight import HigherWeightForms
        sage: V = HigherWeightForms(HilbertCuspForms(QQ, 22, character=1)._plain.name)
        sage: V.sturm_bound, V.rows(5r).to_sage().echelon_form()
        (
           [ 0  1  0 -1 -2  1]
        2, [ 0  0  1  0 -2  0]
        )
    """

    def __init__(self, space: SpaceName) -> None:
        self.space, self.terms, self.numbers = space, terms(space.field), space.numbers
        level, size = space.level, cusp_dimension(space) * self.numbers.degree
        require(60 * size**2, f"the table of the {size:,} expansions of higher weight")
        hosts = [_host(space.at(level / d)) for d in (level / space.conductor).divisors()]
        sizes = {host: host.new_dimension(host.level.primes) // host.copies for host in hosts}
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
        """The parts of a basis, and columns on which it is independent."""
        if not self.dimension:
            return [], integers([])
        bound = likely_norm(self.space.level, self.rank + self.rank // 8)
        for prime in primes_below(LARGEST_PRIME):
            width, parts = self.numbers.degree * len(self.terms.norms(bound)), []
            require(60 * width * self.dimension, "the expansions of higher weight")
            form = eliminate(np.zeros((0, width)), prime)
            for host, t in self._copies:
                phi, known = new_expansions(host).functional, len(form.rows)
                form = form.extended(residues(self._shifted(phi, t, bound).dense(), prime), prime)
                if len(form.rows) > known:
                    parts.append((phi, t, form.rows[known:]))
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
            parts = ([self._shifted(phi, t, bound)[rows]] for phi, t, rows in self._basis[0])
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


higher_weight_forms = unique(HigherWeightForms, kept=4)
