"""One folder for each command: its options, its library function and its result.

A folder whose `command.py` has a function `run`, marked with `options.command`, is a command of the
same name. `auditor --help` imports every `command.py`, so each imports the library inside its functions.
"""
