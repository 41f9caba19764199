"""The periods of a newform, and its abelian variety."""
