"""The kernels and the exact array arithmetic, against plain Python, PARI and Sage."""

from itertools import islice
from random import Random

import common  # noqa: F401
import numpy as np
import pytest
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from sage_hmf.linalg.annihilators import annihilates, annihilators, horner
from sage_hmf.linalg.black_boxes import BlackBox
from sage_hmf.linalg.integers import bilinear, distinct, height, integers, product, transform
from sage_hmf.linalg.krylov import Krylov
from sage_hmf.linalg.lattices import EuclideanLattices, hermite_forms, prime_kernels
from sage_hmf.linalg.lifting import chinese, reconstruct
from sage_hmf.linalg.maps import Map
from sage_hmf.linalg.modular import berlekamp_massey, primes_below, residues
from sage_hmf.linalg.rational import blockwise_kernel, image, intersection, left_kernel, row_space


def random_rows(seed, rows, columns, bound):
    random = Random(seed)
    return [[random.randint(-bound, bound) for _ in range(columns)] for _ in range(rows)]


@pytest.mark.parametrize("size", [1, 10, 5000])
@pytest.mark.parametrize("entry", [0, 7, -7, 2**63 - 1, -(2**63)])
def test_height_is_the_largest_absolute_value(size, entry):
    a = np.zeros((size, 3), dtype=np.int64)
    a[-1, 2] = entry
    assert height(a) == height(a.T) == height(a[:, 2]) == max(abs(entry), 1)
    assert height(a[:, 0]) == height(a[:0]) == 1


@pytest.mark.parametrize("bits", [5, 25, 30, 31, 62, 90])
def test_products_never_wrap(bits):
    a, b = random_rows(0, 4, 4, 2**bits), random_rows(1, 4, 4, 2**bits)
    expected = [list(row) for row in matrix(a) * matrix(b)]
    assert product(integers(a), integers(b)).tolist() == expected
    assert transform(integers(a), integers([b]), np.zeros(4, dtype=int)).tolist() == expected


@pytest.mark.parametrize("bits", [3, 20, 24, 29, 31, 45, 59, 62, 70])
@pytest.mark.parametrize("size", [1, 4, 5, 12])
def test_divisions_are_exact_in_any_size(bits, size):
    a, b = random_rows(0, size, size, 2**bits), random_rows(1, size, size, 2**bits)
    divisors = [(-3) ** (k % 3) * 2 ** (k % bits) + 2**bits * (k % 2) for k in range(size)]
    multiples = integers([[d * x for x in row] for d, row in zip(divisors, a)])
    expected = [list(row) for row in matrix(a) * matrix(b)]
    assert transform(multiples, integers([b]), None, integers(divisors)).tolist() == expected
    ones = np.ones((size, 1), dtype=np.int64)
    assert bilinear(ones, multiples, integers([b]), integers(divisors)).tolist() == expected
    with pytest.raises(ArithmeticError, match="should be exact"):
        transform(multiples * 2 + 1, np.eye(size, dtype=int)[None], None, ones[:, 0] * 2)


def test_distinct_rows():
    rows = random_rows(0, 3000, 3, 5)
    firsts, which = distinct(integers(rows))
    assert [rows[k] for k in firsts] == list(map(list, dict.fromkeys(map(tuple, rows))))
    assert [rows[firsts[k]] for k in which] == rows


@pytest.mark.parametrize("prime", [2, 3, 101, 2**31 - 1])
def test_kernels_modulo_a_prime(prime):
    conditions = random_rows(prime, 7, 3, 2 * prime)
    (basis,) = prime_kernels(integers([conditions]), prime).tolist()
    assert not (matrix(basis) * matrix(conditions)) % prime
    assert abs(matrix(basis).det()) == prime ** int(pari.Mod(matrix(conditions), prime).matrank())


@pytest.mark.parametrize(("size", "bits"), [(4, 5), (4, 62), (4, 300), (120, 40), (120, 300)])
@pytest.mark.parametrize("scale", [1, QQ(1) / 6, QQ(5**40) / 7**40])
def test_horner_is_exact(size, bits, scale):
    a, (v,) = scale * matrix(random_rows(0, size, size, 9)), random_rows(1, 1, size, 2**bits)
    *_, (result, denominator) = horner(
        Krylov(BlackBox(Map.from_sage(a))), pari("x^3 - 5"), integers(v)
    )
    assert result.tolist() == (denominator * matrix(v) * (a**3 - 5)).list()


def random_matrix(seed, size, bits, density):
    random = Random(seed)
    entries = [
        random.randint(-(2**bits), 2**bits) * (random.random() < density) for _ in range(size**2)
    ]
    return matrix(QQ, size, size, entries) / random.choice([1, 6, 3**45])


@pytest.mark.parametrize("bits", [3, 31, 62, 100])
@pytest.mark.parametrize("density", [0, 0.1, 1])
@pytest.mark.parametrize("seed", range(3))
def test_maps_agree_with_sage(bits, density, seed):
    a, b = random_matrix(seed, 12, bits, density), random_matrix(seed + 5, 12, 62, 0.5)
    A, B = Map.from_sage(a), Map.from_sage(b)
    assert (A @ B).to_sage() == a * b and (B @ A).to_sage() == b * a
    assert (A + B - 3 * A.T).to_sage() == a + b - 3 * a.T
    assert A[[3, 3, 0]][:, 1::2].to_sage() == a[[3, 3, 0], 1::2]
    assert Map.blocks([[A, B], [None, A]]).to_sage() == matrix.block([[a, b], [0 * a, a]])
    assert A[:3].kronecker(B[:, :2]).to_sage() == a[:3].tensor_product(b[:, :2])


@pytest.mark.parametrize("seed", range(4))
def test_sparse_echelon_forms(seed):
    a = random_matrix(seed, 24, 2, 0.04)
    assert image(Map.from_sage(a)).basis.to_sage() == a.row_space().basis_matrix()
    kernel, pivots = blockwise_kernel(Map.from_sage(a), 3)
    assert kernel.to_sage().row_space() == a.left_kernel() and kernel[:, pivots].to_sage() == 1


@pytest.mark.parametrize("bits", [5, 62, 64, 110])
def test_chinese_remainders(bits):
    (values,), primes = random_rows(0, 1, 50, 2**bits), list(islice(primes_below(2**31), 4))
    residues = [integers([x % p for x in values]) for p in primes]
    assert chinese(residues, primes).tolist() == values


@pytest.mark.parametrize("modulus", [1, 12, 2**30, 2**31 - 1, 3**30])
def test_hermite_forms(modulus):
    rows = random_rows(modulus, 3, 5, 1000)
    expected = matrix(rows).stack(modulus * matrix.identity(5)).hermite_form()[:5]
    assert matrix(hermite_forms(integers([rows]), integers([modulus]))[0].tolist()) == expected


@pytest.mark.parametrize("seed", range(5))
def test_short_vectors(seed):
    basis = matrix(ZZ, random_rows(seed, 6, 6, 9))
    lattice = EuclideanLattices(
        integers([[list(row) for row in basis]]), np.eye(6), np.ones((1, 6))
    )
    found = lattice.short_vectors(np.array([300.5]))[1]
    gram = pari(basis * basis.T)
    assert 2 * len(found) == gram.qfminim(300)[0]
    assert int((lattice.shortest_vectors() ** 2).sum()) == gram.qfminim()[1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bits", [0, 1, 80])
def test_krylov_polynomial(seed, bits):
    a, change = matrix(random_rows(seed, 12, 12, 3)), matrix.diagonal([2**bits] + [1] * 11)
    krylov = Krylov(BlackBox(Map.from_sage(matrix.block_diagonal(a, change * a / change))))
    (vector,), polynomial = integers(random_rows(seed, 1, 24, 1000)), pari(a.minpoly())
    assert annihilators(krylov, [vector], 36) == [polynomial]
    assert not annihilates(krylov, polynomial + 1, vector)
    assert annihilates(krylov, polynomial * pari("x - 7^99"), vector)
    assert not annihilates(krylov, polynomial * pari("x - 7^99") + 2**200, vector)


@pytest.mark.parametrize("bits", [2, 25, 62, 90])
def test_polynomials_modulo_primes(bits):
    a, primes = random_matrix(1, 12, bits, 0.5), list(islice(primes_below(), 3))
    (v,), g = random_rows(2, 1, 12, 2**40), QQ["x"](random_rows(3, 1, 9, 2**70)[0])
    lanes = residues(integers(v)[:, None], np.array(primes))
    images = Krylov(BlackBox(Map.from_sage(a))).images(lanes, [[pari(g)]] * 3, primes)
    for p, (row,) in zip(primes, images):
        assert [int(c) % p for c in row] == [c % p for c in (matrix(v) * g(a)).list()]


@pytest.mark.parametrize("prime", [2, 3, 61, 2**31 - 1])
def test_short_recurrences_agree_with_the_half_gcd(prime, monkeypatch):
    random, sequences = Random(prime), []
    for degree in [*range(12)] * 5 + [70]:
        factors, terms = ([random.randrange(prime) for _ in range(degree)] for _ in range(2))
        for _ in range(degree + random.randrange(3)):
            terms.append(sum(c * x for c, x in zip(factors, terms[::-1])) % prime)
        sequences.append(residues(np.array(terms, dtype=np.int64), prime))
    found = [berlekamp_massey(sequence, prime) for sequence in sequences]
    monkeypatch.setattr("sage_hmf.linalg.modular.LONGEST_PLAIN", -1)
    assert found == [berlekamp_massey(sequence, prime) for sequence in sequences]


@pytest.mark.parametrize("bits", [(62, 3), (3, 62), (40, 40), (63, 63)])
def test_long_sums_of_large_words(bits):
    random = Random(0)
    a, b = (
        [[random.randint(1 - 2**k, 2**k - 1) for _ in range(20)] for _ in range(20)] for k in bits
    )
    expected = np.array(a, dtype=object) @ np.array(b, dtype=object)
    assert (product(integers(a), integers(b)) == expected).all()
    assert (product(integers(a[0]), integers(b)) == expected[0]).all()


def test_a_denominator_outside_the_sample():
    vector, primes = integers([15] * 40 + [10] + [15] * 40 + [9]), list(islice(primes_below(), 2))
    lanes = [residues(7 * vector, prime) for prime in primes]
    assert reconstruct(lanes, primes).tolist() == vector.tolist()


def test_reconstruction():
    primes, vector = list(islice(primes_below(), 6)), integers([0, 6 * 5**30, -(7**25), 15])
    lanes = [residues(vector.astype(object) * (k + 2), p) for k, p in enumerate(primes)]
    assert reconstruct(lanes, primes).tolist() == vector.tolist()
    assert reconstruct(lanes[:2], primes[:2]) is None


@pytest.mark.parametrize("seed", range(3))
def test_kernels_and_intersections(seed):
    a, b = (matrix(QQ, random_rows(seed + k, 5, 7, 1)) for k in (0, 10))
    assert left_kernel(a.T) == a.T.left_kernel().basis_matrix()
    expected = a.row_space().intersection(b.row_space()).basis_matrix()
    assert intersection(row_space(a), row_space(b)) == expected


def test_a_product_leaves_its_factors_as_they_were():
    """A multiple of a map shares its indices, which need not be sorted."""
    a = Map.from_sage(matrix([[1, 2, 3], [4, 5, 6], [7, 8, 10]]))[:, [2, 0, 1]]
    expected = a.to_sage()
    assert BlackBox(a * 3, a).matrix().to_sage() == 3 * expected**2
    assert a.to_sage() == expected
