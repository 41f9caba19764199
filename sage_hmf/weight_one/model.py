"""The cusp forms of a weight with an entry 1: each new space between bounds, and the model."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, partial
from itertools import islice

import numpy as np
from sage.rings.rational_field import QQ

from ..cusp_forms.choice import cohomological_model
from ..cusp_forms.lifted import Lifted, NewSpace
from ..expansions.arithmetic import multiplied
from ..expansions.bases import whole_expansions
from ..expansions.series import Given, Series
from ..fields.characters import characters
from ..fields.field import Ideal, Prime
from ..fields.numbers import forced_numbers, relative_basis
from ..fields.pairs import terms
from ..fields.space_names import SpaceName
from ..fields.value_fields import up_to_conjugacy
from ..hecke.combinations import combinations
from ..hecke.operators import Operator, atkin_lehner, hecke
from ..hecke.polynomials import matrix_polynomial
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array
from ..linalg.lifting import Unlucky
from ..linalg.maps import Map
from ..linalg.rational import row_space
from ..linalg.small_primes import eliminate
from ..runtime import note, phase, unique
from .bases import Basis, Rows, character_value, of_row, of_series
from .induced import InducedRows, induced_forms
from .places import DegreeOnePrime, guesses, places
from .quotients import Quotients, denominators, simple_series

ATTEMPTS = 4  # each with another prime, and half as many terms again
EXCHANGES = 40  # primes, at one of which a form that is not induced must have a_𝔭 ≠ 0


def _rank(rows: Array, place: DegreeOnePrime) -> int:
    return len(eliminate(rows, place.prime).rows)


class CharacterNewforms:
    """
    The newforms of a ``space`` with one character, whose weight has an entry 1.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.model import character_newforms
        sage: Q = Field.of([0, 1])
        sage: N = Q.ideal(47)
        sage: V = character_newforms(SpaceName(N, Weight.of(Q, [1]), all_characters(N)[1]))
        sage: V.basis.coefficients(Q.ideals_up_to(6r)).to_sage()
        [ 1  0 -1  0  0 -1]
        [ 0  1 -1 -1  0  0]
    """

    def __init__(self, space: SpaceName) -> None:
        assert space.character
        self.space, self._character, self._terms = space, space.character, terms(space.field)
        self._proved: list[Rows] = []  # by their squares
        self._images: list[Rows] = []  # of those, on the other half of the components

    @cached_property
    def basis(self) -> Basis:
        """The echelon basis of the new space."""
        level, chi = self.space.level, self._character
        if self.space.weight.top == 1 and any(e == 1 for _, e in level.prime_to(chi.conductor)):
            return Basis(self.space)  # at a Steinberg prime, a_𝔭² = χ(𝔭)/N𝔭 would be no integer
        with phase("Weight one, level of norm %s, character of order %s", level.norm, chi.order):
            for denominator, omega in denominators(self.space):
                lower, upper, norm = self._bounds(Quotients(self.space, denominator, omega))
                if lower == upper:
                    return self._new_part(norm) if upper else Basis(self.space)
        raise ArithmeticError(
            f"the dimension at a level of norm {level.norm}, with a character of order"
            f" {chi.order}, is not proved: it is at least {lower} and at most {upper}"
        )

    def _bounds(self, quotients: Quotients) -> tuple[int, int, int]:
        """Return a lower and an upper bound on the number of cusp forms, and the norm they took."""
        lower, upper, norm = 0, quotients.omega.order * quotients.numerators.rank, 0
        has_squares = quotients.omega.order <= 2  # or else the quotients are no forms of the space
        for attempt, (place, *_) in enumerate(islice(places(self.space), ATTEMPTS)):
            norm = quotients.norm(attempt)
            with suppress(Unlucky):
                if not (upper and len(rows := quotients.stable(place, norm))):
                    note("No quotient is stable, so there is no cusp form")
                    return 0, 0, norm
                known = self._known(norm)
                if (most := self._upper_bound(quotients, rows, place, norm)) > len(known.pivots):
                    rows = quotients.cuspidal(rows, place, norm)
                    most = self._upper_bound(quotients, rows, place, norm)
                if most > len(known.pivots) and has_squares:
                    known = self._with_squares(quotients, known, norm)
                forms = self._on_support(quotients, known, place, norm)
                self._confirm(forms, rows, place)
                if most > len(known.pivots) and self._proved and _rank(forms, place) == len(rows):
                    known = self._with_images(quotients, known, norm, most)
                is_stuck = most == upper and not has_squares
                lower, upper = len(known.pivots), min(upper, most)
                note("At least %s and at most %s cusp forms, by the norm %s", lower, upper, norm)
                if lower == upper or is_stuck:
                    break
        return lower, upper, norm

    def _known(self, norm: int) -> Basis:
        return Basis(self.space, self._old + self._induced + self._proved + self._images, norm)

    def _upper_bound(
        self, quotients: Quotients, rows: Array, place: DegreeOnePrime, norm: int
    ) -> int:
        """
        Return the most cusp forms that there can be, given the stable ``rows``.

        Two newforms have the same part on the support just if they differ by a power of ω. That is
        quadratic, as they have one character. A form that is not induced differs from this twist.
        """
        if quotients.omega.order == 1:
            return len(rows)
        known = Basis(self.space, self._old + self._induced, norm)
        rank = _rank(self._on_support(quotients, known, place, norm), place)
        dimension = sum(new.dimension for new, _ in self._copies)
        dimension += sum(orbit.dimension for orbit in self._orbits)
        return dimension // self.space.scalars.degree + 2 * (len(rows) - rank)

    def _on_support(
        self, quotients: Quotients, known: Basis, place: DegreeOnePrime, norm: int
    ) -> Array:
        """Return the residues of the coefficients of some forms, where the quotients have any."""
        forms = place.reduced(known.coefficients(self._terms.ideals(norm)), place.numbers)
        return forms * quotients.support(norm)[self._terms.constants :]

    def _with_squares(self, quotients: Quotients, known: Basis, norm: int) -> Basis:
        """Add the further forms that their squares prove."""
        for candidate in self._candidates(quotients, norm):
            larger = Basis(self.space, [known.coefficients, of_series(candidate)], norm)
            if larger.dimension > known.dimension and (f := quotients.holomorphic(candidate)):
                self._proved.append(of_series(f))
                known = self._known(norm)
        return known

    def _with_images(self, quotients: Quotients, known: Basis, norm: int, most: int) -> Basis:
        """Add the forms on the other half of the components, until there are ``most`` in all."""
        proved = Basis(self.space, self._proved, norm)
        for image in map(proved.image, islice(quotients.other_primes(), EXCHANGES)):
            if len(known.pivots) == most:
                break
            if Basis(self.space, [known.coefficients, image], norm).dimension > known.dimension:
                self._images.append(image)
                known = self._known(norm)
        return known

    def _confirm(self, forms: Array, rows: Array, place: DegreeOnePrime) -> None:
        """Check that the ``forms`` of the lower bound are among the ``rows`` of the upper one."""
        start = self._terms.constants
        both = np.vstack([rows[:, start : start + forms.shape[1]], forms])
        if _rank(both, place) > len(rows):
            raise ArithmeticError("a form of weight one is not among the stable quotients")

    @cached_property
    def _copies(self) -> list[tuple[Basis, Ideal]]:
        """Each new space of a lower level, with each t for which its forms f(tz) lie here."""
        space = self.space
        divisors = (space.level / space.conductor).divisors()[1:]
        lower = {d: character_newforms(space.at(space.level / d)).basis for d in divisors}
        return [(new, t) for d, new in lower.items() if new.dimension for t in d.divisors()]

    @property
    def _old(self) -> list[Rows]:
        return [new.shifted(t) for new, t in self._copies]

    @cached_property
    def _orbits(self) -> list[InducedRows]:
        return list(induced_forms(self.space))

    @property
    def _induced(self) -> list[Rows]:
        return [orbit.rows for orbit in self._orbits]

    def _candidates(self, quotients: Quotients, norm: int) -> list[Series]:
        """Return a guess at the first terms of a basis of all the cusp forms."""

        def modulo(place: DegreeOnePrime) -> Array:
            rows = quotients.cuspidal(quotients.stable(place, norm), place, norm)
            return quotients.echelon(rows, place, norm)

        if (guess := next(guesses(self.space, modulo), None)) is None:
            return []
        size = len(self._terms.norms(norm))
        tables = (guess[k : k + size] for k in range(0, guess.nrows(), size))
        return [Given.of_table(self.space, self.space.numbers, table) for table in tables]

    def _new_part(self, norm: int) -> Basis:
        """Return the image of the polynomial that an operator has on the old forms."""
        if not self._proved:
            return Basis(self.space, self._induced, norm)
        whole = self._known(norm)
        if not (old := Basis(self.space, self._old, norm)).dimension:
            return whole
        for combination in combinations(self.space.level):
            on_old = Map.sum([old.hecke(p.ideal) * c for c, p in combination.terms])
            theta = Map.sum([whole.hecke(p.ideal) * c for c, p in combination.terms])
            value, bound = theta * 0, combination.bound(self.space.weight)
            for c in reversed(matrix_polynomial(on_old, QQ, bound).list()):
                value = value @ theta + Map.identity(whole.dimension) * int(c)
            rows = Map.from_sage(row_space(value.to_sage(dense=True)))
            if rows.shape[0] == whole.dimension - old.dimension:
                break
        return Basis(self.space, [lambda ideals: rows @ whole.coefficients(ideals)], norm)

    def operator(self, operator: Operator) -> Map:
        """Return a Hecke, diamond or Atkin–Lehner operator on the basis."""
        if operator.letter == "S":
            value = character_value(self.space, operator.ideal)
            return self.space.scalars.multiplication(value, len(self.basis.pivots))
        if operator.letter == "T":
            return self.basis.operator(self.basis.coefficients([operator.ideal]))
        if self.space.level.valuation(operator.prime) == 1:
            return -self.operator(hecke(operator.prime))
        return self.basis.operator(self._atkin_lehner(operator.prime))

    def _atkin_lehner(self, prime: Prime) -> Map:
        """
        Return the a_1(Wf), by way of the weight k + m.

        For the part 𝔮 of the level at the prime, W(fE) is N𝔮^m ψ(𝔮) Wf · E(𝔮z). Here E has the
        character ψ = 1/χ, or in mixed parity ψ = 1.
        """
        q, numbers = prime ** self.space.level.valuation(prime), self.space.numbers
        scalars, component = self.space.scalars, self._terms.component(q**-1)
        is_mixed = self.space.weight.is_mixed
        psi = self._character ** (0 if is_mixed else -1)
        choices = (simple_series(psi, m) for m in ([2] if is_mixed else [1, 3]))
        E = next(E for E in choices if E.table(0)[component])
        constant = scalars.element(list(E.table(0, numbers)[component]))
        factor = 1 if is_mixed else character_value(self.space, q)
        factor /= constant * q.norm**E.space.weight.top
        values = []
        for k in range(0, self.basis.dimension, numbers.degree):
            g = multiplied(of_row(self.space, partial(self._row, k)), E)
            higher = whole_expansions(cohomological_model, g.space.canonical)
            bound = higher.sturm_bound
            columns = higher.subspace.matrix(atkin_lehner(prime)) * higher.matrix(1)
            coordinates = higher.coordinates(g.table(bound, numbers), numbers, bound)
            values.append(scalars.element(list(higher.times(coordinates, columns, numbers)[-1])))
        return Map.blocks([[scalars.multiplication(factor * c)] for c in values])

    def _row(self, k: int, bound: int) -> Map:
        """Return the terms of the k-th form of the basis over Q."""
        constants = Map.zero(1, self._terms.constants * self.space.scalars.degree)
        row = self.basis.coefficients(self._terms.ideals(bound))[k : k + 1]
        return Map.blocks([[constants, row]])


character_newforms = unique(CharacterNewforms, kept=256)


class WeightOneNewforms(NewSpace):
    """The new space of a character, or the sum of those of the unramified ones."""

    def lower(self, prime: Prime) -> WeightOneNewforms:
        return _newforms(self.space.lower(prime))

    @cached_property
    def spaces(self) -> list[CharacterNewforms]:
        """The new spaces of single characters that are not zero."""
        weight, chi = self.weight, self.space.character
        every = [chi] if chi else up_to_conjugacy(weight, characters(weight))
        parts = (character_newforms(self.space.with_character(psi)) for psi in every)
        return [V for V in parts if V.basis.dimension]

    @property
    def dimension(self) -> int:
        return sum(V.basis.dimension for V in self.spaces)

    def _change(self, part: CharacterNewforms) -> tuple[Map, Map]:
        """Return the basis of a space over the field of the weight, and the inverse matrix."""
        basis, inverse = relative_basis(part.space.numbers, forced_numbers(self.weight))
        one = Map.identity(len(part.basis.pivots))
        return one.kronecker(Map.from_sage(basis)), one.kronecker(Map.from_sage(inverse))

    def operator(self, operator: Operator) -> BlackBox:
        parts = [V.operator(operator) for V in self.spaces]
        if self.space.character is None:
            parts = [a @ T @ b for T, (a, b) in zip(parts, map(self._change, self.spaces))]
        return BlackBox(Map.diagonal_blocks(Map.zero(0, 0), *parts))

    def inclusion(self, whole: WeightOneNewforms) -> Map:
        (part,) = self.spaces
        start = sum(V.basis.dimension for V in whole.spaces[: whole.spaces.index(part)])
        return Map.identity(whole.dimension)[start : start + part.basis.dimension]


_newforms = unique(WeightOneNewforms)


def weight_one_model(space: SpaceName) -> Lifted:
    """
    Return the cusp forms of a weight with an entry 1: the newforms of all levels, pulled back.

    EXAMPLES:

    The first classical form is η(z) η(23z) = q - q² - q³ + ..., of the level 23::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.hecke.operators import hecke
        sage: from sage_hmf.weight_one.model import weight_one_model
        sage: Q = Field.of([0, 1])
        sage: chi = next(chi for chi in all_characters(Q.ideal(23)) if chi.order == 2)
        sage: model = weight_one_model(SpaceName(Q.ideal(23), Weight.of(Q, [1]), chi))
        sage: model.matrix(hecke(Q.primes_above(2)[0])).to_sage()
        [-1]
    """
    return Lifted.of(_newforms(space.canonical))
