"""
A small integral model y² + hy = g of a curve of genus 2.

The minimal models at all the primes define a lattice in F², on which GL₂ acts as it does on the
differentials x dx/y and dx/y. A basis of it gives a global minimal model. If it is not free there is
none, and the model stays non-minimal at one small prime (Liu, 1996).
"""

from __future__ import annotations

from itertools import count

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
    """
    if sextic.poldegree(X) > 6 or sextic_discriminant(sextic) == 0:
        raise ValueError("a curve of genus 2 needs a squarefree polynomial of degree 5 or 6")
    sextic, primes = without_large_primes(sextic * field.element(1), field)
    sextic *= field.element(field.nf.idealredmodpower(content(sextic, field), 2)) ** 2
    primes += field.ideal(content(sextic, field)).primes
    return small_model(minimised(sextic, field, primes), field)


def minimal_twist(sextic: Gen, field: Field) -> Gen:
    """Return an integral sextic of a quadratic twist, which is minimal outside some small primes."""
    sextic, primes = without_large_primes(sextic * field.element(1), field)
    centre, radius = _disc({p: ModelTree(sextic, p, twisting=True).minimal() for p in primes})
    sextic = sextic.subst(X, centre + near_generator(radius.hnf, field) * X)
    return sextic * near_generator(field.nf.idealinv(content(sextic, field)), field)


def minimised(sextic: Gen, field: Field, primes: list[Prime]) -> Gen:
    """Return h² + 4g for a minimal model of a curve whose sextic is minimal outside ``primes``."""
    models = {p: ModelTree(sextic, p).minimal() for p in sorted({*primes, *field.primes_above(2)})}
    if field.class_number > 1:
        models |= _concession(sextic, field, models)
    centre, radius = _disc(models)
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
    field, entries = (
        next(iter(exponents)).field,
        [t for p, e in exponents.items() for t in (p.prid, e)],
    )
    return field.element(field.nf.idealchinese(pari.matrix(len(values), 2, entries), values))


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

    def is_principal(ideal: Ideal) -> bool:
        return bool(field.bnf.bnfisprincipal(ideal.hnf, 0) == 0)

    if is_principal(steinitz):
        return {}
    for bound in (4**k for k in count(1)):
        powers = (p**e for p in field.primes_up_to(bound) for e in range(1, bound.bit_length()))
        for power in sorted(q for q in powers if bound // 4 < q.norm <= bound):
            if is_principal(steinitz * power):
                ((prime, exponent),) = power
                tree = ModelTree(sextic, prime)
                minimal = tree.minimal()
                model = tree.best_neighbour(minimal) if exponent % 2 else minimal
                if (spare := minimal.excess + exponent - model.excess) >= 0:
                    return {prime: model._replace(scale=model.scale - spare)}
    raise AssertionError
