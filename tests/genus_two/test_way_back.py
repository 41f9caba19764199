"""From a curve of genus 2 to its newform."""

from itertools import islice
from pickle import dumps, loads
from random import Random

import pytest
from common import field, x
from sage.libs.pari import pari
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational_field import QQ
from sage.schemes.hyperelliptic_curves.constructor import HyperellipticCurve

from sage_hmf import HilbertCuspForms, HilbertNewforms, base_change, newform_of
from sage_hmf.fields.field import Field
from sage_hmf.genus_two.levels import possible_levels
from sage_hmf.runtime.limits import Unsupported
from sage_hmf.runtime.memory import TooLarge

X0_23 = (x**3 - x + 1) * (x**3 - 8 * x**2 + 3 * x - 7)
LEVEL_63 = x**6 + 26 * x**3 - 27  # whose form is its conjugate's twist by -3


def brumer(b, c, d, t=x):
    g = b + (1 + 3 * b) * t + (1 - b * d + 3 * b) * t**2 + (b - 2 * b * d - d) * t**3 - b * d * t**4
    return 4 * g + (t**3 + t + 1 + c * (t**2 + t)) ** 2


def form_of(f, h=0, **options):
    return newform_of(HyperellipticCurve(f, h), **options)


def moved(f, a, b, c, d):
    t = f.parent().gen()
    return sum(e * (a * t + b) ** k * (c * t + d) ** (6 - k) for k, e in enumerate(f.list()))


def quadratic_forms(F, level):
    forms = HilbertCuspForms(F, level, 2, character=1).new_submodule().newforms()
    return [f for f in forms if f.dimension() == 2]


@pytest.mark.parametrize(
    ("level", "sextic"),
    [
        (23, X0_23),
        (29, x**6 - 4 * x**5 - 12 * x**4 + 2 * x**3 + 8 * x**2 + 8 * x - 7),
        (31, x**6 - 8 * x**5 + 6 * x**4 + 18 * x**3 - 11 * x**2 - 14 * x - 3),
    ],
)
def test_modular_curves(level, sextic):
    assert [form_of(sextic)] == quadratic_forms(QQ, level)


def test_the_curve_of_dembele_and_voight_in_several_models():
    F, w = field("w^2 - w - 1")
    t = F["t"].gen()
    g = F["t"]([2 * w + 1, 6 * w + 4, 5 * w + 4, w - 1, -w])
    h = t**3 + (w - 1) * t**2 + w * t + 1
    (f,) = quadratic_forms(F, F.ideal(61, w + 43))
    assert form_of(g, h) == f
    assert form_of(g - t * h / 3 - t**2 / 9, h + 2 * t / 3) == f
    assert form_of(moved(4 * g + h**2, w / 7, 3, 10**30 + w, QQ(5) / 12) / (w + 40) ** 2) == f


def test_a_quintic_with_complex_multiplication():
    F, w = field("w^2 - w - 1")
    f = form_of(F["t"].gen() ** 5 + 1)
    assert f.has_cm() and f in quadratic_forms(F, 4 * (2 * w - 1) ** 2)


@pytest.mark.parametrize("F", [field("w^2 - 10")[0], field("3*w^2 - 4")[0]])
def test_other_fields(F):
    assert form_of(X0_23.change_ring(F)) == base_change(HilbertNewforms(QQ, 23)[0], F)


def test_a_relative_field():
    K = NumberField(x - 3, "u")
    F = K.extension(K["z"]([-5, 0, 1]), "s")
    f = form_of(X0_23.change_ring(F), bound=0)
    assert f.base_field() is F and f in quadratic_forms(F, 23)


def test_a_cubic_field():
    F, w = field("w^3 - w^2 - 2*w + 1")
    sextic = brumer(w + 1, -(w**2), 1 - w, F["t"].gen())
    f = form_of(sextic)
    assert f.level() ** 2 == F.ideal(sextic.discriminant() / 2**12)
    assert f in quadratic_forms(F, f.level())


@pytest.mark.parametrize("sextic", [X0_23, LEVEL_63])
@pytest.mark.parametrize("d", [-1, 2, -3, -161])
def test_twists_have_the_point_counts_and_the_conductor(sextic, d):
    f = form_of(d * sextic)
    assert f.level().odd_part() ** 2 == QQ(pari(d * sextic).genus2red()[0]).numerator().odd_part()
    for p in 5, 11, 13, 211:
        frobenius = pari((d * sextic).change_ring(GF(p))).hyperellcharpoly()
        assert list(f.hecke_polynomial(p)) == [frobenius[2] - 2 * p, frobenius[3], 1]


@pytest.mark.parametrize("last", [53, 320])
def test_a_twist_that_the_first_primes_do_not_see(last):
    d = 1 + 8 * int(pari.vecprod(pari.primes([3, last])))
    d = next(p for p in range(d, 1000 * d, d - 1) if pari(p).isprime())
    assert form_of(d * X0_23.change_ring(QQ), bound=0).level() == 23 * d**2


def test_a_twist_is_the_form_of_its_space_and_can_be_saved():
    f = form_of(-3 * X0_23)
    assert f in quadratic_forms(QQ, 207) and loads(dumps(f)) == f


def test_odd_exponents_against_genus2red():
    Q, random, seen = Field.of([0, 1]), Random(1), set()
    for _ in range(150):
        sextic = brumer(*(QQ(random.randint(-9, 9)) / random.choice([1, 3, 5]) for _ in range(3)))
        sextic *= sextic.denominator() * random.choice([1, 3, 5])
        if sextic.discriminant():
            conductor = pari(sextic).genus2red()[0]
            for p in (p for p in Q.ideal(105).primes if sextic.discriminant() % p.norm == 0):
                levels = list(possible_levels(pari(sextic) * Q.element(1), Q, [p]))
                exponent = conductor.valuation(p.norm) / 2
                assert exponent in [N.valuation(p) for N in levels] and len(levels) <= 2
                seen.add(int(exponent))
    assert seen >= {1, 2, 3, 4, 5}


def test_levels_come_once_and_in_order():
    Q = Field.of([0, 1])
    levels = possible_levels(pari(X0_23), Q, Q.ideal(2 * 3 * 23).primes)
    expected = [2**a * b * c for a in (0, *range(2, 11)) for b in (1, 9) for c in (23, 23**2)]
    assert [N.norm for N in islice(levels, 100)] == sorted(expected)


@pytest.mark.parametrize(
    ("sextic", "cause"),
    [
        (x**5 + x**2 + x + 10**80 + 1, "different fields"),
        (x**6 + x**4 + 3 * x**2 + 7, "product of elliptic curves$"),
        (x**5 + 1, r"by Q\(√5\) only over an extension"),
        (x**6 + 4 * x**5 + 6 * x**4 + 2 * x**3 + x**2 + 2 * x + 1, "imaginary"),  # X₁(13)
        (x**7 + 1, "genus 2"),
        (x**4 + 1, "genus 2"),
        (X0_23.change_ring(NumberField(x**2 + 1, "i")), "totally real"),
    ],
)
def test_curves_with_no_such_form(sextic, cause):
    with pytest.raises(ValueError, match=cause):
        form_of(sextic)


def test_other_refusals():
    with pytest.raises(TypeError, match="number field"):
        form_of(X0_23.change_ring(GF(5)))
    with pytest.raises(Unsupported, match="finitely many primes"):
        form_of(X0_23, proof=True)
    with pytest.raises(TooLarge, match="least level"):
        form_of(brumer(31, 47, 59))
