"""Pools of processes and of threads. Each test has a process of its own, which might crash."""

import subprocess
import sys
from pathlib import Path

import pytest

START = """
import gc, multiprocessing, signal, threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from sage_hmf import *
from sage_hmf.runtime.threads import in_main_thread
from common import field

F, w = field("w^2-w-1")

def made(level):
    S = HilbertCuspForms(F, level)
    (f,) = S.newforms()
    return S, f, f * f, S.gen(), S.T(2) + 1, f.lseries(), f.hecke_eigenvalues(5), f.level()

def taken(things):
    S, f, square, v, T, L, eigenvalues, level = things
    assert f in S and square.weight() == (4, 4) and T(v) == -2 * v and level == S.level()
    return f[3], eigenvalues[F.ideal(2)], L.conductor(), f

def check(mapped):
    levels = [F.ideal(2 * w + 5), F.ideal(7 - 2 * w)] * 3
    results = list(mapped(made, levels))
    expected = [(2, -3, 775, HilbertNewforms(F, N)[0]) for N in levels]  # from the paper
    assert list(map(taken, results)) == list(mapped(taken, results)) == expected

if __name__ == "__main__":
"""

PROGRAMS = {
    "processes": """
    with multiprocessing.Pool(2, maxtasksperchild=2) as pool:
        check(pool.map), check(pool.imap)
        assert pool.apply(gc.isenabled)  # in a worker that has replaced another
    with ProcessPoolExecutor(1) as pool:
        check(pool.map)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        check(pool.map)
    """,
    "garbage": """
    class Cycle:
        def __del__(self):
            freed_in.append(threading.current_thread())

    def collect(_):  # which the pool runs in the thread that reads its results
        gc.collect()

    freed_in, cycle = [], Cycle()
    with multiprocessing.Pool(1) as pool:
        gc.disable()
        cycle.itself, cycle = cycle, None
        pool.apply_async(abs, [1], callback=collect).get()
    assert not freed_in and not gc.get_freeze_count()
    gc.collect()
    assert freed_in == [threading.main_thread()]
    """,
    "threads": """
    levels = [2 * w + 5, 3 * w + 14, 3 * w + 7]
    with ThreadPoolExecutor(3) as pool:
        forms = list(pool.map(lambda N: HilbertNewforms(F, N)[0], levels))
        assert list(pool.map(lambda f: (-f).q_expansion(4)[2], forms))[:2] == [3, 3]
        assert "must not be zero" in str(pool.submit(HilbertNewforms, F, 0).exception())
        assert not pool.submit(in_main_thread, gc.isenabled).result() and gc.isenabled()
        signal.signal(signal.SIGURG, lambda *arguments: None)
        assert "main thread" in str(pool.submit(HilbertNewforms, F, 7).exception())
    """,
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_forms_pass_between(name, tmp_path):
    path = tmp_path / "program.py"
    path.write_text(
        f"import sys; sys.path.append({str(Path(__file__).parent)!r}){START}{PROGRAMS[name]}"
    )
    done = subprocess.run([sys.executable, path], text=True, capture_output=True, timeout=300)
    assert not done.returncode and "leaked" not in done.stderr, done.stderr
