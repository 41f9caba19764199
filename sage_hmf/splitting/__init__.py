"""The splitting of the new subspace into Galois orbits, and their eigenvalues."""
