"""The reductions at the primes above ℓ, against PARI's maps from the whole maximal order."""

from random import Random

import pytest
from common import field
from sage.libs.pari import pari
from sage.rings.finite_rings.finite_field_constructor import GF

from sage_hmf import HilbertNewforms
from sage_hmf.splitting.systems import at_primes


def fingerprint(values):
    """The minimal polynomials of some sums tell a list of values up to conjugacy."""
    return [str(a.minpoly().lift()) for a in (*values, *(a * values[0] + a for a in values))]


@pytest.mark.parametrize(
    "polynomial, scale, ell",
    [
        ("polcyclo(28)", 1, 2),  # ramified, with the residue degree 3
        ("polcyclo(28)", 7, 7),  # where the generator reduces to 0
        ("polcyclo(45)", 9, 3),
        ("x^3-x^2-2*x-8", 1, 2),  # Dedekind's field, in which 2 divides every index
        ("x^6+x+1", 2, 2),
        ("x^4+1", 1000003, 1000003),
    ],
)
def test_residue_maps(polynomial, scale, ell):
    g = pari.Mod(scale * pari("x"), pari(polynomial)).minpoly()
    nf, random = pari.nfinit(g), Random(0)
    basis = nf.nf_get_zk()
    values = [pari.Mod(sum(random.randint(-9, 9) * b for b in basis), g) for _ in range(6)]
    maps = (pari.nfmodprinit(nf, prime) for prime in pari.idealprimedec(nf, ell))
    expected = [fingerprint([pari.nfmodpr(nf, a, data) for a in values]) for data in maps]
    systems = at_primes(g, ell, values.__getitem__)
    assert sorted(fingerprint(list(map(s.value, range(6)))) for s in systems) == sorted(expected)


@pytest.mark.parametrize("ell", [pytest.param(2, marks=pytest.mark.long), 11])
def test_reductions_of_a_large_orbit_on_a_curve_in_weight_four(ell):
    """Modulo 2 its polynomial has deep blocks, and a lattice would need exact cohomology."""
    F = field("w^3-w^2-2*w+1")[0]
    f, p = HilbertNewforms(F, F.prime_above(29) ** 2, 4)[-1], F.prime_above(13)
    factors = {g for g, _ in f.hecke_polynomial(p).change_ring(GF(ell)).factor()}
    assert f.dimension() > 48
    assert {r[p].minpoly("x") for r in f.reductions(ell, distinct=True)} == factors
