"""The new space of one level and character, between its upper and its lower bound."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..cusp_forms.choice import cohomological_model
from ..expansions.arithmetic import multiplied
from ..expansions.bases import whole_expansions
from ..expansions.series import Given, Series
from ..fields.characters import Character
from ..fields.field import Ideal, Prime
from ..fields.numbers import split
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.values import value_field
from ..fields.weights import Weight
from ..hecke.combinations import combinations
from ..hecke.operators import Operator, atkin_lehner, hecke
from ..hecke.polynomials import matrix_polynomial
from ..linalg.integers import Array
from ..linalg.lifting import Unlucky
from ..linalg.maps import Map
from ..linalg.rational import row_space
from ..linalg.small_primes import eliminate
from ..linalg.sparse import Matrix
from ..runtime.caching import unique
from .bases import Basis, Rows, of_series
from .induced import InducedForm, induced_forms
from .places import DegreeOnePrime, guesses, places
from .squares import holomorphic
from .stability import Quotients, simple_series

ATTEMPTS = 4  # each with another prime, and half as many terms again


class CharacterNewforms:
    """
    The newforms of a level, a weight with an entry 1, and a character.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.newforms import new_space
        sage: Q = Field.of([0, 1])
        sage: V = new_space(Q.ideal(47), Weight.of(Q, [1]), all_characters(Q.ideal(47))[1])
        sage: V.basis.coefficients(Q.ideals_up_to(6r)).to_sage()
        [ 1  0 -1  0  0 -1]
        [ 0  1 -1 -1  0  0]
    """

    def __init__(self, level: Ideal, weight: Weight, character: Character) -> None:
        self.level, self.weight, self.character = level, weight, character
        self.space, self._terms = SpaceName(level, weight, character), terms(level.field)
        self._span = partial(Basis, level, weight, character)
        self._proved: list[Rows] = []  # by their squares

    @cached_property
    def basis(self) -> Basis:
        """In parallel weight, a_𝔭² = χ(𝔭)/N𝔭 at a Steinberg prime would not be an integer."""
        is_special = any(e == 1 for _, e in self.level.prime_to(self.character.conductor))
        if is_special and self.weight.top == 1:
            return self._span([], 0)
        quotients = Quotients(self.level, self.weight, self.character)
        lower, upper = 0, quotients.span.rank
        for attempt, (place, *_) in enumerate(islice(places(self.space), ATTEMPTS)):
            norm = quotients.norm(attempt)
            with suppress(Unlucky):
                if not (upper and len(rows := quotients.stable(place, norm))):
                    return self._span([], 0)
                if len(rows) > len((known := self._known(norm)).pivots):
                    rows = quotients.cuspidal(rows, place, norm)
                if len(rows) > len(known.pivots):
                    known = self._with_squares(quotients, known, norm)
                self._confirm(known, rows, place, norm)
                lower, upper = len(known.pivots), min(upper, len(rows))
                if lower == upper:
                    return self._new_part(known, norm)
        raise ArithmeticError(
            f"the dimension at a level of norm {self.level.norm}, with a character of order"
            f" {self.character.order}, is not proved: it is at least {lower} and at most {upper}"
        )

    def _known(self, norm: int) -> Basis:
        return self._span(self._old + self._induced + self._proved, norm)

    def _with_squares(self, quotients: Quotients, known: Basis, norm: int) -> Basis:
        """Add the further forms that their squares prove."""
        for candidate in self._candidates(quotients, norm):
            larger = self._span([known.coefficients, of_series(candidate)], norm)
            if larger.dimension > known.dimension and (f := holomorphic(quotients, candidate)):
                self._proved.append(of_series(f))
                known = self._known(norm)
        return known

    def _confirm(self, known: Basis, rows: Array, place: DegreeOnePrime, norm: int) -> None:
        """The forms of the lower bound must be among the ``rows`` of the upper one."""
        ideals, start = self._terms.ideals(norm), self._terms.constants
        own = place.reduced(known.coefficients(ideals), place.numbers)
        both = np.vstack([rows[:, start : start + len(ideals)], own])
        if len(eliminate(both, place.prime).rows) > len(rows):
            raise ArithmeticError("a form of weight one is not among the stable quotients")

    @cached_property
    def _old(self) -> list[Rows]:
        divisors = (self.level / self.character.conductor).divisors()[1:]
        lower = {d: new_space(self.level / d, self.weight, self.character).basis for d in divisors}
        return [own.shifted(t) for d, own in lower.items() if own.dimension for t in d.divisors()]

    @cached_property
    def _induced(self) -> list[Rows]:
        def rows(form: InducedForm, ideals: list[Ideal]) -> Map:
            return Map.from_sage(split(form.table(ideals), form.numbers, self.space.numbers))

        forms = induced_forms(self.level, self.character) if self.weight.top == 1 else ()
        return [partial(rows, form) for form in forms]

    def _candidates(self, quotients: Quotients, norm: int) -> list[Series]:
        """Return a guess at the first terms of a basis of all the cusp forms."""

        def modulo(place: DegreeOnePrime) -> Array:
            rows = quotients.cuspidal(quotients.stable(place, norm), place, norm)
            return quotients.echelon(rows, place, norm)

        if (guess := next(guesses(self.space, modulo), None)) is None:
            return []
        size, own = len(self._terms.norms(norm)), self.space.numbers
        return [
            Given.of_table(self.space, own, guess[k : k + size])
            for k in range(0, guess.nrows(), size)
        ]

    def _new_part(self, whole: Basis, norm: int) -> Basis:
        """Return the image of the polynomial that an operator has on the old forms."""
        if not self._proved:
            return self._span(self._induced, norm)
        if not (old := self._span(self._old, norm)).dimension:
            return whole
        for combination in combinations(self.level):
            part, theta = (
                Map.sum([own.hecke(p**1) * c for c, p in combination.terms]) for own in (old, whole)
            )
            value = theta * 0
            for c in reversed(matrix_polynomial(part, QQ, combination.bound(self.weight)).list()):
                value = value @ theta + Map.identity(whole.dimension) * int(c)
            rows = Map.from_sage(row_space(value.to_sage(dense=True)))
            if rows.shape[0] == whole.dimension - old.dimension:
                break
        return self._span([lambda ideals: rows @ whole.coefficients(ideals)], norm)

    def operator(self, operator: Operator) -> Map:
        scalars, _, root = value_field(self.weight, self.character)
        if operator.kind == "S":
            size = len(self.basis.pivots)
            return scalars.multiplication(root ** self.character(operator.ideal), size)
        if operator.kind == "T":
            return self.basis.operator(self.basis.coefficients([operator.ideal]))
        if self.level.valuation(operator.prime) == 1:
            return -self.operator(hecke(operator.prime))
        return self.basis.operator(self._atkin_lehner(operator.prime))

    def _atkin_lehner(self, prime: Prime) -> Map:
        """
        Return the a_1(Wf), by way of the weight k + m.

        For the part 𝔮 of the level at the prime, W(fE) is N𝔮^m χ(𝔮)⁻¹ Wf · E(𝔮z).
        """
        q, numbers = prime ** self.level.valuation(prime), self.space.numbers
        component = self._terms.component(q**-1)
        E = next(
            E for m in (1, 3) if (E := simple_series(self.character**-1, m)).table(0)[component]
        )
        scalars, _, root = value_field(self.weight, self.character)
        constant = scalars.element(list(E.table(0, numbers)[component]))
        factor = root ** self.character(q) / constant / q.norm**E.space.weight.top
        values = []
        for f in self._series():
            own = whole_expansions(cohomological_model, (g := multiplied(f, E)).space.canonical)
            bound = own.sturm_bound
            columns = own.subspace.matrix(atkin_lehner(prime)) * own.matrix(1)
            coordinates = own.coordinates(g.table(bound, numbers), numbers, bound)
            values.append(scalars.element(list(own.times(coordinates, columns, numbers)[-1])))
        return Map.blocks([[scalars.multiplication(factor * c)] for c in values])

    def _series(self) -> Iterator[Series]:
        """Yield the basis over the scalars."""
        numbers, constants = self.space.numbers, self._terms.constants

        def table(k: int, bound: int) -> Matrix:
            row = self.basis.coefficients(self._terms.ideals(bound))[k : k + 1].to_sage(dense=True)
            entries = [0] * constants * numbers.degree + row.list()
            return matrix(QQ, len(entries) // numbers.degree, numbers.degree, entries)

        for k in range(0, self.basis.dimension, numbers.degree):
            yield Given(self.space, numbers, partial(table, k))


new_space = unique(CharacterNewforms, kept=256)
