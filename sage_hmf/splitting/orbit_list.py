"""The sorted list of the Galois orbits of newforms in a model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cache, cached_property, cmp_to_key, partial
from itertools import count, islice

from ..fields.dimensions import cusp_dimension
from ..fields.field import Prime
from ..fields.scalars import RATIONALS
from ..hecke.combinations import Combination, combinations
from ..hecke.model import Model, new_host
from ..hecke.operators import deligne_bound
from ..linalg.integers import HALF_WORD, X
from ..linalg.lifting import Unlucky
from ..runtime import limits
from .factors import Factorisation, split
from .large_orbit import LARGEST_SMALL, LargeOrbit
from .orbit import Orbit, SmallOrbit
from .parts import Factor, Splitting
from .rational import rational_newforms
from .traces import Traces

Trace = Callable[[Orbit, Prime], int]


def _orbits(whole: Factorisation) -> dict[Orbit, Factor]:
    model = whole.splitting.model
    small, first = (
        [f for f in whole.factors if f.dimension <= LARGEST_SMALL],
        next(combinations(model.level)),
    )

    def orbit(factor: Factor) -> Orbit:
        if factor.dimension > LARGEST_SMALL:
            return LargeOrbit(whole, factor)
        vector, g = partial(whole.vectors.exact, factor, small), factor.part.space.polynomial
        if g is not None and g.poldegree() == factor.dimension:  # the sparsest operator is enough
            return SmallOrbit(model, first, g, vector)
        return SmallOrbit(model, factor.part.combination, factor.polynomial, vector)

    return {orbit(factor): factor for factor in whole.factors}


def _quick_trace(splitting: Splitting, factors: dict[Orbit, Factor]) -> Trace:
    """Return the trace for the orbits that share a dimension, with no exact vector where it can."""
    sizes = Counter(orbit.dimension for orbit in factors)
    if not (tied := [orbit for orbit in factors if sizes[orbit.dimension] > 1]):
        return lambda orbit, p: orbit.trace(p)
    try:
        traces = cache(Traces(splitting, [factors[orbit] for orbit in tied]).at)
    except Unlucky:
        return lambda orbit, p: orbit.trace(p)
    positions = {orbit: k for k, orbit in enumerate(tied)}
    return lambda orbit, p: values[positions[orbit]] if (values := traces(p)) else orbit.trace(p)


def _sorted(model: Model, orbits: list[Orbit], trace: Trace) -> list[Orbit]:
    """Sort by dimension and then by traces, which differ at some prime for distinct orbits."""
    supply, trace = model.field.primes(), cache(trace)
    prime = cache(lambda position: next(supply))

    def compare(first: Orbit, second: Orbit) -> int:
        differences = (trace(first, p) - trace(second, p) for p in map(prime, count()))
        return first.dimension - second.dimension or next(filter(None, differences))

    return sorted(orbits, key=cmp_to_key(compare))


class NewOrbits:
    """The sorted orbits of the newforms of the level of a model."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def _dimension(self) -> int:
        return self.model.new_dimension(self.model.level.primes)

    @cached_property
    def all(self) -> list[Orbit]:
        if not self.model.weight.has_one:
            expected = cusp_dimension(self.model.space, self.model.level.primes)
            limits.check("splitting", expected, "the dimension of the new space to be split")
        if not self._dimension:
            return []
        factors = _orbits(whole := split(self.model, self._dimension))
        return _sorted(self.model, list(factors), _quick_trace(whole.splitting, factors))

    @cached_property
    def rational(self) -> list[Orbit]:
        """
        The first orbits, of dimension 1 over the scalars.

        Over Q the others are not found, unless eigenvalues are too large to be told modulo a prime.
        """
        model, primes = self.model, self.model.level.coprime_primes()
        bound = deligne_bound(next(islice(primes, 20, None)) ** 1, model.weight)
        is_small = 0 < 8 * self._dimension * bound < HALF_WORD  # so that false roots are rare
        if "all" in vars(self) or model.scalars is not RATIONALS or not is_small:
            return [orbit for orbit in self.all if orbit.dimension == model.scalars.degree]
        known: dict[Orbit, dict[Prime, int]] = {}
        for conditions, vector in rational_newforms(model, self._dimension).items():
            prime, value = conditions.eigenvalues[0]
            orbit = SmallOrbit(model, Combination(((1, prime),)), X - value, vector.view)
            known[orbit] = dict(conditions.eigenvalues)
        return _sorted(
            model, list(known), lambda f, p: known[f][p] if p in known[f] else f.trace(p)
        )


def new_orbits(model: Model) -> NewOrbits:
    """Return the orbits, whose vectors lie in the :func:`new_host` of ``model``."""
    host = new_host(model)
    host.orbits = host.orbits or NewOrbits(host)
    return host.orbits
