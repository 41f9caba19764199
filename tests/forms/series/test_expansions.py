"""Fourier expansions, and the transformation law of the functions that they define."""

from math import prod

import pytest
from common import agrees, field
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.misc.persist import dumps, loads
from sage.modular.dirichlet import kronecker_character
from sage.modular.modform.constructor import CuspForms, ModularForms
from sage.rings.complex_mpfr import ComplexField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    central_characters,
    quaternion_algebra,
)

C = ComplexField(100)


def places(F):
    return [F.hom([r], C, check=False) for r in F.polynomial().roots(C._real_field(), False)]


def matrix_in_group(F, level, ideal):
    """Return a matrix of Γ_0(N, 𝔞) with c ≠ 0, whose determinant is no square if it can be."""
    c = min(
        filter(None, [*(level / ideal).basis(), *(level / ideal).gens_reduced()]),
        key=lambda c: abs(c.norm()),
    )
    d = next(
        d
        for d in (F.gen() + k for k in range(9))
        if (c * ideal).is_coprime(d) and abs(d.norm()) > 1
    )
    ad = F.ideal(d).element_1_mod(c * ideal)
    unit = next((u for u in F.units() + tuple(-u for u in F.units()) if u.is_totally_positive()), 1)
    return unit * ad / d, unit * (ad - 1) / c, c, d


def check_transformation(f, embedding=0):
    F, nonzero = f.base_field(), 0
    for component, ideal in enumerate(f.q_expansion(0).components()):
        images = [list(map(v, matrix_in_group(F, f.level(), ideal))) for v in places(F)]
        z = [
            (C(0.1 * (j + 1), 1) - d) / c if c > 0 else (C(0.1, -1) - d) / c
            for j, (_, _, c, d) in enumerate(images)
        ]
        moved = [(a * x + b) / (c * x + d) for x, (a, b, c, d) in zip(z, images)]
        factor = prod(
            (c * x + d) ** k / (a * d - b * c).sqrt() ** k
            for x, k, (a, b, c, d) in zip(z, f.weight(), images)
        )
        left, right = (f(point, component, embedding, prec=20) for point in (moved, z))
        assert abs(left - factor * right) <= 1e-5 * abs(left)
        nonzero += left != 0
    assert nonzero


@pytest.mark.parametrize(
    "polynomial, level, weight",
    [
        ("w^2-w-1", "2*w+5", 2),
        ("w^2-w-1", "w+3", (2, 6)),
        ("w^2-3", "w", 3),
        ("w^2-3", "w+4", (2, 4)),
        ("w^2-3", "w+1", (3, 5)),
        ("w^2-10", "1", 2),
        ("w^3-w^2-2*w+1", "1", (2, 4, 6)),
    ],
)
def test_newforms_transform(polynomial, level, weight):
    F, _ = field(polynomial)
    forms = HilbertNewforms(F, F(pari(level)), weight)
    assert forms
    for f in forms:
        check_transformation(f, f.dimension() - 1)


@pytest.mark.parametrize(
    "polynomial, level, weight",
    [
        ("w^2-w-1", "1", 2),
        ("w^2-w-1", "9", 2),
        ("w^2-3", "1", 2),
        ("w^2-3", "w+1", 3),
        pytest.param("w^2-3", "3", 4, marks=pytest.mark.long),
        ("w^2-10", "1", 2),
        pytest.param("w^2-w-57", "1", 2, marks=pytest.mark.long),
        ("w^3-w^2-2*w+1", "1", 2),
    ],
)
def test_eisenstein_series_transform(polynomial, level, weight):
    F, _ = field(polynomial)
    series = HilbertModularForms(F, F(pari(level)), weight).eisenstein_series()
    assert series
    for E in series:
        check_transformation(E)


def test_precision():
    (f,), R = HilbertNewforms(QQ, 1, 12), ComplexField(400)
    for z in R(0.3, 0.9), R(0, 0.1), R(0.5, 30):  # near a cusp, the terms cancel
        expected = R(pari(z).eta(1, precision=400) ** 24)
        assert abs(R(f(z, prec=100)) / expected - 1) < 2**-98


@pytest.mark.parametrize(
    "level, weight", [(1, 12), (11, 2), (22, 2), (36, 2), (25, 4), (49, 2), (50, 2), (9, 6)]
)
def test_classical_bases(level, weight):
    for ours, theirs in (HilbertCuspForms, CuspForms), (HilbertModularForms, ModularForms):
        rows = [[E[n] for n in range(41)] for E in ours(QQ, level, weight).q_expansion_basis(40)]
        expected = [g.padded_list(41) for g in theirs(level, weight).q_expansion_basis(41)]
        assert matrix(QQ, rows) == matrix(QQ, expected).echelon_form()


def test_a_small_bound_gives_zeros():
    basis = HilbertCuspForms(QQ, 44).q_expansion_basis(2)
    assert list(map(bool, basis)) == [True, True, False, False]


@pytest.mark.parametrize(
    "polynomial, level, weight", [("w^2-w-1", 6, (2, 4)), ("w^2-3", 2, 3), ("w^2-w-57", 1, 2)]
)
def test_newforms_and_series_lie_in_the_span(polynomial, level, weight):
    F, _ = field(polynomial)
    M = HilbertModularForms(F, level, weight, character=central_characters(F, weight)[-1])
    basis = M.q_expansion_basis(60)
    assert len(basis) == M.dimension() and all(basis)

    def row(E):
        constants = [E.constant_term(k) for k in range(len(E.components()))]
        return constants + list(E.coefficients().values())

    rows = matrix(list(map(row, basis)))
    for f in M.newforms() + M.eisenstein_series():
        own = row(f.q_expansion(60))
        combination = [sum(own[j] * a for j, a in zip(rows.pivots(), c)) for c in rows.columns()]
        assert combination == own


def test_square_of_a_series():
    """Over Q(√5) the forms of level 1 and weight 4 are the multiples of E_2²."""
    F, w = field("w^2-w-1")
    (E,), (G,) = (HilbertModularForms(F, 1, k).q_expansion_basis(60) for k in (2, 4))
    box = [(a + b * w) / (2 * w - 1) for a in range(-8, 9) for b in range(8)]
    for mu in G.terms():
        if mu.trace() < 6:
            parts = [
                x
                for x in box
                if x in (0, mu) or (x.is_totally_positive() and (mu - x).is_totally_positive())
            ]
            assert G.coefficient(mu) == sum(E.coefficient(x) * E.coefficient(mu - x) for x in parts)


@pytest.mark.parametrize(
    "polynomial, level, weight", [("w^2-3", "w+4", (4, 2)), ("w^3-w^2-2*w+1", "1", (2, 4, 6))]
)
def test_coefficients_by_element(polynomial, level, weight):
    F, _ = field(polynomial)
    f = HilbertNewforms(F, F(pari(level)), weight)[0]
    E = f.q_expansion(30)
    for component, ideal in enumerate(E.components()):
        for mu, a in E.terms(component).items():
            twist = prod(v(mu) ** ((max(weight) - k) // 2) for v, k in zip(places(F), weight))
            assert a == E.coefficient(mu, component) and mu.is_totally_positive()
            if a:
                assert (
                    abs(
                        C(
                            (f[mu * ideal * F.different()] / a)[0]
                            if f.dimension() > 1
                            else f[mu * ideal * F.different()] / a
                        )
                        / twist
                        - 1
                    )
                    < 1e-20
                )
    assert loads(dumps(E)) == E


def test_bad_arguments():
    F, w = field("w^2-w-1")
    (f,) = HilbertNewforms(F, 2 * w + 5)
    for call, message in [
        (lambda: f([1j]), "2 coordinates"),
        (lambda: f([1j, -1j]), "upper half-plane"),
        (lambda: f(["I", "I"]), "complex numbers"),
        (lambda: f([1j, 1j], component=1), "component must be from 0 to 0"),
        (lambda: f([1e-9j, 1e-9j]), "too large"),
        (lambda: f.q_expansion(3)[2], "ends at norm 3"),
        (lambda: f.q_expansion(-1), "not negative"),
        (
            lambda: QuaternionicModularForms(quaternion_algebra(F)).q_expansion_basis(5),
            "only the cusp",
        ),
    ]:
        with pytest.raises((TypeError, ValueError, IndexError, MemoryError), match=message):
            call()


def test_values_near_a_cusp():
    (delta,) = HilbertNewforms(QQ, 1, 12)
    z = C(0, 1) / 20
    assert abs(delta(z) / delta(-1 / z) / 20**12 - 1) < 1e-14
    assert agrees(delta(z, prec=10), C(pari(z).eta(1, precision=400) ** 24))
    (f,) = HilbertNewforms(field("w^2-w-1")[0], 6)
    unit, z = C(5).sqrt() / 2 + QQ(1) / 2, C(0, 1)
    assert abs(f([z / unit**96, z * unit**96], prec=20) / f([z, z]) - 1) < 1e-5


def test_values_far_from_the_real_line_and_far_along_it():
    """There the first term is all, and the real parts matter modulo 1."""
    C, (delta,) = ComplexField(53), HilbertNewforms(QQ, 1, 12)
    for y in 30, 10**6:
        assert abs(delta(C(0, y)).log() / (-2 * C.pi() * y) - 1) < 1e-14
    assert abs(delta(C(2.0**200, 1)) / delta(C(0, 1)) - 1) < 1e-14
    with pytest.warns(UserWarning, match="returned as 0"):
        assert delta(C(0, 1e30)) == 0
    K, v = field("w^2-w-1")
    S = HilbertCuspForms(K, 2 * v + 5)  # two terms have the trace 1
    for f in S.newforms()[0], S(S.newforms()[0]):
        assert abs(f([C(0, 50)] * 2) / (-100 * C.pi()).exp() - 2) < 1e-12
    assert S(0)([C(0, 50)] * 2) == 0


@pytest.mark.filterwarnings("error")
def test_values_of_a_form_whose_first_terms_vanish():
    chi, z = kronecker_character(-3), C(0, 1)
    M = HilbertModularForms(QQ, 3, 3, character=chi)
    (E,) = (E for E in M.eisenstein_series() if not E.q_expansion(0).constant_term())
    (delta,) = HilbertNewforms(QQ, 1, 12)
    first = (-300 * C.pi()).exp()
    for form in M.degeneracy_map(450, 150)(E), delta**150 + 2 * delta**150:
        series = form.q_expansion(199)
        expected = sum(series[n] * (-2 * C.pi() * n).exp() for n in range(150, 200))
        assert abs(expected) > first / 2000 and agrees(form(z, prec=20), expected)


@pytest.mark.filterwarnings("error")
def test_a_form_that_vanishes_on_a_component():
    """The form of level 1 and weight 5 over Q(√3) with CM by Q(ζ12) lives on one of the two."""
    F, _ = field("w^2-3")
    z, f = [C(0, 1)] * 2, next(f for f in HilbertNewforms(F, 1, 5) if f.has_cm())
    assert sorted(bool(f(z, j, prec=10)) for j in (0, 1)) == [False, True]
    total = sum(HilbertModularForms(field("w^2-15")[0]).eisenstein_submodule().basis())
    assert not any(total.q_expansion(60).terms(1).values()) and total(z, 1) == 0


def test_a_value_at_a_zero_comes_with_a_warning():
    (E6,), (delta,) = HilbertModularForms(QQ, 1, 6).eisenstein_series(), HilbertNewforms(QQ, 1, 12)
    for form in E6, E6 * delta:
        with pytest.warns(UserWarning, match="not proved"):
            assert form(C(0, 1)) == 0


def test_no_part_of_a_value_is_noise():
    (delta,) = HilbertNewforms(QQ, 1, 12)
    assert delta(C(0.5, 1)).imag() == (delta**3)(C(-1.5, 1)).imag() == 0
    z = C(2.0**-40, 1)
    assert agrees(delta(z), C(pari(z).eta(1, precision=400) ** 24))
    K, v = field("w^2-2")  # whose first embedding takes 1 + v to a small number
    S = HilbertCuspForms(QQ, 37).change_ring(K)
    f, g = HilbertNewforms(QQ, 37)
    small = (1 + v) ** 400
    assert agrees((small * S(f + g))(z), (1 - C(2).sqrt()) ** 400 * (f + g)(z, prec=100))
