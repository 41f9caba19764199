"""
A space put together from the Hecke algebras of the newforms of all its levels.

This serves where exact matrices on the weight module are too large, or do not exist over the
scalars, over Q with a character, and in weight one. The basis has for each divisor d of the level
N, and then each t dividing d, the pullbacks along π_t of the basis of the newforms of level N/d.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from itertools import accumulate
from operator import matmul
from typing import Any, Self

from sage.rings.rational_field import QQ

from ..fields.characters import Character
from ..fields.dimensions import cusp_dimension
from ..fields.field import Ideal, Prime
from ..fields.space_names import SpaceName
from ..hecke.degeneracy import Oldforms, Pullbacks
from ..hecke.descriptions import Described
from ..hecke.eichler import WeightedModel
from ..hecke.model import Model
from ..hecke.operators import Operator, atkin_lehner, determinant, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.maps import Map
from ..splitting.algebra_orbits import fibred


class NewSpace(Described, ABC):
    """The new space of one level on some basis, among the forms new at a ``discriminant``."""

    model: WeightedModel | None = None  # from whose fibres it is lifted, if it is

    def __init__(self, space: SpaceName, discriminant: Ideal | None = None) -> None:
        self.space, self.level, self.weight = space, space.level, space.weight
        self.discriminant = space.field.unit_ideal if discriminant is None else discriminant

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def lower(self, prime: Prime) -> NewSpace: ...

    @abstractmethod
    def operator(self, operator: Operator) -> BlackBox: ...

    def inclusion(self, whole: Self) -> Map:
        """Return the basis in the new space of all the unramified characters, if it is a part."""
        return Map.identity(self.dimension)


class Lifted(Model):
    """
    The forms of the level of some ``newforms`` that are new at the ascending primes ``new_at``.

    EXAMPLES:

    The form with CM of level 7 and weight 3 has a_2 = -3. On its two pullbacks to the level 14,
    U_2 has the polynomial x² - a_2 x + 4::

        sage: from sage_hmf.cusp_forms.classical import classical_newforms
        sage: from sage_hmf.cusp_forms.lifted import Lifted
        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.hecke.operators import hecke
        sage: Q = Field.of([0, 1])
        sage: chi = next(chi for chi in all_characters(Q.ideal(7)) if chi.order == 2)
        sage: model = Lifted.of(classical_newforms(SpaceName(Q.ideal(14), Weight.of(Q, [3]), chi)))
        sage: model.matrix(hecke(Q.primes_above(2)[0])).to_sage().fcp()
        x^2 + 3*x + 4
    """

    has_shifts = True  # which spares W, as that is dear in weight one

    def __init__(self, newforms: NewSpace, *new_at: Prime) -> None:
        super().__init__(newforms.space)
        self.newforms, self._new_at = newforms, new_at
        self._free_level = self.level / newforms.discriminant

    def expected_dimension(self, character: Character | None) -> int:
        return cusp_dimension(self.space.with_character(character), (), self.newforms.discriminant)

    @cached_property
    def _new_spaces(self) -> dict[Ideal, NewSpace]:
        """The new spaces that are not zero, by level."""
        result = {}
        for divisor in (self._free_level / self.conductor).divisors():
            new = self.newforms
            for prime in (p for p, e in divisor for _ in range(e)):
                new = new.lower(prime)
            if new.dimension and set(self._new_at).isdisjoint(divisor.primes):
                result[new.level] = new
        return result

    @cached_property
    def _sizes(self) -> dict[tuple[Ideal, Ideal], int]:
        """The dimension of each block, by the level of its newforms and the t of its pullback."""
        return {
            (level, t): new.dimension
            for level, new in self._new_spaces.items()
            for t in (self.level / level).divisors()
        }

    @cached_property
    def dimension(self) -> int:
        return sum(self._sizes.values())

    def _map(self, target: Lifted, image: Callable[[Ideal, Ideal], Pullbacks]) -> Map:
        """Return the map that takes the block of a level and a t to its ``image`` in a target."""
        starts = dict(zip(target._sizes, accumulate(target._sizes.values(), initial=0)))
        one, rows = Map.identity(target.dimension), [[Map.zero(0, target.dimension)]]
        for (level, t), size in self._sizes.items():
            placed = ((starts[level, s], a) for s, a in image(level, t))
            parts = [a @ one[start : start + a.shape[1]] for start, a in placed]
            rows.append([Map.sum([Map.zero(size, target.dimension), *parts])])
        return Map.blocks(rows)

    def _one(self, level: Ideal) -> Map:
        return Map.identity(self._new_spaces[level].dimension)

    def _new(self, level: Ideal, operator: Operator) -> Map:
        """Return an operator on the newforms of a level. At a prime outside that level, W is 1."""
        if operator.letter == "W" and not level.valuation(operator.prime):
            return self._one(level)
        new = self._new_spaces[level]
        if (scalar := self.scalar(operator)) is not None:
            return self.scalars.multiplication(scalar, new.dimension // self.scalars.degree)
        return new.operator(operator).matrix()

    def _centre(self, level: Ideal, ideal: Ideal) -> Map:
        value = partial(self._new, level)
        return determinant(ideal, self.space, value, matmul) * (1 / QQ(ideal.norm))

    def _oldforms(self, level: Ideal) -> Oldforms:
        def eigenvalue(prime: Prime) -> Map:
            return self._new(level, hecke(prime))

        def adjoint(prime: Prime) -> Map:
            inverse = Map.from_sage(eigenvalue(prime).to_sage(dense=True).inverse())
            return inverse @ centre(prime.ideal) * prime.norm

        centre, one = partial(self._centre, level), self._one(level)
        return Oldforms(self.space.at(level), self.level, one, eigenvalue, adjoint, centre)

    def _operator(self, operator: Operator) -> BlackBox:
        if operator.letter == "S" or not self.level.valuation(prime := operator.prime):
            parts = (self._new_spaces[level].operator(operator) for level, _ in self._sizes)
            return BlackBox.diagonal_blocks(*parts)
        if operator.letter == "W":
            return BlackBox(self._map(self, partial(self._atkin_lehner, prime)))
        return BlackBox(self._map(self, lambda level, t: self._oldforms(level).hecke(prime, t)))

    def _atkin_lehner(self, prime: Prime, level: Ideal, t: Ideal) -> Pullbacks:
        # W exchanges the shift by 𝔭^j with that by 𝔭^(r - j), if 𝔭^r is left of the level.
        j, r = t.valuation(prime), (self.level / level).valuation(prime)
        matrix = self._new(level, atkin_lehner(prime)) @ self._centre(level, prime**j)
        return [(t * prime ** (r - 2 * j), matrix)]

    def _at_lower_level(self, prime: Prime) -> Model:
        if prime in self._new_at or not self._free_level.valuation(prime):
            return self._zero(self.level / prime.ideal)
        return self.of(self.newforms.lower(prime), *self._new_at)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        lower: Any = self.lower(prime)
        return BlackBox(lower._map(self, lambda level, t: [(t * prime**shift, self._one(level))]))

    def _pushforward(self, prime: Prime) -> BlackBox:
        lower: Any = self.lower(prime)
        return BlackBox(self._map(lower, lambda level, t: self._oldforms(level).trace(prime, t)))

    def containing_new(self, prime: Prime) -> Model:
        is_old = (self._free_level / self.conductor).valuation(prime) > 0
        return self.of(self.newforms, *sorted({*self._new_at, prime})) if is_old else self

    def embedding(self, submodel: Model) -> Map:
        if not isinstance(submodel, Lifted):
            return super().embedding(submodel)
        return submodel._map(self, lambda level, t: [(t, self._one(level))])

    def inclusion(self, whole: Lifted) -> Map:
        if self.character is None or whole.character is not None:
            return super().inclusion(whole)
        parts, wholes = self._new_spaces, whole._new_spaces
        return self._map(whole, lambda level, t: [(t, parts[level].inclusion(wholes[level]))])

    def record(self) -> object:
        return "Atkin-Lehner basis", self.dimension


@fibred.register
def _(model: Lifted) -> WeightedModel | None:
    return model.newforms.model
