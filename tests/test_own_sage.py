"""Results do not depend on what the user has done to Sage and PARI."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from common import field
from sage.libs.pari import pari
from sage.rings.rational_field import QQ
from sage.structure.proof.proof import WithProof, get_flag

from sage_hmf import HilbertCuspForms, HilbertNewforms, _sage, compute_table
from sage_hmf.runtime import memory
from sage_hmf.runtime.calls import public

PROGRAM = """
import sys
import sage_hmf._sage
from sage.libs.pari import pari
from common import field
F, w = field("w^2-w-1")
K, v = field("w^2-3")
C, u = field("w^3-w^2-2*w+1")
if sys.argv[1] == "changed":
    import numpy
    from sage.structure.proof import all as proof
    pari("x = 3; y = 5; t = 7; d = 11; n = 2; v = 1; bits = 0; default(realprecision, 9)")
    proof.all(False), numpy.seterr(all="raise")
from sage_hmf import *
f, g = HilbertNewforms(F, 3 * w + 14)
print(g.hecke_eigenvalues(9), g.reductions(2)[0][3], f.congruence_primes(g), f.twist(-1).label())
print(f.elliptic_curve().ainvs(), f.lseries(prec=20)(1), f.has_cm(), f.is_base_change())
print([h.label() for h in HilbertCuspForms(C, 13).rational_newforms() + HilbertNewforms(C, 3, 4)])
print(HilbertNewforms(K, v, (3, 5))[0].q_expansion(5), HilbertCuspForms(F, 8, (2, 4)).T(3).fcp())
print(HilbertModularForms(K, 1, 4).eisenstein_series()[0].q_expansion(3))
"""


def test_variables_of_pari_and_other_settings():
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", PROGRAM, state],
            cwd=os.path.dirname(__file__),
            stdout=subprocess.PIPE,
        )
        for state in ("fresh", "changed")
    ]
    first, second = (run.communicate(timeout=300)[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0] and first == second


def test_proofs_are_on_inside_a_call_alone():
    with WithProof("linear_algebra", False):
        assert public(lambda: get_flag(None, "linear_algebra"))()
        assert not get_flag(None, "linear_algebra")


def test_a_root_number_that_is_not_real():
    L, a = field("w^2-3")
    f = HilbertNewforms(L, a, 3)[0]
    series = f.lseries(prec=30)
    assert series.sign() == f.root_number() and series.sign() ** 2 == -1
    assert series.check_functional_equation() < 1e-8


def test_a_table_gives_no_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)
        assert len(compute_table(QQ, tmp_path / "table", 0)) == 0


def test_the_stack_of_pari_grows_to_the_limit(monkeypatch):
    monkeypatch.setenv("SAGE_HMF_MEMORY", "3")
    pari.allocatemem(10**7, 2**30, silent=True)
    HilbertCuspForms(QQ, 11)
    assert pari.stacksizemax() == pytest.approx(max(2**30, memory.limit().size), rel=0.1)
    with pytest.raises(MemoryError, match=r"ran out of memory: the limit is \d"):
        public(lambda: pari("vector(10^10)"))()


def test_the_example_of_the_readme_at_the_prompt(tmp_path):
    """A prompt of passagemath has none of Sage's names until the package is imported."""
    readme = (Path(__file__).parents[1] / "README.rst").read_text()
    lines = re.findall(r"sage: (.*)", readme)[:4]
    if (command := shutil.which("sage", path=Path(sys.executable).parent)) is None:
        pytest.skip("this environment has no command sage of its own")
    environment = os.environ | {"DOT_SAGE": str(tmp_path)}
    output = subprocess.check_output(
        command,
        input="\n".join(lines) + "\n",
        text=True,
        env=environment,
        cwd=tmp_path,
        timeout=300,
    )
    assert "(-3, -4, x^3 - 3*x^2 - x + 1)" in output and "Error" not in output


def test_a_clone_that_is_not_compiled(tmp_path, monkeypatch):
    (clone := tmp_path / "sage_hmf").mkdir()
    monkeypatch.setattr(sys, "path", [str(tmp_path), str(Path(_sage.__file__).parents[1])])
    assert _sage.compiled_copy(str(clone)) == [str(Path(_sage.__file__).parent)]
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    with pytest.raises(ImportError, match="not compiled for this Python"):
        _sage.compiled_copy(str(clone))
