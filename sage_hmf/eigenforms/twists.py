"""The twists of a newform by Hecke characters, found among the newforms of the possible levels."""

from __future__ import annotations

from itertools import chain, islice
from math import pi

from sage.libs.pari import pari

from ..fields.characters import Character, all_characters, trivial_character
from ..fields.conductors import twisted_levels
from ..fields.field import Field, Ideal, Prime
from ..fields.scalars import BITS, Embedding
from ..hecke.operators import deligne_bound, root_of_unity
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from .newform import NewEigenform, newforms
from .relations import CONFIRMATIONS, eliminate, survivor, witnesses


@reproducible
def quadratic_character(field: Field, d: Gen) -> Character:
    """Return the character of F(√d)."""
    d *= field.fraction(d)[1] ** 2
    if field.square_root(d) is not None:
        return trivial_character(field)
    field.ideal(d)  # which refuses a d that is too hard to factor
    conductor = field.ideal(pari.rnfdisc(field.nf, X**2 - d)[0])
    return Character.of(
        conductor, 2, lambda p: 1 - int(pari.nfislocalpower(field.nf, p.prid, d, 2))
    )


def twist(form: NewEigenform, psi: Character, embedding: int = 0) -> NewEigenform:
    """
    Return the orbit of the twist by ψ of the form at an embedding, on which only a ψ² ≠ 1 depends.

    EXAMPLES::

        sage: from sage_hmf.eigenforms.twists import quadratic_character, twist
        sage: f = HilbertNewforms(QQ, 11)[0]._eigenform
        sage: twist(f, quadratic_character(f.space.field, pari(-1))).space.level.norm
        176
    """
    if psi.order > 2:
        return _embedded_twist(form, psi, form.embeddings[embedding])
    level, _, chi, _ = space = form.space
    levels = twisted_levels(level, chi or trivial_character(psi.field), psi)
    candidates = [f for N in levels for f in newforms(space.at(N), form.orbit.dimension)]
    primes = (level * psi.conductor).coprime_primes()
    return eliminate(candidates, lambda p: (-1) ** psi(p.ideal) * form.mean(p), primes)


def _embedded_twist(form: NewEigenform, psi: Character, embed: Embedding) -> NewEigenform:
    """Rule out each orbit whose polynomial is much larger at ψ(𝔭) a_𝔭 than the error can be."""
    level, weight, chi = form.space.level, form.space.weight, form.character
    if chi.order > 2:  # the orbit may have conjugate characters
        angle = float(embed(form.eigenvalue(root_of_unity(chi)), 64).arg())
        chi **= round(angle * chi.order / (2 * pi))
    space = form.space.with_character(chi * psi**2).canonical
    embed_scalar = Embedding(space.scalars.polynomial, space.scalars.root(BITS))

    def fits(candidate: NewEigenform, prime: Prime) -> bool:
        coefficients = candidate.orbit.hecke_polynomial(prime.ideal)
        bits = 64 + len(coefficients) * (4 + deligne_bound(prime.ideal, weight).bit_length())
        root = pari.rootsof1(psi.order, precision=bits + 64)[psi(prime.ideal)]
        polynomial = pari.Polrev([embed_scalar(c, bits) for c in coefficients])
        value = root * embed(form.coefficient(prime.ideal), bits)
        return bool(abs(polynomial.subst("x", value)) < 2**-32)

    degree = form.orbit.dimension * int(pari.eulerphi(psi.order))
    candidates = [f for N in twisted_levels(level, chi, psi) for f in newforms(space.at(N), degree)]
    return survivor(candidates, fits, (level * psi.conductor).coprime_primes())


def is_own_twist(form: NewEigenform, psi: Character) -> bool:
    """Return whether a form equals its twist by a quadratic character. This is proved."""
    inert = islice((p for p in form.space.level.coprime_primes() if psi(p.ideal)), CONFIRMATIONS)
    vanishes = all(not psi(p.ideal) or form.vanishes_at(p) for p in chain(inert, witnesses(form)))
    chi = form.space.character or trivial_character(psi.field)
    is_possible = vanishes and form.space.level in twisted_levels(form.space.level, chi, psi)
    return is_possible and twist(form, psi) == form


def has_cm(form: NewEigenform) -> bool:
    """Return whether the form is its own twist, by a character that is no deeper than its level."""
    halves = Ideal(form.space.field, {p: e // 2 for p, e in form.space.level})
    candidates = all_characters(halves.lcm(form.space.conductor), 2)
    return any(is_own_twist(form, psi) for psi in candidates if psi.order == 2)
