"""The lifts of classical newforms."""

from __future__ import annotations

from typing import Any

from sage.modular.modform.element import Newform as ClassicalNewform
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ

from ...eigenforms.lifts import ClassicalForm
from ...fields.space_names import SpaceName
from ...fields.symmetries import automorphisms
from ...fields.weights import Weight
from ...runtime.calls import public
from ...runtime.limits import Unsupported
from ..base_field import base_field
from ..characters import of_dirichlet
from .newform import Newform

SOLVABLE = 60  # every group of smaller order is solvable


@public
def base_change(g: Any, F: NumberField) -> Newform:
    """
    Return the lift of a newform over QQ, or of one of Sage's, to a solvable Galois field.

    Its character is that of ``g`` at the norm. The result is proved: a theorem gives its level, and
    eigenvalues rule out the other newforms there. Those are computed, so the limits on size apply
    to that level. A form of weight one that is induced from a field inside ``F`` lifts to an
    Eisenstein series, which is an error.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f = base_change(Newforms(1, 12)[0], F)
        sage: f[2] == (-24)^2 - 2 * 2^11, f.is_base_change()
        (True, True)
        sage: base_change(HilbertNewforms(QQ, 1, 12)[0], F) == f
        True
        sage: f = base_change(Newforms(DirichletGroup(7).0^3, 3)[0], F)
        sage: f.character().conductor(), f[2]
        (Fractional ideal (7), 1)
    """
    if isinstance(g, ClassicalNewform):
        k, chi = g.weight(), of_dirichlet(base_field(QQ).field, g.character(), any_conjugate=True)
    elif isinstance(g, Newform) and g.base_field() is QQ:
        (k,), chi = g.weight(), g._eigenform.character
    else:
        raise TypeError(f"g must be a newform over QQ, or one from Sage's Newforms, not {g!r}")
    field = (user := base_field(F)).field
    if len(automorphisms(field)) + 1 != field.degree or field.degree >= SOLVABLE:
        raise Unsupported(f"F must be Galois and solvable over QQ, unlike {F}")
    ring, character = g.hecke_eigenvalue_field(), g.character()
    form = ClassicalForm(
        SpaceName(chi.field.ideal(g.level()), Weight.parallel(chi.field, int(k)), chi),
        int(ring.absolute_degree()),
        lambda p: (ring(g[p]), ring(character(p)) * p ** (k - 1)),
    )
    if isinstance(g, Newform):
        form.newform = g._eigenform
    if k == 1 and form.is_induced_from_subfield(field):
        raise ValueError(f"the form is induced from a subfield of {F}, so its lift is no cusp form")
    return Newform(user, form.lift(field))
