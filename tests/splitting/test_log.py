"""The log tells the splitting and the eigenvalues, in a few lines."""

import re

from common import field

from sage_hmf import HilbertCuspForms
from sage_hmf.hecke.model import forget_matrices, new_host
from sage_hmf.splitting.orbit_list import NewOrbits

F, w = field("w^2-w-1")


def lines(caplog):
    return [re.sub(r"[\d.]+ s$", "TIME", message.strip()) for message in caplog.messages]


def test_the_route_of_a_splitting(caplog):
    """The paper's level 3w + 14 has a rational form and an orbit of dimension 3."""
    orbits = NewOrbits(new_host(HilbertCuspForms(F, 3 * w + 14)._subspace.model))
    with caplog.at_level("INFO", "sage_hmf"):
        assert len(orbits.rational) == 1 and len(orbits.all) == 2
    assert set(lines(caplog)) >= {
        "Seeking the rational forms in a new space of dimension 4: TIME",
        "Rational forms: 1",
        "Sign spaces: 1; eigenspaces: 2",
        "Factoring: TIME",
        "Orbits of the dimensions [1, 3]",
        "Splitting a new space of dimension 4: TIME",
    }


def test_many_orbits_and_primes_take_few_lines(caplog):
    model = new_host(HilbertCuspForms(F, 47)._subspace.model)
    orbits, primes = NewOrbits(model).all, model.field.primes_up_to(1000)
    forget_matrices()
    with caplog.at_level("INFO", "sage_hmf"):
        for orbit in orbits:
            orbit.traces(primes[20:])
            for prime in primes[:20]:
                orbit.trace(prime)
    told = [line for line in lines(caplog) if line.startswith("Eigenvalues")]
    assert told[1] == f"Eigenvalues (operators: {len(primes) - 20}): TIME"
    assert len(told) == 2 * len({orbit.eigenvalues.index for orbit in orbits})
