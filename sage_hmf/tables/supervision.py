"""
What an executor runs: it hands a level to a process of its own, and watches that.

PARI works in the main thread of a process only, and executors run their tasks in any thread. A
process can also be ended at a time limit, and may crash without harm to the other levels.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import CancelledError
from math import inf
from multiprocessing.connection import wait
from time import monotonic
from typing import Any

from .records import Record, Task

POLL = 0.1  # seconds
DASK_POLL = 3  # seconds between two questions to a scheduler

#: The sweeps of this process that have ended.
ended: set[str] = set()
_own = threading.local()


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()


class _Worker:
    """A process of :mod:`.worker`, which ends with this object and with the thread that made it."""

    def __init__(self) -> None:
        settings = {f"{name}_NUM_THREADS": "1" for name in ("SAGE", "OMP", "OPENBLAS")}
        settings |= {"SAGE_HMF_PROGRESS": "0", "PYTHONPATH": _search_path()}
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__package__}.worker import serve; serve()"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is for the caller to act on
        )
        self.end = weakref.finalize(self, _end, self.process)
        self._is_ready = False

    def _answer(self, seconds: float, is_abandoned: Callable[[], bool]) -> Any:
        parts, deadline = [b""], monotonic() + seconds
        while not parts[-1].endswith(b"\n"):
            if is_abandoned():
                raise CancelledError
            if monotonic() > deadline:
                raise TimeoutError
            if wait([self.process.stdout], POLL):  # select() fails on a descriptor above 1023
                parts.append(self.process.stdout.read(2**20))
                if not parts[-1]:
                    raise BrokenPipeError
        return json.loads(b"".join(parts))

    def compute(
        self, task: Task, jobs: int, seconds: float, is_abandoned: Callable[[], bool]
    ) -> Any:
        if not self._is_ready:  # the time for importing Sage does not count
            self._is_ready = self._answer(inf, is_abandoned) is None
        self.process.stdin.write(json.dumps([task, jobs]).encode() + b"\n")
        return self._answer(seconds, is_abandoned)


def _search_path() -> str:
    """The package may have been found in the working folder, which the empty entry stands for."""
    return os.pathsep.join(entry or os.getcwd() for entry in sys.path)


def _dask_cancellation() -> Callable[[], bool]:
    """Return a test of whether this is a task of Dask whose client has gone or given up."""
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return lambda: False
    client, key = sys.modules["distributed"].get_client(), worker.get_current_task()
    due = monotonic() + DASK_POLL

    def is_cancelled() -> bool:
        nonlocal due
        if monotonic() < due:
            return False
        due = monotonic() + DASK_POLL
        return key not in client.processing(worker.address).get(worker.address, ())

    return is_cancelled


def compute_level(task: Task, time_limit: float, sweep: str, jobs: int) -> list[Record] | str:
    """Return the records of a level, or why it failed. So many ``jobs`` share the memory."""
    is_cancelled = _dask_cancellation()
    while True:
        worker, _own.worker = getattr(_own, "worker", None) or _Worker(), None
        try:
            answer = worker.compute(
                task, jobs, time_limit, lambda: sweep in ended or is_cancelled()
            )
            _own.worker = worker
            return answer
        except TimeoutError:
            return f"it passed the time limit of {time_limit:g} s"
        except BrokenPipeError:
            if status := worker.process.wait():  # or else it had just ended for want of work
                cause = f"signal {-status}" if status < 0 else f"exit status {status}"
                return f"its process ended with {cause}"
        finally:
            if _own.worker is None:
                worker.end()
