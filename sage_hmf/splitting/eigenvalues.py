"""
The eigenvalues of an orbit, as quotients of two polynomials in the eigenvalue θ of one operator.

An eigenvalue is an entry of an eigenvector times one column of the operator, over that entry of the
eigenvector. A small orbit keeps its exact eigenvector. For a large one that would fill the memory:
see ``large_orbit``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
from sage.libs.pari import pari

from ..hecke.model import Model
from ..hecke.operators import Operator, atkin_lehner
from ..linalg.horner import horner
from ..linalg.integers import Array, Gen, compact, height, product
from ..linalg.krylov import Krylov
from ..runtime.memory import require
from .columns import batches, columns, coordinate


class Eigenvalues(ABC):
    """
    Each is a :meth:`numerator` over the ``denominator``, modulo the ``polynomial``.

    They are read from the columns with one ``index``.
    """

    def __init__(self, model: Model, index: int, polynomial: Gen, denominator: Gen) -> None:
        self.index = index
        self.model, self.polynomial, self.denominator = model, polynomial, denominator
        self._numerators: dict[Operator, Gen] = {}

    @abstractmethod
    def _find(self, operators: list[Operator]) -> Iterable[tuple[Operator, Gen]]:
        """Return the numerators of these operators, and perhaps of others."""

    def prepare(self, operators: Iterable[Operator]) -> None:
        """Find many numerators at once."""
        needed = (simplified(self.model, operator)[1] for operator in operators)
        missing = [own for own in dict.fromkeys(needed) if own and own not in self._numerators]
        for batch in batches(self.model, missing, self.index, "Eigenvalues"):
            self._numerators.update(self._find(batch))

    def numerator(self, operator: Operator) -> Gen:
        if operator in self._numerators:
            return self._numerators[operator]
        factor, own = simplified(self.model, operator)
        if own:
            self.prepare([own])
        return factor * (self._numerators[own] if own else self.denominator)


def simplified(model: Model, operator: Operator) -> tuple[int, Operator | None]:
    """Return an operator on newforms as a multiple of another one, or of the identity."""
    if operator.kind == "T" and (exponent := model.level.valuation(operator.prime)):
        if exponent == model.conductor.valuation(operator.prime):
            return 1, operator
        return (-1, atkin_lehner(operator.prime)) if exponent == 1 else (0, None)
    if (scalar := model.scalar(operator)) is not None and scalar in (1, -1):
        return 1 if scalar == 1 else -1, None
    return 1, operator


class Eigenvector(Eigenvalues):
    """
    An eigenvector over Z[θ], in the orbit of a rational ``vector``.

    Here θ is the eigenvalue of an ``operator`` T, and has the minimal ``polynomial`` g. The
    eigenvector is the ``vector`` times g(T)/(T - θ), whose coefficients Horner's scheme gives.
    """

    def __init__(self, model: Model, vector: Array, operator: Krylov, polynomial: Gen):
        bits = height(vector).bit_length() + int(polynomial.exponent())
        require(2 * int(polynomial.poldegree()) * len(vector) * (8 + bits // 8), "the eigenvector")
        *partial, (last, scale) = horner(operator, polynomial, vector)
        if last.any():
            raise ArithmeticError("the polynomial is not that of this operator on this orbit")
        rows = [
            row if own == scale else row.astype(object) * (scale // own) for row, own in partial
        ]
        self._coefficients, index = compact(np.array(rows)), coordinate(model, vector)
        super().__init__(model, index, polynomial, pari.Pol(self._coefficients[:, index].tolist()))

    def _find(self, operators: list[Operator]) -> Iterable[tuple[Operator, Gen]]:
        stacked = columns(self.model, operators, self.index)
        rows, which = stacked.places()
        if self._coefficients.dtype == object:  # where only the products with entries are cheap
            sums = np.zeros((len(operators), len(self._coefficients)), dtype=object)
            np.add.at(sums, which, (self._coefficients[:, rows] * stacked.numerators).T)
        else:
            used, rows = np.unique(rows, return_inverse=True)
            dense = np.zeros((len(used), len(operators)), dtype=stacked.numerators.dtype)
            dense[rows, which] = stacked.numerators
            sums = product(self._coefficients[:, used], dense).T
        entries = sums.tolist()
        return zip(operators, (pari.Pol(own) / stacked.denominator for own in entries))
