"""
The Hecke algebra of the newforms of one level modulo primes, from the fibres of a model.

The fibres have unrelated bases, but traces do not depend on a basis. Those of products of a few
Hecke operators are small integers, by Deligne's bound, so a few primes are enough to lift them.

EXAMPLES:

At the level 10 in weight 6, the three newforms have a_3 = -26, 6 and 24::

    sage: import numpy
    sage: from sage_hmf.fields.field import Field
    sage: from sage_hmf.fields.space_names import SpaceName
    sage: from sage_hmf.fields.weights import Weight
    sage: from sage_hmf.hecke.operators import hecke
    sage: from sage_hmf.indefinite.cohomology import Cohomology
    sage: from sage_hmf.quaternions.algebra import small_algebra
    sage: from sage_hmf.splitting.reduced_algebra import reduced_algebras
    sage: Q = Field.of([0, 1])
    sage: space = SpaceName(Q.ideal(10), Weight.of(Q, [6]))
    sage: H = Cohomology.of(small_algebra(Q.ideal(10), 0), space)
    sage: (A,) = next(iter(reduced_algebras(H, space)))
    sage: A.value(hecke(Q.primes_above(3r)[0])).charpoly().polrootsmod().centerlift().vecsort()
    [-26, 6, 24]~
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import count, islice
from operator import add

import numpy as np
from sage.libs.pari import pari

from ..coefficients.reduced_module import ReducedModule, reductions
from ..fields.dimensions import cusp_dimension
from ..fields.field import Ideal
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..hecke.combinations import Combination, combinations
from ..hecke.descriptions import Described
from ..hecke.eichler import Fibre, WeightedModel
from ..hecke.model import Zero
from ..hecke.operators import Operator, atkin_lehner, hecke
from ..linalg.integers import Array, Gen, X
from ..linalg.krylov import ATTEMPTS, random_vector
from ..linalg.lifting import Unlucky, lift
from ..linalg.modular import berlekamp_massey, coefficients, numerator, reduced
from ..linalg.small_primes import eliminate, krylov_rows, product
from ..quaternions.order import maximal_order
from ..runtime import BoundedCache, Progress, unique
from .eigenvalues import simplified


class ReducedAlgebra:
    """
    F_ℓ[θ] modulo a squarefree ``modulus``, at the prime above ``prime`` where κ is ``kappa``.

    The function ``polynomial`` writes an operator as a polynomial in θ.
    """

    def __init__(self, modulus: Gen, kappa: int, polynomial: Callable[[Operator], Gen]) -> None:
        self.modulus, self.kappa, self._polynomial = modulus, kappa, polynomial
        self.prime, self.dimension = int(modulus.pollead().mod()), int(modulus.poldegree())

    def value(self, operator: Operator) -> Gen:
        return pari.Mod(self._polynomial(operator), self.modulus)

    def combination(self, combination: Combination) -> Gen:
        return sum(c * self.value(hecke(prime)) for c, prime in combination.terms)

    def quotient(self, element: Gen) -> ReducedAlgebra:
        """Return the quotient by the ideal that an ``element`` generates."""
        divisor = self.modulus.gcd(pari.Pol(element.lift()))
        modulus = pari.Pol(divisor * self.modulus.pollead() / divisor.pollead())
        return ReducedAlgebra(modulus, self.kappa, self._polynomial)

    def rows(self, values: Sequence[Gen]) -> Array:
        """Return the coefficients of some elements."""
        polynomials = [self.modulus, *(pari.Pol(value.lift()) for value in values)]
        return coefficients(polynomials, self.prime)[1:, :-1].astype(float)

    def power_traces(self, element: Gen | int, length: int) -> Array:
        """Return the first Tr(Tθᵏ) for an ``element`` T."""
        top = (element * pari.Mod(self.modulus.deriv(), self.modulus)).lift()
        series = pari.Pol(top * X**length // self.modulus)
        return coefficients([X ** (length - 1), series], self.prime)[1, ::-1].astype(float)

    def gram(self, rows: Array, element: Gen | int) -> Array:
        """Return the Tr(aTb) for any two elements a and b that have these ``rows``."""
        size = self.dimension
        hankel = self.power_traces(element, 2 * size)[np.add.outer(*[np.arange(size)] * 2)]
        return product(product(rows, hankel, self.prime), rows.T, self.prime)


def generator(algebras: list[ReducedAlgebra], level: Ideal) -> Combination:
    """Return the first combination with distinct eigenvalues on all the algebras above a prime."""

    def separates(combination: Combination) -> bool:
        whole = pari.vecprod([A.combination(combination).minpoly() for A in algebras])
        return bool(
            whole.poldegree() == sum(A.dimension for A in algebras) and whole.issquarefree()
        )

    return next(filter(separates, combinations(level)))


class _NewFibre:
    """
    The newforms of a ``space`` in one fibre, on which a combination θ has distinct eigenvalues.

    Take a row φ and a column y. If the φθᵏy have the generating series N/P, where P is the whole
    polynomial of θ and coprime to N, then the φθᵏTy tell which polynomial in θ an operator T is.
    """

    def __init__(self, fibre: Fibre, space: SpaceName, dimension: int, attempts: range) -> None:
        self._fibre, self._prime, self._kind = fibre, fibre.prime, Zero(space)
        self._key = object()  # stands for this in the cache, without keeping it alive
        new, free = self._new_forms()
        if len(free) != dimension:
            raise Unlucky
        units = np.eye(fibre.dimension)[:, free]
        tried = islice(combinations(space.level), attempts.start, attempts.stop)
        for self.attempt, combination in zip(attempts, tried):
            columns = fibre.sum_times([(c, hecke(p)) for c, p in combination.terms], units)
            if self._separates(product(new, columns, self._prime), new, free):
                return
        raise Unlucky

    def _new_forms(self) -> tuple[Array, Array]:
        """Return the new rows with the character, and where they are the identity matrix."""
        fibre, model = self._fibre, self._fibre.model
        conditions = [np.zeros((fibre.dimension, 0))]
        for prime in (model.eichler_level / model.conductor).primes:
            if (lower := _fibre(model.larger_order(prime), fibre.reduction)).dimension:
                other = atkin_lehner if prime in model.involutions else hecke
                conditions.append(fibre.pushforward(prime, lower))
                conditions.append(fibre.times(other(prime), conditions[-1]))
        group, one = narrow_class_group(model.field), np.eye(fibre.dimension)
        has_several = self._kind.character is not None and model.field.class_number > 1
        for ideal in group.generators if has_several else []:
            operator = Operator("S", group.coprime_representative(ideal, model.level))
            value = int(self._residue(self._kind.scalar(operator)).lift())
            conditions.append(reduced(fibre.times(operator, one) - value * one, self._prime))
        form = eliminate(np.hstack(conditions).T, self._prime)
        return form.kernel().T, form.free

    def _separates(self, theta: Array, new: Array, free: Array) -> bool:
        """Test a matrix θ. Then look for a column y with few entries, and keep what it gives."""
        size, prime = len(theta), self._prime
        rows = krylov_rows(random_vector(size, 1), theta, 2 * size, prime)
        y = random_vector(size, 0)[:, None].astype(float)
        self.modulus = berlekamp_massey(product(rows, y, prime)[:, 0], prime)
        if self.modulus.poldegree() < size or not self.modulus.issquarefree():
            return False
        for support in (4**k for k in range(size.bit_length() // 2 + 2)):  # the last is all of y
            values = product(rows[:size, :support], y[:support], prime)[:, 0]
            inverse, _, divisor = pari.gcdext(numerator(values, self.modulus), self.modulus)
            if divisor.poldegree() == 0:
                break
        self._column = np.zeros((new.shape[1], 1))
        self._column[free[:support]] = y[:support]
        self._rows = product(rows[:size], new, prime)
        self._inverse = pari.Mod(inverse / divisor, self.modulus)
        return True

    def _residue(self, scalar: Gen) -> Gen:
        return pari(scalar).lift().subst("x", self._fibre.reduction.kappa) * pari.Mod(
            1, self._prime
        )

    def polynomial(self, operator: Operator) -> Gen:
        """Return an operator as a polynomial in θ."""
        factor, simpler = simplified(self._kind, operator)
        scalar = 1 if simpler is None else self._kind.scalar(simpler)
        if simpler is None or scalar is not None:
            return factor * self._residue(scalar)

        def compute() -> Gen:
            image = product(self._rows, self._fibre.times(simpler, self._column), self._prime)
            return (numerator(image[:, 0], self.modulus) * self._inverse).lift()

        return factor * _polynomials.get((self._key, simpler), compute)


_polynomials: BoundedCache[Gen] = BoundedCache(lambda g: 256 + g.sizebyte(), 2**27)


def _fibre(model: WeightedModel, reduction: ReducedModule) -> Fibre:
    key = reduction.prime, reduction.kappa, tuple((v.k, v.root) for v in reduction.places)
    roots = None if reduction.roots is None else reduction.roots.tobytes()
    return model.cached((*key, roots), lambda: model.fibre(reduction))


class ReducedAlgebras(Described):
    """
    The algebras of the newforms of a ``space``, which lie in a ``model``, above each lucky prime.

    The ``rank`` over the scalars comes from a formula, and each fibre confirms it.
    """

    def __init__(self, model: WeightedModel, space: SpaceName) -> None:
        self.model, self.space = model, space
        self.rank = cusp_dimension(space, space.level.primes, model.algebra.discriminant)
        self._known: list[tuple[int, list[ReducedAlgebra]]] = []  # none above an unlucky prime
        self._attempt = 0  # the first combination that is worth trying

    def _reductions(self, previous: int) -> list[ReducedModule]:
        order = maximal_order(self.model.algebra)
        return reductions(order, self.space.weight, previous, character=self.space.character)

    def confirm_dimension(self) -> None:
        """Build one fibre, which raises an error if its dimension is not that of the formula."""
        _fibre(self.model, self._reductions(0)[0])

    def _algebra(self, reduction: ReducedModule, failures: int) -> ReducedAlgebra:
        attempts = range(self._attempt, 8 + 2 * failures)
        new = _NewFibre(_fibre(self.model, reduction), self.space, self.rank, attempts)
        self._attempt = new.attempt
        return ReducedAlgebra(new.modulus, reduction.kappa, new.polynomial)

    def __iter__(self) -> Iterator[list[ReducedAlgebra]]:
        for k in count():
            if k == len(self._known):
                if (failures := sum(not above for _, above in self._known)) > ATTEMPTS:
                    raise ArithmeticError("no combination of Hecke operators generates the algebra")
                above, found = self._reductions(self._known[-1][0] if k else 0), []
                with suppress(Unlucky, ZeroDivisionError):
                    if self.space.scalars.polynomial.poldisc() % above[0].prime:
                        found = [self._algebra(reduction, failures) for reduction in above]
                self._known.append((above[0].prime, found))
            if self._known[k][1]:
                yield self._known[k][1]

    def lifted(self, part: Callable[[ReducedAlgebra], Array], bound: int) -> Array:
        """Return the integers up to a ``bound`` that are the sums of ``part`` above each prime."""

        def residues() -> Iterator[tuple[int, Array]]:
            for above in self:
                with suppress(ZeroDivisionError):  # the prime is that of an operator
                    yield above[0].prime, reduce(add, map(part, above)) % above[0].prime
                progress.advance()

        with Progress("Hecke algebra", 2 + bound.bit_length() // 20) as progress:
            return lift(residues(), bound)


reduced_algebras = unique(ReducedAlgebras, kept=0)
