"""
An exact sextic over F, from its approximations at the real places in the basis of eigenforms.

Let the Hecke field be Q(√D). Write the sextic as Σ c_j X^(3+j) Y^(3-j), where X and Y are the two
differentials on which √D acts by a scalar. Then c_j lies in F(√D), with the conjugate c_-j. The
periods give each c_j at each place, but only up to a factor s t^j.

So α = c_(k+1)/c_k has a known norm, and the c_j ᾱ^j are known up to s. Both are recognised, and an
element with that norm gives the c_j. This norm equation takes the place of Mestre's conic. It also
serves a curve with more automorphisms, and leaves only a quadratic twist unknown, since no other
automorphism commutes with √D. Only a surface with CM can be an exception.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import chain, product
from operator import mul

from sage.libs.pari import pari

from ..analytic.digits import Estimate, exponent
from ..fields.field import Field
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from .recognition import Recogniser

SURPRISE = 10  # bits, from which a guess is followed up

Coefficients = list[Gen]  # the c_j, at the indices j from -3 to 3
Pair = list[Gen]  # the coordinates of an element of F(√D), on 1 and √D


def _real_coefficients(sextic: Gen) -> Coefficients:
    c = list(sextic.Vecrev(7))
    largest = max(c, key=abs)
    return [(x / largest).real() for x in c[3:] + c[:3]]


class RoughSextic:
    """
    A real sextic at one place, with a ``second`` one from periods moved by their errors.

    Over Q the periods also tell the ``t``. It stands for α if no two c_j follow each other.
    """

    def __init__(self, sextic: Gen, second: Gen, bits: int, t: Gen | None = None) -> None:
        self._both, self._bits = (_real_coefficients(sextic), _real_coefficients(second)), bits
        norms = [exponent(self._both[0][j] * self._both[0][-j]) for j in range(4)]
        #: The j for which c_j seems not to be 0, and the least k among them that k + 1 follows.
        self.support = tuple(j for j in range(4) if norms[j] > max(norms) - 3 * bits / 4)
        self.k = min(self.support, key=lambda k: k + 1 not in self.support)
        self._t = None if self.k + 1 in self.support else t
        self.has_alpha = self.k + 1 in self.support or t is not None

    def _alpha(self, c: Coefficients) -> tuple[Gen, Gen]:
        """Return α and its conjugate."""
        k, t = self.k, self._t
        return (c[k + 1] / c[k], c[-k - 1] / c[-k]) if t is None else (t, 1 / t)

    def _estimate(self, x: Gen, moved: Gen, size: float) -> Estimate:
        return Estimate(x, max(exponent(x - moved), size - self._bits))

    @cached_property
    def norm(self) -> Estimate:
        """The norm of α."""
        x, moved = (mul(*self._alpha(c)) for c in self._both)
        return self._estimate(x, moved, exponent(x))

    def _parts(self, c: Coefficients, j: int, root: Gen) -> Pair:
        """Return twice the coordinates of c_j ᾱ^j, where √D is the ``root``."""
        alpha, conjugate = self._alpha(c)
        x, y = c[j] * conjugate**j, c[-j] * alpha**j
        return [x + y, (x - y) / root]

    def slope(self, root: Gen) -> float:
        """Return about the binary logarithm of the quotient of the coordinates of c_k ᾱ^k."""
        first, second = map(exponent, self._parts(self._both[0], self.k, root))
        return second - first

    def parts(self, j: int, i: int, root: Gen, pivot: int) -> Estimate:
        """Return the coordinate i of c_j ᾱ^j, over the coordinate ``pivot`` of c_k ᾱ^k."""
        pairs = [(self._parts(c, j, root), self._parts(c, self.k, root)[pivot]) for c in self._both]
        values, moved = ([x / unit for x in pair] for pair, unit in pairs)
        usual = (j - self.k) * exponent(self.norm.value) / 2  # the size, unless it is 0
        return self._estimate(values[i], moved[i], max(usual, *map(exponent, values)))


class SexticDescent:
    """
    The way from rough sextics of so many ``bits`` to one over a ``field``, for the Hecke field's D.

    EXAMPLES:

    Here X = x + √2 and Y = x - √2. Neither the scale nor the factor 3 of X is kept::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.periods.descent import SexticDescent, RoughSextic
        sage: from sage_hmf.genus_two.invariants import igusa_clebsch_invariants
        sage: t, r = pari('x'), pari(2).sqrt(precision=256)
        sage: f = t^6 + 2*t^5 - t^2 + 3
        sage: g = sum(c * (r * (3*t + 1))^k * (3*t - 1)^(6 - k) for k, c in enumerate(f.Vecrev()))
        sage: found = SexticDescent(Field.of([0, 1]), 2r, 100r).sextic([RoughSextic(g, g, 100r)])
        sage: [(lambda I: I[0]^5 / I[3])(igusa_clebsch_invariants(h.lift())) for h in (f, found)]
        [-1007769600000/85241, -1007769600000/85241]
    """

    def __init__(self, field: Field, D: int, bits: int) -> None:
        self._field, self._D, self._recogniser = field, D, Recogniser(field, bits)
        self._root = pari(D).sqrt(precision=2 * bits + 64)
        #: Whether the norm of some α was clearly recognised, and the rest of its sextic was not.
        self.lacks_bits = False
        self._seen: set[tuple[Gen, ...]] = set()  # since many lattices near a cusp look alike

    def sextic(self, places: Sequence[RoughSextic], cost: float = 0) -> Gen | None:
        """Return an exact sextic, if one is more surprising than the ``cost`` of the rough ones."""
        k, support = places[0].k, places[0].support
        if not places[0].has_alpha or any(place.support != support for place in places):
            return None
        numbers, surprise = self._recogniser.guess([[place.norm] for place in places])
        if surprise < SURPRISE + cost or (norm := numbers[0]) == 0:
            return None
        if (parts := self._parts(places)) is None:
            self.lacks_bits |= surprise > 2 * SURPRISE + 2 * cost
            return None
        if (key := (norm, *chain(*parts.values()))) in self._seen:
            return None
        self._seen.add(key)
        if k + 1 in support:
            parts[k + 1] = [norm * x for x in parts[k]]
        alpha = self._with_norm(norm)
        return self._assembled(parts, [a / norm for a in alpha]) if alpha else None

    def _parts(self, places: Sequence[RoughSextic]) -> dict[int, Pair] | None:
        """Return the c_j ᾱ^j up to a common factor, for all j but k + 1."""
        k, root, element = places[0].k, self._root, self._field.element
        pivot = int(sum(place.slope(root) for place in places) > 0)
        parts = {j: [element(0), element(0)] for j in range(4)}
        parts[k][pivot] = element(1)
        # If F has √D, then c_j can be 0 without its conjugate. So the support does not tell.
        columns = {}
        for j, i in product(range(4), range(2)):
            is_known = (j, i) == (k, pivot) or (j == k + 1 and j in places[0].support)
            column = [place.parts(j, i, root, pivot) for place in places]
            if not is_known and not all(x.may_vanish for x in column):
                columns[j, i] = column
        if columns:
            numbers, surprise = self._recogniser.guess(list(zip(*columns.values())))
            if surprise < SURPRISE:
                return None
            for (j, i), x in zip(columns, numbers):
                parts[j][i] = x
        return parts

    @cached_property
    def _extension(self) -> Gen:
        return pari.rnfisnorminit(self._field.bnf, X**2 - self._D, 1)

    @reproducible
    def _with_norm(self, norm: Gen) -> Pair | None:
        """Return an element of F(√D) with some norm, if there is one."""
        if (root := self._field.square_root(self._field.element(self._D))) is not None:
            return [(norm + 1) / 2, (norm - 1) / (2 * root)]
        if norm == 1:
            return [norm, 0 * norm]
        if pari.nfhilbert(self._field.nf, self._D, norm) != 1:
            return None
        alpha, rest = pari.rnfisnorm(self._extension, norm)
        one = self._field.element(1)  # since PARI may give quotients of polynomials
        return [one * c for c in alpha.lift().Vecrev(2)] if rest == 1 else None

    def _times(self, u: Pair, v: Pair) -> Pair:
        return [u[0] * v[0] + self._D * u[1] * v[1], u[0] * v[1] + u[1] * v[0]]

    def _assembled(self, parts: dict[int, Pair], inverse: Pair) -> Gen:
        """Return the sextic in x, for X = x + √D, from the c_j ᾱ^j and the ``inverse`` of ᾱ."""
        step = self._times(inverse, self._times([X, 1], [X, 1]))
        traces = {
            j: reduce(self._times, [step] * j, c)[0] * (2 if j else 1) for j, c in parts.items()
        }
        return sum(trace * (X**2 - self._D) ** (3 - j) for j, trace in traces.items())
