"""
The matrices of the Hecke, Atkin–Lehner and degeneracy operators of a space.

In mixed parity a model has the naive operators, and the square roots are put in here.
"""

from __future__ import annotations

from functools import reduce
from operator import matmul

from sage.matrix.constructor import matrix
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.rational_field import QQ

from ..expansions.bases import transported
from ..fields import naive
from ..fields.dimensions import index
from ..fields.field import Ideal
from ..fields.numbers import forced_numbers, image
from ..fields.radicals import RootField
from ..hecke.degeneracy import pullback, pushforward
from ..hecke.kernels import Condition
from ..hecke.model import Model
from ..hecke.operators import atkin_lehner, atkin_lehner_scale, diamond, hecke
from ..hecke.subspace import Subspace
from ..linalg.integers import Gen, X
from ..linalg.maps import Map, scaled
from ..linalg.rational import has_independent_rows, multiply
from ..linalg.sparse import Matrix
from ..runtime import Unsupported
from .form_type import FormType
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
    if kind.weight.is_mixed:
        return _times(kind, _hecke_rows(subspace, n), kind.root(n))
    is_in_blocks = kind.ring is not QQ and not kind.characteristic
    return kind.matrix(subspace.hecke_map(n) if is_in_blocks else subspace.hecke_matrix(n))


def naive_matrix(space: PlainSpace, x: Gen) -> Matrix:
    """Return the matrix of T_(x)/∏ x_i^((k_0 - k_i)/2), for a totally positive integer x."""
    kind, n = space.kind, space.ambient.level.field.ideal(x)
    if kind.weight.is_parallel:
        return hecke_matrix(space, n)
    if kind.characteristic:
        raise Unsupported("modulo a prime, a naive operator needs a parallel weight")
    return _times(kind, _hecke_rows(space.subspace, n), kind.naive_factor(x))


def _hecke_rows(subspace: Subspace, n: Ideal) -> Map:
    """Return the first row of each block of T_n. A lifted space has huge entries in the others."""
    host, step = subspace.host, subspace.host.scalars.degree
    if not subspace.fills_host:
        return subspace.hecke_map(n)[::step]
    rows = Map.identity(host.dimension)[::step]
    for prime, exponent in n:
        T, earlier = host.operator(hecke(prime)), None
        for _ in range(exponent):
            following = reduce(matmul, T.factors, rows)
            if earlier is not None and not host.level.valuation(prime):
                following -= reduce(matmul, host.centre(prime.ideal).factors, earlier) * prime.norm
            earlier, rows = rows, following
    return rows


def _times(kind: FormType, rows: Map, c: RootField) -> Matrix:
    """Return the matrix of some rows over the base ring times a number, over the field of that."""
    powers = (c.polmod(x) * c.value for x in kind.scalars.generator.powers(kind.degree - 1))
    block = Map.from_sage(matrix(QQ, list(map(c.numbers.scalars.coordinates, powers))))
    products = rows @ Map.identity(rows.shape[1] // kind.degree).kronecker(block)
    result = kind.over(c.numbers.ring).of_rows(products)
    result.set_immutable()
    return result


def _times_root(kind: FormType, a: Matrix, degree: Ideal) -> Matrix:
    """Return the matrix of a model's operator of some degree as that of the true operator."""
    if not kind.weight.is_mixed:
        return kind.matrix(a)
    return _times(kind, Map.from_sage(a)[:: kind.degree], kind.root(degree))


def with_root(kind: FormType, polynomial: Polynomial, n: Ideal) -> Polynomial:
    """Return the characteristic polynomial of T_n, from that of a model's T_n."""
    if not kind.weight.is_mixed:
        return polynomial
    root, coefficients = kind.root(n), map(kind.numbers.polmod, reversed(polynomial.list()))
    products = [root.polmod(c) * root.value**j for j, c in enumerate(coefficients)]
    ring = root.numbers.ring[polynomial.variable_name()]
    return ring(list(map(root.numbers.of_polmod, reversed(products))))


def without_root(kind: FormType, condition: Condition) -> Condition:
    """Return a condition g(T_n) = 0 as one on a model's T_n."""
    n, coefficients = condition
    if not kind.weight.is_mixed:
        return condition
    root, generator = kind.root(n), image(forced_numbers(kind.weight), kind.numbers)
    if root.numbers is kind.numbers:
        return n, [(c * root.value**j).lift() for j, c in enumerate(coefficients)]
    if len({j % 2 for j, c in enumerate(coefficients) if c != 0}) > 1:
        raise ValueError(
            f"in mixed parity T_{kind.ideal_text(n)} has a square root, so a polynomial in it must"
            " be even or odd: or else use change_ring, with the base ring of its hecke_matrix"
        )
    factor, square = (x.lift().subst(X, generator) for x in naive.root(kind.weight, n))
    return n, [(c * factor**j * square ** (j // 2)).lift() for j, c in enumerate(coefficients)]


def atkin_lehner_matrix(space: PlainSpace, q: Ideal) -> Matrix:
    """Return the matrix of W at the primes that divide an ideal, with its signs on GL_2."""
    operators = [atkin_lehner(prime) for prime in q.primes] or [diamond(q, None)]
    scale = QQ(atkin_lehner_scale(q, space.ambient.name.level, space.kind.weight))
    if not space.kind.ring(max(scale, 1 / scale)):
        raise ValueError("in this weight W needs a division by the characteristic")
    product = reduce(multiply, map(space.subspace.matrix, operators))
    level = space.ambient.name.level
    return _times_root(space.kind, scaled(product, 1 / scale), level / level.prime_to(q))


def degeneracy_map(space: PlainSpace, target: WholeSpace, t: Ideal) -> Matrix:
    """Return the matrix of the degeneracy map of t, to a higher or a lower level."""
    degree = t if target.level.divides(space.ambient.level) else t**-1
    return _times_root(space.kind, degeneracy_matrix(space, target, t), degree)


def degeneracy_matrix(space: PlainSpace, target: WholeSpace, t: Ideal) -> Matrix:
    """Return the degeneracy map of t as the models have it, over the prime field."""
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
