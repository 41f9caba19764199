"""The forms with coefficients in a larger number field."""

from __future__ import annotations

from typing import Any, Self

from sage.misc.weak_dict import WeakValueDictionary

from ..fields.scalars import Scalars
from ..linalg.integers import Gen
from ..linalg.maps import Map
from ..linalg.rational import row_space
from ..linalg.sparse import Matrix
from .model import Model
from .operators import Operator
from .submodels import Submodel
from .subspace import Subspace

_models: WeakValueDictionary[tuple[Model, Scalars, Gen], Any] = WeakValueDictionary()


class ExtendedModel(Submodel):
    """The ``host`` over some ``scalars``, in which its own have the ``generator`` given."""

    def __init__(self, host: Model, scalars: Scalars, generator: Gen) -> None:
        super().__init__(host, host.character)
        self.scalars, self._generator = scalars, generator

    @classmethod
    def over(cls, host: Model, scalars: Scalars, generator: Gen) -> Self:
        return _models.setdefault((host, scalars, generator), cls(host, scalars, generator))

    def _sibling(self, host: Model) -> Self:
        return self.over(host, self.scalars, self._generator)

    @property
    def dimension(self) -> int:
        return self.host.dimension // self.host.scalars.degree * self.scalars.degree

    def scalar(self, operator: Operator) -> Gen | None:
        return self.scalars.generator if operator.kind == "K" else None

    def _extended(self, a: Map) -> Map:
        return self.scalars.extended(a, self.host.scalars, self._generator)

    @property
    def basis(self) -> Map:
        return Map.identity(self.dimension)

    def coordinates(self, vectors: Map) -> Map:
        return vectors

    @property
    def unextended(self) -> Model:
        return self.host

    def image(self, subspace: Subspace) -> Subspace:
        """Return the span of a subspace of the host."""

        def span() -> Matrix:
            return row_space(self._extended(Map.from_sage(subspace.basis)).to_sage(dense=True))

        return subspace.over_ring(self, self, span, subspace.ring)

    def record(self) -> Any:
        return self.host.record()
