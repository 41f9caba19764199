"""
The Atkin–Lehner eigenvalues of an induced newform, which are its local root numbers.

At a prime where the central character χ is unramified, the root number of Ind ψ is that of ε times
those of ψ at the primes above (Tate, *Number theoretic background*, §3). Each is a Gauss sum. Where
K is unramified, the theorem of Fröhlich and Queyrut gives their product as one value of ψ.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import prod

from sage.libs.pari import pari

from ..fields.characters import Character
from ..fields.field import Ideal, Prime
from ..linalg.integers import Gen, X, Y
from ..runtime import counted, require
from .balls import Ball, balls
from .characters import HeckeCharacter
from .conjugates import ComplexForm


def character_value(chi: Character, ideal: Ideal, bits: int) -> Ball:
    """Return the complex value of a character of F at an ideal."""
    return _root_of_unity(chi(ideal), chi.order, bits)


@lru_cache(maxsize=1024)
def _root_of_unity(exponent: int, order: int, bits: int) -> Ball:
    return (balls(bits)(2 * exponent) / order).exppii()


def _component(psi: HeckeCharacter, P: Gen, x: Gen, bits: int) -> Ball:
    """
    Return the local component of ψ at a prime, on a nonzero element.

    The product of all the components is 1 on an element y, and those at the other primes of the
    conductor and at the real places are trivial if y is 1 there and positive.
    """
    group, bnf = psi.group, psi.group.bnf
    if (denominator := pari.nfalgtobasis(bnf, x).denominator()) != 1:
        return _component(psi, P, x * denominator, bits) / _component(psi, P, denominator, bits)
    power = pari.idealpow(bnf, P, pari.nfeltval(bnf, x, P))
    local = pari.idealpow(bnf, P, max(1, pari.idealval(bnf, group.modulus, P)))
    rest = pari.idealdiv(bnf, group.modulus, pari.idealadd(bnf, group.modulus, local))
    local = pari.idealmul(bnf, local, power)
    one = pari.nfbasistoalg(bnf, pari.idealaddtoone(bnf, rest, local)[0])
    y, step = 1 + (pari.nfbasistoalg(bnf, x) - 1) * one, rest[0, 0] * local[0, 0]
    while y == 0 or -1 in list(pari.nfeltsign(bnf, y)):
        y, step = y + step, 2 * step
    logarithm = group.logarithm(pari.idealdiv(bnf, y, power))
    if logarithm.generator is not None:  # the component at infinity takes y out of the arguments
        quotient = pari.nfalgtobasis(bnf, pari.nfeltdiv(bnf, logarithm.generator, y))
        logarithm = logarithm._replace(generator=quotient)
    return 1 / psi.value(logarithm, group.arguments(logarithm, bits), bits)


def _gauss_sum(nf: Gen, P: Gen, conductor: int, mu: Callable[[Gen], Ball], bits: int) -> Ball:
    """Return the root number of a local character μ, for the additive character exp(2πi Tr)."""
    depth = conductor + pari.idealval(nf, nf.nf_get_diff(), P)
    t = pari.nfbasistoalg(nf, pari.idealappr(nf, pari.idealpow(nf, P, -depth)))
    modulus = pari.idealpow(nf, P, conductor)
    require(500 * int(modulus.matdet()), "a Gauss sum")
    star, terms = pari.idealstar(nf, modulus, 2), [(pari.nfalgtobasis(nf, 1), 1 / mu(t))]
    for generator, order in zip(star.bid_get_gen(), star.bid_get_cyc()):
        factor = 1 / mu(pari.nfbasistoalg(nf, generator))
        for k in counted(range(len(terms) * (int(order) - 1)), "Gauss sum"):
            u, z = terms[k]
            terms.append(
                (pari.nfeltreduce(nf, pari.nfeltmul(nf, u, generator), modulus), z * factor)
            )
    angles = (Fraction(str((t * pari.nfbasistoalg(nf, u)).trace())) % 1 for u, _ in terms)
    roots = (_root_of_unity(a.numerator, a.denominator, bits) for a in angles)
    total = sum(z * root for (_, z), root in zip(terms, roots))
    return total / balls(bits)(int(modulus.matdet())).sqrt()


def local_root_number(form: ComplexForm, prime: Prime, exponent: int, bits: int) -> Ball:
    """
    Return the eigenvalue of W over its absolute value, at a prime with this exponent in the level.

    EXAMPLES:

    The curve y² = x³ - x has the rank 0::

        sage: from sage_hmf.induction.atkin_lehner import local_root_number
        sage: orbit = HilbertCuspForms(QQ, 32).cm_newforms()[0]._eigenform.orbit
        sage: two, = orbit.model.level.primes
        sage: local_root_number(orbit.forms[0], two, 5r, 64r).real().mid().round()
        -1
    """
    psi, extension, field = form.psi, form.psi.group.extension, prime.field
    bnf, epsilon, above = extension.bnf, extension.character, extension.primes_above(prime)
    central = character_value(form.kind.character, prime.ideal, bits)
    if not (depth := epsilon.conductor.valuation(prime)):
        square = extension.element(extension.radicand).lift().subst(X, Y)
        root = pari.nfroots(extension.polynomial.subst(X, Y), X**2 - square)[0]
        delta = pari.nfbasistoalg(bnf, root.lift().subst(Y, X))  # which has the trace 0
        unramified = central * (-1) ** epsilon(prime.ideal)
        power = unramified ** (exponent // 2 - int(pari.nfeltval(bnf, delta, above[0])))
        return prod((_component(psi, P, delta, bits) for P in above), start=power)

    def sign(x: Gen) -> Ball:
        return balls(bits)((-1) ** epsilon.component(prime, x))

    first = _gauss_sum(field.nf, prime.prid, depth, sign, bits)
    (P,) = above
    second = _gauss_sum(bnf, P, exponent - depth, lambda x: _component(psi, P, x, bits), bits)
    return first * second / central ** field.different.valuation(prime)
