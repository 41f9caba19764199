"""
The Hecke algebra of the newforms of one level, lifted from the fibres of a model.

The new space is free of rank one over that algebra. A basis is given by the first independent T_n,
times the powers of κ. On it an operator T has the matrix G_T/G_1, where G_T has the traces of the
products of T with two basis elements. These are small integers, by Deligne's bound. So a few primes
are enough, although their fibres have unrelated bases and the matrix has large entries.
"""

from __future__ import annotations

from functools import cached_property, partial
from itertools import islice
from operator import mul

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..fields.field import Ideal, Prime
from ..hecke.eichler import WeightedModel
from ..hecke.operators import Operator, deligne_bound, eigenvalue_bound, multiplicative
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, height
from ..linalg.krylov import ATTEMPTS
from ..linalg.maps import Map
from ..linalg.small_primes import eliminate, product
from ..linalg.sparse import Matrix
from ..runtime import phase, require, unique
from ..splitting.reduced_algebra import ReducedAlgebra, reduced_algebras
from .lifted import NewSpace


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

    model: WeightedModel

    def __init__(self, model: WeightedModel) -> None:
        super().__init__(model.space, model.algebra.discriminant)
        self.model, self._degree = model, model.scalars.degree
        self._algebras = reduced_algebras(model, model.space)
        self._rank = self._algebras.rank

    @cached_property
    def dimension(self) -> int:
        """The dimension over Q by formula, which a fibre confirms."""
        size = self._rank * self._degree
        with phase("Newforms modulo a prime at the norm %s, dimension %s", self.level.norm, size):
            self._algebras.confirm_dimension()
        return size

    def lower(self, prime: Prime) -> NewAlgebra:
        return new_algebra(self.model.larger_order(prime))

    def _rows(self, algebra: ReducedAlgebra, ideals: list[Ideal]) -> Array:
        return algebra.rows([multiplicative(n, self.space, algebra.value, mul) for n in ideals])

    @cached_property
    def _ideals(self) -> list[Ideal]:
        """The n of the basis. Two primes must agree on which T_n depend on earlier ones."""
        choices: list[list[int]] = []
        for above in islice(self._algebras, ATTEMPTS):
            bound, rows = self._rank, list[int]()
            while len(rows) < self._rank:
                bound += bound // 8 + 1
                ideals = self.model.field.ideals_up_to(bound)
                rows = eliminate(self._rows(above[0], ideals), above[0].prime).rows.tolist()
            if rows in choices:
                return [ideals[k] for k in rows]
            choices.append(rows)
        raise ArithmeticError("the primes disagree on a basis of the Hecke algebra")

    @cached_property
    def _largest(self) -> int:
        """A bound on the eigenvalues of the basis, times any κ^j."""
        largest = max(deligne_bound(n, self.weight) for n in self._ideals)
        return largest * self.model.scalars.trace_bound

    @property
    def largest_trace(self) -> int:
        """A bound on the sum of the sizes of the eigenvalues of an element of the basis."""
        return self._rank * self._largest

    def _basis(self, algebra: ReducedAlgebra) -> Array:
        """Return the rows of the T_n of the basis in a fibre."""

        def basis() -> Map:
            return Map.of_dense(self._rows(algebra, self._ideals).astype(np.int64))

        return self.model.cached(("basis", algebra), basis).dense().astype(float)

    def _powers(self, algebra: ReducedAlgebra) -> list[list[int]]:
        exponents = range(self._degree)
        return [[pow(algebra.kappa, s + t, algebra.prime) for s in exponents] for t in exponents]

    def _traces(self, operator: Operator | None) -> Map:
        """Return G_T, from as many primes as its bound needs and a spare one."""
        size = 1 if operator is None else eigenvalue_bound(operator, self.level, self.weight)
        bound = self._rank * size * self._largest**2
        return Map.of_dense(self._algebras.lifted(partial(self._part, operator), bound))

    def _part(self, operator: Operator | None, algebra: ReducedAlgebra) -> Array:
        """Return what one prime of the scalars adds to G_T, modulo the prime below it."""
        traces = algebra.gram(self._basis(algebra), algebra.value(operator) if operator else 1)
        return np.kron(traces.astype(np.int64), self._powers(algebra))

    def coefficients(self, n: Ideal) -> Map:
        """Return a column of blocks: the trace to K of T_n times each element of the basis."""

        def part(algebra: ReducedAlgebra) -> Array:
            sums = algebra.power_traces(
                multiplicative(n, self.space, algebra.value, mul), self._rank
            )
            traces = product(self._basis(algebra), sums[:, None], algebra.prime).astype(np.int64)
            return np.kron(traces, self._powers(algebra))

        size = deligne_bound(n, self.weight) * self.model.scalars.trace_bound
        traces = Map.of_dense(self._algebras.lifted(part, self._rank * size * self._largest))
        return traces @ Map.from_sage(~self._trace_form)

    @cached_property
    def _trace_form(self) -> Matrix:
        """The Tr(κ^i κ^j), by which the lifted traces differ from blocks over K."""
        powers = [self.model.scalars.generator**j for j in range(self._degree)]
        return matrix(QQ, [[QQ((a * b).trace()) for a in powers] for b in powers])

    @cached_property
    def _inverse(self) -> Map:
        """The inverse of G_1, a matrix over K times the trace form of K. One row gives a block."""
        gram, scalars, step = self._traces(None), self.model.scalars, self._degree
        require(self.dimension**3 * height(gram.numerators).bit_length() // 4, "the Hecke algebra")
        powers, form = [scalars.generator**j for j in range(step)], self._trace_form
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

        return BlackBox(self.model.cached(("traces", operator), compute), self._inverse)


new_algebra = unique(NewAlgebra, kept=8)
