"""An interrupted call raises or is right, no interrupt is lost, and the next call is right."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from common import field
from cysignals.alarm import AlarmInterrupt
from cysignals.pysignals import changesignal
from sage.libs.pari import pari
from sage.rings.finite_rings.finite_field_constructor import GF

from sage_hmf import HilbertCuspForms
from sage_hmf.runtime import interrupts
from sage_hmf.runtime.calls import public
from sage_hmf.runtime.progress import counted

#: It prints a digest of the result, after so many runs under an alarm at a random moment.
PROGRAM = """
import gc, hashlib, signal, sys, time
from contextlib import suppress
from random import Random
from sage_hmf._prompt import *
from sage_hmf.hecke.model import forget_matrices
from cysignals.alarm import AlarmInterrupt, alarm, cancel_alarm
from common import field

(F, w), (K, v), (C, u) = map(field, ["w^2-w-1", "w^2-2", "w^3-w^2-2*w+1"])
S = HilbertCuspForms(K, 14 * v - 159, base_ring=GF(13))
A, B, D = map(QuaternionAlgebra, [54285, 5077, 2 * 3 * 5 * 37])
work, seconds, runs = eval("lambda: " + sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
random, results, stops = Random(0), set(), 0

def digest(result):
    text = result.str() if hasattr(result, "nrows") else repr(result)
    return hashlib.sha256(text.encode()).hexdigest()

def attempt(moment):
    try:
        alarm(moment)
        result = work()
        left = signal.setitimer(signal.ITIMER_REAL, 0)[0]
        time.sleep(0.01)  # for an alarm that has just gone off
        assert left > 0, "an interrupt was lost"
        return digest(result)
    except AlarmInterrupt:
        time.sleep(0.01)  # PARI can deliver one twice

for k in range(runs):
    start, result = time.monotonic(), None
    with suppress(AlarmInterrupt):
        result = attempt(seconds * (k + 1) / runs * random.random() + 1e-4)
    if result is None:
        stops += 1
    else:
        results.add(result)
        seconds = 2 * (time.monotonic() - start)
        gc.collect(), forget_matrices()
start = time.monotonic()
results.add(digest(work()))
print(stops, time.monotonic() - start, *results)
"""


def check(expression, runs):
    def output(seconds, runs):
        command = [sys.executable, "-c", PROGRAM, expression, seconds, str(runs)]
        folder = os.path.dirname(__file__)
        done = subprocess.run(command, cwd=folder, text=True, timeout=600, capture_output=True)
        assert not done.returncode and "leaked" not in done.stderr, done.stderr
        return done.stdout.split()

    _, seconds, expected = output("0", 0)
    stops, _, *results = output(seconds, runs)
    assert int(stops) >= runs // 10 and results == [expected]


def test_products_over_a_finite_field():
    K, v = field("w^2-2")
    S = HilbertCuspForms(K, 14 * v - 159, base_ring=GF(13))
    assert S.hecke_kernel({3: 10}).dimension() == 1
    check("(S.hecke_kernel({3: 10}).dimension(), S.hecke_matrix(81)[::50].str())", 8)


@pytest.mark.long
@pytest.mark.parametrize(
    "expression",
    [
        "S.hecke_kernel({3: 10}).basis_matrix()",
        "S.hecke_matrix(81)",
        "S.hecke_polynomial(3)",
        "((S.T(3) + 1) ** 40).matrix()",
        "((S.T(3) ** 2 - 9).kernel().basis_matrix(), (S.T(3) + 5).det(), (S.T(3) - 10).rank())",
        "HilbertCuspForms(F, 8 * (17*w - 8), base_ring=GF(7)).new_submodule().hecke_matrix(9)",
        "HilbertCuspForms(F, 490*w - 239, base_ring=GF(3)).hecke_polynomial(2)",
        "HilbertCuspForms(F, 12 * (2*w + 5)).T(2).minpoly()",
        "HilbertCuspForms(F, 896*w - 507).hecke_array(31).data.tobytes()",
        "[f.hecke_polynomial(7) for f in HilbertNewforms(F, 90)]",
        "[f.hecke_eigenvalues(50) for f in HilbertCuspForms(F, 120).rational_newforms()]",
        "[f.hecke_polynomial(3) for f in HilbertNewforms(C, 16)]",
        "[f[3] for f in HilbertNewforms(F, 13, (2, 6))]",
        "[f.hecke_polynomial(2) for f in HilbertNewforms(QQ, 729)]",
        "QuaternionicModularForms(B).hecke_matrix(7)",
        "QuaternionicModularForms(A).hecke_array(13).data.tobytes()",
        "HilbertNewforms(F, 8*w - 3)[0].hecke_eigenvalues(3000)",
        "HilbertNewforms(C, 3)[0].hecke_eigenvalues(2000)",
        "ShimuraCurve(D).group().relations()",
        "HilbertNewforms(F, 3*w + 13)[0].lseries().derivative(1)",
        "HilbertNewforms(F, 3*w + 13)[0].elliptic_curve()",
        "HilbertModularForms(F, 1, 60).eisenstein_series()[0].q_expansion(500)",
        "HilbertCuspForms(F, 4 * (2*w + 5)).q_expansion_basis(100)",
    ],
)
def test_each_computation_at_many_moments(expression):
    check(expression, 40)


def test_an_interrupt_while_a_loop_is_abandoned(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("sage_hmf.runtime.progress.Progress.__exit__", interrupted)
    hook = sys.unraisablehook
    with pytest.raises(KeyboardInterrupt):
        public(lambda: next(counted(range(5), "Counting")))()
    assert sys.unraisablehook is hook


def test_an_interrupt_in_the_collection_that_ends_a_call():
    class Garbage:
        def __del__(self):
            raise KeyboardInterrupt

    def work():
        garbage = Garbage()
        garbage.cycle = garbage
        return [[] for _ in range(10_000)]

    with pytest.raises(KeyboardInterrupt):
        public(work)()


def test_an_interrupt_does_not_free_the_arguments_of_the_last():
    freed = []

    class Argument:
        def __del__(self):
            freed.append(True)

    interrupted = public(lambda argument: signal.raise_signal(signal.SIGINT))
    with suppress(KeyboardInterrupt):
        interrupted(Argument())
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    assert not freed
    with suppress(KeyboardInterrupt):
        interrupted(None)
    assert freed


def test_an_interrupt_that_is_held_comes_afterwards():
    steps = []
    with pytest.raises(KeyboardInterrupt), interrupts.held():
        signal.raise_signal(signal.SIGINT)
        steps.append("finished")
    assert steps == ["finished"]
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_short_call_of_pari_is_finished_and_a_long_one_is_stopped():
    for rest, is_finished in ("", 1), ("while(1,);", 0):
        work = f'() -> finished = 0; system("kill -ALRM {os.getpid()}"); {rest} finished = 1'
        with pytest.raises(AlarmInterrupt):
            public(pari(work))()
        assert pari("finished") == is_finished


def test_a_timer_of_the_user_is_left_alone():
    ticks = []
    with changesignal(signal.SIGVTALRM, lambda number, frame: ticks.append(number)):
        public(signal.raise_signal)(signal.SIGVTALRM)
        with pytest.raises(KeyboardInterrupt):
            public(signal.raise_signal)(signal.SIGINT)
    assert ticks == [signal.SIGVTALRM]
