"""
Characteristic polynomials over finite fields: of dense matrices, and of sparse ones modulo 2.

The method and its proof are those of ``recurrences``. But modulo 2 a Hecke operator has hundreds
of invariant factors, so the blocks are wide, and only fit as packed bits. The recurrence and its
determinant both come from the row reduction of Mulders and Storjohann (2003), whose cost is the
width times the square of the size.
"""

from __future__ import annotations

import numpy as np
from sage.libs.pari import pari
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.polynomial.polynomial_element import Polynomial

from ..runtime import Progress, counted, require
from . import _dense
from ._binary import reduce_rows, sums
from .integers import Array, Gen, to_pari
from .maps import Map
from .recurrences import determinant, spanning_rows

NARROWEST, WIDEST = 64, 2048  # of the blocks
MARGIN = 32  # columns beyond the number of invariant factors
SPREAD = 16  # how many of the linear forms read a coordinate, on average


def in_words(residues: Array, prime: int, progress: Progress) -> list[int]:
    """
    Return the characteristic polynomial modulo a prime below 2^31, from the constant term up.

    Each row is a step of ``progress``.

    EXAMPLES::

        sage: from sage_hmf.linalg.polynomials import in_words
        sage: from sage_hmf.runtime.progress import Progress
        sage: in_words(matrix([[0, 4], [2, 1]]).numpy(), 7r, Progress('Polynomial'))
        [6, 6, 1]
    """
    if not len(residues):
        return [1]
    words = np.ascontiguousarray(residues, dtype=np.uint32)
    multiple = _dense.characteristic_polynomial(words, prime, progress.advance)
    inverse = pow(multiple[-1], -1, prime)
    return [c * inverse % prime for c in multiple]


def by_pari(parts: list[Array], field: FiniteField) -> Polynomial:
    """Return the characteristic polynomial of Σ ``parts[j]`` z^j, where z generates the field."""
    prime, ring = int(field.characteristic()), field["x"]
    if len(parts) == 1:
        polynomial = pari.Mod(to_pari(*parts), prime).charpoly("x", 2)
        return ring(list(map(int, polynomial.lift().Vecrev())))
    z = pari.ffgen(pari.Mod(pari.Polrev(list(map(int, field.modulus()))), prime), "z")
    entries: Gen = sum(to_pari(part) * z**j for j, part in enumerate(parts))
    coefficients = entries.charpoly("x", 2).Vecrev()
    digits = ((c * z**0).getattr("pol").Vecrev(len(parts)) for c in coefficients)
    return ring([ring(list(map(int, c)))(field.gen()) for c in digits])


def modulo_two(matrix: Map) -> Polynomial | None:
    """
    Return the polynomial over GF(2), or ``None`` if no block is wide enough.

    The denominator of the matrix must be odd.

    EXAMPLES::

        sage: from sage_hmf.linalg.polynomials import modulo_two
        sage: from sage_hmf.linalg.maps import Map
        sage: A = block_diagonal_matrix([matrix([[0, 1/3], [1, 1]])] * 100)
        sage: modulo_two(Map.from_sage(A)).factor()
        (x^2 + x + 1)^100
    """
    size, width = matrix.shape[0], NARROWEST
    rows, columns = (places[matrix.numerators % 2 == 1] for places in matrix.places())
    operator = np.searchsorted(rows, np.arange(size + 1)), columns
    while width < size:
        length = 2 * (size // width) + 8
        require(length * width**2, "the recurrence")
        basis, degrees = _recurrences(_sequence(operator, width, length))
        if (chosen := spanning_rows(degrees, size)) is not None:
            with Progress("Determinant") as progress:
                return _determinant([basis[i] for i in chosen], progress)
        if width == WIDEST:
            break
        # Each invariant factor that the block cannot see takes at least 1 from the degree.
        missing = max(0, size - int(np.sort(degrees)[:width].sum()))
        width = min(WIDEST, 2 * width, width + 8 * (missing // 8) + MARGIN)
    return None


def _sequence(operator: tuple[Array, Array], width: int, length: int) -> Array:
    """Return the packed matrices V Aᵏ U, with the axes row, k and byte."""
    random, size = np.random.RandomState(width), len(operator[0]) - 1
    starts = np.arange(width + 1) * SPREAD * size // width
    forms = starts, random.randint(0, size, starts[-1], dtype=np.int64)
    vectors, terms = random.randint(0, 256, (size, width // 8), dtype=np.uint8), []
    for _ in counted(range(length), "Sequence"):
        terms.append(sums(*forms, vectors))
        vectors = sums(*operator, vectors)
    return np.stack(terms, axis=1)


def _recurrences(sequence: Array) -> tuple[list[bytearray], Array]:
    """
    Return the f of a reduced basis of the (r, f) with r = f S modulo x^L, and the degrees of both.

    S has the L terms from the highest power down, so that r is below f for a true recurrence.
    """
    width, length, stride = sequence.shape
    units = [bytearray(i // 8) + bytes([1 << i % 8]) for i in range(width)]
    rows = [(bytearray(length * stride) + unit, bytearray()) for unit in units]
    rows += [(_row(terms[::-1]), unit) for terms, unit in zip(sequence, units)]
    with Progress("Recurrence", width * (length - 1)) as progress:
        reduce_rows(rows, stride, stride, 0, progress.advance)
    return [f for _, f in rows], np.array([_degree(max(row, key=len), stride) for row in rows])


def _determinant(rows: list[bytearray], progress: Progress) -> Polynomial:
    """Return the determinant of a regular matrix, from the two blocks of a triangular form."""
    stride = len(rows) // 8
    tables = [np.frombuffer(row + bytes(-len(row) % stride), np.uint8) for row in rows]
    tables = [table.reshape(-1, stride) for table in tables]
    if stride == 1:
        ring = GF(2)["x"]
        return determinant([list(map(ring, np.unpackbits(t, axis=1).T.tolist())) for t in tables])
    half = stride // 2
    pairs = [(_row(table[:, :half]), _row(table[:, half:])) for table in tables]
    lead: int | None = 0
    while lead is not None:  # in the least steps that change a leading term, so rows stay short
        reduce_rows(pairs, half, stride - half, lead, progress.advance)
        gaps = (_degree(tail, stride - half) - _degree(head, half) for head, tail in pairs if head)
        lead = min((gap for gap in gaps if gap > lead), default=None)
    upper = _determinant([head for head, _ in pairs if head], progress)
    return upper * _determinant([tail for head, tail in pairs if not head], progress)


def _degree(row: bytearray, stride: int) -> int:
    return (len(row) - 1) // stride


def _row(table: Array) -> bytearray:
    return bytearray(table.tobytes().rstrip(b"\0"))
