"""The induced newforms, against the splitting of the space, point counts and class numbers."""

from random import Random

import pytest
from common import FIXTURES, conductor, curve, field, levels, primes, trace_of_frobenius
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.misc.persist import dumps, load, loads
from sage.modular.dirichlet import kronecker_character
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    central_characters,
)
from sage_hmf.eigenforms import newform
from sage_hmf.eigenforms.cm_source import from_hecke_character
from sage_hmf.hecke.operators import hecke
from sage_hmf.induction import extensions, orbits
from sage_hmf.spaces import spaces

F, w = field("w^2-w-1")


@pytest.fixture
def no_model(monkeypatch):
    def refuse(*arguments):
        raise AssertionError("a space was built")

    for module in newform, spaces:
        monkeypatch.setattr(module, "hilbert_model", refuse)


def source_of(f):
    form = f._eigenform
    return from_hecke_character(form.space, form.orbit, form.presentation)


def compare_with_splitting(S):
    """A form is expected to have CM if it is its own twist, which no Hecke character decides."""
    found, every = S.cm_newforms(), S.newforms()
    space = S._plain.name
    operators = [hecke(p) for p in space.field.primes_up_to(60)]
    good = [T.prime for T in operators if T.ideal.is_coprime(space.level)]
    zeros = [sum(map(f._eigenform.vanishes_at, good)) for f in every]
    expected = [f for f, number in zip(every, zeros) if 5 * number > len(good) and f.has_cm()]
    assert found == expected and expected == found
    for f, g in zip(found, expected):
        assert f.hecke_eigenvalue_field() == g.hecke_eigenvalue_field()
        assert f.hecke_eigenvalues(40) == g.hecke_eigenvalues(40)
        assert (f.label(), f.character(), hash(f)) == (g.label(), g.character(), hash(g))
        assert f.hecke_polynomial(6) == g.hecke_polynomial(6)
        for p in space.level.prime_to(space.conductor).primes:
            signs = (h._eigenform.atkin_lehner_eigenvalue(p.ideal) for h in (f, g))
            assert next(signs) == next(signs)
        (source := source_of(g)).prepare(operators)
        assert list(map(source.value, operators)) == list(map(g._eigenform.eigenvalue, operators))
    assert not any(source_of(f) for f in every if f not in expected and f.dimension() < 10)
    return len(found)


def random_spaces(polynomial, bound, weight, seed):
    """Yield a random space, and then one that claims to have an induced form."""
    K, random = field(polynomial)[0] if polynomial else QQ, Random(seed)
    choices, is_first = levels(K, bound) if polynomial else range(1, bound), True
    while True:
        N = random.choice(choices)
        chi = random.choice([None, *(c for c in central_characters(K, weight, N) if c.order() < 7)])
        S = HilbertCuspForms(K, N, weight, character=chi)
        if is_first or S.cm_newforms():
            is_first = False
            yield S


KINDS = [
    (None, 90, 1),
    (None, 70, 2),
    (None, 40, 3),
    ("w^2-2", 20, 3),
    ("w^2-3", 10, (2, 4)),
    ("w^2-w-1", 45, (1, 3)),
    ("w^2-10", 16, 1),
    ("w^2-15", 3, 2),
    ("w^3-w^2-2*w+1", 30, 3),
]


@pytest.mark.parametrize("polynomial, bound, weight", KINDS)
def test_random_spaces(polynomial, bound, weight):
    every = random_spaces(polynomial, bound, weight, 0)
    assert sum(compare_with_splitting(next(every)) for _ in range(2)) > 0


@pytest.mark.long
@pytest.mark.parametrize("polynomial, bound, weight", KINDS)
def test_many_random_spaces(polynomial, bound, weight):
    for seed in range(1, 6):
        every = random_spaces(polynomial, 2 * bound, weight, seed)
        assert sum(compare_with_splitting(next(every)) for _ in range(2)) > 0


@pytest.mark.parametrize(
    "polynomial, level, weight, number",
    [(None, 256, 2, 5), ("w^2-79", 1, 2, 2), ("w^2-79", 1, 1, 2), ("w^2-w-5", 3, 2, 1)],
)
def test_several_fields_and_characters_in_one_space(polynomial, level, weight, number):
    K = field(polynomial)[0] if polynomial else QQ
    assert compare_with_splitting(HilbertCuspForms(K, level, weight)) == number


@pytest.mark.long
def test_a_weight_whose_field_is_not_galois():
    K, _ = field("w^3-4*w-1")
    chi = next(c for c in central_characters(K, 3, 3) if c.order() == 2 and c.conductor() == 3)
    assert compare_with_splitting(HilbertCuspForms(K, 3, (3, 3, 5), character=chi)) == 1


def test_a_form_from_three_fields_comes_once():
    S = HilbertCuspForms(QQ, 39, 1, character=kronecker_character(-39))
    assert compare_with_splitting(S) == 1


@pytest.mark.parametrize("coefficients", [[0, 0, 0, -101, 0], [0, 0, 0, 0, 35], [1, -1, 0, -2, -1]])
def test_curves_over_the_rationals(coefficients, no_model):
    E, numbers = pari.ellinit(coefficients), [*pari.primes(30), pari.nextprime(10**20)]
    forms = HilbertCuspForms(QQ, int(E.ellglobalred()[0])).cm_newforms()
    (f,) = (
        f for f in forms if f.dimension() == 1 and all(f[int(p)] == E.ellap(p) for p in numbers)
    )
    assert f.root_number() == E.ellrootno()


@pytest.mark.parametrize(
    "polynomial, coefficients",
    [
        ("w^2-w-1", lambda w: [0, 0, 0, w, 0]),
        ("w^2-10", lambda w: [0, 0, 0, w + 3, 0]),
        ("w^3-w^2-2*w+1", lambda w: [0, 0, 1, 0, 0]),
    ],
)
def test_curves_over_fields(polynomial, coefficients, no_model):
    K, v = field(polynomial)
    E = curve(K, coefficients(v))
    forms = [f for f in HilbertCuspForms(K, conductor(K, E)).cm_newforms() if f.dimension() == 1]
    traces = {p: trace_of_frobenius(E, p) for p in primes(K, 150)}
    (f,) = (f for f in forms if all(f[p] == a for p, a in traces.items()))
    assert f.root_number() == E.ellrootno()


def test_a_source_far_out():
    E = curve(F, [0, 0, 1, 0, 0])
    forms = HilbertNewforms(F, conductor(F, E))
    (f,) = (f for f in forms if all(f[p] == trace_of_frobenius(E, p) for p in primes(F, 20)))
    far = [p for q in pari.primes([10**6, 10**6 + 600]) for p in F.primes_above(int(q))]
    source = source_of(f)
    values = [source.value(hecke(f._field.prime(p, "p"))) for p in far]
    assert values == [trace_of_frobenius(E, p) for p in far]


def test_the_number_of_forms_is_a_class_number(no_model):
    p = 10007
    h, chi = int(pari.qfbclassno(-p)), kronecker_character(-p)
    for weight, number in (1, (h - 1) // 2), (3, h):
        forms = HilbertCuspForms(QQ, p, weight, character=chi).cm_newforms()
        assert sum(f.dimension() for f in forms) == number


def test_nothing_builds_the_space(no_model):
    forms = HilbertCuspForms(field("w^2-3355")[0], 1, 1).cm_newforms()
    assert sum(f.dimension() for f in forms) == 152 and len(set(forms)) == len(forms)
    f = forms[20]
    assert "with CM" in repr(f) and "CM" in latex(f) and "CM" in latex(forms)
    assert f.has_cm() and f.projective_image() == "dihedral" and f.reductions(3, distinct=True)
    assert f.galois_conjugate(f.base_field().hom([-f.base_field().gen()])) in forms
    assert loads(dumps(forms)) == forms and loads(dumps(f)).q_expansion(20) == f.q_expansion(20)


def test_one_character_among_all(no_model):
    K, _ = field("w^2-15")
    parts = [HilbertCuspForms(K, 3, character=c).cm_newforms() for c in central_characters(K, 2)]
    whole = HilbertCuspForms(K, 3).cm_newforms()
    assert all(parts) and sorted(whole.index(f) for part in parts for f in part) == [0, 1, 2, 3]


def test_subspaces_and_other_rings():
    S = HilbertCuspForms(QQ, 121)
    (f,) = S.cm_newforms()
    assert S.new_submodule().cm_newforms() == HilbertModularForms(QQ, 121).cm_newforms() == [f]
    assert S.hecke_kernel({2: 0}).cm_newforms() == [f] and f in S
    assert S.old_submodule().cm_newforms() == S.hecke_kernel({2: 1}).cm_newforms() == []
    assert QuaternionicModularForms(QuaternionAlgebra(11), 9).cm_newforms() == []
    with pytest.raises(ValueError, match="characteristic 0"):
        S.change_ring(GF(5)).cm_newforms()


def test_a_large_extension_is_not_certified_and_gives_no_source(monkeypatch):
    (f,) = HilbertNewforms(QQ, 49)
    monkeypatch.setattr(extensions, "LARGEST_CERTIFIED", 1)
    monkeypatch.setattr(extensions.QuadraticExtension, "certify", None)
    orbits.induced_orbits.cache_clear()
    assert source_of(f) is None and HilbertCuspForms(QQ, 49).cm_newforms() == [f]


def test_format_5_opens(no_model):
    fresh, known = load(str(FIXTURES / "format-5.sobj"))["cm newforms"]
    assert fresh == HilbertCuspForms(QQ, 256).cm_newforms()[1] and fresh[3] == 0
    assert [known] == HilbertCuspForms(known.base_field(), known.level()).cm_newforms()
    assert str(known.hecke_polynomial(known.base_field().gen() + 3)) == "x^2 + x - 31"
