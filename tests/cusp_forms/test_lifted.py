"""Spaces that are lifted from their fibres, against exact matrices and against the other method."""

import warnings
from pathlib import Path
from random import Random

import numpy as np
import pytest
from common import field, good_primes, saved_by_sage_10
from sage.matrix.constructor import matrix
from sage.misc.persist import load
from sage.rings.finite_rings.finite_field_constructor import GF

from sage_hmf import HilbertCuspForms, HilbertNewforms
from sage_hmf.cusp_forms.choice import explicit
from sage_hmf.cusp_forms.lifted import Lifted
from sage_hmf.cusp_forms.new_algebra import new_algebra
from sage_hmf.expansions.bases import atkin_lehner_basis
from sage_hmf.fields.characters import all_characters
from sage_hmf.fields.field import Field
from sage_hmf.fields.space_names import SpaceName
from sage_hmf.fields.weights import Weight
from sage_hmf.hecke.operators import atkin_lehner, hecke
from sage_hmf.linalg.modular import residues
from sage_hmf.linalg.small_primes import eliminate, inverse
from sage_hmf.quaternions.algebra import algebra_with_rational_square, small_algebra

Q, CUBIC = Field.of([0, 1]), Field.of([1, -2, -1, 1])
GOLDEN = Field.of([-1, -1, 1])
ROOT_3, ROOT_10 = Field.of([-3, 0, 1]), Field.of([-10, 0, 1])


@pytest.mark.parametrize(
    "algebra, level, weight, conductor",
    [
        (lambda: small_algebra(Q.ideal(6), 0), 25, [4], 1),
        (lambda: small_algebra(Q.ideal(2)), 45, [6], 1),
        (lambda: small_algebra(Q.ideal(3)), 8, [8], 1),
        (lambda: small_algebra(CUBIC.unit_ideal, 0), 2, [2, 4, 6], 1),
        (lambda: small_algebra(ROOT_10.unit_ideal), 2, [2, 4], 1),
        (lambda: algebra_with_rational_square(ROOT_3.unit_ideal), 3, [3, 5], 1),
        (lambda: small_algebra(Q.ideal(6), 0), 49, [2], 7),
        (lambda: small_algebra(Q.ideal(3)), 50, [4], 5),
        (lambda: small_algebra(Q.ideal(5)), 64, [2], 16),
        (lambda: small_algebra(GOLDEN.unit_ideal), 8, [3, 5], 16),
        pytest.param(
            lambda: small_algebra(CUBIC.unit_ideal, 0), 7, [3, 3, 3], 7, marks=pytest.mark.long
        ),
    ],
)
def test_every_map_is_that_of_the_exact_model_on_its_atkin_lehner_basis(
    algebra, level, weight, conductor
):
    B = algebra()
    N, k = B.field.ideal(level), Weight.of(B.field, weight)
    fitting = (chi for chi in all_characters(N) if chi.fits(k) and chi.conductor.norm == conductor)
    exact = explicit(B, SpaceName(N * B.discriminant, k, max(fitting) if conductor > 1 else None))
    lifted = Lifted.of(new_algebra(exact))
    basis = atkin_lehner_basis(lifted).solve_right(atkin_lehner_basis(exact))
    assert lifted.dimension == exact.dimension > 0
    primes = B.field.primes_up_to(13)
    operators = [
        *map(hecke, primes),
        *map(atkin_lehner, exact.involutions),
        exact.diamond(primes[0] ** 1),
    ]
    for operator in operators:
        assert lifted.matrix(operator).to_sage() * basis == basis * exact.matrix(operator).to_sage()
    for prime in exact.level.primes:
        first, second = (atkin_lehner_basis(M.lower(prime)) for M in (lifted, exact))
        lower = first.solve_right(second)
        for shift in 0, 1:
            up, down = (
                [getattr(M, name)(prime, shift).matrix().to_sage() for M in (lifted, exact)]
                for name in ("raising", "lowering")
            )
            assert up[0] * basis == lower * up[1]
            assert down[0] * lower == basis * down[1]


@pytest.mark.parametrize("split_place, discriminant", [(None, 2), (0, 6)])
def test_u_at_a_large_prime_is_the_sum_over_its_cosets(split_place, discriminant):
    B, operator = small_algebra(Q.ideal(discriminant), split_place), hecke(Q.primes_above(53)[0])
    model = explicit(B, SpaceName(Q.ideal(5 * 53) * B.discriminant, Weight.of(Q, [4])))
    assert not model.matrix(operator) - model._operator(operator).matrix()


def test_odd_weight_by_both_methods():
    F, _ = field("w^2-w-8")
    definite, indefinite = (
        HilbertCuspForms(F, 5, (3, 5), method=method).new_submodule()
        for method in ("definite", "indefinite")
    )
    assert definite.dimension() == indefinite.dimension()
    for n in (2, 7):
        assert definite.hecke_matrix(n).trace() == indefinite.hecke_matrix(n).trace()


def test_a_large_module_reduces_to_the_exact_model():
    F, _ = field("w^3-w^2-2*w+1")
    S = HilbertCuspForms(F, 1, 6)
    assert isinstance(S._plain.rational_model, Lifted)
    reduction = HilbertCuspForms(F, 1, 6, base_ring=GF(101))
    assert not isinstance(reduction._plain.rational_model.outer, Lifted)
    for p in good_primes(S, 3):
        assert S.hecke_polynomial(p).change_ring(GF(101)) == reduction.hecke_polynomial(p)
    for V in S.decomposition():
        assert V.change_ring(GF(101)).hecke_polynomial(2) == V.hecke_polynomial(2).change_ring(
            GF(101)
        )


@pytest.mark.parametrize(
    "polynomial, weight, eigenvalue",
    [
        ("w^2-w-1", 26, (-48) ** 2 - 2 * 2**25),
        pytest.param("w^3-w^2-2*w+1", 12, (-24) ** 3 + 3 * 24 * 2**11, marks=pytest.mark.long),
    ],
)
def test_high_weight_has_the_base_change_of_level_one(polynomial, weight, eigenvalue):
    """The prime 2 is inert, and the classical forms of weights 26 and 12 have a_2 = -48 and -24."""
    forms = HilbertNewforms(field(polynomial)[0], 1, weight)
    assert eigenvalue in [f[2] for f in forms if f.dimension() == 1]


@saved_by_sage_10
def test_released_coordinates_in_other_weights_still_open():
    with warnings.catch_warnings(action="ignore"):
        saved = load(str(Path(__file__).parents[1] / "fixtures" / "format-2-weights.sobj"))
    assert [V.dimension() for V in saved.pop("decomposition")] == [1, 3]
    for name, (form, image, p, T) in saved.items():
        space = form.parent()
        assert form and space.T(p)(form) == image
        assert (space.hecke_matrix(p) == T) == (name != "large module")


def test_elimination_agrees_with_sage():
    random, prime = Random(0), 1048583
    for rows, rank, columns in [(1, 1, 1), (9, 4, 13), (20, 7, 7), (6, 6, 6), (5, 0, 3)]:
        left, right = (
            matrix(
                GF(prime), m, n, [random.choice([0, random.randrange(prime)]) for _ in range(m * n)]
            )
            for m, n in ((rows, rank), (rank, columns))
        )
        a = left * right
        entries = residues(np.array([list(map(int, row)) for row in a]), prime)
        form = eliminate(entries, prime)
        assert form.rows.tolist() == list(a.pivot_rows())
        basis = form.basis()[np.argsort(form.pivots)].astype(int)
        assert matrix(GF(prime), *basis.shape, basis.ravel().tolist()) == a.rref()[: a.rank()]
        if rows == columns:
            assert (inverse(entries, prime) is not None) == a.is_invertible()
