"""The door to the solvers, and profiles as their variables."""
