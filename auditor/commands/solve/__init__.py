"""Stable menus for one given profile, exactly and at every size."""
