"""Classical newforms with a Dirichlet character, from PARI's trace formula."""

from __future__ import annotations

from functools import cached_property
from math import isqrt

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from ..fields.characters import trivial_character
from ..fields.dimensions import cusp_dimension, index
from ..fields.field import Prime
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..hecke.operators import Operator, hecke
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Gen
from ..linalg.maps import Map
from ..runtime import limits, phase, reproducible, require, unique
from .lifted import NewSpace

#: The bits with which PARI looks for an Atkin–Lehner operator. The first cost no more than its 64.
_PRECISIONS = (256, 1024, 4096, 16384)


class ClassicalNewforms(NewSpace):
    """
    The new space of one level over Q, on PARI's basis, for ``Lifted``.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.cusp_forms.classical import classical_newforms
        sage: from sage_hmf.hecke.operators import hecke
        sage: Q = Field.of([0, 1])
        sage: chi = all_characters(Q.ideal(7))[1]
        sage: V = classical_newforms(SpaceName(Q.ideal(7), Weight.of(Q, [3]), chi))
        sage: V.operator(hecke(Q.primes_above(2)[0])).matrix().to_sage()
        [-3]
    """

    def __init__(self, space: SpaceName) -> None:
        super().__init__(space)
        self.character = space.character or trivial_character(space.field)
        self._scalars, _, self._root = value_field(self.weight, self.character)
        self._rank = cusp_dimension(space, self.level.primes)

    def lower(self, prime: Prime) -> ClassicalNewforms:
        return classical_newforms(self.space.lower(prime))

    @property
    def dimension(self) -> int:
        return self._rank * self._scalars.degree

    @cached_property
    @reproducible
    def _space(self) -> Gen:
        chi, field = self.character, self.level.field
        size = index(self.level) * self.weight.dimension
        limits.check("symbols", size, "the number of Manin symbols")
        require(600 * self._rank * self.dimension, "the space of classical forms")
        group = pari.znstar(self.level.norm, 1)
        _, orders, generators = group[1]
        values = (chi(field.ideal(g.lift() % self.level.norm)) for g in generators)
        vector = [e * int(d) // chi.order for e, d in zip(values, orders)]
        with phase("Trace formula at the level %s, dimension %s", self.level.norm, self.dimension):
            space = pari.mfinit([self.level.norm, self.weight.top, [group, vector]], 0)
        if pari.mfdim(space) != self._rank:
            raise ArithmeticError(f"PARI's space does not have the dimension {self._rank}")
        return space

    def _map(self, columns: Gen) -> Map:
        """Translate a matrix of PARI, whose entries are polynomials in ζ."""
        scalars, size = self._scalars, self._rank
        modulus = pari.mfparams(self._space)[4]
        if scalars.degree > 1 and modulus.Vec() != scalars.polynomial.Vec():
            raise ArithmeticError("PARI's forms have coefficients in an unexpected field")
        entries = [pari.Pol(c.lift()).Vecrev(scalars.degree) for column in columns for c in column]
        parts = (matrix(QQ, size, size, [QQ(c[j]) for c in entries]) for j in range(scalars.degree))
        powers = (scalars.multiplication(scalars.generator**j) for j in range(scalars.degree))
        return Map.sum([Map.from_sage(part).kronecker(power) for part, power in zip(parts, powers)])

    @reproducible
    def operator(self, operator: Operator) -> BlackBox:
        if not self._rank:
            return BlackBox(Map.zero(0, 0))
        prime, exponent = operator.prime, self.level.valuation(operator.prime)
        if operator.letter == "T":
            size = 200 * prime.norm * index(self.level) * self.weight.top * self._scalars.degree
            require(size, f"the operator at a prime of norm {prime.norm}")
            with operator.logged(self.dimension):
                return BlackBox(self._map(pari.mfheckemat(self._space, prime.norm)))
        if exponent == 1:
            return self.operator(hecke(prime)) * -1
        with operator.logged(self.dimension):
            return self._atkin_lehner(prime)

    def _atkin_lehner(self, prime: Prime) -> BlackBox:
        """Return W. PARI recognises it from numerical values, so its square is checked."""
        part = prime ** self.level.valuation(prime)
        square = part.norm ** (self.weight.top - 2)
        value = square * self._root ** self.character(part)
        centre = self._scalars.multiplication(value, self._rank)
        for bits in _PRECISIONS:
            _, columns, scale, _ = pari.mfatkininit(self._space, part.norm, precision=bits)
            result = self._map(columns) * isqrt(square // int((scale**2).real().round()))
            if scale.real() > 0 and not result @ result - centre:
                return BlackBox(result)
        raise ArithmeticError(
            f"PARI's Atkin–Lehner operator does not have the right square, even at {bits} bits"
        )


classical_newforms = unique(ClassicalNewforms, kept=16)
