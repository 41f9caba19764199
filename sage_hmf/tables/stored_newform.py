"""A newform from a table, which answers from its row alone."""

from __future__ import annotations

import json
from functools import cached_property, lru_cache
from math import prod
from typing import Any

from sage.libs.pari import pari
from sage.rings.integer import Integer
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression
from sage.structure.sage_object import SageObject

from ..eigenforms.eigenvalue_field import EigenvalueField
from ..eigenforms.newform import NewEigenform
from ..fields.characters import characters
from ..fields.field import Field, Ideal, Prime
from ..fields.labels import ideal_label, labelled_character, resembles_lmfdb
from ..forms.arguments import (
    as_polynomial,
    checked_bound,
    checked_coefficients,
    is_integer,
    level_divisor,
)
from ..forms.base_field import base_field
from ..forms.characters import CentralCharacter
from ..forms.newforms.newform import Newform
from ..forms.storage import reads, saved
from ..forms.user_type import UserType, checked_type
from ..linalg.integers import Gen
from ..runtime.calls import public


def minimal_polynomial(a: Any) -> Any:
    """Return the polynomial over QQ that a user's number or polynomial stands for."""
    ring = QQ["x"]
    if isinstance(a := as_polynomial(a), Element):
        checked_coefficients(a, QQ)
    try:
        if is_integer(a) or (isinstance(a, Element) and a.parent() is QQ):
            return ring([-QQ(a), 1])
        if isinstance(a, Expression) and a.variables():
            a = a.polynomial(QQ)
        if isinstance(a, Polynomial):
            return ring(a.list())
        return ring(
            (a.absolute_minpoly() if hasattr(a, "absolute_minpoly") else a.minpoly()).list()
        )
    except (AttributeError, TypeError, ValueError):
        raise TypeError(
            f"an algebraic number or a polynomial over QQ is needed, not {a!r}"
        ) from None


@lru_cache(maxsize=16)
def _positions(field: Field, bound: int) -> dict[Prime, int]:
    return {prime: k for k, prime in enumerate(field.primes_up_to(bound))}


def _polynomial(coefficients: list[str]) -> Gen:
    return pari.Polrev([QQ(c) for c in coefficients])


@public
class StoredNewform(SageObject):
    """
    A Galois orbit in a :class:`~sage_hmf.NewformTable`.

    It has these methods of a newform: ``label``, ``base_field``, ``base_ring``, ``level``,
    ``weight``, ``character``, ``dimension``, ``has_cm``, ``is_base_change``,
    ``hecke_eigenvalue_field``, ``hecke_eigenvalues``, ``atkin_lehner_eigenvalue``, and at the
    table's primes ``f[p]`` and ``hecke_polynomial(p)``. If the Hecke field has a degree above 30
    over Q, the table has only the polynomials, the traces and the signs. It never equals a full
    newform: compare labels, or :meth:`newform`.

    EXAMPLES::

        sage: f, = compute_table(QQ, tmp_filename(), levels=[23], primes=3, jobs=1); f
        Stored newform 1.1.1.1-23.1-a of dimension 2
        sage: f.hecke_polynomial(2), f[2].trace(), f.atkin_lehner_eigenvalue()
        (x^2 + x - 1, -1, -1)
    """

    def __init__(self, kind: UserType, level: Ideal, row: dict[str, Any]) -> None:
        if label := row.get("character_label"):
            kind = kind.like(kind.weight, labelled_character(level.field, label, kind.weight.top))
        self._type, self._field, self._level, self._row = kind, kind.field, level, row
        self._lists: dict[str, Any] = {}

    def _list(self, column: str) -> Any:
        if column not in self._lists:
            if (text := self._row[column]) is None:
                raise ValueError(
                    f"the table does not have the Hecke field of {self.label()}, which is large:"
                    " use hecke_polynomial, trace or newform"
                )
            self._lists[column] = json.loads(text)
        return self._lists[column]

    def _at(self, column: str, prime: Prime) -> Any:
        bound = self._row["prime_bound"]
        if prime.norm > bound:
            raise ValueError(f"the table ends at primes of norm {bound} for {self.label()}")
        return self._list(column)[_positions(prime.field, bound)[prime]]

    def _repr_(self) -> str:
        return f"Stored newform {self.label()} of dimension {self.dimension()}" + (
            " (the LMFDB's label may differ)" * resembles_lmfdb(self.label())
        )

    def __eq__(self, other: object) -> bool:
        is_like = isinstance(other, StoredNewform) and other._type is self._type
        return is_like and self.label() == other.label()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.label())

    def __reduce__(self) -> tuple[Any, ...]:
        data = {"level": self._field.generators(self._level), "weight": list(self.weight())}
        return saved("stored newform", F=self.base_field(), row=self._row, **data)

    def label(self) -> str:
        return self._row["label"]

    def base_field(self) -> Any:
        return self._field.user

    def base_ring(self) -> Any:
        return self._type.ring

    def level(self) -> Any:
        return self._field.user_ideal(self._level)

    def weight(self) -> tuple[Any, ...]:
        return self._type.user_weight

    def character(self) -> CentralCharacter:
        chi = self._type.character or characters(self._type.weight)[self._row["character"]]
        return CentralCharacter(self._field, chi)

    def dimension(self) -> Any:
        return Integer(self._row["dimension"])

    def has_cm(self) -> bool:
        return bool(self._row["is_cm"])

    def is_base_change(self) -> bool:
        return bool(self._row["is_base_change"])

    @cached_property
    def _modulus(self) -> Gen:
        return _polynomial(self._list("hecke_field"))

    def _polmod(self, coefficients: list[str]) -> Gen:
        return pari.Mod(1, self._modulus) * _polynomial(coefficients)

    @cached_property
    def _ring(self) -> EigenvalueField:
        kappa = self._polmod(self._list("base_generator"))
        return EigenvalueField(self._type.numbers, self._modulus, lambda: kappa, "a")

    def hecke_eigenvalue_field(self) -> Any:
        return self._ring.field

    def _eigenvalue(self, prime: Prime) -> Any:
        return self._ring(self._polmod(self._at("eigenvalues", prime)))

    def __getitem__(self, p: Any) -> Any:
        return self._eigenvalue(self._field.prime(p, "p"))

    __iter__ = None

    def hecke_eigenvalues(self, bound: Any = None) -> dict[Any, Any]:
        bound = self._row["prime_bound"] if bound is None else checked_bound(bound)
        primes = self._level.field.primes_up_to(bound)
        return {self._field.user_ideal(p**1): self._eigenvalue(p) for p in primes}

    def _hecke_polynomial(self, prime: Prime, var: str) -> Any:
        ring = self._type.ring[var]
        if self._row["polynomials"] is not None:
            return ring(self._type.vector(self._at("polynomials", prime)).list())
        a = self._eigenvalue(prime)
        return ring([-a, 1] if self.dimension() == 1 else a.charpoly().list())

    def hecke_polynomial(self, p: Any, var: str = "x") -> Any:
        return self._hecke_polynomial(self._field.prime(p, "p"), var)

    def _is_root(self, prime: Prime, g: Any) -> bool:
        """Return whether a polynomial over Q vanishes at a_𝔭."""
        trace, degree = self._at("traces", prime), self._row["dimension"] * self._type.degree
        if g.degree() == 1 and g(QQ(trace) / degree):
            return False
        if self._row["eigenvalues"] is None:
            return self._hecke_polynomial(prime, "x").gcd(g.change_ring(self.base_ring())) != 1
        return pari(g).subst(g.variable_name(), self._polmod(self._at("eigenvalues", prime))) == 0

    def _atkin_lehner(self, prime: Prime) -> Gen:
        own = self._list("atkin_lehner")[ideal_label(prime**1)]
        return pari(int(own[0])) if own in (["1"], ["-1"]) else self._polmod(own)

    def atkin_lehner_eigenvalue(self, q: Any = None) -> Any:
        ideal = level_divisor(self._field, q, self._level, self._type.conductor)
        value = prod(map(self._atkin_lehner, ideal.primes))
        return Integer(1 if value == 1 else -1) if value in (1, -1) else self._ring(value)

    def trace(self, p: Any) -> Any:
        """
        Return the trace of the eigenvalue at a prime down to Q.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[23], jobs=1)
            sage: f.trace(5)
            -2
        """
        return Integer(self._at("traces", self._field.prime(p, "p")))

    def newform(self) -> Newform:
        """
        Return the orbit as a full newform, which computes its level again when it must.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], primes=3, jobs=1)
            sage: f.newform()[101]
            2
        """
        position = self._row.get("character_position", self._row["position"])
        form = NewEigenform(self._type.at(self._level), position, self._row["dimension"])
        return Newform(self._field, form)


@reads("stored newform")
def _read(F: Any, level: Any, weight: Any, row: dict[str, Any]) -> StoredNewform:
    field = base_field(F)
    return StoredNewform(checked_type(field, weight, None), field.ideal(level, "the level"), row)
