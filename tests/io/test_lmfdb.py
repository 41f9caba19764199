"""Files in the two layouts of the LMFDB, with the eigenvalues that the paper prints."""

import json
import warnings

import pytest
from common import field
from sage.misc.persist import dumps, loads

from sage_hmf import HilbertNewforms, compute_table, newform_of
from sage_hmf.cli import main

PRIMES = ["[4, 2, 2]", "[5, 5, w + 2]", "[9, 3, 3]", "[11, 11, w + 3]", "[11, 11, w - 4]"]
CUBIC = "e, e^2 - 4*e + 1, -e^2 + 2*e + 2, e^2 - 2*e - 3, -3*e^2 + 8*e + 1"

MAGMA = """/*
  g := P![1, 1]; is in a comment.
*/

P<x> := PolynomialRing(Rationals());
g := P![-1, -1, 1];
F<w> := NumberField(g);
ZF := Integers(F);

NN := ideal<ZF | {{229, 229, 3*w + 14}}>;

primesArray := [
{primes}];
primes := [ideal<ZF | {{F!x : x in I}}> : I in primesArray];

heckePol := {polynomial};
K<e> := NumberField(heckePol);

heckeEigenvaluesArray := [{values}];
heckeEigenvalues := AssociativeArray();

ALEigenvalues := AssociativeArray();
ALEigenvalues[ideal<ZF | {{229, 229, 3*w + 14}}>] := {sign};
"""
SAGE = """P.<x> = PolynomialRing(QQ)
g = P([-1, -1, 1])
F.<w> = NumberField(g)
ZF = F.ring_of_integers()

NN = ZF.ideal([229, 229, 3*w + 14])

primes_array = [
{primes}]
primes = [ZF.ideal(I) for I in primes_array]

heckePol = {polynomial}
K.<e> = NumberField(heckePol)

hecke_eigenvalues_array = [{values}]
hecke_eigenvalues = {{}}

AL_eigenvalues = {{}}
AL_eigenvalues[ZF.ideal([229, 229, 3*w + 14])] = {sign}
"""


def download(folder, layout=MAGMA, polynomial="x^3 - 3*x^2 - x + 1", values=CUBIC, sign=1):
    """The cubic form is Eisenstein modulo 23, which divides 229 + 1. So its sign is 1."""
    primes = (",\n" if layout is MAGMA else ",\\\n").join(PRIMES)
    text = layout.format(primes=primes, polynomial=polynomial, values=values, sign=sign)
    (path := folder / "form.m").write_text(text)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", [MAGMA, SAGE])
def test_both_layouts(layout, tmp_path):
    F, w = field("w^2-w-1")
    rational, cubic = HilbertNewforms(F, 3 * w + 14)
    f = newform_of(download(tmp_path, layout))
    e = f.hecke_eigenvalue_field().gen()
    assert f == cubic and (str(e), f[2], f[3]) == ("e", e, -(e**2) + 2 * e + 2)
    assert f[7].minpoly() == cubic[7].minpoly() and loads(dumps(f))[13] == f[13]
    path = download(tmp_path, layout[: layout.index("AL")], "x", "-3, -4, -1, 0, -2")
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert newform_of(str(path)) == rational


def test_the_command(tmp_path, capsys):
    assert main(["newforms", str(download(tmp_path)), "--bound", "20", "--json"]) == 0
    (form,) = json.loads(capsys.readouterr().out)["newforms"]
    assert form["eigenvalues"][:2] == CUBIC.split(", ")[:2] and len(form["eigenvalues"]) == 7
    assert main(["newforms", str(download(tmp_path, sign=-1))]) == 0
    output = capsys.readouterr()
    assert "agrees with the file" in output.out and "Atkin–Lehner sign -1 at" in output.err
    assert main(["newforms", str(download(tmp_path)), "--level", "2"]) == 2
    assert main(["newforms", str(tmp_path / "missing.m")]) == 2
    assert "there is no file" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options, cause",
    [
        (
            {"values": CUBIC.replace("+ 8*e", "+ 7*e")},
            r"eigenvalue -3\*e\^2\+7\*e\+1 at \[11,11,w-4\]",
        ),
        ({"polynomial": "x^3 - x - 1"}, "no newform of level"),
        ({"values": "e, print(1)"}, "no polynomial in e"),
        ({"polynomial": "__import__('os')"}, "no polynomial in x"),
        ({"values": CUBIC + ", 1"}, "more eigenvalues than primes"),
        ({"layout": MAGMA[: MAGMA.index("{values}")]}, "no whole file"),
        ({"layout": MAGMA + MAGMA}, "sets g once"),
        ({"layout": MAGMA.replace("229, 229", "227, 229")}, "has the norm 1"),
        ({"layout": "<html>No such form</html>"}, "no whole file"),
    ],
)
def test_bad_files(options, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        newform_of(download(tmp_path, **options))


def test_a_label_is_not_taken_for_that_of_the_lmfdb(tmp_path, capsys):
    with pytest.raises(FileNotFoundError, match="download a file from its page"):
        newform_of("2.2.5.1-31.1-a")
    table = compute_table(field("w^2-w-1")[0], path := tmp_path / "table", 31, primes=9, jobs=1)
    with pytest.warns(UserWarning, match="LMFDB"):
        assert "LMFDB" in repr(table["2.2.5.1-31.1-a"])
    with warnings.catch_warnings(action="error"):
        assert "2.2.5.1-31.2-a" in table
    assert main(["export", str(path), "--format=sage", "--label=2.2.5.1-31.1-a"]) == 0
    output = capsys.readouterr()
    assert "LMFDB" in output.err and "LMFDB" not in output.out


def test_the_label_of_a_file_stays_with_its_form(tmp_path, recwarn):
    ours = "2.2.5.1-229.1-b"
    path = download(tmp_path).rename(tmp_path / f"{ours}.m")
    assert newform_of(path).label() == ours and not recwarn
    for name, comment, theirs in [
        ("2.2.5.1-229.2-a (1).magma.txt", "", "2.2.5.1-229.2-a"),
        ("magma", "// holomorphic/2.2.5.1-229.2-c/download\n", "2.2.5.1-229.2-c"),
        ("2.2.5.1-31.1-a.m", "", None),  # which is of another level
    ]:
        (path := tmp_path / name).write_text(comment + download(tmp_path).read_text())
        f = loads(dumps(newform_of(path)))
        assert f.lmfdb_label() == theirs and (theirs is None or theirs in repr(f))
        with pytest.warns(UserWarning, match=theirs or "not in its file"):
            assert f.label() == ours
    assert HilbertNewforms(f.base_field(), f.level())[1].lmfdb_label() is None
