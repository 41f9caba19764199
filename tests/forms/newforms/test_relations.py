"""Twists, conjugates, lifts, congruences, curves and labels."""

import pytest
from common import conductor, curve, field, levels, matches, primes, x
from sage.libs.pari import pari
from sage.misc.persist import dumps, loads
from sage.modular.arithgroup.congroup_gamma1 import Gamma1_constructor as Gamma1
from sage.modular.dirichlet import kronecker_character
from sage.modular.modform.constructor import Newforms
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational_field import QQ
from sage.schemes.elliptic_curves.constructor import EllipticCurve

from sage_hmf import HilbertCuspForms, HilbertNewforms, base_change, central_characters, newform_of

GOLDEN = "w^2-w-1"
ZETA_13 = "w^6+w^5-5*w^4-4*w^3+6*w^2+3*w-1"
ELKIES = "[-w,-2-2*w,-2*w,-10809936+1049944*w,-19477819120+1891853024*w]"
PAPER = [
    (GOLDEN, "[1,-1-w,w,0,0]", "2*w+5"),
    (GOLDEN, "[0,w-1,0,-w,0]", "8"),
    (GOLDEN, "[0,w,w+1,-1,-w]", "17*w-8"),
    (GOLDEN, "[0,2,w+1,-67*w-45,275*w+163]", "17*w-8"),
    ("w^2-w-7", "[w+1,-w+1,0,-11*w-20,23*w+52]", "2"),
    ("w^2-w-7", "[1,0,(w+2)^2,0,0]", "1"),
    ("w^2-w-127", "[-1,2+2*w,-w,162+3*w,71+34*w]", "1"),
    ("w^2-w-213", "[w,-1-w,0,-5921+429*w,145066-9437*w]", "1"),
    ("w^2-w-232", "[w,1-w,1+20*w,-1738-82*w,-11808-201*w]", "1"),
    ("w^2-w-249", "[0,w,1,-289-24*w,-2334-144*w]", "1"),
    ("w^2-106", ELKIES, "1"),
    ("w^3-w^2-4*w+3", "[w^2+1,-1,0,-36*w^2+51*w-18,-158*w^2+557*w-317]", "w^2"),
    ("w^3-w^2-4*w+3", "[w^2+w+1,w^2-w-1,1,4*w^2+11*w-11,4*w^2+w-3]", "w^2"),
    (
        ZETA_13,
        "[w^2+w+1,-w^3+w^2+w,w^5+w^3+w,w^5-w^4-11*w^3-w^2+3*w,13*w^5-31*w^4-48*w^3+52*w^2+33*w-10]",
        "1",
    ),
]


def form(polynomial, invariants):
    F = QQ if polynomial == "w" else field(polynomial)[0]
    return newform_of(EllipticCurve(F, list(map(F, pari(invariants)))))


def classical(invariants):
    E = EllipticCurve(invariants)
    forms = Newforms(E.conductor(), names="a")
    return next(g for g in forms if all(g[n] == E.an(n) for n in range(1, 20)))


@pytest.mark.parametrize("polynomial, invariants, level", PAPER)
def test_curves_of_the_paper(polynomial, invariants, level):
    F, f = field(polynomial)[0], form(polynomial, invariants)
    assert f.level() == F.ideal(F(pari(level))) and matches(f, curve(F, pari(invariants)))
    assert f in HilbertNewforms(F, f.level())


def test_claims_over_the_golden_field():
    F, w = field(GOLDEN)
    lift = base_change(classical([0, 1, 0, -3, -2]), F)
    assert lift.twist(-(w + 2)) == form(GOLDEN, "[0,w-1,0,-w,0]")
    assert lift.twist(2 * w - 1).level() == F.ideal(16)
    assert form(*PAPER[2][:2]).twist(w * (w + 4)) == form(*PAPER[3][:2])
    flags = [f.is_base_change() for N in (8, 9, 7 * w + 10) for f in HilbertNewforms(F, N)]
    assert flags == [True, True, False]


def test_claims_over_other_fields():
    F, w = field("w^2-w-7")
    twisted = newform_of(
        EllipticCurve(F, [1, 1, 0, -51318, -4555676]).quadratic_twist(-(w + 2) * (2 * w - 1))
    )
    assert twisted == form(*PAPER[4][:2]) and twisted.is_base_change()
    assert not any(form(*case[:2]).is_base_change() for case in PAPER[6:10])
    F, w = field("w^2-106")
    f1 = form("w^2-106", ELKIES)
    f2, f3 = f1.galois_conjugate(F.hom([-w])), f1.twist(2)
    assert f3 == f1.twist(53) == f1.twist(central_characters(F)[1])
    table = [[f[p] for p in ([2, w], [3, w + 1], [3, w - 1], 3 * w + 31)] for f in (f1, f2, f3)]
    assert table == [[-1, -2, 3, 4], [-1, 3, -2, -1], [1, 2, -3, 4]]


def test_the_form_of_level_169_lifts_to_a_twist_of_level_1():
    g = next(g for g in Newforms(169, names="a") if g[2] ** 2 == 3)
    f = form(*PAPER[-1][:2])
    F, w = field(ZETA_13)
    lift = base_change(g, F)
    assert lift.level().norm() == 169 and lift.twist(w**2 - 4) == f and f.is_base_change()


def test_base_change_with_a_character_and_to_a_cubic_field():
    F, _ = field("w^2-w-7")
    g = next(g for g in Newforms(kronecker_character(29), 2, names="a"))
    assert base_change(g, F) == form(*PAPER[5][:2])
    lift = base_change(Newforms(Gamma1(13), 2, names="a")[0], field("w^2-w-1")[0])
    assert lift.character().order() == 6 and lift.character().conductor() == lift.level() == 13
    for polynomial in "w^3-w^2-2*w+1", "w^2-2", "w^2-w-1":
        F, _ = field(polynomial)
        for invariants in [1, 0, 1, 4, -6], [0, 1, 0, 4, 4]:
            if F.degree() == 2 or invariants[0]:
                assert base_change(classical(invariants), F) == newform_of(
                    EllipticCurve(F, invariants)
                )
    with pytest.raises(ValueError, match="Galois"):
        base_change(g, field("w^3-w^2-4*w+3")[0])


def test_base_change_from_a_subfield_with_no_automorphism():
    F, _ = field("w^3-w^2-3*w+1")
    assert newform_of(EllipticCurve(F, [0, 1, 0, 4, 4])).is_base_change()
    assert not form(*PAPER[11][:2]).is_base_change()


def test_a_stable_orbit_need_not_be_a_base_change():
    """At level 13 over Q(√5), conjugation permutes the forms of an orbit."""
    F, w = field(GOLDEN)
    sigma = F.hom([1 - w])
    moved = 0
    for f in HilbertNewforms(F, 11) + HilbertNewforms(F, 13) + HilbertNewforms(F, 19):
        fixed = all(f[p] == f[sigma(p)] for p in primes(F, 100))
        assert f.is_base_change() == fixed
        moved += f.galois_conjugate(sigma) == f and not fixed
    assert moved


@pytest.mark.parametrize(
    "level, d", [(11, -4), (32, 8), (48, -1), (63, -3), (99, -3), (75, 5), (64, -8), (15, 9)]
)
def test_twists_have_the_conductors_of_twisted_curves(level, d):
    for f in HilbertCuspForms(QQ, level).rational_newforms():
        E = f.elliptic_curve().quadratic_twist(d)
        g = f.twist(d)
        assert g.level() == E.conductor() and all(g[n] == E.an(n) for n in range(1, 30))
        assert g == f.twist(kronecker_character(d))


def test_conjugation_moves_the_weight_and_the_character():
    F, w = field("w^3-w^2-2*w+1")
    (f,) = HilbertNewforms(F, 1, (2, 4, 6))
    for sigma in F.automorphisms():
        g = f.galois_conjugate(sigma)
        assert all(g[sigma(p)] == f[p] for p in primes(F, 30))
    F, w = field("w^2-w-57")
    chi = central_characters(F)[1]
    assert HilbertNewforms(F, character=chi)[0].galois_conjugate(F.hom([1 - w])).character() == ~chi


@pytest.mark.parametrize(
    "level, weight", [(27, 2), (49, 2), (63, 2), (121, 2), (256, 2), (9, 4), (225, 2)]
)
def test_complex_multiplication_as_in_pari(level, weight):
    space = pari.mfinit([level, weight], 0)
    degrees = [int(g.poldegree()) for g in pari.mffields(space)]
    expected = sorted(zip(degrees, (pari.mfisCM(g) != 0 for g in pari.mfeigenbasis(space))))
    assert (
        sorted((f.dimension(), f.has_cm()) for f in HilbertNewforms(QQ, level, weight)) == expected
    )


def test_complex_multiplication_over_a_field():
    assert form("w^2-3", "[0,0,0,2*w+3,0]").has_cm() and form(GOLDEN, "[0,0,1,0,0]").has_cm()
    assert not form(*PAPER[2][:2]).has_cm()


def test_frobenius_polynomials_of_the_genus_2_curve():
    F, w = field(GOLDEN)
    (f,) = HilbertNewforms(F, 3 * w + 7)
    for p in primes(F, 30, 2):
        k = F.residue_field(p)
        if k.degree() == 1:
            h, g = [1, w, w - 1, 1], [2 * w + 1, 6 * w + 4, 5 * w + 4, w - 1, -w]
            equation = [
                pari.Polrev([int(k(c)) for c in part]) * pari.Mod(1, p.norm()) for part in (g, h)
            ]
            own = f.frobenius_polynomial(p)
            sigma = next(s for s in own.base_ring().automorphisms() if not s.is_identity())
            assert own * own.map_coefficients(sigma) == QQ["x"](pari.hyperellcharpoly(equation))
    with pytest.raises(ValueError, match="does not divide"):
        f.frobenius_polynomial(3 * w + 7)


def test_congruences():
    """A congruence between the only two orbits of prime level shows in the modular degree."""
    for level, expected in (37, [2]), (43, [2]), (61, [2]), (79, [2]):
        f, g = HilbertNewforms(QQ, level)
        assert f.congruence_primes(g) == expected == g.congruence_primes(f)
    (f,), (delta,) = HilbertNewforms(QQ, 11), HilbertNewforms(QQ, 1, 12)
    assert 11 in f.congruence_primes(delta)
    assert f.congruence_primes(f.twist(-3)) == [2]
    F, w = field(GOLDEN)
    f, g = (HilbertNewforms(F, N, (2, 6))[0] for N in (w + 3, w - 4))
    differences = f.base_ring().ideal([f[p] - g[p] for p in primes(F, 200, 2 * 3 * 5 * 11)])
    assert set(f.congruence_primes(g)) - {2, 3, 5} == set(differences.norm().support()) - {2, 3, 5}


def check_curve(f):
    F, E = f.base_field(), f.elliptic_curve()
    own = curve(F, E.ainvs())
    assert conductor(F, own) == f.level() and matches(f, own, 300)
    return E


@pytest.mark.parametrize("bound", [89, pytest.param(199, marks=pytest.mark.long)])
def test_every_curve_over_the_golden_field(bound):
    F, _ = field(GOLDEN)
    forms = [f for N in levels(F, bound) for f in HilbertCuspForms(F, N).rational_newforms()]
    assert {f.level().norm() for f in forms} >= {31, bound}
    for f in forms:
        assert check_curve(f).is_global_minimal_model()


@pytest.mark.parametrize("case", [PAPER[k][:2] for k in (5, 6, 10, 11)] + [(GOLDEN, "[0,0,1,0,0]")])
def test_curves_over_other_fields(case):
    check_curve(form(*case))


def test_a_failed_search_says_so():
    with pytest.raises(ValueError, match="no curve was found within the bound"):
        form(*PAPER[0][:2]).elliptic_curve(bound=0)
    with pytest.raises(ValueError, match="rational eigenvalues"):
        HilbertNewforms(QQ, 23)[0].elliptic_curve()


def test_labels():
    F, w = field(GOLDEN)
    ideals = [N for N in levels(F, 400) if N.norm() in (209, 361)]
    names = {N: HilbertNewforms(F, N)[0].label().split("-")[1] for N in ideals}
    assert sorted(names.values()) == ["209.1", "209.2", "209.3", "209.4", "361.1", "361.2", "361.3"]
    assert names[F.ideal(19)] == "361.2" and names[F.ideal((w + 3) * (w + 4))] == "209.1"
    K = NumberField(x**2 - 5, "r")
    f, g = HilbertNewforms(K, 3 * (1 + K.gen()) / 2 + 14)
    assert [f.label(), loads(dumps(g)).label()] == [
        h.label() for h in HilbertNewforms(F, 3 * w + 14)
    ]
    F, _ = field("w^2-106")
    labels = [f.label() for f in HilbertNewforms(F)]
    parts = [f.label() for chi in central_characters(F) for f in HilbertNewforms(F, character=chi)]
    assert sorted(labels) == sorted(parts) and len(set(labels)) == 13


def test_a_congruence_survives_a_bound_below_all_primes():
    """At the level 3w + 14 the paper's two orbits are congruent modulo 2."""
    K, v = field("w^2-w-1")
    f, g = HilbertNewforms(K, 3 * v + 14)
    assert f.congruence_primes(g, 0) == f.congruence_primes(g, 4) == f.congruence_primes(g) == [2]


@pytest.mark.parametrize(
    "polynomial, invariants",
    [
        ("w^2-2", [0, 0, 0, -1, 0]),  # 32, which has CM
        ("w^2-2", [0, 0, 0, -4, 0]),  # 64
        ("w^2-2", [0, -1, 0, -4, 4]),  # 24
        ("w^2-2", [0, 1, 0, 1, 1]),  # 128
        ("w^2-3", [0, 0, 1, 0, 0]),  # 27
        ("w^2-3", [0, 0, 0, 0, 1]),  # 36
        ("w^2-3", [0, 1, 0, -4, -4]),  # 48
        ("w^2-w-1", [1, 0, 1, -1, -2]),  # 50
        ("w^2-w-1", [0, 1, 1, -8, 19]),  # a twist of 11 by 5
        ("w^3-w^2-2*w+1", [1, -1, 0, -2, -1]),  # 49
        ("w^3-3*w-1", [0, 0, 1, 0, 0]),
    ],
)
def test_the_level_of_a_lift_is_the_conductor_of_the_curve(polynomial, invariants):
    F, _ = field(polynomial)
    lift = newform_of(EllipticCurve(F, invariants))
    assert base_change(newform_of(EllipticCurve(invariants)), F) == lift
    assert base_change(classical(invariants), F) == lift


def test_a_lift_is_never_a_twist_that_agrees_at_the_first_primes():
    """Over Q(√11), h and its twist by 8 agree below 131. The second has the level 23·𝔭⁸."""
    (h,) = HilbertNewforms(QQ, 23, 1, character=kronecker_character(-23))
    with pytest.raises(MemoryError, match=f"level of norm {23**2 * 2**8}"):
        base_change(h.twist(8), field("w^2-11")[0])


def test_a_lift_that_is_no_cusp_form_is_refused():
    """The form of level 39 is induced from each of Q(√-3), Q(√-39) and Q(√13)."""
    (h,) = HilbertNewforms(QQ, 39, 1, character=kronecker_character(-39))
    with pytest.raises(ValueError, match="no cusp form"):
        base_change(h, field("w^2-w-3")[0])
