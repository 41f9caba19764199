"""The graded ring of the forms of parallel even weight on one component, weight by weight."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import islice
from math import inf

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement

from ..expansions.bases import Expansions, whole_expansions
from ..expansions.series import Series, elements
from ..fields.characters import trivial_character
from ..fields.cm import certify_class_numbers
from ..fields.field import Ideal
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..linalg.krylov import ATTEMPTS
from ..linalg.lifting import Unlucky
from ..linalg.modular import primes_below
from ..linalg.rational import row_space
from ..linalg.sparse import Matrix
from ..modular_forms.identities import FIRST_NORM, is_zero
from ..modular_forms.models import hilbert_model
from ..runtime import Progress, Unsupported, counted, phase
from .completeness import is_complete
from .dimensions import hilbert_series
from .graded import ExactRows, GradedRing, Monomial, Table, leading_monomials


class RingOfForms:
    """
    The ring of a ``level`` on a component.

    Of several components one must be chosen for it to have generators. It is computed modulo a
    prime. Once it is proved complete, ``last_weight`` is the weight that the proof reached.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.rings.ring import RingOfForms
        sage: R = RingOfForms(Field.of([-1, -1, 1]).unit_ideal, None)
        sage: [g.weight for g in R.up_to(None).generators]
        [2, 6, 10, 20]
    """

    def __init__(self, level: Ideal, component: int | None) -> None:
        self.level, self.field, self._component = level, level.field, component
        self.last_weight: int | None = None
        self._primes = islice(primes_below(2**22), ATTEMPTS)
        self._exact: ExactRows | None = None
        self.echelon_basis = cache(self._echelon_basis)

    @property
    def component(self) -> int:
        number = narrow_class_group(self.field).order
        if self._component is None and number > 1:
            raise ValueError(
                f"each of the {number} components has a ring of its own: choose a component from 0"
                f" to {number - 1}"
            )
        return self._component or 0

    def space(self, k: int) -> SpaceName:
        """Return the space of the forms of weight k."""
        weight, character = Weight.parallel(self.field, k), trivial_character(self.field)
        return SpaceName(self.level, weight, character, is_cuspidal=False)

    @cached_property
    def hilbert_series(self) -> RingElement:
        return hilbert_series(self.level, self.component)

    def _echelon_basis(self, k: int) -> tuple[Expansions, Matrix]:
        """Return the expansions in weight k, and the coordinates of their echelon basis."""
        expansions = whole_expansions(hilbert_model, self.space(k).canonical)
        columns = expansions.matrix(expansions.sturm_bound)
        rows = row_space(columns.augment(matrix.identity(QQ, columns.nrows())))
        return expansions, rows[:, columns.ncols() :]

    def _tables(self, k: int) -> list[Table]:
        (expansions, rows), space = self.echelon_basis(k), self.space(k)
        return [expansions.series(space, row.column(), space.numbers).table for row in rows]

    @cached_property
    def _graded(self) -> GradedRing:
        if (prime := next(self._primes, None)) is None:
            raise ArithmeticError("the forms do not have the dimensions that theory predicts")
        return GradedRing(self.level, self.component, self._tables, prime)

    def up_to(self, weight: int | None, or_complete: bool = False) -> GradedRing:
        """Return the ring, done up to a weight or else until it is proved complete, or either."""
        if weight is None and self.field.degree > 2:
            raise Unsupported(
                "in degree 3 and above the ring is not Cohen–Macaulay, and no list of generators"
                " can be proved complete here: give a maxweight"
            )
        top = inf if weight is None else weight
        while True:
            try:
                return self._extended(top, may_stop=weight is None or or_complete)
            except Unlucky:
                del self._graded
                self._exact = self.last_weight = None

    def _extended(self, top: float, may_stop: bool) -> GradedRing:
        ring = self._graded
        with Progress("Weights") as progress:
            while ring.top < top and not (may_stop and self.last_weight is not None):
                with phase("Ring of forms, weight %s", ring.top + 2):
                    ring.extend()
                progress.advance(2)
                needs_proof = self.field.degree < 3 and self.last_weight is None
                if needs_proof and is_complete(ring, self.hilbert_series):
                    certify_class_numbers(self.field)
                    self.last_weight = ring.top
        return ring

    def _exact_rows(self, top: int) -> ExactRows:
        if self._exact is None or self._exact.top < top:
            self._exact = ExactRows(self.up_to(top), top)
        return self._exact

    def relations(self, top: int) -> Iterator[tuple[list[Monomial], list[RingElement]]]:
        """Yield the monomials and the coefficients of each minimal relation up to a weight."""
        ring, weights = self.up_to(top), counted(range(2, top + 1, 2), "Relations")
        leading = {k: monomials for k in weights if (monomials := leading_monomials(ring, k))}
        for k, monomials in counted(leading.items(), "Coefficients"):
            exact = self._exact_rows(max(leading))
            for m, row in zip(monomials, exact.coordinates(exact.rows(monomials), k).rows()):
                yield [m, *ring.of_weight(k)], [c * row.denominator() for c in (1, *-row)]

    def coordinates(self, series: Series) -> list[RingElement]:
        """Return the coefficients of a form on the standard monomials of its weight."""
        exact = self._exact_rows(k := series.space.weight.top)
        rows = exact.coordinates(exact.of_table(series.table(exact.bound)), k)
        return elements(rows.transpose(), series.numbers)

    def is_zero(self, series: Series) -> bool:
        """Return whether a form vanishes on the component. The monomials give a Sturm bound."""
        if self._component is None and narrow_class_group(self.field).order > 1:
            return is_zero(series)

        def vanishes(ring: GradedRing, bound: int) -> bool:
            return not series.table(bound).matrix_from_rows(ring.columns_up_to(bound).tolist())

        if not vanishes(self._graded, FIRST_NORM):
            return False
        ring = self.up_to(k := series.space.weight.top)
        return vanishes(ring, ring.sturm_bound(k))
