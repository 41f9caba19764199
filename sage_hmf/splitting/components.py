"""The decomposition of a space by its newforms: each orbit with its copies from lower levels."""

from __future__ import annotations

from ..fields.field import Prime
from ..hecke.degeneracy import all_pullbacks
from ..hecke.model import Model
from ..hecke.subspace import Subspace
from ..linalg.rational import row_space
from ..linalg.sparse import Matrix
from .orbit import Orbit
from .orbit_list import new_orbits


def component(model: Model, host: Model, orbit: Orbit) -> Subspace:
    """Return the forms in the cuspidal ``host`` that come from an orbit of any level."""
    divisor = host.level / orbit.model.level
    for prime in host.level.primes:
        if not divisor.valuation(prime):
            host = host.containing_new(prime)

    def span() -> Matrix:
        here = (
            orbit if orbit.model.copies == 1 else new_orbits(host.lowered(divisor)).in_model(orbit)
        )
        vectors = here.basis().to_sage(dense=True)
        return row_space(all_pullbacks(host, divisor, here.model, row_space(vectors)))

    return Subspace(model, host, lambda: orbit.dimension * len(divisor.divisors()), span)


def components(model: Model, host: Model, new_at: frozenset[Prime]) -> list[Subspace]:
    """
    Return a subspace for each orbit in ``host`` that is new at these primes, level by level.

    EXAMPLES:

    The level 33 has two copies of the newform of level 11, and one newform::

        sage: from sage_hmf.splitting.components import components
        sage: model = HilbertCuspForms(QQ, 33)._subspace.model
        sage: [V.dimension for V in components(model, model, frozenset())]
        [2, 1]
    """
    return [
        component(model, host, orbit)
        for level in host.level.divisors()
        if new_at.isdisjoint((host.level / level).primes)
        for orbit in new_orbits(host.lowered(host.level / level)).all
    ]
