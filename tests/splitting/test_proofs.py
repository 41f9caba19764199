"""A step that goes wrong is noticed, and a retry has an end."""

from itertools import chain

import numpy as np
import pytest
from common import field
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms, QuaternionicModularForms
from sage_hmf.definite.class_set import ClassSet
from sage_hmf.fields.field import Field
from sage_hmf.linalg.integers import integers
from sage_hmf.linalg.lattices import EuclideanLattices
from sage_hmf.linalg.modular import primes_below
from sage_hmf.quaternions.algebra import small_algebra
from sage_hmf.quaternions.order import maximal_order
from sage_hmf.splitting import eigenspaces
from sage_hmf.splitting.factors import split
from sage_hmf.splitting.orbit_list import NewOrbits
from sage_hmf.splitting.rational import rational_newforms

F, w = field("w^2-w-1")


def test_shortest_vectors_are_refused_if_floating_point_is_off():
    bases, gram = integers([[[1, 0], [0, 1]]]), integers([[[20, 0], [0, 20]]])
    exact = EuclideanLattices(bases, np.eye(2) * 10**0.5, np.ones((1, 2)))
    assert len(exact.minimal_vectors(lambda _: gram)[1]) == 2
    rough = EuclideanLattices(bases, np.diag([10, 10.6]) ** 0.5, np.ones((1, 2)))
    with pytest.raises(OverflowError, match="cannot prove"):
        rough.minimal_vectors(lambda _: gram)


def test_the_classes_do_not_rest_on_the_search_for_one_shortest_vector(monkeypatch):
    """With a longer vector a known class looks new. Pizer's formula gives 33 classes."""
    monkeypatch.setattr(
        EuclideanLattices, "shortest_vectors", lambda L, _: L.reduced_bases()[:, -1]
    )
    classes = ClassSet(maximal_order(small_algebra(Field.of([0, 1]).ideal(389))))
    assert len(classes) == QuaternionicModularForms(QuaternionAlgebra(389)).dimension() == 33


@pytest.mark.parametrize("level", [432, 361, 389, 714])
def test_small_primes_are_often_unlucky_and_do_no_harm(monkeypatch, level):
    """PARI gives the orbits, which are sorted by their dimensions and then by their traces."""
    space = pari.mfinit([level, 2], 0)
    primes = pari.primes(12)
    traces = [
        [int(degree), *(int((f.mfcoef(p) * pari.Mod(1, g)).trace()) for p in primes)]
        for f, g in zip(space.mfeigenbasis(), space.mffields())
        for degree in [g.poldegree()]
    ]
    small = [int(p) for p in pari.primes([150, 400])]
    monkeypatch.setattr(eigenspaces, "primes_below", lambda: chain(small[:5], primes_below()))
    monkeypatch.setattr("sage_hmf.linalg.annihilators.BITS", 24)
    model = HilbertCuspForms(QQ, level).new_submodule()._subspace.host
    ideals = [model.field.primes_above(int(p))[0] for p in primes]
    orbits = NewOrbits(model).all
    assert [[f.dimension, *map(f.trace, ideals)] for f in orbits] == sorted(traces)


@pytest.mark.parametrize("search", [split, rational_newforms])
def test_a_splitting_that_cannot_succeed_ends(search, monkeypatch):
    monkeypatch.setattr("sage_hmf.hecke.combinations.MOST_COMBINATIONS", 13)
    model = HilbertCuspForms(F, 3 * w + 14)._subspace.model
    with pytest.raises(ArithmeticError):
        search(model, model.dimension + 1)
