"""
The file of a table: one SQLite database of plain data. The manual documents the schema.

Every change is one transaction, and no lock is held between calls. The journal is SQLite's default
one, which needs no shared memory. So one run can use a network file system. Two cannot, since locks
there may fail.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..runtime.progress import counted
from .integrity import Damaged, check_ideal, check_newforms, is_confirmed, record

APPLICATION_ID = int.from_bytes(b"HMFt")
VERSION = 2  # a table that has no choice of characters is of format 1
PATIENCE = 60  # seconds to wait for another process's transaction

SCHEMA = """
CREATE TABLE parameters (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE ideals (
    label TEXT PRIMARY KEY, norm INTEGER NOT NULL, number INTEGER NOT NULL,
    is_prime INTEGER NOT NULL, generators TEXT NOT NULL);
CREATE TABLE levels (label TEXT PRIMARY KEY REFERENCES ideals, prime_bound INTEGER, failure TEXT);
CREATE TABLE newforms (
    label TEXT PRIMARY KEY, level TEXT NOT NULL REFERENCES levels, position INTEGER NOT NULL,
    dimension INTEGER NOT NULL, character INTEGER NOT NULL, character_order INTEGER NOT NULL,
    is_cm INTEGER NOT NULL, is_base_change INTEGER NOT NULL, atkin_lehner TEXT NOT NULL,
    traces TEXT NOT NULL, hecke_field TEXT, base_generator TEXT, eigenvalues TEXT,
    polynomials TEXT, UNIQUE (level, position))
"""
SCHEMAS = {
    1: SCHEMA,
    2: SCHEMA.replace(
        " UNIQUE",
        """ character_label TEXT NOT NULL, character_position INTEGER NOT NULL,
    character_values TEXT NOT NULL, base_ring TEXT NOT NULL, root TEXT NOT NULL, UNIQUE""",
    ),
}
PLANNED = "CREATE TABLE IF NOT EXISTS planned (label TEXT PRIMARY KEY REFERENCES ideals)"
NEWFORMS = """SELECT newforms.*, prime_bound FROM newforms JOIN levels ON level = levels.label
    WHERE level = ? ORDER BY position"""


class IdealRow(NamedTuple):
    """An ideal, whose ``generators`` are lists of coefficients in the user's presentation."""

    label: str
    norm: int
    number: int
    is_prime: bool
    generators: list[list[str]]


class LevelRow(NamedTuple):
    """A level that is done up to its ``prime_bound``, or has failed, or both."""

    label: str
    prime_bound: int | None
    failure: str | None


def _encoded(value: Any) -> Any:
    return json.dumps(value, separators=(",", ":")) if isinstance(value, list | dict) else value


class Store:
    """The table at ``path``. With ``parameters`` it is made if it is missing or empty."""

    def __init__(self, path: Path, parameters: dict[str, Any] | None = None) -> None:
        self.path = path = path.expanduser()
        self._uri = path.absolute().as_uri()
        if parameters is None or path.exists():
            self._check_header()
        elif not path.parent.is_dir():
            raise FileNotFoundError(f"there is no folder {path.parent} for the table")
        if parameters is not None:
            self._create(parameters)
        with self._transaction() as file:
            if not (version := file.execute("PRAGMA user_version").fetchone()[0]):
                raise ValueError(f"{path} is empty, and no table of newforms")
            self._check_size(file)
            found = [str(row[0]).split() for row in file.execute("SELECT sql FROM sqlite_master")]
            if any(statement.split() not in found for statement in SCHEMAS[version].split(";")):
                raise Damaged("its columns are not those of a table of newforms")
            self.parameters = _parameters(file)

    def _check_size(self, file: Any) -> None:
        """SQLite reads the missing end of a last page as zeros."""
        pages, size = (file.execute(f"PRAGMA page_{k}").fetchone()[0] for k in ("count", "size"))
        if (missing := pages * size - self.path.stat().st_size) > 0:
            raise Damaged(f"its last {missing} bytes are missing")

    def verify(self, newforms: bool = True) -> None:
        """Check the lists of levels and ideals, and the ``newforms``, as reading each one does."""
        queries = [
            "SELECT 1 FROM newforms WHERE level NOT IN (SELECT label FROM levels)",
            "SELECT 1 FROM levels WHERE label NOT IN (SELECT label FROM ideals)",
        ]
        with self._transaction() as file:
            if (verdict := file.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise Damaged(verdict.splitlines()[-1])
            if any(file.execute(query).fetchone() for query in queries):
                raise Damaged("a level or its ideal is missing")
            _ideals(file, "1")
            for (label,) in file.execute("SELECT label FROM levels WHERE prime_bound IS NULL"):
                _newforms(file, label)
        for level in counted(self.levels() if newforms else [], "Checking the table"):
            self.newforms("level", level)

    def _check_header(self) -> None:
        """Look before SQLite does, since that may tidy up the journal of a stranger's database."""
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"{self.path} is not a file")
        with self.path.open("rb") as file:
            header = file.read(100)
        is_ours = header.startswith(b"SQLite format 3\0")
        if is_ours and len(header) < 100:
            raise ValueError(f"the table {self.path} is damaged: only its first bytes are left")
        if header and not (is_ours and int.from_bytes(header[68:72]) == APPLICATION_ID):
            raise ValueError(f"{self.path} is not a table of newforms")
        if (version := int.from_bytes(header[60:64])) > VERSION:
            raise ValueError(f"{self.path} has format {version}, and needs a newer sage_hmf")

    @contextmanager
    def _transaction(self, kind: str = "DEFERRED", mode: str = "rw") -> Iterator[Any]:
        try:
            address = f"{self._uri}?mode={mode}"
            with closing(
                sqlite3.connect(address, timeout=PATIENCE, isolation_level=None, uri=True)
            ) as file:
                file.row_factory = sqlite3.Row
                file.execute(f"BEGIN {kind}")
                yield file
                file.execute("COMMIT")
        except (sqlite3.DatabaseError, Damaged, UnicodeError, IndexError) as error:
            name = getattr(error, "sqlite_errorname", None) or "SQLITE_CORRUPT"
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTA", "SQLITE_ERROR")):
                cause = repr(str(error)[:100])[1:-1]
                raise ValueError(
                    f"the table {self.path} is damaged: {cause}; restore a copy, or make a new one"
                ) from None
            raise OSError(f"cannot use {self.path}: {error}; finished levels are kept") from None

    def _create(self, parameters: dict[str, Any]) -> None:
        with self._transaction("IMMEDIATE", "rwc") as file:
            if file.execute("PRAGMA user_version").fetchone()[0]:
                return
            file.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            version = 2 if "character" in parameters else 1
            file.execute(f"PRAGMA user_version = {version}")
            for statement in SCHEMAS[version].split(";"):
                file.execute(statement)
            rows = [(name, json.dumps(value)) for name, value in parameters.items()]
            file.executemany("INSERT INTO parameters VALUES (?, ?)", rows)
            record(file, "list of", "parameters", sorted(rows))

    def add_ideals(self, ideals: Iterable[IdealRow]) -> None:
        rows = [list(map(_encoded, ideal)) for ideal in ideals]
        with self._transaction("IMMEDIATE") as file:
            for label, *rest in rows:
                query = "INSERT OR IGNORE INTO ideals VALUES (?, ?, ?, ?, ?)"
                if file.execute(query, [label, *rest]).rowcount:
                    query = "SELECT * FROM ideals WHERE label = ?"
                    record(file, "ideal", label, file.execute(query, [label]).fetchall())

    def plan(self, levels: Iterable[str]) -> None:
        """Record that some levels are asked for, so that an interrupted run leaves their names."""
        with self._transaction("IMMEDIATE") as file:
            file.execute(PLANNED)
            file.executemany("INSERT OR IGNORE INTO planned VALUES (?)", zip(levels))

    def write(self, level: str, prime_bound: int, result: list[dict[str, Any]] | str) -> None:
        """Store the newforms of a level, or why it failed. Nothing replaces a level with more."""
        with self._transaction("IMMEDIATE") as file:
            file.execute("INSERT OR IGNORE INTO levels (label) VALUES (?)", [level])
            query = "SELECT 1 FROM levels WHERE label = ? AND prime_bound >= ?"
            if file.execute(query, [level, prime_bound]).fetchone():
                return
            if isinstance(result, str):
                file.execute("UPDATE levels SET failure = ? WHERE label = ?", [result, level])
                return
            file.execute("REPLACE INTO levels VALUES (?, ?, NULL)", [level, prime_bound])
            file.execute("DELETE FROM newforms WHERE level = ?", [level])
            for position, newform in enumerate(result):
                row = newform | {"level": level, "position": position}
                columns = f"({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
                file.execute(f"INSERT INTO newforms {columns}", list(map(_encoded, row.values())))
            record(file, "level", level, file.execute(NEWFORMS, [level]).fetchall(), prime_bound)

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._transaction() as file:
            return file.execute(query, values).fetchall()

    def ideal(self, label: str) -> IdealRow:
        with self._transaction() as file:
            if not (found := _ideals(file, "label = ?", label)):
                raise Damaged(f"the ideal {label} is missing")
            return found[0]

    def primes(self, bound: int) -> list[IdealRow]:
        with self._transaction() as file:
            return _ideals(file, "is_prime AND norm <= ?", bound)

    def levels(self) -> dict[str, LevelRow]:
        query = "SELECT levels.* FROM levels JOIN ideals USING (label) ORDER BY norm, number"
        return {row["label"]: LevelRow(*row) for row in self._rows(query)}

    def missing(self) -> list[IdealRow]:
        """
        Return the levels that were asked for and are not done.

        A file may have no list of those. But they are among its ideals, where all but the primes
        are levels.
        """
        with self._transaction() as file:
            wanted = "NOT is_prime OR label IN (SELECT label FROM levels)"
            if file.execute("SELECT 1 FROM sqlite_master WHERE name = 'planned'").fetchone():
                wanted += " OR label IN (SELECT label FROM planned)"
            done = "SELECT label FROM levels WHERE prime_bound IS NOT NULL"
            return _ideals(file, f"({wanted}) AND label NOT IN ({done})")

    def count(self) -> int:
        return self._rows("SELECT COUNT(*) FROM newforms")[0][0]

    def newforms(self, column: str, value: str) -> list[dict[str, Any]]:
        """Return the rows with this ``label`` or ``level``. Their lists are still JSON text."""
        with self._transaction() as file:
            level = value
            if column == "label":
                query = "SELECT level FROM newforms WHERE label = ?"
                (level,) = file.execute(query, [value]).fetchone() or [None]
            return [dict(row) for row in _newforms(file, level) if row[column] == value]


def _parameters(file: Any) -> dict[str, Any]:
    rows = file.execute("SELECT name, value FROM parameters ORDER BY name").fetchall()
    is_confirmed(file, "list of", "parameters", rows)
    with suppress(TypeError, ValueError):
        parameters = {name: json.loads(value) for name, value in rows}
        if {"field", "variable", "weight", "base_ring"} <= set(parameters):
            return parameters
    raise Damaged("its parameters cannot be read")


def _ideals(file: Any, condition: str, *values: Any) -> list[IdealRow]:
    query = f"SELECT * FROM ideals WHERE {condition} ORDER BY norm, number"
    rows = file.execute(query, values).fetchall()
    for row in rows:
        if not is_confirmed(file, "ideal", row["label"], [row]):
            check_ideal(row)
    return [IdealRow(*row)._replace(generators=json.loads(row["generators"])) for row in rows]


def _newforms(file: Any, level: str) -> list[Any]:
    rows = file.execute(NEWFORMS, [level]).fetchall()
    query = "SELECT prime_bound FROM levels WHERE label = ?"
    (bound,) = file.execute(query, [level]).fetchone() or [None]
    if not is_confirmed(file, "level", level, rows, bound or 0) and rows:
        query = "SELECT COUNT(*) FROM ideals WHERE is_prime AND norm <= ?"
        check_newforms(level, rows, file.execute(query, [bound]).fetchone()[0])
    return rows
