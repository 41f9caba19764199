"""
What an executor runs: it hands a level to a worker process, and watches that.

PARI works in the main thread of a process only, and executors run their tasks in any thread. A
process can also be ended at a time limit, and may crash without harm to the other levels. It lives
from level to level, so the class set and the Hecke elements of a field are found once.

Both sides write JSON, one message a line. The worker answers each task with its ``Result``, after
an object for each line of its log.
"""

from __future__ import annotations

import ctypes
import gc
import json
import logging
import os
import signal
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

from sage.libs.pari import pari

from ..hecke.model import forget_matrices
from ..runtime import memory, note
from ..runtime.log import logger
from .records import Record, Task, level_records

POLL = 0.1  # seconds
DASK_POLL = 3  # seconds between two questions to a scheduler
IDLE = 60  # seconds without a task, after which a worker ends
PR_SET_PDEATHSIG = 1

#: The records of a level with the seconds that they took, or the reason why it failed.
Result = tuple[list[Record], float] | str

#: The sweeps of this process that have ended.
ended: set[str] = set()
_thread = threading.local()  # with its idle ``worker``


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()


class _Worker:
    """A process of :func:`serve`, which ends with this object and with the thread that made it."""

    def __init__(self) -> None:
        settings = {f"{name}_NUM_THREADS": "1" for name in ("SAGE", "OMP", "OPENBLAS")}
        # The package may have been found in the working folder, which an empty entry stands for.
        search_path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        settings |= {"SAGE_HMF_PROGRESS": "0", "PYTHONPATH": search_path}
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is for the caller to act on
        )
        self.end = weakref.finalize(self, _end, self.process)
        self._is_ready = False

    def _answer(self, label: str, seconds: float, is_abandoned: Callable[[], bool]) -> Any:
        parts, deadline = [b""], monotonic() + seconds
        while not is_abandoned():
            if monotonic() > deadline:
                raise TimeoutError
            if wait([self.process.stdout], POLL):  # select() fails on a descriptor above 1023
                parts.append(self.process.stdout.read(2**20))
                if not parts[-1]:
                    raise BrokenPipeError
            if parts[-1].endswith(b"\n"):
                for message in map(json.loads, b"".join(parts).splitlines()):
                    if not isinstance(message, dict):
                        return message
                    note("[%s] %s", label, message["log"])
                parts = [b""]
        raise CancelledError

    def compute(
        self, task: Task, label: str, jobs: int, seconds: float, is_abandoned: Callable[[], bool]
    ) -> Result:
        if not self._is_ready:  # the time for importing Sage does not count
            self._is_ready = self._answer(label, inf, is_abandoned) is None
        request = [task, jobs, logger.isEnabledFor(logging.INFO)]
        self.process.stdin.write(json.dumps(request).encode() + b"\n")
        return self._answer(label, seconds, is_abandoned)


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


def compute_level(task: Task, label: str, time_limit: float, sweep: str, jobs: int) -> Result:
    """
    Return the result of a level, whose ``label`` marks its log. So many ``jobs`` share the memory.

    EXAMPLES:

    The elliptic curve 11a has 5 points over GF(2), GF(3) and GF(5)::

        sage: from sage_hmf.tables.records import Task
        sage: from sage_hmf.tables.worker import compute_level
        sage: task = Task([0r, 1r], [2r], [(11r, 0r, 1r)], 5r)
        sage: records, seconds = compute_level(task, '11.1', 600r, 'a sweep', 1r)
        sage: records[0]['traces']
        [-2, -1, 1]
    """
    is_cancelled = _dask_cancellation()
    while True:
        worker = getattr(_thread, "worker", None) or _Worker()
        _thread.worker = None
        try:
            result = worker.compute(
                task, label, jobs, time_limit, lambda: sweep in ended or is_cancelled()
            )
            _thread.worker = worker
            return result
        except TimeoutError:
            return f"it passed the time limit of {time_limit:g} s"
        except BrokenPipeError:
            if status := worker.process.wait():  # or else it had just ended for want of work
                cause = f"signal {-status}" if status < 0 else f"exit status {status}"
                return f"its process ended with {cause}"
        finally:
            if _thread.worker is None:
                worker.end()


class _LogLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps({"log": record.getMessage()})


def serve() -> None:
    """Be a worker: say ``null`` when ready, and then answer the tasks on standard input."""
    if sys.platform == "linux":  # elsewhere an orphan ends once its level is done
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that nothing that a library prints is taken for an answer
    handler = logging.StreamHandler(answers)
    handler.setFormatter(_LogLine())
    logger.addHandler(handler)
    pari.default("nbthreads", 1)
    gc.freeze()  # or each full collection would go through all of Sage
    try:
        print("null", file=answers, flush=True)
        while wait([sys.stdin.fileno()], IDLE) and (line := sys.stdin.readline()):
            try:
                task, memory.jobs, is_verbose = json.loads(line)
                logger.setLevel(logging.INFO if is_verbose else logging.WARNING)
                start = monotonic()
                answer = json.dumps([level_records(Task(*task)), monotonic() - start])
            except Exception as error:
                answer = json.dumps(f"{type(error).__name__}: {error}")
            print(answer, file=answers, flush=True)
            forget_matrices()
    except BrokenPipeError:
        os._exit(1)
