"""One folder for each command: its options, its library function and its result."""
