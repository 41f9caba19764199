"""The model of any space of Hilbert modular forms. This is the one place that knows all weights."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

from ..cusp_forms.choice import Builder, cohomological_model, preferred
from ..eisenstein.families import eisenstein_dimension, families
from ..eisenstein.model import Eisenstein
from ..fields.dimensions import cusp_dimension
from ..fields.field import Prime
from ..fields.space_names import SpaceName
from ..hecke.derived_models import DirectSum
from ..hecke.model import Model
from ..runtime import note, unique
from ..weight_one.model import weight_one_model


def hilbert_model(space: SpaceName, method: str | None = None, build: Builder = preferred) -> Model:
    """
    Return the model of a space, by the given method or else by the cheapest. Nothing is built yet.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.modular_forms.models import hilbert_model
        sage: F = Field.of([-1, -1, 1])
        sage: model = hilbert_model(SpaceName(F.ideal(7), Weight.two(F), is_cuspidal=False))
        sage: model.cuspidal.dimension, model.eisenstein.dimension
        (1, 2)
    """
    return _hilbert_model(space, method, build)


@partial(unique, kept=0)
def _hilbert_model(space: SpaceName, method: str | None, build: Builder) -> Model:
    if not space.is_cuspidal:
        cuspidal = hilbert_model(space._replace(is_cuspidal=True), method, build)
        return DirectSum(cuspidal, eisenstein_model(space))
    if space.weight.has_one and space.can_have_forms:
        note("Level of norm %s: quotients of forms of higher weight", space.level.norm)
        return weight_one_model(space)
    return cohomological_model(space, method, build)


@partial(unique, kept=0)
def eisenstein_model(space: SpaceName) -> Eisenstein:
    """Return the model of the Eisenstein series in a space."""
    return Eisenstein(space, [] if space.is_cuspidal else families(space))


def hilbert_dimension(space: SpaceName, new_at: Collection[Prime] = ()) -> int:
    """Return the dimension of the forms that are new at some primes, by formula if there is one."""
    if space.weight.has_one:
        return hilbert_model(space).new_dimension(new_at) // space.scalars.degree
    eisenstein = 0 if space.is_cuspidal else eisenstein_dimension(space, new_at)
    return cusp_dimension(space, new_at) + eisenstein
