"""
The splitting of the new subspace into Galois orbits, and their eigenvalues.

Begin at ``orbit_list``. A random vector goes through ``new_part``, ``eigenspaces``, ``parts`` and
``factors``. Each factor becomes an ``orbit``, whose ``eigenvalues`` lie in its ``hecke_field``.
"""
