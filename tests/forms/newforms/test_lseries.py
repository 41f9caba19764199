"""L-functions: the functional equation, and PARI's own for curves and classical forms."""

import re

import pytest
from common import agrees, curve, field
from sage.libs.pari import pari
from sage.misc.persist import dumps, loads
from sage.modular.dirichlet import DirichletGroup
from sage.rings.cc import CC
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ
from sage.schemes.elliptic_curves.constructor import EllipticCurve

from sage_hmf import HilbertNewforms, central_characters, newform_of


@pytest.mark.parametrize(
    "polynomial, level, weight",
    [
        ("w^2-w-1", "w+3", (2, 6)),
        ("w^2-w-1", "w+3", (6, 2)),
        ("w^2-2", "3", (2, 4)),
        ("w^2-w-1", "7*w+10", 2),  # a square
        ("w^2-2", "4", 4),
        ("w^2-3", "w", 3),
        ("w^2-3", "w+4", (3, 5)),
        ("w^2-3", "w+1", 5),  # root numbers ±i
        ("w^2-10", "w+1", 2),  # characters of order 1 and 2
        ("w^2-15", "1", 3),
        pytest.param("w^3-w^2-2*w+1", "w+2", 4, marks=pytest.mark.long),
        ("w^3-w^2-2*w+1", "1", (2, 4, 6)),
    ],
)
def test_functional_equation(polynomial, level, weight):
    F, _ = field(polynomial)
    forms = HilbertNewforms(F, F(pari(level)), weight)
    assert forms
    for f in forms:
        for embedding in {0, f.dimension() - 1}:
            assert f.lseries(embedding, prec=10).check_functional_equation() < 2**-10


@pytest.mark.parametrize(
    "level, selected",
    [
        (1, False),
        *(pytest.param(*case, marks=pytest.mark.long) for case in [(1, True), (3, False)]),
    ],
)
def test_functional_equation_with_a_cubic_character(level, selected):
    F, w = field("w^2-w-57")
    chi = central_characters(F)[2]
    forms = HilbertNewforms(F, [level, w], character=chi if selected else None)
    f = next(f for f in forms if f.character().order() == 3)
    for embedding in range(min(f.dimension(), 3)):
        assert f.lseries(embedding, prec=10).check_functional_equation() < 2**-8
        assert f.root_number(embedding) ** 6 == 1


def test_the_check_notices_a_wrong_sign(monkeypatch):
    (f,) = HilbertNewforms(QQ, 11)
    monkeypatch.setattr(f._eigenform, "root_number_angle", lambda embedding: QQ(1) / 2)
    assert f.lseries().check_functional_equation() > 2**-5


@pytest.mark.parametrize(
    "polynomial, invariants, norm, rank",
    [
        ("w^2-w-1", "[1,-1-w,w,0,0]", 31, 0),
        ("w^2-w-1", "[0,-w-1,1,w,0]", 199, 1),
        ("w^2-w-1", "[0,w-1,0,-w,0]", 64, 0),
        ("w^2-w-7", "[1,0,(w+2)^2,0,0]", 1, 0),
    ],
)
def test_values_are_those_of_the_curve(polynomial, invariants, norm, rank):
    F, _ = field(polynomial)
    invariants = list(map(F, pari(invariants)))
    f, E = newform_of(EllipticCurve(F, invariants)), curve(F, invariants)
    L = f.lseries(prec=40)
    assert (f.level().norm(), L.analytic_rank(), f.root_number()) == (norm, rank, (-1) ** rank)
    assert f.root_number() == E.ellrootno()
    for s, order in (1, 0), (1, 1), (CC(1.5, 2), 0):
        assert abs(L.derivative(s, order) - CC(pari.lfun(E, s, order))) < 1e-10


def test_zeros_and_high_precision():
    L, expected = HilbertNewforms(QQ, 1, 12)[0].lseries(prec=200), pari("lfunetaquo(Mat([1,24]))")
    assert abs(pari(L(6)) - pari.lfun(expected, 6, precision=256)) < 2**-195
    zeros = pari.lfunzeros(expected, 18)
    assert len(zeros) == 3 and [round(float(t), 8) for t in L.zeros(18)] == [
        round(float(t), 8) for t in zeros
    ]


def test_far_to_the_right():
    L = HilbertNewforms(QQ, 11)[0].lseries()
    assert L(1000) == 1 and abs(L(20) - CC(pari.lfun(pari.ellinit([0, -1, 1, 0, 0]), 20))) < 1e-15


def test_embeddings_are_in_the_order_of_the_roots():
    (f,) = HilbertNewforms(QQ, 23)
    for embedding, image in enumerate(f.hecke_eigenvalue_field().embeddings(CC)):
        direct = sum(image(f[n]) / n**12 for n in range(1, 30))
        assert abs(f.lseries(embedding)(12) - direct) < 1e-13


def test_only_the_needed_eigenvalues_are_computed():
    F, w = field("w^2-w-1")
    lengths = []
    for prec in 20, 60:
        (f,) = HilbertNewforms(F, w + 6)
        L = f.lseries(prec=prec)
        assert not [op for op in f._eigenform.eigenvalues if op.letter == "T"]
        L(1)
        lengths.append(max(op.ideal.norm for op in f._eigenform.eigenvalues))
        assert lengths[-1] <= L.num_coeffs()
    assert 2 * lengths[0] < lengths[1]
    assert loads(dumps(L)) == L


def test_bad_arguments():
    (f,) = HilbertNewforms(QQ, 23)
    for call, message in [
        (lambda: f.lseries(2), "embedding must be from 0 to 1"),
        (lambda: f.lseries(prec=3), "at least 10 bits"),
        (lambda: f.lseries()("1"), "complex number"),
        (lambda: f.lseries()(None), "complex number"),
        (lambda: f.lseries()(GF(7)(3)), "complex number"),
        (lambda: f.lseries()(float("nan")), "finite"),
        (lambda: f.lseries().zeros(-1), "positive"),
        (lambda: f.lseries().hardy(CC(1, 1)), "real number"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


@pytest.mark.parametrize("prec", [10, 30])
def test_every_bit_is_right_where_the_gamma_factors_lie_far_apart(prec):
    """At s = 16 the Euler product to norm 300 has 50 bits. The value at 9 is PARI's with 128."""
    F, _ = field("w^2-w-1")
    f = HilbertNewforms(F, 2, (2, 16))[0]
    L, C = f.lseries(prec=prec), ComplexField(100)
    assert agrees(L(9), C("1.0960268803162539005"))
    product = 1
    for p, a in f.hecke_eigenvalues(300).items():
        q = C(p.norm())
        product /= 1 - C(a) / q**16 + p.is_coprime(2) / q**17
    assert agrees(L(16), product) and L(7) == 0 != L.derivative(7) and L.derivative(0) == 0


def test_every_bit_is_right_at_a_large_conductor():
    """The curve of conductor 1 over Q(√109) belongs to the first form."""
    f = HilbertNewforms(field("w^2-w-27")[0], 1)[0]
    for prec in 10, 15, 20:
        assert agrees(f.lseries(prec=prec)(1), CC(1.6209646903762))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prec", [12, 53])
@pytest.mark.parametrize("invariants", [[0, -1, 1, 0, 0], [0, 0, 1, -1, 0], [0, 0, 0, 0, 1]])
def test_small_values_have_all_their_bits(invariants, prec):
    E, C = pari.ellinit(invariants), ComplexField(400)
    L, near = newform_of(EllipticCurve(invariants)).lseries(prec=prec), QQ(2) ** -70
    for s, order in [(100, 1), (100, 3), (30, 2), (-2, 1), (near, 0), (1 + near, 0), (CC(1, 9), 1)]:
        point = pari(C(s)) if s not in QQ else s
        assert agrees(L.derivative(s, order), C(pari.lfun(E, point, order, precision=400)))
    assert agrees(L.taylor_series(90, 3)[2], C(pari.lfun(E, 90, 2, precision=400)) / 2)
    value = L.Lambda(CC(1, 40))  # which is real or imaginary
    assert agrees(value, C(pari.lfunlambda(E, pari(C(1, 40)), precision=400)))
    assert not value.real() * value.imag() and L(0) == L(-5) == 0
    assert agrees(L.hardy(3) + 0 * L(2), C(pari.lfunhardy(E, 3, precision=400)))


def test_a_central_zero_is_forced_or_comes_with_a_warning(recwarn):
    L = HilbertNewforms(QQ, 37)[0].lseries()
    assert L(1) == L.Lambda(1) == L.hardy(0) == L.taylor_series(1, 2)[0] == 0 and not recwarn
    L = HilbertNewforms(QQ, 389)[0].lseries(prec=20)
    for call in L, L.derivative, L.Lambda, lambda s: L.taylor_series(s, 3)[1]:
        with pytest.warns(UserWarning, match="not proved"):
            assert call(1) == 0
    assert agrees(L.derivative(1, 2), CC(2 * 0.7593165002884))  # from Cremona's tables
    assert L.zeros(3)[:2] == [0, 0] and L.analytic_rank() == 2


def test_the_warning_names_the_line_of_the_user():
    L = HilbertNewforms(QQ, 389)[0].lseries(prec=20)
    for call, s in (L, 1), (L.derivative, 1), (L.taylor_series, 1), (L.Lambda, 1), (L.hardy, 0):
        with pytest.warns(UserWarning, match="not proved") as caught:
            call(s)
        assert [warning.filename for warning in caught] == [__file__]


def test_the_log_tells_the_euler_factors(caplog):
    L = HilbertNewforms(QQ, 11)[0].lseries(prec=30)
    with caplog.at_level("INFO", "sage_hmf"):
        L(1)
    assert re.search(r"  \d+ Euler factors, at \d+ bits: [\d.]+ s", caplog.text)
    assert caplog.messages[-1].startswith("L-function, to 30 bits: ")


def test_a_numerical_root_number_is_that_of_the_gauss_sum():
    """For a form of prime level p with a primitive character, it is i^k g(χ) ā_p / p^(k/2)."""
    chi = DirichletGroup(13).gen() ** 2
    (f,), C = HilbertNewforms(QQ, 13, character=chi), ComplexField(100)
    expected = -C(chi.gauss_sum()) * C(f[13]).conjugate() / 13
    assert all(agrees(f.lseries(prec=prec).sign(), expected) for prec in (10, 25, 70))


@pytest.mark.parametrize("s", [1, 2])
def test_derivatives_at_a_trivial_zero_of_one_gamma_factor(s):
    """PARI crashes there. Since L(s) = 0, differences give the derivatives up to O(h²)."""
    F, _ = field("w^2-w-1")
    L, h = HilbertNewforms(F, 2, (2, 8))[0].lseries(prec=40), QQ(1) / 2**10
    above, below = L(s + h), L(s - h)
    assert L(s) == 0
    assert abs(L.derivative(s) - (above - below) / (2 * h)) < 1e-4
    assert abs(L.derivative(s, 2) - (above + below) / h**2) < 1e-4
