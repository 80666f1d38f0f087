"""Certificates: Lean 4 files that state a result in the paper's terms, and prove it."""
