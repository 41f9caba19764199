"""The totally real base field, its weights and characters, and the fields of coefficients."""
