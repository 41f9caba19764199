"""The cusp forms of weight at least 2: the choice of method, and the spaces made from pieces."""
