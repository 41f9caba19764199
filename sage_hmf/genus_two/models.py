"""
A small integral model y² + hy = g of a curve of genus 2.

The minimal models at all the primes define a lattice in F², that of the regular differentials. A
basis of it gives a global minimal model. If it is not free there is none, and the model stays
non-minimal at one small prime. See Liu (1996), as cited in :mod:`.local`.
"""

from __future__ import annotations

from sage.libs.pari import pari

from ..fields.field import Field, Ideal, Prime
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from .invariants import coefficients, sextic_discriminant, transformed
from .large_primes import content, near_generator, without_large_primes
from .local import LocalModel, ModelTree
from .reduction import reduced


@reproducible
def minimal_model(sextic: Gen, field: Field) -> tuple[Gen, Gen]:
    """
    Return g and h of a small model of y² = sextic, which is minimal if the curve has such a model.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.models import minimal_model
        sage: g, h = minimal_model(pari(x^6 - 26*x^3 - 27), Field.of([0, 1]))
        sage: g.lift(), h.lift()
        (6*x^3 - 7, x^3 + 1)
    """
    if sextic.poldegree(X) > 6 or sextic_discriminant(sextic) == 0:
        raise ValueError("a curve of genus 2 needs a squarefree polynomial of degree 5 or 6")
    sextic, primes = without_large_primes(sextic, field.unit_ideal)
    nf, rest = field.nf, content(sextic, field)
    rest = nf.idealdiv(rest, Ideal(field, {p: int(nf.idealval(rest, p.prid)) for p in primes}).hnf)
    square = field.element(nf.idealredmodpower(rest, 2)) ** 2  # which PARI finds without factoring
    primes += field.ideal(nf.idealmul(rest, square)).primes
    return small_model(minimised(square * sextic, field, primes), field)


def minimal_twist(sextic: Gen, bad: Ideal) -> Gen:
    """Return an integral sextic of a quadratic twist that is minimal outside some small primes."""
    field, (sextic, primes) = bad.field, without_large_primes(sextic, bad)
    centre, radius = _disc({p: ModelTree(sextic, p, twisting=True).minimal() for p in primes})
    sextic = sextic.subst(X, centre + near_generator(radius.hnf, field) * X)
    return sextic * near_generator(field.nf.idealinv(content(sextic, field)), field)


def minimised(sextic: Gen, field: Field, primes: list[Prime]) -> Gen:
    """Return h² + 4g for a minimal model of a curve whose sextic is minimal outside ``primes``."""
    models = {p: ModelTree(sextic, p).minimal() for p in sorted({*primes, *field.primes_above(2)})}
    models |= _concession(sextic, field, models)
    centre, radius = _disc(models)
    # The lattice is the sum of two ideals, after the centre is moved to 0.
    factor = radius / Ideal(field, {p: model.scale // 2 for p, model in models.items()})
    ideals = [(radius * factor).hnf, factor.hnf]
    basis, (_, last) = field.nf.rnfsteinitz([pari.matid(2), ideals])
    generator = field.element(field.bnf.bnfisprincipal(last, 3)[1])
    (a, c), (b, d) = (map(field.element, column) for column in basis)
    return transformed(sextic.subst(X, X + centre), a, b * generator, c, d * generator)


def small_model(sextic: Gen, field: Field) -> tuple[Gen, Gen]:
    """Return g and h for a reduced equivalent of an integral sextic that is a square modulo 4."""
    sextic, two = reduced(sextic, field), field.ideal(2)
    roots = [coefficients(ModelTree(sextic, p).square_part(sextic)[0], 3) for p in two.primes]
    columns = (field.nf.nfalgtobasis(_glued(dict(two), list(values))) for values in zip(*roots))
    h = pari.Polrev([field.element(column % 2) for column in columns])
    return (sextic - h**2) / 4, h


def _glued(exponents: dict[Prime, int], values: list[Gen]) -> Gen:
    """Return an element with given residues modulo powers of primes, and no other pole."""
    field = next(iter(exponents)).field
    powers = pari.matrix(len(values), 2, [t for p, e in exponents.items() for t in (p.prid, e)])
    return field.element(field.nf.idealchinese(powers, values))


def _disc(models: dict[Prime, LocalModel]) -> tuple[Gen, Ideal]:
    """Return the centre and the radius of the one disc that gives all the local models."""
    depths = {p: model.depth for p, model in models.items()}
    centre = _glued(depths, [model.centre for model in models.values()])
    return centre, Ideal(next(iter(models)).field, depths)


def _concession(
    sextic: Gen, field: Field, models: dict[Prime, LocalModel]
) -> dict[Prime, LocalModel]:
    """Return the cheapest change at one prime that makes the lattice free, if it is not."""
    steinitz = Ideal(field, {p: model.excess for p, model in models.items()})
    bound = 1
    while field.bnf.bnfisprincipal(steinitz.hnf, 0) != 0:
        bound *= 4
        powers = (p**e for p in field.primes_up_to(bound) for e in range(1, bound.bit_length()))
        for power in sorted(q for q in powers if bound // 4 < q.norm <= bound):
            if field.bnf.bnfisprincipal((steinitz * power).hnf, 0) == 0:
                # A lower scale adds an even number to the excess, and a neighbour adds 1 or 3.
                ((prime, exponent),) = power
                minimal = (tree := ModelTree(sextic, prime)).minimal()
                model = tree.best_neighbour(minimal) if exponent % 2 else minimal
                if (spare := minimal.excess + exponent - model.excess) >= 0:
                    return {prime: model._replace(scale=model.scale - spare)}
    return {}
