"""What a subspace, a map and an inclusion become over another ring."""

import pytest
from common import field, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.modular.dirichlet import DirichletGroup, kronecker_character
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.number_field.number_field import CyclotomicField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    QuaternionicModularForms,
    central_characters,
    quaternion_algebra,
)
from sage_hmf.linalg import rational

GAUSSIAN = CyclotomicField(4)


@pytest.mark.parametrize("ring", [QQ, GF(101), GF(49, "a"), GAUSSIAN])
def test_an_unstable_subspace_stays_so(ring):
    image = HilbertCuspForms(QQ, 11).degeneracy_map(22).image().change_ring(ring)
    line = HilbertCuspForms(QQ, 44).hecke_kernel({2: 0}, generalized=False).change_ring(ring)
    assert image.hecke_matrix(3) == -1 and line.hecke_matrix(2) == 0
    for call in [
        lambda: image.hecke_matrix(2),
        lambda: image.hecke_polynomial(2),
        lambda: image.hecke_kernel({2: 0}),
        lambda: image.hecke_kernel({3: -1}).hecke_matrix(2),
        lambda: image.atkin_lehner_operator(2).matrix(),
        lambda: line.atkin_lehner_operator(2).matrix(),
    ]:
        with pytest.raises(ValueError, match="not stable"):
            call()


@pytest.mark.parametrize("ell", [2, 3, 5, 7, 11])
@pytest.mark.parametrize("level, weight, higher", [(1, 12, 2), (1, 12, 3), (5, 4, 10), (11, 2, 33)])
def test_a_form_modulo_a_prime_never_vanishes_at_a_higher_level(ell, level, weight, higher):
    S, V = (HilbertCuspForms(QQ, N, weight, base_ring=GF(ell)) for N in (level, higher))
    for call in V, S.degeneracy_map(higher), S.degeneracy_map(higher, higher // level):
        try:
            assert call(S.gen())
        except ValueError as error:
            assert f"no reduction modulo {ell}" in str(error)
    large = S.base_extend(QQ).change_ring(GF(10007))
    assert large.degeneracy_map(higher).is_injective()


@pytest.mark.parametrize("D, level", [(37, 1), (11, 3), (2, 13)])
def test_a_map_follows_the_basis_of_its_domain(D, level):
    V = QuaternionicModularForms(QuaternionAlgebra(D), level).cuspidal_submodule()
    T, up = V.T(5) + 0, 1 * V.degeneracy_map(7 * level)
    for ring in GAUSSIAN, field("w^2-2")[0]:
        W = V.change_ring(ring)
        assert T.base_extend(ring) == W.T(5) and T.base_extend(ring).base_extend(QQ) == T
        assert up.base_extend(ring) == W.degeneracy_map(7 * level)
    larger = CyclotomicField(12)
    assert T.base_extend(GAUSSIAN).base_extend(larger) == V.change_ring(larger).T(5)
    with pytest.raises(TypeError, match="does not lie in"):
        (T.base_extend(GAUSSIAN) + GAUSSIAN.gen()).base_extend(CyclotomicField(3))


@pytest.mark.parametrize("level, ell", [(46, 2), (69, 3), (92, 2)])
def test_weight_one_modulo_a_prime_of_the_level(level, ell):
    S = HilbertModularForms(QQ, level, 1, character=kronecker_character(-23))
    for n in ell, 5:
        expected = S.hecke_polynomial(n).change_ring(GF(ell))
        assert S.change_ring(GF(ell)).hecke_polynomial(n) == expected


def test_a_cubic_character_moves_into_the_sum_over_all():
    F, _ = field("w^2-w-57")
    S = HilbertCuspForms(F, character=central_characters(F)[1])
    V, f = HilbertCuspForms(F, base_ring=S.base_ring()), S.gen()
    assert V(f).q_expansion(9) == f.q_expansion(9) and S(V(f)) == f and V.T(2)(f) == S.T(2)(f)


def test_products_over_a_cyclotomic_field_by_coordinates(monkeypatch):
    S = HilbertCuspForms(QQ, 26, 4, character=DirichletGroup(13).gen() ** 2)
    a, b = S.hecke_matrix(3) / 7, S.hecke_matrix(5)
    monkeypatch.setattr(rational, "SMALL_CYCLOTOMIC", 0)
    assert rational.multiply(a, b) == a * b and (S.T(3) * S.T(5)).matrix() == S.hecke_matrix(15)
    assert (~S.T(3)).matrix() == ~S.hecke_matrix(3) and S.T(3).rank() == a.rank()
    assert (x**3 + 1)(S.T(5)).matrix() == b**3 + 1


@pytest.mark.parametrize("is_hilbert", [True, False])
def test_conjugate_characters_meet_in_the_sum_over_all(is_hilbert):
    F, _ = field("w^2-w-57")
    make = HilbertCuspForms if is_hilbert else QuaternionicModularForms
    first, second = (
        make(F if is_hilbert else quaternion_algebra(F), character=chi)
        for chi in central_characters(F)[1:]
    )
    f, g = first.gen(), second.gen()
    V, p = (f + g).parent(), F.prime_above(3)
    assert V.T(p)(f + g) == first.T(p)(f) + second.T(p)(g) and first(f + g - g) == f
    assert (first + second).dimension() == 2 * first.dimension() and f + g not in first
