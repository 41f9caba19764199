"""Threads, progress bars, interruptions and the limit on memory."""

import gc
import io
import os
import subprocess
import sys
import weakref
from random import Random

import pytest
from common import field

from sage_hmf import HilbertCuspForms
from sage_hmf.runtime import parallel, progress
from sage_hmf.runtime.caching import unique

INTERRUPTED = """
import sys
from random import Random
from sage_hmf import HilbertCuspForms
from common import field, primes

F, w = field(sys.argv[1])
S, random, calls = HilbertCuspForms(F, int(sys.argv[2])), Random(1), 0

def work():
    forms = S.rational_newforms() + S.newforms()
    return [[f[p] for p in primes(F, 20)] for f in forms], S.hecke_matrix(11).list()

def interrupt(frame, event, argument):
    global calls
    if event == "call" and "sage_hmf" in frame.f_code.co_filename:
        if (calls := calls - 1) == 0:
            raise KeyboardInterrupt

stops = 0
for k in range(int(sys.argv[3])):
    calls = random.randrange(1, 50 * (k + 1))
    sys.setprofile(interrupt)
    try:
        work()
    except KeyboardInterrupt:
        stops += 1
    sys.setprofile(None)
print(stops, work())
"""


def output(*arguments):
    environment = os.environ | {"PYTHONPATH": os.path.dirname(__file__)}
    command = [sys.executable, "-c", INTERRUPTED, *map(str, arguments)]
    return subprocess.check_output(command, env=environment, text=True, timeout=300).split(" ", 1)


@pytest.mark.parametrize("polynomial, level", [("w^2-10", 4), ("w^3-w^2-2*w+1", 6)])
def test_an_interrupted_space_gives_the_same_answers(polynomial, level):
    stops, answers = output(polynomial, level, 100)
    assert int(stops) > 20
    assert answers == output(polynomial, level, 0)[1]


def test_two_threads_give_what_one_gives(monkeypatch):
    F, w = field("w^2-w-1")
    results = []
    monkeypatch.setattr(parallel, "LEAST_WORK", 0)
    monkeypatch.setattr(parallel, "LEAST_SHARE", 1)
    for threads in (1, 2):
        monkeypatch.setenv("SAGE_NUM_THREADS", str(threads))
        assert parallel.workers(1) == threads
        forms = HilbertCuspForms(F, 6 * (3 * w + 14)).newforms()
        results.append([(f.hecke_polynomial(7), str(f[7])) for f in forms])
        del forms
        gc.collect()
    assert results[0] == results[1]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    "stream, setting, patience, is_shown",
    [
        (Terminal, "1", 0, True),
        (Terminal, "0", 0, False),
        (io.StringIO, "1", 0, False),
        (Terminal, "1", 1000, False),
    ],
)
def test_a_bar_appears_in_a_terminal_only(monkeypatch, stream, setting, patience, is_shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setenv("SAGE_HMF_PROGRESS", setting)
    F, w = field("w^2-w-1")
    HilbertCuspForms(F, 2 * w + 5).newforms()[0].hecke_eigenvalues(20)
    assert ("Eigenvalues" in sys.stderr.getvalue()) == is_shown


def test_a_request_above_the_limit_is_refused_and_nothing_is_lost(monkeypatch):
    F, w = field("w^2-w-1")
    space = HilbertCuspForms(F, 896 * w - 507)
    monkeypatch.setenv("SAGE_HMF_MEMORY", "0.5")
    with pytest.raises(MemoryError, match=r"needs about .* GB.* 0\.5 GB.*SAGE_HMF_MEMORY"):
        space.hecke_kernel({space.level(): 0})
    assert space.hecke_array(2).shape == (16667, 16667)
    monkeypatch.setenv("SAGE_HMF_MEMORY", "plenty")
    with pytest.raises(ValueError, match="positive number of gigabytes"):
        space.hecke_kernel({space.level(): 0})


def test_the_objects_of_old_algebras_are_released():
    class Thing:
        def __init__(self, key):
            self.key = key

    make = unique(Thing, kept=2)
    held, dropped = make(0), weakref.ref(make(1))
    for key in Random(0).sample(range(2, 100), 5):
        make(key)
    assert make(0) is held
    assert dropped() is None
