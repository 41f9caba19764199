"""What surrounds a computation: caches, limits, interrupts, threads, progress and the log."""
