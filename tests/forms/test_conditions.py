"""A number that Sage would convert by a guess never gives a kernel of zero."""

import pytest
from common import field, x
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.modular.dirichlet import DirichletGroup
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.finite_rings.integer_mod import Mod
from sage.rings.rational_field import QQ
from sage.rings.real_mpfr import RR

from sage_hmf import HilbertCuspForms, HilbertNewforms, compute_table

F, w = field("w^2-w-1")
S = HilbertCuspForms(F, 3 * w + 14)  # in the paper, T_2 has (x + 3)(x³ - 3x² - x + 1)
ROOT = RR("3.21431974337753")


@pytest.mark.parametrize("ring", [QQ, GF(7), GF(49, "a")])
@pytest.mark.parametrize(
    ("a", "cause"), [(Mod(-3, 5), "modulo 5"), (Mod(-3, 10), "modulo 10"), (ROOT, "approximation")]
)
def test_foreign_numbers_are_refused(ring, a, cause):
    V = S.change_ring(ring)
    T = V.T(2)
    for call in [
        lambda: V.hecke_kernel({2: a}),
        lambda: V.hecke_kernel({2: a.parent()["x"]([a, 1])}),
        lambda: T - a,
        lambda: T * a,
        lambda: T.__rmul__(a),
        lambda: V.hom(matrix(a.parent(), 4, 4, a)),
        lambda: V([a, 0, 0, 0]),
        lambda: V.linear_combination_of_basis([a, 0, 0, 0]),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_numbers_with_one_meaning_are_read():
    assert S.hecke_kernel({2: RR(-3)}).dimension() == (S.T(2) / 2 + 1.5).nullity() == 1
    assert S([pari(1), "1/2", 0.25, x**0]) == S([4, 2, 1, 4]) / 4
    V = S.change_ring(GF(7))
    for a in Mod(-3, 49), GF(49, "a")(-3), QQ(1) / 2:
        assert V.hecke_kernel({2: a}) == V.hecke_kernel({2: x + 3})


def test_bounds_and_tables_refuse_them(tmp_path):
    table = compute_table(QQ, tmp_path / "table", 11, jobs=1)
    for a, cause in (Mod(-2, 5), "modulo 5"), (RR["x"]([ROOT, 1]), "approximation"):
        with pytest.raises(ValueError, match=cause):
            table.newforms(eigenvalues={2: a})
    with pytest.raises(ValueError, match="approximation"):
        HilbertNewforms(QQ, 23)[0].elimination_bound({2: ROOT})


def test_a_condition_of_characteristic_zero_is_reduced_at_the_prime_of_the_space():
    V = HilbertCuspForms(F, w + 3, (2, 6))
    (f,), c = V.newforms(), V.base_ring().gen()
    for k in GF(11), GF(49, "a"), V.base_ring().ideal(11, c - 8).residue_field():
        R = V.change_ring(k)
        assert R.hecke_kernel({2: f[2], 3: f.hecke_polynomial(3)}).dimension() == 1
        assert R.hecke_kernel({2: f[2].galois_conjugate()}).dimension() == 0


@pytest.mark.parametrize("weight", [2, 4])
def test_a_map_changes_its_ring_or_says_that_it_cannot(weight):
    V = HilbertCuspForms(F, 3 * w + 14, weight)
    for space, ring in (
        (V, GF(2)),
        (V, GF(7)),
        (V.change_ring(GF(5)), GF(7)),
        (V.change_ring(GF(5)), QQ),
    ):
        assert space.T(3).base_extend(ring).charpoly() == V.hecke_polynomial(3).change_ring(ring)
    assert (V.T(3) + 1).base_extend(GF(7)) == V.change_ring(GF(7)).T(3) + 1
    for ring in GF(7), QQ:
        with pytest.raises(ValueError, match="make the map there"):
            (V.change_ring(GF(5)).T(3) + 1).base_extend(ring)


def test_a_polynomial_in_any_guise_is_no_number():
    """At level 13, a_2 is a root of x² + 3x + 3. Sage would take x for the generator of Q(ζ6)."""
    V = HilbertCuspForms(QQ, 13, character=DirichletGroup(13).gen() ** 2)
    (f,), g, (u, _) = V.newforms(), x**2 + 3 * x + 3, QQ["u, v"].gens()
    for h in g * (x - 1) / (x - 1), g(u), g(u) * u / u, g.change_ring(V.base_ring()) * x / x:
        assert f.elimination_bound({2: h}) == 0 and V.hecke_kernel({2: h}).dimension() == 1
    R = V.change_ring(GF(49, "a"))
    assert (
        R.hecke_kernel({2: g * x / x}) == R.hecke_kernel({2: GF(7)["x"].fraction_field()(g)}) == R
    )
    for call in [
        lambda: f.elimination_bound({2: g / x}),
        lambda: V.hecke_kernel({2: QQ["x"]["y"]([x, 1])}),
        lambda: V.hecke_kernel({2: u * u.parent().gen(1)}),
        lambda: V.T(2) - x,
        lambda: V.T(2) * (x**2 / x),
        lambda: V([x]),
        lambda: V([pari(x)]),
        lambda: V(["zeta6"]),
    ]:
        with pytest.raises((TypeError, ValueError), match=r"polynomial|function|text"):
            call()
