"""Whether every profile has a stable menu, as a question for a solver."""
