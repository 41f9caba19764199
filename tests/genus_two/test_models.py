"""Small models of curves of genus 2, and the twist that belongs to a newform."""

from functools import cache
from random import Random

import pytest
from common import field
from sage.libs.pari import pari
from sage.rings.rational_field import QQ
from sage.schemes.hyperelliptic_curves import invariants as sage_invariants

from sage_hmf import HilbertNewforms
from sage_hmf.fields.field import Field
from sage_hmf.forms.base_field import base_field
from sage_hmf.genus_two.invariants import (
    coefficients,
    discriminant,
    igusa_clebsch_invariants,
    sextic_discriminant,
    transformed,
)
from sage_hmf.genus_two.models import minimal_model
from sage_hmf.genus_two.point_counts import trace_and_norm
from sage_hmf.genus_two.twists import matching_model
from sage_hmf.linalg.integers import Y

RATIONALS = Field.of([0, 1])
X0_23 = "(x^3-x+1)*(x^3-8*x^2+3*x-7)"
P, Q = pari(10**40).nextprime(), pari(10**45).nextprime()


def sextic(K, text):
    return pari(text).subst("w", K.element(Y)) * K.element(1)


def element(K, random, bound):
    while (x := sum(random.randint(-bound, bound) * b for b in K.basis)) == 0:
        pass
    return x


def scrambled(K, f, random, digits=20):
    return transformed(f, *(element(K, random, 10**digits) for _ in range(4)))


def size(f):
    return sum((c**2).trace() for c in f.Vec())


def completed(K, model):
    """Return the sextic of a model, which must be integral."""
    g, h = model
    assert all(K.fraction(c)[1] == 1 for c in coefficients(g) + coefficients(h))
    return 4 * g + h**2


def random_sextic(K, random):
    while True:
        g = [element(K, random, 2) * random.choice([0, 1, 2, 4, 9]) for _ in range(7)]
        h = [element(K, random, 1) * random.choice([0, 1]) for _ in range(4)]
        f = (4 * pari.Pol(g) + pari.Pol(h) ** 2) * random.choice([1, -1, 2, 3])
        if sextic_discriminant(f) != 0:
            return f


def test_point_counts_against_pari():
    random = Random(1)
    for _ in range(20):
        f = random_sextic(RATIONALS, random)
        for prime in RATIONALS.primes_up_to(30)[1:]:
            if sextic_discriminant(f).lift() % (p := prime.norm) != 0:
                frobenius = (f.lift().simplify() * pari.Mod(1, p)).hyperellcharpoly()
                assert trace_and_norm(f, prime) == (-frobenius[3], frobenius[2] - 2 * p)


def test_invariants_against_sage():
    for text in X0_23, "3*x^5-x^2+7*x+1":
        expected = sage_invariants.igusa_clebsch_invariants(QQ["x"](pari(text)))
        assert igusa_clebsch_invariants(pari(text)) == list(expected)


def test_minimal_discriminants_against_pari():
    random = Random(2)
    for _ in range(25):
        f = random_sextic(RATIONALS, random)
        expected = f.lift().simplify().hyperellminimalmodel().hyperelldisc()
        moved = transformed(f, 2 ** random.randrange(6), random.randrange(9), 0, 3)
        model = minimal_model(scrambled(RATIONALS, moved, random), RATIONALS)
        assert sextic_discriminant(completed(RATIONALS, model)) == 2**12 * expected


@pytest.mark.parametrize("polynomial", ["y^2-2", "y^2-y-4", "y^2-94", "y^2-79", "y^3-y^2-3*y+1"])
def test_the_discriminant_depends_on_the_curve_alone(polynomial):
    """In these fields 2 ramifies or splits, the unit is large, or the class number is 3."""
    K, random = Field.of(pari(polynomial).Vecrev()), Random(3)
    for _ in range(2):
        f = random_sextic(K, random)
        moved = transformed(f, element(K, random, 2) ** 3, element(K, random, 9), 0, 4)
        first, second = (
            completed(K, minimal_model(g, K)) for g in (f, scrambled(K, moved, random))
        )
        assert K.ideal(sextic_discriminant(first)) == K.ideal(sextic_discriminant(second))
        assert size(second) <= 10 * size(first)
        for prime in K.primes_up_to(40):
            counts = {trace_and_norm(g, prime) for g in (f, second)}
            assert len(counts - {None}) <= 1


@pytest.mark.parametrize(
    "entries", [(P * Q**2, 1, 0, 1), (P * Q, 0, 0, 1), (1, 0, 0, P**3 * Q), (P, 0, 0, Q)]
)
@pytest.mark.parametrize("text", ["x^5+1", "x^5-x", "x^6+7", "x^2*(x^3+x+1)+1000003^2"])
def test_large_primes_are_removed_without_factoring(text, entries):
    """The last curve has a double root modulo a prime beyond trial division."""
    f = sextic(RATIONALS, text)
    moved = transformed(transformed(f, 1000003, 0, 0, 1), *entries) * (P * Q + 2) ** 2
    expected = pari(text).hyperellminimalmodel().hyperelldisc()
    assert discriminant(*minimal_model(moved, RATIONALS)) == expected


def test_a_curve_with_no_global_minimal_model():
    """
    The curve y² + x³y = u³, where (u) = 𝔭² is of norm 169, is good at 𝔭, which is not principal.

    Elsewhere its discriminant 2⁴ 3⁶ u¹⁵ has valuations below 10, and so is minimal.
    """
    K = Field.of([-10, 0, 1])
    f = scrambled(K, sextic(K, "x^6+4*(23+6*w)^3"), Random(5))
    found = K.ideal(sextic_discriminant(completed(K, minimal_model(f, K))) / 2**12)
    ((prime, exponent),) = found / K.ideal(2**4 * 3**6)
    assert prime.norm in (2, 3)
    assert exponent == 10


def test_a_singular_sextic():
    for text in "x^4+1", "(x^2+1)^2*(x^2+2)", "0*x":
        assert matching_model(pari(text), RATIONALS.ideal(23), None) is None
        with pytest.raises(ValueError, match="squarefree polynomial of degree 5 or 6"):
            minimal_model(pari(text), RATIONALS)


def test_a_large_prime_of_the_level():
    f, level = sextic(RATIONALS, "x^6+1000003"), RATIONALS.ideal(6 * 1000003)
    moved = -P * transformed(f, 1000003 * P * Q, 1, 0, 1)
    model = matching_model(moved, level, cache(lambda prime: trace_and_norm(f, prime)))
    assert size(completed(RATIONALS, model)) <= size(4 * f)


def eigenvalues_of(form):
    base = base_field(form.base_field())

    @cache
    def eigenvalues(prime):
        a = form[base.user_ideal(prime.ideal)]
        return int(a.trace()), int(a.norm())

    return eigenvalues


@pytest.mark.parametrize(
    ("polynomial", "level", "text"),
    [
        ("w", "23", X0_23),
        ("w", "63", "x^6-26*x^3-27"),
        (
            "w^2-w-1",
            "3*w+7",
            "4*Pol([-w,w-1,5*w+4,6*w+4,2*w+1])+Pol([1,w-1,w,1])^2",
        ),
        ("w^2-10", "23", X0_23),
        (
            "w^3-w^2-2*w+1",
            "5*w^2+2*w-13",
            "4*Pol([w^2-1,2*w^2+2*w-2,w^2+3*w+3,3*w+4,w+1])+Pol([1,-w^2,1-w^2,1])^2",
        ),
    ],
)
def test_the_twist_of_a_newform(polynomial, level, text):
    F = QQ if polynomial == "w" else field(polynomial)[0]
    base, random = base_field(F), Random(4)
    K, N = base.field, F(QQ["w"](pari(level)))
    f = pari(text).subst("w", base.evaluated([0, 1])) * K.element(1)
    moved = scrambled(K, f, random) * element(K, random, 10**20) / element(K, random, 10**20)
    forms = [form for form in HilbertNewforms(F, N) if form.hecke_eigenvalue_field().degree() == 2]
    models = [matching_model(moved, base.level(N), eigenvalues_of(form)) for form in forms]
    found = [(form, completed(K, model)) for form, model in zip(forms, models) if model]
    assert len(found) == K.class_number  # a twist by a class character keeps the level
    assert min(size(g) for _, g in found) <= size(f)
    for form, g in found:
        assert K.ideal(sextic_discriminant(g)) == K.ideal(sextic_discriminant(f))
        for prime in K.primes_up_to(50):
            if counted := trace_and_norm(g, prime):
                assert counted == eigenvalues_of(form)(prime)
    assert all(matching_model(moved + 1, base.level(N), eigenvalues_of(g)) is None for g in forms)


def test_a_twist_by_a_prime_of_the_level_that_the_first_primes_do_not_see():
    d = 1 + 8 * 43 * int(pari.vecprod(pari.primes([2, 320])))  # a prime
    twisted = d * pari(X0_23)
    model = matching_model(
        pari(X0_23), RATIONALS.ideal(23 * d**2), lambda p: trace_and_norm(twisted, p)
    )
    assert abs(discriminant(*model).norm()) == 23**6 * d**10
