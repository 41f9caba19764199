"""The space M_k = S_k ⊕ E_k."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

from ..fields.field import Prime
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Gen
from ..linalg.maps import Map
from .model import Model
from .operators import Operator


class DirectSum(Model):
    """
    All the modular forms, on a basis that lists the cusp forms and then the Eisenstein series.

    EXAMPLES:

    In weight 12, T_2 has the eigenvalue τ(2) = -24 on Δ, and 1 + 2^11 on E_12::

        sage: from sage_hmf.hecke.operators import hecke
        sage: model = HilbertModularForms(QQ, 1, 12)._subspace.model
        sage: model.matrix(hecke(model.field.primes_above(2)[0])).to_sage().diagonal()
        [-24, 2049]
    """

    def __init__(self, cuspidal: Model, eisenstein: Model) -> None:
        super().__init__(eisenstein.space)
        self._cuspidal, self.eisenstein = cuspidal, eisenstein
        self._parts = cuspidal, eisenstein

    @property
    def cuspidal(self) -> Model:
        return self._cuspidal

    @property
    def dimension(self) -> int:
        return sum(part.dimension for part in self._parts)

    @cached_property
    def systems(self) -> int:
        return sum(part.systems for part in self._parts)

    def scalar(self, operator: Operator) -> Gen | None:
        return self._cuspidal.scalar(operator)

    def _blocks(self, function: Callable[[Model], BlackBox]) -> BlackBox:
        return BlackBox.diagonal_blocks(*map(function, self._parts))

    def _operator(self, operator: Operator) -> BlackBox:
        return self._blocks(lambda part: part.operator(operator))

    def _at_lower_level(self, prime: Prime) -> Model:
        return DirectSum(*(part.lower(prime) for part in self._parts))

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        return self._blocks(lambda part: part.raising(prime, shift))

    def _pushforward(self, prime: Prime) -> BlackBox:
        return self._blocks(lambda part: part.lowering(prime, 0))

    def containing_new(self, prime: Prime) -> Model:
        return DirectSum(*(part.containing_new(prime) for part in self._parts))

    def old_dimension(self, primes: Sequence[Prime]) -> int:
        return sum(part.old_dimension(primes) for part in self._parts)

    def embedding(self, submodel: Model) -> Map:
        if isinstance(submodel, DirectSum):
            parts = submodel._parts
        elif submodel.cuspidal is submodel:
            parts = submodel, self._zero(self.level)
        else:
            parts = self._zero(self.level), submodel
        return Map.diagonal_blocks(*(a.embedding(b) for a, b in zip(self._parts, parts)))

    def inclusion(self, whole: DirectSum) -> Map:
        return Map.diagonal_blocks(*(a.inclusion(b) for a, b in zip(self._parts, whole._parts)))

    def record(self) -> object:
        return "sum", *(part.record() for part in self._parts)
