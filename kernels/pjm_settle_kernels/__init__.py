"""Private. Numba loops over plain arrays."""
