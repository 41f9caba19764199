"""Spaces over GF(q) in every weight and character, against the reductions of their polynomials."""

import subprocess
import sys

import pytest
from common import FIXTURES, field, good_primes, saved_by_sage_10, x
from sage.misc.persist import dumps, load, loads
from sage.misc.sage_unittest import TestSuite as Suite
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    QuaternionicModularForms,
    central_characters,
    quaternion_algebra,
)

(F, w), (C, _), (L, _) = map(field, ["w^2-w-1", "w^3-w^2-2*w+1", "w^2-79"])


def cubic_character():
    return next(c for c in central_characters(L) if c.order() == 3)


SPACES = {
    "weight 2": lambda: HilbertModularForms(F, 2 * (2 * w + 5)),
    "weight (2, 6)": lambda: HilbertCuspForms(F, 6, (2, 6)),
    "weight (3, 5)": lambda: HilbertCuspForms(field("w^2-3")[0], 3, (3, 5)),
    "indefinite": lambda: HilbertCuspForms(C, 4, (2, 2, 4)),
    "character": lambda: HilbertModularForms(L, 1, character=cubic_character()),
    "Brandt": lambda: QuaternionicModularForms(quaternion_algebra(L), character=cubic_character()),
}


def residue_fields(S, ell):
    K = S.base_ring()
    return [GF(ell**2, "z")] if K is QQ else [P.residue_field() for P in K.primes_above(ell)]


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("ell", [2, 3, 5, 13, 2**61 - 1])
def test_polynomials_reduce_at_each_prime(name, ell):
    S = SPACES[name]()
    parts = [S, S.new_submodule(), S.old_submodule(), S.eisenstein_submodule()]
    for k in residue_fields(S, ell):
        for V in [*parts, S.cuspidal_submodule(), S.decomposition()[0]]:
            W = V.change_ring(k)
            assert W.base_ring() is k and W.dimension() == W.basis_matrix().nrows() == V.dimension()
            for n in (2, 3):
                assert W.hecke_polynomial(n) == k["x"](list(map(k, V.hecke_polynomial(n))))
            T, basis = W.ambient().hecke_matrix(2), W.basis_matrix()
            assert W.hecke_matrix(2) * basis == basis * T


def test_the_prime_that_is_taken():
    S = HilbertCuspForms(F, 2 * w + 5, (2, 12))
    K, (p,) = S.base_ring(), good_primes(S, 1)
    (g,) = {S.change_ring(GF(q, "z")).hecke_polynomial(p).change_ring(GF(11)) for q in (11, 121)}
    first, second = (S.change_ring(K.ideal(11, K.gen() - c).residue_field()) for c in (4, 8))
    for c, R in (4, first), (8, second):
        expected = [GF(11)(a.polynomial()(c)) for a in S.hecke_polynomial(p)]
        assert list(map(int, R.hecke_polynomial(p))) == expected and f"c = {c}" in repr(R)
        assert (g.list() == expected) == (c == 4)
    assert first != second and first.gen() not in second


def test_a_prime_that_divides_every_index():
    """In the cubic field of conductor 31 the prime 2 splits, so no Z[c] is maximal there."""
    S = HilbertCuspForms(field("w^3-w^2-10*w+8")[0], 1, (2, 2, 4))
    fields, (p,) = residue_fields(S, 2), good_primes(S, 1)
    assert len(fields) == 3
    for k in fields:
        assert S.change_ring(k).hecke_polynomial(p) == k["x"](list(map(k, S.hecke_polynomial(p))))


@pytest.mark.parametrize("weight", [2, (2, 4)])
def test_kernels_maps_and_parents(weight):
    k, level = GF(49, "z"), 3 * w + 7
    S, lower = (HilbertCuspForms(F, N, weight, base_ring=k) for N in (2 * level, level))
    g = S.hecke_polynomial(3)
    kernels = {h: S.hecke_kernel({3: h}) for h, _ in g.factor()}
    assert [V.hecke_polynomial(3) for V in kernels.values()] == [h**e for h, e in g.factor()]
    assert sum(kernels.values()) == S and S.T(3).charpoly() == g
    up, down = lower.degeneracy_map(S.level()), S.degeneracy_map(level, 2)
    assert down * up == lower.T(2) and up * lower.T(3) == S.T(3) * up
    assert lower.gen() * k.gen() in S.old_submodule()
    for V in (lower, S.new_submodule(), min(kernels.values(), key=lambda V: V.dimension())):
        for thing in (V, k.gen() * V.an_element(), V.T(3), k.gen() * V.T(3) + 1):
            Suite(thing).run(raise_on_failure=True)


def test_an_eigenvalue_outside_the_prime_field():
    """The orbit of level 3w + 7 has a_2 = -1 ± √5, and 7 is inert in Q(√5)."""
    S = HilbertCuspForms(F, 3 * w + 7, base_ring=GF(49, "z"))
    roots = (x**2 + 2 * x - 4).roots(S.base_ring(), multiplicities=False)
    lines = [S.hecke_kernel({2: a}) for a in roots]
    assert [V.hecke_matrix(2).list() for V in lines] == [[a] for a in roots] and sum(lines) == S


def test_a_named_prime_is_saved():
    S = HilbertCuspForms(F, 3, (2, 6))
    R = S.change_ring(S.base_ring().ideal(11, S.base_ring().gen() - 8).residue_field())
    assert loads(dumps(R)) is R
    program = "import sys, pickle, sage_hmf; print(pickle.load(sys.stdin.buffer).charpoly())"
    data = dumps(R.T(2) + 1, compress=False)
    output = subprocess.check_output([sys.executable, "-c", program], input=data, timeout=100)
    assert output.decode().strip() == str((R.T(2) + 1).charpoly())


@saved_by_sage_10
def test_the_saved_file():
    for f, image in load(str(FIXTURES / "format-2-finite-fields.sobj")):
        assert f.parent().T(2)(f) == image and f


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda S: S.change_ring(GF(7)), r"must contain GF\(49\)"),
        (lambda S: S.change_ring(GF(7**3, "z")), r"must contain GF\(49\)"),
        (lambda S: S.change_ring(F.prime_above(11).residue_field()), "one of the base ring"),
        (lambda S: S.change_ring(GF(11)).change_ring(GF(121, "z")), "another prime"),
        (lambda S: S.change_ring(GF(4, "z")).hecke_array(2), "use hecke_matrix"),
    ],
)
def test_errors(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(HilbertCuspForms(F, 3, (2, 6)))
