"""A weight with a choice of central characters, and its base ring: forced, larger or finite."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, reduce
from operator import add
from typing import Any, Self

import numpy as np
from sage.categories.rings import Rings
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.matrix.matrix_space import MatrixSpace
from sage.modules.free_module_element import vector
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.finite_rings.residue_field import ResidueField_generic
from sage.rings.number_field.number_field import NumberField_cyclotomic
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement, Vector
from sage.structure.parent import Parent

from ..fields import naive
from ..fields.characters import Character, conductor_of
from ..fields.field import Ideal
from ..fields.numbers import Numbers, image, numbers
from ..fields.radicals import RootField
from ..fields.scalars import RATIONALS, Scalars
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..fields.weights import NO_NUMBER_FIELD, Weight
from ..hecke.derived_models import DirectSum, ExtendedModel
from ..hecke.model import Model
from ..hecke.reduction import ResidueMap, ResidueModel, reduced, reduced_map, stable_lattice
from ..hecke.subspace import Subspace
from ..linalg import cyclotomic
from ..linalg.integers import Gen, X, entry_size
from ..linalg.maps import Map, scaled
from ..linalg.sparse import LARGEST_DENSE, Matrix
from ..runtime import Unsupported, reproducible, require


def digits(element: Any) -> tuple[int, ...]:
    """Return the coefficients of an element of a finite field on the powers of its generator."""
    return tuple(map(int, element.polynomial().padded_list(element.parent().degree())))


def field_scalars(k: Any) -> Scalars:
    """Return a number field whose polynomial reduces to that of ``k``."""
    return RATIONALS if k.degree() == 1 else Scalars.of(pari.Polrev(list(map(int, k.modulus()))), 0)


def names_prime(k: Any) -> bool:
    return isinstance(k, ResidueField_generic)


@reproducible
def map_to_finite_field(K: Any, scalars: Scalars, k: Any) -> ResidueMap:
    """
    Return the map to ``k`` from the integers of K, which is Sage's field for the ``scalars``.

    A residue field of K brings its own. Any other field gets the map with the smallest image, and
    among those the one that takes the generator of K to the least number, written in base ℓ.

    EXAMPLES::

        sage: from sage_hmf.fields.scalars import Scalars
        sage: from sage_hmf.spaces.form_type import map_to_finite_field
        sage: K.<c> = NumberField(x^2 - x - 1)
        sage: scalars = Scalars.of(pari(K.polynomial()), 1r)
        sage: map_to_finite_field(K, scalars, GF(11)).images
        ((4,),)
        sage: map_to_finite_field(K, scalars, K.ideal(11, c - 8).residue_field()).images
        ((8,),)
    """
    prime = int(k.characteristic())
    if K is QQ:
        return ResidueMap(prime, field_scalars(k), (), ())
    generators = scalars.generators_at(prime)
    elements = [K(list(coefficients)) for coefficients in generators]
    if not names_prime(k):
        _, images = min(_homomorphisms(K, elements, k), key=_size)
    elif k.ideal().ring() == K:
        images = [k(k.ideal().ring()(list(coefficients))) for coefficients in generators]
    else:
        raise ValueError(f"a residue field must be one of the base ring, which is {K}")
    return ResidueMap(prime, field_scalars(k), generators, tuple(map(digits, images)))


def _size(homomorphism: tuple[int, list[Any]]) -> tuple[int, list[tuple[int, ...]]]:
    degree, images = homomorphism
    return degree, [digits(image)[::-1] for image in images]


def _homomorphisms(K: Any, elements: list[Any], k: Any) -> Iterator[tuple[int, list[Any]]]:
    """Yield for each map to ``k`` the degree of its prime, and the images of the ``elements``."""
    primes = K.primes_above(k.characteristic())
    degrees = sorted({int(P.residue_class_degree()) for P in primes})
    if all(k.degree() % degree for degree in degrees):
        fields = " or ".join(f"GF({k.characteristic() ** degree})" for degree in degrees)
        raise Unsupported(f"the base_ring must contain {fields}, to be a quotient for {K}")
    for P in primes:
        if k.degree() % (degree := int(P.residue_class_degree())) == 0:
            residues = P.residue_field()
            for root in k["x"](list(map(int, residues.modulus()))).roots(multiplicities=False):
                yield degree, [k["x"](list(digits(residues(a))))(root) for a in elements]


class FormType:
    """
    A ``weight`` and a ``character`` as in a :class:`SpaceName`, with a base ``ring``.

    That is the ring that they force, or an ``other_ring``: a finite field to which a space is
    reduced, or a number field to which it is extended. Models are written over the ``prime_field``,
    with ``degree`` coordinates for each of the ``scalars``. The methods here translate.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.spaces.form_type import FormType
        sage: kind = FormType(Weight.of(Field.of([-1, -1, 1]), [2, 4]), None)
        sage: kind.rows(matrix(QQ, [[1, 2, 0, 3]])), kind.over(GF(11)).degree
        ([2*c + 1     3*c], 1)
    """

    def __init__(self, weight: Weight, character: Character | None, other_ring: Any = None) -> None:
        self.weight, self.character, self._other_ring = weight, character, other_ring
        self.conductor = conductor_of(weight.field, character)
        self.is_forced, self.prime_field = other_ring is None, QQ
        self.is_extension = isinstance(other_ring, NumberFieldBase)
        if self.is_forced:
            self.scalars = value_field(weight, character).scalars
        elif self.is_extension:
            self.scalars = numbers(other_ring).scalars
        else:
            self.prime_field = GF(other_ring.characteristic())
            self.scalars = field_scalars(other_ring)
        self.characteristic = int(self.prime_field.characteristic())
        self.degree = self.scalars.degree

    def _of(self, weight: Weight, character: Character | None, other_ring: Any) -> Self:
        """Return the one object of this class with these arguments."""
        return _form_type(weight, character, other_ring)  # type: ignore[return-value]

    def at(self, level: Ideal, is_cuspidal: bool = True) -> SpaceName:
        """Return the name of the space of this type at a level."""
        return SpaceName(level, self.weight, self.character, is_cuspidal)

    def ideal_text(self, ideal: Ideal) -> str:
        return f"of norm {ideal.norm}"

    @property
    def selected(self) -> Character | None:
        """The character, or ``None`` if the space has all the central characters that there are."""
        return self.at(self.conductor).canonical.character

    @cached_property
    def ring(self) -> Parent:
        return self.at(self.conductor).numbers.ring if self.is_forced else self._other_ring

    @property
    def embedding(self) -> float | list[float] | None:
        """The value of the generator of the ring: a real number, its two parts, or none for Q."""
        if self.degree == 1:
            return None
        root = ComplexField(200)(self.ring.gen())
        parts = [float(x) if abs(x) > 2**-150 else 0.0 for x in root]
        return parts if parts[1] else parts[0]

    @property
    def numbers(self) -> Numbers:
        return numbers(self.ring)

    def like(self, weight: Weight, character: Character | None) -> Self:
        """Return another type, with the same larger or finite field if this one has such."""
        return self._of(weight, character, self._other_ring)

    @property
    def forced(self) -> Self:
        """The type over the base ring that the weight and the character force."""
        return self._of(self.weight, self.character, None)

    def over(self, base_ring: Any) -> Self:
        """Return the type with another base ring. ``None`` is the one that is forced."""
        forced = self.forced
        if base_ring is None or base_ring is forced.ring:
            return forced
        if base_ring not in Rings():
            raise TypeError(f"the base_ring must be a ring, not {base_ring!r}")
        if isinstance(base_ring, NumberFieldBase):
            if image(forced.numbers, numbers(base_ring)) is None:
                raise Unsupported(
                    f"the base_ring must contain {forced.ring}, by a coercion or by their complex"
                    f" embeddings, and {base_ring} does not"
                )
            return self._of(self.weight, self.character, base_ring)
        if not isinstance(base_ring, FiniteField):
            raise Unsupported(
                f"the base_ring {base_ring} is not supported, only number fields and finite fields"
            )
        self.weight.require_one_parity("reductions modulo a prime", NO_NUMBER_FIELD)
        if forced.degree == base_ring.degree() == 1:
            base_ring = GF(base_ring.order())
        result = self._of(self.weight, self.character, base_ring)
        if (
            forced.degree > 1
            and result is not self
            and result.characteristic == self.characteristic
        ):
            raise ValueError(
                "this field may belong to another prime: reduce the space of characteristic 0"
            )
        _ = result.residue_map  # which refuses a field that is too small
        return result

    @cached_property
    def residue_map(self) -> ResidueMap | None:
        """The map from the integers of the forced ring, unless it is Z → GF(ℓ)."""
        forced = self.forced
        if not self.characteristic or forced.degree == self.degree == 1:
            return None
        return map_to_finite_field(forced.ring, forced.scalars, self.ring)

    def require_characteristic_zero(self, what: str) -> None:
        if self.characteristic:
            raise ValueError(
                f"{what} exist in characteristic 0 only: use hecke_kernel, or f.reductions"
            )

    def require_forced(self, what: str) -> None:
        self.require_characteristic_zero(what)
        if self.is_extension:
            raise ValueError(f"{what} are listed over {self.forced.ring}: use change_ring first")

    def root(self, ideal: Ideal) -> RootField:
        """Return the factor from a model's operator of some degree to the true one."""
        return RootField(self.numbers, self.weight, *naive.root(self.weight, ideal))

    def naive_factor(self, x: Gen) -> RootField:
        """Return the scalar that takes a model's T_(x) to the naive operator of an element."""
        return RootField(self.numbers, self.weight, naive.at_element(self.weight, x))

    def stable_model(self, model: Model) -> Model:
        """Return a model on a basis that reduces to the base ring, if that is a finite field."""
        if isinstance(model, DirectSum):
            return DirectSum(self.stable_model(model.cuspidal), model.eisenstein)
        return stable_lattice(model, self.characteristic) if self.characteristic else model

    def over_base_ring(self, subspace: Subspace) -> Subspace:
        """Return over the base ring a subspace of the :meth:`stable_model`."""
        if self.is_extension:
            generator = image(self.forced.numbers, self.numbers)
            return ExtendedModel.of(subspace.model, self.scalars, generator).image(subspace)
        if self.characteristic:
            subspace = reduced(subspace, self.prime_field)
        if self.residue_map is not None:
            subspace = ResidueModel.of(subspace.model, self.residue_map).image(subspace)
        return subspace

    def carried(self, a: Map, source: Model, target: Model) -> Map:
        """Return a map between two lattices on the models over the base ring."""
        return (
            source.extended(a)
            if isinstance(source, ExtendedModel)
            else reduced_map(a, source, target)
        )

    def polynomial(self, coefficients: list[Gen], variable: str) -> Polynomial:
        """Return the polynomial with these scalars, the constant one first."""
        entries = [x for c in coefficients for x in self.scalars.coordinates(c)]
        return self.ring[variable](self.vector(entries).list())

    def vector(self, rationals: Sequence[Any]) -> Vector:
        """Return the vector with these coordinates over Q, which may be text."""
        row = matrix(QQ, 1, len(rationals), [QQ(x) for x in rationals])
        return vector(self.ring, self.rows(row).list())

    def plain(self, entries: Iterable[RingElement]) -> list[str]:
        """Return the coordinates over Q of some scalars as text."""
        is_prime = self.ring is self.prime_field
        return [str(x) for c in entries for x in ([c] if is_prime else self._coordinates(c))]

    def _coordinates(self, scalar: RingElement) -> Sequence[Any]:
        return digits(scalar) if self.characteristic else self.numbers.coordinates(scalar)

    def rows(self, a: Matrix) -> Matrix:
        """Return the rows of a matrix over the prime field as vectors over the ring."""
        if self.ring is self.prime_field:
            return a
        if not self.characteristic:
            return self.of_rows(Map.from_sage(a))
        parts = (a[:, j :: self.degree].change_ring(self.ring) for j in range(self.degree))
        return reduce(add, (scaled(part, self.ring.gen() ** j) for j, part in enumerate(parts)))

    def of_rows(self, a: Map) -> Matrix:
        """Return rows over a number field. Its elements are made directly, which is far faster."""
        ring, step, (rows, columns) = self.ring, self.degree, a.places()
        shape, element = (a.shape[0], a.shape[1] // step), self.numbers.element
        is_sparse = shape[0] * shape[1] > LARGEST_DENSE
        if isinstance(ring, NumberField_cyclotomic) and step > 1 and not is_sparse:
            return cyclotomic.of_coordinates(ring, a)
        places, which = np.unique(rows * shape[1] + columns // step, return_inverse=True)
        entries_size = len(places) * (400 + step * (100 + 2 * entry_size(a.numerators)))
        require((0 if is_sparse else shape[0] * shape[1] * 16) + entries_size, "the matrix")
        coordinates = np.zeros((len(places), step), dtype=a.numerators.dtype)
        coordinates[which, columns % step] = a.numerators
        scale = 1 / QQ(a.denominator)
        entries = {
            divmod(place, shape[1]): element([c * scale for c in entry])
            for place, entry in zip(places.tolist(), coordinates.tolist())
        }
        return MatrixSpace(ring, *shape, sparse=is_sparse)(entries)

    def matrix(self, a: Matrix | Map) -> Matrix:
        """Return the immutable matrix over the ring of a map that is linear over it."""
        if isinstance(a, Map):
            result = self.of_rows(a[:: self.degree])
        else:
            result = self.rows(a if self.degree == 1 else a[:: self.degree, :])
        result.set_immutable()
        return result

    def rational_row(self, row: Vector) -> Matrix:
        """Return a vector over the ring as a matrix of one row over the prime field."""
        return self.rational_rows(matrix(self.ring, 1, len(row), row.list()))

    def vector_of_row(self, row: Matrix) -> Vector:
        """Return a matrix of one row over the prime field as a vector over the ring."""
        return self.rows(row).row(0).dense_vector()

    def scalar_matrix(self, c: RingElement, shape: tuple[int, int]) -> Matrix:
        """Return a multiple of the identity, or a zero matrix of any shape."""
        if self.characteristic or self.degree == 1:
            return matrix(self.ring, *shape, c)
        if not c:
            return self.matrix(Map.zero(shape[0] * self.degree, shape[1] * self.degree))
        return self.matrix(self.scalars.multiplication(self.numbers.polmod(c), shape[0]))

    def rational_rows(self, a: Matrix, multiples: bool = False) -> Matrix:
        """Return the rows over the prime field; with ``multiples``, times each of a basis."""
        if self.ring is self.prime_field:
            return a
        if cyclotomic.is_cyclotomic(a) and self.degree > 1:
            rows = cyclotomic.coordinates(a)
            if multiples:
                parts = (rows[:, j :: self.degree] for j in range(self.degree))
                powers = self.scalars.generator.powers(self.degree - 1)
                blocks = map(self.scalars.multiplication, powers)
                rows = Map.sum([part.kronecker(block) for part, block in zip(parts, blocks)])
            return rows.to_sage(dense=True)
        require(150 * a.nrows() * a.ncols() * self.degree ** (1 + multiples), "the matrix over Q")
        generator = self.ring.gen() if self.characteristic else self.numbers.of_polmod(X)
        scalars = [generator**j for j in range(self.degree if multiples else 1)]
        entries = [x for row in a for c in scalars for y in row for x in self._coordinates(c * y)]
        return matrix(self.prime_field, len(scalars) * a.nrows(), self.degree * a.ncols(), entries)


_form_type = cache(FormType)
