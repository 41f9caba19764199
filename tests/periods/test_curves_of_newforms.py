"""The curves of genus 2 of newforms, against PARI's conductors and Sage's point counts."""

from random import Random

import pytest
from common import field, primes
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from sage_hmf import HilbertNewforms, newform_of
from sage_hmf.fields.field import Field
from sage_hmf.linalg.integers import Y
from sage_hmf.periods import curve_search
from sage_hmf.periods.descent import SexticDescent


def sextic(f, *bound):
    C = f.genus_two_curve(*bound)
    assert C.base_ring() is f.base_field() and C.genus() == 2
    g, h = C.hyperelliptic_polynomials()
    return 4 * g + h**2


def assert_point_counts(f, polynomial, bound=60):
    F, counted = f.base_field(), 0
    bad = 2 * polynomial.discriminant() * polynomial.leading_coefficient()
    for p in (p for p in primes(F, bound, f.level()) if F(bad).valuation(p) == 0):
        reduced = polynomial.map_coefficients(k := p.residue_field(), k)
        points = sum(1 if reduced(a) == 0 else 2 * reduced(a).is_square() for a in k)
        points += 1 if reduced.degree() == 5 else 2 * reduced.leading_coefficient().is_square()
        assert points == p.norm() + 1 + f.hecke_polynomial(p)[1]
        counted += 1
    assert counted > 4


@pytest.mark.parametrize(
    "level, index",
    [
        (29, 0),
        (62, 1),  # Q(√3), whose unit is totally positive
        (63, 1),  # a curve with 12 automorphisms
        (67, 2),
        (256, 4),  # CM, with 48 automorphisms
        (276, 0),  # Q(√10), of class number 2
    ],
)
def test_curves_over_q(level, index, monkeypatch):
    monkeypatch.setattr(curve_search.BrumerSearch, "sextics", lambda *_: iter(()))
    f = HilbertNewforms(QQ, level)[index]
    polynomial = pari(sextic(f))
    conductor = int(polynomial.genus2red()[0])  # which is right away from 2
    assert conductor // (conductor & -conductor) == (level // (level & -level)) ** 2
    for p in (p for p in map(int, pari.primes([3, 60])) if polynomial.poldisc() % p):
        frobenius = (polynomial * pari.Mod(1, p)).hyperellcharpoly()
        assert list(f.hecke_polynomial(p)) == [frobenius[2] - 2 * p, frobenius[3], 1]


@pytest.mark.parametrize(
    "polynomial, level",
    [
        ("w^2-w-1", "3*w+7"),  # whose Hecke field is the base field
        ("w^2-w-1", "7*w+10"),  # the paper's question
        ("4*w^2-53", "1"),  # Dembélé and Kumar
        ("w^2-2", "2*w+7"),  # where an eigenform vanishes at a Weierstrass point
    ],
)
def test_curves_over_quadratic_fields(polynomial, level, monkeypatch):
    monkeypatch.setattr(curve_search.BrumerSearch, "sextics", lambda *_: iter(()))
    F, w = field(polynomial)
    (f,) = [f for f in HilbertNewforms(F, QQ["w"](pari(level))(w)) if f.dimension() == 2]
    assert_point_counts(f, sextic(f))


def test_the_family_serves_where_periods_are_dear():
    F, w = field("w^3-w^2-2*w+1")
    forms = HilbertNewforms(F, F.ideal(587, w - 63))
    (f,) = [f for f in forms if f.hecke_eigenvalue_field().absolute_degree() == 2]
    assert_point_counts(f, sextic(f, 10**9))


def test_a_twist_has_the_twisted_curve():
    f = HilbertNewforms(QQ, 29)[0].twist(-10007)
    assert newform_of(f.genus_two_curve().jacobian()) == f


def test_failures_say_what_stands_in_the_way():
    """Costa, Elkies, Hashimoto, Jha, Martin, Poonen and Voight list no curve for 221.2.a.d."""
    with pytest.raises(ValueError, match="seems to be no Jacobian"):
        HilbertNewforms(QQ, 221)[3].genus_two_curve()
    with pytest.raises(ValueError, match=r"44 bits, from .* 66 bits, needs about .* Try the bound"):
        HilbertNewforms(QQ, 366)[7].genus_two_curve(5 * 10**8)
    with pytest.raises(ValueError, match=r"No period was computed.*Brumer's family"):
        HilbertNewforms(QQ, 67)[2].genus_two_curve(1)
    for f, cause in (
        (HilbertNewforms(QQ, 11)[0], "degree 1"),
        (HilbertNewforms(QQ, 7, 6)[1], "weight"),
    ):
        with pytest.raises(ValueError, match=f"has the {cause}"):
            f.genus_two_curve()


@pytest.mark.parametrize("coefficients", [[0, 1], [-2, 0, 1], [-5, 0, 1], [-10, 0, 1]])
def test_norm_equations(coefficients):
    F, random = Field.of(coefficients), Random(0)
    descent = SexticDescent(F, 5, 50)
    for k in range(9):
        a, b = (F.element(random.randint(1, 9) + random.randint(-9, 9) * Y) / 2 for _ in "ab")
        x, y = descent._with_norm(norm := a**2 - 5 * (k % 3 * b) ** 2)
        assert x**2 - 5 * y**2 == norm and x.type() == y.type() == "t_POLMOD"
