"""The projection modulo each prime, against that over Z and against PARI's newforms."""

import numpy as np
import pytest
from common import field
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms, central_characters
from sage_hmf.hecke.model import new_host
from sage_hmf.linalg.krylov import random_vector
from sage_hmf.linalg.modular import residues
from sage_hmf.splitting import new_part
from sage_hmf.splitting.orbit_list import NewOrbits

F, w = field("w^2-w-1")
SPACES = {
    "two primes": lambda: HilbertCuspForms(F, 6 * (3 * w + 14)),
    "class number 2": lambda: HilbertCuspForms(field("w^2-10")[0], 7 * field("w^2-10")[1]),
    "nonparallel weight": lambda: HilbertCuspForms(F, 2 * (3 * w + 7), (2, 4)),
    "character": lambda: HilbertCuspForms(F, 14, 3, character=central_characters(F, 3, 7)[1]),
    "indefinite": lambda: HilbertCuspForms(field("w^3-w^2-2*w+1")[0], 15, method="indefinite"),
}


def modulo_primes(monkeypatch):
    monkeypatch.setattr(new_part, "DEAR_DEGREE", 0)
    monkeypatch.setattr("sage_hmf.linalg.black_boxes.LEAST_SHORTENED", 0)


@pytest.mark.parametrize("name", SPACES)
def test_a_lane_is_the_reduction_of_the_new_part_or_zero(name, monkeypatch):
    model = new_host(SPACES[name]()._subspace.model)
    monkeypatch.setattr(new_part, "CHEAP_DEGREE", 0)
    vector = random_vector(model.dimension, 0)
    plain = new_part.NewPart(model, vector)
    modulo_primes(monkeypatch)
    modular = new_part.NewPart(model, vector)
    assert any(isinstance(factor, new_part._ModuloPrimes) for factor in modular._factors)
    primes = [p for p in map(int, pari.primes([60, 500])) if modular.denominator % p]
    primes = [p for p in primes if plain.denominator % p]
    lanes = residues(vector[:, None], np.array(primes))
    found, expected = modular(lanes, primes), plain(lanes, primes)
    lucky = found.any(axis=0)
    assert 2 * lucky.sum() > len(primes) and not ((found - expected) % primes)[:, lucky].any()


def test_a_prime_of_level_raising_is_unlucky(monkeypatch):
    """The curve 11a has a_59 = 5, so G has the eigenvalues 55 and 65."""
    modulo_primes(monkeypatch)
    monkeypatch.setattr(new_part, "SMOOTH", 2)
    model = new_host(HilbertCuspForms(QQ, 11 * 59, method="definite")._subspace.model)
    vector, primes = random_vector(model.dimension, 0), [13, 1009]
    lanes = new_part.NewPart(model, vector)(residues(vector[:, None], np.array(primes)), primes)
    assert lanes.any(axis=0).tolist() == [False, True]


@pytest.mark.parametrize("level", [2 * 3 * 101, 4 * 5 * 31])
def test_the_orbits_are_those_of_pari(level, monkeypatch):
    modulo_primes(monkeypatch)
    model, space = new_host(HilbertCuspForms(QQ, level)._subspace.model), pari.mfinit([level, 2], 0)
    degrees = sorted(int(g.poldegree()) for g in space.mffields())
    assert [f.dimension for f in NewOrbits(model).all] == degrees
    assert len(NewOrbits(model).rational) == degrees.count(1)
