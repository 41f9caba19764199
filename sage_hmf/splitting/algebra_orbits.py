"""
Galois orbits from the Hecke algebra, for models whose exact operators are dense and huge.

Such are the models of the indefinite method outside weight 2, and those with a large weight module.
No exact operator is made here. The algebra of each sign space is known by its trace form,
and an orbit is an irreducible factor of the polynomial of θ there. It has an idempotent e, and the
traces of the eTηᵏ give the eigenvalue of T as a polynomial in any generator η.

EXAMPLES:

At the level 10 in weight 6 there are three rational newforms::

    sage: from sage_hmf.fields.field import Field
    sage: from sage_hmf.fields.space_names import SpaceName
    sage: from sage_hmf.fields.weights import Weight
    sage: from sage_hmf.indefinite.cohomology import Cohomology
    sage: from sage_hmf.quaternions.algebra import small_algebra
    sage: from sage_hmf.splitting.algebra_orbits import algebra_orbits
    sage: Q = Field.of([0, 1])
    sage: space = SpaceName(Q.ideal(10), Weight.of(Q, [6]))
    sage: H = Cohomology.of(small_algebra(Q.ideal(10), 0), space)
    sage: orbits = algebra_orbits(H, H, vector=lambda orbit: None)
    sage: sorted(orbit.traces(Q.primes_up_to(5r)) for orbit in orbits)
    [[-4, -26, -25], [-4, 24, 25], [4, 6, -25]]
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property, partial, singledispatch
from itertools import starmap
from math import isqrt

import numpy as np
from sage.libs.pari import pari

from ..fields.factoring import absolute_polynomial, factors
from ..fields.scalars import RATIONALS
from ..hecke.combinations import Combination
from ..hecke.derived_models import CharacterPart
from ..hecke.eichler import WeightedModel
from ..hecke.model import Model
from ..hecke.operators import Operator, atkin_lehner, hecke
from ..linalg.integers import Array, Gen
from ..linalg.lifting import lift
from ..linalg.modular import coefficients, from_power_sums, idempotent, reduced, residues
from ..linalg.small_primes import product
from ..runtime import BoundedCache, note, phase, reproducible
from .eigenvalues import Eigenvalues, simplified
from .orbit import Orbit
from .reduced_algebra import ReducedAlgebra, ReducedAlgebras, generator, reduced_algebras
from .trace_form import Signs, TraceForm, TraceResidues

LEAST_BLOCK = 100  # cost of a weight module, from which its fibres were faster in degrees 3 to 6
LEAST_SIGN_SPACE = 24  # rank below which a further cut costs more than it saves


@singledispatch
def fibred(model: Model) -> WeightedModel | None:
    """Return the model from whose fibres the newforms of a ``model`` come fastest, if any."""
    return None


@fibred.register
def _(model: WeightedModel) -> WeightedModel | None:
    if model.weight.is_two:  # where the exact entries are small, also with a character
        return None
    # One factor of the degree is for the width of a block over Q, and one for its entries' size.
    cost = model.weight.dimension * model.weight.scalars.degree**2
    is_dense = model.algebra.split_places or (cost >= LEAST_BLOCK and model.rank <= 4 * cost)
    return model if is_dense else None


@fibred.register
def _(model: CharacterPart) -> WeightedModel | None:
    return fibred(model.outer)


@reproducible
def algebra_orbits(
    model: Model, source: WeightedModel, vector: Callable[[Orbit], Array]
) -> list[Orbit]:
    """Return the orbits of a ``model`` from the fibres of a ``source``. Each ``vector`` is lazy."""
    algebras, scalars = reduced_algebras(source, model.space), model.scalars
    orbits: list[Orbit] = []
    size = algebras.rank * scalars.degree
    with phase("Splitting a new space of dimension %s by its Hecke algebra", size):
        if not size:
            algebras.confirm_dimension()
        for form in _sign_spaces(model, algebras) if size else []:
            orbits += [AlgebraOrbit(model, form, g, vector) for g in _factors(form)]
        note("Orbits of the dimensions %s", sorted(orbit.dimension for orbit in orbits))
    return orbits


def _factors(form: TraceForm) -> Sequence[list[Gen] | None]:
    """Return the irreducible factors of the polynomial of θ, with ``None`` for the whole of it."""
    if form.is_proved_field():
        return [None]
    if form.scalars is not RATIONALS:
        return factors(form.scalars, form.polynomial, form.theta.bound(form.space.weight))
    whole, one = pari.Polrev([c.lift().simplify() for c in form.polynomial]), RATIONALS.generator**0
    return [list(g.Vecrev() * one) for g in whole.factor()[0]]


def _sign_spaces(model: Model, algebras: ReducedAlgebras) -> list[TraceForm]:
    """Cut by the Atkin–Lehner operators whose eigenvalues are rational."""
    cuts: list[Signs] = [()]
    for prime, exponent in model.level.prime_to(model.conductor):
        square = prime.norm ** (exponent * (model.weight.top - 2))
        is_rational = model.scalar(model.diamond(prime**exponent)) == 1
        is_rational = is_rational and not model.weight.is_mixed
        is_rational = is_rational and (root := isqrt(square)) ** 2 == square
        if is_rational and algebras.rank > LEAST_SIGN_SPACE * len(cuts):
            cuts = [(*signs, (atkin_lehner(prime), a)) for signs in cuts for a in (root, -root)]
    forms = [TraceForm(algebras, signs) for signs in cuts]
    if sum(form.rank for form in forms) != algebras.rank:
        raise ArithmeticError("the sign spaces do not add up to the new space")
    return [form for form in forms if form.rank]


_functionals: BoundedCache[Array] = BoundedCache(lambda a: 256 + a.nbytes, 2**28)


class AlgebraOrbit(Orbit):
    """The forms of a trace ``form`` on which θ has an irreducible ``factor``, or all of them."""

    def __init__(
        self,
        model: Model,
        form: TraceForm,
        factor: list[Gen] | None,
        vector: Callable[[Orbit], Array],
    ) -> None:
        rank = form.rank if factor is None else len(factor) - 1
        super().__init__(model, rank * model.scalars.degree, partial(vector, self))
        self.form, self._factor = form, factor
        self._key = object()  # stands for the orbit in the cache, without keeping it alive

    def _reduced(self, prime: int, root: int) -> Gen:
        """Return the factor modulo the prime at which κ is ``root``."""
        one = pari.Mod(1, prime)
        return pari.Polrev([(c.lift() * one).subst("x", root) for c in self._factor or []]) * one

    @cached_property
    def combination(self) -> Combination:  # type: ignore[override]
        """The first combination that generates the Hecke field, unless a fibre hides that."""

        def on_orbit(A: ReducedAlgebra) -> ReducedAlgebra:
            g, theta = self._reduced(A.prime, A.kappa), A.combination(self.form.theta)
            return A.quotient(g.subst("x", theta))  # the fibre has a θ of its own

        algebras = list(map(on_orbit, self.form.first)) if self._factor else self.form.first
        return generator(algebras, self.model.level)

    @cached_property
    def polynomial(self) -> Gen:
        eta, scalars = self.combination, self.model.scalars
        size = eta.bound(self.model.weight)
        if eta == self.form.theta:
            return absolute_polynomial(scalars, self._factor or self.form.polynomial, size)
        operators, bound = [hecke(prime) for _, prime in eta.terms], (1 + size) ** self.dimension

        def reduction(prime: int, traces: Array) -> tuple[int, Gen]:
            sums = residues(traces @ [float(c) for c, _ in eta.terms], prime)
            return prime, from_power_sums(np.array([[self.dimension, *sums]]), [prime])[0]

        return lift(starmap(reduction, self.traces_modulo(operators, eta, bound)), bound)

    def _idempotent(self, A: TraceResidues) -> Array:
        if self._factor is None:
            return A.powers[:1]
        g = self._reduced(A.prime, A.root)
        row = coefficients([idempotent(A.modulus // g, g, A.prime)], A.prime).astype(float)
        return product(row, A.powers[: row.shape[1]], A.prime)

    def traces_modulo(
        self, operators: list[Operator], eta: Combination | None, bound: int
    ) -> Iterator[tuple[int, Array]]:
        """
        Yield primes for a lift up to a ``bound``, each with a column of traces for each operator T.

        The column has the Tr(Tηᵏ) on the orbit for k below its dimension; with no η, only Tr(T).
        """

        def functionals(above: list[TraceResidues]) -> Array:
            rows = [self._idempotent(A) for A in above]
            if eta is not None:
                gram = self.form.gram(eta)
                rows = [A.sequence(e, gram, self.dimension) for A, e in zip(above, rows)]
            total = np.sum([np.multiply.outer(a, A.dual) for A, a in zip(above, rows)], axis=0)
            return reduced(total.reshape(len(total), -1), above[0].prime)

        exact = np.stack([self.form.traces(T).ravel() for T in operators], axis=1)
        for above in self.form.reductions(bound, "Traces"):
            prime = above[0].prime
            rows = _functionals.get((self._key, eta, prime), partial(functionals, above))
            yield prime, product(rows, residues(exact, prime), prime)

    def operator_traces(self, operators: list[Operator]) -> list[int]:
        result: list[int] = []
        with closing(self.form.batches(operators, "Traces")) as batches:
            for batch in batches:
                bound = self.dimension * max(map(self.form.eigenvalue_bound, batch))
                rows = self.traces_modulo(batch, None, bound)
                result += lift(((p, a[0].astype(np.int64) % p) for p, a in rows), bound).tolist()
        return result

    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        return AlgebraEigenvalues(self, combination, polynomial)


class AlgebraEigenvalues(Eigenvalues):
    """The eigenvalues over the denominator g′(η), with the numerators of ``TraceEigenvalues``."""

    def __init__(self, orbit: AlgebraOrbit, combination: Combination, polynomial: Gen) -> None:
        super().__init__(orbit.model, 0, polynomial, polynomial.deriv())
        self._orbit, self._eta = orbit, combination

    def prepare(self, operators: Iterable[Operator]) -> None:
        needed = (simplified(self.model, operator)[1] for operator in operators)
        missing = [T for T in dict.fromkeys(needed) if T and T not in self._numerators]
        with closing(self._orbit.form.batches(missing, "Eigenvalues")) as batches:
            for batch in batches:
                self._find(batch)

    def _find(self, operators: list[Operator]) -> None:
        orbit, g, degree = self._orbit, self.polynomial, self._orbit.dimension
        bound = max(map(orbit.form.eigenvalue_bound, operators)) * degree * int(g.Vec().normlp(1))
        # The coefficient of x^j in a numerator is the sum of the Tr(Tηᵏ) g[j + k + 1].
        places = np.add.outer(np.arange(degree), np.arange(1, degree + 1))

        def numerators(prime: int, traces: Array) -> tuple[int, Array]:
            row = np.concatenate([coefficients([g], prime)[0], np.zeros(degree)])
            return prime, product(row[places], traces, prime).astype(np.int64) % prime

        columns = lift(starmap(numerators, orbit.traces_modulo(operators, self._eta, bound)), bound)
        self._numerators |= {T: pari.Polrev(c) for T, c in zip(operators, columns.T.tolist())}
