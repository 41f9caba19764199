"""Eigenvalues at very many primes, from theta series of Eichler orders."""
