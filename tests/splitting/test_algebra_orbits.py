"""Orbits from the traces of the Hecke algebra, against exact operators and the other method."""

from itertools import islice

import numpy as np
import pytest
from common import field

from sage_hmf import HilbertCuspForms, HilbertNewforms, central_characters
from sage_hmf.hecke.combinations import combinations
from sage_hmf.hecke.model import new_host
from sage_hmf.hecke.operators import atkin_lehner, hecke
from sage_hmf.linalg.modular import residues
from sage_hmf.linalg.small_primes import eliminate, krylov_rows, product
from sage_hmf.splitting import algebra_orbits, orbit_list, trace_form
from sage_hmf.splitting.algebra_orbits import AlgebraOrbit
from sage_hmf.splitting.hecke_field import OrbitEigenvalues, presentation
from sage_hmf.splitting.orbit_list import NewOrbits

CUBIC = "w^3-w^2-2*w+1"


def both_lists(model, monkeypatch):
    """Return the orbits from the algebra, cut as if it were large, and from the exact operators."""
    monkeypatch.setattr(algebra_orbits, "LEAST_SIGN_SPACE", 0)
    monkeypatch.setattr(trace_form, "LEAST_DEAR", 2)
    found = NewOrbits(model).all
    monkeypatch.setattr(orbit_list, "fibred", lambda model: None)
    return found, NewOrbits(model).all


@pytest.mark.parametrize(
    "polynomial, level, weight, order",
    [
        (CUBIC, lambda F: F.ideal(7), (2, 2, 4), 1),
        (CUBIC, lambda F: F.ideal(4), (2, 2, 4), 1),  # T_7 tells the forms, but no conjugates
        (CUBIC, lambda F: F.ideal(3), (4, 4, 4), 1),
        (CUBIC, lambda F: F.ideal(4), (6, 2, 2), 1),
        ("w^3-3*w-1", lambda F: F.prime_above(3) ** 3, (3, 3, 3), 2),
        ("w^3-4*w-1", lambda F: F.ideal(1), (2, 4, 6), 1),  # narrow class number 2, and lifted
        ("w^2-10", lambda F: F.prime_above(3), (4, 4), 2),  # class number 2
        ("w^2-3", lambda F: F.prime_above(23), (3, 3), 2),  # with no rational basis
    ],
)
def test_the_orbits_are_those_of_the_exact_operators(polynomial, level, weight, order, monkeypatch):
    F, _ = field(polynomial)
    N = level(F)
    chi = next(chi for chi in central_characters(F, weight, N) if chi.order() == order)
    S = HilbertCuspForms(F, N, weight, character=chi, method="indefinite")
    model = new_host(S._plain.subspace.model)
    found, exact = both_lists(model, monkeypatch)
    assert found and all(isinstance(orbit, AlgebraOrbit) for orbit in found)
    assert [orbit.dimension for orbit in found] == [orbit.dimension for orbit in exact]
    primes = model.field.primes_up_to(13)
    operators = [*map(hecke, primes), *map(atkin_lehner, model.involutions)]
    for first, second in zip(found, exact):
        assert first.operator_traces(operators) == second.operator_traces(operators)
        assert first.polynomial.polisirreducible()
        assert first.polynomial == second.polynomial_of(first.combination)
        assert first.characters == second.characters
        a, b = (OrbitEigenvalues(orbit, presentation(orbit)) for orbit in (first, second))
        assert list(map(a.value, operators)) == list(map(b.value, operators))


def test_the_two_methods_agree_at_a_prime_level():
    F, _ = field(CUBIC)
    level = F.prime_above(421)
    first, second = (
        HilbertNewforms(F, level, (2, 2, 4), method=method) for method in ("indefinite", "definite")
    )
    assert isinstance(first[0]._eigenform.orbit, AlgebraOrbit)
    assert not isinstance(second[0]._eigenform.orbit, AlgebraOrbit)
    assert [f.hecke_polynomial(2) for f in first] == [f.hecke_polynomial(2) for f in second]


def test_the_vector_of_an_orbit_has_its_polynomial():
    F, _ = field(CUBIC)
    for f in HilbertNewforms(F, 3, 4):
        orbit = f._eigenform.orbit
        T = next(islice(combinations(orbit.model.level), 1, None))
        basis = orbit.basis().to_sage(dense=True)
        matrix = basis.solve_left(basis * T.on(orbit.model).matrix().to_sage(dense=True))
        assert matrix.__pari__().charpoly() == orbit.polynomial_of(T)


@pytest.mark.parametrize("prime", [5, 1048583, 2**23 - 15])
def test_compiled_elimination_and_blocks_of_powers(prime):
    random = np.random.RandomState(prime)
    left, right = (residues(random.randint(0, prime, s), prime) for s in ((150, 70), (70, 150)))
    a = product(left, right, prime)
    form = eliminate(a, prime)
    assert len(form.pivots) == 70 and not product(a, form.kernel(), prime).any()
    rows = krylov_rows(a[0], a, 163, prime)
    assert not ((product(rows[:-1], a, prime) - rows[1:]) % prime).any()
