"""The transforms, the boxes and the table of primes, against plain Python and PARI."""

from random import Random

import numpy as np
import pytest
from sage.libs.pari import pari

from sage_hmf.fields.field import Field
from sage_hmf.fields.narrow import narrow_class_group
from sage_hmf.fields.prime_tables import PrimeTable, prime_table
from sage_hmf.runtime import Progress
from sage_hmf.theta.boxes import boxes, generators, narrow_classes
from sage_hmf.theta.convolution import LONGEST, Wrapping, residues, sum_of_products
from sage_hmf.theta.series import LARGEST_PRIME

PRIME = next(p for p in range(LARGEST_PRIME - LONGEST + 1, 0, -LONGEST) if pari(p).isprime())
FIELDS = [[0, 1], [-1, -1, 1], [-15, 0, 1], [-331, 0, 1], [8, -10, -1, 1], [1, 0, -4, 0, 1]]


@pytest.mark.parametrize("bits", range(6, 17))
@pytest.mark.parametrize("is_extreme", [False, True])
def test_cyclic_convolutions_are_exact(bits, is_extreme):
    length, random = 2**bits, Random(bits)
    entry = (lambda: PRIME // 2) if is_extreme else (lambda: random.randrange(PRIME))
    a, b = ([entry() for _ in range(length)] for _ in range(2))

    def terms(entries):
        def add(table, first):
            table[0] += residues(entries, PRIME)

        return add

    wrapping = Wrapping(np.array([[0], [1]]), 1, length)
    indices = [0, length - 1, *random.sample(range(length), 6)]
    pairs = [(terms(a), terms(b))] * 2
    found = sum_of_products(pairs, wrapping, np.array(indices)[:, None], PRIME, Progress(""), 0)
    expected = [2 * sum(x * b[k - i] for i, x in enumerate(a)) % PRIME for k in indices]
    assert [int(x) % PRIME for x in found] == expected


@pytest.mark.parametrize("coefficients", FIELDS)
def test_the_table_has_the_primes_in_order(coefficients):
    field = Field.of(coefficients)
    table, primes = PrimeTable(field), field.primes_up_to(1500)
    assert [table.count(b) for b in (0, 7, 100, 1500, 100)][3:] == [
        len(primes),
        len(field.primes_up_to(100)),
    ]
    assert [table.prime(k) for k in range(len(primes))] == primes
    assert list(map(table.index, primes)) == list(range(len(primes)))
    ordinary = np.flatnonzero(table.roots >= 0)
    x = field.element(pari.Pol([10**30 + 7, -3], "y"))
    assert table.residues(x, ordinary).tolist() == [primes[k].residue(x) for k in ordinary]


@pytest.mark.parametrize("coefficients", FIELDS)
def test_the_boxes_have_totally_positive_generators(coefficients):
    field = Field.of(coefficients)
    table, group = prime_table(field), narrow_class_group(field)
    places = range(table.count(30), table.count(400))
    assert narrow_classes(field, places).shape == (group.order, len(places))
    for m in field.ideals_up_to(30)[-2:]:
        found = generators(m, places)
        ideals = [m * table.prime(k).ideal for k in places]
        assert found.has_generator.tolist() == [group.index(a) == 0 for a in ideals]
        for box, (positions, rows) in zip(boxes(field), found.found):
            for k, row in zip(positions, rows.tolist()):
                x = sum(c * b for c, b in zip(row, box.basis))
                assert field.ideal(x) == ideals[k] and min(field.signs(x)) > 0
