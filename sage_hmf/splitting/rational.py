"""
The newforms with rational eigenvalues, found without the others.

A rational a_𝔭 is an integer within Deligne's bound. So modulo a large prime, each sign space is cut
by one T_𝔭 after another at the small roots of its recurrence, until each branch is a line. The
forms with other roots are only counted: once for a simple root, and otherwise by the rank of the
images of a vector. If the count comes to the new dimension, then no line is missing, and each is
the whole space of forms with its eigenvalues.

Each branch has two random vectors. They are proportional at a root just where its eigenspace is a
line, so the dearer operators need to meet only the other roots. The proof does not rely on this.

EXAMPLES:

Over Q(√5) at the level 3w + 14, only -3 is a small root at the prime 2::

    sage: from sage_hmf.splitting.rational import rational_newforms
    sage: F.<w> = NumberField(x^2 - x - 1)
    sage: conditions, = rational_newforms(HilbertCuspForms(F, 3*w + 14)._subspace.model, 4r)
    sage: [(p.norm, a) for p, a in conditions.eigenvalues]
    [(4, -3)]
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..fields.field import Prime
from ..hecke.combinations import Combination, combinations
from ..hecke.model import Model
from ..hecke.operators import hecke
from ..linalg.annihilators import annihilates
from ..linalg.integers import Array, Gen, X
from ..linalg.krylov import ATTEMPTS, Krylov, Span, extended, random_vector
from ..linalg.lifting import Residues, Unlucky
from ..linalg.modular import numerator, reduced, residues
from ..runtime import reproducible
from .eigenspaces import Eigenspace, Eigenspaces

MOST_PRIMES = 500  # at which one search cuts
MOST_COMBINATIONS = 16  # with which it counts


class Conditions(NamedTuple):
    """The number of a sign space, and integer ``eigenvalues`` at some primes."""

    signs: int
    eigenvalues: tuple[tuple[Prime, int], ...] = ()


class Branch(NamedTuple):
    """Two ``rows`` among the forms with some ``conditions``."""

    conditions: Conditions
    rows: Array


class Cut(NamedTuple):
    """
    How an operator with this ``recurrence`` cuts a ``branch``: once for each of the ``factors``.

    The roots of ``simple`` are those whose eigenspaces seem to be lines.
    """

    branch: Branch
    recurrence: Gen
    simple: Gen
    factors: list[Gen]


class _Search:
    """The rational ``lines`` modulo a ``prime``, from the cuts for two random vectors."""

    def __init__(self, pair: list[Eigenspaces], prime: int) -> None:
        self._model, self._prime = pair[0].model, prime
        self.lines: dict[Conditions, Array] = {}
        self._counted = 0  # irrational forms with a simple root
        self._others: dict[int, Array] = {}  # for a sign space, a vector among the rest of them
        forms = [random_vector(self._model.dimension, prime + k) for k in (0, 1)]
        self._forms = residues(np.array(forms).T, prime)
        rows = enumerate(zip(*(cuts.vectors(cuts.by_signs(), [prime])[0] for cuts in pair)))
        branches = [Branch(Conditions(k), np.array(two)) for k, two in rows if two[0].any()]
        for at in islice(self._model.level.coprime_primes(), MOST_PRIMES):
            if not branches:
                return
            branches = self._cut(branches, at)
        raise Unlucky

    def has_dimension(self, dimension: int) -> bool:
        """Return whether the forms that were seen are proved to span this dimension."""
        missing, model = dimension - self._counted - len(self.lines), self._model
        if missing <= 0 or not self._others:
            return missing == 0 and not self._others
        for width in sorted({min(missing, 2 * missing // len(self._others)), missing}):
            spans = [Span(vector, width + 32, self._prime) for vector in self._others.values()]
            for combination in islice(combinations(model.level), 3, MOST_COMBINATIONS):
                operators = [Combination(((1, p),)).krylov(model) for _, p in combination.terms]
                if any(operator.denominator % self._prime == 0 for operator in operators):
                    return False
                growing = spans
                while growing and sum(span.rank for span in spans) < missing:
                    growing = extended(growing, operators)
                if (total := sum(span.rank for span in spans)) >= missing:
                    return total == missing
                if any(span.rank > width for span in spans):
                    break
        return False

    def _recurrences(self, branches: list[Branch], dual: Krylov) -> list[tuple[Gen, Gen]]:
        """Return each recurrence, and its factor at whose roots the two rows are proportional."""
        prime, rows = self._prime, np.concatenate([branch.rows for branch in branches])
        wholes = [g for g, _ in dual.recurrences(self._forms[:, 0], rows[::2], prime)]
        length = max(int(g.poldegree()) for g in wholes)
        if not all(g.poldegree() > 0 and g.issquarefree() for g in wholes):
            raise Unlucky
        left, right = dual.sequences(self._forms, [rows, rows], [prime, prime], length)
        result = []
        for k, whole in enumerate(wholes):
            a, b, c, d = (numerator(s[2 * k + i], whole) for s in (left, right) for i in (0, 1))
            simple = pari.Pol(whole.gcd(a * d - b * c))
            result.append((whole, simple / simple.pollead()))
        return result

    def _cut(self, branches: list[Branch], at: Prime) -> list[Branch]:
        """Cut by the Hecke operator at a prime, and return the branches that are not yet lines."""
        combination = Combination(((1, at),))
        box = combination.on(self._model)
        if box.denominator % self._prime == 0:
            raise Unlucky
        bound, cuts, uncut = combination.bound(self._model.weight), [], []
        recurrences = self._recurrences(branches, Krylov(box, transposed=True))
        for branch, (whole, simple) in zip(branches, recurrences):
            factors = [X - a for a in whole.polrootsmod() if abs(a.centerlift()) <= bound]
            if len(factors) == whole.poldegree() == 1 and simple == 1:
                uncut.append(branch)  # on which this operator is a scalar
                continue
            others = whole // pari.vecprod(factors)
            repeated = pari.Pol(others // others.gcd(simple))
            self._counted += int(others.poldegree() - repeated.poldegree())
            if repeated.poldegree() > 0:
                factors.append(repeated)
            cuts.append(Cut(branch, whole, simple, factors))
        cuts.sort(key=lambda cut: cut.recurrence.poldegree())
        return [*uncut, *self._project(cuts, Krylov(box), at, bound)] if cuts else uncut

    def _project(
        self, cuts: list[Cut], operator: Krylov, at: Prime, bound: int
    ) -> Iterator[Branch]:
        """Yield the new branches, and keep the lines. Each recurrence must kill its first row."""
        rows = np.concatenate([cut.branch.rows for cut in cuts])
        cofactors = [[cut.recurrence // g for g in (1, *cut.factors)] for cut in cuts]
        lanes = [polynomials for polynomials in cofactors for _ in (0, 1)]
        images = operator.images(rows.T, lanes, [self._prime] * len(lanes))
        for cut, first, second in zip(cuts, images[::2], images[1::2]):
            if first[0].any():
                raise Unlucky
            for g, *pair in zip(cut.factors, first[1:], second[1:]):
                root, known = int((-g[0] / g.pollead()).centerlift()), cut.branch.conditions
                conditions = Conditions(known.signs, (*known.eigenvalues, (at, root)))
                if g.poldegree() > 1 or abs(root) > bound:
                    total = self._others.get(known.signs, 0) + pair[0]
                    self._others[known.signs] = reduced(total, self._prime)
                elif cut.simple % g == 0:
                    self.lines[conditions] = pair[0].copy()
                else:
                    yield Branch(conditions, np.array(pair))


def _lifts(cuts: Eigenspaces, known: dict[Conditions, Residues[Array]]) -> dict[Conditions, Array]:
    """Return the vectors of integers that these reductions give, if they meet their conditions."""
    guesses = ((conditions, line.guess()) for conditions, line in known.items())
    found = {k: v for k, v in guesses if v is not None and cuts.contains(Eigenspace(k.signs), v)}
    for prime in sorted({prime for conditions in found for prime, _ in conditions.eigenvalues}):
        operator = Krylov(cuts.model.operator(hecke(prime)))
        for conditions, vector in list(found.items()):
            value = dict(conditions.eigenvalues).get(prime)
            if value is not None and not annihilates(operator, X - value, vector):
                del found[conditions]
    return found


def _attempt(model: Model, dimension: int, seed: int) -> dict[Conditions, Array]:
    pair = [Eigenspaces(model, dimension, 2 * seed + k) for k in (0, 1)]
    supply = islice(pair[1].defined_at(pair[0].primes()), seed, None)
    prime = next(supply)
    search = _Search(pair, prime)
    if not search.has_dimension(dimension):
        raise Unlucky
    known = {key: Residues([(prime, row)]) for key, row in search.lines.items()}
    del search
    found, used = _lifts(pair[0], known), 1
    while pending := {key: line for key, line in known.items() if key not in found}:
        for prime in islice(supply, 1 + used // 2):
            if (lines := _Search(pair, prime).lines).keys() != known.keys():
                raise Unlucky
            used += 1
            for key, line in pending.items():
                line.add(prime, lines[key])
        found |= _lifts(pair[0], pending)
    return found


@reproducible
def rational_newforms(model: Model, dimension: int) -> dict[Conditions, Array]:
    """Return a vector for each rational newform, in a cuspidal model of this new ``dimension``."""
    for seed in range(ATTEMPTS):
        with suppress(Unlucky):
            return _attempt(model, dimension, seed)
    raise ArithmeticError("the new subspace does not have the dimension that theory predicts")
