"""Twisted L-functions, against PARI's for curves and classical forms, and the twisted newforms."""

import logging

import pytest
from common import agrees, curve, field
from sage.libs.pari import pari
from sage.misc.persist import dumps, loads
from sage.modular.dirichlet import DirichletGroup
from sage.rings.complex_mpfr import ComplexField
from sage.rings.rational_field import QQ

from sage_hmf import HilbertNewforms, central_characters, hecke_characters
from sage_hmf.runtime.memory import TooLarge

C = ComplexField(100)
POINT = C(1.25, 0.5)


@pytest.mark.parametrize("d", ["-3", "w", "2*w+5", "-w-2"])
def test_quadratic_twists_of_a_curve(d, caplog):
    F, w = field("w^2-w-1")
    f, d = HilbertNewforms(F, 2 * w + 5)[0], F(d)
    c4, c6 = f.elliptic_curve().c_invariants()
    expected = pari.lfuncreate(curve(F, [0, 0, 0, -27 * c4 * d**2, -54 * c6 * d**3]))
    with caplog.at_level(logging.INFO, "sage_hmf"):
        L = f.lseries(prec=24).twist(d)
        assert (L.conductor(), L.root_number()) == (expected[4], expected[5])
        assert agrees(L(POINT), C(pari.lfun(expected, POINT, precision=40)))
    assert "Brandt module" not in caplog.text


@pytest.mark.parametrize("level, weight, modulus", [(11, 2, 7), (1, 12, 5), (37, 2, 9)])
def test_twists_by_dirichlet_characters(level, weight, modulus):
    f, chi = HilbertNewforms(QQ, level, weight)[0], DirichletGroup(modulus).gen()
    space = pari.mfinit([level, weight], 0)
    (g,) = [g for g in space.mfeigenbasis() if g.mfcoef(2) == f[2]]
    expected = pari.lfuntwist(pari.lfunmf(space, g), pari.Mod(chi.conrey_number(), modulus))
    s = POINT + weight // 2 - 1
    assert agrees(f.lseries(prec=30).twist(chi)(s), C(pari.lfun(expected, s, precision=64)))


@pytest.mark.parametrize(
    "level, weight, order, modulus",
    [(11, 2, 1, 11), (99, 2, 1, 3), (13, 2, 6, 13), (13, 2, 6, 5), (16, 3, 4, 16), (23, 1, 2, 3)],
)
def test_every_twist_has_its_functional_equation(level, weight, order, modulus):
    """A wrong level, root number or Euler factor would break it."""
    chi = next(chi for chi in central_characters(QQ, weight, level) if chi.order() == order)
    f = HilbertNewforms(QQ, level, weight, character=chi)[-1]
    for psi in hecke_characters(QQ, modulus):
        assert f.lseries(f.dimension() - 1, 20).twist(psi).check_functional_equation() < 1e-5


def test_twists_in_a_weight_that_is_not_parallel_and_with_a_class_group():
    F, w = field("w^2-w-1")
    K, v = field("w^2-15")
    forms = HilbertNewforms(F, 2, (4, 6))[0], HilbertNewforms(K, [5, v])[0]
    for f, modulus in zip(forms, (w + 3, [3, v])):
        for psi in hecke_characters(f.base_field(), modulus)[1:4]:
            L = f.lseries(f.dimension() - 1, 16).twist(psi)
            assert L.check_functional_equation() < 1e-4


def test_twists_compose_and_are_saved():
    L, chi = HilbertNewforms(QQ, 23)[0].lseries(1, 30), hecke_characters(QQ, 7)[2]
    twisted = L.twist(chi)
    assert twisted.twist(chi) == L.twist(chi**2) != twisted and twisted.twist(~chi) is L
    assert loads(dumps(twisted)) == twisted and loads(dumps(twisted))(1) == twisted(1)
    assert "twist" in repr(twisted) and "otimes" in twisted._latex_()


def test_a_twist_out_of_reach_is_refused():
    F, w = field("w^2-w-1")
    L = HilbertNewforms(F, 2 * w + 5)[0].lseries().twist(-10007)
    assert L.conductor() == 775 * 10007**4
    with pytest.raises(TooLarge, match="eigenvalues"):
        L(2)
