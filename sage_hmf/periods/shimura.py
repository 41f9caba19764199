"""
Shimura's periods of a newform of parallel weight 2, from the central values of its twists.

For a character χ with the signs e at the real places, τ(χ̄) L(f ⊗ χ, 1) is Ω(e) times an element of
K ⊗ Q(ζ), where K is the Hecke field (Shimura, *The special values of the zeta functions associated
with Hilbert modular forms*, 1978). Its *coordinates* on the powers of ζ lie in K. So the first
coordinate that is not 0 can serve for Ω(e). At a square level it often needs a χ of order above 2.

The coordinates are nearly integers if Ω(e) is the period of the abelian variety. So over a small K
the period is taken from the greatest common divisor of several.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property, reduce
from itertools import count, islice
from math import gcd, log2
from operator import mul
from typing import NamedTuple

from sage.libs.pari import pari

from ..analytic.digits import IMAGINARY, Estimate, exponent, settled
from ..analytic.euler import check_reach, telling_need
from ..eigenforms.newform import NewEigenform
from ..eigenforms.twisted import TwistedEigenform
from ..eigenforms.twisted_orbit import SignedOrbit
from ..eigenforms.twists import as_twist
from ..fields.characters import Character, primitive_characters, trivial_character
from ..fields.field import Field
from ..lfunctions.twisted import values_of
from ..linalg.integers import Gen, X, Y
from ..runtime import note, phase, reproducible
from .central_values import CentralValues, length
from .recognition import Recogniser

Signs = tuple[int, ...]

SURVEY_BITS = 28  # of the values that choose a period, whatever precision is wanted
GUARD = 28  # bits beyond the precision, with which the proved errors are mostly small enough
SMALL_DEGREE = 4  # of a Hecke field in which a greatest common divisor is taken
#: The divisor is that of a few characters, within some terms or a multiple of the needed ones.
SAMPLES, TERMS, MULTIPLE = 8, 30_000, 3
SURPRISE = 12  # bits, with which the quotients of their coordinates must be recognised
LARGEST = 2000  # of the first coordinate over that divisor; a larger one is likely a wrong guess


class Coordinate(NamedTuple):
    """The coefficient of a ``power`` of ζ in the value at ``chi``, times a ``factor`` from K."""

    chi: Character
    power: int
    factor: Gen = pari(1)


def oda_signs(degree: int) -> list[Signs]:
    """Return the signs that are 1 everywhere, and then for each place those with -1 there alone."""
    return [tuple(-1 if k == place else 1 for k in range(degree)) for place in range(-1, degree)]


@cache
def _dual_basis(order: int) -> list[Gen]:
    """Return the basis of Q(ζ) that is dual under the trace to the powers of ζ."""
    polynomial = pari.polcyclo(order)
    zeta = pari.Mod(X, polynomial)
    total, basis = pari(0), []
    for c in polynomial.Vec()[:-1]:
        total = total * zeta + c
        basis.append((total / polynomial.deriv().Mod(polynomial)).lift())
    return basis[::-1]


def _ratio(x: Gen, y: Gen) -> Estimate:
    """Return the quotient of two rough coordinates, with its likely error."""
    return Estimate(x / y, 4 + exponent((1 + abs(x / y)) / y) - SURVEY_BITS)


class Periods:
    """
    The periods of a newform. Each is chosen once, for all the embeddings and precisions.

    A twist by a quadratic ψ has those of its origin over τ(ψ), with their signs times those of ψ.
    So the ``form`` is then that origin, whose level is far smaller.

    EXAMPLES:

    The periods of the curve 11a3 are 6.3460... and 2.9176... i::

        sage: from sage_hmf.periods.shimura import Periods
        sage: periods = Periods(HilbertNewforms(QQ, 11)[0]._eigenform)
        sage: [ComplexField(30)(z) for z in periods.values([(1r,), (-1r,)], 0r, 30r)]
        [6.3460465, 2.9176332*I]
    """

    def __init__(self, form: NewEigenform) -> None:
        self._given, self._psi = form, trivial_character(form.space.field)
        if isinstance(form, TwistedEigenform) and isinstance(form.orbit, SignedOrbit):
            self._psi, form = form.twist.psi, form.twist.origin
        self.form, self.field = form, form.space.field
        self.central_values = cache(lambda embedding: CentralValues(form, embedding))
        self._periods: dict[Signs, Coordinate] = {}
        self._characters: list[Character] = []  # one of each Galois orbit
        self._norm = 0  # up to which those have all the conductors

    @cached_property
    def hecke_field(self) -> Field | None:
        """The Hecke field if it is real and small. Its places are the embeddings, in order."""
        if self.form.character.order > 1 or self.form.degree > SMALL_DEGREE:
            return None
        return Field.of(self.form.polynomial.Vecrev())

    def _more_characters(self) -> None:
        bound, level = self._norm + 1 + self._norm // 4, self.form.space.level
        ideals = [c for c in self.field.ideals_up_to(bound) if c.norm > self._norm]
        found = []
        for modulus in filter(level.is_coprime, ideals):
            check_reach(length(self.form, modulus, SURVEY_BITS), "a period")
            seen: set[Character] = set()
            for chi in primitive_characters(modulus):
                if chi not in seen:
                    found.append(chi)
                    seen.update(chi**j for j in range(chi.order) if gcd(j, chi.order) == 1)
        self._characters, self._norm = self._characters + found, bound

    def characters(self, signs: Signs, most: float = float("inf")) -> Iterator[Character]:
        """Yield the characters with some signs by their conductors, unless a zero is forced."""
        signs = tuple(map(mul, signs, self._psi.signs))
        for k in count():
            while k == len(self._characters):
                if self._norm >= most:
                    return
                self._more_characters()
            if (chi := self._characters[k]).conductor.norm > most:
                return
            if chi.signs == signs and not self.central_values(0).vanishes_by_sign(chi):
                yield chi

    def first_characters(self, signs: list[Signs], bits: int) -> list[Character]:
        """Return the first characters that may give some periods, unless they are out of reach."""
        check_reach(length(self.form, self.field.unit_ideal, bits), "a period")
        known = {e: period.chi for e, period in self._periods.items()}
        firsts = [known.get(e) or next(self.characters(e)) for e in signs]
        check_reach(self.terms(firsts, bits), "a period")
        return firsts

    def estimate(self, coordinate: Coordinate, embedding: int, bits: int) -> Estimate:
        """
        Return a coordinate over i^r. It is real, or with a character a real multiple of √ε.

        With a character, ε times the conjugate of a coordinate is a period too, by the functional
        equation. So their mean is taken.
        """
        (chi, power, factor), values = coordinate, self.central_values(embedding)
        roots, dual = values_of(chi, bits), _dual_basis(chi.order)[power]
        terms = [
            (dual.subst(X, roots[j]), values.at(chi**j, bits))
            for j in range(chi.order)
            if gcd(j, chi.order) == 1
        ]
        scale = self.form.all_embeddings[embedding](factor, bits + 32)
        value = scale * sum(weight * x.value for weight, x in terms)
        error = exponent(scale * sum(abs(weight) for weight, _ in terms)) + terms[0][1].error
        if self.form.character.order == 1:
            return Estimate(value.real(), error)
        return Estimate((value + values.sign_of_form(bits + 8) * value.conj()) / 2, error + 1)

    def _coordinates(self, chi: Character) -> list[Coordinate]:
        """Return the coordinates that are seen not to be 0."""
        factors = [pari(1)]
        if self.form.character.order > 1:  # where the mean may vanish for a real factor
            factors.append(X.Mod(self.form.polynomial))
        powers = range(len(_dual_basis(chi.order)))
        every = (Coordinate(chi, k, factor) for k in powers for factor in factors)
        estimates = ((c, self.estimate(c, 0, SURVEY_BITS)) for c in every)
        return [c for c, x in estimates if exponent(x.value) > x.error + 2]

    def period(self, signs: Signs) -> Coordinate:
        """Return the choice of the period with some signs."""
        if signs not in self._periods:
            first = next(c for chi in self.characters(signs) for c in self._coordinates(chi))
            order, norm = first.chi.order, first.chi.conductor.norm
            note("The signs %s: a twist of order %s and norm %s", signs, order, norm)
            K = self.hecke_field
            self._periods[signs] = (
                self._least(first, self._span(signs, first, K), K) if K else first
            )
        return self._periods[signs]

    def span(self, signs: Signs, K: Field, effort: int) -> Gen:
        """Return the ideal of the multiples of a period that the coordinates seem to span."""
        return self._span(signs, self.period(signs), K, effort)

    def _rough(self, coordinate: Coordinate) -> list[Gen]:
        return [self.estimate(coordinate, k, SURVEY_BITS).value for k in range(self.form.degree)]

    @reproducible
    def _span(self, signs: Signs, unit: Coordinate, K: Field, effort: int = 1) -> Gen:
        """Return the ideal of the samples over a ``unit``, with ``effort`` times the terms."""
        needed = [unit.chi, *(next(self.characters(e)) for e in oda_signs(self.field.degree))]
        terms = effort * max(MULTIPLE * self.terms(needed, SURVEY_BITS), TERMS)
        every = self.characters(
            signs, terms / length(self.form, self.field.unit_ideal, SURVEY_BITS)
        )
        # An unramified character has the denominators of the torsion points.
        others = list(islice((chi for chi in every if chi.is_ramified), SAMPLES))
        self.prepare(others, range(K.degree), SURVEY_BITS)
        samples = [self._rough(c) for chi in reversed(others) for c in self._coordinates(chi)[:2]]
        if samples and 0 not in (sizes := self._rough(unit)):
            rows = [[_ratio(row[k], size) for row in samples] for k, size in enumerate(sizes)]
            numbers, surprise = Recogniser(K, SURVEY_BITS).guess(rows)
            ideal = reduce(K.nf.idealadd, numbers, pari(0))
            if surprise > SURPRISE and LARGEST**-K.degree < K.nf.idealnorm(ideal):
                return ideal
        return pari.matid(K.degree)

    def _least(self, unit: Coordinate, ideal: Gen, K: Field) -> Coordinate:
        """Return a small multiple of a coordinate by an ideal, positive at the first embedding."""
        sizes = self._rough(unit)
        basis = ideal * (pari.matdiagonal(sizes) * K.places_matrix(128) * ideal).qflll()
        least = min(map(K.element, basis), key=lambda x: abs(x.norm()))
        least *= K.signs(least)[0] * sizes[0].sign()
        return unit._replace(factor=least.lift().subst(Y, X).Mod(self.form.polynomial))

    def terms(self, characters: list[Character], bits: int) -> int:
        """Return the norm up to which the values at some characters need eigenvalues."""
        return max((length(self.form, chi.conductor, bits) for chi in characters), default=1)

    def prepare(self, characters: list[Character], embeddings: range, bits: int) -> None:
        """Find at once the eigenvalues for the values at some characters."""
        check_reach(bound := self.terms(characters, bits), "a period")
        with telling_need(bound, "a period"):
            for embedding in embeddings:
                self.central_values(embedding).prepare(bound)

    def estimates(self, signs: list[Signs], embeddings: range, bits: int) -> list[list[Estimate]]:
        """Return for each embedding the periods of some signs, each over its i^r."""
        self.prepare(self.first_characters(signs, bits), range(1), bits)
        coordinates = list(map(self.period, signs))
        self.prepare([c.chi for c in coordinates], embeddings, bits)
        order = sorted(coordinates, key=lambda c: -c.chi.conductor.norm)  # the longest sum first
        found = {(c.chi, k): self.estimate(c, k, bits) for c in order for k in embeddings}
        return [[found[c.chi, k] for c in coordinates] for k in embeddings]

    def working_bits(self, signs: list[Signs], embeddings: range, prec: int) -> int:
        """Return the bits with which the proved errors are likely to be small enough."""
        self.prepare(self.first_characters(signs, prec + GUARD), range(1), prec + GUARD)
        rough = (x for row in self.estimates(signs, embeddings, SURVEY_BITS) for x in row)
        lost = max(x.error + SURVEY_BITS - max(exponent(x.value), -SURVEY_BITS) for x in rough)
        return int(prec + lost + 6 + self.field.degree * log2(2 + prec / SURVEY_BITS) * 5 / 8)

    def real_values(self, signs: list[Signs], embedding: int, prec: int) -> list[Gen]:
        """Return the periods of the ``form`` at one of all its embeddings, each over its i^r."""
        one = range(embedding, embedding + 1)
        bits = self.working_bits(signs, one, prec)
        return settled(lambda bits: self.estimates(signs, one, bits)[0], prec, bits)

    def values(self, signs: list[Signs], embedding: int, prec: int) -> list[Gen]:
        """Return the periods of some signs at an embedding."""
        if self._given is not self.form:
            embedding = as_twist(self._given, embedding).embedding
        with phase("Periods, to %s bits", prec):
            found = self.real_values(signs, embedding, prec)
        root = pari(self._psi.conductor.norm).sqrt(precision=prec + 64)
        return [IMAGINARY ** e.count(-1) * x / root for e, x in zip(signs, found)]
