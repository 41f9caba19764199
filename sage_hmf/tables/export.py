"""
A table as JSON lines, or as a script with the variables of the LMFDB's downloads.

Every number passes through QQ, so a script holds no text from the file but quoted labels.
"""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sage.rings.rational_field import QQ

from ..forms.user_type import checked_type
from .store import IdealRow, Store
from .stored_newform import labelled_type
from .table import no_such_newform, stored_field

Exported = dict[str, Any]


def _text(coefficients: list[str] | None, variable: str) -> str | None:
    return None if coefficients is None else str(QQ[variable](list(map(QQ, coefficients))))


def _ideal(row: IdealRow) -> str:
    return f"[{int(row.norm)}, {', '.join(str(_text(g, 'w')) for g in row.generators)}]"


def _polynomial(coordinates: list[str], degree: int, variable: str) -> str:
    """Return a polynomial over the base ring, whose generator is c."""
    ring, numbers = QQ["c"], list(map(QQ, coordinates))
    coefficients = [ring(numbers[k : k + degree]) for k in range(0, len(numbers), degree)]
    return str(ring[variable](coefficients))


def _entries(store: Store, label: str | None, variable: str) -> Iterator[Exported]:
    """Yield the newforms in order, or the one with this label, with their numbers as text."""
    shared = store.parameters
    ideal = lru_cache(maxsize=1024)(lambda label: _ideal(store.ideal(label)))
    primes = lru_cache(maxsize=4)(lambda bound: list(map(_ideal, store.primes(bound))))
    kind = cache(lambda: checked_type(stored_field(store), shared["weight"], None))
    embedding = cache(lambda character: labelled_type(kind(), character).embedding)
    keys = [("level", level) for level in store.levels()] if label is None else [("label", label)]
    for row in (row for key in keys for row in store.newforms(*key)):
        field, generator, values, polynomials = (
            json.loads(row[column] or "null")
            for column in ("hecke_field", "base_generator", "eigenvalues", "polynomials")
        )
        signs = json.loads(row["atkin_lehner"])
        ring = json.loads(row["base_ring"]) if "base_ring" in row else shared["base_ring"]
        degree = len(ring) - 1
        entry = {
            "label": row["label"],
            "field": _text(shared["field"], "w"),
            "level": ideal(row["level"]),
            "level_norm": int(row["level"].partition(".")[0]),
            "weight": list(map(int, shared["weight"])),
            "base_ring": _text(ring, "c"),
            "character": row["character"],
            "character_order": row["character_order"],
            "dimension": row["dimension"],
            "is_cm": bool(row["is_cm"]),
            "is_base_change": bool(row["is_base_change"]),
            "atkin_lehner": {ideal(p): _text(w, "e") for p, w in signs.items()},
            "primes": primes(row["prime_bound"]),
            "traces": list(map(int, json.loads(row["traces"]))),
            "hecke_field": _text(field, "x"),
            "base_generator": _text(generator, "e"),
            "eigenvalues": values and [_text(a, "e") for a in values],
            "polynomials": polynomials and [_polynomial(g, degree, variable) for g in polynomials],
        }
        if degree > 1:
            entry["embedding"] = embedding(row.get("character_label"))
        if "character_label" in row:
            exponents = json.loads(row["character_values"])
            entry["character_label"] = row["character_label"]
            entry["character_values"] = [None if e is None else int(e) for e in exponents]
            entry["root"] = _text(json.loads(row["root"]), "c")
        yield entry


class Language(NamedTuple):
    """The lines of a script, as templates."""

    field: str
    rational_field: str
    base_ring: str
    rational_base_ring: str
    embedding: str
    level: str
    character: str
    primes: str
    hecke_field: str
    rational_hecke_field: str
    base_generator: str
    eigenvalues: str
    polynomials: str
    signs: str
    sign: str
    record: str


SAGE = Language(
    field="P.<x> = PolynomialRing(QQ)\ng = {}\nF.<w> = NumberField(g)\n"
    "ZF = F.ring_of_integers()\nideal_of = F.ideal\nnewforms = []",
    rational_field="P.<x> = PolynomialRing(QQ)\ng = x\nF = QQ\nZF = ZZ\n"
    "ideal_of = ZZ.ideal\nnewforms = []",
    base_ring="B.<c> = NumberField({})\nR.<t> = PolynomialRing(B)",
    rational_base_ring="B = QQ\nR.<t> = PolynomialRing(B)",
    embedding="base_embedding = min(B.embeddings(CC), key=lambda v: abs(v(B.gen()) - CC({}, {})))",
    level="label = {}\nNN = ideal_of([{}])",
    character="zeta = B({})\ncharacter_values_array = [B(a) for a in [{}]]",
    primes="primes_array = [{}]\nprimes = [ideal_of(I) for I in primes_array]",
    hecke_field="heckePol = {}\nK.<e> = NumberField(heckePol)",
    rational_hecke_field="heckePol = x\nK = QQ\ne = 1",
    base_generator="base_generator = K({})",
    eigenvalues="hecke_eigenvalues_array = [K(a) for a in [{}]]\n"
    "hecke_eigenvalues = dict(zip(primes, hecke_eigenvalues_array))\nhecke_polynomials = None",
    polynomials="heckePol = K = e = hecke_eigenvalues_array = hecke_eigenvalues = None\n"
    "hecke_polynomials = dict(zip(primes, [{}]))",
    signs="AL_eigenvalues = {}",
    sign="AL_eigenvalues[ideal_of([{}])] = {}",
    record="newforms.append((label, NN, hecke_eigenvalues, hecke_polynomials, AL_eigenvalues))",
)
MAGMA = Language(
    field="P<x> := PolynomialRing(Rationals());\ng := {};\nF<w> := NumberField(g);\n"
    "ZF := Integers(F);\nnewforms := [* *];",
    rational_field="P<x> := PolynomialRing(Rationals());\ng := x;\n"
    "F := RationalsAsNumberField();\nZF := Integers(F);\nnewforms := [* *];",
    base_ring="B<c> := NumberField({});\nR<t> := PolynomialRing(B);",
    rational_base_ring="B := Rationals();\nR<t> := PolynomialRing(B);",
    embedding="baseEmbedding := ComplexField(15)![{}, {}];",
    level="label := {};\nNN := ideal<ZF | {{F | {}}}>;",
    character="zeta := B!({});\ncharacterValuesArray := [B | {}];",
    primes="primesArray := [PowerSequence(F) | {}];\n"
    "primes := [ideal<ZF | {{F!a : a in I}}> : I in primesArray];",
    hecke_field="heckePol := {};\nK<e> := NumberField(heckePol);",
    rational_hecke_field="heckePol := x;\nK := Rationals();\ne := 1;",
    base_generator="baseGenerator := K!({});",
    eigenvalues="heckeEigenvaluesArray := [K | {}];\n"
    "heckeEigenvalues := AssociativeArray();\nheckePolynomials := AssociativeArray();\n"
    "for i := 1 to #primes do heckeEigenvalues[primes[i]] := heckeEigenvaluesArray[i]; end for;",
    polynomials="heckePol := false;\nK := false;\ne := false;\nheckeEigenvaluesArray := [];\n"
    "heckePolynomialsArray := [R | {}];\n"
    "heckeEigenvalues := AssociativeArray();\nheckePolynomials := AssociativeArray();\n"
    "for i := 1 to #primes do heckePolynomials[primes[i]] := heckePolynomialsArray[i]; end for;",
    signs="ALEigenvalues := AssociativeArray();",
    sign="ALEigenvalues[ideal<ZF | {{F | {}}}>] := {};",
    record="Append(~newforms, <label, NN, heckeEigenvalues, heckePolynomials, ALEigenvalues>);",
)


def _base_ring(language: Language, polynomial: str) -> str:
    template = language.base_ring if "^" in polynomial else language.rational_base_ring
    return template.format(polynomial.replace("c", "x"))


def _script(store: Store, label: str | None, language: Language, embed: bool) -> Iterator[str]:
    """Yield the lines of a script. The base ring and the primes are set only where they change."""
    field, ring = store.parameters["field"], str(_text(store.parameters["base_ring"], "c"))
    yield language.field.format(_text(field, "x")) if field[2:] else language.rational_field
    yield _base_ring(language, ring)
    primes, has_warned = None, False
    for entry in _entries(store, label, "t"):
        yield ""
        if entry["base_ring"] != ring:
            yield _base_ring(language, ring := entry["base_ring"])
        if (root := entry.get("embedding")) is not None and embed:
            yield language.embedding.format(*(root if isinstance(root, list) else [root, 0]))
        elif root is not None and not has_warned:
            has_warned = True
            value = complex(*root) if isinstance(root, list) else root
            warnings.warn(
                "the eigenvalues depend on the embedding of the base ring, which for"
                f" {entry['label']} takes c to {value}: --embedding writes it into the script",
                stacklevel=2,
            )
        yield language.level.format(json.dumps(entry["label"]), entry["level"][1:-1])
        if entry["primes"] != primes:
            yield language.primes.format(", ".join(primes := entry["primes"]))
        if "root" in entry:
            values = ("0" if e is None else f"zeta^{e}" for e in entry["character_values"])
            yield language.character.format(entry["root"], ", ".join(values))
        if entry["hecke_field"] is None:
            yield language.polynomials.format(", ".join(entry["polynomials"]))
        else:
            is_rational = "^" not in entry["hecke_field"]
            template = language.rational_hecke_field if is_rational else language.hecke_field
            yield template.format(entry["hecke_field"])
            if "^" in ring:
                yield language.base_generator.format(entry["base_generator"])
            yield language.eigenvalues.format(", ".join(entry["eigenvalues"]))
        yield language.signs
        signs = ((p[1:-1], w) for p, w in entry["atkin_lehner"].items() if w is not None)
        yield from (language.sign.format(*pair) for pair in signs)
        yield language.record


def lines(
    store: Store, format: str, label: str | None = None, embed: bool = False
) -> Iterator[str]:
    """
    Yield the export in the ``format`` json, sage or magma. A script has embeddings on demand.

    EXAMPLES::

        sage: from pathlib import Path
        sage: from sage_hmf.tables.export import lines
        sage: from sage_hmf.tables.store import Store
        sage: _ = compute_table(QQ, path := tmp_filename(), levels=[11], primes=5, jobs=1)
        sage: [line for line in lines(Store(Path(path)), 'magma') if 'Array := [K' in line]
        ['heckeEigenvaluesArray := [K | -2, -1, 1];...']
    """
    if label is not None and not store.newforms("label", label):
        raise ValueError(no_such_newform(store, stored_field(store), label))
    if format == "json":
        return map(json.dumps, _entries(store, label, "x"))
    return _script(store, label, {"sage": SAGE, "magma": MAGMA}[format], embed)
