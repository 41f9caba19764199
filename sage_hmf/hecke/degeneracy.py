"""Degeneracy maps between any two levels, and the operators on the oldforms that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, NamedTuple

from ..fields.field import Ideal, Prime
from ..fields.space_names import SpaceName
from ..linalg.maps import Map
from ..linalg.sparse import Matrix
from .model import Model

#: A sum of pullbacks P_t: each t with its coefficient, which is a number or a matrix.
Pullbacks = Iterable[tuple[Ideal, Any]]


def _steps(model: Model, divisor: Ideal, t: Ideal) -> Iterator[tuple[Model, Prime, int]]:
    for prime, exponent in divisor:
        for step in range(exponent):
            yield model, prime, int(step < t.valuation(prime))
            model = model.lower(prime)


def pullback(model: Model, divisor: Ideal, t: Ideal) -> Map:
    """
    Return π_t^* from ``model.lowered(divisor)``, for t dividing ``divisor``.

    EXAMPLES:

    A pullback and then a pushforward multiply by the degree, which is 6 from X_0(44) to X_0(11)::

        sage: from sage_hmf.hecke.degeneracy import pullback, pushforward
        sage: model = HilbertCuspForms(QQ, 44)._subspace.model
        sage: four, one = model.field.ideal(4), model.field.unit_ideal
        sage: (pullback(model, four, one) @ pushforward(model, four, one)).to_sage()
        [6]
    """
    boxes = (upper.raising(prime, shift) for upper, prime, shift in _steps(model, divisor, t))
    return reduce(lambda a, box: box.matrix() @ a, boxes, Map.identity(model.dimension))


def pushforward(model: Model, divisor: Ideal, t: Ideal) -> Map:
    """Return π_t* to ``model.lowered(divisor)``."""
    boxes = (upper.lowering(prime, shift) for upper, prime, shift in _steps(model, divisor, t))
    return reduce(lambda a, box: a @ box.matrix(), boxes, Map.identity(model.dimension))


def all_pullbacks(model: Model, divisor: Ideal, host: Model, vectors: Matrix) -> Matrix:
    """Return all the pullbacks of vectors in a submodel of ``model.lowered(divisor)``."""
    embedding = model.lowered(divisor).embedding(host)
    maps = (embedding @ pullback(model, divisor, t) for t in divisor.divisors())
    return reduce(lambda a, b: a.stack(b), (vectors * m.to_sage(dense=True) for m in maps))


class Oldforms(NamedTuple):
    """
    The pullbacks P_t along π_t of some newforms of the space ``new``, to a higher ``level``.

    Their coefficients lie in a ring that acts on the newforms. It has a ``one``, the
    ``eigenvalue(prime)`` of T_𝔭, and the action ``centre(ideal)`` of an idele of the centre. At a
    prime of the conductor, ``adjoint(prime)`` is N𝔭 times that action over the eigenvalue.
    """

    new: SpaceName
    level: Ideal
    one: Any
    eigenvalue: Callable[[Prime], Any]
    adjoint: Callable[[Prime], Any]
    centre: Callable[[Ideal], Any]

    def hecke(self, prime: Prime, t: Ideal) -> Pullbacks:
        """Yield the image of P_t under T_𝔭, which is U_𝔭 at a prime of the level."""
        if t.valuation(prime):
            yield t / prime.ideal, self.centre(prime.ideal) * prime.norm
            return
        yield t, self.eigenvalue(prime)
        if self.level.valuation(prime) and not self.new.level.valuation(prime):
            yield t * prime.ideal, -self.one

    def trace(self, prime: Prime, t: Ideal) -> Pullbacks:
        """Yield the pushforward of P_t to N/𝔭: the degree, or the adjoint of T_𝔭 at the last t."""
        p, exponent, least = (
            prime.ideal,
            self.level.valuation(prime),
            self.new.level.valuation(prime),
        )
        if least + t.valuation(prime) < exponent:
            yield t, self.one * (prime.norm + (exponent == 1))
        elif 0 < least == self.new.conductor.valuation(prime) < exponent:
            yield t / p, self.adjoint(prime)
        elif least < exponent:
            yield t / p, self.eigenvalue(prime)
            if not least and exponent > 1:
                yield t / p**2, -self.centre(p)
