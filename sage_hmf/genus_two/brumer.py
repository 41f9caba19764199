"""
A search of Brumer's family of curves, whose Jacobians have real multiplication by Z[(1 + √5)/2]:

    y² + (x³ + x + 1 + c(x² + x)) y = b + (1 + 3b)x + (1 - bd + 3b)x² + (b - 2bd - d)x³ - bdx⁴.

The family is from Brumer, *The rank of J₀(N)*, Astérisque 228. Modulo a prime of norm p, about 2/p
of the triples (b, c, d) are singular or have a given a_𝔭 up to sign. So the triples of small
integers are sieved. At the first primes a table has a word for each b and c, whose bits stand for
64 values of d. At the later ones, points are counted for the few triples that are left.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice, product

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Field, Ideal, Prime
from ..linalg.integers import Array, Gen, Y, from_pari
from ..runtime import counted
from .point_counts import TracesAndNorms, trace_and_norm

WORD, CHUNK = 64, 2**15
MOST_PRIMES, LARGEST_NORM = 16, 200  # of the sieve
CHECKS = 8  # other primes, at which a sextic that is left must fit
SPARSE = 2**-12  # the share of the triples, below which only the words other than 0 are sieved
TRIPLE_WORK, POINT_WORK, CHECK_WORK = 500, 6, 10**7  # in steps; a word at one prime takes one


def _coefficients(b: Array, c: Array, d: Array) -> list[Array]:
    """Return the coefficients of the sextic h² + 4g of y² + hy = g, from the constant one up."""
    g = [b, 1 + 3 * b, 1 - b * d + 3 * b, b - 2 * b * d - d, -b * d, 0 * b, 0 * b]
    square = [1, 2 + 2 * c, 1 + c * (4 + c), 2 + 2 * c * (1 + c), 2 + c * (2 + c), 2 * c, 1]
    return [s + 4 * t for s, t in zip(square, g)]


@cache
def _discriminant() -> Array:
    """Return the coefficients at bⁱcʲdᵏ of the square root of the family's discriminant."""
    # The degrees are 4, 6 and 4, so that powers of one variable can stand for the three.
    coefficients = _coefficients(*(Y**k for k in (35, 5, 1)))
    _, root = (pari.Polrev(coefficients).poldisc() / 2**12).issquare(True)
    return np.array(list(map(int, root.Vecrev(175)))).reshape(5, 7, 5)


@lru_cache(maxsize=64)
def _powers(p: int) -> Array:
    return np.vander(np.arange(p), 7, increasing=True) % p * 1.0


def _is_singular(triples: Array, p: int) -> Array:
    b, c, d = _powers(p)[triples]
    in_d = np.einsum("tjk,tj->tk", (b[:, :5] @ _discriminant().reshape(5, 35)).reshape(-1, 7, 5), c)
    return np.asarray(np.einsum("tk,tk->t", in_d, d[:, :5]).astype(np.int64) % p == 0)


@lru_cache(maxsize=16)
def _norm_forms(p: int) -> Array:
    """Return the norm of f(x) as a form in the fᵢfⱼ, at one x of each conjugate pair in GF(p²)."""
    r = int(pari.znprimroot(p).lift())
    u, v = np.mgrid[:p, 1 : (p + 1) // 2].reshape(2, -1)  # x = u + v√r
    s, t = np.ones((7, len(u))), np.zeros((7, len(u)))
    for k in range(6):
        s[k + 1], t[k + 1] = (s[k] * u + r * t[k] * v) % p, (s[k] * v + t[k] * u) % p
    return np.asarray((s[:, None] * s - r * t[:, None] * t).reshape(49, -1) % p)


def _symbols(rows: Array, forms: Array, p: int) -> Iterator[Array]:
    """Yield in batches of rows the Legendre symbols of a product of two matrices of residues."""
    legendre = np.full(p, -1, dtype=np.int8)
    legendre[np.arange(p) ** 2 % p] = np.arange(p) > 0
    table = np.tile(legendre, len(forms) * p)
    for batch in np.array_split(rows, 1 + len(rows) * forms.shape[1] // (4 * CHUNK)):
        yield table[(batch @ forms).astype(np.intp)]


def _has_eigenvalue(triples: Array, p: int, trace: int, norm: int) -> Array:
    """Return whether the points over GF(p) and GF(p²) are those of an eigenvalue, up to sign."""
    f = np.array(_coefficients(*triples)).T % p * 1.0
    symbols = np.concatenate(list(_symbols(f, _powers(p).T, p)))
    fits = np.asarray(abs(1 + symbols.sum(axis=1)) == abs(trace))  # with 1 for infinity
    products = (f[fits, :, None] * f[fits, None]).reshape(-1, 49) % p
    pairs = np.concatenate([batch.sum(axis=1) for batch in _symbols(products, _norm_forms(p), p)])
    fits[fits] = 1 + abs(symbols[fits]).sum(axis=1) + 2 * pairs == 4 * p + 2 * norm - trace**2
    return fits


def _small_integers(field: Field, number: int) -> list[list[int]]:
    """Return the first integers x by Tr(x²), each as that trace followed by its coordinates."""
    gram, bound = field.trace_form(pari(1), field.unit_ideal), field.degree
    while (found := gram.qfminim(bound))[0] < number:
        bound += 1 + bound // field.degree
    half = from_pari(found[2])
    rows = np.vstack([0 * half[:1], half, -half])
    return sorted(np.column_stack([(rows @ from_pari(gram) * rows).sum(axis=1), rows]).tolist())


class BrumerSearch:
    """
    The search for the curves with some ``eigenvalues``, up to twist. It counts its ``work``.

    EXAMPLES:

    The curve X₀(67)/W is in the family::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.brumer import BrumerSearch
        sage: g = lambda p: HilbertNewforms(QQ, 67)[1].hecke_polynomial(p.norm)
        sage: search = BrumerSearch(Field.of([0, 1]).ideal(67), lambda p: (-g(p)[1], g(p)[0]))
        sage: next(search.sextics(10^9)).liftall().poldisc().factor()
        [2, 12; 67, 2]
        sage: print(search)
        Brumer's family at the 64 integers b, c, d of least height, whose squares have traces up to
        1024
    """

    def __init__(self, level: Ideal, eigenvalues: TracesAndNorms) -> None:
        self._field, self._level, self._eigenvalues = level.field, level, cache(eigenvalues)
        odd = (p for p in self._field.primes_up_to(LARGEST_NORM) if p.norm == p.characteristic > 2)
        self._primes = [p for p in odd if level.valuation(p) <= 1][:MOST_PRIMES]
        self._integers: list[list[int]] = []
        self._tables: dict[Prime, Array] = {}
        self._words: dict[tuple[Prime, int], Array] = {}
        self._basis = cache(lambda p: np.array(list(map(p.residue, level.field.basis))))
        self._size, self._found, self.work = 0, list[Gen](), 0

    def __str__(self) -> str:
        height = self._integers[self._size - 1][0] if self._size else 0
        return (
            f"Brumer's family at the {self._size} integers b, c, d of least height, whose squares"
            f" have traces up to {height}"
        )

    def _is_allowed(self, prime: Prime, triples: Array) -> Array:
        """Return which columns of residues may be the curve: a bad model can have good Jacobian."""
        p, parts = prime.norm, []
        for part in np.array_split(triples, 1 + triples.shape[1] // CHUNK, axis=1):
            parts.append(_is_singular(part, p))
            if not self._level.valuation(prime):
                parts[-1] |= _has_eigenvalue(part, p, *self._eigenvalues(prime))
        self.work += triples.shape[1] * (TRIPLE_WORK + int(POINT_WORK * p**1.5))
        return np.concatenate(parts)

    def _tabulate(self, number: float) -> None:
        """Make the table of each prime that more of so many triples would reach than it holds."""
        for prime in self._primes:
            if prime not in self._tables:
                if number < (p := prime.norm) ** 3:
                    break
                triples = np.indices((p, p, p)).reshape(3, -1)
                self._tables[prime] = self._is_allowed(prime, triples).reshape(p, p, p)
            number *= self._tables[prime].mean()

    def _sieved(self, residues: dict[Prime, Array], bs: slice, cs: slice, ds: slice) -> Array:
        """Return in columns the places of the triples that the tables allow, for one word of d."""
        dense, sparse, share = [], [], 1.0
        for p, table in self._tables.items():
            if (p, ds.start) not in self._words:
                bits = np.packbits(table[:, :, residues[p][ds]], axis=2, bitorder="little")
                self._words[p, ds.start] = np.ascontiguousarray(bits).view("<u8")[:, :, 0]
            words, b, c = self._words[p, ds.start], residues[p][bs], residues[p][cs]
            if share > SPARSE:
                dense.append((np.ascontiguousarray(words[:, c]), b))
                share *= np.count_nonzero(table) / table.size
            else:
                sparse.append((words, b, c))
        height, width = bs.stop - bs.start, cs.stop - cs.start
        places, left, step = [], [], CHUNK // width + 1
        for start in range(0, height, step):
            masks = np.full((min(step, height - start), width), 2**WORD - 1, dtype="<u8")
            for rows, b in dense:
                masks &= rows[b[start : start + step]]
            nonzero = np.flatnonzero(masks.ravel() != 0)
            places.append(start * width + nonzero)
            left.append(masks.ravel()[nonzero])
        self.work += height * width * (len(dense) + 1)
        (i, j), masks = np.divmod(np.concatenate(places), width), np.concatenate(left)
        for words, b, c in sparse:
            masks &= words[b[i], c[j]]
            i, j, masks = (array[masks != 0] for array in (i, j, masks))
        k, bit = np.unpackbits(masks.view(np.uint8), bitorder="little").reshape(-1, WORD).nonzero()
        return np.array([bs.start + i[k], cs.start + j[k], ds.start + bit])

    def _fits(self, sextic: Gen) -> bool:
        """Return whether a sextic is smooth, and has the eigenvalues at a few more primes."""
        self.work += CHECK_WORK
        primes = (p for p in self._level.coprime_primes() if p not in self._primes)
        counts = islice(((p, a) for p in primes if (a := trace_and_norm(sextic, p))), CHECKS)
        fits = (self._eigenvalues(p) in [(t, n), (-t, n)] for p, (t, n) in counts)
        return sextic.poldisc() != 0 and all(fits)

    def _grow(self) -> None:
        """Take in 64 more integers, and try the triples that have one of them."""
        size = self._size + WORD
        if len(self._integers) < size:
            self._integers = _small_integers(self._field, 2 * size)
        integers = np.array(self._integers[:size])[:, 1:]
        residues = {p: integers @ self._basis(p) % p.norm for p in self._primes}
        self._tabulate(size**3)
        old, new, every = slice(0, self._size), slice(self._size, size), slice(0, size)
        words = (slice(start, start + WORD) for start in range(0, self._size, WORD))
        blocks = [(*pair, ds) for ds, pair in product(words, [(every, new), (new, old)])]
        blocks.append((every, every, new))
        triples = np.hstack([self._sieved(residues, *block) for block in counted(blocks, "Sieve")])
        # Those with the discriminant 0 pass every prime.
        late = [p for p in self._primes if not self._level.valuation(p)][-3:]
        triples = triples[:, ~np.all([_is_singular(residues[p][triples], p.norm) for p in late], 0)]
        for p in self._primes:
            if triples.size and p not in self._tables:
                triples = triples[:, self._is_allowed(p, residues[p][triples])]
        parameters = (map(self._field.element, integers[t]) for t in sorted(triples.T, key=max))
        sextics = (pari.Polrev(_coefficients(*triple)) for triple in parameters)
        self._found, self._size = list(filter(self._fits, sextics)), size

    def sextics(self, steps: int) -> Iterator[Gen]:
        """Yield the sextics that fit, until about so many ``steps`` are done, in all the calls."""
        while self._found or self.work < steps:
            if self._found:
                yield self._found.pop(0)
            else:
                self._grow()
