"""Weights with an entry 1, against PARI, the literature and functional equations."""

import json
from math import gcd
from random import Random

import pytest
from common import field, primes, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.misc.persist import dumps, loads
from sage.modular.dirichlet import DirichletGroup
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    base_change,
    central_characters,
    compute_table,
)
from sage_hmf.cli import main
from sage_hmf.weight_one import model
from sage_hmf.weight_one.quotients import Quotients, denominators, simple_series

C = ComplexField(100)
F, w = field("w^2-w-1")


def odd_characters(N):
    """Yield one in each Galois orbit, for Sage and for PARI."""
    G, group = DirichletGroup(N), pari.znstar(N, 1)
    for vector in pari.chargalois(group):
        if pari.zncharisodd(group, vector):
            angles = (QQ(pari.chareval(group, vector, g)) for g in G.unit_gens())
            chi = G([G.zeta() ** (a * G.zeta_order()) for a in angles])
            yield chi, [N, 1, [group, vector]]


def rational_character(N, conrey):
    G, group = DirichletGroup(N), pari.znstar(N, 1)
    angles = (QQ(pari.chareval(group, conrey, g)) for g in G.unit_gens())
    return G([G.zeta() ** (a * G.zeta_order()) for a in angles])


def character(K, level, order, conductor):
    every = central_characters(K, 1, level)
    return next(c for c in every if c.order() == order and c.conductor() == K.ideal(conductor))


def compare_with_pari(N, order=None):
    for chi, key in (pair for pair in odd_characters(N) if order in (None, pair[0].order())):
        M = HilbertModularForms(QQ, N, 1, character=chi)
        S = M.cuspidal_submodule()
        spaces = {0: S.new_submodule(), 1: S, 3: M.eisenstein_submodule()}
        assert {j: V.dimension() for j, V in spaces.items()} == {
            j: pari.mfdim(key, j) for j in spaces
        }
        for j in (0, 1) if S.dimension() else ():
            mf = pari.mfinit(key, j)
            for n in (2, 3, 5, 12) if spaces[j].dimension() else ():
                theirs = pari.mfheckemat(mf, n).charpoly().Vecrev()
                ring = S.base_ring()
                ours = [ring([QQ(a) for a in c.lift().Vecrev(ring.degree())]) for c in theirs]
                assert spaces[j].hecke_polynomial(n).list() == ours
        if S.newforms():
            types = [int(t) for t in pari.mfgaloistype(pari.mfinit(key, 0))]
            names = [{-12: "A4", -24: "S4", -60: "A5"}.get(t, "dihedral") for t in types]
            assert sorted(f.projective_image() for f in S.newforms()) == sorted(names)


@pytest.mark.parametrize("N", [23, 46, 63, 92, 124, 148, *Random(0).sample(range(24, 120), 4)])
def test_over_the_rationals(N):
    compare_with_pari(N)


@pytest.mark.long
def test_every_level_over_the_rationals():
    for N in range(1, 151):
        compare_with_pari(N)


@pytest.mark.long
def test_the_icosahedral_form():
    every = (chi for chi, key in odd_characters(633) if chi.order() == 10)
    forms = [f for chi in every for f in HilbertNewforms(QQ, 633, 1, character=chi)]
    (f,) = (f for f in forms if f.projective_image() == "A5")
    assert f.dimension() == 2 and f.lseries(prec=30).check_functional_equation() < 1e-8
    compare_with_pari(633, 10)


def test_the_first_form_is_a_product_of_eta_functions():
    (f,) = HilbertNewforms(QQ, 23, 1, character=rational_character(23, 22))
    eta = pari("q -> q * eta(q + O(q^99)) * eta(q^23 + O(q^99))")(pari.Pol([1, 0], "q"))
    assert [f[n] for n in range(1, 90)] == list(eta.Vec(89))
    (E,) = HilbertModularForms(QQ, 23, 1, character=f.character()).eisenstein_series()
    assert (f * E) / E == f and f * f in HilbertCuspForms(QQ, 23) and f.has_cm()
    assert f.congruence_primes(E) == [3] and E.q_expansion(0).constant_term() == QQ(3) / 2
    assert base_change(f, F) == HilbertNewforms(F, 23, 1, character=character(F, 23, 2, 23))[0]


def test_moy_and_specter():
    S = HilbertCuspForms(F, 14, (1, 5), character=character(F, 14, 6, 7))
    (f,) = S.newforms()
    assert S.dimension() == f.dimension() == 2 and not f.has_cm()
    assert f[2] ** 2 == f.character()(2) * 4**3 and f.atkin_lehner_eigenvalue(2) ** 2 != 0
    assert loads(dumps(f)) == f and loads(dumps(S.gen())) == S.gen()


def test_a_partial_weight_one_form_with_cm():
    (f,) = HilbertNewforms(F, w + 6, (1, 5), character=character(F, w + 6, 2, w + 6))
    assert f.has_cm() and f[3] == 0 and f[2].minpoly() == (20 * w - 12).minpoly()
    assert f.lseries(prec=14).check_functional_equation() < 1e-3


@pytest.mark.parametrize(
    "polynomial, level",
    [("w^2-3", 1), ("w^2-3", 12), ("w^2-15", 4), ("w^2-79", 3), ("w^2-w-1", 12)],
)
def test_eisenstein_series(polynomial, level):
    """A product with a wrong constant term would be no modular form."""
    K, _ = field(polynomial)
    for chi in central_characters(K, 1, level)[:2]:
        first, second = (HilbertModularForms(K, level, 1, character=c) for c in (chi, ~chi))
        goal = HilbertModularForms(K, level, 2, character=1)
        E = next(E for E in second.eisenstein_series() if E[1].parent() is second.base_ring())
        for G in first.eisenstein_series()[:3]:
            V = goal.change_ring((G * E).base_ring())
            assert V((G * E).q_expansion(goal.sturm_bound() + 20)) == G * E


def test_the_sum_over_the_unramified_characters():
    """The form of level 23 lifts to Q(√69), where its level and character are unramified."""
    K, _ = field("w^2-w-17")
    (g,) = HilbertNewforms(QQ, 23, 1, character=rational_character(23, 22))
    S = HilbertCuspForms(K, 1, 1)
    (f,) = S.newforms()
    assert f.projective_image() == "dihedral" and f.character().conductor() == K.ideal(1)
    assert all(f[p] == g[p.norm()] for p in primes(K, 60, 69) if p.norm().is_prime())
    assert f.lseries(prec=30).check_functional_equation() < 1e-8
    M = HilbertModularForms(K, 2, 1)
    assert M.cuspidal_submodule().old_submodule().dimension() == 2 and f in M
    assert M.atkin_lehner_operator(2).matrix() ** 2 == 4 * M.diamond_bracket_matrix(2)


@pytest.mark.parametrize(
    "N, conrey, q", [(148, 105, 4), (63, 55, 9), (108, 53, 4), (160, 97, 32), (196, 99, 49)]
)
def test_atkin_lehner_operators(N, conrey, q):
    """PARI's operator is unitary, and ours has the further factor √q."""
    (f,) = HilbertNewforms(QQ, N, 1, character=rational_character(N, conrey))
    ((theirs,),) = pari.mfatkineigenvalues(pari.mfinit([N, 1, pari.Mod(conrey, N)], 0), q)
    ours = C(f.atkin_lehner_eigenvalue(q)) / C(q).sqrt()
    assert abs(ours**2 - C(f.character()(q))) < 1e-9 and gcd(q, N // q) == 1
    assert abs(ours - C(theirs.lift().subst("t", C(f.base_ring().gen())))) < 1e-9


def test_old_forms_and_reductions():
    chi = rational_character(23, 22)
    S, upper = (HilbertCuspForms(QQ, N, 1, character=chi) for N in (23, 46))
    assert upper.T(2) * S.degeneracy_map(46, 2) == S.degeneracy_map(46)
    assert (upper.degeneracy_map(23) * S.degeneracy_map(46)).matrix() == 3
    assert upper.change_ring(GF(3)).hecke_polynomial(2) == GF(3)["x"]((x - 1) ** 2)
    assert upper(S.gen()).q_expansion(30) == S.newforms()[0].q_expansion(30)


def test_squares_prove_the_induced_forms_too(monkeypatch):
    (f,) = HilbertNewforms(F, 23, 1, character=character(F, 23, 2, 23))
    monkeypatch.setattr(model, "induced_forms", lambda *_: ())
    ideals = f._eigenform.space.field.ideals_up_to(200)
    basis = model.CharacterNewforms(f._eigenform.space).basis
    assert basis.coefficients(ideals).to_sage().list() == [
        f._eigenform.coefficient(n) for n in ideals
    ]


def unramified_space(d, order, level=1):
    K = field(f"w^2-{d}")[0]
    chi = next(c for c in central_characters(K, 1) if c.order() == order)
    return HilbertCuspForms(K, level, 1, character=chi)._plain.name


@pytest.mark.parametrize(
    "d, order, index", [(39, 2, 2), (34, 4, 4), pytest.param(79, 6, 2, marks=pytest.mark.long)]
)
def test_some_of_the_components_give_what_all_do(monkeypatch, d, order, index):
    space = unramified_space(d, order)
    ideals, omega = space.field.ideals_up_to(50), next(denominators(space))[1]
    rows = model.CharacterNewforms(space).basis.coefficients(ideals).to_sage()
    everywhere = simple_series(space.character**-1, 3), omega**0
    monkeypatch.setattr(model, "denominators", lambda _: [everywhere])
    assert omega.order == index
    assert model.CharacterNewforms(space).basis.coefficients(ideals).to_sage() == rows


@pytest.mark.long
def test_squares_prove_forms_on_half_of_the_components(monkeypatch):
    """The forms that are not induced from the field of ω are hidden, and so look exotic."""
    space = unramified_space(55, 2, 2)
    ideals, omega = space.field.ideals_up_to(50), next(denominators(space))[1]
    rows = model.CharacterNewforms(space).basis.coefficients(ideals).to_sage()
    outside = [n for n in ideals if omega(n)]
    kept = [f for f in model.induced_forms(space) if not f.rows(outside).to_sage()]
    monkeypatch.setattr(model, "induced_forms", lambda _: kept)
    V = model.CharacterNewforms(space)
    assert V.basis.coefficients(ideals).to_sage() == rows and V._images


def test_squares_prove_the_induced_forms_of_partial_weight_too(monkeypatch):
    every = central_characters(F, 1, w + 6)
    chi = next(c for c in every if c.order() == 2)
    space = HilbertCuspForms(F, w + 6, (1, 3), character=chi)._plain.name
    ideals = space.field.ideals_up_to(50)
    rows = model.CharacterNewforms(space).basis.coefficients(ideals).to_sage()
    monkeypatch.setattr(model, "induced_forms", lambda _: ())
    assert rows and model.CharacterNewforms(space).basis.coefficients(ideals).to_sage() == rows


def test_a_quotient_with_poles_that_the_first_operator_kills():
    K, v = field("w^2-6")
    S = HilbertCuspForms(K, [9, 3 * v], 1, character=character(K, [9, 3 * v], 6, [9, 3 * v]))
    assert S.dimension() == 1 and S.newforms() == S.cm_newforms()


def test_bounds_that_do_not_meet(monkeypatch):
    (f,) = HilbertNewforms(QQ, 148, 1, character=rational_character(148, 105))
    monkeypatch.setattr(Quotients, "holomorphic", lambda *_: None)
    with pytest.raises(ArithmeticError, match="at least 0 and at most 1"):
        _ = model.CharacterNewforms(f._eigenform.space).basis


def test_the_log_has_the_bounds_and_the_times(caplog):
    (f,) = HilbertNewforms(QQ, 23, 1, character=rational_character(23, 22))
    with caplog.at_level("INFO", "sage_hmf"):
        _ = model.CharacterNewforms(f._eigenform.space).basis
        (f * f).q_expansion(400)
    assert "At least 1 and at most 1 cusp forms" in caplog.text
    assert "Weight one, level of norm 23, character of order 2: " in caplog.text
    assert "Product up to the norm 400: " in caplog.text


def test_a_quotient_with_poles_is_refused():
    (f,) = HilbertNewforms(QQ, 47, 1, character=rational_character(47, 46))
    quotients = Quotients(f._eigenform.space, *next(denominators(f._eigenform.space)))
    g = quotients.numerators.nearest(HilbertCuspForms(QQ, 47).gen()._series)
    assert not quotients.holomorphic(quotients.quotient(g))


def test_a_table_and_the_command(tmp_path, capsys):
    """Below 57 the classical forms have the levels 23, 31, 39, 44, 47, 52, 55 and 56."""
    table = compute_table(QQ, tmp_path / "one.sqlite", 56, weight=1, character="all", primes=20)
    assert [f.level() for f in table] == [23, 31, 39, 44, 47, 52, 55, 56]
    assert all(f.has_cm() and f[2] == f.newform()[2] for f in table)
    assert main(["characters", "Q", "--level", "47", "--weight", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["new_dimension"] == 2
    assert main(["newforms", "Q", "--level", "23", "--weight", "1", "--character", "all"]) == 0
    assert "New dimension 1" in capsys.readouterr().out


def test_errors():
    for call, message in [
        (lambda: HilbertCuspForms(F, 14, (1, 5), method="definite"), "no quaternion algebra"),
        (lambda: QuaternionicModularForms(QuaternionAlgebra(23), 1, 1), "no quaternion algebra"),
        (lambda: HilbertCuspForms(F, 14, 0), "at least 1"),
        (lambda: HilbertNewforms(QQ, 11)[0].projective_image(), "parallel weight one"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert HilbertModularForms(F, 14, 1).dimension() == 0
