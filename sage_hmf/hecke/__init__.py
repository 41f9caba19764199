"""Hecke modules as operators on Q^n: subspaces and polynomials, whichever method made them."""
