"""The processors and the memory that the control groups of this process allow it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil, inf
from pathlib import Path

THREADS = "SAGE_NUM_THREADS"


def _settings(root: Path, controller: str, *names: str) -> Iterator[list[str]]:
    """
    Yield the words in some files, for each group of this process and those above it that has them.

    The first version of cgroups has a folder for each ``controller``, and the second has none.
    """
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            for folder in (lowest := Path(group.lstrip("/")), *lowest.parents):
                with suppress(OSError):
                    yield " ".join((mount / folder / name).read_text() for name in names).split()


@cache
def cgroup_memory(root: Path = Path("/")) -> float:
    """Return the least number of bytes above which a control group kills or stalls the process."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    words = (word for name in names for line in _settings(root, "memory", name) for word in line)
    return min((int(word) for word in words if word.isdigit()), default=inf)


@cache
def cgroup_cores(root: Path = Path("/")) -> float:
    """Return the least quota of processor time among the control groups, in cores."""
    files = ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    lines = (line for names in files for line in _settings(root, "cpu", *names))
    numbers = (line for line in lines if len(line) == 2 and all(map(str.isdigit, line)))
    return min((int(quota) / int(period) for quota, period in numbers), default=inf)


def available_cores() -> int:
    """Return the number of cores on which this process may run, within its quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, ceil(min(allowed or 1, cgroup_cores())))


def cores() -> int:
    """
    Return the number of cores to use: ``SAGE_NUM_THREADS``, or all if that is 0, empty or not set.

    EXAMPLES::

        sage: from unittest.mock import patch
        sage: from sage_hmf.runtime.machine import available_cores, cores
        sage: with patch.dict('os.environ', SAGE_NUM_THREADS='0'):
        ....:     cores() == available_cores()
        True
    """
    text = os.environ.get(THREADS, "").strip() or "0"
    if not text.isdecimal():
        raise ValueError(f"{THREADS} must be a number of cores, or 0 for all, not {text!r}")
    return int(text) or available_cores()
