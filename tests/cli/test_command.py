import json
import logging
import re
import subprocess
import sys

import pytest
from common import FIXTURES

from sage_hmf.cli import curve, main
from sage_hmf.runtime.log import logger, note


def test_table(capsys):
    assert main(["newforms", "w^2-w-1", "--level", "3w+14"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "norm 229" in lines[0]
    assert ["4", "(2)", "-3"] in [line.split()[:3] for line in lines]


def test_the_package_runs_as_the_command():
    command = [sys.executable, "-P", "-m", "sage_hmf", "newforms", "Q", "--level", "0"]
    done = subprocess.run(command, text=True, capture_output=True, timeout=300)
    assert done.returncode == 2 and "sage-hmf: " in done.stderr and "level" in done.stderr


def test_json(capsys):
    assert (
        main(["newforms", "x**2 - x - 1", "--level", "(229, 3*x+14)", "--bound", "9", "--json"])
        == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert [p["norm"] for p in report["primes"]] == [4, 5, 9]
    f, g = report["newforms"]
    assert f["eigenvalues"] == ["-3", "-4", "-1"]
    assert (g["dimension"], g["traces"][0]) == (3, 3)


def test_weights(capsys):
    assert main(["newforms", "Q", "--weight", "12", "--bound", "5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["newforms"][0]["traces"] == [-24, 252, 4830]
    assert main(["newforms", "w^2-w-1", "--level", "13", "--weight", "(2, 4)"]) == 0
    assert "weight (2, 4)\nBase ring c^2 - c - 1" in capsys.readouterr().out
    for weight, cause in [
        ("0", "at least 1"),
        ("2,2,2", "2 real"),
        ("k", "list"),
    ]:
        assert main(["newforms", "w^2-5", "--weight", weight]) == 2
        assert cause in capsys.readouterr().err


def test_large_orbits_and_empty_spaces(capsys):
    assert main(["newforms", "w^2-w-1", "--level", "91w-64", "--bound", "5"]) == 0
    assert "trace of f7" in capsys.readouterr().out
    assert main(["newforms", "Q", "--level", "10"]) == 0
    assert "orbits: 0" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("polynomial", "level", "cause"),
    [
        ("w^2+1", "1", "totally real"),
        ("w^2-4", "1", "irreducible"),
        ("w^2-y", "1", "one variable"),
        ("w^999-2", "1", "degree"),
        ("w^2-5", "0", "zero"),
        ("w^2-5", "1/2", "integral"),
        ("w^2-5", "1/0", "divides by 0"),
        ("w^2-5", "x+1", "generator"),
        ("w^2-5", "3w+", "ends too soon"),
        ("w^2-5", "3 1", "unexpected"),
        ("w^2-5", "9^9999", "bits"),
        ("w^2-5", "(" * 99 + "1" + ")" * 99, "nested"),
        ("w^2-5", "__import__('os')", "unexpected"),
    ],
)
def test_errors_are_one_line(capsys, polynomial, level, cause):
    assert main(["newforms", polynomial, "--level", level]) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err and err.count("\n") == 1


def test_options_that_begin_with_a_minus_sign_or_are_wrong(capsys):
    assert main(["newforms", "Q(sqrt5)", "--level", "-5w+2", "--bound", "10^1"]) == 0
    assert "norm 31" in capsys.readouterr().out
    for arguments in ([], ["newforms"], ["newforms", "Q", "--bound", "-3"], ["table", "Q"]):
        assert main(arguments) == 2
        assert capsys.readouterr().err.count("\n") == 1


def test_curve(capsys, tmp_path):
    picture = tmp_path / "domain.svg"
    assert main(["curve", "Q", "--discriminant", "6", "--level", "5", "--plot", str(picture)]) == 0
    out = capsys.readouterr().out
    assert "Signature: (1; 2^4)" in out and "g1 = " in out and out.count("^2 = 1") >= 4
    assert "<svg" in picture.read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["Q"], "matrix algebra"),
        (["w^2-5"], "even number"),
        (["Q", "--discriminant", "6", "--level", "2"], "coprime"),
        (["Q", "--discriminant", "6", "--plot", "domain.txt"], ".pdf"),
    ],
)
def test_curve_errors(capsys, arguments, cause):
    assert main(["curve", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_characters(capsys):
    """The form 13.2.e.a of the LMFDB has a_2 = -1 - ζ_6, where its character has the value ζ_6."""
    assert main(["characters", "Q", "--level", "13", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    assert [chi["new_dimension"] for chi in listed] == [0, 0, 0, 0, 1, 1]
    (label,) = (chi["label"] for chi in listed if chi["angles"] == {"(2)": "1/6"})
    for text in label, label[1:], "all":
        assert main(["newforms", "Q", "--level", "13", "--character", text, "--json"]) == 0
        report = json.loads(capsys.readouterr().out.splitlines()[-1])
        assert report["character"]["label"] == label
        assert report["newforms"][0]["eigenvalues"][0] == "-zeta6 - 1"


@pytest.mark.parametrize(
    "text, message",
    [
        ("4", "a label such as"),
        ("c1", "no character has the label"),
        ("c13.1.12", "no character has the label"),
        ("c13.2.1", "no character has the label"),
        ("c0.1.1", "no character has the label"),
        ("c7.1.2", "must divide the level"),
    ],
)
def test_bad_characters(text, message, capsys):
    assert main(["newforms", "Q", "--level", "13", "--character", text]) == 2
    assert message in capsys.readouterr().err


def logging_state():
    root = logging.getLogger()
    return [(x.level, x.propagate, x.disabled, list(x.handlers)) for x in (logger, root)]


@pytest.mark.parametrize(
    "arguments",
    [
        ["newforms", "w^2-w-1", "--l", "3w+14", "--w", "2", "--b", "9", "--j"],
        ["newforms", "v^2-v-1", "--level", "-v+7"],
        ["newforms", "Q", "--level", "0"],
        ["characters", "Q", "--l", "13", "--j"],
        ["curve", "Q", "--d", "6"],
        ["export", str(FIXTURES / "table-1.sqlite"), "--f", "json"],
    ],
)
def test_verbose_changes_neither_the_output_nor_logging(arguments, capsys):
    before = logging_state()
    status, (out, err) = main([*arguments, "--verbose"]), capsys.readouterr()
    assert status == (2 if "0" in arguments else 0) and logging_state() == before
    assert main(arguments) == status
    quiet = capsys.readouterr()
    assert out == quiet.out and err.endswith(quiet.err)
    assert all(line.startswith("sage-hmf: ") for line in quiet.err.splitlines())


def test_verbose_tells_the_phases(capsys):
    assert main(["newforms", "w^2-w-1", "--level", "3w+7", "--verbose"]) == 0
    assert re.search(r"Hecke field of degree 2: [0-9.]+ s\n", capsys.readouterr().err)


def test_verbose_keeps_the_settings_of_a_caller_who_is_interrupted(capsys, caplog, monkeypatch):
    def interrupted(options):
        note("a phase")
        raise KeyboardInterrupt

    monkeypatch.setattr(curve, "describe", interrupted)
    caplog.set_level(logging.ERROR, "sage_hmf")
    before = logging_state()
    assert main(["curve", "Q", "--verbose"]) == 130
    assert capsys.readouterr() == ("", "a phase\n") and logging_state() == before


def test_a_verbose_table_tells_its_levels_and_the_log_of_its_workers(tmp_path, capsys):
    (levels := tmp_path / "levels").write_text("11\n23\n10^13+37\n")
    arguments = ["table", "Q", f"--levels={levels}", "--primes=5", "--jobs=1"]
    assert main([*arguments, f"--out={tmp_path}/verbose", "--verbose"]) == 1
    out, err = capsys.readouterr()
    assert re.search(r"(?m)^Level 10000000000037\.1, . of 3, failed: TooLarge", err)
    assert re.search(r"(?m)^Level 23\.1, . of 3: [0-9.]+ s$", err)
    assert re.search(r"(?m)^Level 11\.1, . of 3: [0-9.]+ s$", err)
    assert re.search(r"(?m)^\[23\.1\] +Hecke field of degree 2: ", err)
    assert main([*arguments, f"--out={tmp_path}/quiet"]) == 1
    quiet = capsys.readouterr()
    assert quiet.out == out and quiet.err.startswith("sage-hmf: ") and quiet.err.count("\n") == 1
    assert main(["export", f"{tmp_path}/verbose"]) == main(["export", f"{tmp_path}/quiet"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 4 and lines[:2] == lines[2:]


def test_exceptional_primes_and_local_types(capsys):
    """The curves 50a have isogenies of degrees 3 and 5, and the Kodaira symbol IV at 5."""
    assert main(["newforms", "Q", "--level", "50", "--exceptional", "--types"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[4] == "    exceptional primes: 3, 5; reducible: 3, 5"
    assert lines[6] == "    at (5): supercuspidal, conductor 2, primitive, inertia of order 3"
    assert main(["newforms", "Q", "--level", "27", "--exceptional", "--types", "--json"]) == 0
    (f,) = json.loads(capsys.readouterr().out)["newforms"]
    assert (f["exceptional_primes"], f["reducible_primes"]) == (None, [3])
    assert [pi["inertial_order"] for pi in f["local_components"]] == [12]
