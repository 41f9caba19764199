"""
The log of the route that a call takes, and of the time of each of its phases.

It goes to the logger ``sage_hmf`` of Python's ``logging``, at the level INFO.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter

logger = logging.getLogger("sage_hmf")
_depth = ContextVar("depth", default=0)  # the number of phases that are under way


def note(message: str, *arguments: object) -> None:
    """Tell a choice or a result, indented below its phase. The arguments fill each ``%s``."""
    logger.info("  " * _depth.get() + message, *arguments)


@contextmanager
def phase(title: str, *arguments: object) -> Iterator[None]:
    """
    Tell that a phase begins, and later how many seconds it took on the clock.

    EXAMPLES::

        sage: import logging
        sage: from sage_hmf.runtime.log import logger, note, phase
        sage: logger.addHandler(handler := logging.StreamHandler(sys.stdout))
        sage: logger.setLevel('INFO')
        sage: with phase('Class set at the discriminant %s', 23):
        ....:     note('%s classes', 3)
        Class set at the discriminant 23 ...
          3 classes
        Class set at the discriminant 23: ... s
        sage: logger.removeHandler(handler); logger.setLevel('NOTSET')
    """
    note(title + " ...", *arguments)
    start, outer = perf_counter(), _depth.set(_depth.get() + 1)
    try:
        yield
    finally:
        _depth.reset(outer)
    note(title + ": %.2f s", *arguments, perf_counter() - start)
