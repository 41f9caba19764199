"""
The forms over any finite field k: the tensor product of a stable lattice with k, over Z_K.

Like a space over the scalars K, it is held over the prime field, with a block for each entry.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from sage.misc.weak_dict import WeakValueDictionary
from sage.rings.finite_rings.finite_field_constructor import GF

from ..fields.scalars import Scalars
from ..linalg.integers import Array, Gen
from ..linalg.maps import Map
from ..linalg.rational import Echelon, left_kernel, multiply, row_space
from ..linalg.sparse import Matrix
from ..runtime.memory import require
from .model import Model
from .operators import Operator, scalar_generator
from .submodels import Submodel
from .subspace import Subspace

_models: WeakValueDictionary[tuple[Model, ResidueMap], Any] = WeakValueDictionary()


class ResidueMap(NamedTuple):
    """
    A homomorphism from Z_K to the finite field whose modulus reduces that of ``scalars``.

    It takes the ``generators`` of Z_K at the ``prime`` to the ``images``. All are given by their
    coefficients on the powers of the generator of their field. If K is Q, there are none.
    """

    prime: int
    scalars: Scalars
    generators: tuple[tuple[Any, ...], ...]
    images: tuple[tuple[int, ...], ...]


class ResidueModel(Submodel):
    """
    The lattice ``host`` over the field of a ``residue`` map. Its matrices count modulo ℓ only.

    It is a quotient of the host over k. Its coordinates are the linear forms λ with
    λ(av) = φ(a)λ(v) for the residue map φ, and its basis is the image of part of the host's.
    """

    def __init__(self, host: Model, residue: ResidueMap) -> None:
        super().__init__(host, host.character)
        self.residue, self.scalars = residue, residue.scalars

    @classmethod
    def at(cls, host: Model, residue: ResidueMap) -> Self:
        return _models.setdefault((host, residue), cls(host, residue))

    def _sibling(self, host: Model) -> Self:
        return self.at(host, self.residue)

    @property
    def dimension(self) -> int:
        return self.host.dimension // self.host.scalars.degree * self.scalars.degree

    def scalar(self, operator: Operator) -> Gen | None:
        return None  # the host's lie in K

    def _extended(self, a: Map) -> Map:
        return a.modulo(self.residue.prime).kronecker(Map.identity(self.scalars.degree))

    @cached_property
    def _forms(self) -> Echelon:
        """The coordinates, as rows over k."""
        size, (prime, scalars, generators, images) = self.host.dimension, self.residue
        if not generators or not size:
            return Echelon(Map.identity(self.dimension), np.arange(self.dimension))
        require(50 * len(images) * (size * scalars.degree) ** 2, "the reduction")
        differences = [
            self._extended(multiplication(self.host, a).T)
            - scalars.multiplication(scalars.element(b), size)
            for a, b in zip(generators, images)
        ]
        forms = left_kernel(Map.blocks([differences]).to_sage(True, GF(prime)))
        if forms.nrows() != self.dimension:
            raise ArithmeticError("the reduction of a lattice has another dimension")
        return Echelon.of(forms)

    @cached_property
    def basis(self) -> Map:
        return Map.identity(self._forms.basis.shape[1])[self._forms.pivots]

    @cached_property
    def _projection(self) -> Map:
        """The transpose over k of the forms: the blocks move, and each stays as it is."""
        forms = self._forms.basis
        (i, a), (j, b) = (np.divmod(places, self.scalars.degree) for places in forms.places())
        rows: Array = j * self.scalars.degree + a
        columns: Array = i * self.scalars.degree + b
        return Map.of_entries(rows, columns, forms.numerators, forms.T.shape)

    def coordinates(self, vectors: Map) -> Map:
        return (vectors @ self._projection).modulo(self.residue.prime)

    def image(self, subspace: Subspace) -> Subspace:
        """Return the image of a subspace of the host modulo ℓ, which Z_K preserves."""

        def span() -> Matrix:
            vectors = self._extended(Map.from_sage(subspace.basis)).to_sage(True, subspace.ring)
            return row_space(multiply(vectors, self._projection.to_sage(True, subspace.ring)))

        result = subspace.over_ring(self, self, span, subspace.ring)
        result.new_at = subspace.new_at if subspace.host is self.host else None
        return result

    def record(self) -> Any:
        images = list(map(list, self.residue.images))
        pivots = self._forms.pivots.tolist() if images else None
        return "residue field", self.host.record(), images, pivots


def multiplication(model: Model, coefficients: tuple[Any, ...]) -> Map:
    """Return the matrix of a scalar, on a basis that need not be one over the scalars."""
    one, generator = Map.identity(model.dimension), model.matrix(scalar_generator(model.field))
    result = one * coefficients[-1]
    for c in reversed(coefficients[:-1]):
        result = result @ generator + one * c
    return result


def reduced_map(a: Map, source: Model, target: Model) -> Map:
    """Return a map between two lattices on the bases of their reductions."""
    if isinstance(source, ResidueModel) and isinstance(target, ResidueModel):
        return target.coordinates(source.basis @ source._extended(a))
    return a
