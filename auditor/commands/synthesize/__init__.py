"""Deciding by SAT whether any mechanism meets the specs in a cell."""
