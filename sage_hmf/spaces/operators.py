"""The matrices of the Hecke, Atkin–Lehner and degeneracy operators of a space."""

from __future__ import annotations

from functools import reduce

from sage.rings.rational_field import QQ

from ..expansions.bases import transported
from ..fields.dimensions import index
from ..fields.field import Ideal
from ..hecke.degeneracy import pullback, pushforward
from ..hecke.model import Model
from ..hecke.operators import atkin_lehner, atkin_lehner_scale, diamond
from ..hecke.subspace import Subspace
from ..linalg.maps import Map, scaled
from ..linalg.rational import has_independent_rows, multiply
from ..linalg.sparse import Matrix
from ..runtime import Unsupported
from .spaces import PlainSpace, WholeSpace


def hecke_matrix(space: PlainSpace, n: Ideal) -> Matrix:
    """
    Return the matrix of T_n.

    EXAMPLES::

        sage: from sage_hmf.spaces.operators import hecke_matrix
        sage: S = HilbertCuspForms(QQ, 11)._plain
        sage: hecke_matrix(S, S.level.field.ideal(6))
        [2]
    """
    kind, subspace = space.kind, space.subspace
    is_in_blocks = kind.ring is not QQ and not kind.characteristic
    return kind.matrix(subspace.hecke_map(n) if is_in_blocks else subspace.hecke_matrix(n))


def atkin_lehner_matrix(space: PlainSpace, q: Ideal) -> Matrix:
    """Return the matrix of W at the primes that divide an ideal, with its signs on GL_2."""
    operators = [atkin_lehner(prime) for prime in q.primes] or [diamond(q, None)]
    scale = QQ(atkin_lehner_scale(q, space.ambient.name.level, space.kind.weight))
    if not space.kind.ring(max(scale, 1 / scale)):
        raise ValueError("in this weight W needs a division by the characteristic")
    product = reduce(multiply, map(space.subspace.matrix, operators))
    return space.kind.matrix(scaled(product, 1 / scale))


def degeneracy_matrix(space: PlainSpace, target: WholeSpace, t: Ideal) -> Matrix:
    """Return the degeneracy map of t to a higher or a lower level, over the prime field."""
    subspace, goal = space.subspace, target.subspace.model
    if space.kind.is_forced:
        return _degeneracy(subspace, goal, t)
    rational = _degeneracy(space.ambient.rational_subspace, target.rational_model, t)
    a = space.kind.carried(Map.from_sage(rational), subspace.model, goal)
    if space.kind.characteristic and not _fits(a, space, target.level, t):
        levels = " and ".join(map(space.kind.ideal_text, (space.ambient.level, target.level)))
        raise Unsupported(
            f"this map has no reduction modulo {space.kind.characteristic}, where the lattices of"
            f" the levels {levels} do not fit together: move the forms in characteristic 0, and"
            " reduce their span"
        )
    return multiply(subspace.basis, a.to_sage(ring=subspace.ring))


def _fits(a: Map, space: PlainSpace, target: Ideal, t: Ideal) -> bool:
    """
    Return whether the lattices of two levels agree at ℓ on the forms that they share.

    If not, the map upwards is not injective, as it is on expansions. That downwards is not onto, as
    it is if ℓ divides neither its degree nor t.
    """
    prime, level = space.kind.characteristic, space.ambient.level
    if a.denominator % prime == 0:
        return False
    if level.divides(target):
        return has_independent_rows(Map.from_sage(space.subspace.basis) @ a, space.subspace.ring)
    is_split = (index(level) // index(target) * t.norm) % prime
    return not is_split or has_independent_rows(a.T, space.subspace.ring)


def _degeneracy(subspace: Subspace, goal: Model, t: Ideal) -> Matrix:
    """Return the map over Q. It is made on the hosts, and touches no part out of reach."""
    source = subspace.model
    if goal.level.divides(source.level):
        host, quotient = subspace.host, source.level / goal.level
        lower, part = source.lowered(quotient), host.lowered(quotient)
        array = pushforward(host, quotient, t) @ part.centre(t).matrix() @ lower.embedding(part)
        return transported(subspace.in_host * array.to_sage(), lower, goal)
    lower = goal.lowered(quotient := goal.level / source.level)
    array = lower.centre(t**-1).matrix() @ pullback(goal, quotient, t) * (1 / QQ(t.norm))
    return transported(subspace.basis, source, lower) * array.to_sage()
