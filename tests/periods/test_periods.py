"""Periods, against those of elliptic curves, PARI's modular symbols and Shimura's theorem."""

from math import prod

import pytest
from common import agrees, field
from sage.libs.pari import pari
from sage.misc.persist import dumps, loads
from sage.rings.complex_mpfr import ComplexField
from sage.rings.rational_field import QQ
from sage.rings.real_mpfr import RealField

from sage_hmf import HilbertNewforms, central_characters, hecke_characters
from sage_hmf.analytic.dirichlet import LValues
from sage_hmf.fields.characters import all_characters
from sage_hmf.fields.field import Field
from sage_hmf.fields.prime_tables import prime_table
from sage_hmf.lfunctions.twisted import TwistedSeries
from sage_hmf.linalg.integers import X
from sage_hmf.periods.cutoff import cutoff, negligible_from
from sage_hmf.runtime.memory import TooLarge
from sage_hmf.theta.ray_classes import character_exponents

C = ComplexField(400)


def small_rational(z, bits, height=10**4):
    """Return the rational of small height that a complex number is, to so many bits."""
    r = C(z).real().nearby_rational(max_denominator=height)
    assert abs(C(z) - r) <= (1 + abs(r)) >> bits, z
    return r


def real_places(F):
    roots = F.polynomial().roots(RealField(400), multiplicities=False)
    return [lambda a, root=root: F(a).polynomial()(root) for root in sorted(roots)]


def assert_periods_of_curve(f, prec=53):
    """The period is the product over the places of those of the curve, over √D."""
    E, F = f.elliptic_curve(), f.base_field()
    pairs = []
    for place in [QQ] if F is QQ else real_places(F):
        real, other = map(C, pari.ellinit(list(map(place, E.ainvs())), precision=400).omega())
        pairs.append({1: real, -1: other.imag() * C.gen()})
    periods = f.periods(prec=prec)
    assert len(periods) == 2 ** len(pairs)
    for signs, period in periods.items():
        expected = prod(pair[e] for pair, e in zip(pairs, signs)) / C(F.discriminant()).sqrt()
        assert small_rational(C(period) / expected, prec - 2) != 0
    for Z, pair in zip(f.period_matrices(prec=prec), pairs, strict=True):
        assert small_rational(C(Z[0, 0]) * pair[1] / pair[-1], prec - 2) != 0 < Z[0, 0].imag()


@pytest.mark.parametrize("level, prec", [(11, 300), (37, 10), (49, 53), (389, 53), (144, 80)])
def test_periods_over_q(level, prec):
    assert_periods_of_curve(HilbertNewforms(QQ, level)[0], prec)


@pytest.mark.parametrize(
    "polynomial, level, prec",
    [
        ("w^2-w-1", "2*w+5", 100),
        ("w^2+w-1", "2*w-5", 53),  # which exchanges the places
        ("4*w^2-5", "3*w+29/2", 40),  # of rank 1
        ("w^2-w-1", "9", 40),  # a square level, with CM
        ("w^2-6", "1", 40),  # with the narrow class number 2
        ("w^2-10", "w+2", 40),  # with the class number 2
        pytest.param("w^3+w^2-2*w-1", "3*w^2+w-3", 30, marks=pytest.mark.long),
    ],
)
def test_periods_over_fields(polynomial, level, prec):
    F, _ = field(polynomial)
    N = QQ["w"](pari(level))(F.gen())
    assert_periods_of_curve(HilbertNewforms(F, N, character=1)[0], prec)


def test_the_periods_of_a_twist_need_no_more_eigenvalues():
    F, w = field("w^2-w-1")
    f = HilbertNewforms(F, 2 * w + 5)[0]
    d = 1009 * w  # which is negative at the first place
    plain, twisted = f.periods(), f.twist(d).periods()
    for (a, b), period in twisted.items():
        small_rational(period * C(F(d).norm()).sqrt() / plain[-a, b], 50)


def assert_galois_equivariant(values, f, bits, height=10**4):
    """The values at all the embeddings are the conjugates of one element of the Hecke field."""
    form, y = f._eigenform, X.Mod(f._eigenform.polynomial)
    for k in range(form.degree):
        images = (C(embed(y**k, 200)) for embed in form.all_embeddings)
        small_rational(sum(a * b for a, b in zip(images, values, strict=True)), bits, height)


@pytest.mark.parametrize(
    "level, index", [(23, 0), (41, 0), (81, 0), pytest.param(89, 2, marks=pytest.mark.long)]
)
def test_periods_are_those_of_the_modular_symbols(level, index):
    f = HilbertNewforms(QQ, level)[index]
    space = pari.mfinit([level, 2], 0)
    (g,) = [
        g for g in space.mfeigenbasis() if g.mfcoef(2).charpoly() == pari(f.hecke_polynomial(2))
    ]
    symbol, form = pari.mfsymbol(space, g, precision=128), f._eigenform
    paths = [pari.mfsymboleval(symbol, [pari("oo"), pari(1) / n], precision=128) for n in (3, 7)]
    theirs = list(map(C, pari.mfembed(g, g.mfcoef(2), precision=128)))
    ours = [C(embed(form.coefficient(form.space.field.ideal(2)), 64)) for embed in form.embeddings]
    order = [min(range(len(theirs)), key=lambda j: abs(theirs[j] - a)) for a in ours]
    for path in paths:
        values = [2 * C.pi() * C.gen() * C(path[j]) for j in order]
        periods = [f.periods(k) for k in range(f.dimension())]
        for sign, part in (1, lambda z: z.real()), (-1, lambda z: z.imag() * C.gen()):
            ratios = [part(z) / C(Omega[sign,]) for z, Omega in zip(values, periods)]
            assert_galois_equivariant(ratios, f, 42)


@pytest.mark.filterwarnings("ignore:the L-function vanishes")
@pytest.mark.parametrize("polynomial, level, order", [("w-1", 13, 6), ("w^2-w-1", 8, 2)])
def test_shimuras_theorem_with_a_character(polynomial, level, order):
    F = QQ if polynomial == "w-1" else field(polynomial)[0]
    characters = [chi for chi in central_characters(F, 2, level) if chi.order() == order]
    f = next(f for chi in characters for f in HilbertNewforms(F, level, character=chi))
    form, n, seen = f._eigenform, F.degree(), 0
    for chi in (c for m in (3, 5, 11) for c in hecke_characters(F, m) if c.order() == 2):
        psi = chi._character
        if psi.conductor.norm < 12:
            ratios = []
            for k in range(form.degree):  # through all the embeddings, not only the user's
                series = TwistedSeries(form, k, psi)
                (value,) = LValues(series, 50).taylor(lambda bits: pari(1), range(1))
                (period,) = f._periods.values([psi.signs], k, 50)
                tau = C.gen() ** psi.signs.count(-1) * C(psi.conductor.norm).sqrt()
                ratios.append(tau * C(value) / C(period))
            assert_galois_equivariant(ratios, f, 42)
            seen += 1
    assert seen > 1
    for Z in (matrices := f.period_matrices()):
        assert Z.is_symmetric() and Z.nrows() == form.degree
        assert pari(Z.apply_map(lambda z: z.imag())).qfsign() == [form.degree, 0]
    assert len(matrices) == n


def test_every_precision_gives_the_same_periods_and_matrices():
    F, w = field("w^2-w-1")
    (f,) = HilbertNewforms(F, (w + 3) ** 2)
    g = loads(dumps(f))
    for k in (0, 1):
        low, high = f.periods(k, 12), g.periods(k, 90)
        assert all(agrees(low[e], high[e]) for e in high)
    for low, high in zip(f.period_matrices(prec=12), g.period_matrices(1, 90), strict=True):
        assert all(map(agrees, low.list(), high.list()))


def test_a_period_matrix_has_the_quotients_of_the_periods():
    """Its determinant is the product of the quotients, times a rational number."""
    for f in HilbertNewforms(QQ, 389)[1:4]:
        (Z,) = f.period_matrices(prec=120)
        periods = (f.periods(k, 120) for k in range(f.dimension()))
        quotients = prod(Omega[-1,] / Omega[1,] for Omega in periods)
        assert Z.is_symmetric() and pari(Z.apply_map(lambda z: z.imag())).qfsign()[1] == 0
        assert small_rational(Z.det() / quotients, 100) != 0


def test_bad_input_and_costs_out_of_reach():
    F, w = field("w^2-w-1")
    (f,) = HilbertNewforms(F, 3 * w + 7)
    for method in f.periods, f.period_matrices:
        with pytest.raises(TooLarge, match=r"needs about [\d,]+ eigenvalues"):
            method(prec=50_000)
        with pytest.raises((ValueError, IndexError), match="embedding"):
            method(2)
    with pytest.raises(ValueError, match="parallel weight 2"):
        HilbertNewforms(QQ, 1, 12)[0].periods()


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_cutoff_has_the_mean_one(degree):
    """The integral of G is the mean of a product of exponential variables."""
    conductor = 10**8 * int((2 * C.pi().real()) ** (2 * degree)) // 10 ** (2 * degree - 2)
    step = (2 * C.pi().real()) ** degree / C(conductor).sqrt().real()
    values = cutoff(degree, 24).doubles(conductor, 1, int(negligible_from(degree, 24) / step))
    assert values.sum() * step < 1 < (values.sum() + 1) * step + 1e-4 and values[-1] < 2**-24
    precise = cutoff(degree, 24).precise(conductor, 300)
    assert max(abs(float(a) - b) for a, b in zip(precise, values)) < 1e-15


@pytest.mark.parametrize("coefficients", [[-1, -1, 1], [-15, 0, 1], [-1, -4, 0, 1]])
def test_characters_at_many_primes(coefficients):
    F = Field.of(coefficients)
    table = prime_table(F)
    for chi in all_characters(F.ideal(21))[-3:]:
        for count in 900, 500:
            exponents = character_exponents(chi, count)
            for k in [*range(12), *range(count - 25, count)]:
                p = table.prime(k)
                assert exponents[k] == (chi.order if chi.conductor.valuation(p) else chi(p.ideal))
