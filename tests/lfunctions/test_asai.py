"""Asai L-functions: the factors of lifts, the pole, and the search against the closed formulas."""

import pytest
from common import agrees, field
from sage.libs.pari import pari
from sage.misc.persist import dumps, loads
from sage.modular.dirichlet import DirichletGroup
from sage.rings.cc import CC
from sage.rings.rational_field import QQ
from sage.schemes.elliptic_curves.constructor import EllipticCurve

from sage_hmf import HilbertNewforms, central_characters, hecke_characters, newform_of
from sage_hmf.lfunctions.asai import Asai
from sage_hmf.runtime.memory import TooLarge


def value(L, s):
    return pari.lfun(L, s, precision=128)


def with_character(F, level, weight, order):
    every = central_characters(F, weight, level)
    chi = next(c for c in every if c.order() == order and c.conductor() == F.ideal(level))
    return HilbertNewforms(F, level, weight, character=chi)


@pytest.mark.parametrize(
    "polynomial, invariants",
    [
        ("w^2-w-1", [0, -1, 1, 0, 0]),  # 11 splits
        ("w^2-w-1", [1, 1, 1, 0, 0]),  # 3 is inert, and 5 ramifies
        ("w^2-w-1", [0, 1, 0, -1, 0]),  # supercuspidal at an inert 2
        ("w^2-w-1", [1, 1, 1, -3, 1]),  # supercuspidal at a ramified 5
        ("w^2-w-4", [0, 0, 0, -1, 0]),  # CM, and supercuspidal at a split 2
        pytest.param("w^2-2", [0, -1, 0, 1, 0], marks=pytest.mark.long),  # at a ramified 2
        pytest.param("w^2-w-3", [0, 0, 1, 0, 0], marks=pytest.mark.long),
    ],
)
def test_a_lift_of_a_curve_gives_its_symmetric_square(polynomial, invariants):
    F, _ = field(polynomial)
    L = newform_of(EllipticCurve(F, invariants)).asai_lseries(prec=16)
    square, D = pari.lfunsympow(pari.ellinit(invariants), 2), F.discriminant()
    assert L.conductor == square[4] * D and L(1) == 0
    assert all(agrees(L(s), CC(value(square, s) * value(D, s - 1))) for s in (2, CC(1.5, 1)))


def test_the_pole_of_a_lift_with_the_character_of_the_field():
    """For the lift f of such a g, the function is ζ times the adjoint of f over that of g."""
    f = HilbertNewforms(field("w^2-w-1")[0], 1, 6)[0]
    (g,) = HilbertNewforms(QQ, 5, 6, character=DirichletGroup(5, QQ).gen())
    L, above, below = f.asai_lseries(prec=20), f.adjoint_lseries(0, 40), g.adjoint_lseries(0, 40)
    for s in 0, QQ(1) / 2, 1 + QQ(2) ** -30, CC(1, 1):
        assert agrees(L(s + 5), CC(pari.zeta(s, precision=128)) * above(s) / below(s))
    for call, s in (L, 6), (L.derivative, 6.0), (L.taylor_series, 6), (L.Lambda, 5):
        with pytest.raises(ValueError, match="has a pole"):
            call(s)
    assert L(4) == 0 and f.twist(-3).asai_lseries(prec=20)(7) == L(7)


def test_weight_one_gives_an_artin_function():
    """For the representation ρ of S₃, it is 1 + ρ + χ_D det ρ."""
    (f,) = with_character(field("w^2-w-1")[0], 23, 1, 2)
    L, cubic = f.asai_lseries(prec=16), pari("x^3 - x - 1")
    assert all(agrees(L(s), CC(value(cubic, s) * value(-115, s))) for s in (2, QQ(1) / 2))
    assert L(0) == 0 != L.derivative(0)


@pytest.mark.parametrize(
    "polynomial, level, weight, order, p",
    [
        ("w^2-w-1", 3, 3, 2, 3),
        ("w^2-w-1", 2, (2, 8), 1, 2),
        ("w^2-2", 2, 3, 2, 2),
        ("w^2-w-4", 4, 3, 2, 2),
        pytest.param("w^2-w-1", 7, 2, 3, 7, marks=pytest.mark.long),
        pytest.param("w^2-w-3", 3, 3, 2, 3, marks=pytest.mark.long),
    ],
)
def test_the_search_finds_the_factors_that_formulas_give(polynomial, level, weight, order, p):
    class Searching(Asai):
        def _exponent(self, prime):
            return None if prime == p else super()._exponent(prime)

    F, _ = field(polynomial)
    forms = (
        with_character(F, level, weight, order) if order > 1 else HilbertNewforms(F, level, weight)
    )
    found, expected = (family(forms[0]._eigenform).series(0) for family in (Searching, Asai))
    terms = expected.product.terms(70, 99)
    assert found.equation == expected.equation
    assert (found.product.terms(70, 99) - terms).norml2() < 2**-150 * terms.norml2()


@pytest.mark.parametrize("order", [2, 4])
def test_functional_equation_of_a_twist(order):
    F, w = field("w^2-w-1")
    modulus = F.ideal(6 * w - 3)
    every = hecke_characters(F, modulus)
    chi = next(c for c in every if c.order() == order and c.conductor() == modulus)
    g = HilbertNewforms(F, 1, 6)[0].twist(chi)
    L = g.asai_lseries(g.dimension() - 1, prec=10)
    assert L.conductor % 3 and L.check_functional_equation() < 2**-10


def test_saving():
    f = HilbertNewforms(field("w^2-w-1")[0], 1, 6)[0]
    for L in f.asai_lseries(prec=20), f.adjoint_lseries(prec=20):
        assert loads(dumps(L)) == L != f.lseries(prec=20) and loads(dumps(L))(8) == L(8)


def test_refusals():
    F, w = field("w^2-w-1")
    with pytest.raises(ValueError, match="degree 2, not 1"):
        HilbertNewforms(QQ, 11)[0].asai_lseries()
    with pytest.raises(TooLarge, match=r"eigenvalues, up to the norm .* 'neighbours'"):
        HilbertNewforms(F, 3 * w + 7)[0].asai_lseries(prec=600)(2)
