"""Guarded execution, and the state of one run of a mechanism."""
