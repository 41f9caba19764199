"""
The Euler factors and the conductor that local theory leaves open, from the functional equation.

Each open factor has one of finitely many *shapes*: a polynomial with some real parameters, and an
exponent for the conductor. Only one choice satisfies the equation, since the quotient of two would
have zeros or poles that it cannot have. The choices are tested in the order of their conductors,
with more bits until just one fits. That test is numerical, and not a proof.

The parameters come from least squares, for each conjugate of the form. They then give algebraic
integers of the Hecke field, so the factors are exact in the end.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from cmath import rect
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby, product
from math import prod, tau
from operator import mul
from random import Random
from typing import NamedTuple

from sage.libs.pari import pari

from ..analytic.dirichlet import DirichletSeries
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..eigenforms.lists import TraceBasis
from ..eigenforms.newform import NewEigenform
from ..eigenforms.twists import as_twist
from ..fields.scalars import Embedding
from ..linalg.integers import Gen, X, integers
from ..runtime import Unsupported, phase
from .theta import POINTS, ThetaTest

FIRST_BITS, STEP_BITS, MOST_BITS = 12, 10, 1000  # of the test
SURE_BITS, PARAMETER_BITS = 18, 4  # to which a choice must fit, and more for each parameter
# Least squares has false minima. At the primes 2 and 3, two parameters took up to 30 guesses.
GUESSES, EFFORTS = (12, 64, 256), (1, 16)  # for 1, 2 and more parameters, and factors for these
ITERATIONS = 30
MARGIN = 2**8  # by which an error must be below the distance between two possible answers


class Shape(NamedTuple):
    """The polynomials ``base`` + Σ t_i ``directions``[i] for real t_i, with an ``exponent``."""

    base: Gen
    directions: tuple[Gen, ...] = ()
    exponent: int = 0

    @staticmethod
    def reciprocal(pairs: int) -> Shape:
        """Return the shape of a product of so many factors 1 - tX + X²."""
        inner = (sum(X**i for i in {j, 2 * pairs - j}) for j in range(1, pairs + 1))
        return Shape(1 + X ** (2 * pairs), tuple(inner))

    @property
    def degree(self) -> int:
        return int(max(P.poldegree() for P in (self.base, *self.directions)))

    def parameters(self, coefficient: Callable[[int], Gen]) -> list[Gen]:
        """Return the t_i from the coefficients at the lowest terms of the directions."""
        lowest = ((d, int(d.valuation(X))) for d in self.directions)
        return [((coefficient(j) - self.base.polcoef(j)) / d.polcoef(j)).real() for d, j in lowest]

    def guess(self, random: Random) -> list[Gen]:
        """Return the parameters for some roots on the unit circle."""
        roots = [pari(rect(1, tau * random.random())) for _ in range(self.degree)]
        if all(d.imag() == 0 for d in self.directions):
            roots[1::2] = [z.conj() for z in roots[:-1:2]]
        return self.parameters(prod((1 - z * X for z in roots), start=X**0).polcoef)


class OpenFactor(NamedTuple):
    """
    A factor with one of some ``shapes`` in the variable √ω·``norm``^(centre - 1/2 - s).

    The ``multiplier`` ω is a root of unity in the Hecke field.
    """

    norm: int
    shapes: list[Shape]
    multiplier: Gen = pari(1)

    def root(self, embed: Embedding, bits: int) -> Gen:
        """Return the square root of the multiplier."""
        return (
            pari(1) if self.multiplier == 1 else embed(self.multiplier, bits).sqrt(precision=bits)
        )


class Fit(NamedTuple):
    """A choice of ``shapes`` and a pole, with its ``parameters`` and a bound on their ``error``."""

    shapes: tuple[Shape, ...]
    has_pole: bool
    parameters: Gen = pari([])
    error: Gen = pari(0)

    @property
    def freedom(self) -> int:
        return self.has_pole + sum(len(shape.directions) for shape in self.shapes)

    def polynomials(self, parameters: Gen) -> list[Gen]:
        """Return the polynomial of each shape."""
        values = iter(parameters)
        return [sum((next(values) * d for d in s.directions), s.base) for s in self.shapes]

    def contains(self, other: Fit) -> bool:
        """Return whether another fit is this one, with a pole or some parameters fewer."""
        pairs = zip(self.polynomials(self.parameters), other.polynomials(other.parameters))
        is_near = all((P - Q).norml2() * MARGIN**2 < 1 for P, Q in pairs)
        return is_near and self.freedom > other.freedom and self.error * MARGIN < 1


def _fitted(fit: Fit, test: ThetaTest, roots: list[Gen], effort: int) -> Fit | None:
    """Return a choice with parameters that pass the test, if Gauss and Newton find some."""

    def defects(parameters: Gen) -> Gen:
        pairs = zip(fit.polynomials(parameters), roots)
        return test.defects([P.subst(X, r * X) for P, r in pairs], fit.has_pole)

    allowed, size = POINTS * test.noise**2, fit.freedom - fit.has_pole
    if not size:
        return fit if defects(fit.parameters).norml2() < allowed else None
    identity, h = pari.matid(size), pari(2) ** (-test.working // 2 + 16)

    def rounded(point: Gen) -> Gen:
        return (point.Col() / h).round(True)[0] * h  # or each round would cost PARI more digits

    def starts() -> Iterator[Gen]:
        yield from [fit.parameters] * bool(len(fit.parameters))
        random = Random(0)
        for _ in range(effort * GUESSES[:size][-1]):
            yield rounded(pari([t for s in fit.shapes for t in s.guess(random)]))

    for point in starts():
        for _ in range(ITERATIONS):
            errors = defects(point)
            slopes = pari([(defects(point + h * e) - errors) / h for e in identity]).Mat()
            adjoint = slopes.conj().mattranspose()
            # The second term keeps a parameter that the test cannot see where it is.
            inverse = ((adjoint * slopes).real() + identity * allowed / 64) ** -1
            step = inverse * (adjoint * errors).real()
            point = rounded(point - step / max(pari(1), step.norml2().sqrt()))
            if (slopes * step).norml2() * 256 < max(allowed, errors.norml2()):
                break
        if defects(point).norml2() < allowed:
            return fit._replace(parameters=point, error=2 * (allowed * inverse.trace()).sqrt())
    return None


class LFamily(ABC):
    """
    An L-function of each conjugate of a ``form``: a known product, and some open ``factors``.

    The ``equation`` lacks their part of the conductor, and has a pole if there may be one. If it
    is self-dual, its sign must be 1. The roots of a factor times N𝔭^(k₀-1) must be integral.

    EXAMPLES:

    The last form of level 99 is a twist of that of level 11, whose a_3 = -1 shows in the adjoint::

        sage: from sage_hmf.lfunctions.adjoint import Adjoint
        sage: f = HilbertNewforms(QQ, 99)[3]._eigenform
        sage: Adjoint(f).open_factors(0r, 53r)
        [(3, x^2 + 5/3*x + 1)]
    """

    def __init__(
        self, form: NewEigenform, equation: FunctionalEquation, factors: list[OpenFactor]
    ) -> None:
        self.form, self._equation, self._open = form, equation, factors
        self._fits: dict[int, Fit] = {}

    def embedding(self, twist: NewEigenform, embedding: int) -> int:
        """Return the number of the conjugate of the form that gives a twist at an embedding."""
        return embedding if twist is self.form else as_twist(twist, embedding).embedding

    @abstractmethod
    def known(self, embedding: int) -> EulerProduct:
        """Return the product of the factors that are not open, at an embedding."""

    def _conductor(self, fit: Fit) -> int:
        powers = (factor.norm**shape.exponent for factor, shape in zip(self._open, fit.shapes))
        return self._equation.conductor * prod(powers)

    def _select(self, fits: list[Fit], embedding: int, margin: int, effort: int) -> Fit | None:
        """Return the only choice of one conductor that fits, with an error below 1/margin."""
        equation = self._equation._replace(conductor=self._conductor(fits[0]))
        norms, bits = [factor.norm for factor in self._open], FIRST_BITS
        embed = self.form.all_embeddings[embedding]
        while bits <= MOST_BITS:
            with phase("Functional equation at the conductor %s, to %s bits", equation[0], bits):
                test = ThetaTest(self.known(embedding), equation, norms, bits)
                roots = [factor.root(embed, test.working) for factor in self._open]
                fits = list(filter(None, (_fitted(fit, test, roots, effort) for fit in fits)))
            if not fits:
                return None
            best = min(fits, key=lambda fit: fit.freedom)
            is_sure = bits >= SURE_BITS + PARAMETER_BITS * best.freedom and best.error * margin < 1
            if is_sure and all(fit is best or fit.contains(best) for fit in fits):
                return best
            missing = int(best.error * margin).bit_length() if best.error * MARGIN < 1 else 0
            bits += max(STEP_BITS, bits // 4, missing + 2)
        raise Unsupported("the functional equation does not single out the bad Euler factors")

    @cached_property
    def _choices(self) -> list[Fit]:
        every = product(*(factor.shapes for factor in self._open))
        poles = {False, self._equation.has_pole}
        return sorted((Fit(s, pole) for s in every for pole in poles), key=self._conductor)

    def _fit(self, embedding: int, margin: int = MARGIN) -> Fit:
        """Return the choice for one conjugate. The others then have its conductor."""
        if len(self._choices) == 1 and not self._choices[0].freedom:
            return self._choices[0]
        if embedding in self._fits and self._fits[embedding].error * margin < 1:
            return self._fits[embedding]
        groups = [list(group) for _, group in groupby(self._choices, self._conductor)]
        for effort, fits in product(EFFORTS, groups):
            if fit := self._select(fits, embedding, margin, effort):
                self._choices, self._fits[embedding] = fits, fit
                return fit
        raise Unsupported("no bad Euler factors were found that fit the functional equation")

    def _scale(self, factor: OpenFactor, embed: Embedding, bits: int) -> Gen:
        """Return the number by which the roots of a shape become algebraic integers."""
        return factor.root(embed, bits) * factor.norm ** (self.form.space.weight.top - 1)

    @cached_property
    def _exact(self) -> dict[tuple[int, int], Gen]:
        """The j-th coefficient of the i-th factor in the Hecke field, if it has a parameter."""
        form, shapes, basis = self.form, self._fit(0).shapes, TraceBasis(self.form)
        places = {(i, int(d.valuation(X))) for i, s in enumerate(shapes) for d in s.directions}
        largest = max(self._open[i].norm ** j for i, j in places) ** (form.space.weight.top - 1)
        margin, found = MARGIN * basis.bound * largest, {}
        bits = 64 + margin.bit_length()
        for i, j in places:
            traces = pari([0] * form.degree)
            for k, embed in enumerate(form.all_embeddings):
                fit, scale = self._fit(k, margin), self._scale(self._open[i], embed, bits)
                value = fit.polynomials(fit.parameters)[i].polcoef(j) * scale**j
                traces += value * pari([embed(b, bits) for b in basis.elements])
            if max(abs(traces - (rounded := traces.real().round(True)[0]))) * MARGIN > 4:
                raise ArithmeticError("an Euler factor that fits the equation is not integral")
            found[i, j] = basis.element(integers(list(map(int, rounded))))
        return found

    def open_factors(self, embedding: int, bits: int) -> list[tuple[int, Gen]]:
        """Return the norm and the polynomial in N𝔭^-s of each open factor."""
        found, embed, fit = [], self.form.all_embeddings[embedding], self._fit(embedding)
        exact = self._exact if len(fit.parameters) else {}
        for i, (factor, shape) in enumerate(zip(self._open, fit.shapes)):
            scale = self._scale(factor, embed, bits)
            values = {j: embed(x, bits) / scale**j for (k, j), x in exact.items() if k == i}
            P = sum(map(mul, shape.parameters(values.__getitem__), shape.directions), shape.base)
            scale = factor.root(embed, bits) * factor.norm ** (self._equation.weight // 2)
            found.append((factor.norm, P.subst(X, scale * X)))
        return found

    def series(self, embedding: int) -> DirichletSeries:
        """Return the L-function of the conjugate at an embedding of the Hecke field."""
        known, fit = self.known(embedding), self._fit(embedding)

        def others(bound: int, bits: int) -> list[tuple[int, Gen]]:
            return known.others(bound, bits) + self.open_factors(embedding, bits)

        equation = self._equation._replace(conductor=self._conductor(fit), has_pole=fit.has_pole)
        return DirichletSeries(known._replace(others=others), equation)
