"""
Binary sextics: changes of variable, covariants and invariants.

A form f(x, z) is held as the polynomial f(x, 1). The invariants come from transvectants, as in
Mestre, *Construction de courbes de genre 2 à partir de leurs modules* (1991).
"""

from __future__ import annotations

from math import comb, perm

from sage.libs.pari import pari

from ..linalg.integers import Gen, X


def coefficients(form: Gen, degree: int = 6) -> list[Gen]:
    """Return all the coefficients of a form, the constant one first."""
    return [pari.polcoef(form, k, X) for k in range(degree + 1)]


def transformed(sextic: Gen, a: Gen, b: Gen, c: Gen, d: Gen) -> Gen:
    """Return f(ax + b, cx + d)/(ad - bc)², which is a sextic of the same curve."""
    top, bottom, power, result = a * X + b, c * X + d, X**0, 0 * X
    for coefficient in reversed(coefficients(sextic)):
        result, power = result * top + coefficient * power, power * bottom
    return result / (a * d - b * c) ** 2


def transvectant(f: Gen, g: Gen, degree: int, k: int) -> Gen:
    """Return the ``k``-th transvectant of two forms of one ``degree``."""

    def derivative(form: Gen, by_z: int) -> Gen:
        for j in range(k):
            form = (degree - j) * form - X * form.deriv(X) if j < by_z else form.deriv(X)
        return form

    terms = ((-1) ** j * comb(k, j) * derivative(f, j) * derivative(g, k - j) for j in range(k + 1))
    return sum(terms) / pari(perm(degree, k) ** 2)


def sextic_discriminant(sextic: Gen) -> Gen:
    """Return the discriminant as a form of degree 6, which is 0 unless the curve has genus 2."""
    *_, fifth, sixth = coefficients(sextic)
    return sextic.poldisc(X) * (1 if sixth != 0 else fifth**2)


def discriminant(g: Gen, h: Gen) -> Gen:
    """
    Return the discriminant of the model y² + hy = g.

    EXAMPLES::

        sage: from sage_hmf.genus_two.invariants import discriminant
        sage: discriminant(pari(x^5 + x^4), pari(x^3 + x + 1))
        -169
    """
    return sextic_discriminant(4 * g + h**2) / 2**12


def igusa_clebsch_invariants(sextic: Gen) -> list[Gen]:
    """Return the invariants I₂, I₄, I₆ and I₁₀, whose indices are their degrees."""
    quartic = transvectant(sextic, sextic, 6, 4)
    hessian = transvectant(quartic, quartic, 4, 2)
    a = pari.polcoef(transvectant(sextic, sextic, 6, 6), 0, X)
    b, c = (pari.polcoef(transvectant(quartic, g, 4, 4), 0, X) for g in (quartic, hessian))
    sixth = 8640 * a**3 - 108000 * a * b + 202500 * c
    return [-120 * a, 6750 * b - 720 * a**2, sixth, sextic_discriminant(sextic)]
