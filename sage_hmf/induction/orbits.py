"""The Galois orbits of the induced newforms of a space, from their Hecke characters."""

from __future__ import annotations

from functools import cache, cached_property, cmp_to_key, lru_cache
from itertools import count

from ..fields.characters import Character
from ..fields.field import Ideal, Prime
from ..fields.space_names import SpaceName
from ..hecke.operators import Operator, naive_determinant, scalar_generator
from ..runtime import note, phase, reproducible
from .atkin_lehner import character_value, local_root_number
from .balls import (
    Ball,
    balls,
    evaluated,
    only_zero,
    precisely,
    roots,
)
from .characters import CharacterGroup, Logarithm
from .complex_orbit import ComplexOrbit
from .conjugates import ComplexForm, of_finite_order, of_infinite_order
from .extensions import QuadraticExtension, quadratic_characters, quadratic_extension


@lru_cache(maxsize=4096)
def _logarithms(group: CharacterGroup, prime: Prime, is_good: bool) -> list[Logarithm]:
    """Return the logarithms of the ideals with a prime norm; at a good prime, of one of them."""
    above = group.extension.primes_above(prime, 1)
    return list(map(group.logarithm, above[:1] if is_good else filter(group.is_coprime, above)))


class InducedOrbit(ComplexOrbit):
    """
    Some complex ``forms`` from one extension, which are all the conjugates over Q of one another.

    EXAMPLES:

    The form of the weight 3 and the level 23 that comes from Q(√-23) has a cubic Hecke field::

        sage: S = HilbertCuspForms(QQ, 23, 3, character=DirichletGroup(23).0^11)
        sage: orbit = S.cm_newforms()[0]._eigenform.orbit
        sage: orbit.polynomial, orbit.traces(orbit.model.field.primes_up_to(5r))
        (x^3 - 12*x + 7, [0, 0, 0])
    """

    def __init__(self, space: SpaceName, forms: list[ComplexForm]) -> None:
        super().__init__(space, len(forms))
        self.forms = forms
        self.extension = forms[0].psi.group.extension
        self._groups = {form.psi.group for form in forms}

    def conjugates(self, operator: Operator, bits: int) -> list[Ball]:
        """Return the eigenvalues of an operator on the complex forms."""
        space, field = self.space, balls(bits)
        if operator.letter == "K":
            kappas = roots(space.scalars.polynomial, bits)
            return [kappas[form.kind.place] for form in self.forms]
        if operator.letter == "S":
            return [character_value(f.kind.character, operator.ideal, bits) for f in self.forms]
        prime = operator.prime
        exponent = space.level.valuation(prime)
        if operator.letter == "W":
            sizes = self._sizes(prime**exponent, bits)
            numbers = (local_root_number(form, prime, exponent, bits) for form in self.forms)
            return [a * z / field(prime.norm**exponent).sqrt() for a, z in zip(sizes, numbers)]
        ideals = {
            G: [(x, G.arguments(x, bits)) for x in _logarithms(G, prime, not exponent)]
            for G in self._groups
        }
        result = []
        for (psi, kind), size in zip(self.forms, self._sizes(prime.ideal, bits)):
            values = [psi.value(*ideal, bits) for ideal in ideals[psi.group]]
            if values and not exponent:  # the product of the two values is χ(𝔭)
                values.append(character_value(kind.character, prime.ideal, bits) / values[0])
            result.append(size * sum(values, field.zero()))
        return result

    def _sizes(self, ideal: Ideal, bits: int) -> list[Ball]:
        """Return for each form N𝔞^((k_0 - 1)/2), or the root of what stands for its square."""
        space = self.space
        if not space.weight.is_mixed:
            return [balls(bits)(ideal.norm ** (space.weight.top - 1)).sqrt()] * self.dimension
        square = naive_determinant(space, ideal, space.scalars.generator)
        kappas = self.conjugates(scalar_generator(space.field), bits)
        return [balls(bits)(evaluated(square, z).real().sqrtpos()) for z in kappas]

    def is_zero(self, operator: Operator) -> bool:
        """Return whether an operator is T_𝔭 at a good prime that is inert, so that it is 0."""
        if operator.letter != "T" or self.space.level.valuation(operator.prime):
            return False
        return not _logarithms(self.forms[0].psi.group, operator.prime, True)

    @cached_property
    def characters(self) -> list[Character]:
        chi = self.space.character
        return [chi] if chi else sorted({form.kind.character for form in self.forms})


@reproducible
def orbits_from(space: SpaceName, extension: QuadraticExtension) -> list[InducedOrbit]:
    """Return the orbits from one extension. One that comes from three is listed for the first."""
    if space.weight.top == 1:
        return [InducedOrbit(space, f.forms(space)) for f in of_finite_order(space, extension)]
    if not (forms := of_infinite_order(space, extension)):
        return []
    whole = InducedOrbit(space, forms)  # not yet an orbit, but stable under conjugation
    factors = list(whole.polynomial.factor()[0])

    def positions(bits: int) -> list[int]:
        thetas = whole.thetas(whole.combination, bits)
        return [only_zero([evaluated(g, theta) for g in factors]) for theta in thetas]

    found = precisely(positions)
    parts = ([form for form, j in zip(forms, found) if j == k] for k in range(len(factors)))
    return [InducedOrbit(space, part) for part in parts]


@lru_cache(maxsize=8)
def induced_orbits(space: SpaceName) -> list[InducedOrbit]:
    """
    Return the orbits of the induced newforms, sorted by their dimensions and then by traces.

    They rest on GRH only for an extension whose class group is not easy to certify.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.induction.orbits import induced_orbits
        sage: Q = Field.of([0, 1])
        sage: [f.dimension for f in induced_orbits(SpaceName(Q.ideal(256), Weight.two(Q)))]
        [1, 1, 1, 1, 2]
    """
    orbits = []
    with phase("Hecke characters for a level of norm %s", space.level.norm):
        for extension in map(quadratic_extension, quadratic_characters(space)):
            if extension.is_easy_to_certify:
                extension.certify()
            else:
                note("The class group of an extension is not certified, and rests on GRH")
            orbits += orbits_from(space, extension)
        supply = space.field.primes()
        prime = cache(lambda position: next(supply))
        trace = cache(lambda orbit, position: orbit.trace(prime(position)))

        def compare(first: InducedOrbit, second: InducedOrbit) -> int:
            differences = (trace(first, k) - trace(second, k) for k in count())
            return first.dimension - second.dimension or next(filter(None, differences))

        return sorted(orbits, key=cmp_to_key(compare))
