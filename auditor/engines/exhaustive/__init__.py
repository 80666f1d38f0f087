"""The exhaustive engine: call the mechanism once for each profile, then check tables of menus."""
