"""
The splitting of the new subspace into Galois orbits, and their eigenvalues.

Begin at ``orbit_list``. A random vector is made new (``new_part``), and cut by the W and one T_𝔮
(``eigenspaces``). On each piece a combination of the T_𝔭 has distinct eigenvalues (``parts``). Each
factor of its polynomial (``factors``) is an ``orbit``.
"""
