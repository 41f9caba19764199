"""Theta series against the neighbours on seeded random forms, and against point counts."""

from random import Random

import pytest
from common import curve, field, levels, trace_of_frobenius
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms, HilbertNewforms, central_characters
from sage_hmf.eigenforms.lists import FromThetaSeries, TraceBasis
from sage_hmf.hecke.operators import hecke
from sage_hmf.theta import convolution
from sage_hmf.theta.span import theta_span

GOLDEN, CUBIC = "w^2-w-1", "w^3-w^2-2*w+1"


def series(f, bound):
    form = f._eigenform
    source = FromThetaSeries(form, TraceBasis(form), theta_span(form.space))
    assert source.plan(bound, 1000.0)
    source.up_to(bound)
    return source


def check(f, random, bound=1200):
    """Compare at some far primes, and at the largest of a degree above 1."""
    form, source = f._eigenform, series(f, bound)
    far = [p for p in form.space.field.primes_up_to(bound) if p.norm > bound // 4]
    primes = random.sample(far, 4) + [p for p in far if p.norm > p.characteristic][-1:]
    assert [source.value(hecke(p)) for p in primes] == [form.source.value(hecke(p)) for p in primes]


def exponents(N):
    return sorted(e for _, e in N.factor())


KINDS = {
    "prime": lambda N: exponents(N) == [1],
    "inert": lambda N: exponents(N) == [1] and not pari(N.norm()).isprime(),
    "composite": lambda N: len(exponents(N)) > 1 and exponents(N)[0] == 1,
    "square": lambda N: exponents(N) and all(e % 2 == 0 for e in exponents(N)),
    "any": lambda N: True,
}
CASES = [
    (GOLDEN, 300, "prime", 2),
    (GOLDEN, 300, "inert", 2),
    (GOLDEN, 300, "composite", 2),
    (GOLDEN, 300, "square", 2),
    (GOLDEN, 30, "any", 4),
    (GOLDEN, 12, "any", (2, 6)),
    (GOLDEN, 1, "any", 14),
    ("w^2-2", 70, "square", 2),
    ("w^2-3", 40, "any", 2),  # with a narrow class number of 2
    ("w^2-3", 6, "any", 3),
    ("w^2-10", 6, "any", 2),  # with a class number of 2
    ("w^2-15", 2, "any", 2),
    ("w^2-15", 1, "any", (4, 2)),
    ("w^2-34", 1, "any", 2),  # where one narrow class has no small ideal
    ("w^2-46", 1, "any", 2),  # with a large unit
    (CUBIC, 100, "prime", 2),
    (CUBIC, 110, "composite", 2),
    (CUBIC, 8, "prime", 4),
    ("w^3-4*w-1", 14, "composite", 2),
    ("w^4-w^3-3*w^2+w+1", 100, "prime", 2),
]


def random_case(case, seed):
    polynomial, bound, kind, weight = case
    F, random = field(polynomial)[0], Random(seed)
    chosen = (N for N in levels(F, bound) if KINDS[kind](N))
    spaces = [HilbertCuspForms(F, N, weight).new_submodule() for N in chosen]
    check(random.choice(random.choice([S for S in spaces if S.dimension()]).newforms()), random)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_theta_series_agree_with_the_neighbours(case):
    random_case(case, 25)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("case", CASES, ids=str)
def test_theta_series_agree_with_the_neighbours_on_more_forms(case, seed):
    random_case(case, seed)


@pytest.mark.parametrize(
    ("polynomial", "level", "weight"),
    [(None, 35, 2), (None, 21, 3), (None, 45, 4), (GOLDEN, 5, 3), (GOLDEN, 4, (3, 5))],
)
def test_theta_series_with_a_nebentypus(polynomial, level, weight):
    F, random = field(polynomial)[0] if polynomial else QQ, Random(level)
    every = [chi for chi in central_characters(F, weight, level) if chi.conductor() != 1]
    forms = [f for chi in every for f in HilbertNewforms(F, level, weight, character=chi)]
    check(random.choice([f for f in forms if theta_span(f._eigenform.space)]), random)


def test_theta_series_of_one_unramified_character():
    F, _ = field("w^2-15")
    for chi in central_characters(F, 3):
        check(HilbertNewforms(F, 1, 3, character=chi)[-1], Random(0))


@pytest.mark.parametrize(("level", "weight"), [(37, 2), (43, 2), (45, 4), (5, 14), (3, 24)])
def test_theta_series_over_the_rationals_agree_with_the_trace_formula(level, weight):
    trace, primes = pari.mftraceform([level, weight], 0), pari.primes([2, 3000])
    lists = [series(f, 3000).up_to(3000)[:, 0] for f in HilbertNewforms(QQ, level, weight)]
    assert sum(a.astype(object) for a in lists)[::9].tolist() == [
        trace.mfcoef(p) for p in primes[::9]
    ]


@pytest.mark.parametrize(("level", "sign"), [(lambda w: 8 * w - 3, 1), (lambda w: 3 * w + 13, -1)])
@pytest.mark.parametrize("memory", [2**30, 2**18])
def test_theta_series_of_either_sign_count_points(level, sign, memory, monkeypatch):
    """With little memory, the lanes take many passes."""
    monkeypatch.setattr(convolution, "MEMORY", memory)
    F, w = field(GOLDEN)
    f = next(f for f in HilbertNewforms(F, level(w)) if f.dimension() == 1)
    bound, user = 10**4 + memory % 97, f._field
    source, E = series(f, bound), curve(F, f.elliptic_curve().ainvs())
    assert f.root_number() == sign
    for p in user.field.primes_up_to(bound)[::7]:
        assert source.value(hecke(p)) == trace_of_frobenius(E, user.user_ideal(p.ideal))


def test_there_is_no_theta_series_without_a_definite_algebra():
    assert theta_span(HilbertNewforms(QQ, 27)[0]._eigenform.space) is None
