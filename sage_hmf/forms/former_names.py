"""
The modules in which released classes stood.

Sage's ``Sequence`` saves the class of its entries by name, as in the result of ``decomposition``.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

from .spaces.hilbert import HilbertForms
from .spaces.space import Space

#: For each former module, the present ones that have its classes.
HOMES = {
    "cusp_forms": ["spaces.hilbert"],
    "element": ["spaces.element"],
    "expansion": ["series.expansion"],
    "fundamental_domain": ["curves.fundamental_domain"],
    "lseries": ["newforms.lseries"],
    "modular_forms": ["spaces.hilbert", "series.eisenstein"],
    "morphism": ["spaces.morphism"],
    "newform": ["newforms.newform"],
    "newform_list": ["newforms.newform_list"],
    "quaternionic": ["spaces.quaternionic"],
    "reductions": ["newforms.reductions"],
    "shimura_curve": ["curves.shimura_curve", "curves.fuchsian_group"],
    "spaces.fourier": [],
    "spaces.operators": [],
    "space": ["spaces.space"],
}
#: The classes that were renamed or merged, by their former module.
CLASSES = {
    "modular_forms": ("ModularForms", HilbertForms),
    "spaces.fourier": ("FourierModule", Space),
    "spaces.operators": ("HeckeModule", Space),
}


def register() -> None:
    """
    Make each former module importable, with the classes that it had.

    EXAMPLES::

        sage: from sage_hmf.forms.cusp_forms import HilbertForms
        sage: isinstance(HilbertCuspForms(QQ, 11), HilbertForms)
        True
    """
    for former, homes in HOMES.items():
        module = sys.modules[f"{__package__}.{former}"] = ModuleType(f"{__package__}.{former}")
        for home in homes:
            names = vars(import_module(f"{__package__}.{home}"))
            vars(module).update({name: x for name, x in names.items() if name[0] != "_"})
    for former, (name, present) in CLASSES.items():
        setattr(sys.modules[f"{__package__}.{former}"], name, present)
