"""The compiled kernels against their twins in plain Python, and black boxes against Sage."""

from itertools import islice, pairwise
from random import Random

import numpy as np
import pytest
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ
from scipy.sparse import csr_array

from sage_hmf.linalg import _products
from sage_hmf.linalg.annihilators import annihilates
from sage_hmf.linalg.black_boxes import BlackBox
from sage_hmf.linalg.maps import Map
from sage_hmf.linalg.modular import multiples, primes_below
from sage_hmf.linalg.products import LaneProduct, LeftFactor, carried, digits_of, joined

PRIMES = [2**31 - 1, 2147483629, 3, 65521, 2]


def integers(array):
    return np.array([int(x) for x in array.flat], dtype=object).reshape(array.shape)


def assert_residues(found, expected, moduli):
    """A residue near half the modulus may have either sign."""
    assert not ((integers(found) - expected) % moduli).any()
    assert (2 * abs(integers(found)) <= moduli + 2).all()


def residues(random, rows, primes):
    return np.array([[random.randint(-p // 2, p // 2) for p in primes] for _ in range(rows)], float)


@pytest.mark.parametrize("lanes", [1, 2, 3, 4, 7, 8, 16, 31, 33])
@pytest.mark.parametrize("scale", [0, 2**10])
@pytest.mark.parametrize("is_wide", [False, True])
def test_multiply(lanes, scale, is_wide):
    random = Random(lanes)
    primes = np.array([random.choice(PRIMES) for _ in range(lanes)], dtype=object)
    entries = [[random.randint(-(2**16), 2**16) * (j < i) for j in range(13)] for i in range(15)]
    a, vectors, result = csr_array(entries), *(residues(random, n, primes) for n in (13, 15))
    twin = scale * integers(result) + np.array(entries, dtype=object) @ integers(vectors)
    pattern = a.indptr.astype(np.int64), a.indices.astype(np.int32), a.data.astype(np.float32)
    for rows in (4, 15), (0, 4):
        moduli = np.array([primes, 1 / primes], float)
        _products.multiply(*pattern, vectors, result, moduli, scale, *rows, is_wide)
    assert_residues(result, twin, primes)


@pytest.mark.parametrize("prime", PRIMES)
def test_fold(prime):
    random = Random(prime)
    (total,), parts = residues(random, 1, [prime] * 300), residues(random, 3, [2**52] * 300)
    twin = integers(total) + [2**40, 2**20, 1] @ integers(parts)
    _products.fold(total, parts, 2.0**20, prime)
    assert_residues(total, twin, prime)


@pytest.mark.parametrize("shape", [(0, 3), (5, 1), (1000, 16)])
def test_aligned(shape):
    block = _products.aligned(*shape)
    assert block.shape == shape and block.flags.c_contiguous
    assert not block.size or block.ctypes.data % 64 == 0


@pytest.mark.parametrize("prime", [5, *PRIMES[:2]])
def test_reduce(prime):
    (entries,) = residues(Random(prime), 1, [2**52] * 300)
    twin = integers(entries)
    _products.reduce(entries, prime)
    assert_residues(entries, twin, prime)


def test_cut():
    (numbers,), parts = residues(Random(0), 1, [2**31] * 300), np.empty((3, 300))
    _products.cut(numbers, parts, 2.0**12)
    assert ([2**24, 2**12, 1] @ integers(parts) == numbers).all() and abs(parts).max() <= 2**11


def test_unzip():
    vectors, lanes = residues(Random(0), 300, PRIMES), np.zeros((5, 3, 300))
    _products.unzip(vectors, lanes, 1)
    assert (lanes[:, 1] == vectors.T).all() and not lanes[:, ::2].any()


@pytest.mark.parametrize("width", [1, 3, 6])
def test_digits_and_carries(width):
    random, base = Random(width), 2 ** (8 * width)
    numbers = [0, 1, -base, base**3 // 2] + [random.randint(-(9**80), 9**80) for _ in range(20)]
    digits = digits_of(np.array(numbers, dtype=object), width)
    assert joined(digits, width).tolist() == numbers
    tripled = carried(3 * digits, width)
    twin = integers(tripled) @ np.array([base**k for k in range(tripled.shape[1])], dtype=object)
    assert twin.tolist() == [3 * n for n in numbers] and abs(tripled).max() <= base // 2


@pytest.mark.parametrize("length", [1, 64, 1024, 2500])
@pytest.mark.parametrize("is_extreme", [False, True])
def test_dense_products(length, is_extreme):
    random, prime = Random(length), PRIMES[0]
    a, b = residues(random, 3, [prime] * length), residues(random, length, [prime] * 2)
    if is_extreme:
        a[0], a[1], a[2], b[:] = prime // 2, prime - 1, 2**30 // 3, -(prime // 2)
    assert_residues(LeftFactor(a, prime) @ b, integers(a) @ integers(b), prime)


def random_box(random, sizes, bits=3, denominator=1):
    """Return a black box with these sizes between its factors, and its matrix by Sage."""

    def entry():
        return QQ(random.randint(-(2**bits), 2**bits) * (random.random() < 0.6)) / denominator

    factors = [matrix(QQ, m, n, lambda i, j: entry()) for m, n in pairwise(sizes)]
    product = factors[0]
    for factor in factors[1:]:
        product *= factor
    return BlackBox(*map(Map.from_sage, factors)), product


@pytest.mark.parametrize("bits", [2, 17, 25, 45, 62, 200])
@pytest.mark.parametrize("denominator", [1, 35])
@pytest.mark.parametrize("transposed", [False, True])
def test_products_with_entries_of_any_size(bits, denominator, transposed):
    random = Random(bits)
    box, a = random_box(random, [6, 40, 9, 7], bits, denominator)
    product, a = LaneProduct(box, transposed), a.transpose() if transposed else a
    vectors = residues(random, a.nrows(), PRIMES)
    for prime, before, after in zip(PRIMES, vectors.T, product.modulo(PRIMES)(vectors).T):
        k = GF(prime)
        assert vector(k, integers(before)) * a.change_ring(k) == vector(k, integers(after))
    for size in (5, 2**40, 3**300):
        v = [random.randint(-size, size) for _ in range(a.nrows())]
        found = product.exact(np.array(v, dtype=object))
        assert vector(QQ, found.tolist()) == vector(v) * a * product.denominator


@pytest.mark.parametrize("seed", range(12))
def test_sums_products_and_blocks(seed):
    random = Random(seed)

    def box(m, n):
        inner = [random.randint(1, 6) for _ in range(random.randrange(3))]
        return random_box(random, [m, *inner, n], denominator=random.randint(1, 3))

    (A, a), (B, b), (C, c), (D, d) = box(4, 5), box(4, 5), box(5, 3), box(4, 3)
    cases = [
        (A + QQ((2, 3)) * B, a + 2 * b / 3),
        (BlackBox.sum([A, 5 * A, A]), 7 * a),
        (A @ C + D, a * c + d),
        (BlackBox.diagonal_blocks(A, C, D), matrix.block_diagonal(a, c, d)),
        (BlackBox.blocks([[A, D], [None, C]]), matrix.block([[a, d], [QQ(0), c]])),
    ]
    for found, expected in cases:
        assert found.matrix().to_sage() == expected


@pytest.mark.parametrize("lanes", [1, 3, 16, 70])
def test_multiples(lanes):
    random = Random(lanes)
    primes = np.array([random.choice(PRIMES) for _ in range(lanes)])
    vectors, factors = residues(random, 50, primes.tolist()), primes - 1 - primes // 3
    expected = integers(vectors) * integers(factors)
    assert_residues(multiples(vectors, factors, primes), expected, integers(primes))
    prime = PRIMES[0]
    assert_residues(multiples(vectors.T, prime - 2, prime), integers(vectors.T) * -2, prime)


@pytest.mark.parametrize("bits", [40, 64, 200, 900])
def test_long_entries(bits):
    """The lanes share the limbs of all but the longest, and one prime has its own."""
    random, primes = Random(bits), list(islice(primes_below(), 16))
    a = integers(np.array([[random.randint(-(2**bits), 2**bits) for _ in range(9)]] * 7, object))
    a[2, 3], a[4] = 0, -a[4] // 3
    product, vectors = LaneProduct(BlackBox(Map.of_dense(a))), residues(random, 7, primes)
    assert product.is_shared(16) == (bits < 900)
    for lanes in 16, 1:
        found = product.modulo(primes[:lanes])(vectors[:, :lanes])
        assert_residues(found, a.T @ integers(vectors[:, :lanes]), np.array(primes[:lanes], object))
    vector = np.array([random.randint(-(3**200), 3**200) for _ in range(7)], dtype=object)
    assert product.exact(vector).tolist() == (vector @ a).tolist()


@pytest.mark.parametrize("denominator", [2, 3**40])
def test_a_polynomial_is_checked_in_spite_of_a_denominator(denominator):
    random = Random(0)
    a = matrix(QQ, 8, [random.randint(-99, 99) for _ in range(64)])
    g, change = pari(a).charpoly(), matrix.diagonal([denominator] + [1] * 7)
    operator = LaneProduct(BlackBox(Map.from_sage(~change * a * change)))
    assert operator.denominator > 1 and annihilates(operator, g, np.arange(8))
    assert not annihilates(operator, g + 1, np.arange(8))
    large = integers(np.arange(-3, 5)) * 3**50 + 1
    assert annihilates(operator, g, large) and not annihilates(operator, g + 1, large)


@pytest.mark.parametrize("prime", [2, 5, 257, 8388593, 2**31 - 1])
def test_maps_modulo_a_prime_go_to_sage_and_back(prime):
    random = Random(prime)
    rows = [[random.randint(-(2**40), 2**40) * (i != j) for j in range(7)] for i in range(5)]
    a = Map.of_dense(np.array(rows)).to_sage(True, GF(prime))
    assert a == matrix(GF(prime), rows) and a.rank() == matrix(GF(prime), rows).rank()
    assert Map.from_sage(a).dense().tolist() == [[x % prime for x in row] for row in rows]
