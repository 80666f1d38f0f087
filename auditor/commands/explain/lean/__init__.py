"""The Lean certificate of an audit."""
