"""Initialise Sage, whose modules cannot be imported one by one before this is done."""

import sys
import threading
from contextlib import suppress
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

if "cypari2" in sys.modules and threading.current_thread() is not threading.main_thread():
    raise ImportError("PARI runs in the main thread only: import sage_hmf there first")

try:
    import sage.all  # noqa: F401
except ImportError:
    try:
        import passagemath_schemes  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "sage_hmf needs SageMath: install it into your Sage, or with the extra 'passagemath'"
        ) from error


def compiled_copy(folder: str) -> list[str]:
    """
    Return the package's folder. In a clone that is not compiled, return the installed one.

    EXAMPLES::

        sage: import sage_hmf
        sage: from sage_hmf._sage import compiled_copy
        sage: compiled_copy(sage_hmf.__path__[0]) == sage_hmf.__path__
        True
    """
    for copy in Path(folder), *(Path(entry, "sage_hmf") for entry in sys.path):
        if any((copy / "linalg" / f"_products{suffix}").exists() for suffix in EXTENSION_SUFFIXES):
            return [str(copy)]
    raise ImportError(
        f"{folder} is the source of sage_hmf, and is not compiled for this Python: install it into"
        " this Sage with pip, as its README says"
    )


def modular_names() -> dict[str, Any]:
    """Return the names of a whole Sage's prompt that the parts of passagemath have."""
    names = dict(vars(import_module("passagemath_schemes")))
    names |= {"TestSuite": import_module("sage.misc.sage_unittest").TestSuite}
    names |= {"x": names["QQ"]["x"].gen()}
    with suppress(ImportError):
        names |= vars(import_module("passagemath_symbolics"))
    return {name: value for name, value in names.items() if not name.startswith("_")}


def complete_the_prompt() -> None:
    """Add to the prompt the names that it lacks with only parts of Sage, like ``NumberField``."""
    prompt = getattr(sys.modules.get("sage.repl.user_globals"), "user_globals", None)
    if prompt is not None and "sage.all" not in sys.modules:
        prompt.update(modular_names() | prompt)
