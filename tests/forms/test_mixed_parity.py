"""Weights of mixed parity, against the trace formula, the other method and analysis."""

import json
from math import prod
from random import Random

import pytest
from common import FIXTURES, field, good_primes, levels, primes, x
from sage.misc.persist import dumps, load, loads
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.number_field.number_field import QuadraticField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    central_characters,
    compute_table,
    hecke_characters,
    quaternion_algebra,
)
from sage_hmf.cli import main
from sage_hmf.weight_one import model

CC = ComplexField(100)
F, w = field("w^2-w-1")


def spaces(K, level, weight, order=2, modulus=None):
    """Return the spaces with the characters of an order."""
    characters = central_characters(K, weight, modulus or level)
    chosen = (chi for chi in characters if chi.order() == order)
    return [HilbertCuspForms(K, level, weight, character=chi) for chi in chosen]


def small_space(level=4):
    return spaces(F, level, (2, 5), modulus=4)[0]


def is_near(a, b, error=1e-9):
    return abs(CC(a) - CC(b)) <= error * (1 + abs(CC(b)))


def twist_by(pi, weight):
    """Return the product of the π_i^((k_0 - k_i)/2)."""
    values = sorted(pi.parent().embeddings(CC), key=lambda e: e(pi.parent().gen()).real())
    return prod(e(pi) ** (QQ(max(weight) - k) / 2) for e, k in zip(values, weight))


#: By the Eichler–Selberg trace formula: a dimension and a trace, for a quadratic character.
TRACES = [
    ("w^2-w-1", [4], (2, 5), 2, [5], -510.85144945009),
    ("w^2-3", [94, "w+35"], (2, 3), 24, [13, "w+4"], 11.22673385621),
    ("w^3-w^2-2*w+1", [203, "w+65"], (3, 2, 2), 6, [4], -190.74468286406),
    ("w^4-w^3-3*w^2+w+1", [55, "w^2+2*w-11"], (2, 2, 2, 3), 10, [2], 0),
]


@pytest.mark.parametrize("polynomial, level, weight, dimension, n, trace", TRACES)
def test_the_trace_formula(polynomial, level, weight, dimension, n, trace):
    K, _ = field(polynomial)
    (S,) = spaces(K, list(map(K, level)), weight)
    T = S.hecke_matrix(list(map(K, n)))
    assert S.dimension() == T.nrows() == dimension and is_near(T.trace(), trace)


def test_a_character_has_the_signs_of_the_weight():
    for weight in (2, 3), (3, 2):
        for chi in central_characters(F, weight, 11):
            # The elements 1 + 11w and 12 - 11w are 1 modulo 11, and negative at one place each.
            assert [chi(1 + 11 * w), chi(12 - 11 * w)] == [(-1) ** k for k in weight]


def test_a_space_that_is_zero_for_its_parity():
    even = central_characters(F, 2, 29)[1]
    for weight in (2, 3), (1, 2):
        for character in None, 1, even:
            S = HilbertModularForms(F, 29, weight, character=character)
            assert S.dimension() == 0 == S.hecke_matrix(2).nrows() and S.newforms() == []


def test_the_sum_over_the_unramified_characters():
    K, _ = field("w^3-4*w-1")  # with a narrow class character of mixed signs
    (chi,) = central_characters(K, (3, 3, 2))
    S, V = (HilbertCuspForms(K, 2, (3, 3, 2), character=c) for c in (None, chi))
    p = good_primes(S, 1)[0]
    assert S.dimension() > 0 and S.hecke_polynomial(p) == V.hecke_polynomial(p)
    assert S.diamond_bracket_matrix(p) == chi(p)
    assert HilbertCuspForms(K, 2, (2, 2, 3)).dimension() == 0


def test_the_naive_operators():
    S = small_space()
    (f,) = S.newforms()
    for pi in w + 2, w**2 * (w + 2), F(3), (w + 3) * 2:
        T, a = S.hecke_matrix(pi, naive=True), f.hecke_eigenvalue(pi, naive=True)
        assert T.base_ring() is S.base_ring() and a.parent() is f.hecke_eigenvalue_field()
        assert T.charpoly()(a) == 0 == f.hecke_polynomial(pi)(f[pi])
        assert is_near(S.hecke_matrix(pi)[0, 1], CC(T[0, 1]) * twist_by(pi, (2, 5)))
        assert is_near(f.hecke_eigenvalue(pi), CC(f[pi].parent()(a)) * twist_by(pi, (2, 5)))


def test_the_naive_operators_with_one_parity():
    (f,) = HilbertNewforms(F, w + 3, (2, 6))
    T = HilbertCuspForms(F, w + 3, (2, 6)).hecke_matrix(w + 2, naive=True)
    assert T[0, 0] == f.hecke_eigenvalue(w + 2, naive=True)
    assert is_near(CC(T[0, 0]) * twist_by(w + 2, (2, 6)), f[w + 2])
    assert HilbertCuspForms(QQ, 11, base_ring=GF(5)).hecke_matrix(2, naive=True)[0, 0] == 3


def test_numbers_with_different_roots_meet():
    S, p, q = small_space(), w + 2, w + 3
    (f,), chi = S.newforms(), S.character()
    assert S.hecke_matrix(p) * S.hecke_matrix(q) == S.hecke_matrix(p * q)
    assert S.T(p) * S.T(q) == S.T(p * q) and S.T(p) + S.T(q) - S.T(q) == S.T(p)
    assert f[p] * f[q] == f[p * q] and f[p] ** 2 - f[p**2] == chi(p) * 5**4
    assert is_near(abs(CC(f[2])), 4**2)  # at the conductor
    assert (f[p] + f[3] - f[p]) ** 2 == 27 * f.hecke_eigenvalue(3, naive=True) ** 2
    (W, *_) = spaces(F, 15, (5, 2), order=4)  # whose base ring is complex
    assert W.hecke_matrix(q) ** 2 - W.hecke_matrix(q**2) == W.character()(q) * 11**4


def test_forms_and_spaces_with_different_roots_meet():
    S, p = small_space(), w + 2
    (f,), T = S.newforms(), S.T(p)
    assert T(f) == f[p] * f != f[2] * f
    assert f in (T - f[p]).kernel() == S.hecke_kernel({p: f[p]}) != S
    assert T.image() == S == T(S) and T.kernel() == S.T(3).kernel() == S.zero_submodule()
    assert T.restrict(S) == T and hash(T.image()) == hash(S)
    assert (T(S.gen(0)) + f - T(S.gen(0))).q_expansion(5) == f.q_expansion(5)
    V = small_space(12)
    assert S.degeneracy_map(12, 3).image() + S.degeneracy_map(12).image() == V.old_submodule()
    i, z = QuadraticField(-1).gen(), [CC(0.1, 1.6), CC(0.2, 1.7)]
    assert is_near((i * f)(z) / f(z), CC(0, 1))
    with pytest.raises(TypeError):
        w * f[p]  # since the base field has no embedding


def test_a_large_hecke_field_has_right_digits():
    (S,) = next(found for N in primes(F, 500)[-12:] if (found := spaces(F, N, (2, 3))))
    f = S.newforms()[-1]
    values = f.eigenvalue_array(11, embedding=0)[1].tolist()
    assert f.dimension() > 12 and all(map(is_near, f.hecke_eigenvalues(11).values(), values))
    assert is_near(f.q_expansion(9)[3], f[3]) and f[1] == f.hecke_eigenvalue(1, naive=True)


def test_old_forms_and_their_maps():
    S, V = small_space(), small_space(12)
    up, down, (f,) = S.degeneracy_map(12, 3), V.degeneracy_map(4, 3), S.newforms()
    assert [U.dimension() for U in V.decomposition()] == [4, 10]
    assert V.T(3) * up == S.degeneracy_map(12) and down * S.degeneracy_map(12) == S.T(3)
    assert up(S.gen(0)).q_expansion(36)[6] == S.gen(0).q_expansion(4)[2] != 0
    assert V.atkin_lehner_operator(3).matrix() ** 2 == 9 * S.character()(3)
    assert f in V.old_submodule() and V.newforms()[0] in V.decomposition()[1]
    (g,) = V.newforms()
    assert g[3] == -9 * g.atkin_lehner_eigenvalue(3)
    square = S.base_ring()(f[w + 2] ** 2).minpoly()
    assert V.hecke_kernel({w + 2: square(x**2)}) == V.old_submodule()


@pytest.mark.long
@pytest.mark.parametrize(
    "polynomial, level, weight", [("w^2-w-1", 4, (2, 5)), ("w^2-3", 6, (3, 2))]
)
def test_the_expansion_by_element_is_a_modular_form(polynomial, level, weight):
    """The sum of its terms is the value, which transforms by the weight under Γ₀(N) and units."""
    K, v = field(polynomial)
    S = next(V for order in (2, 4) for V in spaces(K, level, weight, order) if V.dimension())
    f, places = S.newforms()[0], sorted(K.embeddings(CC), key=lambda e: e(v).real())
    z = [CC(0.1, 1.3), CC(-0.2, 1.5)]
    unit = K.units()[0] * K.units()[0].sign() if K.units()[0].norm() == 1 else K.units()[0] ** 2
    E, total = f.q_expansion(150), 0
    for mu in E.terms():
        for nu in (mu * unit**j for j in range(-5, 6)):
            angle = sum(e(nu) * t for e, t in zip(places, z))
            total += CC(E.coefficient(nu)) * (2 * CC.pi() * CC.gen() * angle).exp()
    assert is_near(total / f(z), 1)
    z = [CC(-1.1, 1) / level, CC(-0.95, 0.9) / level]
    factor = prod((level * t + 1) ** k for t, k in zip(z, weight))
    assert is_near(f([t / (level * t + 1) for t in z], prec=20) / f(z, prec=20), factor, 1e-4)


@pytest.mark.parametrize(
    "polynomial, level", [("w^2-2", "4"), pytest.param("w^2-3", "2*w", marks=pytest.mark.long)]
)
def test_a_product_of_the_weights_2_3_and_3_2_lies_in_the_weight_5_5(polynomial, level):
    K, _ = field(polynomial)
    f, g = (
        sum(next(S for S in spaces(K, K(level), weight) if S.dimension()).basis())
        for weight in [(2, 3), (3, 2)]
    )
    h, chi = f * g, f.character() * g.character()
    S = HilbertCuspForms(K, K(level), 5, character=chi).change_ring(h.base_ring())
    bound = 3 * S.sturm_bound()  # so that the coefficients have many relations to keep
    assert h != 0 and h in S and S(h).q_expansion(bound) == h.q_expansion(bound)
    z = [CC(0.1, 0.9), CC(0.3, 1.1)]
    for j in range(len(h.q_expansion(0).components())):
        assert is_near(S(h)(z, j) / (f(z, j) * g(z, j)), 1)


@pytest.mark.parametrize("weight", [(2, 2), (2, 4), (4, 2), (2, 5)])
def test_a_product_has_the_coefficients_of_its_space(weight):
    V = HilbertModularForms(F, 4, weight, character=central_characters(F, weight, 4)[0])
    f, g = small_space().gen(0), V.gen(0)
    space = (f * g).parent()
    bound = 2 * space.sturm_bound()
    assert space((f * g).element()).q_expansion(bound) == (f * g).q_expansion(bound)
    assert (f * g) / f == g


def test_the_functional_equation():
    (f,) = small_space().newforms()
    L = f.lseries(prec=20)
    assert L.check_functional_equation() < 1e-6
    assert L(QQ(1) / 2) == 0 == L(0)  # by Γ(s - 3/2) Γ(s)
    norms, values = f.eigenvalue_array(30, embedding=0)
    assert all(map(is_near, values.tolist(), f.hecke_eigenvalues(30).values()))
    assert (abs(values) <= 2 * norms**2).all()


def test_twists_and_conjugates():
    (f,), sigma = small_space().newforms(), F.hom([1 - w])
    psi = hecke_characters(F, w + 2)[1]
    g = f.twist(psi)
    assert g in HilbertNewforms(F, 20, (2, 5), character=f.character())
    assert g.hecke_polynomial(2) == f.hecke_polynomial(2)(psi(2) * x)
    assert g.minimal_twist()[0].level() == f.level() and not g.has_cm()
    assert g.local_component(w + 2).species() == "Principal Series"
    assert not g.local_component(w + 2).is_primitive()
    h = f.galois_conjugate(sigma)
    assert h.weight() == (5, 2) and not f.is_base_change()
    assert is_near(h.hecke_polynomial(sigma(w + 3))[0], f.hecke_polynomial(w + 3)[0])
    _, (tau, chi) = f.inner_twists()
    for pi in w + 2, w + 3:
        a = f.hecke_eigenvalue(pi, naive=True)
        assert tau(a) == chi(pi) * a


@pytest.mark.parametrize(
    "polynomial, level, weight, order",
    [
        ("w^2-w-5", [3], (2, 3), 2),
        ("w^2-2", [42, "6*w+18"], (2, 3), 2),
        pytest.param("w^2-15", [3, "w"], (2, 3), 4, marks=pytest.mark.long),
    ],
)
def test_hecke_characters_give_the_forms_with_cm(polynomial, level, weight, order):
    K, _ = field(polynomial)
    S = next(V for V in spaces(K, list(map(K, level)), weight, order) if V.cm_newforms())
    induced, found = S.cm_newforms(), [f for f in S.newforms() if f.has_cm()]
    assert induced == found
    for f, g in zip(induced, found):
        assert f.q_expansion(20) == g.q_expansion(20)
        for p in (p for p, _ in S.level().factor() if p.is_coprime(S.character().conductor())):
            assert f.atkin_lehner_eigenvalue(p) == g.atkin_lehner_eigenvalue(p)


def weight_one_spaces():
    K, v = field("w^2-2")
    return spaces(K, 2 * K.ideal(41, v - 17), (1, 2), order=8)


def test_the_form_of_the_weight_1_2():
    S = next(V for V in weight_one_spaces() if V.cm_newforms())
    (f,) = S.newforms()
    assert S.dimension() == 1 and f.cm_field().absolute_discriminant() == 256  # that of Q(ζ8)
    assert f.lseries(prec=16).check_functional_equation() < 1e-5


@pytest.mark.long
def test_a_square_proves_the_form_of_the_weight_1_2_without_its_hecke_character(monkeypatch):
    S = next(V for V in weight_one_spaces() if V.cm_newforms())
    expected = model.CharacterNewforms(S._plain.name).basis
    monkeypatch.setattr(model, "induced_forms", lambda space: [])
    found, ideals = model.CharacterNewforms(S._plain.name).basis, S._field.field.ideals_up_to(50)
    assert found.coefficients(ideals).to_sage() == expected.coefficients(ideals).to_sage()
    assert found.dimension == 4  # over Q
    assert [V.dimension() for V in weight_one_spaces()] == [0, 1, 1, 0]


#: With totally positive units, class numbers above 1, and units near 50,000.
FIELDS = [
    *("w^2-w-1", "w^2-2", "w^2-3", "w^2-w-3", "w^2-6", "w^2-10", "w^2-15", "w^2-46"),
    *("w^3-w^2-2*w+1", "w^3-w^2-3*w+1", "w^3-4*w-1", "w^4-w^3-3*w^2+w+1"),
]


def random_new_space(random, largest):
    """Return a new space that both methods reach."""
    while True:
        K, _ = field(random.choice(FIELDS))
        weight = tuple(random.choice([2, 2, 3, 3, 4]) for _ in range(K.degree()))
        modulus, p = random.choice(levels(K, 40)), random.choice(primes(K, 13))
        if len({k % 2 for k in weight}) == 1 or not p.is_coprime(modulus):
            continue
        for chi in (chi for chi in central_characters(K, weight, modulus) if chi.order() <= 4):
            S = HilbertCuspForms(K, p * modulus, weight, character=chi)
            if S.new_submodule().rank() and S.rank() * S.base_ring().degree() <= largest:
                return K, p * modulus, weight, chi


def compare_the_methods(seed, largest):
    K, level, weight, chi = random_new_space(Random(seed), largest)
    first, second = (
        HilbertCuspForms(K, level, weight, character=chi, method=method).new_submodule()
        for method in ("definite", "indefinite")
    )
    p, q = good_primes(first, 2)
    for n in p, q, p**2, *(prime for prime, _ in level.factor()):
        assert first.hecke_polynomial(n) == second.hecke_polynomial(n)
    polynomials = [[f.hecke_polynomial(q) for f in V.newforms()] for V in (first, second)]
    assert polynomials[0] == polynomials[1] and prod(polynomials[0]) == first.hecke_polynomial(q)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_two_methods_agree(seed):
    compare_the_methods(seed, 30)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3, 63))
def test_the_two_methods_agree_on_larger_spaces(seed):
    compare_the_methods(seed, 200)


def test_forms_on_an_algebra_that_is_split_at_another_place():
    chi, S = small_space().character(), small_space(4 * (w + 2))
    M = QuaternionicModularForms(quaternion_algebra(F, w + 2, 1), 4, (2, 5), character=chi)
    assert M.hecke_polynomial(3) == S.new_submodule(w + 2).hecke_polynomial(3)


def saved_objects():
    K, v = field("w^2-10")
    (f,), S = small_space().newforms(), spaces(K, [13, v + 6], (3, 2), order=8)[0]
    g = S.newforms()[0]
    g.q_expansion(13), f.q_expansion(11)  # whose eigenvalues are then saved
    V = small_space()
    return {
        "f": f,
        "g": g,
        "form": V.gen(1),
        "T": V.T(w + 2),
        "E": f.q_expansion(11),
        "h": f[w + 2] * f,
    }


def test_saving():
    V = small_space()
    (f,) = V.newforms()
    for thing in V, f, V.gen(1), V.T(w + 2), V.T(3) + 1, f.q_expansion(11), f * V.gen(0), f[3]:
        assert loads(dumps(thing)) == thing


def test_saved_objects_keep_their_normalisation():
    saved, now = load(str(FIXTURES / "format-8-mixed-parity.sobj")), saved_objects()
    for name in "f", "g", "form", "T":
        assert saved[name] == now[name]
    assert saved["form"].q_expansion(13) == now["form"].q_expansion(13)
    for name, n in ("f", 6), ("f", w + 3), ("g", 6):  # whose factors are saved eigenvalues
        first, second = (f[name].hecke_eigenvalue(n, naive=True) for f in (saved, now))
        assert first.charpoly() == second.charpoly()
    f = saved["f"]
    assert saved["E"] == f.q_expansion(11) and saved["h"] == f[w + 2] * f


def test_the_command(capsys):
    arguments = ["newforms", "w^2-w-1", "--level", "4", "--weight", "2,5", "--character", "all"]
    assert main([*arguments, "--bound", "5"]) == 0
    assert "Eigenvalues are naive" in capsys.readouterr().out
    assert main([*arguments, "--bound", "11", "--json"]) == 0
    report, (f,) = json.loads(capsys.readouterr().out), small_space().newforms()
    values = [f.hecke_eigenvalue(F(p["naive"]), naive=True) for p in report["primes"]]
    assert report["newforms"][0]["eigenvalues"] == list(map(str, values))
    assert main([*arguments, "--exceptional"]) == 2
    assert "no Galois representation" in capsys.readouterr().err


def test_errors(tmp_path):
    S = small_space()
    (f,) = S.newforms()
    for call, error, cause in [
        (f.galois_representation, ValueError, "no traces of a representation into GL₂"),
        (lambda: f.frobenius_polynomial(3), ValueError, "into GL₂"),
        (lambda: f.elimination_bound({3: 1}), ValueError, "into GL₂"),
        (lambda: f.reductions(3), ValueError, "no one number field"),
        (lambda: f.congruence_primes(HilbertNewforms(F, 6)[0]), ValueError, "no one number field"),
        (f.congruence_number, ValueError, "no one number field"),
        (lambda: f.eigenvalue_array(10), ValueError, "give an embedding"),
        (S.hecke_algebra, ValueError, "no one number field"),
        (lambda: S.eigensystems(11), ValueError, "no one number field"),
        (lambda: S.change_ring(GF(11)), ValueError, "no one number field"),
        (lambda: S.hecke_kernel({3: 1}), ValueError, "even or odd"),
        (f.asai_lseries, NotImplementedError, "mixed parity"),
        (lambda: compute_table(F, tmp_path / "t", 9, weight=(2, 3)), ValueError, "a table"),
        (lambda: S.hecke_matrix(w, naive=True), ValueError, "totally positive"),
        (lambda: S.hecke_matrix(F(3) / 2, naive=True), ValueError, "integer"),
        (lambda: f.hecke_eigenvalue(0, naive=True), ValueError, "totally positive"),
        (lambda: f.hecke_eigenvalue(F.ideal(3), naive=True), TypeError, "depends on the generator"),
        (lambda: S.hecke_matrix(3, naive="yes"), TypeError, "naive"),
    ]:
        with pytest.raises(error, match=cause):
            call()
    assert not list(tmp_path.iterdir())
