"""The graded ring, against published presentations and against the spaces."""

from importlib.util import find_spec
from math import prod

import pytest
from common import FIXTURES, field
from sage.matrix.constructor import matrix
from sage.misc.persist import dumps, load, loads
from sage.modular.modform.constructor import ModularForms
from sage.modular.modform.ring import ModularFormsRing
from sage.rings.rational_field import QQ

from sage_hmf import HilbertModularForms, HilbertModularFormsRing, HilbertNewforms
from sage_hmf.rings import completeness
from sage_hmf.rings.ring import RingOfForms


def weights(R, *bound):
    return [f.weight()[0] for f in R.gen_forms(*bound)], [g.degree() for g in R.relations(*bound)]


def dimensions(R, top):
    series = R.hilbert_series()
    ring = QQ[["t"]]
    return (ring(series.numerator(), top) / ring(series.denominator(), top)).padded_list(top)


@pytest.mark.parametrize(
    "polynomial, level, expected",
    [
        ("w^2-w-1", 1, ([2, 6, 10, 20], [40])),  # Gundlach
        ("w^2-2", 1, ([2, 4, 6, 14], [28])),  # Hammond, and Müller
        ("w^2-w-3", 1, ([2, 4, 6, 6, 8], [12, 16])),  # van der Geer and Zagier
    ],
)
def test_published_rings(polynomial, level, expected):
    R = HilbertModularFormsRing(field(polynomial)[0], level)
    assert weights(R) == expected
    assert all(g(*R.gens()) == 0 and g.is_homogeneous() for g in R.relations())
    assert R.relations()[0](*R.gens()) + R.gen(1) ** 2 != 0


@pytest.mark.parametrize("level", [1, 2, 3, 4, 7, 11, 13, 15])
def test_over_the_rationals(level):
    R = HilbertModularFormsRing(QQ, level)
    assert dimensions(R, 20)[2::2] == [ModularForms(level, k).dimension() for k in range(2, 20, 2)]
    series = [f.restriction_to_diagonal(30) for f in R.gen_forms()]
    assert all(g(*series) == 0 for g in R.relations())
    ideal = R.polynomial(1).parent().ideal(R.relations())
    assert not R.relations() or ideal.dimension() == 2
    if find_spec("sage.combinat.words"):  # which Sage's search needs, and passagemath may lack
        assert weights(R)[0] == [k for k, _ in ModularFormsRing(level).generators(maxweight=8)]


@pytest.mark.parametrize(
    "polynomial, level", [("w^2-w-5", 1), ("w^2-3", 2), ("w^2-6", 1), ("w^2-15", 1), ("w^2-3", 3)]
)
def test_the_dimensions_of_the_components(polynomial, level):
    F, _ = field(polynomial)
    for k in 2, 4:
        M = HilbertModularForms(F, level, k, character=1)
        basis = M.q_expansion_basis(4 * M.sturm_bound() + 20)
        for j in range(len(basis[0].components())):
            rows = [[E.constant_term(j), *E.terms(j).values()] for E in basis]
            assert dimensions(HilbertModularFormsRing(F, level, j), 6)[k] == matrix(rows).rank()


def test_the_ring_of_a_component():
    F, _ = field("w^2-3")
    first, second = HilbertModularForms(F).eisenstein_series()
    rings = [HilbertModularFormsRing(F, 1, j) for j in (0, 1)]
    assert sorted(R(first + second) == 0 for R in rings) == [False, True]
    assert all(g(*R.gens()) == 0 for R in rings for g in R.relations())
    whole = HilbertModularFormsRing(F)
    assert whole(first + second) != 0 and whole(first) ** 2 == whole(second) ** 2
    with pytest.raises(ValueError, match="choose a component"):
        whole.gen_forms()


def test_polynomials():
    F, w = field("w^2-w-1")
    R = HilbertModularFormsRing(F)
    for f in HilbertNewforms(F, 1, 12):
        g = R.polynomial(f)
        terms = (c * prod(h**e for h, e in zip(R.gen_forms(), m)) for m, c in g.dict().items())
        assert g.degree() == 12 and sum(terms) == f
    h = 3 + R.gen(0) * R.gen(1) - R.gen(2) / 2
    assert R(R.polynomial(h)) == h == loads(dumps(h)) and loads(dumps(R)) is R
    (E,) = HilbertModularForms(F).eisenstein_series()
    assert R.gen(0) * E == E * R.gen(0) == 120 * E**2 and E in R
    assert R.polynomial(HilbertModularForms(F, 2)(E)) == R.polynomial(E)
    for f in HilbertNewforms(F, 2 * w + 5)[0], HilbertNewforms(F, 3, (2, 6))[0]:
        assert f not in R
        with pytest.raises(TypeError):
            R.polynomial(f)
    saved = load(str(FIXTURES / "format-3-forms.sobj"))
    assert saved["ring"] is R and saved["graded form"] == 1 + R(E) ** 2


def test_stopping_at_a_weight():
    """Over Q(ζ7)⁺ the forms of weights 2, 4 and 6 have the dimensions 1, 2 and 3."""
    F, _ = field("w^3-w^2-2*w+1")
    R = HilbertModularFormsRing(F)
    assert dimensions(R, 8)[::2] == [
        1,
        *(HilbertModularForms(F, 1, k).dimension() for k in (2, 4, 6)),
    ]
    with pytest.warns(UserWarning, match="up to weight 6"):
        assert weights(R, 7) == ([2, 4, 6], [])
    with pytest.raises(ValueError, match="maxweight"):
        R.gen_forms()


def test_the_proof_refuses_a_ring_that_lacks_a_generator():
    """Up to weight 18 the ring over Q(√5) looks like the polynomials in three forms."""
    R = HilbertModularFormsRing(field("w^2-w-1")[0], 1)
    ring = RingOfForms(R._level, None).up_to(18)
    assert len(ring.generators) == 3 and not completeness.is_complete(ring, R.hilbert_series())
    assert completeness.has_independent_forms(R._forms.up_to(None))
