"""
The Eisenstein series as a Hecke module.

For a series E and an ideal t let P_t = χ(t) N(t)^(k-1) E(tz), the pullback along π_t. An element x
of the field of E and an ideal t stand for the trace of x P_t down to the scalars. So an operator is
a small matrix over that field, which is known from the local theory of oldforms.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import accumulate
from math import lcm

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..fields.characters import Character
from ..fields.field import Ideal, Prime
from ..fields.pairs import terms as terms_of
from ..fields.space_names import SpaceName
from ..hecke.degeneracy import Oldforms, Pullbacks
from ..hecke.model import Model
from ..hecke.operators import Operator
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Gen
from ..linalg.maps import Map
from ..linalg.sparse import Matrix
from ..runtime import counted
from .families import Family


class _RelativeBasis:
    """The basis ζ^j κ^i of the field of a family, where κ generates the scalars."""

    def __init__(self, family: Family) -> None:
        self._family, self._field = family, family.scalars
        size, kappa = len(family.conjugates), family.root ** (family.order // family.fixed)
        self._degree = self._field.degree // size
        self._elements = [
            family.root**j * kappa**i for j in range(size) for i in range(self._degree)
        ]
        self._inverse = matrix(QQ, list(map(self._field.coordinates, self._elements))).inverse()

    def _rows(self, function: Callable[[Gen], Gen]) -> Matrix:
        rows = [self._field.coordinates(function(x)) for x in self._elements]
        return matrix(QQ, rows) * self._inverse

    def multiplication(self, element: Gen) -> Matrix:
        return self._rows(lambda x: x * element)

    @cached_property
    def trace_forms(self) -> list[Map]:
        """For each element e, the map from coordinates on the powers of ζ to the trace of ex."""
        roots = [self._family.root**j for j in self._family.conjugates]
        traces = self._rows(lambda x: sum(x.lift().subst("x", z) for z in roots))[:, : self._degree]
        trace = Map.from_sage(self._inverse * traces)
        return [self._field.multiplication(e) @ trace for e in self._elements]


_relative_basis = lru_cache(maxsize=256)(_RelativeBasis)


def _flat(a: Map) -> Map:
    """Return the rows side by side."""
    rows, columns = a.places()
    places, shape = rows * a.shape[1] + columns, (1, a.shape[0] * a.shape[1])
    return Map.of_entries(0 * rows, places, a.numerators, shape, a.denominator)


def _centre(family: Family, ideal: Ideal) -> Gen:
    return family.central(ideal) * family.weight.central(ideal.norm)


class Eisenstein(Model):
    """
    The series of some ``families``, at a level that theirs divide.

    EXAMPLES:

    On E_4(z) and E_4(2z), T_3 is 1 + 3³, and U_2 has the eigenvalues 1 and 2³::

        sage: from sage_hmf.hecke.operators import hecke
        sage: model = HilbertModularForms(QQ, 2, 4)._subspace.model.eisenstein
        sage: [model.matrix(hecke(model.field.primes_above(p)[0])).to_sage().fcp() for p in (3, 2)]
        [(x - 28)^2, (x - 8) * (x - 1)]
    """

    title = "Eisenstein series"

    def __init__(self, space: SpaceName, families: Sequence[Family]) -> None:
        super().__init__(space)
        self.families = [family for family in families if family.shifts(space.level)]

    def part(self, families: Sequence[Family]) -> Eisenstein:
        return Eisenstein(self.space, families)

    @cached_property
    def _starts(self) -> dict[tuple[Character, Character, Ideal], int]:
        """The first coordinate of each series, by its ψ₁, χ and t."""
        series = [(f, t) for f in self.families for t in f.shifts(self.level)]
        starts = accumulate((f.scalars.degree for f, _ in series), initial=0)
        return {(f.psi, f.chi, t): start for (f, t), start in zip(series, starts)}

    @cached_property
    def dimension(self) -> int:
        return sum(f.scalars.degree * len(f.shifts(self.level)) for f in self.families)

    @cached_property
    def systems(self) -> int:
        return sum(family.scalars.degree for family in self.families)

    def _series(self) -> Iterator[tuple[Family, int, list[tuple[Ideal, int]]]]:
        """Yield the family, the first coordinate and the signed P_t of each series."""
        for family in self.families:
            for t in family.shifts(self.level):
                terms = [(t, 1), (t**0, -1)] if family.is_quasimodular else [(t, 1)]
                yield family, self._starts[family.psi, family.chi, t], terms

    def _map(self, target: Eisenstein, image: Callable[[Family, Ideal], Pullbacks]) -> Map:
        entries: list[tuple[int, int, Rational]] = []
        for family, row, terms in self._series():
            for t, x in ((t, sign * x) for s, sign in terms for t, x in image(family, s)):
                if x != 0 and not (family.is_quasimodular and t.is_one()):
                    block = _relative_basis(family).multiplication(x).dict()
                    column = target._starts[family.psi, family.chi, t]
                    entries += [(row + i, column + j, c) for (i, j), c in block.items()]
        scale = lcm(*(int(c.denominator()) for *_, c in entries))  # which is 1 above weight 1
        cleared = [(i, j, int(c * scale)) for i, j, c in entries]
        rows, columns, values = np.array(cleared, dtype=object).reshape(-1, 3).T
        shape = self.dimension, target.dimension
        return Map.of_entries(rows.astype(np.int64), columns.astype(np.int64), values, shape, scale)

    def _oldforms(self, family: Family) -> Oldforms:
        def eigenvalue(prime: Prime) -> Gen:
            return family.coefficient(prime.ideal)

        def adjoint(prime: Prime) -> Gen:
            return prime.norm ** (self.weight.top - 1) / eigenvalue(prime)

        new, centre = SpaceName(family.level, self.weight, family.chi), partial(_centre, family)
        return Oldforms(new, self.level, family.root**0, eigenvalue, adjoint, centre)

    def _operator(self, operator: Operator) -> BlackBox:
        def image(family: Family, t: Ideal) -> Pullbacks:
            if operator.letter == "T":
                return self._oldforms(family).hecke(operator.prime, t)
            if operator.letter == "W":
                return self._atkin_lehner(operator.prime, family, t)
            return [(t, family.central(operator.ideal))]

        return BlackBox(self._map(self, image))

    def _atkin_lehner(self, prime: Prime, family: Family, t: Ideal) -> Pullbacks:
        j, c = t.valuation(prime), family.psi.conductor.valuation(prime)
        sign = -1 if c and family.psi.component(prime, pari(-1)) else 1
        shift = prime ** (self.level.valuation(prime) - 2 * c - 2 * j)
        return [(t * shift, sign * _centre(family, prime ** (j + c)))]

    def _at_lower_level(self, prime: Prime) -> Eisenstein:
        level = self.level / prime.ideal
        families = [family for family in self.families if family.level.divides(level)]
        return Eisenstein(self.space.at(level), families)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        lower = self._at_lower_level(prime)
        return BlackBox(lower._map(self, lambda family, t: [(t * prime**shift, family.root**0)]))

    def _pushforward(self, prime: Prime) -> BlackBox:
        lower = self._at_lower_level(prime)
        return BlackBox(self._map(lower, lambda family, t: self._oldforms(family).trace(prime, t)))

    @cached_property
    def cuspidal(self) -> Model:
        return self._zero(self.level)

    def containing_new(self, prime: Prime) -> Model:
        # In weight 2 the traces kill some old series too, so the conductor says which are new.
        return self.part([f for f in self.families if f.is_new_at(prime, self.level)])

    def old_dimension(self, primes: Sequence[Prime]) -> int:
        maps = [[self.raising(prime, shift).matrix()] for prime in primes for shift in (0, 1)]
        return int(Map.blocks(maps).to_sage(dense=True).rank()) if maps and self.dimension else 0

    def embedding(self, submodel: Model) -> Map:
        if isinstance(submodel, Eisenstein):
            return submodel._map(self, lambda family, t: [(t, family.root**0)])
        return super().embedding(submodel)

    def inclusion(self, whole: Model) -> Map:
        return whole.embedding(self)

    def span(self, family: Family, t: Ideal) -> Map:
        """Return a basis of the span of one series and its conjugates."""
        start = self._starts[family.psi, family.chi, t]
        return Map.identity(self.dimension)[start : start + family.scalars.degree]

    def coefficients(self, bound: int) -> Map:
        """Return a row for each vector, with a block for each constant term and each ideal."""
        classes, ideals = terms_of(self.field).classes, self.field.ideals_up_to(bound)
        rows = [[Map.zero(0, self.scalars.degree * (len(classes) + len(ideals)))]]
        for family, _, terms in counted(list(self._series()), "Eisenstein series"):
            values = [pari(0)] * (len(classes) + len(ideals))
            for t, sign in terms:
                row = [family.constant_term(a / t) for a in classes]
                row += [family.coefficient(n / t) for n in counted(ideals, "Coefficients")]
                factor = sign * _centre(family, t) * t.norm
                values = [x + factor * y for x, y in zip(values, row)]
            table = Map.from_sage(matrix(QQ, list(map(family.scalars.coordinates, values))))
            rows += [[_flat(table @ form)] for form in _relative_basis(family).trace_forms]
        return Map.blocks(rows)

    def record(self) -> object:
        return "eisenstein", self.dimension  # the basis depends on no choice
