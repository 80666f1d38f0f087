"""`audit` and `compare`."""
