"""The operators on a space of forms."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from math import isqrt
from operator import matmul
from typing import Any

from sage.categories.homset import Hom
from sage.rings.rational_field import QQ

from ... import limits
from ...calls import public
from ...fields.dimensions import index
from ...fields.field import Ideal
from ...hecke.degeneracy import pullback, pushforward, transported
from ...hecke.good_polynomials import good_polynomial, is_worthwhile
from ...hecke.model import Model
from ...hecke.operators import (
    atkin_lehner,
    atkin_lehner_scale,
    deligne_bound,
    diamond,
)
from ...hecke.subspace import Subspace
from ...linalg.maps import Map, scaled
from ...linalg.rational import has_independent_rows, multiply
from ...linalg.sparse import Matrix, Sparse
from ..arguments import Unsupported
from ..base_field import BaseField
from ..characters import is_coprime
from ..numbers import moved
from .module import FormModule
from .morphism import NamedMorphism


def level_divisor(field: BaseField, q: Any, level: Ideal, conductor: Ideal) -> Ideal:
    """Return the ideal of an Atkin–Lehner operator: ``q`` or, by default, the whole level."""
    ideal = level if q is None else field.ideal(q, "q")
    if not ideal.divides(level):
        raise ValueError(f"q must divide the level {field.text(level)}, unlike {field.text(ideal)}")
    if not ideal.is_coprime(conductor):
        raise ValueError(
            f"there is no Atkin–Lehner operator at {field.text(ideal)}: at a prime of the conductor"
            f" {field.text(conductor)} it would change the character"
        )
    return ideal


@public
class HeckeModule(FormModule):
    """A space of forms with its operators. Matrices act on the right of row vectors."""

    @property
    def _field(self) -> BaseField:
        return self._type.field

    def _titles(self, name: str, symbol: str, ideal: Ideal) -> Callable[[], tuple[str, str]]:
        field = self._field
        return lambda: (
            f"{name} {symbol}_{field.text(ideal)}",
            f"{symbol}_{{{field.latex(ideal)}}}",
        )

    def _rational_matrix(self, n: Ideal) -> Matrix:
        subspace = self._subspace
        return subspace.model.multiplicative(n, subspace.matrix, multiply)

    def _map(self, n: Ideal) -> Map:
        """Return T_n over Q, or with entries that reduce to it. On a whole host it stays sparse."""
        if not self._subspace.fills_host:
            return Map.from_sage(self._rational_matrix(n))
        host = self._subspace.host
        return host.multiplicative(n, host.matrix, matmul)

    def _hecke_matrix(self, n: Ideal) -> Matrix:
        is_in_blocks = self._type.ring is not QQ and not self._type.characteristic
        return self._type.matrix(self._map(n) if is_in_blocks else self._rational_matrix(n))

    def hecke_matrix(self, n: Any) -> Matrix:
        """
        Return the matrix of T_n, for a nonzero integral ideal ``n``.

        At a prime dividing the level, T_𝔭 means U_𝔭. Above dimension 2000 the matrix of a whole
        space is sparse, and :meth:`hecke_array` is much faster.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 3*w + 7)
            sage: S.hecke_matrix(4) == S.hecke_matrix(2)^2 - 4
            True
        """
        return self._hecke_matrix(self._field.ideal(n, "n"))

    def hecke_array(self, n: Any) -> Sparse:
        """
        Return the matrix of T_n as a SciPy CSR array of 64-bit integers.

        In weight 2, on a whole space and on its cuspidal part, the entries are integers. Elsewhere
        they need not be, and then this raises a ``ValueError``. The definite method gives few
        nonzero entries, and the indefinite one many. Over GF(ℓ) they run from 0 to ℓ - 1.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 91*w - 64).hecke_array(2).shape
            (167, 167)
        """
        ideal = self._field.ideal(n, "n")
        if self._type.degree > 1:
            raise ValueError(
                f"the matrix is not integral, but over {self.base_ring()}: use hecke_matrix"
            )
        result = self._map(ideal).modulo(self._type.characteristic)
        if result.denominator != 1:
            raise ValueError("on this space the matrix is not integral: use hecke_matrix")
        if result.is_large:
            raise OverflowError(
                "the entries of this matrix do not fit into 64 bits: use hecke_matrix"
            )
        return result.array.sorted_indices()

    def hecke_operator(self, n: Any) -> NamedMorphism:
        """
        Return the Hecke operator T_n.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: S = HilbertCuspForms(F, 2*w + 5)
            sage: S.hecke_operator(3)(S.gen())
            (2)
        """
        ideal = self._field.ideal(n, "n")
        return Hom(self, self)._named(
            lambda: self._hecke_matrix(ideal),
            self._titles("Hecke operator", "T", ideal),
            ("hecke_operator", self._field.generators(ideal)),
        )

    T = hecke_operator

    def hecke_polynomial(self, n: Any, var: str = "x") -> Any:
        """
        Return the characteristic polynomial of T_n.

        It is proved. Sage's ``charpoly`` of a matrix is not, and is often wrong for U_𝔭.

        Over QQ, that of a large whole, cuspidal or new space needs no dense matrix if ``n`` is
        coprime to the level. Over GF(ℓ), that of a large whole space of the definite method needs
        none, unless the operator has more than about 250 invariant factors, or 2000 modulo 2.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertCuspForms(F, 3*w + 7).hecke_polynomial(2)
            x^2 + 2*x - 4
        """
        kind, ideal = self._type, self._field.ideal(n, "n")
        if kind.is_extension and (lift := self._subspace.lift) is not None:
            own = self._ambient._unextended._part(lift).hecke_polynomial(n, var)
            small = kind._lift.numbers
            return kind.ring[var]([moved(c, small, kind.numbers) for c in own.list()])
        if not kind.characteristic:
            limits.check("polynomial", self._dimension, "the degree of the polynomial")
            if (result := self._good_polynomial(ideal, var)) is not None:
                return result
        bound = deligne_bound(ideal, kind.weight)
        if self._ambient._has_eisenstein_part:
            bound *= isqrt(ideal.norm ** (kind.weight.top - 1)) + 1
        return kind.characteristic_polynomial(self._map(ideal), var, bound)

    def _good_polynomial(self, n: Ideal, var: str) -> Any:
        """Return the polynomial with no dense matrix, if that is possible and faster."""
        is_good = not any(map(self._ambient._full_level.valuation, n.primes))
        if self._new_at is None or self._type.ring is not QQ or not is_good:
            return None
        if not is_worthwhile(host := self._subspace.host.cuspidal, n):
            return None
        result = QQ[var](good_polynomial(host, n, self._new_at).Vecrev().python_list())
        if self._has_eisenstein_part:
            result *= self.eisenstein_submodule().hecke_polynomial(self._field.user_ideal(n), var)
        return result

    def diamond_bracket_matrix(self, a: Any) -> Matrix:
        """
        Return the matrix of ⟨a⟩, which acts by the central character at the ideal ``a``.

        Like the character, it is 0 at a prime of the conductor.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - 106)
            sage: HilbertCuspForms(F).diamond_bracket_matrix([2, w]).fcp()
            (x + 1)^20 * (x - 1)^30
        """
        ideal, kind = self._field.fractional_ideal(a, "a"), self._type
        result = self._subspace.matrix(diamond(ideal, kind.character))
        return kind.matrix(
            result if is_coprime(self._field, ideal, kind.conductor) else scaled(result, 0)
        )

    def atkin_lehner_operator(self, q: Any = None) -> NamedMorphism:
        """
        Return the Atkin–Lehner operator at the primes dividing ``q``, by default the whole level.

        Its signs are those on GL_2. Its square is the diamond operator of the part of the level
        at those primes, and in odd weight that times the norm of this part. There is none at a
        prime of the conductor of the character.

        On a quaternion algebra the signs are still those on GL_2. So at each prime of the
        discriminant this is *minus* the geometric involution of the ideal classes or the curve.

        EXAMPLES::

            sage: HilbertCuspForms(QQ, 11).atkin_lehner_operator(11).matrix()
            [-1]
        """
        ideal = level_divisor(self._field, q, self._ambient._full_level, self._type.conductor)

        def compute() -> Matrix:
            operators = [atkin_lehner(prime) for prime in ideal.primes] or [diamond(ideal, None)]
            scale = atkin_lehner_scale(ideal, self._ambient._full_level, self._type.weight)
            if not self.base_ring()(max(scale, 1 / QQ(scale))):
                raise ValueError("in this weight W needs a division by the characteristic")
            return self._type.matrix(
                scaled(reduce(multiply, map(self._subspace.matrix, operators)), 1 / QQ(scale))
            )

        titles = self._titles("Atkin-Lehner operator", "W", ideal)
        recipe = "atkin_lehner_operator", self._field.generators(ideal)
        return Hom(self, self)._named(compute, titles, recipe)

    def degeneracy_map(self, level: Any, t: Any = 1) -> NamedMorphism:
        """
        Return a degeneracy map to the whole space of a ``level`` that is a multiple or a divisor.

        The ideal ``t`` must divide the quotient of the two levels. Upwards, the map takes a form
        with the coefficients a_n to that with the coefficients a_{n/t}. Downwards it is a trace,
        normalised so that going up with 1 and down with a good prime 𝔭 gives T_𝔭.

        Modulo ℓ each level reduces a lattice of its own. If the two do not fit together, as is
        common for a small ℓ outside weight 2, the matrix is an error.

        EXAMPLES::

            sage: S, S3 = HilbertCuspForms(QQ, 11), HilbertCuspForms(QQ, 33)
            sage: (S3.degeneracy_map(11, 3) * S.degeneracy_map(33)).matrix() == S.hecke_matrix(3)
            True
        """
        field, ambient = self._field, self._ambient
        other, shift = field.ideal(level, "the level"), field.ideal(t, "t")
        if not (other.divides(ambient._level) or ambient._level.divides(other)):
            raise ValueError(
                f"the level must be a multiple or a divisor of {field.text(ambient._level)},"
                f" unlike {field.text(other)}"
            )
        quotient = max(other / ambient._level, ambient._level / other, key=lambda a: a.norm)
        if not shift.divides(quotient):
            raise ValueError(f"t must divide {field.text(quotient)}, unlike {field.text(shift)}")
        target = ambient._like(other, self._type)
        return Hom(self, target)._named(
            lambda: self._type.matrix(self._degeneracy_matrix(target, quotient, shift)),
            self._titles("Degeneracy map", "d", shift),
            ("degeneracy_map", field.generators(other), field.generators(shift)),
        )

    def _degeneracy_matrix(self, target: Any, quotient: Ideal, t: Ideal) -> Matrix:
        own, goal = self._subspace, target._subspace.model
        if self._type.is_forced:
            return _degeneracy(own, goal, quotient, t)
        rational = _degeneracy(self._ambient._subspace.lift, target._lattice, quotient, t)
        reduction = self._type.carried(Map.from_sage(rational), own.model, goal)
        if self._type.characteristic:
            self._check_reduction(reduction, target, quotient, t)
        return multiply(own.basis, reduction.to_sage(ring=own.ring))

    def _check_reduction(self, a: Map, target: Any, quotient: Ideal, t: Ideal) -> None:
        """
        Refuse a degeneracy map between lattices that differ by powers of ℓ on the forms they share.

        The map upwards is then not injective, as it is on expansions. That downwards is not onto,
        as it is if ℓ divides neither its degree nor t.
        """
        prime, own, level = self._type.characteristic, self._subspace, self._ambient._level
        if a.denominator % prime == 0:
            fits = False
        elif level.divides(target._level):
            fits = has_independent_rows(Map.from_sage(own.basis) @ a, own.ring)
        else:
            is_split = (index(level) // index(target._level) * t.norm) % prime
            fits = not is_split or has_independent_rows(a.T, own.ring)
        if not fits:
            levels = " and ".join(map(self._field.text, (level, target._level)))
            raise Unsupported(
                f"this map has no reduction modulo {prime}, where the lattices of the levels"
                f" {levels} do not fit together: move the forms in characteristic 0, and reduce"
                " their span"
            )


def _degeneracy(subspace: Subspace, goal: Model, quotient: Ideal, t: Ideal) -> Matrix:
    """Work in the hosts, so that a part of the space that is out of reach is not touched."""
    source = subspace.model
    if goal.level.divides(source.level):
        host, lower = subspace.host, source.lowered(quotient)
        part = host.lowered(quotient)
        array = pushforward(host, quotient, t) @ part.centre(t).matrix() @ lower.embedding(part)
        return transported(subspace.in_host * array.to_sage(), lower, goal)
    lower = goal.lowered(quotient)
    array = lower.centre(t**-1).matrix() @ pullback(goal, quotient, t) * (1 / QQ(t.norm))
    return transported(subspace.basis, source, lower) * array.to_sage()
