"""A newform from a table, which answers from its row alone."""

from __future__ import annotations

import json
from functools import cached_property, lru_cache
from math import prod
from typing import Any

from sage.libs.pari import pari
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement
from sage.structure.sage_object import SageObject

from ..eigenforms.eigenvalue_field import EigenvalueField
from ..eigenforms.newform import NewEigenform
from ..fields.characters import Character, characters
from ..fields.field import Field, Ideal, Prime
from ..fields.labels import ideal_label, labelled_character, resembles_lmfdb
from ..forms.arguments import checked_bound, level_divisor
from ..forms.base_field import base_field
from ..forms.characters import CentralCharacter
from ..forms.newforms.newform import Newform
from ..forms.storage import reads, saved
from ..forms.user_type import UserType, checked_type
from ..linalg.integers import Gen
from ..runtime import public


@lru_cache(maxsize=16)
def _positions(field: Field, bound: int) -> dict[Prime, int]:
    return {prime: k for k, prime in enumerate(field.primes_up_to(bound))}


def _polynomial(coefficients: list[str]) -> Gen:
    return pari.Polrev([QQ(c) for c in coefficients])


def labelled_type(kind: UserType, label: str | None) -> UserType:
    """Return the type of a table's weight with the character of a label, if there is a label."""
    if not label:
        return kind
    return kind.like(kind.weight, labelled_character(label, kind.weight))


class NewformRow:
    """The ``columns`` of an orbit in a table, whose lists are read when they are needed."""

    def __init__(self, kind: UserType, level: Ideal, columns: dict[str, Any]) -> None:
        self.kind = labelled_type(kind, columns.get("character_label"))
        self.level, self.columns, self.dimension = level, columns, columns["dimension"]
        self._lists: dict[str, Any] = {}

    def _list(self, column: str) -> Any:
        if column not in self._lists:
            if (text := self.columns[column]) is None:
                raise ValueError(
                    f"the table does not have the Hecke field of {self.columns['label']}, which is"
                    " large: use hecke_polynomial, trace or newform"
                )
            self._lists[column] = json.loads(text)
        return self._lists[column]

    def at(self, column: str, prime: Prime) -> Any:
        """Return the entry at a prime, in a column that has one for each."""
        bound, label = self.columns["prime_bound"], self.columns["label"]
        if prime.norm > bound:
            raise ValueError(f"the table ends at primes of norm {bound} for {label}")
        return self._list(column)[_positions(prime.field, bound)[prime]]

    @property
    def character(self) -> Character:
        return self.kind.character or characters(self.kind.weight)[self.columns["character"]]

    @cached_property
    def _modulus(self) -> Gen:
        return _polynomial(self._list("hecke_field"))

    def _polmod(self, coefficients: list[str]) -> Gen:
        return pari.Mod(1, self._modulus) * _polynomial(coefficients)

    @cached_property
    def ring(self) -> EigenvalueField:
        kappa = self._polmod(self._list("base_generator"))
        return EigenvalueField(self.kind.numbers, self._modulus, lambda: kappa, "a")

    def eigenvalue(self, prime: Prime) -> RingElement:
        return self.ring(self._polmod(self.at("eigenvalues", prime)))

    def hecke_polynomial(self, prime: Prime, var: str) -> Polynomial:
        ring = self.kind.ring[var]
        if self.columns["polynomials"] is not None:
            return ring(self.kind.vector(self.at("polynomials", prime)).list())
        a = self.eigenvalue(prime)
        return ring([-a, 1] if self.dimension == 1 else a.charpoly().list())

    def is_root(self, prime: Prime, g: Polynomial) -> bool:
        """Return whether a polynomial over Q vanishes at a_𝔭."""
        mean = QQ(self.at("traces", prime)) / (self.dimension * self.kind.degree)
        if g.degree() == 1 and g(mean):
            return False
        if self.columns["eigenvalues"] is None:
            return self.hecke_polynomial(prime, "x").gcd(g.change_ring(self.kind.ring)) != 1
        return pari(g).subst(g.variable_name(), self._polmod(self.at("eigenvalues", prime))) == 0

    def atkin_lehner(self, prime: Prime) -> Gen:
        """Return the eigenvalue of W at a prime. A sign needs no Hecke field."""
        entry = self._list("atkin_lehner")[ideal_label(prime.ideal)]
        return pari(int(entry[0])) if entry in (["1"], ["-1"]) else self._polmod(entry)


@public
class StoredNewform(SageObject):
    """
    A Galois orbit in a :class:`~sage_hmf.NewformTable`, with the eigenvalue ``f[p]`` at its primes.

    If the Hecke field has a degree above 30 over Q, the table has only the polynomials, the traces
    and the signs. It never equals a full newform: compare labels, or :meth:`newform`.

    EXAMPLES::

        sage: f, = compute_table(QQ, tmp_filename(), levels=[23], primes=3, jobs=1); f
        Stored newform 1.1.1.1-23.1-a of dimension 2
        sage: f.hecke_polynomial(2), f[2].trace(), f.atkin_lehner_eigenvalue()
        (x^2 + x - 1, -1, -1)
    """

    __iter__ = None  # or Python would iterate over f[0], f[1] and so on

    def __init__(self, row: NewformRow) -> None:
        self._row, self._field = row, row.kind.field

    def _repr_(self) -> str:
        caveat = " (the LMFDB's label may differ)" if resembles_lmfdb(self.label()) else ""
        return f"Stored newform {self.label()} of dimension {self.dimension()}{caveat}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StoredNewform):
            return False
        return other._row.kind is self._row.kind and other.label() == self.label()

    def __hash__(self) -> int:
        return hash(self.label())

    def __reduce__(self) -> tuple[Any, ...]:
        data = {"level": self._field.generators(self._row.level), "weight": list(self.weight())}
        return saved("stored newform", F=self.base_field(), row=self._row.columns, **data)

    def label(self) -> str:
        """
        Return the label of the orbit, which in the LMFDB may name another form.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], jobs=1)
            sage: f.label()
            '1.1.1.1-11.1-a'
        """
        return self._row.columns["label"]

    def base_field(self) -> NumberField:
        """
        Return the totally real field.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], jobs=1)
            sage: f.base_field()
            Rational Field
        """
        return self._field.user

    def base_ring(self) -> NumberField:
        """
        Return the field that the weight and the character force on the eigenvalues.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[13], character='all', jobs=1)
            sage: f.base_ring()
            Cyclotomic Field of order 6 and degree 2
        """
        return self._row.kind.ring

    def level(self) -> Any:
        """
        Return the level, as an ideal of the base field; over QQ, as an integer.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], jobs=1)
            sage: f.level()
            11
        """
        return self._field.user_ideal(self._row.level)

    def weight(self) -> tuple[Integer, ...]:
        """
        Return the weight, with one entry for each real place.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[1], weight=12, jobs=1)
            sage: f.weight(), f[2]
            ((12,), -24)
        """
        return self._row.kind.user_weight

    def character(self) -> CentralCharacter:
        """
        Return the central character, or the first of its conjugates over the base ring.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[13], character='all', jobs=1)
            sage: f.character().order(), f.character().conductor()
            (6, 13)
        """
        return CentralCharacter(self._field, self._row.character)

    def dimension(self) -> Integer:
        """
        Return the size of the orbit: the degree of the Hecke field over the base ring.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[23], jobs=1)
            sage: f.dimension()
            2
        """
        return Integer(self._row.dimension)

    def has_cm(self) -> bool:
        """
        Return whether the form is its own twist by a character that is not trivial.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[27], jobs=1)
            sage: f.has_cm()
            True
        """
        return bool(self._row.columns["is_cm"])

    def is_base_change(self) -> bool:
        """
        Return whether the form is the lift of a form over a proper subfield.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: table = compute_table(F, tmp_filename(), levels=[2*w + 5, 7], primes=5, jobs=1)
            sage: [(f.level().norm(), f.is_base_change()) for f in table]
            [(31, False), (49, True)]
        """
        return bool(self._row.columns["is_base_change"])

    def hecke_eigenvalue_field(self) -> NumberField:
        """
        Return the field of the eigenvalues. A table has it up to degree 30 over Q.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[23], jobs=1)
            sage: f.hecke_eigenvalue_field().discriminant()
            5
        """
        return self._row.ring.field

    def __getitem__(self, p: Any) -> RingElement:
        """
        Return the eigenvalue at one of the table's primes.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], jobs=1)
            sage: f[2], f[11]
            (-2, 1)
        """
        return self._row.eigenvalue(self._field.prime(p, "p"))

    def hecke_eigenvalues(self, bound: Any = None) -> dict[Any, RingElement]:
        """
        Return the eigenvalues at the primes up to a norm, by default at all the table's.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], primes=7, jobs=1)
            sage: f.hecke_eigenvalues(), f.hecke_eigenvalues(3)
            ({2: -2, 3: -1, 5: 1, 7: -2}, {2: -2, 3: -1})
        """
        bound = self._row.columns["prime_bound"] if bound is None else checked_bound(bound)
        primes = self._field.field.primes_up_to(bound)
        return {self._field.user_ideal(p.ideal): self._row.eigenvalue(p) for p in primes}

    def hecke_polynomial(self, p: Any, var: str = "x") -> Polynomial:
        """
        Return the characteristic polynomial over the base ring of the eigenvalue at a prime.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[23], jobs=1)
            sage: f.hecke_polynomial(2), f.hecke_polynomial(3, 't')
            (x^2 + x - 1, t^2 - 5)
        """
        return self._row.hecke_polynomial(self._field.prime(p, "p"), var)

    def atkin_lehner_eigenvalue(self, q: Any = None) -> RingElement:
        """
        Return the eigenvalue of W at the primes dividing ``q``, by default the whole level.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[14], jobs=1)
            sage: f.atkin_lehner_eigenvalue(2), f.atkin_lehner_eigenvalue()
            (1, -1)
        """
        row = self._row
        ideal = level_divisor(self._field, q, row.level, row.kind.conductor)
        value = prod(map(row.atkin_lehner, ideal.primes))
        return Integer(1 if value == 1 else -1) if value in (1, -1) else row.ring(value)

    def trace(self, p: Any) -> Integer:
        """
        Return the trace of the eigenvalue at a prime down to Q.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[23], jobs=1)
            sage: f.trace(5)
            -2
        """
        return Integer(self._row.at("traces", self._field.prime(p, "p")))

    def newform(self) -> Newform:
        """
        Return the orbit as a full newform, which computes its level again when it must.

        EXAMPLES::

            sage: f, = compute_table(QQ, tmp_filename(), levels=[11], primes=3, jobs=1)
            sage: f.newform()[101]
            2
        """
        row = self._row
        position = row.columns.get("character_position", row.columns["position"])
        return Newform(self._field, NewEigenform(row.kind.at(row.level), position, row.dimension))


@reads("stored newform")
def _read(F: Any, level: Any, weight: Any, row: dict[str, Any]) -> StoredNewform:
    kind = checked_type(field := base_field(F), weight, None)
    return StoredNewform(NewformRow(kind, field.ideal(level, "the level"), row))
