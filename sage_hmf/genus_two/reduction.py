"""
Making the coefficients of a sextic small by GL₂(Z_F).

At each real place the roots give a definite quadratic form: Q₀ of Stoll and Cremona, *On the
reduction theory of binary forms* (2003). The columns of a good matrix are short for the sum of
these forms on Z_F², so LLL finds them. A descent on the coefficients ends the work. Floating point
only chooses among exact changes of variable.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, groupby, islice, product

from sage.libs.pari import pari

from ..fields.field import Field
from ..linalg.integers import Gen, X
from .invariants import coefficients, transformed

FIRST_COLUMNS = 12  # that are tried for each determinant
DESCENTS, MOST_STEPS = 3, 100  # from the best of the matrices


def reduced(sextic: Gen, field: Field) -> Gen:
    """
    Return an equivalent of an integral sextic with small coefficients, not always the smallest.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.reduction import reduced
        sage: reduced(pari((13*x + 8)^6 + 2*(8*x + 5)^6), Field.of([0, 1])).lift()
        x^6 + 2
    """
    sextic *= field.element(1)
    sextic = min([sextic, *islice(_candidates(sextic, field), 1)], key=_size)  # the costly step
    starts = sorted(map(_turned, [sextic, *_candidates(sextic, field)]), key=_key)
    distinct = (f for f, _ in groupby(starts))
    return min((_descended(f, field) for f in islice(distinct, DESCENTS)), key=_key)


def _size(sextic: Gen) -> Gen:
    """Return the sum of the squares of all the conjugates of the coefficients."""
    return sum((c**2).trace() for c in sextic.Vec())


def _key(sextic: Gen) -> tuple[Gen, list[tuple[Gen, Gen]]]:
    """Order sextics by size. Ties go to small, and then to positive, leading coefficients."""
    degree = sextic.pollead().mod().poldegree()
    digits = [t for c in coefficients(sextic)[::-1] for t in c.lift().Vecrev(degree)]
    return _size(sextic), [(abs(t), -t) for t in digits]


def _turned(sextic: Gen) -> Gen:
    """Return the first of the sextics in ±x and ±1/x, which are of one size."""
    both = sextic, pari.Pol(coefficients(sextic))
    return min((f.subst(X, sign * X) for f in both for sign in (1, -1)), key=_key)


def _descended(sextic: Gen, field: Field) -> Gen:
    """Apply elementary and diagonal matrices while that makes the sextic smaller."""
    shifts = [sign * b for b in field.basis for sign in (1, -1)]
    units = [u**e for u in field.units[1:] for e in (1, -1)]
    moves = [m for b in shifts for m in [(1, b, 0, 1), (1, 0, b, 1)]]
    moves += [m for u in units for m in [(u, 0, 0, 1), (1, 0, 0, u), (u, 0, 0, u)]]
    for _ in range(MOST_STEPS):
        best = _turned(min((transformed(sextic, *m) for m in moves), key=_size))
        if _key(best) >= _key(sextic):
            break
        sextic = best
    return sextic


def _candidates(sextic: Gen, field: Field) -> Iterator[Gen]:
    """Yield the sextic on short bases of Z_F², for the determinants that balance it best."""
    n, columns = field.degree, pari.matconcat([field.nf.nfalgtobasis(c) for c in sextic.Vec()])
    height = max(int(t).bit_length() for column in columns for t in column)
    unit_height = max(int((u**2).trace()).bit_length() for u in field.units)
    bits = (n + 3) * (height + unit_height) + 256  # for cancellation, and for clusters of roots
    places = field.places_matrix(bits)
    values = (places * columns).mattranspose()
    frames, sizes = zip(*(_frame(pari.Pol(column), bits) for column in values))
    for unit in _balancing_units(field, places, sizes):
        scales = [abs(t) ** (pari(-1) / 3) for t in places * field.nf.nfalgtobasis(unit)]
        rows = [
            pari.concat(scale * s * place, scale * t * place).Vec()
            for frame, scale, place in zip(frames, scales, places.mattranspose())
            for s, t in frame
        ]
        lattice = pari.matconcat(pari(rows).Col())
        for entries in islice(_short_bases(field, lattice, unit), FIRST_COLUMNS):
            yield transformed(sextic, *entries)


def _frame(f: Gen, bits: int) -> tuple[list[tuple[Gen, Gen]], Gen]:
    """
    Return two linear forms whose squares sum to Q₀, and the least size of f under SL₂(R), roughly.

    Q₀ is scaled so that its cube bounds the values of f, up to a constant.
    """
    roots, leading = list(f.polroots(precision=bits)), abs(f.pollead())
    weights = [1 / abs(f.deriv()(root)).sqrt() for root in roots]
    total = sum(weights)
    centre = sum(w * root.real() for w, root in zip(weights, roots)) / total
    spread = sum(w * (root - centre).norm() for w, root in zip(weights, roots))
    variance = (spread + (6 - len(roots)) / leading.sqrt()) / total  # with any root at infinity
    distances = [(root - centre).norm() + variance for root in roots]
    size = leading * (pari.vecprod(distances) / variance ** (len(roots) - 3)).sqrt()
    scale = size ** (pari(1) / 6) / variance.sqrt().sqrt()
    return [(scale, -scale * centre), (0 * scale, scale * variance.sqrt())], size


def _balancing_units(field: Field, places: Gen, sizes: tuple[Gen, ...]) -> list[Gen]:
    """Return the unit whose conjugates best even out the ``sizes``, and its neighbours."""
    units = field.units[1:]
    logarithms = [abs(places * field.nf.nfalgtobasis(u)).log() for u in units]
    system = pari.matconcat([*logarithms, pari([1] * field.degree).Col()])
    exponents = system.matsolve(-pari(sizes).Col().log()).round()
    best = field.element(pari.vecprod([u**e for u, e in zip(units, exponents)]))
    return [best, *(best * u**e for u in units for e in (1, -1))]


def _short_bases(field: Field, lattice: Gen, unit: Gen) -> Iterator[tuple[Gen, Gen, Gen, Gen]]:
    """Yield the entries of matrices of determinant ``unit`` whose columns have short images."""
    nf, n, change = field.nf, field.degree, lattice.qflll()
    short = lattice * change
    sums = [  # of up to three reduced vectors, since the shortest need not be part of a basis
        pari([dict(zip(indices, (1, *signs))).get(k, 0) for k in range(2 * n)]).Col()
        for number in (1, 2, 3)
        for indices in combinations(range(2 * n), number)
        for signs in product((1, -1), repeat=number - 1)
    ]

    def image(top: Gen, bottom: Gen) -> Gen:
        return lattice * pari.concat(nf.nfalgtobasis(top), nf.nfalgtobasis(bottom))

    for signs in sorted(sums, key=lambda signs: (short * signs).norml2()):
        vector = list(change * signs)
        a, c = (field.element(pari(half).Col()) for half in (vector[:n], vector[n:]))
        if nf.idealadd(a, c) == field.unit_ideal.hnf:
            if a * c == 0:
                b, d = (c, unit / a) if c == 0 else (-unit / c, a)
            else:
                u, v = map(field.element, nf.idealaddtoone(a, c))
                b, d = -unit * v / c, unit * u / a
            # The second column loses the nearest multiple of the first.
            line = pari.matconcat([image(t * a, t * c) for t in field.basis])
            steps = line.qflll()
            dual = (line * steps).mattranspose()
            t = field.element(steps * (dual * line * steps).matsolve(dual * image(b, d)).round())
            yield a, b - t * a, c, d - t * c
