"""Forms with a ramified character, against Sage's modular symbols and against identities."""

from functools import cache
from itertools import pairwise
from math import prod
from random import Random

import pytest
from common import FIXTURES, field, good_primes, primes, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.misc.persist import dumps, load, loads
from sage.modular.dirichlet import DirichletGroup
from sage.modular.modform.constructor import EisensteinForms, Newforms
from sage.modular.modsym.modsym import ModularSymbols
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer import Integer
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    base_change,
    central_characters,
    hecke_characters,
)
from sage_hmf.cusp_forms import classical
from sage_hmf.fields.characters import all_characters
from sage_hmf.fields.field import Field
from sage_hmf.fields.space_names import SpaceName
from sage_hmf.fields.weights import Weight
from sage_hmf.hecke.operators import atkin_lehner, hecke

C = ComplexField(200)
GOLDEN, CUBIC = "w^2-w-1", "w^3-w^2-2*w+1"


def is_close(first, second):
    """Compare two polynomials whose coefficients have complex embeddings."""
    pairs = zip(first.list(), second.list(), strict=True)
    return all(abs(C(a) - C(b)) < 1e-30 * (1 + abs(C(a))) for a, b in pairs)


@cache
def space(polynomial, level, weight, order, conductor_norm=None, modular=False, **options):
    """Return that of the first character with this order and conductor, by default the level."""
    F, _ = field(polynomial)
    N = F.ideal([F(pari(g)) for g in str(level).split(",")])
    chi = next(
        chi
        for chi in central_characters(F, weight, N)
        if (chi.order(), chi.conductor().norm()) == (order, conductor_norm or N.norm())
    )
    make = HilbertModularForms if modular else HilbertCuspForms
    return make(F, N, weight, character=chi, **options)


def classical_case(seed, factor=1):
    """Return a character modulo a multiple of ``factor``, unramified there, and its weight."""
    random = Random(seed)
    while True:
        N = random.choice([5, 7, 8, 9, 12, 13, 15, 16, 20, 21, 25, 27, 32, 35, 45, 49])
        chi = random.choice(list(DirichletGroup(N))).minimize_base_ring()
        if 1 < chi.order() <= 12 and Integer(N).gcd(factor) == 1 and N * factor <= 150:
            return chi.extend(N * factor), (2 if chi.is_even() else 3) + 2 * (N * factor < 20)


@pytest.mark.parametrize("seed", range(12))
def test_over_the_rationals_against_modular_symbols(seed):
    chi, k = classical_case(seed)
    M, symbols = HilbertModularForms(QQ, chi.modulus(), k, character=chi), ModularSymbols(chi, k, 1)
    S, cuspidal = M.cuspidal_submodule(), symbols.cuspidal_submodule()
    series = EisensteinForms(chi, k)
    pairs = [(S, cuspidal), (S.new_submodule(), cuspidal.new_submodule())]
    for own, other in [*pairs, (M.eisenstein_submodule(), series)]:
        assert own.dimension() == other.dimension()
        for n in 2, 3, 4, 5, 7:
            assert is_close(own.hecke_polynomial(n), other.hecke_matrix(n).charpoly())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("discriminant", [2, 3, 6])
def test_both_methods_against_the_trace_formula(discriminant, seed):
    chi, k = classical_case(seed, discriminant)
    N = chi.modulus()
    M = QuaternionicModularForms(
        QuaternionAlgebra(discriminant), N // discriminant, k, character=chi
    )
    S = HilbertCuspForms(QQ, N, k, character=chi)
    for p in Integer(discriminant).prime_divisors():
        S = S.new_submodule(p)
    for n in 2, 3, 4, 5, 7, 11:
        assert M.hecke_polynomial(n) == S.hecke_polynomial(n)
    assert [f.label() for f in M.newforms()] == [f.label() for f in S.newforms()]


@pytest.mark.parametrize("level, k, order", [(120, 3, 4), (90, 2, 2), (168, 3, 6), (270, 3, 4)])
def test_atkin_lehner_signs_agree_between_the_methods(level, k, order):
    p = Integer(level).prime_divisors()[-1]
    chi = next(chi for chi in central_characters(QQ, k, p) if chi.order() == order)
    spaces = (
        HilbertCuspForms(QQ, level, k, character=chi, method=method)
        for method in ("definite", "indefinite")
    )
    first, second = (S.new_submodule() for S in spaces)
    for q in 2, 3:
        operators = (
            S.atkin_lehner_operator(q).matrix() + S.hecke_matrix(11) for S in (first, second)
        )
        assert len({a.charpoly() for a in operators}) == 1


def test_an_atkin_lehner_operator_that_pari_misreads_is_found_at_more_bits(monkeypatch):
    class Misreading:
        """PARI, but wrong below so many bits."""

        def __init__(self, bits):
            self.bits = bits

        def __getattr__(self, name):
            return getattr(pari, name)

        def mfatkininit(self, space, part, precision):
            target, columns, *rest = pari.mfatkininit(space, part, precision=precision)
            return target, columns * (1 + (precision < self.bits)), *rest

    Q = Field.of([0, 1])
    chi = next(chi for chi in all_characters(Q.ideal(7)) if chi.order == 3)
    V = classical.ClassicalNewforms(SpaceName(Q.ideal(63), Weight.of(Q, [2]), chi))
    W = atkin_lehner(Q.primes_above(3)[0])
    right = V.operator(W).matrix()
    monkeypatch.setattr(classical, "pari", Misreading(1000))
    assert right and not V.operator(W).matrix() - right
    monkeypatch.setattr(classical, "pari", Misreading(10**6))
    with pytest.raises(ArithmeticError, match="right square"):
        V.operator(W)


@pytest.mark.long
def test_an_atkin_lehner_operator_that_needs_more_than_64_bits():
    chi = next(chi for chi in central_characters(QQ, 2, 23) if chi.order() == 11)
    S = HilbertCuspForms(QQ, 575, 2, character=chi).new_submodule()
    W, T = S.atkin_lehner_operator(5).matrix(), S.hecke_matrix(2)
    assert W * T == T * W and S.diamond_bracket_matrix(2) == W**2  # 25 is 2 modulo 23


@pytest.mark.parametrize("seed", range(6))
def test_eisenstein_series_against_sage(seed):
    chi, k = classical_case(seed + 20)
    own = HilbertModularForms(QQ, chi.modulus(), k, character=chi).eisenstein_submodule()
    others = EisensteinForms(chi, k).q_echelon_basis(40)
    for E, other in zip(own.q_expansion_basis(39), others, strict=True):
        assert all(abs(C(E[n]) - C(other[n])) < 1e-30 for n in range(40))


def test_the_polynomial_of_a_cubic_field():
    """From the tests of edgarcosta/hilbertmodularforms."""
    assert space(CUBIC, 3, 3, 2).hecke_polynomial(2) == x * (x**2 + 245)


SPACES = [
    (GOLDEN, 14, 3, 6, 49),
    (GOLDEN, 25, 2, 5, 125),
    (GOLDEN, 16, (2, 4), 2, 64),
    ("w^2-10", "9,3*w+3", 3, 2, 9),
    ("w^2-2", "9*w", 2, 3, 81),
    (CUBIC, 7, 3, 2, 7),
    ("w^3-4*w-1", "4", 3, 2, 16),
]


@pytest.mark.parametrize("case", SPACES)
def test_degeneracy_maps_and_old_forms(case):
    M = space(*case, modular=True)
    F, N, chi = M.base_field(), M.level(), M.character()
    S = M.cuspidal_submodule()
    assert S.new_submodule() + S.old_submodule() == S
    for p, _ in (N / chi.conductor()).factor():
        lower = HilbertModularForms(F, N / p, M.weight(), character=chi)
        up, shift = lower.degeneracy_map(N), lower.degeneracy_map(N, p)
        assert M.T(p) * shift == up
        degree = p.norm() + (not p.divides(N / p))
        assert (M.degeneracy_map(N / p) * up).matrix() == degree
        assert (M.degeneracy_map(N / p, p) * up).matrix() == lower.hecke_matrix(p)
        for q in good_primes(M, 2):
            assert M.T(q) * shift == shift * lower.T(q)
            assert lower.T(q) * M.degeneracy_map(N / p) == M.degeneracy_map(N / p) * M.T(q)
    for q in good_primes(M, 1):
        scalar = q.norm() ** (max(M.weight()) - 1) * M.diamond_bracket_matrix(q)
        assert M.hecke_matrix(q**2) == M.hecke_matrix(q) ** 2 - scalar
        assert abs(C(M.diamond_bracket_matrix(q)[0, 0]) - C(chi(q))) < 1e-30


@pytest.mark.parametrize(
    "case",
    [
        (GOLDEN, 7, 3, 6),
        (GOLDEN, 14, 2, 3, 49),
        (GOLDEN, 8, 3, 2, 16),
        (GOLDEN, "w+6", (3, 5), 2),
        ("w^2-2", 5, (2, 4), 2),
        ("w^2-3", 5, 2, 2),
        ("w^2-10", "3", 3, 2),
        pytest.param((CUBIC, "w+2", 3, 2), marks=pytest.mark.long),
    ],
)
def test_functional_equation(case):
    forms = space(*case).newforms()
    assert forms
    for f in forms[:2]:
        L = f.lseries(f.dimension() - 1, prec=20)
        assert L.check_functional_equation() < 1e-5 and abs(abs(L.sign()) - 1) < 1e-5
        for p, e in f.character().conductor().factor():
            if f.level().valuation(p) > e:
                assert f[p] == 0
            else:
                assert (
                    abs(C(f.hecke_polynomial(p)[0])) ** 2
                    - p.norm() ** ((max(f.weight()) - 1) * f.dimension())
                    < 1e-20
                )


@pytest.mark.parametrize("level, k, conrey", [(13, 2, 4), (16, 2, 5), (21, 3, 10), (25, 3, 7)])
def test_root_numbers_against_pari(level, k, conrey):
    group = pari.znstar(level, 1)
    chi = next(
        chi
        for chi in hecke_characters(QQ, level)
        if all(
            abs(C(chi(n)) - (2 * C.pi() * C.gen() * QQ(pari.chareval(group, conrey, n))).exp())
            < 1e-9
            for n in (11, 17, 19, 23, 29, 31)
        )
    )
    forms = HilbertNewforms(QQ, level, k, character=chi)
    own = [f.root_number(j) for f in forms for j in range(f.dimension())]
    mf = pari.mfinit([level, k, pari.Mod(conrey, level)], 0)
    every = []
    for g in pari.mfeigenbasis(mf):
        own_series = pari.lfunmf(mf, g)
        every += list(own_series) if pari.mfparams(g)[3].poldegree() > 1 else [own_series]
    others = [complex(pari.lfunrootres(L)[2]) for L in every]
    assert len(own) == len(others) and all(min(abs(a - b) for b in others) < 1e-9 for a in own)


@pytest.mark.parametrize(
    "case",
    [
        (GOLDEN, 7, 3, 6),
        (GOLDEN, "w+6", (3, 5), 2),
        ("w^2-3", 5, 2, 2),
        ("w^2-2", 3, 3, 2),
    ],
)
def test_transformation_law(case):
    """Under a matrix of Γ₀(N), at a point that it moves no nearer to the boundary."""
    M = space(*case, modular=True)
    F, chi, weight = M.base_field(), M.character(), M.weight()
    (c,), places = M.level().gens_reduced(), F.embeddings(C)
    places = sorted(places, key=lambda v: v(F.gen()).real())
    d = next(d for d in (F.gen() + n for n in range(9)) if chi(d) not in (0, 1))
    a = d.inverse_mod(M.level())
    b = (a * d - 1) / c
    z = [(C(0.1, 1) - v(d) * v(c).real().sign()) / v(c).real().abs() for v in places]
    image = [(v(a) * t + v(b)) / (v(c) * t + v(d)) for v, t in zip(places, z)]
    factor = C(chi(d)) * d.norm().sign() ** weight[0]
    for v, t, k in zip(places, z, weight):
        factor *= (v(c) * t + v(d)) ** k
    forms = [*M.newforms()[:1], *M.eisenstein_series()]
    assert forms
    for f in forms:
        assert abs(f(image, prec=20) / f(z, prec=20) / factor - 1) < 1e-4


@pytest.mark.parametrize(
    "polynomial, level, weight, modulus, order",
    [
        (GOLDEN, "2*w+5", 2, "3*w-2", 2),
        (GOLDEN, "7", 2, "7", 3),
        ("w^2-2", "w+3", 4, "w+3", 2),
        ("w^2-3", "1", 4, "w+4", 2),
        ("w^2-79", "1", 2, "1", 3),
        (CUBIC, "3", 2, "w+2", 2),
    ],
)
def test_twisting_there_and_back(polynomial, level, weight, modulus, order):
    F, _ = field(polynomial)
    f = HilbertNewforms(F, F(pari(level)), weight, character=1)[0]
    psi = next((psi for psi in hecke_characters(F, F(pari(modulus))) if psi.order() == order), None)
    g = f.twist(psi)
    assert g.character() == psi**2
    for p in primes(F, 30, g.level()) if f.dimension() == 1 else []:
        assert abs(C["x"](list(map(C, g.hecke_polynomial(p))))(C(psi(p)) * C(f[p]))) < 1e-20
    assert f in [g.twist(~psi, j) for j in range(g.dimension())]


def test_a_form_is_the_twist_of_its_conjugate():
    (f,) = HilbertNewforms(QQ, 13, character=DirichletGroup(13).gen() ** 2)
    g = f.twist(~f.character())
    assert g.level() == 13 and g.character() == ~f.character() and g[2] == f[2].conjugate()


@pytest.mark.parametrize("polynomial", [GOLDEN, "w^2-3", "w^2-w-3"])
@pytest.mark.parametrize("level, power, k", [(13, 2, 2), (5, 1, 3), (7, 3, 3), (12, 1, 3)])
def test_base_change(polynomial, level, power, k):
    F, _ = field(polynomial)
    g = Newforms(DirichletGroup(level).gen() ** power, k + 2 * (level == 5), names="a")[0]
    f = base_change(g, F)
    assert f.is_base_change()
    for p in primes(F, 30, level):
        q, a = p.smallest_integer(), g[p.smallest_integer()]
        a = a if p.norm() == q else a**2 - 2 * g.character()(q) * q ** (g.weight() - 1)
        assert abs(C(f.character()(p)) - C(g.character()(p.norm()))) < 1e-30
        minimal = a.absolute_minpoly() if hasattr(a, "absolute_minpoly") else a.minpoly()
        assert minimal(f[p]) == 0


def test_complex_multiplication():
    """The classical form 7.3.b.a has it, and 13.2.e.a has not."""
    F, _ = field(GOLDEN)
    for level, power, k, expected in (7, 3, 3, True), (13, 2, 2, False):
        (g,) = HilbertNewforms(QQ, level, k, character=DirichletGroup(level).gen() ** power)
        assert g.has_cm() == base_change(g, F).has_cm() == expected


@pytest.mark.parametrize(
    "polynomial, level", [("w^2-94", "2"), ("w^2-139", "5,w+2"), ("w^2-46", "2")]
)
def test_fields_with_large_units(polynomial, level):
    F, _ = field(polynomial)
    N = F.ideal([F(pari(g)) for g in level.split(",")]) ** 2
    chi = next(chi for chi in central_characters(F, 2, N) if chi.conductor() != 1)
    S = HilbertCuspForms(F, N, character=chi)
    operators = [S._subspace.model.matrix(T) for T in map(hecke, S._field.field.primes_up_to(11))]
    assert all(a and not a @ b - b @ a for a, b in pairwise(operators))


@pytest.mark.parametrize(
    "case, q",
    [
        ((GOLDEN, 14, 3, 6, 49), 7),
        ((GOLDEN, 11, 2, 5), 16),
        ((CUBIC, 7, 3, 2, 7), 7),
        (("w^2-10", 3, 3, 2), 3),
    ],
)
def test_finite_fields(case, q):
    M = space(*case, modular=True)
    K = M.base_ring()
    k = GF(q) if K is QQ else K.primes_above(GF(q).characteristic())[0].residue_field()
    for V in M, M.cuspidal_submodule().new_submodule():
        for p in primes(M.base_field(), 9):
            assert V.change_ring(k).hecke_polynomial(p) == V.hecke_polynomial(p).change_ring(k)
    assert M.change_ring(GF(q)).dimension() == M.dimension()


@pytest.mark.parametrize(
    "case",
    [(GOLDEN, 11, 4, 5), (GOLDEN, 19, 3, 18), ("w^2-2", 9, (2, 4), 3), (GOLDEN, 25, 3, 10, 125)],
)
def test_orbits_have_the_factors_of_the_polynomial(case):
    S = space(*case).new_submodule()
    for p in primes(S.base_field(), 9):
        assert prod(f.hecke_polynomial(p) for f in S.newforms()) == S.hecke_polynomial(p)
    f = S.newforms()[0]
    assert f.hecke_polynomial(2)(f[2]) == 0


def test_eisenstein_congruences():
    """The torsion of J_1(13) has order 19 (Mazur and Tate)."""
    M = HilbertModularForms(QQ, 13, character=DirichletGroup(13).gen() ** 2)
    (f,), series = M.newforms(), M.eisenstein_series()
    assert all(
        19 in E.congruence_primes(f) and E.congruence_primes(f) == f.congruence_primes(E)
        for E in series
    )
    for E in series:
        values = E.hecke_eigenvalues(13)
        assert (
            all(a == E[p] and M.hecke_polynomial(p)(a) == 0 for p, a in values.items())
            and 13 in values
        )
    with pytest.raises(ValueError, match="itself"):
        series[0].congruence_primes(series[0])


def test_the_group_of_characters():
    F, w = field("w^2-15")
    every = hecke_characters(F, 12)
    assert len(set(every)) == pari.bnrinit(F.pari_bnf(), [12, [1, 1]])[4][0]
    random, ideals = Random(0), primes(F, 40)
    for chi, psi in (random.sample(every, 2) for _ in range(10)):
        assert chi * psi in every and (chi * psi) / psi == chi and chi ** chi.order() == 1
        assert all((chi * psi)(p) == chi(p) * psi(p) for p in ideals)
        assert all((chi(p) == 0) == p.divides(12) for p in ideals)
        assert chi in hecke_characters(F, chi.conductor()) and chi in chi.galois_orbit()
        assert all(
            chi not in hecke_characters(F, chi.conductor() / p) for p, _ in chi.conductor().factor()
        )
        assert loads(dumps(chi)) == chi and loads(dumps(chi)).modulus() == F.ideal(12)
    for k in 2, 3:
        own = [
            chi
            for chi in every
            if all(chi(1 + 12 * a) == (1 + 12 * a).norm().sign() ** k for a in (w, -w))
        ]
        assert central_characters(F, k, 12) == own


def test_saving_and_labels():
    S = space(GOLDEN, 14, 3, 6, 49, modular=True)
    f, E = S.newforms()[0], S.eisenstein_series()[1]
    f[4], f[7], f.atkin_lehner_eigenvalue(2)
    for thing in S, S.gen(1), f, f.character(), E, f.q_expansion(9), S.new_submodule(), S.T(7):
        assert loads(dumps(thing)) == thing
    F, w = field(GOLDEN)
    every = hecke_characters(F, 7)
    every.sort(key=lambda chi: [float(C(chi(p)).argument()) % 7 for p in (2, 2 * w - 1)])
    assert f.label() == f"2.2.5.1-196.1-k3-c49.1.{every.index(S.character())}-a"
    assert f in S and E in S
    assert f not in space(GOLDEN, 14, 3, 2, 49)


def test_bad_characters():
    F, w = field(GOLDEN)
    chi = central_characters(F, 3, 7)[1]
    assert HilbertModularForms(F, 7, 2, character=chi).dimension() == 0
    assert HilbertNewforms(F, 7, 4, character=chi) == []
    S = HilbertCuspForms(F, 14, 3, character=chi)
    for call, message in [
        (
            lambda: HilbertCuspForms(F, 5, 3, character=chi),
            r"conductor \(7\).* must divide the level \(5\)",
        ),
        (lambda: S.degeneracy_map(2), "must divide the level"),
        (lambda: HilbertCuspForms(QQ, 7, 3, character=chi), "must be one of Rational Field"),
        (lambda: HilbertCuspForms(F, 7, 3, character=DirichletGroup(7).gen()), "is one of QQ"),
        (
            lambda: HilbertCuspForms(QQ, 7, 3, character=DirichletGroup(7, GF(7)).gen()),
            "complex values",
        ),
        (lambda: S.atkin_lehner_operator(), "would change the character"),
        (lambda: S.newforms()[0].atkin_lehner_eigenvalue(7), "would change the character"),
        (lambda: chi(w / 7), "denominator"),
        (
            lambda: QuaternionicModularForms(
                QuaternionAlgebra(7), 1, 3, character=DirichletGroup(7).gen()
            ),
            "coprime",
        ),
        (lambda: hecke_characters(F, 0), "must not be zero"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_saved_objects_open():
    saved = load(str(FIXTURES / "format-3-characters.sobj"))
    S, f = space(GOLDEN, 14, 3, 6, 49), saved["newform"]
    assert saved["character"] == S.character() and saved["space"] == S and f in S.newforms()
    assert f.hecke_polynomial(3)(f[3]) == 0
    for form, image in saved["forms"]:
        assert form.parent().T(3)(form) == image != 0
