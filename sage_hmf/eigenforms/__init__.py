"""A newform as plain data, and what its eigenvalues give: twists, lifts and congruences."""
