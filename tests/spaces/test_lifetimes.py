"""What is computed for a space lives as long as that space, and no longer."""

import gc
import weakref

import pytest
from common import field
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms, HilbertNewforms
from sage_hmf.expansions.bases import Expansions

F, w = field("w^2-w-1")


def test_the_expansions_of_a_space_die_with_it():
    S = HilbertCuspForms(F, 37)
    assert S.sturm_bound() > 0
    model = weakref.ref(S._subspace.model)
    del S
    for _ in range(3):  # Sage's own caches of a parent take more than one pass
        gc.collect()
    assert model() is None


def test_an_equality_and_the_coordinates_share_one_space(monkeypatch):
    (f,) = HilbertNewforms(QQ, 46)
    g = f * f
    assert g == f**2
    gc.collect()
    monkeypatch.setattr(Expansions, "_parts", None)  # so that nothing is built again
    assert any(g.element())


def test_a_newform_beside_a_space_with_no_expansions():
    (f,) = HilbertNewforms(QQ, 11)
    assert f != HilbertCuspForms(QQ, 11, base_ring=GF(3)).gen()
    with pytest.raises(ValueError, match="characteristic 0 only"):
        HilbertCuspForms(F, 7, base_ring=GF(3))(f)
