"""
A test of a functional equation that is quick to repeat with other Euler factors at a few primes.

Normalise the L-function to the centre 1/2, and let φ(u) be the integral of Λ(1/2 + z)e^(-uz) up a
line on the right. Then φ(u) = ε conj(φ(-ū)), apart from the terms of poles. This is the theta
function of Dokchitser, *Computing special values of motivic L-functions*. It is linear in the
Dirichlet coefficients of the missing factors, with a matrix that is computed once.
"""

from __future__ import annotations

from itertools import product
from math import acos, isqrt, log, pi, prod

from sage.libs.pari import pari

from ..analytic.digits import IMAGINARY
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..linalg.integers import Gen, X

POINTS = 10  # at which the equation is tested

# The nodes z of the trapezoid rule, and for each u a row of their weights. The terms beyond the
# last matter less than 2^-bits of the largest, since the m-th is about a_m k(m)/√m.
_RULE = """(shifts, conductor, points, c, step, bits, working) -> localbitprec(working);
    my(g = (z -> prod(i = 1, #shifts, gamma((z + shifts[i]) / 2) / Pi^(z / 2))), one = 1.);
    my(slope = vecmax(abs(imag(points))), stretch = exp(vecmax(real(points))) * sqrt(conductor));
    my(size = (j -> abs(g(c + I * j * step * one)) * exp(slope * j * step) * stretch^c), n = 1);
    while(size(n) > g(1/2) / 2^(bits + 24), n += 1 + n \\ 8);
    my(z = vector(2 * n + 1, j, c + I * (j - n - 1) * step * one), w = apply(g, z));
    my(rule = matrix(#points, #z, i, j, w[j] * exp(z[j] * (log(conductor) / 2 - points[i]))));
    my(m = 1, k, largest = 0);
    until(k * sqrt(m) < largest / 2^bits, m += 1 + m \\ 6;
        k = vecmax(abs(rule * exp(-log(m - 1) * z)~)); largest = max(largest, k));
    [z, rule / largest, m]"""

_TABLE = """(z, rule, terms, indices, working) -> localbitprec(working);
    my(values = [dirpowers(#terms, -s - 1/2) * terms~ | s <- z]);
    rule * matrix(#z, #indices, j, i, values[j] / indices[i]^(z[j] + 1/2))"""


class ThetaTest:
    """
    An ``equation`` of odd weight, for a ``known`` product times factors of some ``norms``.

    The error of a defect is below ``noise``, which is 2^-``bits`` of a typical value of φ.

    EXAMPLES:

    The factor at 2 of Riemann's function is 1 - X, and not 1 + X::

        sage: from sage_hmf.analytic.euler import EulerProduct, FunctionalEquation
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.lfunctions.theta import ThetaTest
        sage: odd = EulerProduct(Field.of([0, 1]), lambda bound, bits: [[0] + [1] * bound])
        sage: test = ThetaTest(odd, FunctionalEquation(1r, [0r], 1r, QQ(0), True), [2r], 20r)
        sage: [test.defects([pari(P)], True).norml2() < test.noise^2 for P in (1 - x, 1 + x)]
        [True, False]
    """

    def __init__(
        self, known: EulerProduct, equation: FunctionalEquation, norms: list[int], bits: int
    ) -> None:
        self.working, self.noise = 4 * bits + 128, pari(2) ** (2 - bits)
        self._is_self_dual, degree = equation.is_self_dual, len(equation.shifts)
        known.check(max([isqrt(equation.conductor), *norms]))
        # Each end of this segment needs twice the terms of u = 0, or more to see each prime.
        width = max(log(2), log(max(norms, default=1)) - log(equation.conductor) / 2)
        height = degree / 2 * acos(max(2 ** (-2 / degree), 0.7))
        points = [
            _rational(width * (1 - t)) + (-1) ** j * _rational(height * t) * IMAGINARY
            for j, t in enumerate(j / (POINTS - 1) for j in range(POINTS))
        ]
        halves = ((u / 2).exp(precision=self.working) for u in points)
        self._polar = pari([t - 1 / t for t in halves]).Col()
        shifts = [x + pari(equation.weight) / 2 for x in equation.shifts]
        # The rule adds the φ(u ± period) e^(±c period). One is small by c, and the other by decay.
        reach = degree / 2 * log(2 + (bits + 44 + float(sum(shifts))) / degree)
        period = width + log(equation.conductor) / 2 + reach + 1
        c, step = _rational((bits + 24) * log(2) / period), _rational(2 * pi / period)
        points += [-u.conj() for u in points]
        nodes, rule, length = pari(_RULE)(
            shifts, equation.conductor, points, c, step, bits, self.working
        )
        terms = known.terms(int(length), self.working, equation.weight // 2)
        powers = product(*(range(1 + int(length.logint(q))) for q in norms))
        self._indices = {e: m for e in powers if (m := prod(map(pow, norms, e))) <= length}
        self._table = pari(_TABLE)(nodes, rule, terms, list(self._indices.values()), self.working)
        self._length, self._one = 1 + int(length.logint(2)), pari(0).exp(precision=self.working)

    def defects(self, factors: list[Gen], has_pole: bool) -> Gen:
        """Return the column of the errors in the equation, with the best root number or residue."""
        inverses = [(1 / (self._one * P).Ser(X, self._length)).Vec() for P in factors]
        terms = [prod(row[j] for row, j in zip(inverses, e)) for e in self._indices]
        values = self._table * pari(terms).Col()
        left, right = values[:POINTS].Col(), values[POINTS:].Col().conj()
        if not self._is_self_dual:
            sign = right.conj().Vec() * left
            return left - right * sign / abs(sign)
        polar, difference = self._polar, left - right
        residue = polar.conj().Vec() * difference / polar.norml2() if has_pole else 0
        return difference - residue * polar


def _rational(x: float) -> Gen:
    return pari(round(x * 1024)) / 1024
