"""Cusp forms whose weight has an entry 1, as quotients of forms of higher weight."""
