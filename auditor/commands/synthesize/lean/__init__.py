"""The Lean certificate of an impossibility."""
