"""Spaces and newforms modulo a prime, against characteristic 0, congruences and point counts."""

from math import prod

import pytest
from common import curve, field, good_primes, primes, trace_of_frobenius, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.misc.persist import dumps, loads
from sage.misc.sage_unittest import TestSuite as Suite
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms, HilbertNewforms, QuaternionicModularForms, quaternion_algebra
from sage_hmf.hecke import polynomials

F, w = field("w^2-w-1")
SPACES = {
    "definite": lambda: HilbertCuspForms(F, 4 * (2 * w + 5)),
    "indefinite": lambda: HilbertCuspForms(field("w^3-w^2-2*w+1")[0], 14, method="indefinite"),
    "assembled": lambda: HilbertCuspForms(QQ, 66, method="definite"),
    "classical": lambda: HilbertCuspForms(QQ, 9, 8),
    "Brandt": lambda: QuaternionicModularForms(quaternion_algebra(F), 2 * (2 * w + 5)),
    "character": lambda: HilbertCuspForms(field("w^2-10")[0], 2, character=1),
    "weight 6": lambda: HilbertCuspForms(F, 4, 6),
    "weight 3": lambda: HilbertCuspForms(field("w^2-3")[0], 3, 3),
    "cohomology": lambda: QuaternionicModularForms(QuaternionAlgebra(6), 5, 4),
}


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("ell", [2, 3, 5, 2**61 - 1])
def test_polynomials_reduce(name, ell):
    S, k = SPACES[name](), GF(ell)
    parts = [
        S,
        S.new_submodule(),
        S.old_submodule(),
        S.cuspidal_submodule(),
        S.eisenstein_submodule(),
    ]
    for V in parts + list(S.decomposition())[-2:]:
        W = V.change_ring(k)
        assert W.base_ring() is k and W.ambient_module() is S.change_ring(k)
        assert W.dimension() == W.basis_matrix().rank() == V.dimension()
        for n in (2, 3, 4, 7):
            assert W.hecke_polynomial(n) == V.hecke_polynomial(n).change_ring(k)
            assert W.hecke_matrix(
                n
            ) * W.basis_matrix() == W.basis_matrix() * W.ambient().hecke_matrix(n)


@pytest.mark.parametrize("ell", [2, 7])
def test_spaces_are_parents(ell):
    S = HilbertCuspForms(F, 2 * (3 * w + 7), base_ring=GF(ell))
    part = HilbertCuspForms(F, S.level()).decomposition()[-1].change_ring(GF(ell))
    for V in (S, S.new_submodule(), S.hecke_kernel({3: x**2 + 5 * x + 5}), part):
        for thing in (V, V.an_element(), V.T(3), V.T(3) ** 2 + 1):
            Suite(thing).run(raise_on_failure=True)
        assert V.hecke_array(9).toarray().tolist() == [list(row) for row in V.hecke_matrix(9)]
    assert S.atkin_lehner_operator().matrix() ** 2 == 1 and S.change_ring(QQ).base_ring() is QQ
    lower = HilbertCuspForms(F, 3 * w + 7, base_ring=GF(ell))
    assert (S.degeneracy_map(lower.level()) * lower.degeneracy_map(S.level())).matrix() == 5


@pytest.mark.parametrize("ring", [QQ, GF(2), GF(3), GF(7)])
def test_kernels_are_the_primary_parts(ring):
    S = HilbertCuspForms(F, 8 * (2 * w + 5), base_ring=ring)
    for p in (2, 3):
        factors = S.hecke_polynomial(p).factor()
        parts = [S.hecke_kernel({p: g}) for g, _ in factors]
        assert [V.hecke_polynomial(p) for V in parts] == [g**e for g, e in factors]
        assert sum(parts) == S
    assert S.hecke_kernel({}) == S.hecke_kernel({3: 0 * x}) == S
    assert S.hecke_kernel({3: x**0}).dimension() == 0


def test_kernels_over_the_field_of_a_weight():
    S = HilbertCuspForms(F, 13, (2, 4))
    for f in S.newforms():
        assert S.hecke_kernel({2: f.hecke_polynomial(2)}).newforms() == [f]


def test_an_elliptic_curve_is_found_modulo_each_prime():
    E, N = curve(F, [1, -1 - w, w, 0, 0]), 2 * w + 5
    for ell in (2, 3, 11):
        S = HilbertCuspForms(F, 4 * N, base_ring=GF(ell))
        V = S.hecke_kernel({p: trace_of_frobenius(E, p) for p in good_primes(S, 8)})
        assert V.old_submodule().dimension() >= 1 and V.dimension() >= 3
        assert V.dimension() == 3 or ell < 11


def test_ramanujan_congruence():
    (delta,) = HilbertNewforms(QQ, 1, 12)
    (reduction,) = delta.reductions(691)
    assert all(reduction[n] == sum(d**11 for d in ZZ(n).divisors()) for n in range(1, 20))


def test_a_point_of_order_31():
    """The Jacobian for the form of level norm 61 has one, so that a_p is Np + 1 at one prime."""
    (f,) = HilbertNewforms(F, 3 * w + 7)
    congruent = [all(r[p] == ZZ(p.norm()) + 1 for p in primes(F, 50)) for r in f.reductions(31)]
    assert sorted(congruent) == [False, True]


@pytest.mark.parametrize(
    ("level", "weight"), [(3 * w + 14, 2), (17 * w - 8, 2), (13, (2, 4)), (7, 4)]
)
@pytest.mark.parametrize("ell", [2, 3, 5, 37])
def test_reductions_give_the_roots_of_the_polynomial(level, weight, ell):
    for f in HilbertNewforms(F, level, weight):
        reductions, a = f.reductions(ell), f[3]
        polynomial = (a.absolute_charpoly() if a not in QQ else x - QQ(a)).change_ring(GF(ell))
        assert prod({r[3].minpoly() for r in reductions}) == polynomial.radical()
        for r in reductions:
            assert r[4] == r[2] ** 2 - 4 ** (max(f.weight()) - 1) and loads(dumps(r))[7] == r[7]


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda S: S.change_ring(ZZ), ValueError, "not supported"),
        (lambda S: S.change_ring(7), TypeError, "must be a ring"),
        (lambda S: S.newforms(), ValueError, "characteristic 0"),
        (lambda S: S.decomposition(), ValueError, "characteristic 0"),
        (lambda S: S.new_submodule().change_ring(QQ), ValueError, "no other base ring"),
        (lambda S: S.hecke_kernel([2, x]), TypeError, "dict"),
        (lambda S: S.hecke_kernel({2: "x+1"}), TypeError, "polynomial"),
        (lambda S: S.hecke_kernel({2: x / 3}), ValueError, "not a polynomial"),
        (lambda S: S.change_ring(QQ).newforms()[0].reductions(4), ValueError, "prime number"),
    ],
)
def test_errors(call, error, cause):
    with pytest.raises(error, match=cause):
        call(HilbertCuspForms(F, 2 * w + 5, base_ring=GF(3)))


@pytest.mark.long
def test_level_1_in_degree_8():
    K, v = field("w^8-8*w^6+20*w^4-16*w^2+2")
    expected = (x**41 * (x**2 + x + 1) ** 8).change_ring(GF(2))
    assert HilbertCuspForms(K, base_ring=GF(2)).hecke_polynomial(v) == expected


@pytest.mark.parametrize("ell", [2, 3, 7, 65537, 2**31 - 1])
def test_sparse_polynomials_are_the_reductions(monkeypatch, ell):
    monkeypatch.setattr(polynomials, "LARGEST_DENSE_MODULO", 0)
    F, w = field("w^2-w-1")
    space = HilbertCuspForms(F, 6 * (17 * w - 8))
    expected = space.hecke_polynomial(2 * w - 1, "t").change_ring(GF(ell))
    monkeypatch.setattr(polynomials, "in_words", None)  # so that nothing is dense
    assert space.change_ring(GF(ell)).hecke_polynomial(2 * w - 1, "t") == expected
