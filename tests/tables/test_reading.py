"""What a table holds, its exports, and lists of levels."""

import json
import re
import shutil
import sqlite3
import warnings
from contextlib import closing
from itertools import count

import pytest
from common import FIXTURES, curve, field, matches, primes, x
from sage.libs.pari import pari
from sage.misc.persist import dumps, load, loads
from sage.repl.preparse import preparse_file
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertNewforms,
    NewformTable,
    _prompt,
    central_characters,
    compute_table,
)
from sage_hmf.cli import main
from sage_hmf.tables.level_list import read_levels
from sage_hmf.tables.store import Store

F, w = field("w^2-w-1")
CASES = {
    "large orbits": ("w^2-w-1", [8, 91 * w - 64], 2),
    "nonparallel": ("w^2-5", [13, 31], (2, 4)),
    "characters": ("w^2-15", [1, 5], 2),
    "odd": ("3*w^2-1", [3], 3),
    "cubic": ("w^3-w^2-4*w+3", [3], 2),
}


def exported(capsys, *arguments):
    capsys.readouterr()
    assert main(["export", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def run_script(text):
    names = dict(vars(_prompt))
    exec(preparse_file(text), names)
    return names


def check(stored, f):
    for name in ("label", "level", "weight", "dimension", "character", "has_cm", "is_base_change"):
        assert getattr(stored, name)() == getattr(f, name)()
    assert stored.newform() == f and loads(dumps(stored)) == stored
    for p in primes(f.base_field(), 11):
        assert stored.hecke_polynomial(p) == f.hecke_polynomial(p)
        assert stored.trace(p) == -f.hecke_polynomial(p)[f.dimension() - 1].trace()
    for p in (p for p, _ in f.level().factor() if f.character()(p)):
        assert stored.atkin_lehner_eigenvalue(p) == f.atkin_lehner_eigenvalue(p)
    if f.dimension() * f.base_ring().degree() <= 30:
        assert stored.hecke_eigenvalues() == f.hecke_eigenvalues(11)
    else:
        with pytest.raises(ValueError, match="Hecke field"):
            stored[2]


@pytest.mark.parametrize("weight, levels", [(2, [11, 14]), ((3, 5), [w + 6, 7])])
def test_a_table_for_all_characters(weight, levels, tmp_path, capsys):
    path = tmp_path / "table"
    table = compute_table(F, path, levels=levels, weight=weight, character="all", primes=11, jobs=1)
    for level in levels:
        stored_forms = table.newforms(level)
        total = sum(f.dimension() * len(f.character().galois_orbit()) for f in stored_forms)
        every = central_characters(F, weight, level)
        spaces = (HilbertCuspForms(F, level, weight, character=chi) for chi in every)
        assert total == sum(S.new_submodule().dimension() for S in spaces) > 0
        for chi in {f.character() for f in stored_forms}:
            forms = HilbertNewforms(F, level, weight, character=chi)
            for stored, f in zip(table.newforms(level, character=chi), forms, strict=True):
                check(stored, f)
    f = max(table, key=lambda f: f.character().order())
    script = run_script(exported(capsys, path, "--format", "sage", "--label", f.label()))
    orders = [a.multiplicative_order() if a else 0 for a in script["character_values_array"]]
    values = (f.character()(F.ideal([F(g.list()) for g in p.gens()])) for p in script["primes"])
    assert orders == [a.multiplicative_order() if a else 0 for a in values]
    with pytest.raises(ValueError, match="only a conjugate"):
        table.newforms(character=~f.character())
    with pytest.raises(ValueError, match="is a table for all characters"):
        compute_table(F, path, 10, weight=weight)


def test_a_table_for_one_character(tmp_path):
    chi, path = central_characters(QQ, 3, 4)[0], tmp_path / "table"
    table = compute_table(QQ, path, 20, weight=3, character=chi, jobs=1)
    dimensions = {N: pari.mfdim([N, 3, -4], 0) for N in range(4, 21, 4)}
    assert table.max_norm() == 20
    assert {N: sum(f.dimension() for f in table.newforms(N)) for N in dimensions} == dimensions
    for options, message in [
        ({"levels": [6]}, "must divide"),
        ({"max_norm": 4, "weight": 2}, "parity"),
    ]:
        with pytest.raises(ValueError, match=message):
            compute_table(QQ, tmp_path / "other", **{"weight": 3} | options, character=chi)
    assert not (tmp_path / "other").exists()


@pytest.mark.skipif(pari.version() < (2, 17), reason="it chooses other generators of Hecke fields")
def test_a_table_of_format_2_opens(tmp_path):
    table = NewformTable(shutil.copy(FIXTURES / "table-2.sqlite", tmp_path), F)
    assert len({f.character() for f in table}) > 2
    for stored in table:
        forms = HilbertNewforms(F, stored.level(), 3, character=stored.character())
        check(stored, next(f for f in forms if f.label() == stored.label()))


@pytest.mark.parametrize("name", CASES)
def test_a_table_agrees_with_its_newforms(name, tmp_path, capsys):
    polynomial, levels, weight = CASES[name]
    K, path = field(polynomial)[0], tmp_path / "table"
    table = compute_table(K, path, levels=levels, weight=weight, primes=11)
    forms = [f for level in levels for f in HilbertNewforms(K, level, weight)]
    assert len(table) == len(forms) > 0
    script = run_script(exported(capsys, path, "--format", "sage"))
    for stored, f, (label, level, values, polynomials, _) in zip(table, forms, script["newforms"]):
        check(stored, f)
        assert (label, level.norm()) == (f.label(), f.level().norm())
        assert set(script["primes"]) == set(primes(script["F"], 11))
        for p in script["primes"]:
            prime = K.ideal([K(g.list()) for g in p.gens()])
            if values is None:
                assert str(polynomials[p]) == str(f.hecke_polynomial(prime, "t"))
            else:
                assert values[p].trace() == stored.trace(prime)
    magma = exported(capsys, path, "--format", "magma")
    assert magma.count("NN := ideal<ZF | {") == magma.count("Append(~newforms") == len(forms)


@pytest.mark.filterwarnings("ignore:these labels")
def test_format_1_opens(tmp_path, capsys):
    """The values are the paper's, at the levels of norm 31, 61 and 229."""
    path = shutil.copy(FIXTURES / "table-1.sqlite", tmp_path)
    table = NewformTable(path, F)
    assert table.max_norm() >= 64 and [N.norm() for N in table.failures()] == [(10**9 + 7) ** 2]
    assert matches(table["2.2.5.1-31.2-a"], curve(F, [1, -1 - w, w, 0, 0]), 20)
    assert table.newforms(3 * w + 7)[0].hecke_polynomial(2) == x**2 + 2 * x - 4
    assert [f.dimension() for f in table.newforms(91 * w - 64)] == [1, 1, 1, 1, 1, 68, 94]
    assert exported(capsys, path) == (FIXTURES / "table-1.jsonl").read_text()


def test_saved_objects_of_format_2_open():
    saved = load(str(FIXTURES / "format-2-newforms.sobj"))
    f, g = saved["newforms"]
    assert (f[2], g.hecke_polynomial(2)) == (-3, x**3 - 3 * x**2 - x + 1)
    assert saved["stored"].hecke_polynomial(2) == x**2 + 2 * x - 4
    assert saved["series"].q_expansion(4)[0] == QQ(1) / 120 and saved["expansion"][2] == -3
    assert saved["space"].dimension() == 3 and saved["reduction"][2] == -3
    assert abs(saved["lseries"](1) - 0.359928959498) < 1e-6
    assert saved["restriction"] == saved["restriction"].domain().T(3)


@pytest.mark.filterwarnings("ignore:these labels", "ignore:the table is incomplete")
def test_lookups(tmp_path):
    table = NewformTable(shutil.copy(FIXTURES / "table-1.sqlite", tmp_path), F)
    root = (x**2 + 2 * x - 4).root_field("r").gen()
    assert table.newforms(max_norm=30) == table.newforms(2) == []
    assert [f.level().norm() for f in table.newforms(max_norm=64, dimension=2)] == [61, 61]
    assert table.newforms(eigenvalues={2: root}) == table.newforms(dimension=2)
    (f,) = table.newforms(max_norm=64, eigenvalues={2: -3, w + 2: -2, w + 3: -4})
    assert f.level() == F.ideal(2 * w + 5) and f in table and f.label() in table
    large = table.newforms(dimension=94)
    assert table.newforms(eigenvalues={3: large[0].hecke_polynomial(3)}) == large
    assert loads(dumps(table))[f.label()] == f
    for call, cause in [
        (lambda: table.newforms(13), "does not have the level"),
        (lambda: table.newforms(max_norm=100), "does not have the level"),
        (lambda: table.newforms(eigenvalues={7: 1}), "ends at primes of norm 20"),
        (lambda: table.newforms(eigenvalues={4: 1}), "prime ideal"),
        (lambda: table.newforms(eigenvalues={2: "1"}), "algebraic number"),
        (lambda: table["31a"], "no newform"),
        (lambda: NewformTable(table._store.path, QQ), "another field"),
        (lambda: NewformTable(tmp_path / "missing"), "No such file"),
    ]:
        with pytest.raises((TypeError, ValueError, KeyError, OSError), match=cause):
            call()


def test_one_newform_over_the_rationals(tmp_path, capsys):
    compute_table(QQ, path := tmp_path / "table", 14, primes=7)
    script = run_script(exported(capsys, path, "--format=sage", "--label=1.1.1.1-11.1-a"))
    assert script["hecke_eigenvalues_array"] == [-2, -1, 1, -2]
    assert script["AL_eigenvalues"] == {script["NN"]: -1}
    rows = list(map(json.loads, exported(capsys, path).splitlines()))
    assert [row["level"] for row in rows] == ["[11, 11, 11]", "[14, 14, 14]"]


@pytest.mark.parametrize(
    "data",
    [
        b"7\n(11, w+3)^2\n-3w+1",
        '\ufeffLevel\r\n7\r\n\r\n"(11, w+3)²"\r\n\'−3w+1\r\n'.encode(),
        "7\t\r(11, w+3)²\t\r–3w+1\t\r".encode("cp1252"),
        "sep=;\n7.0;;\n(11,\xa0w+3)^2;; # a square\n-3w+1;;\n;;\n".encode("utf-16"),
        "7\n(11, w+3)^2\n-3w+1\n".encode("utf-16-be"),
        b'# mine\nnorm,Level,remark\n49,7,"inert, prime"\n121,"(11, w+3)^2",\n5,-3w+1\n',
        b"```text\n7\n(11, w+3)^2\n-3w+1\n```\n",
        b'N,generator\n49,7\n121,"(11, w+3)^2"\n11,-3w+1\n',
        b'level,note\n7,"two\n13,lines"\n"(11, w+3)^2","a ""b""\n\n#"\n-3w+1,5" long\n',
        b'# 5" long\nlevel;note\n7;a\xe2\x80\xa813\n(11, w+3)^2;\n-3w+1;\n',
    ],
)
def test_lists_of_levels(data, tmp_path):
    (path := tmp_path / "levels").write_bytes(data)
    expected = [7, (w + 3) ** 2, 1 - 3 * w]
    assert list(map(F.ideal, read_levels(path, F))) == list(map(F.ideal, expected))


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"7\n\n3v+1\n", "line 3: cannot read"),
        (b"7\n1,000\n", "line 2: '1,000' has several columns"),
        (b"norm,level\n49,7\n121,\n", "line 3: its cell in the column 'level' is empty"),
        (b"7\n1.000\n", "line 2: cannot read"),
        (b"7\n#NAME?\n", "line 2: it holds the error"),
        (b"level,remark\n(2, w),odd\n", "line 2: it has 3 columns"),
        (b"0\n", "line 1: cannot read"),
        (b"level\n", "lists no level"),
        (b"N,generator\n31,w+3\n", "line 2: the level may be in the column"),
        (b"level,generator\n11,w+3\n", "line 2: the level may be in the column"),
        (b"N,alpha\n11,w+3\n", "line 2: the level may be in the column"),
        (b"w+3,level\n7,level\n", "line 1: 'w+3,level' has several columns"),
        (b'level,note\nw+3,"two\n7,lines\n', "line 2: a quotation mark is never closed"),
        (b'"7\nw+3"\n', "line 1: its cell has several lines"),
        (b"11 w+3\n", "line 1: cannot read"),
        (b"[11, 14, 15, 17]\n", "list of several"),
        (b"1 w + 4\n2 w + 7\n", "line 1: cannot read"),
        (b"7 w+3\n", "space in it is ambiguous"),
        (b"11\n20-25\n", "dash is ambiguous"),
        (b"- w+3\n- w+4\n", "dash is ambiguous"),
        (b"N,label\n11,11.1\n", "line 2: the level may be in the column"),
        (b"PK\3\4", "workbook"),
    ],
)
def test_a_bad_line_is_named_before_any_work(data, cause, tmp_path, capsys):
    (path := tmp_path / "levels").write_bytes(data)
    assert main(["table", "w^2-w-1", f"--levels={path}", f"--out={tmp_path}/table"]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "table").exists()


def test_lists_of_levels_in_python(tmp_path):
    with pytest.warns(UserWarning, match="unit ideal"):
        assert HilbertNewforms(QQ, [11, 14, 15, 17]) == []
    for levels in (F.ideals_of_bdd_norm(20), F.factor(6)):
        with pytest.raises(TypeError, match="list of ideals"):
            compute_table(F, tmp_path / "table", levels=levels)


def test_the_generator_of_a_quadratic_field_is_not_guessed(tmp_path, capsys):
    (path := tmp_path / "levels").write_text("w+4")
    for arguments in (
        ["newforms", "QuadraticField(5)", "--level", "w+4"],
        ["newforms", "QuadraticField(8)", "--level", "w+1"],
        ["curve", "QuadraticField(5)", "--discriminant", "w+4"],
        ["table", "QuadraticField(5)", f"--levels={path}", f"--out={tmp_path}/table"],
    ):
        assert main(arguments) == 2 and "w is ambiguous" in capsys.readouterr().err
    for arguments in (["QuadraticField(5)", "--level=sqrt5+4"], ["w^2-5", "--level=w+4"]):
        assert main(["newforms", *arguments]) == 0 and "of norm 11," in capsys.readouterr().out
    assert main(["newforms", "QuadraticField(2)", "--level=w+3"]) == 0


def test_an_interrupted_table_says_what_it_lacks(tmp_path, capsys, monkeypatch):
    path, write, numbers = tmp_path / "table", Store.write, count()

    def interrupted(*arguments):
        if next(numbers) == 5:
            raise KeyboardInterrupt
        write(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "write", interrupted)
        compute_table(QQ, path, 20, jobs=1)
    table, text = NewformTable(path), r"left out: 15, namely \(1\) of norm 1, "
    for call in list, NewformTable.newforms, lambda table: "1.1.1.1-11.1-a" in table:
        with pytest.warns(RuntimeWarning, match=text):
            call(table)
    with pytest.raises(KeyError, match=text):
        table["1.1.1.1-11.1-a"]
    assert "15 more missing" in repr(table) and not table.failures()
    assert main(["export", str(path)]) == 0 and re.search(text, capsys.readouterr().err)
    with closing(sqlite3.connect(path)) as file, file:  # as the first releases left it
        file.execute("DROP TABLE planned")
    with pytest.warns(RuntimeWarning, match="incomplete"):
        table.newforms(dimension=1)
    with warnings.catch_warnings(action="error"):
        assert [f.level() for f in compute_table(QQ, path, 20, jobs=1)] == [11, 14, 15, 17, 19, 20]


def test_exports_have_the_embedding_of_the_base_ring(tmp_path, capsys):
    """The other root c would give the eigenvalues of the other weight."""
    for weight in (2, 6), (6, 2):
        compute_table(F, path := tmp_path / str(weight), levels=[w + 3], weight=weight, jobs=1)
        (f,) = HilbertNewforms(F, w + 3, weight)
        (entry,) = map(json.loads, exported(capsys, path).splitlines())
        assert entry["embedding"] == pytest.approx(float(f.base_ring().gen()))
        script = run_script(exported(capsys, path, "--format=sage", "--embedding"))
        (image,) = (
            v
            for v in script["K"].embeddings(script["CC"])
            if abs(v(script["base_generator"]) - script["base_embedding"](script["c"])) < 1e-9
        )
        assert abs(image(script["hecke_eigenvalues_array"][0]) - float(f[2])) < 1e-9
        assert "baseEmbedding" in exported(capsys, path, "--format=magma", "--embedding")
        with warnings.catch_warnings(action="always"):
            assert main(["export", str(path), "--format=sage"]) == 0
        assert "takes c to" in capsys.readouterr().err
