"""
A space put together from the Hecke algebras of the newforms of all its levels.

This serves where exact matrices on the weight module are too large, or do not exist over the
scalars, over Q with a character, and in weight one. The basis has for each divisor d of the level
N, and then each t dividing d, the pullbacks along π_t of the basis of the newforms of level N/d.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from sage.misc.weak_dict import WeakValueDictionary

from ..fields.characters import Character
from ..fields.dimensions import cusp_dimension
from ..fields.field import Ideal, Prime
from ..fields.space_names import SpaceName
from ..hecke.model import Model
from ..hecke.operators import Operator, atkin_lehner, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.maps import Map

_models: WeakValueDictionary[tuple[NewSpace, frozenset[Prime]], Any] = WeakValueDictionary()


class NewSpace(Protocol):
    """The new space of one level on some basis, among the forms new at a ``discriminant``."""

    space: SpaceName
    discriminant: Ideal

    @property
    def dimension(self) -> int: ...

    def lower(self, prime: Prime) -> NewSpace: ...

    def operator(self, operator: Operator) -> BlackBox: ...


class Block(NamedTuple):
    """The pullbacks along π_t of the newforms of a ``level``."""

    level: Ideal
    t: Ideal


#: The blocks in which the image of a block lies, each with its matrix.
Image = Iterable[tuple[Block, Map]]


class Lifted(Model):
    """The forms of the level of some ``newforms`` that are new at some primes."""

    def __init__(self, newforms: NewSpace, new_at: frozenset[Prime]) -> None:
        super().__init__(newforms.space)
        self._newforms, self._new_at = newforms, new_at
        self._free_level = self.level / newforms.discriminant

    @classmethod
    def of(cls, newforms: NewSpace, new_at: frozenset[Prime] = frozenset()) -> Lifted:
        return _models.setdefault((newforms, new_at), cls(newforms, new_at))

    def expected_dimension(self, character: Character | None) -> int:
        return cusp_dimension(self.space.with_character(character), (), self._newforms.discriminant)

    @cached_property
    def _algebras(self) -> dict[Ideal, NewSpace]:
        """The new spaces that are not zero, by level."""
        result = {}
        for divisor in (self._free_level / self.conductor).divisors():
            own = self._newforms
            for prime in (p for p, e in divisor for _ in range(e)):
                own = own.lower(prime)
            if own.dimension and self._new_at.isdisjoint(divisor.primes):
                result[own.space.level] = own
        return result

    @cached_property
    def _sizes(self) -> dict[Block, int]:
        return {
            Block(level, t): algebra.dimension
            for level, algebra in self._algebras.items()
            for t in (self.level / level).divisors()
        }

    @cached_property
    def dimension(self) -> int:
        return sum(self._sizes.values())

    def _map(self, target: Lifted, image: Callable[[Block], Image]) -> Map:
        starts = dict(zip(target._sizes, np.cumsum([0, *target._sizes.values()]).tolist()))
        one, rows = Map.identity(target.dimension), [[Map.zero(0, target.dimension)]]
        for block, size in self._sizes.items():
            parts = [a @ one[starts[own] : starts[own] + a.shape[1]] for own, a in image(block)]
            rows.append([Map.sum([Map.zero(size, target.dimension), *parts])])
        return Map.blocks(rows)

    def _one(self, block: Block) -> Map:
        return Map.identity(self._algebras[block.level].dimension)

    def _new(self, block: Block, operator: Operator) -> Map:
        """Return an operator on the newforms of a block. Where W has no level, it is 1."""
        if operator.kind == "W" and not block.level.valuation(operator.prime):
            return self._one(block)
        own = self._algebras[block.level]
        if (scalar := self.scalar(operator)) is not None:
            return self.scalars.multiplication(scalar, own.dimension // self.scalars.degree)
        return own.operator(operator).matrix()

    def _centre(self, block: Block, ideal: Ideal) -> Map:
        return self._new(block, self.diamond(ideal)) * self.weight.central(ideal.norm)

    def _operator(self, operator: Operator) -> BlackBox:
        if operator.kind == "S" or not self.level.valuation(operator.prime):
            parts = (self._algebras[block.level].operator(operator) for block in self._sizes)
            return BlackBox.diagonal_blocks(*parts)
        image = self._hecke if operator.kind == "T" else self._atkin_lehner
        return BlackBox(self._map(self, lambda block: image(block, operator.prime)))

    def _hecke(self, block: Block, prime: Prime) -> Image:
        level, t = block
        if t.valuation(prime):
            yield Block(level, t / prime**1), self._centre(block, prime**1) * prime.norm
            return
        yield block, self._new(block, hecke(prime))
        if not level.valuation(prime):
            yield Block(level, t * prime**1), -self._one(block)

    def _atkin_lehner(self, block: Block, prime: Prime) -> Image:
        """It exchanges the shift by 𝔭^j with that by 𝔭^(r - j), if 𝔭^r is left of the level."""
        level, t = block
        j, r = t.valuation(prime), (self.level / level).valuation(prime)
        matrix = self._new(block, atkin_lehner(prime)) @ self._centre(block, prime**j)
        yield Block(level, t * prime ** (r - 2 * j)), matrix

    def _at_lower_level(self, prime: Prime) -> Model:
        if prime in self._new_at or not self._free_level.valuation(prime):
            return self._zero(self.level / prime**1)
        return self.of(self._newforms.lower(prime), self._new_at)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        def image(block: Block) -> Image:
            return [(Block(block.level, block.t * prime**shift), self._one(block))]

        lower: Any = self.lower(prime)
        return BlackBox(lower._map(self, image))

    def _pushforward(self, prime: Prime) -> BlackBox:
        lower: Any = self.lower(prime)
        return BlackBox(self._map(lower, lambda block: self._trace(block, prime)))

    def _trace(self, block: Block, prime: Prime) -> Image:
        """On a pullback along π_1 it is the degree, and on one along π_𝔭 the adjoint of T_𝔭."""
        (level, t), p, exponent = block, prime**1, self.level.valuation(prime)
        own, conductor = level.valuation(prime), self.conductor.valuation(prime)
        if own + t.valuation(prime) < exponent:
            yield block, self._one(block) * (prime.norm + (exponent == 1))
        elif own < exponent and own == conductor > 0:
            inverse = Map.from_sage(self._new(block, hecke(prime)).to_sage(dense=True).inverse())
            yield Block(level, t / p), inverse * prime.norm ** (self.weight.top - 1)
        elif own < exponent:
            yield Block(level, t / p), self._new(block, hecke(prime))
            if not own and exponent > 1:
                yield Block(level, t / p**2), -self._centre(block, p)

    def containing_new(self, prime: Prime) -> Model:
        is_old = (self._free_level / self.conductor).valuation(prime) > 0
        return self.of(self._newforms, self._new_at | {prime}) if is_old else self

    def embedding(self, submodel: Model) -> Map:
        if not isinstance(submodel, Lifted):
            return super().embedding(submodel)
        return submodel._map(self, lambda block: [(block, self._one(block))])

    def record(self) -> Any:
        return "Atkin-Lehner basis", self.dimension
