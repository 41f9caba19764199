"""The newforms that are induced from Hecke characters of quadratic extensions."""
