"""The forms with coefficients in a larger number field."""

from __future__ import annotations

from typing import Self

from ..fields.scalars import Scalars
from ..linalg.integers import Gen
from ..linalg.maps import Map
from ..linalg.rational import row_space
from ..linalg.sparse import Matrix
from .model import Model
from .operators import Operator
from .submodels import Submodel
from .subspace import Subspace


class ExtendedModel(Submodel):
    """
    The ``host`` over larger ``scalars``, in which the host's have the ``generator`` given.

    EXAMPLES:

    Over Q(√5) the two newforms of the level 23 are still 2 dimensions, which are 4 over Q::

        sage: model = HilbertCuspForms(QQ, 23, base_ring=QuadraticField(5))._subspace.model
        sage: model.unextended.dimension, model.dimension
        (2, 4)
    """

    def __init__(self, host: Model, scalars: Scalars, generator: Gen) -> None:
        super().__init__(host, scalars, generator)
        self.scalars, self._generator = scalars, generator

    @classmethod
    def over(cls, host: Model, scalars: Scalars, generator: Gen) -> Self:
        return cls.of(host, scalars, generator)

    def scalar(self, operator: Operator) -> Gen | None:
        return self.scalars.generator if operator.kind == "K" else None

    def extended(self, a: Map) -> Map:
        return self.scalars.extended(a, self.host.scalars, self._generator)

    _extended = extended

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
            return row_space(self.extended(Map.from_sage(subspace.basis)).to_sage(dense=True))

        return subspace.over_ring(self, self, span, subspace.ring)

    def record(self) -> object:
        return self.host.record()
