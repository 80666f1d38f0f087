"""The z3 engine: it traces a plain Python mechanism, and decides its specs for a whole scope."""
