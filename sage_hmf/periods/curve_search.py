"""
The search for a curve of genus 2 whose Jacobian belongs to a newform.

By Oda's conjecture the surface has, at each real place, the periods Ω(+, ..., +) and Ω(e), where e
is -1 there alone. That fixes it up to isogeny. So one tries a lattice at each place, until the
sextics at all of them are those of one curve over F (Dembélé and Kumar, *Examples of abelian
surfaces with everywhere good reduction*, 2016). Each round has more bits. Point counts check the
curve, so no step before them needs a proof.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from sage.libs.pari import pari

from ..analytic.euler import needs
from ..eigenforms.lists import STEPS
from ..eigenforms.newform import NewEigenform
from ..eigenforms.twists import has_cm
from ..elliptic.search import NotFound
from ..fields.field import Field, Prime
from ..fields.narrow import narrow_class_group
from ..fields.prime_tables import prime_table
from ..galois.representation import CompatibleSystem
from ..genus_two.brumer import BrumerSearch
from ..genus_two.point_counts import TraceAndNorm
from ..genus_two.twists import matching_model
from ..linalg.integers import Gen
from ..runtime import counted, note, phase
from ..runtime.memory import TooLarge
from .cutoff import DOUBLE_BITS
from .descent import RoughSextic, SexticDescent
from .lattices import PolarisedLattices, by_total_cost
from .shimura import Periods, oda_signs
from .weierstrass_points import sextic_of_periods

LATTICES, CHOICES = 100, 2000  # at each place, and of one at every place, in the first round
LATTICE, CHOICE, TERM = 3e-3, 1e-4, 2e-7  # seconds for each in that round
DOUBTFUL_ROUNDS = 3  # for a surface that seems to have no principal polarisation
FIRST_STEPS = 10**7  # of Brumer's family, before the periods are even priced


class PeriodSearch:
    """The rounds of the search from some ``periods``, for a real quadratic Hecke field K."""

    def __init__(self, periods: Periods, K: Field) -> None:
        self._periods, self._K, self._degree = periods, K, periods.field.degree
        self._signs, self.bits, self._rounds = oda_signs(self._degree), DOUBLE_BITS, 0
        self._lattices: list[PolarisedLattices] = []
        self._choices = 0  # of the lattices, in the round that is planned
        self._galois = CompatibleSystem(periods.form)
        self._summary = "No period was computed."
        self._lacks_bits = self._has_product = False  # as the last round saw

    @property
    def _terms(self) -> int:
        return self._periods.terms(
            self._periods.first_characters(self._signs, self.bits), self.bits
        )

    def plan(self, most: float) -> float:
        """Estimate the time for the next round. Above ``most`` that may be a lower bound."""
        n, terms, scale = self._degree, self._terms, (self.bits / DOUBLE_BITS) ** 1.5
        seconds = scale * n * (LATTICE * LATTICES + TERM * (n + 1) * terms)
        if seconds < most:
            count = (table := prime_table(self._periods.field)).count(terms)
            seconds += self._periods.form.supply.price(table.norms[:count], most)
        self._choices = LATTICES * (2 + self._rounds) // 2
        if each := scale * CHOICE * (n - 1):  # where dear periods deserve more choices
            self._choices = max(CHOICES << self._rounds, int(min(seconds, most) / each / 4))
        return float(seconds + each * self._choices)

    def _at_place(
        self, place: int, y: list[Gen], t: Gen | None
    ) -> Iterator[tuple[float, RoughSextic]]:
        """Yield the sextics of the lattices at a place, with their costs."""
        K, bits, error = self._K, self.bits, pari(2) ** (1 - self.bits)
        moved = [y[0] * (1 + error), y[1] * (1 - error / 2)]
        for cost, lattice in self._lattices[place]:
            sextics = [sextic_of_periods(*lattice.periods(K, x, bits), bits) for x in (y, moved)]
            if None in sextics:
                self._has_product = True
            else:
                yield cost, RoughSextic(sextics[0], sextics[1], bits, t)

    def round(self) -> Iterator[Gen]:
        """Yield the sextics of the round that is planned."""
        periods, K = self._periods, self._K
        rows = periods.estimates(self._signs, range(2), self.bits)
        quotients = [[row[v + 1].value / row[0].value for row in rows] for v in range(self._degree)]
        real, *others = (periods.span(e, K, 2**self._rounds) for e in self._signs)
        self._lattices = [
            PolarisedLattices(K, K.nf.idealdiv(ideal, real), y, self._galois.reducible_primes)
            for ideal, y in zip(others, quotients)
        ]
        descent = SexticDescent(periods.field, int(K.nf.disc()), self.bits)
        t = rows[0][0].value / rows[1][0].value if self._degree == 1 else None
        choices = by_total_cost([self._at_place(v, y, t) for v, y in enumerate(quotients)])
        self._has_product = False
        for _, (cost, choice) in zip(counted(range(self._choices), "Lattices"), choices):
            if (sextic := descent.sextic(choice, cost)) is not None:
                note("A sextic, from lattices of the cost %.1f", cost)
                yield sextic
        self._lacks_bits = descent.lacks_bits
        self._summary = (
            f"The periods were taken to {self.bits} bits, from the eigenvalues up to the norm"
            f" {self._terms:,}, and {self._choices:,} choices of their lattices were tried."
        )
        self.bits, self._rounds = self.bits * 3 // 2, self._rounds + 1

    @property
    def is_hopeless(self) -> bool:
        """Whether some rounds have failed, where the polarisations already seemed to be wrong."""
        has_none = not all(lattices.seem_polarised for lattices in self._lattices)
        return has_none and self._rounds >= DOUBTFUL_ROUNDS and not self._lacks_bits

    def report(self, seconds: float) -> str:
        """Say how far the search went, what it suggests, and what the next round would take."""
        if self.is_hopeless:
            return (
                f"{self._summary} The surface seems to be no Jacobian, so a larger bound will not"
                " help: the class of its polarisations in the narrow class group of the Hecke field"
                " is no square, and no isogeny of ideal degree changes that."
            )
        if self._lacks_bits:
            cause = (
                "An invariant of a surface was recognised, so more bits will likely give a curve."
            )
        elif self._degree > 1 and has_cm(self._periods.form):
            cause = "The form has CM, and only the quadratic twists of each curve were tried."
        elif self._has_product:
            cause = "The surface is isogenous over C to a product, and may be no Jacobian."
        elif narrow_class_group(self._K).order % 2 == 0:
            cause = "Either a curve needs more bits, or the surface has no principal polarisation."
        else:
            cause = "The surface has a principal polarisation, so a curve likely needs more bits."
        if seconds == inf:
            return f"{self._summary} {cause}"
        need = needs(self._terms, f"The next round, with {self.bits} bits,")
        return f"{self._summary} {cause} {need}. Try the bound {2 * seconds * STEPS:.0e}."


def genus_two_model(form: NewEigenform, periods: Periods, steps: int) -> tuple[Gen, Gen]:
    """
    Return g and h for a curve y² + hy = g, or raise an error after about so many ``steps``.

    For the Hecke field Q(√5), Brumer's family takes turns with the periods, and gets what is left.

    EXAMPLES::

        sage: from sage_hmf.periods.curve_search import genus_two_model
        sage: f = HilbertNewforms(QQ, 29)[0]
        sage: g, h = genus_two_model(f._eigenform, f._periods, 10^10)
        sage: (4*g + h^2).lift().simplify().genus2red()[0] == 29^2
        True
    """

    def eigenvalues(prime: Prime) -> TraceAndNorm:
        a = form.coefficient(prime.ideal)
        return int(a.trace()), int(a.norm())

    K, level, total = periods.hecke_field, form.space.level, steps / STEPS
    assert K is not None
    search, reports = PeriodSearch(periods, K), []
    family = BrumerSearch(level, eigenvalues) if K.nf.disc() == 5 else None

    def in_family(seconds: float) -> Iterator[Gen]:
        return family.sextics(int(min(seconds, total) * STEPS)) if family else iter(())

    def sextics() -> Iterator[Gen]:
        share, spent = 2 if family else 1, 0.0  # the time for the periods
        yield from in_family(FIRST_STEPS / STEPS)
        try:
            while (needed := spent + search.plan(total / share - spent)) * share <= total:
                yield from in_family(spent := needed)
                note("Curves from the periods, to %s bits", search.bits)
                yield from search.round()
                if search.is_hopeless:
                    break
            reports.append(search.report(needed * share))
        except TooLarge as error:
            if not family and not spent:
                raise
            reports.append(f"{search.report(inf)} But {error}.")
        yield from in_family(total - spent)

    with phase("Curve of genus 2, at a level of norm %s", level.norm):
        for sextic in sextics():
            if model := matching_model(sextic, level, eigenvalues):
                return model
    reports += [f"The search also took in {family}."] if family and family.work else []
    raise NotFound(f"no curve of genus 2 was found within the bound {steps:g}. {' '.join(reports)}")
