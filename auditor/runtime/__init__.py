"""What every engine needs in order to run: time limits, isolation, the solver and files."""
