"""The lifetime of models, and what they tell the log."""

import gc
import logging
import weakref

from common import field
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms
from sage_hmf.cusp_forms.choice import quaternionic_model
from sage_hmf.fields.characters import characters
from sage_hmf.fields.field import Field
from sage_hmf.fields.space_names import SpaceName
from sage_hmf.fields.weights import Weight
from sage_hmf.quaternions.algebra import small_algebra


def test_the_part_of_a_character_is_unique_in_use_and_freed_afterwards():
    F = Field.of([-10, 0, 1])
    space = SpaceName(F.ideal(17), Weight.two(F), characters(Weight.two(F))[1])
    part = quaternionic_model(small_algebra(F.unit_ideal), space).cuspidal
    assert part is quaternionic_model(small_algebra(F.unit_ideal), space).cuspidal
    reference = weakref.ref(part)
    del part
    gc.collect()
    assert reference() is None


def test_an_operator_is_logged_once_however_many_models_wrap_it(caplog):
    F, _ = field("w^2-w-1")
    S = HilbertCuspForms(F, 47, base_ring=QQ.extension(F.polynomial() + 8, "a"))
    with caplog.at_level(logging.INFO, "sage_hmf"):
        for _ in range(2):
            S.hecke_matrix(3)
    title = f"T at a prime of norm 9 on dimension {S.dimension()}:"
    assert sum(title in message for message in caplog.messages) == 1
    assert any("Brandt module at a level of norm 2209:" in message for message in caplog.messages)
