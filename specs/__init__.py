"""The built-in specs. Every spec in a module of this package is registered."""
