"""The thin layer over Numba on which everything compiled in this package stands."""
