"""A request that would never end is refused, with the name of its limit."""

import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from common import field, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational_field import QQ
from sage.structure.factorization import Factorization

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertModularFormsRing,
    HilbertNewforms,
    QuaternionicModularForms,
    ShimuraCurve,
    compute_table,
    hecke_characters,
)
from sage_hmf.cli import main
from sage_hmf.linalg.integers import integers, product, times
from sage_hmf.linalg.maps import Map
from sage_hmf.runtime import limits, machine
from sage_hmf.runtime.calls import public
from sage_hmf.runtime.progress import counted

F, w = field("w^2-w-1")
DEGREE_20 = str(pari("minpoly(Mod(x + x^40, polcyclo(41)), 'w)"))
HARD = (10**50 + 151) * (10**51 + 121)  # two primes


@pytest.mark.parametrize(
    "arguments, name",
    [
        ([DEGREE_20], "degree"),
        (["Q(sqrt1000000007)"], "discriminant"),
        (["Q", "--weight", "9998"], "weight"),
        (["Q", "--level", "10^9"], "dimension"),
        (["Q", "--level", "10^8"], "splitting"),
        (["Q", "--level", "10^6"], "symbols"),
        (["w^2-w-1", "--level", "3001"], "splitting"),
        (["w^2-w-1", "--weight", "2,6000"], "weight"),
        (["w^2-w-1", "--weight", "200"], "module"),
        (["w^2-w-1", "--bound", "10^9"], "norm"),
    ],
)
def test_the_command_names_the_limit(arguments, name, capsys):
    assert main(["newforms", *arguments]) == 2
    error = capsys.readouterr().err
    assert f"the limit {name!r} is" in error and f"SAGE_HMF_LIMITS to {name}=none" in error


@pytest.mark.parametrize(
    "call, name",
    [
        (lambda: HilbertModularForms(F, 1, 10**4).eisenstein_series()[0].q_expansion(1), "weight"),
        (lambda: HilbertModularForms(F).eisenstein_series()[0].q_expansion(10**9), "norm"),
        (lambda: HilbertNewforms(F, 2 * w + 5)[0].q_expansion(10**9), "norm"),
        (lambda: HilbertNewforms(F, 2 * w + 5)[0].hecke_eigenvalues(10**9), "norm"),
        (lambda: HilbertNewforms(QQ, 11)[0].lseries(prec=10**6), "precision"),
        (lambda: HilbertModularForms(QQ, 10**16).eisenstein_series(), "dimension"),
        (lambda: HilbertCuspForms(F, 3001).decomposition(), "splitting"),
        (lambda: HilbertCuspForms(F, 3001).hecke_polynomial(2), "polynomial"),
        (lambda: HilbertCuspForms(F, HARD), "digits"),
        (lambda: HilbertNewforms(QQ, 11)[0].twist(HARD), "digits"),
        (lambda: hecke_characters(F, 10**39 + 3), "logarithm"),
        (lambda: hecke_characters(F, 10**40 + 121), "logarithm"),
        (lambda: hecke_characters(QQ, 10**39 + 3), "characters"),
        (lambda: repr(HilbertModularForms(F).eisenstein_series()[0] ** 10**9), "height"),
        (lambda: HilbertCuspForms(F, 3 * w + 14).T(2) ** 10**12, "height"),
        (lambda: HilbertCuspForms(QQ, 11).T(2) ** -(10**12), "height"),
        (lambda: HilbertNewforms(QQ, 11)[0][Factorization([(2, 10**12)])], "height"),
        (lambda: HilbertModularFormsRing(QQ)(2) ** 10**12, "height"),
        (lambda: (1 + HilbertModularFormsRing(QQ).gen()) ** 10**9, "weight"),
        (lambda: HilbertNewforms(QQ, 11)[0] ** 2**2000, "exponent"),
        (lambda: HilbertModularFormsRing(QQ).gen() ** 2**2000, "exponent"),
        (lambda: HilbertNewforms(QQ, 11)[0].hecke_eigenvalues(10**400), "norm"),
        (lambda: HilbertNewforms(QQ, 11)[0].q_expansion(QQ(10**400) / 3), "norm"),
        (lambda: HilbertNewforms(QQ, 11)[0].lseries().zeros(10**400), "argument"),
        (lambda: HilbertNewforms(QQ, 11)[0].lseries()(-(10**9) - 0.5), "argument"),
        (lambda: HilbertCuspForms(NumberField(x**2 - HARD, "a")), "digits"),
        (lambda: HilbertCuspForms(field(DEGREE_20)[0]), "degree"),
        (lambda: QuaternionicModularForms(QuaternionAlgebra(20000003)).hecke_array(2), "classes"),
        (lambda: ShimuraCurve(QuaternionAlgebra(6), 1000003).fundamental_domain(), "area"),
    ],
)
def test_a_call_names_the_limit(call, name):
    with pytest.raises(MemoryError, match=f"the limit '{name}' is"):
        call()


def test_powers_that_do_not_grow_have_no_limit():
    S, (E,) = HilbertCuspForms(F, 3 * w + 14), HilbertModularForms(QQ, 1, 4).eisenstein_series()
    assert (S.atkin_lehner_operator() ** 10**100).is_identity()
    assert (HilbertCuspForms(QQ, 11, base_ring=GF(7)).T(2) ** 10**100).trace() == pow(
        -2, 10**100, 7
    )
    assert ((240 * E) ** 10**9).q_expansion(1)[1] == 240 * 10**9
    assert (E**5000).q_expansion(1)[1] == 5000 / QQ(240) ** 4999


def test_formulas_have_no_limit():
    assert HilbertCuspForms(QQ, 2**2000).dimension() == 2**1997 - 3 * 2**998 + 1
    assert HilbertCuspForms(QQ, 1, 9998).dimension() == 9998 // 12 - 1
    assert (
        HilbertCuspForms(F, 3001).dimension() == HilbertCuspForms(F, 3001).hecke_array(2).shape[0]
    )


def test_a_limit_can_be_changed_and_nothing_is_lost(monkeypatch):
    space = HilbertCuspForms(F, 5 * w + 37)
    monkeypatch.setenv("SAGE_HMF_LIMITS", "norm = 1e3, splitting=2")
    with pytest.raises(MemoryError, match="'splitting' is 2;"):
        space.newforms()
    for text in ("splitting=none", "NONE", "splitting=10^2"):
        monkeypatch.setenv("SAGE_HMF_LIMITS", text)
        limits.check("splitting", 100, "it")
    assert sum(f.dimension() for f in space.newforms()) == space.new_submodule().dimension()
    monkeypatch.setenv("SAGE_HMF_LIMITS", "splitting=many")
    with pytest.raises(ValueError, match="'splitting=many' is not"):
        space.hecke_polynomial(2)


def test_the_manual_has_every_limit():
    text = (Path(__file__).parents[1] / "doc" / "limits.rst").read_text()
    rows = dict(re.findall(r"^``(\w+)`` +([0-9,]+) ", text, re.MULTILINE))
    assert {name: int(value.replace(",", "")) for name, value in rows.items()} == limits.DEFAULTS


@pytest.mark.parametrize(
    "groups, files",
    [
        ("0::/jobs/mine", {"jobs/memory.max": "5000", "jobs/mine/memory.max": "max"}),
        ("0::/", {"memory.max": "5000"}),
        ("0::/job", {"job/memory.max": "9000", "job/memory.high": "5000"}),
        ("3:cpu:/a\n2:memory:/job", {"memory/job/memory.limit_in_bytes": "5000"}),
    ],
)
def test_the_limit_of_a_cgroup(groups, files, tmp_path):
    assert machine.cgroup_memory(with_cgroups(tmp_path, groups, files)) == 5000


@pytest.mark.parametrize(
    "groups, files, cores",
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 1.5),
        (
            "3:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "50", "cpu/a/cpu.cfs_period_us": "100"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, float("inf")),
    ],
)
def test_the_quota_of_a_cgroup(groups, files, cores, tmp_path):
    assert machine.cgroup_cores(with_cgroups(tmp_path, groups, files)) == cores


def test_the_number_of_cores(monkeypatch):
    monkeypatch.setattr(machine, "cgroup_cores", lambda: 0.5)
    for text, expected in ("", 1), (" 0", 1), ("3", 3):
        monkeypatch.setenv("SAGE_NUM_THREADS", text)
        assert machine.cores() == expected
    monkeypatch.setenv("SAGE_NUM_THREADS", "-1")
    with pytest.raises(ValueError, match="SAGE_NUM_THREADS must be"):
        machine.cores()


def test_large_integers_count_towards_the_memory(monkeypatch):
    column = integers([[3**8000 + k] for k in range(200)])
    monkeypatch.setenv("SAGE_HMF_MEMORY", "0.05")
    for call in [
        lambda: times(column, column.T),
        lambda: product(column, column.T),
        lambda: Map.of_dense(column) @ Map.of_dense(column.T),
    ]:
        with pytest.raises(MemoryError, match="large integers is too large"):
            public(call)()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_many_small_steps_count_towards_the_memory(monkeypatch):
    monkeypatch.setenv("SAGE_HMF_MEMORY", "0.05")
    monkeypatch.setattr("sage_hmf.runtime.memory.INTERVAL", 0)
    with pytest.raises(MemoryError, match=r"ran out of memory: the limit is 0\.05 GB"):
        public(lambda: [b"1" * 2**26 for _ in counted(range(8), "Filling")])()


def with_cgroups(tmp_path, groups, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    return tmp_path


def test_the_user_cannot_exceed_the_cgroup(monkeypatch):
    monkeypatch.setattr(machine, "cgroup_memory", lambda: 10**7)
    monkeypatch.setenv("SAGE_HMF_MEMORY", "100")
    with pytest.raises(MemoryError, match="cgroup"):
        HilbertCuspForms(F, 896 * w - 507).hecke_kernel({2: 0})


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore ulimit -v")
def test_ulimit():
    program = """if True:
        from sage_hmf import *
        from common import field
        F, w = field("w^2-w-1")
        print(len(HilbertNewforms(F, 3 * w + 14)), flush=True)
        HilbertCuspForms(F, 896 * w - 507).hecke_kernel({896 * w - 507: 0})"""
    run = subprocess.run(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parent,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9,) * 2),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.stdout == "2\n" and "which is what ulimit -v leaves" in run.stderr


def test_jobs_share_the_memory_and_the_splitting_counts(monkeypatch, tmp_path):
    monkeypatch.setenv("SAGE_HMF_MEMORY", "0.04")
    with pytest.warns(RuntimeWarning, match="2 of 2 levels failed"):
        table = compute_table(F, tmp_path / "table", levels=[420, 630], jobs=2)
    for reason in table.failures().values():
        assert "splitting" in reason and "0.02 GB, a share for each of 2 jobs" in reason
