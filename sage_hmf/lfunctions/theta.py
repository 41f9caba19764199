"""
A test of a functional equation that is quick to repeat with other Euler factors at a few primes.

Normalise the L-function to the centre 1/2, and let φ(u) be the integral of Λ(1/2 + z)e^(-uz) up a
line on the right. Then φ(u) = ε conj(φ(-ū)), apart from the terms of poles. This is the theta
function of Dokchitser, *Computing special values of motivic L-functions*. It is linear in the
Dirichlet coefficients of the missing factors, with a matrix that is computed once.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from math import acos, isqrt, log, pi, prod

from sage.libs.pari import pari

from ..analytic.digits import IMAGINARY
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..linalg.integers import Gen, X

POINTS = 10  # at which the equation is tested

# The trapezoid rule has the nodes z = c + ij·step for |j| ≤ n, and this gives the e^(az) at them.
_POWERS = "my(at = (a -> powers(exp(I * step * a), 2 * n, exp((c - I * n * step) * a))));"

# For each u a row of weights, and the number of terms. The m-th term is about a_m k(m)/√m.
_RULE = f"""(shifts, conductor, points, c, step, bits, working) -> localbitprec(working);
    my(g = (z -> prod(i = 1, #shifts, gamma((z + shifts[i]) / 2)) / Pi^(#shifts * z / 2)));
    my(slope = vecmax(abs(imag(points))), root = log(conductor) / 2, w = [g(c)], n = 0);
    my(least = g(1/2) / 2^(bits + 24) / exp(c * (root + vecmax(real(points)))));
    while(abs(w[n + 1]) * exp(slope * n * step) > least, n++; w = concat(w, g(c + I * n * step)));
    {_POWERS} w = concat(conj(Vecrev(w[^1])), w);
    my(rule = matconcat([at(root - u) | u <- points]~), m = 1, k, largest = 0);
    for(j = 1, #w, rule[, j] *= w[j]);
    until(k * sqrt(m) < largest / 2^bits,
        k = vecmax(abs(rule * at(-log(m))~)); largest = max(largest, k); m += 1 + m \\ 6);
    [rule / largest, m]"""

# The φ(u + log m)/√m of the known factors, for each u and each index m.
_TABLE = f"""(rule, terms, indices, c, step, working) -> localbitprec(working);
    my(n = #rule \\ 2, values = vector(#rule)); {_POWERS}
    for(m = 1, #terms, if(terms[m], values += terms[m] / sqrt(m) * at(-log(m))));
    for(j = 1, #rule, rule[, j] *= values[j]);
    rule * Mat([at(-log(m))~ / sqrt(m) | m <- indices])"""

# The Dirichlet coefficients of the missing factors, at the indices with these exponents.
_TERMS = """(factors, x, exponents, length, working) -> localbitprec(working);
    my(inverses = [Vec(1 / (P + O(x^length)) * 1.) | P <- factors]);
    [prod(i = 1, #e, inverses[i][e[i] + 1]) | e <- exponents]~"""


@lru_cache(maxsize=8)
def _rule(*arguments: Gen) -> Gen:
    return pari(_RULE)(*arguments)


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
        self.working, self.noise = 2 * bits + 128, pari(2) ** (2 - bits)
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
        rule, length = _rule(*map(pari, [shifts, equation[0], points, c, step, bits, self.working]))
        terms = known.terms(int(length), self.working, equation.weight // 2)
        powers = product(*(range(1 + int(length.logint(q))) for q in norms))
        indices = {e: m for e in powers if (m := prod(map(pow, norms, e))) <= length}
        self._table = pari(_TABLE)(rule, terms, list(indices.values()), c, step, self.working)
        self._terms = pari(_TERMS)
        self._arguments = X, pari(list(map(list, indices))), 1 + length.logint(2), self.working

    def defects(self, factors: list[Gen], has_pole: bool) -> Gen:
        """Return the column of the errors in the equation, with the best root number or residue."""
        values = self._table * self._terms(factors, *self._arguments)
        left, right = values[:POINTS].Col(), values[POINTS:].Col().conj()
        if not self._is_self_dual:
            sign = right.conj().Vec() * left
            return left - right * sign / abs(sign)
        polar, difference = self._polar, left - right
        residue = polar.conj().Vec() * difference / polar.norml2() if has_pole else 0
        return difference - residue * polar


def _rational(x: float) -> Gen:
    return pari(round(x * 1024)) / 1024
