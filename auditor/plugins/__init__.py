"""Naming, loading and trusting mechanisms and specs."""
