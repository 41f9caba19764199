from fractions import Fraction

import numpy as np
import pytest
from common import field, primes, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field import NumberField, QuadraticField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertNewforms,
    QuaternionicModularForms,
    central_characters,
    quaternion_algebra,
)

F, w = field("w^2-w-1")
K, v = field("w^2-2")
S = HilbertCuspForms(F, 3 * w + 14)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: HilbertCuspForms(QuadraticField(-1)), ValueError, "totally real"),
        (lambda: HilbertCuspForms(NumberField(x**3 - 2, "a")), ValueError, "totally real"),
        (lambda: HilbertCuspForms(GF(5)), TypeError, "number field"),
        (lambda: HilbertCuspForms(F, 0), ValueError, "level must not be zero"),
        (lambda: HilbertCuspForms(F, F.ideal(0)), ValueError, "level must not be zero"),
        (lambda: HilbertCuspForms(F, []), ValueError, "level must not be zero"),
        (lambda: HilbertCuspForms(F, w / 2), ValueError, "integral ideal"),
        (lambda: HilbertCuspForms(F, K.ideal(7)), ValueError, "must be an ideal of"),
        (lambda: HilbertCuspForms(F, v), TypeError, "must belong to"),
        (lambda: HilbertCuspForms(F, "31"), TypeError, "level must be"),
        (lambda: HilbertCuspForms(F, 31.0), TypeError, "level must be"),
        (lambda: HilbertCuspForms(F, True), TypeError, "level must be"),
        (lambda: HilbertCuspForms(F, 1, 0), ValueError, "at least 1"),
        (lambda: HilbertCuspForms(F, 1, (2, 2, 2)), ValueError, "2 real places"),
        (lambda: HilbertCuspForms(F, 1, 2.5), TypeError, "weight must be an integer"),
        (lambda: HilbertCuspForms(F, 1, (-1, 3)), ValueError, "at least 1"),
        (lambda: HilbertCuspForms(F, character=-1), ValueError, "character must be None, 1 or"),
        (lambda: HilbertCuspForms(F, character="1"), TypeError, "character must be None, 1 or"),
        (lambda: HilbertCuspForms(F, character=central_characters(QQ)[0]), ValueError, "one of"),
        (lambda: HilbertCuspForms(F, 1, (2, 4), base_ring=QQ), ValueError, "must contain Number"),
        (lambda: HilbertCuspForms(F, method="fast"), ValueError, "method must be"),
        (lambda: HilbertNewforms(F, 31, names="1 x"), ValueError, "names must be"),
        (lambda: S.hecke_matrix(0), ValueError, "n must not be zero"),
        (lambda: S.T(QQ(1) / 2), ValueError, "integral ideal"),
        (lambda: S.atkin_lehner_operator(2), ValueError, "divide the level"),
        (lambda: S.new_submodule(2), ValueError, "prime dividing the level"),
        (lambda: S.degeneracy_map(2), ValueError, "multiple or a divisor"),
        (lambda: S.degeneracy_map(1, 2), ValueError, "t must divide"),
        (lambda: S([1, 2]), ValueError, "4 coordinates"),
        (lambda: QuaternionicModularForms(F), TypeError, "quaternion algebra"),
        (lambda: QuaternionicModularForms(QuaternionAlgebra(11), 22), ValueError, "coprime"),
        (lambda: QuaternionicModularForms(QuaternionAlgebra(F, 1, 1)), ValueError, "split at 2"),
        (lambda: quaternion_algebra(QQ, 4), ValueError, "squarefree"),
        (lambda: quaternion_algebra(F, 2, 2), ValueError, "split_place"),
    ],
)
def test_errors(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_what_the_definite_method_cannot_reach():
    K, _ = field("w^3-w^2-2*w+1")
    with pytest.raises(ValueError, match="dividing the level exactly once"):
        HilbertCuspForms(K, 27, method="definite").newforms()
    space = HilbertCuspForms(QQ, 2 * 49, method="definite")
    assert [f.dimension() for f in space.newforms()] == [1, 2]
    assert space.new_submodule(2).hecke_matrix(3).nrows() == 5
    assert space.dimension() == 7
    with pytest.raises(ValueError, match="norm 49, of dimension 1"):
        space.hecke_matrix(3)


def test_ways_to_give_a_level():
    N = F.ideal(22)
    ways = [
        22,
        ZZ(-22),
        np.int64(22),
        Fraction(22),
        22 * w,
        [44, 66],
        N,
        N.factor(),
        ZZ(22).factor(),
    ]
    ways += [ZZ.ideal(22), F.maximal_order().ideal(22)]
    space = HilbertCuspForms(F.maximal_order(), N, (2, 2))
    assert all(HilbertCuspForms(F, level) is space for level in ways)
    assert space.level() == N and space.base_field() is F


@pytest.mark.parametrize(
    "polynomial", [x**2 - 5, x**2 - 5 * 10**20, 4 * x**2 - 5, x**2 + x / 3 - QQ(1) / 9]
)
def test_presentations_of_one_field(polynomial):
    other = NumberField(polynomial, "a")
    for phi in F.embeddings(other):
        (f,), (g,) = HilbertNewforms(F, 2 * w + 5), HilbertNewforms(other, phi(2 * w + 5))
        expected = {other.ideal([phi(a) for a in p.gens()]): f[p] for p in primes(F, 30)}
        assert g.hecke_eigenvalues(30) == expected


def test_relative_field():
    L = K.extension(K["x"].gen() ** 2 - 5, "b")
    absolute = L.absolute_field("c")
    prime = absolute.primes_above(31)[0]
    level = [absolute.structure()[0](a) for a in prime.gens()]
    assert HilbertCuspForms(L, level).level() == L.ideal(level)
    assert HilbertCuspForms(L, level).hecke_polynomial(3) == HilbertCuspForms(
        absolute, prime
    ).hecke_polynomial(3)


@pytest.mark.parametrize("polynomial", ["w^3-w^2-4*w+3", "w^3+4*w^2+w-1", "w^3+w^2-4*w-3"])
def test_split_place(polynomial):
    K, _ = field(polynomial)
    places = sorted(K.real_embeddings(), key=lambda v: v(K.gen()))
    for k in range(3):
        a, b = quaternion_algebra(K, split_place=k).invariants()
        assert [j for j, v in enumerate(places) if max(v(a), v(b)) > 0] == [k]
        assert K.hilbert_conductor(a, b) == 1
