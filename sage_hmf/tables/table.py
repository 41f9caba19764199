"""A table of newforms as users read it, with its field and ideals in their presentation."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression
from sage.structure.sage_object import SageObject

from ..fields.characters import Character
from ..fields.field import Ideal
from ..fields.labels import NOT_LMFDB, character_label, ideal_label, resembles_lmfdb
from ..fields.value_fields import conjugate_exponents
from ..forms.arguments import as_polynomial, checked_bound, checked_coefficients, is_integer
from ..forms.base_field import BaseField, base_field, named_field
from ..forms.characters import CentralCharacter, checked_character
from ..forms.storage import plain, reads, saved
from ..forms.user_type import UserType, checked_type
from ..runtime import public
from .records import ALL
from .store import IdealRow, Store
from .stored_newform import NewformRow, StoredNewform

LISTED = 5  # of the levels that a table lacks


def ideal_row(field: BaseField, ideal: Ideal) -> IdealRow:
    """Return the row of an ideal: as in the LMFDB, its least positive integer and an element."""
    label = ideal_label(ideal)
    last = field.absolute_element(field.generators(ideal)[-1]).list()
    generators = [[str(ideal.hnf[0, 0])], plain(last)]
    return IdealRow(label, ideal.norm, int(label.partition(".")[2]), ideal.is_prime(), generators)


def row_ideal(field: BaseField, row: IdealRow) -> Ideal:
    return field.field.ideal(*(field.evaluated(list(map(QQ, g))) for g in row.generators))


def gaps(store: Store, field: BaseField) -> str:
    """Return a sentence on the levels that failed or were interrupted, or "" if there are none."""
    if not (missing := store.missing()):
        return ""
    names = [f"{field.text(row_ideal(field, row))} of norm {row.norm}" for row in missing[:LISTED]]
    rest = f" and others up to norm {missing[-1].norm}" if len(missing) > LISTED else ""
    return (
        f"the table is incomplete; levels that failed or were not reached, and are left out:"
        f" {len(missing)}, namely {', '.join(names)}{rest}; the call that made it resumes it"
    )


def store_for(path: Path, kind: UserType, character: str | None) -> Store:
    """Open or make the table of a field, a weight and a character, and refuse any other."""
    shared = {
        "field": plain(kind.field.coefficients),
        "variable": kind.field.variable,
        "weight": list(map(int, kind.user_weight)),
        "base_ring": plain(kind.scalars.polynomial.Vecrev()),
    }
    store = Store(path, shared if character is None else shared | {"character": character})
    _check_field(store, kind.field)
    if (weight := store.parameters["weight"]) != shared["weight"]:
        raise ValueError(f"{store.path} is a table of another weight: {tuple(weight)}")
    if (label := store.parameters.get("character")) != character:
        stored, wanted = _character_text(label), _character_text(character)
        raise ValueError(f"{store.path} is a table for {stored}, and not for {wanted}")
    return store


def _polynomial(store: Store, variable: str) -> Polynomial:
    return QQ[variable](list(map(QQ, store.parameters["field"])))


def stored_field(store: Store) -> BaseField:
    """Return the base field of a table, as its file presents it."""
    polynomial, name = _polynomial(store, "x"), store.parameters["variable"]
    return base_field(QQ if polynomial.degree() == 1 else named_field(polynomial, name))


def no_such_newform(store: Store, field: BaseField, label: str) -> str:
    """Return the message for a label that a table does not have."""
    parts = f"the table has no newform {label!r}", gaps(store, field), NOT_LMFDB
    return "; ".join(filter(None, parts))


def _character_text(label: str | None) -> str:
    names = {None: "the unramified characters", ALL: "all characters"}
    return names.get(label, f"the character {label}")


def _check_field(store: Store, field: BaseField) -> None:
    shared = store.parameters
    if shared["field"] != plain(field.coefficients):
        text = _polynomial(store, shared["variable"]) if len(shared["field"]) > 2 else "Q"
        raise ValueError(f"{store.path} is a table over another field or polynomial: {text}")


def _minimal_polynomial(a: Any) -> Polynomial:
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
        g = a.absolute_minpoly() if hasattr(a, "absolute_minpoly") else a.minpoly()
        return ring(g.list())
    except (AttributeError, TypeError, ValueError):
        raise TypeError(
            f"an algebraic number or a polynomial over QQ is needed, not {a!r}"
        ) from None


@public
class NewformTable(SageObject):
    """
    The table in a file that :func:`compute_table` or ``sage-hmf table`` wrote.

    Its ideals belong to ``F`` if that is given, which must have the table's polynomial. Iterating
    gives the newforms by level, and ``table[label]`` gives one. Nothing is computed again, and a
    question that the table cannot answer raises an error. If levels failed or a run was
    interrupted, then whatever goes through the whole table warns of the levels that it lacks.

    EXAMPLES::

        sage: path = tmp_filename()
        sage: _ = compute_table(QQ, path, 14, jobs=1)
        sage: table = NewformTable(path)
        sage: len(table), table['1.1.1.1-11.1-a'][2]
        (2, -2)
        sage: [f.level() for f in table], '1.1.1.1-14.1-a' in table
        ([11, 14], True)
    """

    @public
    def __init__(self, path: Any, F: Any = None) -> None:
        self._store = store = Store(Path(path))
        store.verify(newforms=False)
        self._field = field = stored_field(store) if F is None else base_field(F)
        _check_field(store, field)
        self._kind = checked_type(field, store.parameters["weight"], None)
        self._has_warned = False
        self._ideal = lru_cache(maxsize=1024)(lambda label: row_ideal(field, store.ideal(label)))

    def _repr_(self) -> str:
        label = self._store.parameters.get("character")
        characters = f" with {_character_text(label)}" if label else ""
        done, missing = len(self._store.done()), len(self._store.missing())
        return (
            f"Table of {len(self)} newforms of weight {self.weight()}{characters} at"
            f" {done} levels{f' with {missing} more missing' if missing else ''},"
            f" complete to norm {self.max_norm()}, over {self.base_field()}"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("table", path=str(self._store.path.absolute()), F=self.base_field())

    def _warn_of_gaps(self, depth: int = 4) -> None:
        if text := gaps(self._store, self._field):
            warnings.warn(text, RuntimeWarning, stacklevel=depth)

    @public
    def _rows(self, column: str, value: str) -> list[NewformRow]:
        rows = self._store.newforms(column, value)
        return [NewformRow(self._kind, self._ideal(row["level"]), row) for row in rows]

    def __len__(self) -> int:
        return self._store.count()

    def __iter__(self) -> Iterator[StoredNewform]:
        self._warn_of_gaps()
        rows = (row for label in self._store.done() for row in self._rows("level", label))
        return map(StoredNewform, rows)

    def __getitem__(self, label: str) -> StoredNewform:
        if not isinstance(label, str):
            raise TypeError(f"a table is indexed by the labels of newforms, not by {label!r}")
        if not (found := self._rows("label", label.strip())):
            raise KeyError(no_such_newform(self._store, self._field, label))
        self._warn_of_label(label)
        return StoredNewform(found[0])

    def _warn_of_label(self, label: str) -> None:
        if not self._has_warned and resembles_lmfdb(label.strip()):
            self._has_warned = True
            warnings.warn(NOT_LMFDB, stacklevel=4)

    def __contains__(self, label: object) -> bool:
        if isinstance(label, str):
            self._warn_of_label(label)
        label = label.label() if hasattr(label, "label") else label
        if not isinstance(label, str):
            return False
        if not (found := self._store.newforms("label", label.strip())):
            self._warn_of_gaps()
        return bool(found)

    def base_field(self) -> NumberField:
        """
        Return the totally real field.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), 0).base_field()
            Rational Field
        """
        return self._field.user

    def weight(self) -> tuple[Integer, ...]:
        """
        Return the weight of all the newforms.

        EXAMPLES::

            sage: compute_table(QuadraticField(5), tmp_filename(), 0, weight=4).weight()
            (4, 4)
        """
        return self._kind.user_weight

    def levels(self) -> list[Any]:
        """
        Return the levels that are done, also those that have no newform.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), 3, levels=[11], jobs=1).levels()
            [1, 2, 3, 11]
        """
        return [self._field.user_ideal(self._ideal(label)) for label in self._store.done()]

    def failures(self) -> dict[Any, str]:
        """
        Return the levels at which the last attempt failed, with the reasons.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), levels=[10^13 + 37], jobs=1).failures()
            doctest:...: RuntimeWarning: 1 of 1 levels failed: see failures() of the table
            {10000000000037: "TooLarge: ..."}
        """
        rows = self._store.levels().values()
        failed = {label: str(failure) for label, _, failure in rows if failure is not None}
        return {self._field.user_ideal(self._ideal(label)): why for label, why in failed.items()}

    def max_norm(self) -> Integer:
        """
        Return the largest B for which all the levels of norm at most B are done.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), 3, levels=[11], jobs=1).max_norm()
            3
        """
        done = self._store.done()
        ideals = (a for k in count() for a in self._field.field.ideals_up_to(4**k))
        return Integer(next(a.norm for a in ideals if ideal_label(a) not in done) - 1)

    def _labels(self, level: Any, max_norm: Any) -> list[str]:
        """Return the labels of the levels that a search covers, all of which must be done."""
        done = self._store.done()
        if level is None and max_norm is None:
            self._warn_of_gaps(5)
            return list(done)
        bound = None if max_norm is None else checked_bound(max_norm)
        field = self._field
        wanted = field.field.ideals_up_to(bound or 0) if level is None else [field.level(level)]
        labels = {ideal_label(a): a for a in wanted if bound is None or a.norm <= bound}
        for label, ideal in labels.items():
            if label not in done:
                text = field.text(ideal)
                raise ValueError(f"the table does not have the level {text}, of norm {ideal.norm}")
        return list(labels)

    def _checked_character(self, character: Any) -> Character | None:
        chi, weight = checked_character(self._field, character), self._kind.weight
        if chi is None or not chi.fits(weight):
            return chi
        label = self._store.parameters.get("character")
        first = min(chi**j for j in conjugate_exponents(weight, chi))
        if label != ALL and (label != character_label(chi) if label else chi.is_ramified):
            raise ValueError(f"the table has only {_character_text(label)}")
        if label in (None, ALL) and chi != first:
            conjugate = CentralCharacter(self._field, first)
            raise ValueError(f"the table has only a conjugate of this character: {conjugate}")
        return chi

    def newforms(
        self,
        level: Any = None,
        *,
        max_norm: Any = None,
        dimension: Any = None,
        eigenvalues: Any = None,
        character: Any = None,
    ) -> list[StoredNewform]:
        """
        Return the newforms that meet all the conditions given.

        If the table lacks the ``level``, or one of norm at most ``max_norm``, that is an error.
        The ``eigenvalues`` are a dict from primes to algebraic numbers or to polynomials over QQ.
        Each a_𝔭 must be conjugate to the number, or a root of the polynomial. A table for all
        characters has one of each class of conjugates, and another ``character`` is an error.

        EXAMPLES::

            sage: table = compute_table(QQ, tmp_filename(), 23, jobs=1)
            sage: [f.level() for f in table.newforms(max_norm=20, eigenvalues={2: -1})]
            [14, 15, 17]
            sage: table.newforms(dimension=2) == table.newforms(eigenvalues={2: x^2 + x - 1})
            True
        """
        if dimension is not None and not is_integer(dimension):
            raise TypeError(f"the dimension must be an integer, not {dimension!r}")
        if not isinstance(eigenvalues, Mapping | None):
            raise TypeError(f"the eigenvalues must be a dict of primes, not {eigenvalues!r}")
        conditions = [
            (self._field.prime(p, "a key"), _minimal_polynomial(a))
            for p, a in (eigenvalues or {}).items()
        ]
        chi = self._checked_character(character)
        rows = (row for N in self._labels(level, max_norm) for row in self._rows("level", N))
        return [
            StoredNewform(row)
            for row in rows
            if (chi is None or row.character == chi)
            and dimension in (None, row.dimension)
            and all(row.is_root(prime, g) for prime, g in conditions)
        ]


reads("table")(NewformTable)
