"""The orbits of the two-sided ideals save work, and change no class, number or matrix."""

import numpy as np
import pytest
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.modular.dirichlet import kronecker_character

from sage_hmf import QuaternionicModularForms
from sage_hmf.definite import brandt, two_sided
from sage_hmf.definite.class_set import ClassSet
from sage_hmf.definite.hecke_elements import HeckeElements
from sage_hmf.definite.level_structures import LevelStructures
from sage_hmf.fields.field import Field
from sage_hmf.hecke.operators import atkin_lehner, hecke
from sage_hmf.linalg.sparse import tally
from sage_hmf.quaternions.algebra import small_algebra
from sage_hmf.quaternions.order import maximal_order

#: The field, the norms of the ramified primes and of the level, and the number of involutions.
CASES = [
    ([0, 1], [2, 3, 5, 7, 11], 13, 5),
    ([0, 1], [2], 3, 1),
    ([0, 1], [3, 5, 101], 4, 3),
    ([-1, -1, 1], [4, 5, 9, 31], 11, 4),
    ([-3, 0, 1], [11, 13], 4, 1),
    ([-15, 0, 1], [2, 61], 1, 1),
    ([-46, 0, 1], [2, 41], 3, 1),
    ([1, -2, -1, 1], [7, 8, 13], 1, 3),
]


def points(monkeypatch, order, level, least_orbits):
    monkeypatch.setattr(two_sided, "LEAST_ORBITS", least_orbits)
    return LevelStructures(ClassSet(order), level)


@pytest.mark.parametrize(("coefficients", "norms", "norm", "involutions"), CASES, ids=str)
def test_a_search_on_orbits_agrees_with_one_on_classes(
    monkeypatch, coefficients, norms, norm, involutions
):
    """The orbits are so few that most have stabilisers."""
    F, discriminant = Field.of(coefficients), Field.of(coefficients).unit_ideal
    for n in norms:
        discriminant *= next(p for p in F.primes() if p.norm == n).ideal
    level = next(N for N in F.ideals_up_to(norm) if N.norm == norm and N.is_coprime(discriminant))
    order = maximal_order(small_algebra(discriminant))
    plain, folded = (points(monkeypatch, order, level, least) for least in (10**9, 2**-10))
    assert len(plain.classes.orbits.two_sided.primes) == 0
    assert len(folded.classes.orbits.two_sided.primes) == involutions
    assert folded.record() == plain.record()
    assert np.array_equal(folded.stabilisers, plain.stabilisers)

    every, far = np.arange(len(plain)), F.primes_up_to(400)[-2:]
    operators = [*map(hecke, F.primes_up_to(20)), *map(atkin_lehner, (level * discriminant).primes)]
    for operator in operators:
        first, second = (np.sort(X.images(operator, every)) for X in (plain, folded))
        assert np.array_equal(first, second)
    for x in (0, len(plain) // 2, len(plain) - 1):
        assert all(map(np.array_equal, plain.neighbours(far, x), folded.neighbours(far, x)))


@pytest.mark.parametrize(("level", "weight", "d"), [(1, 4, 1), (5, 2, 5)])
def test_traces_with_a_weight_or_a_character(monkeypatch, level, weight, d):
    """The level is the conductor, so the forms are the newforms, whose traces PARI knows."""
    monkeypatch.setattr(two_sided, "LEAST_ORBITS", 1)
    D = 3 * 11 * 19
    chi = None if d == 1 else kronecker_character(d)
    M = QuaternionicModularForms(QuaternionAlgebra(D), level, weight, character=chi)
    assert len(M._points.classes.orbits.two_sided) == 8
    form = pari.mftraceform([D * level, weight, d], 0)
    assert M.dimension() == form.mfcoef(1)
    assert all(M.hecke_matrix(p).trace() == form.mfcoef(p) for p in (7, 29))


@pytest.mark.parametrize(("height", "shape"), [(50, (70, 9)), (5000, (900, 40)), (2**14, (1, 3))])
def test_tally_of_few_and_of_many_rows(height, shape):
    table = np.random.RandomState(0).randint(-1, height, shape)
    table[:, 0] = table[:, 1]
    table[0, 2], result = height - 1, {}
    for x, row in enumerate(table.tolist()):
        for y in filter((-1).__ne__, row):
            result[y, x] = result.get((y, x), 0) + 1
    found = tally(table, height).tocoo()
    assert list(zip(zip(found.row, found.col), found.data)) == sorted(result.items())


def test_unfolding_adds_no_scales(monkeypatch):
    """Over Q(√46) the units are large. A narrow class and a variant leave one standard scale."""
    monkeypatch.setattr(two_sided, "LEAST_ORBITS", 1)
    F = Field.of([-46, 0, 1])
    discriminant = F.primes_above(2)[0].ideal * F.primes_above(41)[0].ideal
    classes = ClassSet(maximal_order(small_algebra(discriminant)))
    assert classes.orbits.two_sided.primes
    for prime in F.primes_above(3) + F.primes_above(37):
        assert len(np.unique(HeckeElements(classes).all_rows(prime).norms)) <= 4


def test_a_large_array_belongs_to_the_caller(monkeypatch):
    monkeypatch.setattr(brandt, "LARGEST_COPY", 0)
    M = QuaternionicModularForms(QuaternionAlgebra(3 * 11 * 19), 2)
    for n in (2, 3, 5, 5, 25):
        array = M.hecke_array(n)
        entries = array.toarray().tolist()
        assert array.has_sorted_indices
        assert array.dtype == np.int64
        array.data[:], array.indices[:] = 0, 0
        assert entries == [list(row) for row in M.hecke_matrix(n)]
