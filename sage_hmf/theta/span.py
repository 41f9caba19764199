"""
The eigenvalues of a newform at all the primes, as a fixed combination of theta series.

The coefficient at 𝔪𝔭 of the series of an order is an entry of the Brandt matrix T_𝔪 T_𝔭. So for each
order and each *multiplier* 𝔪 it is a linear form in T_𝔭, as the eigenvalues of the newform are. Take
some *test* primes whose T_𝔭 span the Hecke algebra. A relation between linear forms that holds at
those holds at every good prime. All this is done modulo large primes, and lifted by Deligne's bound.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count, islice
from math import prod
from random import Random
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..cusp_forms.choice import definite_algebra, quaternionic_model
from ..definite.class_set import class_set
from ..definite.level_structures import LevelStructures
from ..fields.characters import if_ramified
from ..fields.dimensions import index, mass
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.prime_tables import prime_table
from ..fields.space_names import SpaceName
from ..hecke.model import Model
from ..hecke.operators import hecke
from ..linalg.integers import Array, Gen, compact, to_pari
from ..linalg.lifting import confirmed
from ..quaternions.algebra import Algebra
from ..quaternions.order import maximal_order
from ..runtime import BoundedCache, Progress, counted, note, phase, require, unique
from ..splitting.eigenvalues import columns
from . import _transforms
from .boxes import box_count, narrow_classes, total_size
from .convolution import residues
from .orders import LeftOrder
from .series import LARGEST_PRIME, Conjugate, ThetaSeries, conjugates, seconds_per_norm

SPARE_TESTS = 8  # primes beyond those that span, at which the series meet the operators
SPARE_BITS = 4  # of the modulus above the bound, which confirm each eigenvalue a little
FIELDS = 8  # that are tried in each order, where the field matters to the series
BARREN = 30  # times dearer a series counts, when some multipliers have brought nothing new

_coefficients: BoundedCache[Array] = BoundedCache(lambda a: a.nbytes + 500)


class LinearForm(NamedTuple):
    """The coefficients at the 𝔪𝔭 of a ``series``. With none, N𝔭 + 1 where 𝔪𝔭 has a generator."""

    series: ThetaSeries | None
    conjugate: Conjugate
    multiplier: Ideal


#: Some linear forms, each with a row of coefficients: one for each trace that is wanted.
Relation = dict[LinearForm, Array]


def moduli(bound: int) -> int:
    """Return the number of primes from which integers up to a bound are lifted."""
    return -(-(bound.bit_length() + 1 + SPARE_BITS) // (LARGEST_PRIME.bit_length() - 2))


class Candidate:
    """An order with one of its CM fields, whose series has about so many ``cosets``."""

    def __init__(self, order: LeftOrder, cosets: int, element: Array) -> None:
        self._order, self.cosets, self._element = order, cosets, element

    @cached_property
    def series(self) -> ThetaSeries:
        series = ThetaSeries(self._order, self._element)
        self.cosets = 2 * series.products
        return series


class ThetaSpan:
    """
    The theta series of the orders of one level in a definite ``algebra``, with their multipliers.

    EXAMPLES:

    The form of level 37 and rank 1, at the primes from the 20th on::

        sage: from sage_hmf.theta.span import theta_span
        sage: E, span = EllipticCurve([0, 0, 1, -1, 0]), theta_span(HilbertNewforms(QQ, 37)[0]._eigenform.space)
        sage: known = lambda primes: numpy.array([[E.ap(p.norm)] for p in primes])
        sage: import numpy
        sage: relations = span.relations(known, 20r, 100r, 1.0r)
        sage: span.traces(relations, 20r, 100r)[-6:, 0].tolist()
        [9, -1, 4, -15, 4, 4]
        sage: [E.ap(p) for p in primes(71, 100)]
        [9, -1, 4, -15, 4, 4]
    """

    def __init__(self, algebra: Algebra, space: SpaceName) -> None:
        self.algebra, self.space, self.field = algebra, space, space.field
        self._table, self._group = prime_table(space.field), narrow_class_group(space.field)
        self._searches: list[Search] = []
        level = space.level / algebra.discriminant
        self._classes = float(mass(algebra.discriminant) * index(level))

    def least_seconds(self, norm: int) -> float:
        """Estimate the time up to a norm, if the cheapest series that can exist should do."""
        size, conjugates = self._classes * self.space.weight.dimension, self.space.scalars.degree
        systems = (size + self._group.order) * conjugates
        preparation = 0.05 + 0.005 * (self._classes + systems) + 1e-8 * systems**3
        needed = max(size / 2 ** len(self.space.level.primes), 1)  # in one sign space, at best
        series = needed * conjugates * seconds_per_norm(self.space, 4)
        return preparation * (not self._searches) + norm * series

    @cached_property
    def multipliers(self) -> list[Ideal]:
        """The first ideals, of which one series has no use for more."""
        number = self.model.systems // self.space.scalars.degree + 8 * self._group.order
        lists = (self.field.ideals_up_to(number << k) for k in count())
        ideals = next(ideals for ideals in lists if len(ideals) >= number)
        return sorted({*ideals[:number], *self._group.representatives})

    @cached_property
    def model(self) -> Model:
        """The space in which the series lie, Eisenstein series and old forms included."""
        return quaternionic_model(self.algebra, self.space)

    @cached_property
    def start(self) -> int:
        """The place in the table of the first prime that exceeds the multipliers."""
        return self._table.count(self.multipliers[-1].norm)

    @cached_property
    def candidates(self) -> list[Candidate]:
        """Each order with its field of least discriminant, or in higher weight with several."""
        classes, chi = class_set(maximal_order(self.algebra)), self.space.character
        points = LevelStructures(classes, self.space.level / self.algebra.discriminant)
        orders = (LeftOrder(points, x, chi) for x in counted(range(len(points)), "Orders"))
        fields = 1 if self.space.weight.is_two else FIELDS
        return [Candidate(a, *pair) for a in orders for pair in a.small_elements[:fields]]

    def _search(self, k: int) -> Search:
        """Return the search modulo the k-th prime."""
        while len(self._searches) <= k:
            later = islice(conjugates(self.space), len(self._searches), None)
            self._searches.append(Search(self, next(later)))
        return self._searches[k]

    def relations(
        self, known: Callable[[list[Prime]], Array], bound: int, norm: int, seconds: float
    ) -> list[Relation] | None:
        """
        Express some linear forms in the theta series, modulo enough primes for a ``bound``.

        The function ``known`` gives a row of their values for each of some primes. Return nothing if
        the series would take more than so many ``seconds`` up to a ``norm``.
        """
        number, found = moduli(bound), []
        for search in map(self._search, range(number)):
            if not (relation := search.relation(known(search.tests), norm, seconds / number)):
                return None
            found.append(relation)
        return found

    def seconds(self, relation: Relation, norm: int) -> float:
        """Estimate the time that a relation takes up to a norm."""
        groups = _by_series(relation)
        rate = sum(self._rate(series, forms) for (series, _), forms in groups.items())
        searches = len({form.multiplier for form in relation}) * total_size(self.field)
        setup = sum(self.setup(2 * series.products) for series, _ in groups if series)
        return setup + norm * (rate + 5e-8 * searches * 1.7**self.field.degree)

    def setup(self, cosets: int) -> float:
        """Estimate the time of a series that does not depend on its length."""
        each = 0.003 + 3e-5 * self.field.degree * cosets * (1 + self.space.conductor.norm)
        return float(each * box_count(self.field))

    def _rate(self, series: ThetaSeries | None, forms: list[LinearForm]) -> float:
        rate = seconds_per_norm(self.space, 2 * series.products) if series else 0
        return float(rate * max(form.multiplier.norm for form in forms))

    def values(
        self, forms: list[LinearForm], places: range, progress: Progress, share: float
    ) -> Array:
        """Return a row for each of some forms of one series: its values at some primes."""
        (series, conjugate, _), ideals = forms[0], tuple(form.multiplier for form in forms)
        masks = narrow_classes(self.field, places)
        if series is None:
            rows = masks[list(map(self._group.index, ideals))]
            return rows * (self._table.norms[places.start : places.stop] + 1.0)
        require(40 * len(forms) * len(places), "the table of the coefficients of a theta series")
        return _coefficients.get(
            (series, conjugate, ideals, places),
            lambda: series.coefficients(conjugate, ideals, places, progress, share),
        )

    def traces(self, relations: list[Relation], bound: int, norm: int) -> Array:
        """Return a row for each prime from ``start`` up to a norm. At the bad primes it is zero."""
        places, total, modulus = range(self.start, self._table.count(norm)), 0, 1
        parts = [list(_by_series(relation).values()) for relation in relations]
        work = sum(self._rate(forms[0].series, forms) for part in parts for forms in part)
        title = "Theta series (%s, with %s multipliers) up to the norm %s"
        with phase(title, len(parts[0]), len(relations[0]), norm), Progress("Theta series", work) as progress:
            for relation, part in zip(relations, parts):
                prime, sums = part[0][0].conjugate.prime, np.zeros(1)
                for forms in part:
                    values = self.values(forms, places, progress, self._rate(forms[0].series, forms))
                    factors = np.array([relation[form] for form in forms]).T.copy()
                    require(40 * len(factors) * len(places), "the list of eigenvalues")
                    sums = sums + _transforms.product(factors, values, prime)
                    sums -= prime * np.round(sums / prime)
                digits = sums.astype(np.int64)
                if modulus > 1:
                    digits = (digits.astype(object) - total) * pow(modulus, -1, prime)
                    digits = (digits + prime // 2) % prime - prime // 2
                total, modulus = total + modulus * digits, modulus * prime
        result = np.array(total).T
        bad = (self._table.index(p) for p in self.space.level.primes if p.norm <= norm)
        result[[k - self.start for k in bad if k in places]] = 0
        return confirmed(compact(result), bound)


def _by_series(relation: Relation) -> dict[tuple[ThetaSeries | None, Conjugate], list[LinearForm]]:
    groups = defaultdict(list)
    for form in relation:
        groups[form.series, form.conjugate].append(form)
    return groups


class Search:
    """Independent linear forms modulo one prime, as columns of their values at the ``tests``."""

    def __init__(self, span: ThetaSpan, conjugates: list[Conjugate]) -> None:
        self._span, self._conjugates, self._prime = span, conjugates, conjugates[0].prime
        self._table, self._group = prime_table(span.field), narrow_class_group(span.field)
        self.tests = self._spanning_primes()
        self._rows = np.array(list(map(self._table.index, self.tests))) - span.start
        self._places = range(span.start, span.start + int(self._rows[-1]) + 1)
        self._forms: list[LinearForm] = []
        self._matrix = pari.matrix(len(self.tests), 0)
        #: For each candidate, the number of multipliers that were tried, and how much dearer it counts.
        self._tried = dict.fromkeys(span.candidates, (0, 1))
        if span.space.weight.is_two and span.space.character is None:  # there are constant functions
            self._add([[LinearForm(None, conjugates[0], a) for a in self._group.representatives]])

    def _good_primes(self) -> Iterator[Prime]:
        for k in count(self._span.start):
            self._table.reach(k + 1)
            if not self._span.space.level.valuation(prime := self._table.prime(k)):
                yield prime

    def _spanning_primes(self) -> list[Prime]:
        """Return primes at which some columns of the operators have the rank of the Hecke algebra."""
        model, primes = self._span.model, self._good_primes()
        tests = list(islice(primes, model.systems))
        indices = Random(0).sample(range(model.dimension), model.dimension)
        with phase("Primes that span a Hecke algebra of dimension %s", model.systems):
            for attempt in range(1, 100):
                parts = [columns(model, list(map(hecke, tests)), k) for k in indices[:attempt]]
                if any(part.denominator % self._prime == 0 for part in parts):
                    break
                stacked = np.concatenate([part.dense() % self._prime for part in parts])
                if to_pari(stacked).Mod(self._prime).matrank() == model.systems:
                    return tests + list(islice(primes, SPARE_TESTS))
                tests += islice(primes, self._group.order + model.systems // 16)
        raise ArithmeticError("the operators at the first primes do not span the Hecke algebra")

    def _add(self, batches: list[list[LinearForm]]) -> bool:
        """Keep the independent ones among some forms, and return whether there are any."""
        values = [self._span.values(forms, self._places, Progress(""), 0) for forms in batches]
        rows = np.stack(values, axis=1).reshape(-1, len(self._places))[:, self._rows]
        forms = self._forms + [form for forms in zip(*batches) for form in forms]
        matrix = pari.concat(self._matrix, to_pari(rows.astype(np.int64)).Mod(self._prime))
        chosen = matrix.matindexrank()[1]
        if grows := len(chosen) > len(self._forms):
            self._matrix, self._forms = matrix.vecextract(chosen), [forms[k - 1] for k in chosen]
        return grows

    def _batch(self, candidate: Candidate) -> list[Ideal]:
        """Return the multipliers to try next: as many again as have been tried."""
        tried = self._tried[candidate][0]
        return self._span.multipliers[tried : tried + max(self._group.order, (tried + 1) // 2)]

    def _price(self, candidate: Candidate) -> float:
        """Return the time for each linear form. Large multipliers also need more passes."""
        (tried, factor), batch = self._tried[candidate], self._batch(candidate)
        if not batch:
            return float("inf")
        norm = batch[-1].norm
        rate = seconds_per_norm(self._span.space, candidate.cosets)
        return float(factor * rate * norm / (tried + len(batch)) * (1 + norm / 50))

    def relation(self, values: Array, norm: int, seconds: float) -> Relation | None:
        """Return a relation for the columns of ``values``, unless it is too dear up to a norm."""
        wanted, span = to_pari(values.T).Mod(self._prime), self._span
        prices, spent = {candidate: self._price(candidate) for candidate in self._tried}, 0.0
        grows = bool(self._forms)
        while not (grows and len(solution := self._matrix.matinverseimage(wanted))):
            candidate = min(prices, key=prices.__getitem__)
            batch, (tried, factor) = self._batch(candidate), self._tried[candidate]
            if not batch:
                return None
            rate = seconds_per_norm(span.space, candidate.cosets) * batch[-1].norm
            setup = span.setup(candidate.cosets)
            spent += len(self._conjugates) * (setup + rate * self.tests[-1].norm)
            if max(4 * spent, len(self._conjugates) * rate * norm) > seconds:
                return None
            series = candidate.series
            grows = self._add([[LinearForm(series, c, m) for m in batch] for c in self._conjugates])
            self._tried[candidate] = tried + len(batch), factor * (1 if grows else BARREN)
            prices[candidate] = self._price(candidate)
        rows = residues([list(map(int, column)) for column in solution.lift()], self._prime).T
        relation = {form: row for form, row in zip(self._forms, rows) if row.any()}
        return relation if span.seconds(relation, norm) <= seconds else None


_span = unique(ThetaSpan, kept=2)


def theta_span(space: SpaceName) -> ThetaSpan | None:
    """Return the series that have the newforms of a space, if there is a definite algebra for it."""
    space = space.with_character(if_ramified(space.character))
    if space.weight.has_one or (space.character and space.field.class_number > 1):
        return None
    return (algebra := definite_algebra(space)) and _span(algebra, space)
