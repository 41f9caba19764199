"""
The tasks that are timed. Each returns a function that checks its answer after the clock stops.

A target is in seconds on a machine where the yardstick takes one second. So is the time of the
peer: for operators William Stein's psage with its Hecke elements already computed, or over Q
Jeffery Hein's ternary-birch, and for domains James Rickards' C code. The named spaces are from
published computations, whose sources the manual lists.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import sage_hmf  # noqa: F401 (first, since it initialises Sage)

# isort: split
from math import isqrt, prod

from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.modular.quatalg.brandt import BrandtModule
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertModularFormsRing,
    HilbertModularSurface,
    HilbertNewforms,
    QuaternionicModularForms,
    ShimuraCurve,
    central_characters,
    newform_of,
    quaternion_algebra,
)
from sage_hmf.fields.characters import all_characters
from sage_hmf.fields.field import Field
from sage_hmf.fields.weights import Weight
from sage_hmf.forms.base_field import base_field
from sage_hmf.forms.characters import CentralCharacter
from sage_hmf.tables.records import Task, level_records

Check = Callable[[], bool]
x = QQ["x"].gen()


@dataclass
class Row:
    description: str
    run: Callable[[], Check]
    target: float | None
    peer: float | None
    is_long: bool = False


ROWS: dict[str, Row] = {}


def row(description: str, target: float | None = None, peer: float | None = None, is_long=False):
    def register(function: Callable[[], Check]) -> Callable[[], Check]:
        ROWS[function.__name__] = Row(description, function, target, peer, is_long)
        return function

    return register


def golden_field():
    F = NumberField(x**2 - x - 1, "w")
    return F, F.gen()


def commute(a, b) -> bool:
    return (a @ b != b @ a).nnz == 0


@row("Sage's BrandtModule(389): T at 2, 3, 5")
def yardstick() -> Check:
    module = BrandtModule(389)
    matrices = [module.hecke_matrix(p) for p in (2, 3, 5)]
    return lambda: matrices[0].nrows() == 33


@row("Q(√5), dimension 16667: hecke_array at 10 primes", target=0.5, peer=17)
def large_level() -> Check:
    F, w = golden_field()
    space = HilbertCuspForms(F, 896 * w - 507)
    arrays = [space.hecke_array(p) for p in F.primes_of_bounded_norm(31)[:10]]
    return lambda: arrays[0].shape[0] == 16667 and commute(arrays[0], arrays[9])


@row("Q(√5), dimension 167: hecke_array at 163 primes", target=2, peer=18)
def many_primes() -> Check:
    F, w = golden_field()
    space = HilbertCuspForms(F, 91 * w - 64)
    arrays = [space.hecke_array(p) for p in F.primes_of_bounded_norm(1000)]
    return lambda: len(arrays) == 163 and all(commute(arrays[0], a) for a in arrays)


@row("Q(√5), 430 levels: hecke_matrix at 10 primes", target=3, peer=6.3)
def many_levels() -> Check:
    F, _ = golden_field()
    primes = F.primes_of_bounded_norm(60)
    levels = [N for norm, ideals in F.ideals_of_bdd_norm(1000).items() if norm > 1 for N in ideals]
    results = []
    for level in levels:
        space = HilbertCuspForms(F, level)
        good = islice((p for p in primes if not level.valuation(p)), 10)
        results.append([space.hecke_matrix(p) for p in good])
    return lambda: len(results) == 430 and all(T[0] * T[9] == T[9] * T[0] for T in results)


def far_eigenvalues(bound, method=None) -> Check:
    """They are the traces of Frobenius on the curve of this conductor."""
    F, w = golden_field()
    (form,) = HilbertNewforms(F, 8 * w - 3, method=method)
    values = form.hecke_eigenvalues(bound)

    def check() -> bool:
        curve = pari.ellinit([pari(F(a)) for a in form.elliptic_curve().ainvs()], F.pari_nf())
        return all(a == curve.ellap(p.pari_prime()) for p, a in values.items())

    return check


@row("Q(√5), norm 79: hecke_eigenvalues to norm 10^5", target=2)
def eigenvalues() -> Check:
    return far_eigenvalues(10**5)


@row("The same by neighbours, to norm 10^4", target=10)
def neighbours() -> Check:
    return far_eigenvalues(10**4, "definite")


def eigenvalue_array(level, dimension, bound) -> Check:
    """The neighbours must give the last traces, and that at the last inert prime."""
    F, w = golden_field()
    (form,) = (f for f in HilbertNewforms(F, level(w)) if f.dimension() == dimension)
    norms, traces = form.eigenvalue_array(bound)

    def check() -> bool:
        same = HilbertNewforms(F, level(w), method="definite")
        (g,) = (f for f in same if f.dimension() == dimension)
        inert = max(p for p in map(int, pari.primes([2, isqrt(bound)])) if p % 5 in (2, 3))
        last = int(norms[norms % 5 != 4][-1])
        pairs = [(inert, inert**2), (last, last)]
        return all(
            sorted(traces[norms == q]) == sorted(g[P].trace() for P in F.primes_above(p))
            for p, q in pairs
        )

    return check


@row("Q(√5), norm 61: eigenvalue_array to norm 10^6", target=5)
def million() -> Check:
    return eigenvalue_array(lambda w: 3 * w + 7, 2, 10**6)


@row("The same to norm 10^7", target=60)
def ten_million() -> Check:
    return eigenvalue_array(lambda w: 3 * w + 7, 2, 10**7)


@row("Q(√5), norm 1021, sign -1: eigenvalue_array to 10^6", target=100)
def odd_sign() -> Check:
    return eigenvalue_array(lambda w: 29 * w - 20, 3, 10**6)


@row("Q(√5), weight 6: eigenvalue_array to norm 10^6", target=20)
def weighted_eigenvalues() -> Check:
    """The form of level 1 is the base change of one of level 5 with the quadratic character."""
    (form,) = HilbertNewforms(golden_field()[0], 1, 6)
    norms, traces = form.eigenvalue_array(10**6)

    def check() -> bool:
        (classical,) = pari.mfinit([5, 6, 5], 0).mfeigenbasis()
        a, pairs = classical.mfcoefs(10**4), zip(norms.tolist(), traces.tolist())
        agree = all(t == a[p] for p, t in pairs if 5 < p < 10**4 and pari(p).isprime())
        (g,) = HilbertNewforms(form.base_field(), 1, 6, method="definite")
        return agree and traces[-1] == g[form.base_field().prime_above(int(norms[-1]))]

    return check


def l_value(F, level, method=None) -> Check:
    """Nearly all the eigenvalues enter a check of the functional equation to 30 bits."""
    form = HilbertNewforms(F, level, method=method)[0]
    value, rough = form.lseries()(1), form.lseries(prec=30)
    return lambda: rough.check_functional_equation() < 1e-8 and abs(value - rough(1)) < 1e-7


@row("Q(ζ7)⁺, level 3: L(f, 1) to 53 bits", target=2)
def cubic_l_value() -> Check:
    return l_value(NumberField(x**3 - x**2 - 2 * x + 1, "w"), 3)


@row("The same, by the indefinite method")
def indefinite_l_value() -> Check:
    return l_value(NumberField(x**3 - x**2 - 2 * x + 1, "w"), 3, "indefinite")


def prime_l_value(polynomial, norm) -> Check:
    F = NumberField(polynomial, "w")
    primes = (p for p in F.primes_above(norm) if p.norm() == norm)
    return l_value(F, next(p for p in primes if HilbertCuspForms(F, p).dimension()))


@row("Quartic field 725, norm 89: L(f, 1) to 53 bits", target=3)
def quartic_l_value() -> Check:
    return prime_l_value(x**4 - x**3 - 3 * x**2 + x + 1, 89)


@row("Q(ζ11)⁺, norm 43: L(f, 1) to 53 bits", target=15)
def quintic_l_value() -> Check:
    return prime_l_value(x**5 - x**4 - 4 * x**3 + 3 * x**2 + 3 * x - 1, 43)


def space(polynomial, *generators):
    F = NumberField(QQ["w"](pari(polynomial)), "w")
    return HilbertCuspForms(F, [QQ["w"](pari(g))(F.gen()) for g in generators])


ZETA_7, ZETA_32 = "w^3+w^2-2*w-1", "w^8-8*w^6+20*w^4-16*w^2+2"


@row("Q(√3), dimension 47728: hecke_array at 5 primes", target=1)
def sqrt3_operators() -> Check:
    S = space("w^2-3", "569399", "w+13048")
    arrays = [S.hecke_array(p) for p in S.base_field().primes_of_bounded_norm(13)[:5]]
    return lambda: arrays[0].shape[0] == 47728 and commute(arrays[0], arrays[4])


@row("Q(ζ32)⁺, dimension 109240: hecke_array at norm 31", target=4)
def zeta32_operator() -> Check:
    S = space(ZETA_32, "7", "w^4-4*w^2-1")
    array = S.hecke_array(S.base_field().primes_above(31)[0])
    return lambda: array.shape[0] == 109240 and commute(array, S.hecke_array(S.base_field().gen()))


@row("Q, discriminant 5077: hecke_matrix at 2, 3, 5", target=1)
def brandt() -> Check:
    space = QuaternionicModularForms(QuaternionAlgebra(5077))
    a, _, c = (space.hecke_matrix(p) for p in (2, 3, 5))
    return lambda: a.nrows() == 423 and a * c == c * a


def brandt_arrays(discriminant, dimension) -> Check:
    """PARI's trace formula gives the traces on the newforms."""
    space, primes = QuaternionicModularForms(QuaternionAlgebra(discriminant)), (2, 3, 5, 7, 101)
    arrays = [space.hecke_array(p) for p in primes]

    def check() -> bool:
        form = pari.mftraceform([discriminant, 2], 0)
        traces = [a.diagonal().sum() - p - 1 == int(form.mfcoef(p)) for a, p in zip(arrays, primes)]
        return arrays[0].shape[0] == dimension and all(traces) and commute(arrays[0], arrays[4])

    return check


@row("Q, discriminant 100003: hecke_array at 5 primes", target=0.4, peer=0.41)
def prime_discriminant() -> Check:
    return brandt_arrays(100003, 8334)


@row("Q, discriminant 1062347: hecke_array at 5 primes", target=0.5, peer=0.53)
def composite_discriminant() -> Check:
    return brandt_arrays(11 * 13 * 17 * 19 * 23, 63360)


@row("Q(√10007), dimension 14955: hecke_array at 5 primes")
def large_field() -> Check:
    S = space("w^2-10007", "1")
    arrays = [S.hecke_array(p) for p in S.base_field().primes_of_bounded_norm(50)[:5]]
    return lambda: arrays[0].shape[0] == 14955 and commute(arrays[0], arrays[4])


@row("Q(√5), dimension 167: newforms", target=0.5, peer=1.5)
def newforms() -> Check:
    F, w = golden_field()
    dimensions = [f.dimension() for f in HilbertNewforms(F, 91 * w - 64)]
    return lambda: dimensions == [1, 1, 1, 1, 1, 68, 94]


def published(name, description, target, arguments, dimension, number, degrees=None):
    """Add a row for the newforms of a space whose number of orbits, or their degrees, is known."""

    def run() -> Check:
        found = [f.dimension() for f in space(*arguments).newforms()]
        return lambda: (
            (sum(found), len(found)) == (dimension, number) and degrees in (None, Counter(found))
        )

    ROWS[name] = Row(f"{description}, new dimension {dimension}: newforms", run, target, None)


published("sqrt13_104", "Q(√13)", 10, ("w^2-13", "104", "52*w-52"), 581, 94)
published(
    "sqrt5_630",
    "Q(√5)",
    10,
    ("w^2+w-1", "630", "126*w+378"),
    680,
    101,
    {1: 18, 2: 33, 4: 13, 6: 6, 8: 5, 12: 8, 14: 4, 20: 4, 22: 4, 24: 4, 26: 2},
)
published("sqrt5_675", "Q(√5)", 20, ("w^2-5", "675", "135/2*w+675/2"), 1024, 112)
published("zeta7_168", "Q(ζ7)⁺", 20, (ZETA_7, "168", "24*w-48"), 818, 121)
published("zeta7_84", "Q(ζ7)⁺", 20, (ZETA_7, "84", "12*w^2+36*w-36"), 698, 61)
published("zeta11", "Q(ζ11)⁺", 30, ("w^5+w^4-4*w^3-3*w^2+3*w+1", "44", "4*w-8"), 376, 14)
published(
    "zeta17",
    "Q(ζ17)⁺",
    60,
    ("w^8+w^7-7*w^6-6*w^5+15*w^4+10*w^3-10*w^2-4*w+1", "2"),
    647,
    35,
    {1: 23, 2: 6, 6: 2, 136: 1, 152: 2, 160: 1},
)
published("zeta32", "Q(ζ32)⁺", 4, (ZETA_32, "1"), 57, 6, {1: 1, 2: 2, 4: 1, 16: 1, 32: 1})
published(
    "sqrt13_208",
    "Q(√13)",
    3,
    ("w^2-13", "208", "104*w-104"),
    2325,
    426,
    {1: 117, 2: 105, 3: 30, 4: 57, 6: 18, 8: 3, 9: 24, 12: 9, 16: 9, 18: 42, 27: 12},
)


def rational_newforms(S) -> Check:
    """No list is published. The forms must be distinct and within Hasse's bound."""
    forms = S.rational_newforms()

    def check() -> bool:
        primes = S.base_field().primes_of_bounded_norm(100)
        rows = {tuple(f[p] for p in primes) for f in forms}
        small = all(a**2 <= 4 * p.norm() for values in rows for a, p in zip(values, primes))
        return len(rows) == len(forms) and small

    return check


@row("Q(√70), new dimension 10720: rational newforms", target=60)
def sqrt70() -> Check:
    return rational_newforms(space("w^2-70", "144", "16*w+64"))


def presentation(F, discriminant, signature) -> Check:
    """Time the algebra, its order, the domain and the presentation."""
    curve = ShimuraCurve(quaternion_algebra(F, discriminant, 0))
    curve.fundamental_domain()
    generators, relations = curve.group().gens(), curve.group().relations()
    euler = 1 - len(generators) + len(relations)
    return lambda: curve.signature() == signature and euler == 2 - 2 * signature[0]


@row("Domain over Q, genus 81", target=0.4, peer=0.41)
def rational_domain() -> Check:
    return presentation(QQ, 2145, (81, ()))


@row("Domain over Q(√5), genus 80", target=1.3, peer=1.3)
def quadratic_domain() -> Check:
    F, w = golden_field()
    return presentation(F, [4789, w - 1777], (80, (5, 5)))


@row("Domain over Q(ζ7)⁺, genus 81", target=4.3, peer=4.3)
def cubic_domain() -> Check:
    F = NumberField(x**3 - x**2 - 2 * x + 1, "w")
    return presentation(F, F.ideal(71, F.gen() - 19) * F.ideal(97, F.gen() + 25), (81, ()))


@row("Domain and order over a quintic field, genus 2", target=1.2, peer=1.0)
def quintic_domain() -> Check:
    F = NumberField(x**5 - 10 * x**3 - 5 * x**2 + 10 * x - 1, "w")
    return presentation(F, 1, (2, (2,) * 5 + (3,) * 11))


@row("Q(ζ7)⁺, level 49, new dimension 1176: newforms", target=3)
def squarefull_level() -> Check:
    return orbits(space(ZETA_7, "1").base_field(), 49, 2, 1176)


@row("Q(ζ7)⁺, level 100, dimension 13501: rational newforms", target=120)
def large_curve() -> Check:
    return rational_newforms(space(ZETA_7, "100"))


def orbits(F, level, weight, dimension) -> Check:
    """Time the newforms, whose dimensions must add up to that of the new space."""
    dimensions = [f.dimension() for f in HilbertNewforms(F, level, weight)]
    return lambda: sum(dimensions) == dimension


@row("Q(√5), weight (6, 6), dimension 422: newforms", target=30)
def parallel_weight() -> Check:
    F, w = golden_field()
    return orbits(F, 29 * w - 21, 6, 422 - 2)  # there is one form of level 1


@row("Q(√5), weight (2, 6), dimension 84: newforms", target=5)
def nonparallel_weight() -> Check:
    F, w = golden_field()
    return orbits(F, 29 * w - 21, (2, 6), 84)


@row("Cubic field 1556, weight 4, dimension 90: newforms", target=30)
def cubic_weight() -> Check:
    return orbits(NumberField(x**3 - 2 * x**2 - 8 * x - 2, "w"), 1, 4, 90)


@row("Q(√13), weight 8, dimension 588: hecke_polynomial", target=10)
def weighted_polynomial() -> Check:
    """The roots must be real and within Deligne's bound."""
    polynomial = HilbertCuspForms(NumberField(x**2 - x - 3, "w"), 9, 8).hecke_polynomial(2)

    def check() -> bool:
        counts = (e * int(pari(g).polsturm([-256, 256])) for g, e in polynomial.factor())
        return polynomial.degree() == sum(counts) == 588

    return check


@row("Q(√5), weight 40, dimension 26: newforms", target=20)
def high_weight() -> Check:
    return orbits(golden_field()[0], 1, 40, 26)


@row("Q(ζ7)⁺, weight 12, dimension 16: newforms", target=30)
def high_cubic_weight() -> Check:
    return orbits(space(ZETA_7, "1").base_field(), 1, 12, 16)


def prime_level(level, dimensions) -> Check:
    found = [f.dimension() for f in space("w^2-w-1", level).newforms()]
    return lambda: found == dimensions if len(dimensions) > 1 else [sum(found)] == dimensions


@row("Q(√5), prime level, dimension 5001: newforms", target=20)
def huge_orbits() -> Check:
    return prime_level("490*w-239", [2461, 2540])


@row("Q(√5), prime level, dimension 16667: newforms", target=300)
def hugest_orbits() -> Check:
    return prime_level("896*w-507", [16667])


@row("Q(√5), inert level 547, new dimension 4987: newforms", target=20)
def inert_level() -> Check:
    return prime_level("547", [4987])


@row("Q(√3), prime level, dimension 5002: newforms", target=20)
def twisted_level() -> Check:
    F = space("w^2-3", "1").base_field()
    return orbits(F, F.prime_above(60013), 2, 5002)


@row("Q(√5), level 2𝔭, dimension 8334: rational newforms")
def small_prime_in_level() -> Check:
    F, _ = golden_field()
    return rational_newforms(HilbertCuspForms(F, 2 * F.prime_above(100019)))


def large_orbits():
    """Return orbits of the dimensions 2, 5, 521 and 574, and the least primes."""
    S = space("w^2-w-1", "55*w-292")
    return S.newforms(), S.base_field().primes_of_bounded_norm(31)[:10]


@row("Q(√5), dimension 1102: orbits' polynomials at 10 primes", target=10)
def orbit_polynomials() -> Check:
    """Their traces must add up to that of the operator."""
    forms, primes = large_orbits()
    polynomials = {p: [f.hecke_polynomial(p) for f in forms] for p in primes}
    S = HilbertCuspForms(forms[0].base_field(), forms[0].level())
    return lambda: all(
        S.hecke_array(p).diagonal().sum() == -sum(g[g.degree() - 1] for g in own)
        for p, own in polynomials.items()
    )


@row("The same: elimination bounds at 5 primes", target=10)
def elimination() -> Check:
    """An Eisenstein prime survives, and 1103 divides the norm of the level minus 1."""
    forms, primes = large_orbits()

    def allowed(N):
        traces = (t for t in range(-N, N) if t * t <= 4 * N and (N + 1 - t) % 4 == 0)
        return prod(x - t for t in (*traces, N + 1, -N - 1))

    bounds = [f.elimination_bound({p: allowed(p.norm()) for p in primes[1:6]}) for f in forms]
    return lambda: all(bounds) and bounds[-1] % 1103 == 0


@row("The same: distinct reductions modulo 2 of the largest", target=10)
def distinct_reductions() -> Check:
    f = large_orbits()[0][-1]
    values = [r[3] for r in f.reductions(2, distinct=True)]

    def check() -> bool:
        factors = f.hecke_polynomial(3).change_ring(GF(2)).factor()
        return {a.minpoly("x") for a in values} == {g for g, _ in factors}

    return check


@row("Q(√13), 426 orbits: eigenvalues to norm 200", target=20)
def all_eigenvalues() -> Check:
    S = space("w^2-13", "208", "104*w-104")
    values = [f.hecke_eigenvalues(200) for f in S.newforms()]
    return lambda: len(values) == 426 and len({str(own) for own in values}) == 426


def genus_two(level, ell, eigenvalues) -> Check:
    """The eigenvalues are those of curves in assaferan/HM-genus2."""
    S = space("w^2-2", level).change_ring(GF(ell))
    conditions = {S.base_field()(QQ["w"](pari(p))): a for p, a in eigenvalues.items()}
    dimension = S.hecke_kernel(conditions).dimension()
    return lambda: dimension == 1


@row("Q(√2), dimension 4188 modulo 13: hecke_kernel", target=2)
def small_kernel() -> Check:
    primes = ["3", "5", "2*w-1", "2*w+1", "11", "3*w+1", "1-3*w", "19", "w+5", "w-5"]
    return genus_two("317", 13, dict(zip(primes, (7, 0, 6, 6, 0, 3, 3, 11, 10, 10))))


@row("Q(√2), dimension 22719 modulo 11: hecke_kernel", target=30)
def large_kernel() -> Check:
    primes = ["5", "2*w-1", "2*w+1", "13", "3*w+1", "1-3*w", "19", "w+5", "w-5", "29"]
    return genus_two("501*w+153", 11, dict(zip(primes, (6, 4, 8, 4, 7, 10, 1, 8, 4, 10))))


@row("Q(√5), character of order 50, dimension 172: newforms", target=20)
def character() -> Check:
    F, _ = golden_field()
    every = central_characters(F, 2, 101)
    chi = next(chi for chi in every if chi.order() == 50 and chi.conductor() == F.ideal(101))
    dimensions = [f.dimension() for f in HilbertNewforms(F, 101, character=chi)]
    return lambda: sum(dimensions) == 172


def graded_ring(polynomial, weights, number) -> Check:
    R = HilbertModularFormsRing(space(polynomial, "1").base_field())
    forms, relations = R.gen_forms(), R.relations()
    return lambda: [f.weight()[0] for f in forms] == weights and len(relations) == number


@row("Q(√5): generators and relations of the ring", target=20)
def golden_ring() -> Check:
    return graded_ring("w^2-w-1", [2, 6, 10, 20], 1)


@row("Q(√41): generators and relations of the ring", target=60)
def large_ring() -> Check:
    return graded_ring("w^2-w-10", [2, 2, 4, 4, 4, 4, 4, 6, 6, 6, 6, 6, 8], 54)


@row("Q(√241), dimension 14: expansions to norm 1000")
def expansions() -> Check:
    """The first coefficient of T_p f is that of f at p."""
    S = space("w^2-w-60", "1")
    found, p = [f.q_expansion(1000) for f in S.basis()], S.base_field().primes_above(991)[0]
    return lambda: [S.T(p)(f).q_expansion(1)[1] for f in S.basis()] == [E[p] for E in found]


@row("Q(√5): a product to norm 10^4")
def product() -> Check:
    F, _ = golden_field()
    E2, E4 = (HilbertModularForms(F, 1, k).eisenstein_series()[0] for k in (2, 4))
    expansion = (60 * E2 * E2).q_expansion(10**4)
    return lambda: expansion == E4.q_expansion(10**4)


def partial_weight(level, order, conductor):
    F, _ = golden_field()
    every = central_characters(F, 1, level)
    chi = next(chi for chi in every if (chi.order(), chi.conductor().norm()) == (order, conductor))
    (f,) = HilbertNewforms(F, level, (1, 5), character=chi)
    return f, f.has_cm()


@row("Q(√5), level 14, weight (1, 5): newforms, and no CM", target=50)
def moy_specter() -> Check:
    f, has_cm = partial_weight(14, 6, 49)
    return lambda: f.dimension() == 2 and not has_cm


@row("Q(√5), norm 41, weight (1, 5): a newform with CM")
def partial_weight_cm() -> Check:
    w = golden_field()[1]
    f, has_cm = partial_weight(w + 6, 2, 41)
    return lambda: has_cm and f[3] == 0 and f[2].minpoly() == (20 * w - 12).minpoly()


@row("Q(√5), weight 1: a table of all characters to norm 300")
def weight_one_table() -> Check:
    """
    These are the records that the workers of a table compute, here in one process.

    A level and its conjugate must have equally many forms.
    """
    field, found = Field.of([-1, -1, 1]), Counter()
    for level in field.ideals_up_to(300):
        factors = [(p.characteristic, p.position, e) for p, e in level]
        found[level.norm] += len(level_records(Task([-1, -1, 1], [1, 1], factors, 100, "all")))
    return lambda: found.total() > 0 and all(number % 2 == 0 for number in found.values())


@row("Cubic field 1524, norm 6: newforms, and a proved curve")
def elliptic_curve() -> Check:
    S = space("w^3-w^2-7*w+1", "w-1")
    curves = [f.elliptic_curve(proof=True) for f in S.rational_newforms()]
    return lambda: bool(curves) and all(E.conductor() == S.level() for E in curves)


def cubic_field():
    F = NumberField(x**3 - x**2 - 2 * x + 1, "w")
    return F, F.gen()


@row("Q(ζ7)⁺, weight (2, 2, 4), new dimension 80: newforms", target=3)
def square_level() -> Check:
    F, w = cubic_field()
    dimensions = [f.dimension() for f in HilbertNewforms(F, 8 * w**2 + 4 * w - 24, (2, 2, 4))]
    return lambda: Counter(dimensions) == {1: 20, 2: 9, 3: 4, 6: 5}


@row("Q(ζ7)⁺, weight 4, new dimension 725: newforms", target=30)
def square_level_parallel() -> Check:
    F, w = cubic_field()
    forms = HilbertNewforms(F, 8 * w**2 + 4 * w - 24, 4)
    dimensions = [f.dimension() for f in forms]

    def check() -> bool:  # the Galois group keeps the level, and permutes the primes above 13
        first, *others = (Counter(f.hecke_polynomial(p) for f in forms) for p in F.primes_above(13))
        return sum(dimensions) == 725 and others == [first, first]

    return check


@row("Q(ζ7)⁺, weight (2, 2, 4), dimension 1000: newforms", target=8)
def prime_level_nonparallel() -> Check:
    F, w = cubic_field()
    level = 8 * w**2 - 25 * w - 22
    dimensions = [f.dimension() for f in HilbertNewforms(F, level, (2, 2, 4))]

    def check() -> bool:
        others = HilbertNewforms(F, level, (2, 2, 4), method="indefinite")
        return sum(dimensions) == 1000 and dimensions == [f.dimension() for f in others]

    return check


def near_dimension_1000(weight) -> Check:
    """Split the first 8 spaces of prime level and quadratic character from that dimension on."""
    F, _ = golden_field()
    field, size = base_field(F), prod(k - 1 for k in weight)
    split = (p for p in pari.primes([60000 // size, 10**5]) if p % 5 in (1, 4))
    levels = (F.primes_above(int(p))[0] for p in split)
    quadratic = ((N, chi) for N in levels for chi in all_characters(field.level(N), 2)[1:])
    fitting = ((N, chi) for N, chi in quadratic if chi.fits(Weight.of(field.field, weight)))
    spaces = [
        HilbertCuspForms(F, N, weight, character=CentralCharacter(field, chi))
        for N, chi in islice(fitting, 8)
    ]
    totals = [sum(f.dimension() for f in S.newforms()) for S in spaces]
    return lambda: totals == [S.dimension() for S in spaces]


@row("Q(√5), weight (2, 3), 8 spaces of dimension 1000: newforms")
def mixed_parity() -> Check:
    return near_dimension_1000((2, 3))


@row("Q(√5), weight (2, 4), 8 spaces of dimension 1000: newforms")
def one_parity() -> Check:
    return near_dimension_1000((2, 4))


@row("Q(√5), character of order 5, dimension 1003: newforms", target=5)
def huge_orbit_with_character() -> Check:
    F, w = golden_field()
    level = 23 * w - 258
    chi = next(chi for chi in central_characters(F, 2, level) if chi.order() == 5)
    forms = HilbertNewforms(F, level, character=chi)
    dimensions = [f.dimension() for f in forms]

    def check() -> bool:
        """By PARI's factors modulo primes, the lifted polynomial has no proper factor."""
        g, degrees = forms[0].hecke_polynomial(2 * w - 1), -1
        for ell in 11, 31, 41, 61:
            for root in GF(ell)["x"]([1] * 5).roots(multiplicities=False):
                reduction = GF(ell)["x"]([c.polynomial().change_ring(GF(ell))(root) for c in g])
                sums = 1
                for degree, exponent in zip(*pari.factormod(pari(reduction).lift(), ell, 1)):
                    for _ in range(int(exponent)):
                        sums |= sums << int(degree)
                degrees &= sums
        return dimensions == [1003] and degrees == 1 + 2**1003

    return check


@row("Q(√2), level 128, weight (2, 4), 768: newforms", target=10)
def many_orbits_over_scalars() -> Check:
    F = NumberField(x**2 - 2, "w")
    forms = HilbertNewforms(F, 128, (2, 4))
    dimensions = [f.dimension() for f in forms]

    def check() -> bool:
        """The squares of the a_3 add up to the trace of T_3², less that on the old forms."""

        def trace(level):
            T = HilbertCuspForms(F, level, (2, 4)).hecke_matrix(3).dict()
            return sum(a * T.get((j, i), 0) for (i, j), a in T.items())

        tops = ([0, *f.hecke_polynomial(3)][-3:] for f in forms)
        squares = sum(b**2 - 2 * c for c, b, _ in tops)
        new = trace(128) - 2 * trace(64 * F.gen()) + trace(64)
        return sum(dimensions) == 768 and squares == new

    return check


@row("Q(√2), weight (2, 4), 480 over GF(25): hecke_kernel", target=1.5)
def kernel_over_extension() -> Check:
    F, conditions = NumberField(x**2 - 2, "w"), {11: 3, 13: 1, 19: 4}
    S = HilbertCuspForms(F, 48, (2, 4), base_ring=GF(25))
    basis = S.hecke_kernel(conditions).basis_matrix()

    def check() -> bool:
        """The whole matrices, which the kernel did not use, are nilpotent on it."""
        matrices = (S.hecke_matrix(p) - a for p, a in conditions.items())
        return basis.nrows() == 2 and not any(basis * T * T for T in matrices)

    return check


@row("Cubic field 169, 73 orbits: distinct reductions mod 7", target=10)
def many_reductions() -> Check:
    F = NumberField(x**3 + x**2 - 4 * x + 1, "w")
    forms, p = HilbertNewforms(F, 6 * F.prime_above(13) ** 2), F.prime_above(5)
    values = [[r[p] for r in f.reductions(7, distinct=True)] for f in forms]

    def check() -> bool:
        factors = (f.hecke_polynomial(p).change_ring(GF(7)).factor() for f in forms)
        pairs = zip(values, factors)
        return all({a.minpoly("x") for a in some} == {g for g, _ in gs} for some, gs in pairs)

    return check


@row("Q(√5), orbits up to dimension 94: exceptional primes", target=10)
def exceptional_primes() -> Check:
    """At a prime level p, the Eisenstein primes above 3 are those of the mass (Np + 1)/60."""
    S = space("w^2-w-1", "91*w-64")
    representations = [f.galois_representation() for f in S.newforms()]
    lists = [rho.exceptional_primes() for rho in representations]

    def check() -> bool:
        reducible = {ell for rho in representations for ell in rho.reducible_primes() if ell > 3}
        expected = set(((S.level().norm() + 1) / 60).numerator().prime_divisors())
        return len(lists) == 7 and reducible == expected - {2, 3}

    return check


@row("Q(√5), norm 61: periods to 53 bits", target=5)
def periods() -> Check:
    """By the relations of Riemann and Hodge, this quotient lies in the Hecke field."""
    (f,) = space("w^2-w-1", "3*w+7").newforms()
    first = f.periods()

    def check() -> bool:
        a, b = (p[1, 1] * p[-1, -1] / (p[1, -1] * p[-1, 1]) for p in (first, f.periods(1)))
        numbers = (a + b).real(), (a * b).real()
        return all(abs(z - z.nearby_rational(max_denominator=1000)) < 1e-12 for z in numbers)

    return check


def _genus_two(polynomial: str, level: str) -> Check:
    f = next(f for f in space(polynomial, level).newforms() if f.dimension() == 2)
    curve = f.genus_two_curve()
    return lambda: newform_of(curve) == f


@row("Q(√5), norm 61: a curve of genus 2, from the family", target=120)
def genus_two_family() -> Check:
    return _genus_two("w^2-w-1", "3*w+7")


@row("Q(√5), norm 121: a curve of genus 2, from the periods")
def genus_two_periods() -> Check:
    return _genus_two("w^2-w-1", "7*w+10")


@row("Q(√193), level 1: a curve of genus 2, from the periods")
def genus_two_good_reduction() -> Check:
    return _genus_two("w^2-w-48", "1")


@row("Q(√5), dimension 5003 modulo 7: eigensystems", target=5)
def eigensystems() -> Check:
    S = space("w^2-w-1", "493*w-307")
    systems = S.eigensystems(7)

    def check() -> bool:
        """The values add up to the traces of two matrices that the splitting did not use."""
        pairs = ((n, S.hecke_array(n).diagonal().sum()) for n in (3, 6))
        sums = (sum(r[n].trace() * r.multiplicity() for r in systems) - int(t) for n, t in pairs)
        return sum(r.degree() * r.multiplicity() for r in systems) == 5003 and not any(sums)

    return check


def weight_one_space(d):
    return HilbertCuspForms(NumberField(QQ["w"]([-d, 0, 1]), "w"), 1, 1)


@row("Q(√355), level 1, weight 1: the dimension", target=10)
def weight_one_classes() -> Check:
    """The upper bound from quotients of forms of weight 2 meets the count of Hecke characters."""
    S = weight_one_space(355)
    dimension = S.dimension()
    return lambda: dimension == 13 == sum(f.dimension() for f in S.cm_newforms())


@row("Q(√3355), level 1, weight 1: cm_newforms", target=30)
def many_cm_forms() -> Check:
    """The eigenvalues of each Frobenius are roots of unity, as the image is finite."""
    S = weight_one_space(3355)
    forms = S.cm_newforms()

    def check() -> bool:
        primes = S.base_field().primes_of_bounded_norm(20)
        polynomials = (f.frobenius_polynomial(p) for f in forms[::5] for p in primes)
        are_finite = all(g.parent().quotient(g.radical()).gen() ** 240 == 1 for g in polynomials)
        return are_finite and sum(f.dimension() for f in forms) == 152

    return check


@row("Level 1, all discriminants below 3000: chern_numbers", target=30)
def surfaces() -> Check:
    fields = [NumberField(x**2 - D, "w") for D in range(5, 3000) if pari(D).isfundamental()]
    numbers = {F: HilbertModularSurface(F).chern_numbers() for F in fields}

    def check() -> bool:
        connected = [F for F in fields[::10] if F.narrow_class_group().order() == 1]
        forms = (HilbertCuspForms(F).hecke_array(1).shape[0] for F in connected)
        agree = all(sum(numbers[F]) == 12 * (1 + n) for F, n in zip(connected, forms))
        return agree and len(numbers) == 909

    return check


@row("Q, discriminant 30030, level 7429: 511 quotients")
def quotients() -> Check:
    X, DN = ShimuraCurve(QuaternionAlgebra(30030), 7429), 30030 * 7429
    genera = [X.quotient([m]).genus() for m in pari(DN).divisors().sage()[1:]]
    Y = X.quotient(pari(DN).factor()[0].sage())
    count, q = Y.count_points(29, 2), 29**2

    def check() -> bool:  # the relation of Kani and Rosen, and Weil's bound
        adds_up = X.genus() + sum(genera) == 256 * (X.genus() + Y.genus())
        return adds_up and abs(count - q - 1) <= 2 * 29 * Y.genus()

    return check


def eisenstein_kernel(level) -> Check:
    """A prime level of norm -1 modulo 7 has an Eisenstein form, as a further prime confirms."""
    S = space("w^2-w-1", level).change_ring(GF(7))
    *primes, other = S.base_field().primes_of_bounded_norm(11)
    V = S.hecke_kernel({p: p.norm() + 1 for p in primes})
    return lambda: V.dimension() > 0 and V.hecke_kernel({other: 12}) == V


@row("Q(√5), dimension 200000 modulo 7: hecke_kernel", target=200)
def huge_kernel() -> Check:
    return eisenstein_kernel("428*w+3283")


@row("Q(√5), dimension 1000005 modulo 7: hecke_kernel", target=4000, is_long=True)
def million_kernel() -> Check:
    return eisenstein_kernel("1517*w+7171")


def fixed_points(level) -> int:
    """Count the classes that W fixes, at a large prime π of Q(√5), by Eichler's formula."""
    F = level.parent()
    pi = next(a for u in (1, -1, F.gen(), -F.gen()) if (a := u * level).is_totally_positive())
    K = F.extension(x**2 + pi, "z")
    orders = 1 if K.relative_discriminant() == 4 * pi else 8 - 2 * len(K.primes_above(2))
    return orders * K.absolute_field("z").class_number(proof=False) // 2


@row("Q(√5), prime level, dimension 50000: newforms", target=600, is_long=True)
def scale_orbits() -> Check:
    """Each sign has one huge orbit, and the trace of W tells by how much they differ."""
    F, w = golden_field()
    level = 1551 * w - 692
    *small, a, b = (f.dimension() for f in HilbertNewforms(F, level))
    rest = sum(small)
    return lambda: rest + a + b == 50000 and abs(b - a - (fixed_points(level) - 1)) <= rest


@row("Q(√70), new dimension 10720: newforms", target=900, is_long=True)
def sqrt70_newforms() -> Check:
    dimensions = [f.dimension() for f in space("w^2-70", "144", "16*w+64").newforms()]
    return lambda: sum(dimensions) == 10720
