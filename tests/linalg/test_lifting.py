"""Lifts from primes, of each kind of value."""

from itertools import islice

import numpy as np
import pytest
from sage.libs.pari import pari

from sage_hmf.linalg.integers import X, integers
from sage_hmf.linalg.lifting import Residues, lift
from sage_hmf.linalg.modular import primes_below

FIRST = next(primes_below())
VALUES = [
    *("0", "-10^30", "[]", "[0, 0]", "[1, -10^30]", "[1, -2]~", "[1, 2; -10^30, 4]", "[;]"),
    *("Pol(0)", "Pol(3)", "x^2 - 10^30*x", "y - 7", "x*y - 10^30", "[Pol(0), -10^30*x]"),
    *(f"{FIRST}*x^2 + 1", f"Pol({FIRST})", f"{FIRST}*x"),  # the degree drops at one prime
]


def reductions(value, below=2**31):
    return ((p, value * pari.Mod(1, p)) for p in primes_below(below))


@pytest.mark.parametrize("below", [200, 2**31, 2**62])
@pytest.mark.parametrize("text", VALUES)
def test_values_of_pari_keep_their_types(text, below):
    value = pari(text)
    result = lift(reductions(value, below), 10**30)
    assert result == value and result.type() == value.type() and str(result) == str(value)


@pytest.mark.parametrize("text", [text for text in VALUES if "10^30" in text])
def test_each_entry_is_held_to_the_bound(text):
    with pytest.raises(ArithmeticError, match="spare"):
        lift(reductions(pari(text)), 10**30 - 1)


def test_a_zero_may_be_exact_at_one_prime_only():
    images = {p: X * pari.Mod(1, p) + pari.Mod(7, p) for p in (5, 11, 13)}
    images[7] = pari.Pol([pari.Mod(1, 7), 0])
    assert Residues(images.items()).lifted(7) == X + 7


@pytest.mark.parametrize("dtype", [np.int64, np.int32, np.uint32, float, object])
@pytest.mark.parametrize("entries", [-(10**30), [], [0, 0], [[10**30, -3], [2**63, -(2**63)]]])
def test_arrays_keep_their_shapes(entries, dtype):
    a = integers(entries)
    result = lift(((np.int64(p), np.array(a % p, dtype)) for p in primes_below()), 10**30)
    assert result.shape == a.shape and result.tolist() == entries


def test_the_residues_in_an_array_may_be_negative():
    a = integers([1, -1, 10**12])
    assert lift(((p, -(-a % p)) for p in primes_below()), 10**12).tolist() == a.tolist()


@pytest.mark.parametrize("wrong", range(3))
@pytest.mark.parametrize("kind", [lambda a, p: integers([a]), pari.Mod])
def test_a_wrong_residue_is_noticed(kind, wrong):
    primes = enumerate(primes_below())
    with pytest.raises(ArithmeticError, match="spare"):
        lift(((p, kind(5 + (k == wrong), p)) for k, p in primes), 10**12)


@pytest.mark.parametrize(("bound", "number"), [(0, 1), (FIRST // 2, 2), (FIRST // 2 + 1, 3)])
def test_exactly_one_prime_is_spare(bound, number):
    source = reductions(pari(-bound))
    assert lift(source, bound) == -bound
    assert next(source)[0] == next(islice(primes_below(), number, None))
    with pytest.raises(ArithmeticError, match="too few"):
        lift(islice(reductions(pari(-bound)), number - 1), bound)


def test_a_vector_is_guessed_from_multiples_once_the_primes_are_enough():
    vector, residues, guesses = integers([10**15 + 1, 0, -(10**14) - 3, 7]), Residues(), []
    for prime in islice(primes_below(), 5):
        guesses.append(residues.guess())
        residues.add(prime, vector % prime * (prime // 3) % prime)
    assert guesses[:4] == [None] * 4 and guesses[4].tolist() == vector.tolist()
