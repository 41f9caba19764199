"""Degeneracy maps between any two levels, and the decomposition of a space by its newforms."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import matmul

from ..fields.field import Ideal, Prime
from ..linalg.maps import Map
from ..linalg.sparse import Matrix
from .model import Model


def _steps(model: Model, divisor: Ideal, t: Ideal) -> Iterator[tuple[Model, Prime, int]]:
    for prime, exponent in divisor:
        for step in range(exponent):
            yield model, prime, int(step < t.valuation(prime))
            model = model.lower(prime)


def pullback(model: Model, divisor: Ideal, t: Ideal) -> Map:
    """Return π_t^* from ``model.lowered(divisor)``, for t dividing ``divisor``."""
    maps = (
        upper.raising(prime, shift).matrix() for upper, prime, shift in _steps(model, divisor, t)
    )
    return reduce(lambda a, b: b @ a, maps, Map.identity(model.dimension))


def pushforward(model: Model, divisor: Ideal, t: Ideal) -> Map:
    """Return π_t* to ``model.lowered(divisor)``."""
    maps = (
        upper.lowering(prime, shift).matrix() for upper, prime, shift in _steps(model, divisor, t)
    )
    return reduce(matmul, maps, Map.identity(model.dimension))


def all_pullbacks(model: Model, divisor: Ideal, host: Model, vectors: Matrix) -> Matrix:
    """Return all the pullbacks of vectors in a submodel of ``model.lowered(divisor)``."""
    embedding = model.lowered(divisor).embedding(host)
    maps = (embedding @ pullback(model, divisor, t) for t in divisor.divisors())
    return reduce(lambda a, b: a.stack(b), (vectors * m.to_sage(dense=True) for m in maps))
