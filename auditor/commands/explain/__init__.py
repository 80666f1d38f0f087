"""`explain`: a mechanism as a table of cases, and that table as a theorem in Lean."""
