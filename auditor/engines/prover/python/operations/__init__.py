"""What Python does with values. `pyproject.toml` lists these modules in the order of their imports."""
