"""How this package uses numba."""
