"""The Hilbert modular forms of any weight: their models, their identities and their values."""
