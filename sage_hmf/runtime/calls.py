"""What surrounds every public call, so that it does not depend on the state of the user's Sage."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from inspect import isfunction
from typing import Any, TypeVar

import numpy as np
from cypari2.handle_error import PariError
from sage.libs.pari import pari
from sage.structure.proof.proof import WithProof

from . import memory, threads
from .interrupts import take_frames, watched

#: The special methods that can compute.
SPECIAL = {"_element_constructor_", "_latex_", "_repr_"} | {
    f"__{name}__"
    for names in (
        "bool call contains eq getitem invert iter le lt ne neg pow reduce",
        "add radd sub rsub mul rmul truediv",
    )
    for name in names.split()
}

Public = TypeVar("Public", bound=Callable[..., Any])


def public(thing: Public) -> Public:
    """
    Guard a function, or the public methods that a class defines.

    A guarded call loses no interrupt, has Sage's proofs switched on and PARI's stack as large as
    the limit on memory, and names that limit if it runs out. It runs in the main thread.

    EXAMPLES::

        sage: from sage_hmf.runtime.calls import public
        sage: public(bytearray.__call__)(2^60)
        Traceback (most recent call last):
        ...
        TooLarge: the computation ran out of memory: the limit is ...
    """
    if isinstance(thing, type):
        for name, method in list(vars(thing).items()):
            if isfunction(method) and (name in SPECIAL or not name.startswith("_")):
                setattr(thing, name, public(method))
        return thing

    @wraps(thing)
    def guarded(*args: Any, **kwargs: Any) -> Any:
        if not threads.has_pari():
            return threads.in_main_thread(partial(guarded, *args, **kwargs))
        if threads.is_busy:
            return thing(*args, **kwargs)
        try:
            threads.is_busy = True
            memory.begin_call()
            with (
                watched(),
                WithProof("linear_algebra", True),
                WithProof("arithmetic", True),
                np.errstate(all="warn", under="ignore"),  # NumPy's defaults
            ):
                return thing(*args, **kwargs)
        except KeyboardInterrupt as interrupt:
            take_frames(interrupt)
            raise
        except (MemoryError, PariError) as error:
            if _is_out_of_memory(error):
                message = f"the computation ran out of memory: {memory.limit()}"
                raise memory.TooLarge(message) from error
            raise
        finally:
            threads.is_busy = False

    return guarded  # type: ignore[return-value]


def _is_out_of_memory(error: MemoryError | PariError) -> bool:
    if isinstance(error, PariError):
        return str(pari.errname(error.errdata())) in ("e_STACK", "e_STACKTHREAD", "e_MEM")
    return not isinstance(error, memory.TooLarge)
