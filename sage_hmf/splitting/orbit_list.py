"""The Galois orbits of newforms in a model, sorted by their dimensions and then by traces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, cached_property, cmp_to_key, partial
from itertools import count, islice
from random import Random

import numpy as np
from sage.libs.pari import pari

from ..fields.dimensions import cusp_dimension
from ..fields.field import Prime
from ..fields.scalars import RATIONALS
from ..hecke.combinations import Combination, combinations
from ..hecke.derived_models import CharacterPart
from ..hecke.model import Model, new_host
from ..hecke.operators import deligne_bound, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import HALF_WORD, Array, Gen, X
from ..linalg.krylov import Krylov, random_vector
from ..linalg.lifting import confirmed
from ..linalg.modular import numerator, residues
from ..linalg.products import LaneProduct, LeftFactor
from ..runtime import limits, note, phase, reproducible
from .algebra_orbits import algebra_orbits, fibred
from .factors import Factorisation, split
from .large_orbit import LARGEST_SMALL, LargeOrbit
from .orbit import Orbit, SmallOrbit
from .parts import Factor, Splitting, by_combination, by_part
from .rational import rational_newforms

SUPPORTS = 8, 128, 2**62  # the numbers of coordinates that φ reads, until it sees every orbit
SHORT_TIE = 12  # primes, within which nearly all orbits differ
SPARE = 2**10  # by which the prime must exceed a trace


def new_orbits(model: Model) -> NewOrbits:
    """
    Return the orbits of newforms, whose vectors lie in the :func:`new_host` of ``model``.

    EXAMPLES:

    The level 389 has the elliptic curve of rank 2, and four other orbits::

        sage: from sage_hmf.splitting.orbit_list import new_orbits
        sage: orbits = new_orbits(HilbertCuspForms(QQ, 389)._subspace.model)
        sage: len(orbits.rational), [orbit.dimension for orbit in orbits.all]
        (1, [1, 2, 3, 6, 20])
    """
    host = new_host(model)
    host.orbits = host.orbits or NewOrbits(host)
    return host.orbits


def sparse_host(host: Model) -> Model:
    """
    Return a model with the newforms of a host, whose operators are sparse if any are.

    In mixed parity a space is lifted from its fibres. A definite model has each form twice.
    """
    if (source := fibred(host)) is None or source.copies == 1 or fibred(source):
        return host
    is_part = host.character is not None and host.field.class_number > 1
    return CharacterPart.of(source, host.character) if is_part else source


class NewOrbits:
    """The sorted orbits of the newforms of the level of a model."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def _dimension(self) -> int:
        return self.model.new_dimension(self.model.level.primes) // self.model.copies

    @cached_property
    def all(self) -> list[Orbit]:
        if not self.model.weight.has_one:
            expected = cusp_dimension(self.model.space, self.model.level.primes)
            limits.check("splitting", expected, "the dimension of the new space to be split")
        if (source := fibred(self.model)) is None:
            return self._by_operators
        if (twice := sparse_host(self.model)) is not self.model:
            return new_orbits(twice).all
        orbits = algebra_orbits(self.model, source, lambda orbit: self.in_model(orbit).vector)
        return _sorted(self.model, orbits, lambda prime: {})

    def in_model(self, orbit: Orbit) -> Orbit:
        """Return an orbit as the operators of this model give it. Both lists have one order."""
        return self._by_operators[self.all.index(orbit)]

    @cached_property
    def _by_operators(self) -> list[Orbit]:
        if not self._dimension:
            return []
        with phase("Splitting a new space of dimension %s", self._dimension):
            found = split(self.model, self._dimension)
            factor_of = _orbits(found)
            orbits = _sorted(self.model, factor_of, Traces(found.splitting, factor_of).at)
            note("Orbits of the dimensions %s", [orbit.dimension for orbit in orbits])
        return orbits

    @cached_property
    def rational(self) -> list[Orbit]:
        """
        The first orbits, of dimension 1 over the scalars.

        Over Q the others are not found, unless eigenvalues are too large to be told modulo a prime.
        """
        model, primes = self.model, self.model.level.coprime_primes()
        if fibred(model):
            return [orbit for orbit in self.all if orbit.dimension == model.scalars.degree]
        bound = deligne_bound(next(islice(primes, 20, None)).ideal, model.weight)
        is_small = 0 < 8 * self._dimension * bound < HALF_WORD  # so that false roots are rare
        if "all" in vars(self) or model.scalars is not RATIONALS or not is_small:
            return [orbit for orbit in self.all if orbit.dimension == model.scalars.degree]
        known: dict[Orbit, dict[Prime, int]] = {}
        with phase("Seeking the rational forms in a new space of dimension %s", self._dimension):
            for conditions, vector in rational_newforms(model, self._dimension).items():
                prime, value = conditions.eigenvalues[0]
                orbit = SmallOrbit(model, Combination(((1, prime),)), X - value, vector.view)
                known[orbit] = dict(conditions.eigenvalues)
            note("Rational forms: %s", len(known))
            return _sorted(model, known, lambda p: {f: a[p] for f, a in known.items() if p in a})


def _orbits(found: Factorisation) -> dict[Orbit, Factor]:
    model = found.splitting.model
    small = [factor for factor in found.factors if factor.dimension <= LARGEST_SMALL]
    T_q = next(combinations(model.level))

    def orbit(factor: Factor) -> Orbit:
        if factor.dimension > LARGEST_SMALL:
            return LargeOrbit(found, factor)
        vector, g = partial(found.vectors.exact, factor, small), factor.part.eigenspace.polynomial
        if g is not None and g.poldegree() == factor.dimension:  # the sparsest operator is enough
            return SmallOrbit(model, T_q, g, vector)
        return SmallOrbit(model, factor.part.combination, factor.polynomial, vector)

    return {orbit(factor): factor for factor in found.factors}


def _sorted(
    model: Model, orbits: Iterable[Orbit], cheap: Callable[[Prime], dict[Orbit, int]]
) -> list[Orbit]:
    """
    Sort by dimension and then by traces, some of which are ``cheap``. No two orbits tie.

    But with many inner twists, two can have the trace 0 at hundreds of primes. An orbit then reads
    its own traces from one column, where the cheap ones need several or the whole operator. That
    takes an exact vector, so in a large space it is put off.
    """
    supply, patience = model.field.primes(), SHORT_TIE + model.dimension // 16
    prime = cache(lambda position: next(supply))
    known = cache(lambda k: cheap(prime(k)) if k < patience else {})
    trace = cache(lambda orbit, k: known(k)[orbit] if orbit in known(k) else orbit.trace(prime(k)))

    def compare(first: Orbit, second: Orbit) -> int:
        differences = (trace(first, k) - trace(second, k) for k in count())
        return first.dimension - second.dimension or next(filter(None, differences))

    return sorted(orbits, key=cmp_to_key(compare))


class Traces:
    """
    The traces of the orbits that share a dimension, modulo the prime of their splitting.

    These need no exact vector. The values of a linear form φ at the vTᵏ are Σ ω λᵏ, over the
    eigenvalues λ of T. Here ω = N(λ)/P′(λ), if N/P is their generating series. Let h be 1/ω on an
    orbit and 0 at the other λ. Then φ(v h(T) T_𝔭) is the trace of a_𝔭 on that orbit. If φ reads
    only a few coordinates, it needs only a few columns of T_𝔭.
    """

    @reproducible
    def __init__(self, splitting: Splitting, factors: dict[Orbit, Factor]) -> None:
        self._model, self._ell = splitting.model, splitting.prime
        size, counts = self._model.dimension, Counter(orbit.dimension for orbit in factors)
        self._tied = {orbit: factors[orbit] for orbit in factors if counts[orbit.dimension] > 1}
        self._rows: LeftFactor | None = None
        for number in SUPPORTS if self._tied else ():
            self._support = tuple(sorted(Random(0).sample(range(size), min(number, size))))
            self._functional = residues(
                random_vector(len(self._support), number % 2**32), self._ell
            )
            if (rows := self._vectors()) is not None:
                self._rows = LeftFactor(rows, self._ell)
                break

    def _vectors(self) -> Array | None:
        """Return the v h(T) for all the orbits, unless φ vanishes on one."""
        model, ell, members = self._model, self._ell, by_part(self._tied.values())
        functional = np.zeros((model.dimension, 1))
        functional[list(self._support), 0] = self._functional
        rows: dict[Factor, Array] = {}
        for combination, parts in by_combination(members).items():
            box, vectors = combination.on(model), np.array([part.vector for part in parts])
            dual = Krylov(box, transposed=True)
            (sequences,) = dual.sequences(functional, [vectors], [ell], parts[-1].dimension)
            hs = [[_weight(f, row) for f in members[V]] for V, row in zip(parts, sequences)]
            if any(0 in weights for weights in hs):
                return None
            for part, images in zip(parts, Krylov(box).images(vectors.T, hs, [ell] * len(parts))):
                rows.update(zip(members[part], images))
        return np.array([rows[factor] for factor in self._tied.values()])

    def at(self, prime: Prime) -> dict[Orbit, int]:
        """Return the traces of a_𝔭, or none if no φ serves or they may be too large to tell."""
        bound = deligne_bound(prime.ideal, self._model.weight)
        bounds = [bound * orbit.dimension for orbit in self._tied]
        if self._rows is None or SPARE * max(bounds) > self._ell:
            return {}
        columns = self._model.columns(hecke(prime), self._support)
        if columns.denominator % self._ell == 0:
            return {}
        product = LaneProduct(BlackBox(columns), transposed=True).modulo([self._ell])
        traces = (self._rows @ product(self._functional[:, None]))[:, 0].astype(np.int64).tolist()
        return {f: int(confirmed(pari(t), b)) for f, t, b in zip(self._tied, traces, bounds)}


def _weight(factor: Factor, values: Array) -> Gen:
    """Return the h of :class:`Traces` from the values of φ, or 0 if ω has a zero on the orbit."""
    whole, g = factor.part.recurrence, factor.reduction
    cofactor, N = whole // g, numerator(values, whole)
    inverse, _, divisor = pari.gcdext(pari.Pol(N * cofactor % g), g * whole.pollead())
    if divisor.poldegree() != 0:
        return pari(0)
    return pari.Pol(cofactor * (inverse / divisor * whole.deriv() % g))
