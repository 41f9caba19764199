"""
The sources from which a newform can take its eigenvalues.

The first is the operators of the model that was split. When many eigenvalues are wanted, each
function in ``OFFERS`` may offer a cheaper one. A new source is a class and an entry there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..cusp_forms.choice import definite_pays
from ..fields.space_names import SpaceName
from ..hecke.model import Model
from ..hecke.operators import Operator
from ..linalg.integers import Gen
from ..modular_forms.models import hilbert_model
from ..runtime import note
from ..splitting.hecke_field import OrbitEigenvalues, Presentation
from ..splitting.orbit import Orbit
from ..splitting.orbit_list import new_orbits


class Source(Protocol):
    """
    The eigenvalues of one newform, as polmods modulo the polynomial of its presentation.

    EXAMPLES::

        sage: from sage_hmf.hecke.operators import hecke
        sage: f = HilbertNewforms(QQ, 11)[0]._eigenform
        sage: f.source.value(hecke(f.space.field.primes_above(13)[0])).lift()
        4
    """

    def prepare(self, operators: list[Operator]) -> None:
        """Do at once what the eigenvalues of many operators need."""

    def value(self, operator: Operator) -> Gen:
        """Return the eigenvalue of an operator."""


class Request(NamedTuple):
    """The eigenvalues of some ``operators`` on an ``orbit``, at a ``position`` in its ``space``."""

    space: SpaceName
    position: int
    orbit: Orbit
    presentation: Presentation
    operators: list[Operator]


def first_orbits(model: Model, position: int, dimension: int) -> list[Orbit]:
    """Return the orbits up to a position. If that has the dimension 1, no larger one is found."""
    orbits = new_orbits(model)
    return (orbits.rational if dimension == 1 else orbits.all)[: position + 1]


def on_definite_algebra(request: Request) -> Source | None:
    """Offer the same orbit on a definite algebra, where that pays for a second splitting."""
    space, position, orbit, presentation, operators = request
    if not definite_pays(orbit.model, sum(T.ideal.norm for T in operators)):
        return None
    note("Eigenvalues at %s primes: changing to the definite method", len(operators))
    dimension = orbit.dimension // space.scalars.degree
    orbits = first_orbits(hilbert_model(space, "definite"), position, dimension)
    return OrbitEigenvalues(orbits[position], presentation)


#: The functions that can offer a source, with the cheapest source first.
OFFERS: list[Callable[[Request], Source | None]] = [on_definite_algebra]
