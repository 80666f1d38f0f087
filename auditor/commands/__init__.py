"""The typed result of each command, one module for each."""
