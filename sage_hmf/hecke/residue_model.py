"""
The forms over any finite field k: the tensor product of a stable lattice with k, over Z_K.

Like a space over the scalars K, it is held over the prime field, with a block for each entry.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational import Rational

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


class ResidueMap(NamedTuple):
    """
    A homomorphism from Z_K to the finite field whose modulus reduces that of ``scalars``.

    It takes the ``generators`` of Z_K at the ``prime`` to the ``images``. All are given by their
    coefficients on the powers of the generator of their field. If K is Q, there are none.
    """

    prime: int
    scalars: Scalars
    generators: tuple[tuple[Rational, ...], ...]
    images: tuple[tuple[int, ...], ...]


class ResidueModel(Submodel):
    """
    The lattice ``host`` over the field of a ``residue`` map. Its matrices count modulo ℓ only.

    It is a quotient of the host over k. Its coordinates are the linear forms λ with
    λ(av) = φ(a)λ(v) for the residue map φ, and its basis is the image of part of the host's.

    EXAMPLES:

    At the level 23, a_2 is a root of x² + x - 1. Over GF(4) each entry is a block over GF(2)::

        sage: from sage_hmf.hecke.operators import hecke
        sage: model = HilbertCuspForms(QQ, 23, base_ring=GF(4))._subspace.model
        sage: model.matrix(hecke(model.field.primes_above(2)[0])).to_sage(ring=GF(2)).fcp()
        (x^2 + x + 1)^2
    """

    def __init__(self, host: Model, residue: ResidueMap) -> None:
        super().__init__(host, residue)
        self.residue, self.scalars = residue, residue.scalars

    @classmethod
    def at(cls, host: Model, residue: ResidueMap) -> Self:
        return cls.of(host, residue)

    def scalar(self, operator: Operator) -> Gen | None:
        return None  # the scalars of the host lie in K, not in k

    def extended(self, a: Map) -> Map:
        return a.modulo(self.residue.prime).kronecker(Map.identity(self.scalars.degree))

    @cached_property
    def _forms(self) -> Echelon:
        """The coordinates, as rows over k."""
        prime, scalars, generators, images = self.residue
        if not (size := self.host.dimension) or not generators:
            return Echelon(Map.identity(self.dimension), np.arange(self.dimension))
        require(50 * len(images) * (size * scalars.degree) ** 2, "the reduction")
        differences = [
            self.extended(multiplication(self.host, a).T)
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
            vectors = self.extended(Map.from_sage(subspace.basis)).to_sage(True, subspace.ring)
            return row_space(multiply(vectors, self._projection.to_sage(True, subspace.ring)))

        result = subspace.over_ring(self, self, span, subspace.ring)
        result.new_at = subspace.new_at if subspace.host is self.host else None
        return result

    def record(self) -> object:
        images = list(map(list, self.residue.images))
        pivots = self._forms.pivots.tolist() if images else None
        return "residue field", self.host.record(), images, pivots


def multiplication(model: Model, coefficients: tuple[Rational, ...]) -> Map:
    """Return the matrix of a scalar, on a basis that need not be one over the scalars."""
    one, generator = Map.identity(model.dimension), model.matrix(scalar_generator(model.field))
    result = one * coefficients[-1]
    for c in reversed(coefficients[:-1]):
        result = result @ generator + one * c
    return result


def reduced_map(a: Map, source: Model, target: Model) -> Map:
    """Return a map between two lattices on the bases of their reductions."""
    if isinstance(source, ResidueModel) and isinstance(target, ResidueModel):
        return source.induced(a, target)
    return a
