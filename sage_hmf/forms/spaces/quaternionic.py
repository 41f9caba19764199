"""Modular forms on a quaternion algebra; on a definite one, with its ideal classes in view."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Any

from sage.misc.latex import latex
from sage.misc.weak_dict import WeakValueDictionary
from sage.structure.sage_object import SageObject

from ...calls import public
from ...definite.class_set import class_set
from ...definite.level_structures import LevelStructures
from ...fields.dimensions import constant_dimension, index, mass
from ...fields.field import Ideal, Prime
from ...fields.weights import Weight
from ...hecke.model import Model
from ...hecke.operators import hecke
from ...hecke.subspace import Subspace, spanned
from ...linalg.integers import integers
from ...quaternions.order import maximal_order
from ..algebras import UserAlgebra, user_algebra
from ..form_type import FormType, form_type
from ..methods import Choice, check_cohomological, quaternionic_model
from ..plots import directed_graph
from ..storage import check_record, reads, saved
from .ambient import AmbientSpace


@public
class QuaternionicForms(AmbientSpace):
    """
    The space that :func:`QuaternionicModularForms` returns.

    If the algebra is split at a real place, it consists of cusp forms: the +1 part of the
    cohomology of the Shimura curve under complex conjugation.
    """

    def __init__(self, algebra: UserAlgebra, level: Ideal, kind: FormType) -> None:
        self._algebra, self._discriminant = algebra, algebra.algebra.discriminant
        if not kind.conductor.is_coprime(self._discriminant):
            raise ValueError(
                f"the conductor {kind.field.text(kind.conductor)} of the character must be coprime"
                f" to the discriminant {kind.field.text(self._discriminant)} of the algebra"
            )
        super().__init__(kind, level, algebra)
        self._full_level = level * self._discriminant
        is_plain = kind.weight.is_two and kind.conductor.is_one()
        self._has_eisenstein_part = is_plain and not algebra.algebra.split_places

    def _model(self, choose: Choice) -> Model:
        kind, algebra = self._type, self._algebra.algebra
        return quaternionic_model(algebra, self._level, kind.weight, kind.character, choose)

    def _like(self, level: Ideal, kind: FormType) -> QuaternionicForms:
        generators = self._field.generators(level)
        return QuaternionicModularForms(self._algebra.user, generators, **kind.arguments())

    def _repr_(self) -> str:
        return (
            f"Quaternionic modular forms of dimension {self.dimension()},"
            f" {self._type.text(self._field.text(self._level))} on {self._algebra.user}"
        )

    def _latex_(self) -> str:
        a, b = map(latex, self._algebra.user.invariants())
        algebra = rf"\left(\frac{{{a}, {b}}}{{{latex(self.base_field())}}}\right)"
        return rf"M_{{{self._type.latex()}}}^{{{algebra}}}{self._field.latex(self._level)}"

    def __reduce__(self) -> tuple[Any, ...]:
        level, others = self._field.generators(self._level), self._type.arguments()
        return saved("quaternionic forms", B=self._algebra.user, level=level, **others)

    def quaternion_algebra(self) -> Any:
        """
        Return the algebra.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(-1, -23)).quaternion_algebra()
            Quaternion Algebra (-1, -23) with base ring Rational Field
        """
        return self._algebra.user

    def discriminant(self) -> Any:
        """
        Return the product of the primes that ramify in the algebra.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(-3, -10)).discriminant()
            30
        """
        return self._field.user_ideal(self._discriminant)


@public
class DefiniteForms(QuaternionicForms):
    """
    The forms on a totally definite algebra.

    A form is a function on the right ideal classes of an Eichler order. In weight 2, with no
    character selected, its coordinates are its values on :meth:`right_ideals`. So
    :meth:`hecke_matrix` gives the Brandt matrices.
    """

    @cached_property
    def _points(self) -> LevelStructures:
        return LevelStructures(class_set(maximal_order(self._algebra.algebra)), self._level)

    def _transport(self, record: Any) -> None:
        """Coordinates are values on the ideals of one order, and mean nothing for another."""
        check_record(record, self._record())

    def _eisenstein_dimension(self, new_at: Collection[Prime]) -> int:
        are_new = not any(map(self._level.valuation, new_at))
        return are_new * constant_dimension(self._type.weight, self._type.character)

    def _eisenstein_components(self) -> list[Subspace]:
        model: Any = self._lattice
        parts = model.eisenstein_components() if model is not model.cuspidal else []
        return [spanned(model, part) for part in parts]

    def mass(self) -> Any:
        """
        Return the sum over the ideal classes of one over the order of the unit group, by formula.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(23)).mass()
            11/6
        """
        return mass(self._discriminant) * index(self._level)

    def hecke_graph(self, p: Any) -> Any:
        """
        Return the graph with an edge from each ideal class to each of its neighbours at a prime.

        The vertices are the positions in :meth:`right_ideals`. It is a ``DiGraph`` with loops and
        multiple edges, and its ``plot()`` draws it.

        EXAMPLES::

            sage: G = QuaternionicModularForms(QuaternionAlgebra(23)).hecke_graph(2)
            sage: G.out_degree(), G.adjacency_matrix().fcp()
            ([3, 3, 3], (x - 3) * (x^2 + x - 1))
        """
        operator, weight = hecke(self._field.prime(p, "p")), Weight.two(self._level.field)
        model = quaternionic_model(self._algebra.algebra, self._level, weight, None)
        return directed_graph(model.matrix(operator).T)

    def order_basis(self) -> tuple[Any, ...]:
        """
        Return a Z-basis of the Eichler order.

        EXAMPLES::

            sage: B = QuaternionAlgebra(23)
            sage: B.quaternion_order(QuaternionicModularForms(B, 4).order_basis()).discriminant()
            92
        """
        return self._algebra.quaternions(self._points.eichler_order())

    def right_ideals(self) -> tuple[RightIdeal, ...]:
        """
        Return one right ideal of the Eichler order in each class.

        The mass formula proves the list complete.

        EXAMPLES::

            sage: M = QuaternionicModularForms(QuaternionAlgebra(23))
            sage: sorted(len(I.unit_group()) for I in M.right_ideals())
            [1, 2, 3]
        """
        return tuple(RightIdeal(self, position) for position in range(len(self._points)))


@public
class RightIdeal(SageObject):
    """A right ideal of an Eichler order, which represents its class."""

    def __init__(self, space: DefiniteForms, position: int) -> None:
        self._space, self._position = space, position
        self._points = space._points

    def __eq__(self, other: object) -> bool:
        same_space = isinstance(other, RightIdeal) and other._space is self._space
        return same_space and self._position == other._position  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((self._space, self._position))

    def _repr_(self) -> str:
        norm = self._space._field.text(self._points.norm(self._position))
        return f"Right ideal {self._position} of norm {norm} in {self._space.quaternion_algebra()}"

    def _latex_(self) -> str:
        return f"I_{{{self._position}}}"

    def __reduce__(self) -> tuple[Any, ...]:
        space = self._space
        return saved(
            "right ideal",
            space=space,
            position=self._position,
            basis=("definite", self._points.record()),
        )

    def basis(self) -> tuple[Any, ...]:
        """
        Return a Z-basis.

        EXAMPLES::

            sage: B = QuaternionAlgebra(23)
            sage: M = QuaternionicModularForms(B)
            sage: I = B.ideal(M.right_ideals()[1].basis())
            sage: I.right_order() == B.quaternion_order(M.order_basis())
            True
        """
        return self._space._algebra.quaternions(self._points.right_ideal(self._position))

    def norm(self) -> Any:
        """
        Return the reduced norm.

        EXAMPLES::

            sage: [I.norm() for I in QuaternionicModularForms(QuaternionAlgebra(23)).right_ideals()]
            [1, 2, 3]
        """
        return self._space._field.user_ideal(self._points.norm(self._position))

    def unit_group(self) -> tuple[Any, ...]:
        """
        Return the units of the left order modulo those of the base field, with 1 first.

        EXAMPLES::

            sage: B = quaternion_algebra(QuadraticField(5))
            sage: I, = QuaternionicModularForms(B).right_ideals()
            sage: len(I.unit_group())
            60
        """
        units = self._points.units(integers([self._position]))[1]
        minimum = self._points.classes.ideals.minima[units.source[0]]
        return self._space._algebra.quaternions(self._points.classes.unscaled(units), int(minimum))


@reads("right ideal")
def _read(space: DefiniteForms, position: int, basis: Any) -> RightIdeal:
    check_record(basis, ("definite", space._points.record()))
    return RightIdeal(space, position)


_spaces: WeakValueDictionary[tuple[Any, ...], QuaternionicForms] = WeakValueDictionary()


@reads("quaternionic forms")
@public
def QuaternionicModularForms(
    B: Any, level: Any = 1, weight: Any = 2, *, character: Any = None, base_ring: Any = None
) -> QuaternionicForms:
    """
    Return the modular forms for an Eichler order in a quaternion algebra.

    INPUT:

    - ``B`` -- a division algebra over a totally real field or ``QQ``, as a Sage
      ``QuaternionAlgebra``, that is split at no real place or at one
    - ``level`` -- the level of the order, which is coprime to the discriminant of ``B``

    The other arguments are those of :func:`HilbertCuspForms`. Atkin–Lehner signs are those on GL_2.
    At a prime of the discriminant of ``B`` they are *minus* those of the geometric involution.

    EXAMPLES::

        sage: M = QuaternionicModularForms(QuaternionAlgebra(-1, -23)); M
        Quaternionic modular forms of dimension 3, level (1) and weight (2,) on Quaternion Algebra
        (-1, -23) with base ring Rational Field
        sage: M.hecke_polynomial(2).factor()
        (x - 3) * (x^2 + x - 1)
        sage: QuaternionicModularForms(QuaternionAlgebra(26)).hecke_polynomial(3).factor()
        (x - 1) * (x + 3)
    """
    algebra = user_algebra(B)
    ideal, kind = algebra.eichler_level(level), form_type(algebra.field, weight, character)
    check_cohomological(kind.weight)
    key = algebra, ideal, kind.over(base_ring)
    if (space := _spaces.get(key)) is None:
        space = _spaces[key] = (
            QuaternionicForms if algebra.algebra.split_places else DefiniteForms
        )(*key)
    return space
