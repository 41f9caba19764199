"""The one value that names a space of forms: its level, weight and character."""

from __future__ import annotations

from typing import NamedTuple

from .characters import Character, characters, conductor_of
from .field import Field, Ideal, Prime
from .numbers import Numbers, forced_numbers
from .scalars import Scalars
from .value_fields import value_field
from .weights import Weight


class SpaceName(NamedTuple):
    """
    The space S_k(N, χ), or M_k(N, χ) unless it ``is_cuspidal``. Nothing is computed.

    The ``level`` is that on GL_2, so it includes the discriminant of any quaternion algebra. A
    ``character`` of ``None`` stands for the sum over all the unramified ones.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -1, 1])
        sage: space = SpaceName(F.ideal(6), Weight.of(F, [2, 4]))
        sage: space.lower(F.primes_above(2)[0]).level.norm, space.scalars.polynomial
        (9, x^2 - x - 1)
    """

    level: Ideal
    weight: Weight
    character: Character | None = None
    is_cuspidal: bool = True

    @property
    def field(self) -> Field:
        return self.level.field

    @property
    def conductor(self) -> Ideal:
        return conductor_of(self.field, self.character)

    @property
    def scalars(self) -> Scalars:
        """The least field over which the Hecke operators of the space are defined."""
        return value_field(self.weight, self.character).scalars

    @property
    def numbers(self) -> Numbers:
        """The :attr:`scalars` as a field of Sage."""
        return forced_numbers(self.weight, self.character)

    @property
    def sole_character(self) -> Character | None:
        """The central character, if all the forms of the space have the same one."""
        possible = [self.character] if self.character else characters(self.weight)
        return possible[0] if len(possible) == 1 else None

    @property
    def canonical(self) -> SpaceName:
        """The name of this space without its character, if the weight allows no other."""
        return self.with_character(None) if characters(self.weight) == [self.character] else self

    @property
    def can_have_forms(self) -> bool:
        """Whether the character, or some unramified one, has the parity of the weight."""
        return self.character.fits(self.weight) if self.character else not self.weight.is_void

    def at(self, level: Ideal) -> SpaceName:
        """Return the space of this weight and character at another level."""
        return self._replace(level=level)

    def lower(self, prime: Prime) -> SpaceName:
        """Return the space of the level N/𝔭."""
        return self.at(self.level / prime.ideal)

    def with_character(self, character: Character | None) -> SpaceName:
        """Return the space of this level and weight with another character."""
        return self._replace(character=character)
