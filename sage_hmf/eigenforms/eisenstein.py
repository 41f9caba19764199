"""An Eisenstein series as an eigenform."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from math import log

from sage.libs.pari import pari

from ..eisenstein.families import Family, families
from ..expansions.series import Growth, log_height
from ..fields.characters import Character
from ..fields.field import Ideal, Prime
from ..fields.pairs import terms
from ..fields.scalars import BITS, Embedding
from ..fields.space_names import SpaceName
from ..hecke.combinations import Combination
from ..hecke.operators import Operator, hecke, scalar_generator
from ..linalg.integers import Gen
from .eigenform import Eigenform


class EisensteinEigenform(Eigenform):
    """
    The series E(tz) of a ``family`` in a ``space``, for t = ``shift``; or E₂(z) - t E₂(tz) over Q.

    EXAMPLES::

        sage: from sage_hmf.eigenforms.eisenstein import eisenstein_series
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: Q = Field.of([0, 1])
        sage: E, = eisenstein_series(SpaceName(Q.unit_ideal, Weight.of(Q, [4]), is_cuspidal=False))
        sage: [a.lift() for a in E.terms_up_to(3r)]
        [1/240, 1, 9, 28]
    """

    def __init__(self, space: SpaceName, family: Family, shift: Ideal) -> None:
        self.space, self.family, self.shift = space, family, shift
        is_e2 = family.is_quasimodular
        self._summands = [(shift**0, 1), (shift, -shift.norm)] if is_e2 else [(shift, 1)]

    @property
    def polynomial(self) -> Gen:
        return self.family.scalars.polynomial

    @cached_property
    def embeddings(self) -> list[Embedding]:
        roots = pari.rootsof1(order := self.family.order, precision=BITS)
        return [Embedding(self.polynomial, roots[j % order]) for j in self.family.conjugates]

    @property
    def known_character(self) -> Character:
        return self.family.chi

    @property
    def primitive(self) -> tuple[Ideal, Hashable]:
        family = self.family
        return family.level, (family.weight, self.space.numbers, family.psi, family.chi)

    def eigenvalue(self, operator: Operator) -> Gen:
        family = self.family
        if operator.letter == "K":
            return family.root ** (family.order // family.fixed)
        if family.is_quasimodular and operator.ideal == self.shift:
            return family.root**0
        return family.coefficient(operator.ideal)

    def is_eigenform_at(self, prime: Prime) -> bool:
        """Return whether the series is an eigenform of T_𝔭, which can fail if 𝔭 divides N."""
        if not self.space.level.valuation(prime):
            return True
        if self.family.is_quasimodular:
            return self.shift == prime.ideal
        return bool(self.family.level.valuation(prime)) and not self.shift.valuation(prime)

    def coefficient(self, n: Ideal) -> Gen:
        return sum(c * self.family.coefficient(n / t) for t, c in self._summands)

    def constant_term(self, ideal_class: Ideal) -> Gen:
        return sum(c * self.family.constant_term(ideal_class / t) for t, c in self._summands)

    def growth(self) -> Growth:
        """Return a bound on σ_(k-1), and on the constant terms, which a product has as factors."""
        constants = (c for c in map(self.constant_term, terms(self.space.field).classes) if c != 0)
        return Growth(max([log(2), *map(log_height, constants)]), self.family.weight.top)

    def combination_polynomial(self, combination: Combination, shift: int) -> Gen:
        summands = (c * self.eigenvalue(hecke(prime)) for c, prime in combination.terms)
        return sum(summands, shift * self.eigenvalue(scalar_generator(self.space.field))).charpoly()


def eisenstein_series(space: SpaceName) -> list[EisensteinEigenform]:
    """Return the Eisenstein series of a space, one for each Galois orbit over its base ring."""
    found = [] if space.is_cuspidal else families(space)
    return [EisensteinEigenform(space, E, t) for E in found for t in E.shifts(space.level)]
