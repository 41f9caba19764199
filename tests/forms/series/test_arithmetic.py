"""Elements as modular forms: expansions, values, sums, products and quotients."""

from operator import mul
from random import Random

import pytest
from common import FIXTURES, field, primes, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.misc.persist import dumps, load, loads
from sage.modular.modform.constructor import CuspForms, ModularForms
from sage.modular.modform.ring import ModularFormsRing
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.number_field.number_field import CyclotomicField, NumberField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    central_characters,
)

C = ComplexField(100)
F, w = field("w^2-w-1")


def eisenstein(k):
    (E,) = HilbertModularForms(F, 1, k).eisenstein_series()
    return E / E.q_expansion(0).constant_term()


def space(polynomial, level, weight, character=None, make=HilbertModularForms, **options):
    K, _ = field(polynomial)
    N = K.ideal([K(pari(g)) for g in str(level).split(",")])
    chi = None if character is None else central_characters(K, weight, N)[character]
    return make(K, N, weight, character=chi, **options)


def random_form(V, seed):
    random = Random(seed)
    return sum(random.choice([-2, -1, 1, 2, 3]) * v for v in V.basis())


def test_identities_of_eisenstein_series():
    E2, E4, E6, E8 = map(eisenstein, (2, 4, 6, 8))
    assert E2**2 == E4 != 2 * E4 and E4 / E2 == E2
    assert 536 * E2 * E6 - 175 * E2**4 == 361 * E8
    cusp = 67 * (E2**3 - E6) / 21600
    assert cusp in HilbertCuspForms(F, 1, 6) and E6 not in HilbertCuspForms(F, 1, 6)
    assert cusp.restriction_to_diagonal(12) == 2 * CuspForms(1, 12).gen(0).q_expansion(12)


def test_a_newform_is_an_element():
    S = HilbertCuspForms(F, 3 * w + 14)
    f, g = S.newforms()
    assert S(f) == f == S(f.q_expansion(20)) and f + f == 2 * S(f) and f - f == 0
    assert S.T(2)(f) == -3 * f and S.T(2)(g) == g[2] * g and S(f) != g
    V = S.change_ring(g.hecke_eigenvalue_field())
    assert V(g) in V.hecke_kernel({2: g[2]}) and g in V and V.has_coerce_map_from(S)
    assert V(g).q_expansion(30) == g.q_expansion(30) and (S.gen() + V(g)).parent() is V
    assert (g[2] * S.gen()).parent() is V and V.hecke_polynomial(3) == V.T(3).matrix().charpoly()
    assert f + f in S.new_submodule() and f + g not in S and f + g in V
    with pytest.raises(TypeError, match="change_ring"):
        S(g)


SPACES = [
    ("w^2-w-1", "2*(2*w+5)", 2),
    ("w^2-w-1", 4, (2, 4)),
    ("w^2-w-1", 14, 3, 1),
    ("w^2-10", "2,w", 2),
    ("w^2-10", 3, 2, 1),
    ("w^2-3", 3, 3),
    ("w^2-79", 1, 2, 1),
    ("w^3-w^2-2*w+1", "3*(w+2)", 2),
    ("w", 36, 4),
    ("w", 26, 2, -1),
]


@pytest.mark.parametrize("case", SPACES)
def test_expansions_follow_the_operators(case):
    M = space(*case)
    v, K = random_form(M, 0), M.base_field()
    E = v.q_expansion(40)
    for p in primes(K, 9):
        assert M.T(p)(v).q_expansion(1)[1] == E[p]
    assert M(v.q_expansion(M.sturm_bound())) == v
    assert all(e.q_expansion(0).constant_term() == 0 for e in M.cuspidal_submodule().basis()[:2])
    if bound := M.sturm_bound():
        assert not M.q_expansion_basis(bound - 1)[-1]
        with pytest.raises(ValueError, match="too short"):
            M(v.q_expansion(bound - 1))
    for f in M.newforms()[:1] + M.eisenstein_series()[-1:]:
        V = (
            M.change_ring(f[1].parent())
            if f[1].parent().absolute_degree() > M.base_ring().degree()
            else M
        )
        assert V(f) == f and V(f).q_expansion(64)[K.ideal(4)] == f[4]


@pytest.mark.parametrize(
    "case", [("w^2-w-1", "2*w+5", 2), ("w^2-10", 1, 2, 1), ("w", 11, 4), ("w", 7, 3, 1)]
)
def test_a_form_keeps_its_expansion_in_every_space(case):
    M = space(*case)
    K, v = M.base_field(), random_form(M, 1)
    p = primes(K, 9, M.level())[0]
    chi = M.character() if case[0] == "w" else None
    upper = HilbertModularForms(K, M.level() * p, M.weight(), character=chi)
    E = v.q_expansion(30)
    assert upper(v).q_expansion(30) == E
    shifted = upper.coerce(M.degeneracy_map(upper.level(), p)(v)).q_expansion(30)
    assert all(a == (E[n / p] if p.divides(n) else 0) for n, a in shifted.coefficients().items())


def test_the_methods_give_one_expansion():
    first, second = (HilbertCuspForms(QQ, 66, method=name) for name in ("definite", "indefinite"))
    assert all(second(v).q_expansion(30) == v.q_expansion(30) for v in first.basis())
    new = HilbertCuspForms(F, 2 * w + 5, method="indefinite").new_submodule()
    assert new.gen() == HilbertNewforms(F, 2 * w + 5)[0]


@pytest.mark.parametrize("level, k, m", [(1, 12, 4), (6, 2, 4), (11, 2, 2), (9, 4, 2)])
def test_classical_products(level, k, m):
    f, g = (random_form(HilbertModularForms(QQ, level, weight), weight) for weight in (k, m))
    series = [h.restriction_to_diagonal(40) for h in (f, g, f * g)]
    R = ModularFormsRing(level)
    a, b = (R(ModularForms(level, weight)(own)) for weight, own in zip((k, m), series))
    assert (a * b).q_expansion(40) == series[2] and R(
        ModularForms(level, k + m)(series[2])
    ) == a * b
    assert (f * g) / g == f


@pytest.mark.parametrize(
    "first, second",
    [
        (("w^2-w-1", "w+2", 2), ("w^2-w-1", 2, 4)),
        (("w^2-10", 1, 2), ("w^2-10", 1, 2)),
        (("w^2-3", "w", 3), ("w^2-3", 1, 2)),
        (("w^2-w-1", 3, (2, 6)), ("w^2-w-1", 1, 2)),
        (("w^2-3", 2, (2, 4)), ("w^2-3", 2, (4, 2))),
        pytest.param(("w^2-10", 1, (2, 4)), ("w^2-10", 1, (4, 2)), marks=pytest.mark.long),
        (("w^2-w-1", 7, 3, 1), ("w^2-w-1", 7, 2, 2)),
        (("w^2-w-1", 4, (3, 5), 0), ("w^2-w-1", 4, 3, 0)),
        (("w^3-w^2-2*w+1", 1, 2), ("w^3-w^2-2*w+1", 1, 4)),
    ],
)
def test_the_value_of_a_product(first, second):
    """The product is moved into its space, and so evaluated from its own coefficients."""
    f, g = (random_form(space(*case), seed) for seed, case in enumerate((first, second)))
    product, random = f * g, Random(0)
    element = product.parent()(list(product))
    assert (
        f
        and g
        and element == product
        and element.weight() == tuple(map(sum, zip(f.weight(), g.weight())))
    )
    z = [C(random.random(), 1.5 + random.random()) for _ in f.weight()]
    values = []
    for component in range(len(f.q_expansion(0).components())):
        a, b, c, d = (h(z, component, prec=20) for h in (f, g, element, product))
        assert abs(a * b - c) <= 1e-5 * abs(c) and abs(d - c) <= 1e-5 * abs(c)
        values.append(c)
    assert any(values) and (not all(values) or product / g == f)


def test_a_product_has_the_product_of_the_characters():
    M = space("w^2-w-1", 7, 3, 1)
    f, E = M.newforms()[0], M.eisenstein_series()[0]
    assert (f * E).character() == M.character() ** 2
    K, _ = field("w^2-10")
    chi = central_characters(K)[1]
    g = HilbertModularForms(K, 1, character=chi).gen()
    assert [g**2 in HilbertModularForms(K, 1, 4, character=c) for c in (1, chi)] == [True, False]


def test_the_base_ring_of_a_product_can_be_smaller():
    (f,), (g,) = (HilbertNewforms(F, N, k) for N, k in ((3, (2, 6)), (3, (6, 2))))
    assert f * g in HilbertCuspForms(F, 3, 8)
    assert f.base_ring().gen() * f * g not in HilbertCuspForms(F, 3, 8)


def test_a_product_builds_no_space():
    power = 2 * eisenstein(2) ** 200 / 2
    assert power.q_expansion(1)[1] == 200 * 120 and power.weight() == (400, 400) and power != 0
    assert power in HilbertModularForms(F, 1, 400) and "_lattice" not in vars(power.parent())


def test_restriction_on_another_component():
    """The restriction is a form of level 1 in z/m, here in weight 8 a multiple of E_8."""
    K, _ = field("w^2-3")
    for f in HilbertModularForms(K, 1, 4).basis():
        own = f.restriction_to_diagonal(12)
        assert own == own[0] * ModularForms(1, 8).gen(0).q_expansion(12)
        assert ModularForms(2, 8)(f.restriction_to_diagonal(12, component=1)) is not None
    (f,) = HilbertNewforms(F, 3, (2, 6))
    own = f.restriction_to_diagonal(8)
    assert all(
        CuspForms(3, 8)(QQ[["q"]]([c[j] for c in own.padded_list()], 8)) is not None for j in (0, 1)
    )
    assert own != 0


def test_fields_of_coefficients_combine():
    (f,), (g,) = HilbertNewforms(QQ, 23), HilbertNewforms(QQ, 29)
    total, zeta = f + g, CyclotomicField(3).gen()
    assert total.base_ring().absolute_degree() == 4 and total - g == f and g + f == total
    assert (zeta * f).q_expansion(2)[2].absolute_minpoly() == (x**2 + x - 1).composed_op(
        x**2 + x + 1, mul
    )
    other = HilbertNewforms(QQ, 31, names="b")[0]
    with pytest.raises(TypeError, match="several ways"):
        f + other


def test_spaces_over_a_larger_field():
    K = NumberField(2 * x**2 - 3, "b")
    M = HilbertModularForms(QQ, 22, 4, base_ring=K)
    V = M.cuspidal_submodule().old_submodule()
    assert HilbertModularForms(QQ, 22, 4).cuspidal_submodule().old_submodule().change_ring(K) == V
    v = K.gen() * V.gen(1) + V.gen()
    assert v in V and V(v.q_expansion(20)) == v and v not in M.new_submodule()
    assert M.degeneracy_map(66)(M(v)).q_expansion(9) == v.q_expansion(9)
    assert loads(dumps(v)) == v and loads(dumps(V)) == V and len(V.q_expansion_basis(9)) == V.rank()
    with pytest.raises(ValueError, match="listed over Rational Field"):
        M.newforms()
    with pytest.raises(ValueError, match="must contain"):
        HilbertCuspForms(F, 3, (2, 6)).change_ring(K)


def test_saved_forms_keep_their_expansions():
    for form, expansion in load(str(FIXTURES / "format-3-forms.sobj"))["forms"]:
        assert form.q_expansion(expansion.bound()) == expansion


def test_errors():
    S, E = HilbertCuspForms(F, 3 * w + 14), eisenstein(2)
    f, other = S.newforms()[0], HilbertNewforms(F, 2 * w + 5)[0]
    K, _ = field("w^2-3")
    half = sum(HilbertModularForms(K).eisenstein_series())
    for call, error, message in [
        (lambda: S(other.q_expansion(50)), ValueError, "no form of this space"),
        (lambda: S(other), TypeError, "does not lie"),
        (lambda: S((f * f).q_expansion(50)), TypeError, "another weight"),
        (lambda: f + E * E, TypeError, "one weight"),
        (lambda: f * half, TypeError, "one field"),
        (lambda: f / E, ValueError, "not a holomorphic"),
        (lambda: E**3 / other, ValueError, "not a holomorphic"),
        (lambda: E / E**2, ValueError, "not a holomorphic"),
        (lambda: f / (f - f), ZeroDivisionError, "zero form"),
        (lambda: half**2 / half, ValueError, "zero on a component"),
        (lambda: f**-1, ValueError, "negative power"),
        (lambda: f.restriction_to_diagonal(3, component=1), ValueError, "component"),
        (lambda: S.change_ring(GF(7)).gen().q_expansion(5), ValueError, "characteristic 0"),
        (
            lambda: QuaternionicModularForms(QuaternionAlgebra(23)).gen() ** 2,
            ValueError,
            "quaternion",
        ),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_a_coordinate_of_a_form_that_prints_as_its_expansion_warns(recwarn):
    f = HilbertNewforms(QQ, 389)[0]
    v = 2 * HilbertCuspForms(QQ, 389)(f)
    assert v[2] == list(2 * f)[2] and (2 * f).q_expansion(2)[2] == -4 and not recwarn
    for call in lambda g: g[2], lambda g: g.coefficient(2), lambda g: g.coefficients(5):
        with pytest.warns(UserWarning, match="q_expansion"):
            assert call(2 * f) == call(v)


def test_a_product_is_saved_without_its_space(monkeypatch):
    F, w = field("w^2-w-1")
    (f,), (g, h) = HilbertNewforms(F, 2 * w + 5), HilbertNewforms(F, 3 * w + 14)
    (E,), v = HilbertModularForms(F).eisenstein_series(), HilbertCuspForms(F, 3 * w + 7).gen(1)
    k = HilbertNewforms(F, w + 3, (2, 6))[0]
    forms = [f * g, h[2] * h * E - f * v / 3, g**40, k * f, sum([f * f] * 3) - 3 * f * f, 0 * E]
    monkeypatch.setenv("SAGE_HMF_LIMITS", "dimension=100")
    for form, copy in zip(forms, loads(dumps(forms))):
        assert copy.parent() is form.parent() and copy.q_expansion(20) == form.q_expansion(20)


def test_format_4_opens():
    saved = load(str(FIXTURES / "format-4.sobj"))
    for form, expansion in saved["forms"]:
        assert form.q_expansion(expansion.bound()) == expansion
    assert saved["newform"].lmfdb_label() == "2.2.5.1-31.1-a" and saved["newform"][2] == -3
    assert saved["graded form"] == (1 + saved["graded form"].parent().gen()) ** 2
