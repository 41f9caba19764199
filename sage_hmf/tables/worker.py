"""
The process that computes levels: it reads one task a line, and answers each with a line of JSON.

It lives from level to level, so the class set and the Hecke elements of a field are found once.
"""

from __future__ import annotations

import ctypes
import gc
import json
import os
import signal
import sys
from multiprocessing.connection import wait

from sage.libs.pari import pari

from ..hecke.model import forget_matrices
from ..runtime import memory
from .records import Task, level_records

IDLE = 60  # seconds without a task, after which the process ends
PR_SET_PDEATHSIG = 1


def serve() -> None:
    """Answer with the records of each level, or with the reason for its failure as text."""
    if sys.platform == "linux":  # elsewhere an orphan ends once its level is done
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that nothing that a library prints is taken for an answer
    pari.default("nbthreads", 1)
    gc.freeze()  # or each full collection would go through all of Sage
    try:
        print("null", file=answers, flush=True)
        while wait([sys.stdin.fileno()], IDLE) and (line := sys.stdin.readline()):
            try:
                task, memory.jobs = json.loads(line)
                answer = json.dumps(level_records(Task(*task)))
            except Exception as error:
                answer = json.dumps(f"{type(error).__name__}: {error}")
            print(answer, file=answers, flush=True)
            forget_matrices()
    except BrokenPipeError:
        os._exit(1)
