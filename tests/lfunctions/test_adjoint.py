"""Adjoint L-functions and Petersson norms: PARI's over Q, and identities over fields."""

from math import exp, factorial, pi, prod

import pytest
from common import agrees, field
from sage.libs.pari import pari
from sage.modular.dirichlet import DirichletGroup
from sage.rings.cc import CC
from sage.rings.rational_field import QQ
from sage.schemes.elliptic_curves.constructor import EllipticCurve

from sage_hmf import HilbertNewforms, central_characters, hecke_characters, newform_of
from sage_hmf.lfunctions.adjoint import Adjoint
from sage_hmf.runtime.memory import TooLarge

# The norm of each conjugate, which PARI divides by the index of the group.
PETERSSON = """(N, k, c) -> my(space = mfinit([N, k, Mod(c, N)], 0));
    my(norms = [Mat(mfpetersson(mfsymbol(space, f))) | f <- mfeigenbasis(space)]);
    my(index = N * vecprod([1 + 1/p | p <- factor(N)[, 1]]));
    real(concat([vector(#m, i, m[i, i]) | m <- norms])) * index"""


@pytest.mark.parametrize(
    "level, weight, number",
    [
        *[(13, 2, 4), (16, 2, 5), (18, 2, 7), (9, 4, 1), (8, 3, 3), (9, 12, 1)],
        *[(level, 2, 1) for level in (20, 24, 27, 32)],
        *(
            pytest.param(*case, marks=pytest.mark.long)
            for case in [(25, 3, 7), (25, 4, 1), (48, 2, 1), (63, 2, 1), (64, 2, 1), (81, 2, 1)]
        ),
    ],
)
def test_norms_are_those_of_pari(level, weight, number):
    chi = next(chi for chi in DirichletGroup(level) if chi.conrey_number() == number)
    forms = HilbertNewforms(QQ, level, weight, character=chi)
    found = sorted(f.petersson_norm(k, 24) for f in forms for k in range(f.dimension()))
    expected = sorted(map(float, pari(PETERSSON)(level, weight, number)))
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "invariants",
    [[0, 0, 0, 0, 1], [0, 0, 0, -2, 0], [0, 1, 0, 1, 1], [0, 0, 1, 0, -1], [0, 0, 0, -16, 16]],
)
def test_the_adjoint_of_a_curve_is_its_symmetric_square(invariants):
    square = pari.lfunsympow(pari.ellinit(invariants), 2)
    L = newform_of(EllipticCurve(invariants)).adjoint_lseries(prec=30)
    assert L.conductor == square[4] and L.sign() == 1 and L(-1) == 0
    assert all(agrees(L(s), CC(pari.lfun(square, s + 1, precision=128))) for s in (1, CC(0.5, 2)))


def test_the_norm_in_weight_one_is_the_logarithm_of_a_unit():
    """Stark's example: three times the logarithm of the real root of x³ - x - 1."""
    (f,) = HilbertNewforms(QQ, 23, 1, character=DirichletGroup(23, QQ).gen())
    expected = 3 * pari("log(polrootsreal(x^3 - x - 1)[1])")
    assert float(f.petersson_norm()) == pytest.approx(float(expected), rel=1e-15)


@pytest.mark.parametrize(
    "polynomial, level, weight",
    [
        ("w^2-w-1", 9, 2),  # a principal series with two ramified characters
        ("w^2-w-1", 5, (2, 4)),
        pytest.param("w^2-10", 2, 2, marks=pytest.mark.long),
    ],
)
def test_the_norm_gives_the_mean_square_of_the_coefficients(polynomial, level, weight):
    """This is the residue of Rankin and Selberg, from a smooth sum."""
    F, _ = field(polynomial)
    f, size = HilbertNewforms(F, level, weight)[0], 400
    form, top = f._eigenform, max(f.weight())
    form.prepare(form.space.field.primes_up_to(3 * size))
    ideals = form.space.field.ideals_up_to(3 * size)
    squares = ((float(form.embeddings[0](form.coefficient(n), 64).norm()), n.norm) for n in ideals)
    mean = sum(a / float(n) ** (top - 1) * exp(-((n / size) ** 2)) for a, n in squares)
    zeta = pari.lfuncreate(pari(polynomial))
    volume = f.level().norm() * prod(1 + 1 / p.norm() for p in f.level().prime_factors())
    volume *= 2 * F.class_number() * F.discriminant() * float(pari.lfun(zeta, 2))
    volume *= prod(factorial(k - 1) / (pi * (4 * pi) ** k) for k in f.weight())
    residue = float(pari.lfun(zeta, 1).polcoef(-1)) * f.petersson_norm(prec=12) / volume
    assert mean == pytest.approx(float(residue) * size * pi**0.5 / 2, rel=0.02)


@pytest.mark.parametrize("level, weight, d", [(23, 2, -3), (1, 12, -1), (11, 2, 12)])
def test_a_twist_in_its_own_space_has_the_hidden_factors(level, weight, d):
    f = HilbertNewforms(QQ, level, weight)[0]
    g = f.twist(d)
    family = Adjoint(g._eigenform.twin)
    for k in range(f.dimension()):
        series, expected = family.series(k), g.adjoint_lseries(k)._values.series
        assert family.open_factors(k, 53) and series.equation == expected.equation
        assert (series.product.terms(40, 99) - expected.product.terms(40, 99)).norml2() < 2**-150


def test_a_twist_of_higher_order_needs_no_space():
    """The factor at 7 goes, and the index rises by 7². Here a_7 = 1 ± √5."""
    (f,) = HilbertNewforms(QQ, 23)
    g = f.twist(hecke_characters(QQ, 7)[2])
    factors = (48 * 8 / 7 - 6 * float(a) ** 2 / 7 for a in f[7].complex_embeddings())
    expected = sorted(float(f.petersson_norm(k, 30)) * x for k, x in enumerate(factors))
    assert sorted(float(g.petersson_norm(k, 30)) for k in range(2)) == pytest.approx(expected)
    assert "position" not in vars(g._eigenform)


def test_functional_equation_with_a_character():
    F, _ = field("w^2-w-1")
    chi = next(chi for chi in central_characters(F, (3, 5), 4) if chi.order() == 2)
    f = HilbertNewforms(F, 4, (3, 5), character=chi)[0]
    assert f.adjoint_lseries(1, prec=10).check_functional_equation() < 2**-10


def test_a_hopeless_cost_is_refused_before_any_eigenvalue():
    F, w = field("w^2-w-1")
    (f,) = HilbertNewforms(F, w + 6)
    huge, known = f.twist(10**9 * w + 3), set(f._eigenform.eigenvalues)
    for call in (
        lambda: f.petersson_norm(prec=3000),
        lambda: f.lseries(prec=50000)(1),
        lambda: huge.lseries()(2),
        lambda: huge.asai_lseries()(2),
    ):
        with pytest.raises(TooLarge, match=r"needs about \S+ eigenvalues, up to the norm"):
            call()
    assert all(T.ideal.norm < 100 for T in set(f._eigenform.eigenvalues) - known if T.letter == "T")
