"""Classical cusp forms, from Sage's modular symbols: the indefinite method for M_2(Q)."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from sage.matrix.constructor import matrix
from sage.modular.modsym.modsym import ModularSymbols
from sage.rings.rational_field import QQ

from ..fields.dimensions import index
from ..fields.field import Prime
from ..hecke.model import Model, checked
from ..hecke.operators import Operator
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, integers, remainder
from ..linalg.lattices import hermite_forms
from ..linalg.maps import Map
from ..linalg.sparse import Matrix
from ..runtime import limits, phase, reproducible, require


class Classical(Model):
    """
    The dual of the cuspidal modular symbols of sign +1: in weight 2, of the integral ones.

    EXAMPLES:

    Ramanujan's Δ has τ(3) = 252::

        sage: from sage_hmf.hecke.operators import hecke
        sage: from sage_hmf.indefinite.modular_symbols import Classical
        sage: model = Classical.of(HilbertCuspForms(QQ, 1, 12)._subspace.model.space)
        sage: model.matrix(hecke(model.field.primes_above(3)[0])).to_sage()
        [252]
    """

    title = "Modular symbols"

    @cached_property
    def dimension(self) -> int:
        return self.expected_dimension(None)

    @cached_property
    @reproducible
    def _symbols(self) -> Any:
        size = index(self.level) * self.weight.dimension
        limits.check("symbols", size, "the number of Manin symbols")
        require(600 * self.dimension**2, "the space of modular symbols")
        with phase("%s at the level %s, dimension %s", self.title, self.level.norm, self.dimension):
            symbols = ModularSymbols(self.level.norm, self.weight.top, sign=1).cuspidal_submodule()
        checked(symbols.dimension(), self.dimension)
        return symbols

    @cached_property
    @reproducible
    def _basis(self) -> Matrix:
        """
        A basis of the integral symbols, on the echelon basis of the cuspidal ones.

        The lattices differ from Z^n by a small denominator only, so Hermite forms modulo that
        are enough. At level 2310 this takes 7 s, and ``integral_structure`` with LLL over 50 s.
        """
        if not self.weight.is_two:
            return matrix.identity(QQ, self.dimension)
        symbols = self._symbols.ambient_module().manin_gens_to_basis()
        integral = _lattice(symbols, 1)
        conditions = self._symbols.free_module().basis_matrix().dense_matrix() * integral.inverse()
        return _lattice(conditions.transpose(), symbols.denominator()).inverse().transpose()

    @cached_property
    def _cuspidal(self) -> Matrix:
        """The basis of the cuspidal symbols, in the coordinates of all the modular symbols."""
        return self._basis * self._symbols.free_module().basis_matrix().dense_matrix()

    @cached_property
    @reproducible
    def _inverse(self) -> Matrix:
        return self._basis.inverse()

    def _dual(self, homology: Matrix, target: Classical) -> Map:
        """Return the dual of a map that is given on all the modular symbols."""
        pivots = target._symbols.free_module().basis_matrix().pivots()
        restricted = self._cuspidal * homology.dense_matrix().matrix_from_columns(pivots)
        return Map.from_sage((restricted * target._inverse).transpose())

    @reproducible
    def _operator(self, operator: Operator) -> BlackBox:
        p, ambient = operator.prime.norm, self._symbols.ambient_module()
        if operator.letter == "T":
            require(100 * p * p.bit_length(), f"the operator at a prime of norm {p}")
            return BlackBox(self._dual(ambient.hecke_matrix(p), self))
        return BlackBox(self._dual(ambient.atkin_lehner_operator(p).matrix(), self))

    @reproducible
    def _columns(self, operator: Operator, indices: Array) -> Map:
        # At a large prime, only the symbols that these columns involve are moved.
        p, ambient = operator.ideal.norm, self._symbols.ambient_module()
        if operator.letter != "T" or p < 100 or self.level.norm % p == 0:
            return super()._columns(operator, indices)
        require(100 * p * p.bit_length(), f"the operator at a prime of norm {p}")
        rows = self._cuspidal.matrix_from_rows(indices.tolist())
        used = [k for k, column in enumerate(rows.columns()) if column]
        images = matrix(QQ, [ambient._hecke_images(k, [p]).list() for k in used])
        pivots = self._symbols.free_module().basis_matrix().pivots()
        restricted = rows.matrix_from_columns(used) * images.matrix_from_columns(pivots)
        return Map.from_sage((restricted * self._inverse).transpose())

    def _at_lower_level(self, prime: Prime) -> Model:
        return self.of(self.space.lower(prime))

    @reproducible
    def _degeneracy(self, target: Classical) -> Map:
        ambient = self._symbols.ambient_module()
        return self._dual(ambient.degeneracy_map(target.level.norm, 1).matrix(), target)

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        return BlackBox(self._degeneracy(self.of(self.space.lower(prime))))

    def _pushforward(self, prime: Prime) -> BlackBox:
        return BlackBox(self.of(self.space.lower(prime))._degeneracy(self))

    def record(self) -> object:
        if not self.dimension:
            return "modular symbols", [], []
        ambient = self._symbols.ambient_module()
        every = ambient.manin_symbols()
        symbols = [[int(c) for c in every[k].tuple()] for k in ambient.manin_basis()]
        return "modular symbols", symbols, [[str(c) for c in row] for row in self._cuspidal]


def _lattice(rows: Matrix, multiple: int) -> Matrix:
    """Return a basis of the lattice that the rows and ``multiple`` times Z^n generate."""
    denominator = rows.denominator()
    modulus = integers([denominator * multiple])
    generators = remainder(Map.from_sage(rows * denominator).dense(), modulus)
    basis = hermite_forms(generators[generators.any(axis=1)][None], modulus)[0]
    return Map.of_dense(basis, int(denominator)).to_sage(dense=True)
