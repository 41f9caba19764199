"""
A callback for Python's collector that leaves it nothing to collect in some threads.

The collector runs in whichever thread allocates, and would free the main thread's objects of PARI
there. A callback in Python would lose interrupts, and let the main thread make garbage meanwhile.
"""

from cpython.pythread cimport PyThread_get_thread_ident

import gc

cdef bint is_frozen = False


def callback(unsigned long main_thread, is_spared, phase, info):
    """Hide all objects from a collection in another thread, if ``is_spared()`` there."""
    global is_frozen
    if phase == "stop":
        if is_frozen:
            is_frozen = False
            gc.unfreeze()  # into the oldest generation, which the main thread collects later
    elif <unsigned long> PyThread_get_thread_ident() != main_thread and is_spared():
        is_frozen = True
        gc.freeze()
