"""A table of newforms, as users read it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from sage.rings.integer import Integer
from sage.rings.rational_field import QQ
from sage.structure.sage_object import SageObject

from ..fields.characters import Character
from ..fields.field import Ideal
from ..fields.labels import NOT_LMFDB, character_label, ideal_label, resembles_lmfdb
from ..fields.values import conjugate_exponents
from ..forms.arguments import checked_bound, is_integer
from ..forms.base_field import BaseField, base_field, named_field
from ..forms.characters import CentralCharacter, checked_character
from ..forms.storage import plain, reads, saved
from ..forms.user_type import UserType, checked_type
from ..runtime.calls import public
from .ideals import gaps, row_ideal
from .records import ALL
from .store import Store
from .stored_newform import StoredNewform, minimal_polynomial


def parameters(kind: UserType, character: str | None) -> dict[str, Any]:
    """Return what all the levels of a table share."""
    shared = {
        "field": plain(kind.field.coefficients),
        "variable": kind.field.variable,
        "weight": list(map(int, kind.user_weight)),
        "base_ring": plain(kind.scalars.polynomial.Vecrev()),
    }
    return shared if character is None else shared | {"character": character}


def _polynomial(store: Store, variable: str) -> Any:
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


def check_parameters(
    store: Store, field: BaseField, kind: UserType | None = None, character: str | None = None
) -> None:
    own = store.parameters
    if own["field"] != plain(field.coefficients):
        text = _polynomial(store, own["variable"]) if len(own["field"]) > 2 else "Q"
        raise ValueError(f"{store.path} is a table over another field or polynomial: {text}")
    if kind is not None and own["weight"] != list(kind.user_weight):
        raise ValueError(f"{store.path} is a table of another weight: {tuple(own['weight'])}")
    if kind is not None and own.get("character") != character:
        raise ValueError(
            f"{store.path} is a table for {_character_text(own.get('character'))}, and not for"
            f" {_character_text(character)}"
        )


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
    """

    @public
    def __init__(self, path: Any, F: Any = None) -> None:
        self._store = store = Store(Path(path))
        store.verify(newforms=False)
        self._field = field = stored_field(store) if F is None else base_field(F)
        check_parameters(store, field)
        self._type = checked_type(field, store.parameters["weight"], None)
        self._has_warned = False
        self._ideal = lru_cache(maxsize=1024)(lambda label: row_ideal(field, store.ideal(label)))

    def _repr_(self) -> str:
        label = self._store.parameters.get("character")
        characters = f" with {_character_text(label)}" if label else ""
        missing = len(self._store.missing())
        return (
            f"Table of {len(self)} newforms of weight {self.weight()}{characters} at"
            f" {len(self._done())} levels{f' with {missing} more missing' if missing else ''},"
            f" complete to norm {self.max_norm()}, over {self.base_field()}"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("table", path=str(self._store.path.absolute()), F=self.base_field())

    def _done(self) -> list[str]:
        return [row.label for row in self._store.levels().values() if row.prime_bound is not None]

    def _warn_of_gaps(self, depth: int = 4) -> None:
        if text := gaps(self._store, self._field):
            warnings.warn(text, RuntimeWarning, stacklevel=depth)

    @public
    def _forms(self, column: str, value: str) -> list[StoredNewform]:
        rows = self._store.newforms(column, value)
        return [StoredNewform(self._type, self._ideal(row["level"]), row) for row in rows]

    def __len__(self) -> int:
        return self._store.count()

    def __iter__(self) -> Iterator[StoredNewform]:
        self._warn_of_gaps()
        return (f for label in self._done() for f in self._forms("level", label))

    def __getitem__(self, label: str) -> StoredNewform:
        if not isinstance(label, str):
            raise TypeError(f"a table is indexed by the labels of newforms, not by {label!r}")
        if not (found := self._forms("label", label.strip())):
            raise KeyError(no_such_newform(self._store, self._field, label))
        self._warn(label)
        return found[0]

    def _warn(self, label: str) -> None:
        if not self._has_warned and resembles_lmfdb(label.strip()):
            self._has_warned = True
            warnings.warn(NOT_LMFDB, stacklevel=4)

    def __contains__(self, label: object) -> bool:
        if isinstance(label, str):
            self._warn(label)
        label = label.label() if hasattr(label, "label") else label
        if not isinstance(label, str):
            return False
        if not (found := self._store.newforms("label", label.strip())):
            self._warn_of_gaps()
        return bool(found)

    def base_field(self) -> Any:
        """
        Return the totally real field.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), 0).base_field()
            Rational Field
        """
        return self._field.user

    def weight(self) -> tuple[Any, ...]:
        """
        Return the weight of all the newforms.

        EXAMPLES::

            sage: compute_table(QuadraticField(5), tmp_filename(), 0, weight=4).weight()
            (4, 4)
        """
        return self._type.user_weight

    def levels(self) -> list[Any]:
        """
        Return the levels that are done, also those that have no newform.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), 3, levels=[11], jobs=1).levels()
            [1, 2, 3, 11]
        """
        return [self._field.user_ideal(self._ideal(label)) for label in self._done()]

    def failures(self) -> dict[Any, str]:
        """
        Return the levels at which the last attempt failed, with the reasons.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), levels=[10^13 + 37], jobs=1).failures()
            doctest:...: RuntimeWarning: 1 of 1 levels failed: see failures() of the table
            {10000000000037: "TooLarge: ..."}
        """
        rows = (row for row in self._store.levels().values() if row.failure is not None)
        return {self._field.user_ideal(self._ideal(row.label)): str(row.failure) for row in rows}

    def max_norm(self) -> Any:
        """
        Return the largest B for which all the levels of norm at most B are done.

        EXAMPLES::

            sage: compute_table(QQ, tmp_filename(), 3, levels=[11], jobs=1).max_norm()
            3
        """
        done = set(self._done())
        ideals = (a for k in count() for a in self._field.field.ideals_up_to(4**k))
        return Integer(next(a.norm for a in ideals if ideal_label(a) not in done) - 1)

    def _labels(self, level: Any, max_norm: Any) -> list[str]:
        done = dict.fromkeys(self._done())
        if level is None and max_norm is None:
            self._warn_of_gaps(5)
            return list(done)
        bound = None if max_norm is None else checked_bound(max_norm)
        wanted: list[Ideal] = (
            self._field.field.ideals_up_to(bound or 0)
            if level is None
            else [self._field.level(level)]
        )
        labels = {ideal_label(a): a for a in wanted if bound is None or a.norm <= bound}
        for label, ideal in labels.items():
            if label not in done:
                text = self._field.text(ideal)
                raise ValueError(f"the table does not have the level {text}, of norm {ideal.norm}")
        return list(labels)

    def _checked_character(self, character: Any) -> Character | None:
        chi, weight = checked_character(self._field, character), self._type.weight
        if chi is None or not chi.fits(weight):
            return chi
        label = self._store.parameters.get("character")
        first = min(chi**j for j in conjugate_exponents(weight, chi))
        if (label not in (None, ALL) and label != character_label(chi)) or (
            not label and chi.is_ramified
        ):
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
            (self._field.prime(p, "a key"), minimal_polynomial(a))
            for p, a in (eigenvalues or {}).items()
        ]
        chi = self._checked_character(character)
        forms = (f for label in self._labels(level, max_norm) for f in self._forms("level", label))
        forms = (f for f in forms if chi is None or f.character()._character == chi)
        return [
            f
            for f in forms
            if dimension in (None, f.dimension()) and all(f._is_root(*pair) for pair in conditions)
        ]


reads("table")(NewformTable)
