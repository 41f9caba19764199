"""
Newforms that a theorem says exist: twists, conjugates and lifts.

The theorem gives a finite list of levels and the traces of the eigenvalues. Distinct orbits differ
in a trace at some good prime, so the one orbit that remains in the list is proved to be the form.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ..elliptic.weierstrass import conductor
from ..fields import naive
from ..fields.field import Field, Prime
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.symmetries import Automorphism, automorphisms, rigid_subfields, siblings, subfields
from ..fields.weights import Weight
from ..linalg.integers import Gen
from .elimination import eliminate
from .inner import witnesses
from .newform import NewEigenform, newforms
from .twisted import TwistedEigenform
from .twists import twist

EVIDENCE = 20  # pairs of primes with an eigenvalue other than 0, where there is no proof


def of_curve(field: Field, curve: Gen) -> NewEigenform:
    """Return the form of an elliptic curve of PARI, which must be modular."""
    level = conductor(field, curve)
    candidates = newforms(SpaceName(level, Weight.two(field)), 1)
    return eliminate(candidates, lambda p: int(curve.ellap(p.prid)), level.coprime_primes())


def _keeps_generator(sigma: Automorphism, prime: Prime, weight: Weight) -> bool:
    """Return whether σ takes a model's T_𝔭 to its T_σ𝔭, and not to a multiple by a unit."""
    generators = (naive.generator(p.ideal) for p in (prime, sigma.prime(prime)))
    return not weight.is_mixed or bool(sigma.element(next(generators)) == next(generators))


def conjugate(form: NewEigenform, sigma: Automorphism) -> NewEigenform:
    """
    Return the form with the eigenvalue a_𝔭 at σ(𝔭).

    EXAMPLES::

        sage: from sage_hmf.eigenforms.relations import conjugate
        sage: from sage_hmf.fields.symmetries import automorphisms
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f = HilbertNewforms(F, 5*w - 2)[0]._eigenform
        sage: sigma, = automorphisms(f.space.field)
        sage: f.label, conjugate(f, sigma).label
        ('2.2.5.1-31.1-a', '2.2.5.1-31.2-a')
    """
    (level, weight, chi, _), origin = form.space, {}
    space = SpaceName(sigma.ideal(level), sigma.weight(weight), chi and sigma.character(chi))
    if narrow_class_group(level.field).order > 1:  # where σ can move the choice of naive operators
        weight.require_one_parity("a conjugate over a field of narrow class number above 1")
    if isinstance(form, TwistedEigenform) and (psi := form.twist.psi).order <= 2:
        moved = twist(conjugate(form.twist.origin, sigma), sigma.character(psi))
        if moved.space == space:
            return moved

    def images() -> Iterator[Prime]:
        for prime in level.coprime_primes():
            origin[image := sigma.prime(prime)] = prime
            if _keeps_generator(sigma, prime, weight):
                yield image

    return eliminate(form.relatives(space, form.degree), lambda p: form.mean(origin[p]), images())


def _is_invariant(form: NewEigenform, sigma: Automorphism) -> bool:
    level, weight, chi, _ = form.space
    if sigma.weight(weight) is not weight or sigma.ideal(level) != level:
        return False
    if chi and sigma.character(chi) != chi:
        return False
    agree = all(form.agrees_at(p, sigma.prime(p)) for p in witnesses(form))
    return agree and conjugate(form, sigma) == form


def is_base_change(form: NewEigenform) -> bool:
    """
    Return whether a form is the lift of one over a subfield.

    A form that an automorphism fixes descends to the fixed field of a power of prime order.
    """
    field, weight = form.space.field, form.space.weight
    if weight.is_mixed:
        if not any(subfield.descended(weight) for subfield in subfields(field)):
            return False
        weight.require_one_parity("the test for a lift from a subfield that has the weight")

    def seems_to_descend(generator: Gen) -> bool:
        # A form with CM has the eigenvalue 0 at half of the primes, which shows nothing.
        pairs = siblings(form.space.level, generator)
        telling = (pair for pair in pairs if not all(map(form.vanishes_at, pair)))
        return all(form.agrees_at(p, q) for p, q in islice(telling, EVIDENCE))

    is_fixed = any(_is_invariant(form, sigma) for sigma in automorphisms(field))
    return is_fixed or any(map(seems_to_descend, rigid_subfields(field)))
