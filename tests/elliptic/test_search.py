"""The search for a curve from its point counts, and the proof of its modularity."""

from itertools import product
from random import Random

import numpy as np
import pytest
from common import curve, field
from sage.libs.pari import pari
from sage.schemes.elliptic_curves.constructor import EllipticCurve

from sage_hmf import HilbertNewforms, newform_of
from sage_hmf.elliptic import modularity
from sage_hmf.elliptic.modularity import reason_for_modularity
from sage_hmf.elliptic.search import find_curve
from sage_hmf.elliptic.sieve import Sieve
from sage_hmf.elliptic.weierstrass import conductor
from sage_hmf.fields.field import Field

QUARTIC, QUINTIC = "w^4-w^3-3*w^2+w+1", "w^5-w^4-4*w^3+3*w^2+3*w-1"


def pari_curve(polynomial, coefficients):
    K = Field.of(pari(polynomial).Vecrev())
    a = [K.element(pari(c).subst("w", pari.Pol([1, 0], "y"))) for c in coefficients.split(",")]
    return K, pari.ellinit(a, K.bnf)


def search(polynomial, coefficients, bound=10**10):
    K, E = pari_curve(polynomial, coefficients)
    found = pari.ellinit(find_curve(conductor(K, E), lambda p: int(E.ellap(p.prid)), bound), K.bnf)
    assert all(found.ellap(p.prid) == E.ellap(p.prid) for p in K.primes_up_to(1000))


@pytest.mark.parametrize(
    "polynomial, coefficients",
    [
        ("w^3-w^2-7*w+1", "w, 4-w^2, w, 14+86*w-29*w^2, 63-604*w+186*w^2"),
        ("w", "0, 1, 1, -7820, -263580"),  # with no isogeny, and a large conductor
        ("w", "0, -1, 1, -7820, -263580"),  # with an isogeny of degree 5
        ("w", "1, -1, 1, -213, -1257"),  # of degree 7
        ("w", "0, -1, 1, -2, -1"),  # of degree 13
        ("w", "0, 0, 1, -2174420, 1234136692"),  # with complex multiplication by √-163
        ("w^2-10", "0, 0, 0, 0, 3+w"),
        ("w^2-10", "0, 0, 0, 7*w, 0"),
        ("w^2-79", "1, w, 0, 3, w"),
        ("w^2-94", "0, (2143295+221064*w)^3, 0, 2143295+221064*w, 0"),
        (QUARTIC, "w, 0, w^3, 0, 0"),
        (QUINTIC, "1, w, w^2, w^3, 0"),
    ],
)
def test_a_curve_from_its_traces(polynomial, coefficients):
    search(polynomial, coefficients)


@pytest.mark.parametrize("polynomial", ["w", "w^2-w-1", "w^2-w-36", "w^3-w^2-2*w+1"])
def test_random_curves(polynomial):
    random = Random(polynomial)
    for _ in range(3):
        entries = (f"{random.randint(-3, 3)}+{random.randint(-3, 3)}*w" for _ in range(5))
        search(polynomial, ",".join(entries))


@pytest.mark.parametrize(
    "polynomial, side", [([0, 1], 10**5), ([-7, 0, 1], 400), ([1, -2, -1, 1], 40)]
)
def test_the_sieve_misses_no_point_of_its_box(polynomial, side):
    K, random = Field.of(polynomial), np.random.RandomState(0)
    primes = [p for p in K.primes_up_to(200) if p.norm == p.characteristic > 3][:36]
    allowed = {p: random.rand(p.norm) < 0.1 for p in primes}
    corners = np.array(list(product([-side, side], repeat=K.degree))) * 0.97
    planted = [K.element(c.round().astype(int)) for c in corners @ np.linalg.inv(K.embedding)]
    planted = [x for x in planted if abs(K.coordinates(x) @ K.embedding).max() <= side]
    for p, x in product(primes, planted):
        allowed[p][p.residue(x)] = True
    box = K.places_matrix(256) * pari.bitprecision(1.0, 256) / side
    found = [x for batch in Sieve(allowed).points(K.unit_ideal.hnf, box) for x in batch]
    assert planted and all(x in found for x in planted)


def test_the_log_tells_the_searches(caplog):
    with caplog.at_level("INFO", "sage_hmf"):
        search("w", "0, -1, 1, 0, 0")
    assert caplog.messages[-2].startswith("  Isogenies of the degrees [5], and ")
    assert caplog.messages[-1].startswith("Elliptic curve with a conductor of norm 11: ")


def test_a_failed_search_says_how_far_it_went():
    with pytest.raises(ValueError, match=r"to a height of 10\^\d+\. To go further .* bound=10"):
        search("w^2-w-1", "0, 0, 0, -3*(10^5*w)^2, 2*(10^5*w)^3+1", 10**7)


@pytest.mark.parametrize(
    "polynomial, coefficients, reason",
    [
        ("w^3-w^2-2*w+1", "1, 1, 1, 0, w", "degree 3"),
        ("w^4-4*w^2+2", "1, 1, 1, 0, w", "does not contain √5"),
        (QUARTIC, "1, 1, 1, 0, w", "E[3] is absolutely"),
        (QUARTIC, "w, 0, 1, 0, 0", "E[5] is absolutely"),  # with a point of order 3
        (QUARTIC, "1, 0, 1, -1, -2", "E[7] is absolutely"),  # with an isogeny of degree 15
    ],
)
def test_reasons_for_modularity(polynomial, coefficients, reason):
    assert reason in reason_for_modularity(*pari_curve(polynomial, coefficients))


def test_a_proof_or_what_is_missing(monkeypatch):
    F, _ = field(QUARTIC)
    f = next(g for p in F.primes_above(31) for g in HilbertNewforms(F, p))
    E = f.elliptic_curve(proof=True)
    assert newform_of(E, proof=True) == f and curve(F, E.ainvs()).ellglobalred()[0].matdet() == 31
    monkeypatch.setattr(modularity, "PRIMES", 0)
    assert "complex" in reason_for_modularity(*pari_curve(QUARTIC, "0, 0, 1, 0, 0"))
    for call in (lambda: f.elliptic_curve(proof=True)), (lambda: newform_of(E, proof=True)):
        with pytest.raises(ValueError, match=r"no proof that .* is modular: that needs E\[3\]"):
            call()
    with pytest.raises(TypeError, match="True or False"):
        newform_of(EllipticCurve([0, 0, 1, -1, 0]), proof="yes")
