"""
The Hecke algebra of the newforms of one level, lifted from the fibres of a model.

The new space is free of rank one over that algebra. A basis is given by the first independent T_n,
times the powers of κ. On it an operator T has the matrix G_T/G_1, where G_T has the traces of the
products of T with two basis elements. These are small integers, by Deligne's bound. So a few primes
are enough, although their fibres have unrelated bases and the matrix has large entries.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, reduce
from itertools import count, islice
from operator import add, mul

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..coefficients.reduced_module import ReducedModule, reductions
from ..fields.dimensions import cusp_dimension
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..hecke.combinations import combinations
from ..hecke.eichler import Fibre, WeightedModel
from ..hecke.model import Model
from ..hecke.operators import Operator, atkin_lehner, deligne_bound, eigenvalue_bound, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen, X, height
from ..linalg.krylov import ATTEMPTS, random_vector
from ..linalg.lifting import Unlucky, lift
from ..linalg.maps import Map
from ..linalg.modular import coefficients, reduced
from ..linalg.small_primes import eliminate, inverse, product
from ..quaternions.order import maximal_order
from ..runtime import Progress, phase, require, unique
from ..splitting.eigenvalues import simplified
from .lifted import NewSpace


def _fibre(model: WeightedModel, reduction: ReducedModule) -> Fibre:
    return model.cached((reduction.prime, reduction.kappa), lambda: model.fibre(reduction))


class ReducedAlgebra:
    """
    The algebra in one fibre, as the polynomials in a combination θ of Hecke operators.

    If the θᵏy are a basis for one column y, then Ty tells which polynomial an operator T is.
    """

    def __init__(self, fibre: Fibre, dimension: int, attempts: int) -> None:
        self._fibre, self.prime, self.kappa = fibre, fibre.prime, fibre.reduction.kappa
        self._values: dict[Operator, Gen] = {}
        self._new, free = self._new_forms()
        if len(free) != dimension:
            raise Unlucky
        units, operators = np.eye(fibre.dimension)[:, free], {}
        for combination in islice(combinations(fibre.model.level), attempts):
            for _, prime in combination.terms:
                if prime not in operators:
                    columns = fibre.times(hecke(prime), units)
                    operators[prime] = product(self._new, columns, self.prime)
            theta = np.sum([c * operators[p] for c, p in combination.terms], axis=0)
            if self._generates(reduced(theta, self.prime), units):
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
        for ideal in group.generators if model.is_mixed else []:
            operator = Operator("S", group.coprime_representative(ideal, model.level))
            value = int(self._residue(Model.scalar(model, operator)).lift())
            conditions.append(reduced(fibre.times(operator, one) - value * one, self.prime))
        form = eliminate(np.hstack(conditions).T, self.prime)
        return form.kernel().T, form.free

    def _generates(self, theta: Array, units: Array) -> bool:
        """Look for a column y with few entries, and keep what it gives."""
        size, prime = len(theta), self.prime

        def solution(support: int) -> tuple[Array, Array, Array] | None:
            y = (units[:, :support] @ random_vector(size, 0)[:support])[:, None]
            powers = [product(self._new, y, prime)]
            for _ in range(size):
                powers.append(product(theta, powers[-1], prime))
            solve = inverse(np.hstack(powers[:-1]), prime)
            return None if solve is None else (y, solve, powers[-1])

        if (whole := solution(size)) is None:
            return False
        supports = (4**k for k in range(size.bit_length() // 2 + 1))
        self._column, solve, last = next(filter(None, map(solution, supports)), whole)
        self._solve = product(solve, self._new, prime)
        self._modulus = X**size - self._polynomial(product(solve, last, prime))
        self._modulus *= pari.Mod(1, prime)
        return True

    def _polynomial(self, column: Array) -> Gen:
        return pari.Polrev(column[:, 0].astype(np.int64).tolist()) * pari.Mod(1, self.prime)

    def _residue(self, scalar: Gen) -> Gen:
        return pari(scalar).lift().subst("x", self.kappa) * pari.Mod(1, self.prime)

    def value(self, operator: Operator) -> Gen:
        """Return an operator as a polynomial in θ."""
        if operator not in self._values:
            factor, simpler = simplified(self._fibre.model, operator)
            if simpler is None:
                result = pari.Mod(1, self.prime)
            elif (scalar := Model.scalar(self._fibre.model, simpler)) is not None:
                result = self._residue(scalar)
            else:
                image = self._fibre.times(simpler, self._column)
                result = self._polynomial(product(self._solve, image, self.prime))
            self._values[operator] = pari.Mod(factor * result, self._modulus)
        return self._values[operator]

    def rows(self, ideals: list[Ideal]) -> Array:
        """Return the coefficients of some T_n."""
        model = self._fibre.model
        values = (model.multiplicative(n, self.value, mul) for n in ideals)
        polynomials = [self._modulus, *(pari.Pol(value.lift()) for value in values)]
        return coefficients(polynomials, self.prime)[1:, :-1].astype(float)

    def traces(self, rows: Array, operator: Operator | None) -> Array:
        """Return the Tr(aTb) for any two elements a and b that have these ``rows``."""
        size, modulus = len(rows), self._modulus
        slope = modulus.deriv()
        top = slope if operator is None else (self.value(operator) * slope).lift()
        series = pari.Pol(top * X ** (2 * size) // modulus)  # the Tr(Tθᵏ), from the top down
        sums = coefficients([X ** (2 * size - 1), series], self.prime)[1, ::-1].astype(float)
        hankel = sums[np.add.outer(np.arange(size), np.arange(size))]
        return product(product(rows, hankel, self.prime), rows.T, self.prime)


class NewAlgebra(NewSpace):
    """
    The Hecke algebra of the newforms of a ``model``, as a module over itself.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.cusp_forms.new_algebra import NewAlgebra
        sage: from sage_hmf.hecke.operators import hecke
        sage: from sage_hmf.indefinite.cohomology import Cohomology
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: Q = Field.of([0, 1])
        sage: space = SpaceName(Q.ideal(6), Weight.of(Q, [4]))
        sage: H = Cohomology.of(small_algebra(Q.ideal(6), 0), space)
        sage: NewAlgebra(H).operator(hecke(Q.primes_above(5)[0])).matrix().to_sage()
        [6]
    """

    def __init__(self, model: WeightedModel) -> None:
        super().__init__(model.space, model.algebra.discriminant)
        self._model, self._degree = model, model.scalars.degree
        self._rank = cusp_dimension(model.space, model.level.primes, self.discriminant)
        self._known: list[tuple[int, list[ReducedAlgebra]]] = []  # none above an unlucky prime

    @cached_property
    def dimension(self) -> int:
        """The dimension over Q by formula, which a fibre confirms."""
        size = self._rank * self._degree
        with phase("Newforms modulo a prime at the norm %s, dimension %s", self.level.norm, size):
            _fibre(self._model, self.reductions()[0])
        return size

    def lower(self, prime: Prime) -> NewAlgebra:
        return new_algebra(self._model.larger_order(prime))

    def reductions(self, previous: int = 0) -> list[ReducedModule]:
        order = maximal_order(self._model.algebra)
        return reductions(order, self.weight, previous, character=self.space.character)

    def _residues(self) -> Iterator[list[ReducedAlgebra]]:
        """Yield the algebras above one prime after another."""
        for k in count():
            if k == len(self._known):
                if (failures := sum(not above for _, above in self._known)) > ATTEMPTS:
                    raise ArithmeticError("no combination of Hecke operators generates the algebra")
                above, found = self.reductions(self._known[-1][0] if k else 0), []
                with suppress(Unlucky, ZeroDivisionError):
                    fibres = (_fibre(self._model, reduction) for reduction in above)
                    found = [ReducedAlgebra(V, self._rank, 8 + 2 * failures) for V in fibres]
                self._known.append((above[0].prime, found))
            if self._known[k][1]:
                yield self._known[k][1]

    @cached_property
    def _ideals(self) -> list[Ideal]:
        """The n of the basis. Two primes must agree on which T_n depend on earlier ones."""
        choices: list[list[int]] = []
        for above in islice(self._residues(), ATTEMPTS):
            bound, rows = self._rank, list[int]()
            while len(rows) < self._rank:
                bound += bound // 8 + 1
                ideals = self._model.field.ideals_up_to(bound)
                rows = eliminate(above[0].rows(ideals), above[0].prime).rows.tolist()
            if rows in choices:
                return [ideals[k] for k in rows]
            choices.append(rows)
        raise ArithmeticError("the primes disagree on a basis of the Hecke algebra")

    def _traces(self, operator: Operator | None) -> Map:
        """Return G_T, from as many primes as its bound needs and a spare one."""
        model, ideals = self._model, self._ideals
        size = 1 if operator is None else eigenvalue_bound(operator, model.level, model.weight)
        largest = max(deligne_bound(n, model.weight) for n in ideals) * model.scalars.trace_bound
        bound = self._rank * size * largest**2

        def residues() -> Iterator[tuple[int, Array]]:
            for above in self._residues():
                with suppress(ZeroDivisionError):  # the prime is that of the operator
                    total = reduce(add, (self._part(algebra, operator) for algebra in above))
                    yield above[0].prime, total % above[0].prime
                progress.advance()

        with Progress("Hecke algebra", 2 + bound.bit_length() // 20) as progress:
            return Map.of_dense(lift(residues(), bound))

    def _part(self, algebra: ReducedAlgebra, operator: Operator | None) -> Array:
        """Return what one prime of the scalars adds to G_T, modulo the prime below it."""
        rows = self._model.cached(
            ("basis", algebra), lambda: Map.of_dense(algebra.rows(self._ideals).astype(np.int64))
        )
        traces = algebra.traces(rows.dense().astype(float), operator).astype(np.int64)
        exponents = range(self._degree)
        powers = [[pow(algebra.kappa, s + t, algebra.prime) for s in exponents] for t in exponents]
        return np.kron(traces, powers)

    @cached_property
    def _inverse(self) -> Map:
        """The inverse of G_1, a matrix over K times the trace form of K. One row gives a block."""
        gram, scalars, step = self._traces(None), self._model.scalars, self._degree
        require(self.dimension**3 * height(gram.numerators).bit_length() // 4, "the Hecke algebra")
        powers = [scalars.generator**j for j in range(step)]
        form = matrix(QQ, [[QQ((a * b).trace()) for a in powers] for b in powers])
        first = Map.identity(self._rank).kronecker(Map.from_sage(form[:1])).to_sage(dense=True)
        rows = Map.from_sage(gram.to_sage(dense=True).solve_left(first, check=False))
        blocks = (Map.from_sage(~form) @ scalars.multiplication(power) for power in powers)
        return Map.sum([rows[:, j::step].kronecker(block) for j, block in enumerate(blocks)])

    def operator(self, operator: Operator) -> BlackBox:
        """Return a Hecke, Atkin–Lehner or diamond operator."""
        if not self.dimension:
            return BlackBox(Map.zero(0, 0))

        def compute() -> Map:
            with operator.logged(self.dimension):
                return self._traces(operator)

        return BlackBox(self._model.cached(("traces", operator), compute), self._inverse)


new_algebra = unique(NewAlgebra, kept=8)
