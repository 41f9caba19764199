"""
Minimising a sextic at primes that are too large to find.

Where a primitive sextic is not minimal, it has a root of multiplicity 4, 5 or 6, and all its
invariants vanish. Their greatest common divisor is split by further gcds and by roots, until a
factor behaves as a prime would. Modulo that, the first nonzero one of the covariants (f, f)₄,
(f, f)₂ and f is a power of a linear form, which gives the root. Ideals are PARI's matrices here.
"""

from __future__ import annotations

from functools import reduce

from sage.libs.pari import pari

from ..fields.field import Field, Ideal, Prime, prime_divisors
from ..linalg.integers import Gen, X
from .invariants import coefficients, igusa_clebsch_invariants, transvectant

TRIAL_BOUND = 10**5
EASY = 10**24  # an integer below this is factored in a few milliseconds


def content(sextic: Gen, field: Field) -> Gen:
    """Return the ideal of the coefficients."""
    return reduce(field.nf.idealadd, [c for c in coefficients(sextic) if c != 0], pari(0))


def near_generator(ideal: Gen, field: Field) -> Gen:
    """Return an element that generates the product of an ideal and a small integral ideal."""
    basis = ideal / ideal.content()
    gram = basis.mattranspose() * field.nf[4][3] * basis  # of the trace form
    return field.element(ideal * gram.qflllgram()[0])


def without_large_primes(sextic: Gen, bad: Ideal) -> tuple[Gen, list[Prime]]:
    """
    Return a sextic of the same curve, and primes outside which it is minimal among its twists.

    Those of ``bad`` are among them. Large primes of additive reduction that are not may have to be
    found by factoring.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.large_primes import without_large_primes
        sage: n = next_prime(10^50) * next_prime(10^60)
        sage: without_large_primes(pari((x - 5)^6 + n^6), Field.of([0, 1]).unit_ideal)[0].lift()
        x^6 + 1
    """
    field, nf = bad.field, bad.field.nf
    sextic, known = sextic * field.element(1), {2, 3, 5, *(p.characteristic for p in bad.primes)}
    invariants = _primitive_invariants(sextic, field)
    while True:
        common = reduce(nf.idealadd, invariants)
        known |= {int(p) for p in common[0, 0].factor(TRIAL_BOUND)[0] if p < TRIAL_BOUND}
        rest = reduce(lambda n, p: n / p ** n.valuation(p), known, common[0, 0])
        if rest == 1:
            return sextic, [prime for p in sorted(known) for prime in field.primes_above(p)]
        modulus, moved = _step(sextic, field, nf.idealadd(common, rest), invariants)
        smaller = _primitive_invariants(moved, field)
        if nf.idealnorm(smaller[-1]) < nf.idealnorm(invariants[-1]):
            sextic, invariants = moved, smaller
        else:
            known |= set(map(int, prime_divisors(modulus[0, 0], "the invariants of the curve")))


def _primitive_invariants(sextic: Gen, field: Field) -> list[Gen]:
    """Return the ideals of the nonzero invariants, as if the content were 1."""
    nf, inverse = field.nf, field.nf.idealinv(content(sextic, field))
    pairs = zip(igusa_clebsch_invariants(sextic), (2, 4, 6, 10))
    return [nf.idealmul(value, nf.idealpow(inverse, k)) for value, k in pairs if value != 0]


def _step(sextic: Gen, field: Field, modulus: Gen, invariants: list[Gen]) -> tuple[Gen, Gen]:
    """Return a factor of the modulus, and the sextic on the disc of its multiple root there."""
    nf, inverse = field.nf, field.nf.idealinv(content(sextic, field))
    covariants = [transvectant(sextic, sextic, 6, k) for k in (4, 2)] + [sextic]
    ends = []  # for each covariant, in x and in 1/x: its leading coefficient and its root
    for form, order, degree, scale in zip(covariants, (4, 8, 6), (2, 2, 1), (4, 4, 6)):
        for way in (-1, 1):
            first, second, *_ = coefficients(form, order)[::way]
            if first != 0:
                ideal = nf.idealnumden(nf.idealmul(first, nf.idealpow(inverse, degree)))[0]
                ends.append((nf.idealhnf(ideal), -second / (order * first), way, scale))
    modulus = _like_a_prime(nf, modulus, invariants + [end[0] for end in ends])
    for ideal, root, way, scale in ends:
        if modulus[0, 0] > EASY and nf.idealadd(ideal, modulus)[0, 0] == 1:
            if root != 0:
                root *= field.element(nf.idealaddtoone(nf.idealnumden(root)[1], modulus)[0])
            centre = field.element(nf.nfeltreduce(root, modulus))
            radius = near_generator(modulus, field)
            turned = pari.Pol(coefficients(sextic)[::way])
            return modulus, turned.subst(X, centre + radius * X) / radius**scale
    return modulus, sextic


def _like_a_prime(nf: Gen, modulus: Gen, ideals: list[Gen]) -> Gen:
    """Return a factor that is no power, such that each ideal is a power of it times a coprime."""
    for ideal in ideals:
        while (common := nf.idealadd(ideal, modulus)) == modulus:
            ideal = nf.idealdiv(ideal, modulus, 1)
        if common[0, 0] != 1:
            return _like_a_prime(nf, common, ideals)
    root_of = pari("(nf, a, k) -> my(b); if(idealispower(nf, a, k, &b), idealhnf(nf, b), 0)")
    for k in pari(modulus[0, 0].ispower()[0]).factor()[0]:
        if (root := root_of(nf, modulus, k)) != 0:
            return _like_a_prime(nf, root, [])
    return modulus
