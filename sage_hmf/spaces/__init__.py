"""Spaces of forms over any base ring as plain data: subspaces, operators and inclusions."""
