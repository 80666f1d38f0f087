"""The z3 engine: it translates a plain Python mechanism, and decides its specs for a whole scope."""
