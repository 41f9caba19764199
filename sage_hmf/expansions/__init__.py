"""Fourier expansions: those of the vectors of a model, and their sums and products."""
