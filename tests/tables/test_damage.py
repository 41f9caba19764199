"""A damaged table is refused by name, and never gives other numbers."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from random import Random

import pytest
from common import FIXTURES, field

from sage_hmf import NewformTable, compute_table
from sage_hmf.cli import main

F, w = field("w^2-w-1")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "table"
    compute_table(F, path, 100, primes=50, jobs=1)
    return path


def run(capsys, *arguments):
    capsys.readouterr()
    return main(list(map(str, arguments))), *capsys.readouterr()


def check_refused(path, capsys):
    before = path.read_bytes()
    for arguments in (["export", path], ["table", "w^2-w-1", "--max-norm=60", "--out", path]):
        status, out, error = run(capsys, *arguments)
        assert (status, out) == (2, "") and f"{path} is damaged" in error
    with pytest.raises(ValueError, match="is damaged"):
        list(NewformTable(path))
    assert path.read_bytes() == before


@pytest.mark.parametrize("cut", [1, 10, 4096, 5000, -50])
def test_a_table_that_was_cut(finished, cut, tmp_path, capsys):
    for source in (finished, FIXTURES / "table-1.sqlite"):
        (path := tmp_path / "table").write_bytes(source.read_bytes()[:-cut])
        check_refused(path, capsys)


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE newforms SET traces = replace(traces, '-3', '-2')",
        "UPDATE newforms SET is_cm = 1 - is_cm",
        "DELETE FROM newforms WHERE level = '31.1'",
        "UPDATE levels SET prime_bound = 40 WHERE label = '31.1'",
        "UPDATE levels SET label = '33.1' WHERE label = '31.1'",
        "UPDATE levels SET prime_bound = NULL WHERE label = '31.1'",
        "UPDATE ideals SET generators = replace(generators, '5', '6')",
        "UPDATE parameters SET value = '[4, 4]' WHERE name = 'weight'",
    ],
)
def test_changed_rows(finished, change, tmp_path, capsys):
    path = Path(shutil.copy(finished, tmp_path))
    with closing(sqlite3.connect(path)) as file, file:
        file.execute(change)
    check_refused(path, capsys)


@pytest.mark.filterwarnings("ignore:the table is incomplete")
def test_a_file_without_checksums_is_checked_for_its_shape(tmp_path, capsys):
    path = Path(shutil.copy(FIXTURES / "table-1.sqlite", tmp_path))
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE newforms SET traces = substr(traces, 1, 9) WHERE level = '61.1'")
    check_refused(path, capsys)


def test_random_bytes_change_nothing_in_silence(finished, tmp_path, capsys):
    data, random, path = finished.read_bytes(), Random(0), tmp_path / "table"
    expected, refused = run(capsys, "export", finished)[1], 0
    for place in random.sample([k for k, byte in enumerate(data) if byte], 150):
        path.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        status, out, error = run(capsys, "export", path)
        assert (status, out) == (0, expected) or (status == 2 and str(path) in error), place
        refused += status == 2
    assert refused > 50


def test_the_fixture_with_checksums_opens(tmp_path, capsys):
    """The values are the paper's."""
    path = shutil.copy(FIXTURES / "table-1-checksums.sqlite", tmp_path)
    assert run(capsys, "export", path)[0] == 0
    assert [f[2] for f in NewformTable(path).newforms(max_norm=31)] == [-3, -3]
