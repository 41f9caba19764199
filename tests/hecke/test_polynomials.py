"""Polynomials of operators and maps, above all of the U_p with their large nilpotent parts."""

from random import Random

import numpy as np
import pytest
from common import field, random_levels, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    QuaternionicModularForms,
    central_characters,
)
from sage_hmf.fields.numbers import numbers
from sage_hmf.hecke.polynomials import matrix_polynomial
from sage_hmf.linalg.maps import Map

F, w = field("w^2-w-1")
K, v = field("w^2-2")


def berkowitz(a):
    """PARI's method with no division shares nothing with ours, nor with LinBox."""
    ring = a.base_ring()
    if not a.nrows():
        return ring["x"].one()
    entries = pari.matrix(*a.dimensions(), a.list()) if ring.is_prime_field() else pari(a)
    coefficients = entries.charpoly("x", 3).Vecrev()
    return ring["x"]([ring(c.lift() if ring.is_finite() else c) for c in coefficients])


@pytest.mark.parametrize(
    "make, p, degree",
    [
        (lambda: HilbertCuspForms(QQ, 729), 3, 64),
        (lambda: HilbertCuspForms(F, 32, (2, 4)), 2, 64),
        (lambda: HilbertCuspForms(K, 32, base_ring=GF(1009)), v, 63),
    ],
)
def test_nilpotent_operators(make, p, degree):
    """Every newform at a divisor of these levels has p² in its level, and so a_p = 0."""
    S = make()
    t, T = S.base_ring()["x"].gen(), S.T(p)
    index = next(k for k in range(99) if not (T.matrix() ** k))
    for _ in range(3):
        assert S.hecke_polynomial(p) == T.charpoly() == (T * 1).charpoly() == t**degree
    assert list(T.fcp()) == [(t, degree)] and T.minpoly() == t**index
    U = T * S.base_ring()(QQ(1) / 2) + 1
    assert U.characteristic_polynomial() == (t - 1) ** degree and U.minpoly() == (t - 1) ** index
    assert U.det() == 1 and list(U.decomposition()) == [S]


@pytest.mark.parametrize("seed", range(6))
def test_bad_primes_against_the_trace_formula_of_pari(seed):
    random = Random(seed)
    p, weight = random.choice([2, 3, 5]), random.choice([2, 2, 4])
    level = p ** random.randint(2, {2: 6, 3: 4, 5: 2}[p]) * random.choice([1, 7])
    level //= 7 if weight > 2 and level % 7 == 0 and level > 200 else 1
    expected = QQ["x"](pari.mfinit([level, weight], 1).mfheckemat(p).charpoly("x", 3))
    S = HilbertCuspForms(QQ, level, weight)
    assert S.hecke_polynomial(p) == expected
    for ell in (2, p, 1009, 2**31 - 1, 2**61 - 1):
        assert S.change_ring(GF(ell)).hecke_polynomial(p) == expected.change_ring(GF(ell))


@pytest.mark.parametrize("polynomial", ["w^2-w-1", "w^2-2", "w^2-3"])
@pytest.mark.parametrize("ring", [QQ, GF(2), GF(13), GF(1009)])
def test_bad_primes_against_berkowitz(polynomial, ring):
    L, _ = field(polynomial)
    for level in random_levels(L, 7, 2, seed=int(ring.characteristic())):
        M = HilbertModularForms(L, 8 * level if L is F else 4 * level, base_ring=ring)
        for V in (M, M.old_submodule()):
            for p, _ in M.level().factor():
                assert V.hecke_polynomial(p) == berkowitz(V.hecke_matrix(p))


@pytest.mark.parametrize(
    "make",
    [
        lambda: HilbertCuspForms(QQ, 176),
        lambda: HilbertCuspForms(QQ, 176, base_ring=GF(2)),
        lambda: HilbertCuspForms(F, 16, (2, 4)).old_submodule(),
        lambda: HilbertCuspForms(L := field("w^2-w-57")[0], character=central_characters(L)[1]),
    ],
)
def test_what_a_map_says_of_itself(make):
    S = make()
    for T in (S.T(2), S.T(3), S.T(2) * S.T(3) - S.T(2) + 3):
        whole, least, a = T.charpoly("t"), T.minpoly("t"), T.matrix()
        assert whole.list() == berkowitz(a).list() and T.det() == (-1) ** S.rank() * whole[0]
        assert least(a) == 0 and all((least // g)(a) != 0 for g, _ in least.factor())
        parts = T.decomposition()
        assert {T.restrict(V).charpoly("t") for V in parts} == {g**e for g, e in whole.factor()}
    with pytest.raises(ArithmeticError, match="endomorphism"):
        HilbertCuspForms(QQ, 11).degeneracy_map(22).charpoly()


@pytest.mark.parametrize("prime", [2, 3, 2**28 - 57, 2**31 - 1, 2**31 + 11])
def test_the_kernel_on_matrices_of_every_shape(prime):
    random = np.random.RandomState(prime % 1000)
    for size in (0, 1, 2, 7, 30):
        for density in (0.05, 0.3, 1):
            entries = random.randint(0, prime, (size, size)) * (random.rand(size, size) < density)
            for a in (entries, np.triu(entries, 1), np.full((size, size), prime - 1)):
                expected = berkowitz(matrix(GF(prime), size, size, a.ravel().tolist()))
                assert matrix_polynomial(Map.of_dense(a), GF(prime)) == expected


def test_a_wrong_bound_fails_at_the_spare_prime():
    a = Map.from_sage(matrix([[10**30, 1], [1, 0]]))
    assert matrix_polynomial(a, QQ) == x**2 - 10**30 * x - 1
    with pytest.raises(ArithmeticError, match="spare"):
        matrix_polynomial(a, QQ, 1000)


@pytest.mark.parametrize(
    "make",
    [
        lambda: HilbertModularForms(F, 36),
        lambda: HilbertCuspForms(F, 12, 4),
        lambda: HilbertCuspForms(field("w^2-3")[0], 4, 3),
        lambda: HilbertCuspForms(field("w^2-10")[0], 4),
        lambda: HilbertCuspForms(field("w^3-w^2-2*w+1")[0], 12, method="indefinite"),
        lambda: HilbertModularForms(QQ, 198, method="definite"),
        lambda: HilbertCuspForms(QQ, 288),
        lambda: QuaternionicModularForms(QuaternionAlgebra(11), 36),
    ],
)
def test_good_operators_with_no_dense_matrix(make, monkeypatch):
    """Old forms and twists give repeated eigenvalues, and 25 and 35 need the Hecke relations."""
    monkeypatch.setattr(
        "sage_hmf.hecke.polynomials._is_sparse", lambda model, n: n.is_coprime(model.level)
    )
    monkeypatch.setattr("sage_hmf.hecke.polynomials.matrix_polynomial", only_small)
    S = make()
    p = 2 if S.base_field() is QQ else S.base_field().prime_above(2)
    for V in (S, S.cuspidal_submodule(), S.new_submodule(), S.new_submodule(p)):
        for n in (1, 5, 7) if S.base_field() is not QQ else (1, 5, 25, 35):
            assert V.hecke_polynomial(n) == berkowitz(V.hecke_matrix(n))


def only_small(a, *arguments):
    """The Eisenstein series take the dense method."""
    assert a.shape[0] < 20
    return matrix_polynomial(a, *arguments)


def test_coordinates_with_different_denominators():
    """Over Q(c) with c² = c + 1, the entries have a 3 under 1 and a 2 under c."""
    scalars, c = numbers(F).scalars, numbers(F).scalars.generator
    entries = [[1 + c / 2, c], [pari(1) / 3 + 0 * c, 5 + 0 * c]]
    a = Map.blocks([list(map(scalars.multiplication, row)) for row in entries])
    assert matrix_polynomial(a, F).list() == [5 + 5 * w / 2 - w / 3, -6 - w / 2, 1]
    L, _ = field("w^2-15")
    S = HilbertCuspForms(L, L.prime_above(5), (4, 2))
    assert S.hecke_polynomial(7) == S.hecke_matrix(7).charpoly(algorithm="df")
