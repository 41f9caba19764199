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
from itertools import islice

from sage.libs.pari import pari

from ..eigenforms.newform import NewEigenform
from ..eigenforms.twists import as_twist, has_cm
from ..elliptic.search import NotFound
from ..eigenforms.lists import STEPS
from ..fields.field import Field, Prime
from ..fields.prime_tables import prime_table
from ..galois.representation import CompatibleSystem
from ..genus_two.twists import matching_model
from ..linalg.integers import Gen
from ..runtime import checkpoint, limits, note, phase
from .cutoff import DOUBLE_BITS
from .descent import SURPRISE, Descent, RoughSextic
from .lattices import by_total_cost, polarised_lattices
from .shimura import Periods, oda_signs
from .weierstrass_points import sextic_of_periods

MOST_BITS = 1200
LATTICES, CHOICES = 100, 2000  # at each place, and of one at every place, in the first round


class PeriodSearch:
    """The sextics that the ``periods`` of a form suggest, with a record of what was seen."""

    def __init__(self, periods: Periods, K: Field) -> None:
        self._periods, self._K, self._field = periods, K, periods.field
        self._signs = oda_signs(self._field.degree)
        self._reducible = CompatibleSystem(periods.form).reducible_primes
        self.bits, self._rounds, self._done = DOUBLE_BITS, 0, (0, 0, 0)
        self._seen: set[str] = set()

    def _choices(self) -> int:
        return LATTICES + 50 * self._rounds if self._field.degree == 1 else CHOICES << self._rounds

    def terms(self) -> int:
        firsts = [self._periods.first_character(e) for e in self._signs]
        return self._periods.terms(firsts, self.bits)

    def seconds(self, most: float) -> float:
        """Estimate the time for the next round, which need not be exact above ``most``."""
        n, terms, scale = self._field.degree, self.terms(), (self.bits / DOUBLE_BITS) ** 1.5
        sums = terms * (n + 1) * 1e-6 * n * scale
        lattices = scale * (0.003 * n * LATTICES + 1e-4 * (n - 1) * self._choices())
        if sums > most or self.bits > MOST_BITS or not limits.allows("norm", terms):
            return float("inf")
        table = prime_table(self._field)
        count = table.count(terms)
        return sums + lattices + self._periods.form.supply.price(table.norms[:count], most)

    def _at_place(self, place: int, y: list[Gen]) -> Iterator[tuple[float, RoughSextic]]:
        K, bits, error = self._K, self.bits, pari(2) ** (1 - self.bits)
        real, imaginary = (self._periods.period(self._signs[k]).ideal for k in (0, place + 1))
        ratio, moved = pari.idealdiv(K.nf, imaginary, real), [y[0] * (1 + error), y[1] * (1 - error / 2)]
        signs = [int(x.sign()) for x in y]
        for cost, lattice in polarised_lattices(K, ratio, signs, self._reducible):
            sextics = [sextic_of_periods(*lattice.periods(K, x, bits), bits) for x in (y, moved)]
            if None in sextics:
                self._seen.add("product")
            else:
                yield cost, RoughSextic(*sextics, bits)

    def round(self) -> Iterator[Gen]:
        """Yield the sextics of one round, and prepare the next."""
        rows = self._periods.estimates(self._signs, range(2), self.bits)
        places = [
            self._at_place(v, [row[v + 1].value / row[0].value for row in rows])
            for v in range(self._field.degree)
        ]
        descent = Descent(self._field, int(self._K.nf.disc()), self.bits)
        for cost, choice in islice(by_total_cost(places), self._choices()):
            checkpoint()
            numbers, surprise = descent.norm(choice)
            if surprise > SURPRISE + cost and (sextic := descent.sextic(choice, *numbers)):
                note("A sextic, from lattices of the cost %.1f", cost)
                yield sextic
        self._done = self.bits, self.terms(), self._choices()
        self.bits, self._rounds = self.bits * 3 // 2, self._rounds + 1

    def report(self) -> str:
        return f"{self._done} {self._seen}"


def genus_two_model(form: NewEigenform, periods: Periods, steps: int) -> tuple[Gen, Gen]:
    """
    Return g and h for a curve y² + hy = g, or raise an error after about so many ``steps``.
    """

    def eigenvalues(prime: Prime) -> tuple[int, int]:
        a = form.coefficient(prime.ideal)
        return int(a.trace()), int(a.norm())

    search, left = PeriodSearch(periods, periods.hecke_field), steps / STEPS
    while (seconds := search.seconds(left)) <= left:
        with phase("Curves from the periods, to %s bits", search.bits):
            for sextic in search.round():
                if model := matching_model(sextic, form.space.level, eigenvalues):
                    return model
        left -= seconds
    raise NotFound(search.report())
