"""The newform of one of Sage's hyperelliptic curves."""

from __future__ import annotations

from typing import Any

from sage.libs.pari import pari
from sage.schemes.generic.scheme import Scheme

from ...eigenforms.jacobians import check_real_multiplication, of_jacobian
from ...runtime.limits import Unsupported
from ..base_field import base_field
from .newform import Newform


def hyperelliptic_curve(thing: Any) -> Scheme | None:
    """Return such a curve, also for its Jacobian. Sage's classes for them differ by its version."""
    if not isinstance(thing, Scheme):
        return None
    C = thing.curve() if hasattr(thing, "curve") else thing
    return C if hasattr(C, "hyperelliptic_polynomials") else None


def newform_of_jacobian(C: Any, proof: bool, bound: int) -> Newform:
    """
    Return the newform of a curve of genus 2, with its point counts up to the norm ``bound``.

    EXAMPLES::

        sage: from sage_hmf.forms.newforms.jacobians import newform_of_jacobian
        sage: t = polygen(QQ)
        sage: newform_of_jacobian(HyperellipticCurve(t^5 - t, t^3 + t + 1), False, 200r).level()
        67
    """
    user, (g, h) = base_field(C.base_ring()), C.hyperelliptic_polynomials()
    sextic = pari.Polrev([user.element(c, "the curve") for c in (4 * g + h**2).list()])
    if sextic == 0 or sextic.poldisc() == 0:
        raise ValueError(f"the curve must be smooth, and {C} is singular")
    if (genus := (int(sextic.poldegree()) - 1) // 2) != 2:
        raise ValueError(f"a hyperelliptic curve must have the genus 2, and {C} has {genus}")
    check_real_multiplication(sextic, user.field)
    if proof:
        raise Unsupported(
            "no proof for a curve of genus 2: the match rests on finitely many primes, and a proof"
            " needs the real multiplication of the Jacobian, its modularity and its conductor"
        )
    return Newform(user, of_jacobian(sextic, user.field, bound))
