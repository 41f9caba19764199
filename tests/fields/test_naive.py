"""The elements x_𝔫 of the naive normalisation, and the field of a weight of mixed parity."""

from itertools import product
from math import prod

import pytest
from sage.libs.pari import pari

from sage_hmf.fields import naive
from sage_hmf.fields.field import Field
from sage_hmf.fields.narrow import narrow_class_group
from sage_hmf.fields.scalars import Embedding
from sage_hmf.fields.weights import Weight

#: Their narrow class numbers are 1, 2, 2, 4, 4, 6, 2 and 1.
FIELDS = [
    *([-1, -1, 1], [-3, 0, 1], [-10, 0, 1], [-15, 0, 1], [-34, 0, 1], [-79, 0, 1]),
    *([-1, -4, 0, 1], [1, 1, -3, -1, 1]),
]


def embedded(weight, x):
    return Embedding(weight.scalars.polynomial, weight.scalars.root(256))(x, 100)


def conjugates(F, x):
    return pari.nfeltembed(F.nf, x, precision=256)


@pytest.mark.parametrize("coefficients", FIELDS)
def test_no_unit_lowers_the_trace_of_a_generator(coefficients):
    F = Field.of(coefficients)
    exponents = product(range(-3, 4), repeat=F.degree - 1)
    units = [prod(map(pow, F.units[1:], e)) for e in exponents]
    units = [u * F.signs(u)[0] for u in units if len(set(F.signs(u))) == 1]
    for p in F.primes_up_to(30):
        x = naive.generator(p.ideal)
        assert min(F.signs(x)) > 0 and F.ideal(x) * naive.cofactor(p.ideal) == p.ideal
        assert x.trace() == min((u * x).trace() for u in units)
        assert naive.cofactor(p.ideal).is_one() == (narrow_class_group(F).index(p.ideal) == 0)


@pytest.mark.parametrize("coefficients", FIELDS)
def test_every_naive_operator_is_over_the_field_of_the_weight(coefficients):
    F = Field.of(coefficients)
    group, weight = narrow_class_group(F), Weight.of(F, [2, 5, 3, 2][: F.degree])
    for n in (n for n in F.ideals_up_to(40) if not group.index(n)):
        for y in (group.generator(n) * unit for unit in group.unit_classes):
            ratios = zip(conjugates(F, naive.generator(n) / y), weight.entries)
            square = prod(v ** (5 - k) for v, k in ratios)
            value = embedded(weight, naive.at_element(weight, y))
            assert value > 0 and abs(value**2 / square - 1) < 1e-20


def test_a_determinant_keeps_its_bound():
    F = Field.of([-46, 0, 1])  # whose unit is near 50,000
    for weight, n in product([Weight.of(F, k) for k in [(2, 3), (7, 2)]], F.ideals_up_to(30)):
        largest = max(map(abs, naive.determinant(weight, n).minpoly().polroots()))
        bound = naive.determinant_bound(weight, n)
        assert largest <= bound and (bound < largest * 1.001 + 1 or not n.is_prime())


def test_the_field_of_a_weight_has_only_the_roots_that_it_needs():
    """A totally positive unit or generator of a square gives one, unless it has that already."""
    degrees = [Weight.of(Field.of(c), (2, 3)).scalars.degree for c in FIELDS[:4]]
    assert degrees == [2, 4, 4, 8]
