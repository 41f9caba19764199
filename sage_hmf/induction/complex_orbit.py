"""
A Galois orbit as the list of its complex forms, with no model.

A symmetric function of their eigenvalues is an integer, which balls give exactly. If θ has the
polynomial g, then each eigenvalue a is N(θ)/g′(θ) for the integral polynomial N = Σ a g(x)/(x - θ),
with a term for each form.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property, lru_cache

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod

from ..fields.space_names import SpaceName
from ..hecke.combinations import Combination, combinations
from ..hecke.model import Zero
from ..hecke.operators import Operator, hecke, scalar_generator
from ..linalg.integers import Array, Gen
from ..runtime import counted, reproducible
from ..splitting.eigenvalues import Eigenvalues
from ..splitting.orbit import Orbit
from .balls import FIRST_BITS, Ball, are_apart, balls, integer, precisely

BATCH = 256  # eigenvalues that are rounded together


def no_vector() -> Array:
    raise TypeError("the orbit comes from a formula, and lies in no model")


class ComplexOrbit(Orbit):
    """
    An orbit of some ``dimension`` over Q. The ``model`` is empty, and only names the ``space``.

    EXAMPLES:

    The form of the weight 3 and the level 23 that comes from Q(√-23) has three real conjugates::

        sage: from sage_hmf.hecke.operators import hecke
        sage: S = HilbertCuspForms(QQ, 23, 3, character=DirichletGroup(23).0^11)
        sage: orbit = S.cm_newforms()[0]._eigenform.orbit
        sage: T = hecke(orbit.model.field.primes_above(2r)[0])
        sage: sorted(round(float(a.real().mid()), 2) for a in orbit.conjugates(T, 64r))
        [-3.73, 0.6, 3.12]
    """

    def __init__(self, space: SpaceName, dimension: int) -> None:
        super().__init__(Zero(space), dimension, no_vector)
        self.space = space

    @abstractmethod
    def conjugates(self, operator: Operator, bits: int) -> list[Ball]:
        """Return the eigenvalues of an operator on the complex forms."""

    def is_zero(self, operator: Operator) -> bool:
        """Return whether the eigenvalue of an operator is known to be 0 at no cost."""
        return False

    def prepare(self, operators: list[Operator]) -> None:
        """Do at once what the :meth:`conjugates` of many operators need."""

    def thetas(self, combination: Combination, bits: int, shift: int = 0) -> list[Ball]:
        """Return the eigenvalues of a combination plus ``shift`` times κ on the complex forms."""
        terms = [(c, hecke(prime)) for c, prime in combination.terms]
        terms += [(shift, scalar_generator(self.space.field))] if shift else []
        rows = ([a * c for a in self.conjugates(T, bits)] for c, T in terms)
        return list(map(sum, zip(*rows)))

    @reproducible
    def polynomial_of(self, combination: Combination, shift: int = 0) -> Gen:
        def product(bits: int) -> Gen:
            x = balls(bits)["x"].gen()
            found = prod([x - theta for theta in self.thetas(combination, bits, shift)])
            return pari.Polrev(list(map(integer, found.list())))

        return precisely(
            product, self.dimension * combination.bound(self.space.weight).bit_length()
        )

    def _separates(self, combination: Combination) -> bool:
        """Return whether a combination has eigenvalues that are visibly distinct."""
        return precisely(lambda bits: are_apart(self.thetas(combination, bits)))

    @cached_property
    @reproducible
    def combination(self) -> Combination:  # type: ignore[override]
        return next(filter(self._separates, combinations(self.space.level)))

    @cached_property
    def polynomial(self) -> Gen:
        return self.polynomial_of(self.combination)

    @reproducible
    def operator_traces(self, operators: list[Operator]) -> list[int]:
        def trace(operator: Operator) -> int:
            return precisely(lambda bits: integer(sum(self.conjugates(operator, bits))))

        self.prepare(operators)
        return [0 if self.is_zero(T) else trace(T) for T in operators]

    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        return ComplexEigenvalues(self, combination, polynomial)


class ComplexEigenvalues(Eigenvalues):
    """The eigenvalues of an ``orbit``, in terms of the θ of a ``combination``."""

    def __init__(self, orbit: ComplexOrbit, combination: Combination, polynomial: Gen) -> None:
        super().__init__(orbit.model, 0, polynomial, polynomial.deriv())
        self._orbit, self._combination = orbit, combination
        self._bits = max(FIRST_BITS, int(polynomial.exponent()))
        self._quotients = lru_cache(maxsize=4)(self._divided)

    def _divided(self, bits: int) -> object:
        """Return the matrix with a row for each g(x)/(x - θ), by Horner's scheme."""
        coefficients, rows = list(map(int, self.polynomial.Vec()[1:-1])), []
        for theta in self._orbit.thetas(self._combination, bits):
            rows.append(row := [balls(bits).one()])
            for c in coefficients:
                row.append(row[-1] * theta + c)
        return matrix(balls(bits), rows)

    def _find(self, operators: list[Operator]) -> None:
        degree, weight, level = self._orbit.dimension, self.model.weight, self.model.level
        self._numerators |= dict.fromkeys(filter(self._orbit.is_zero, operators), pari(0))
        operators = [T for T in operators if T not in self._numerators]
        # In weight one W is not integral, and neither is the naive W if an entry is 1.
        has_fractions = weight.top == 1 or (weight.is_mixed and weight.has_one)
        is_fraction = has_fractions and any(T.letter == "W" for T in operators)
        scale = level.norm if is_fraction else 1

        def numerators(bits: int) -> list[int]:
            self._bits = bits
            values = [a for T in operators for a in self._orbit.conjugates(T, bits)]
            rows = matrix(balls(bits), len(operators), degree, values) * self._quotients(bits)
            return list(map(integer, (rows * scale if is_fraction else rows).list()))

        found = precisely(numerators, self._bits) if operators else []
        for k, operator in enumerate(operators):
            self._numerators[operator] = pari.Pol(found[k * degree : (k + 1) * degree]) / scale

    @reproducible
    def prepare(self, operators: Iterable[Operator]) -> None:
        missing = [T for T in dict.fromkeys(operators) if T not in self._numerators]
        self._orbit.prepare(missing)
        for start in counted(range(0, len(missing), BATCH), "Eigenvalues"):
            self._find(missing[start : start + BATCH])

    def numerator(self, operator: Operator) -> Gen:
        if operator not in self._numerators:
            self.prepare([operator])
        return self._numerators[operator]
