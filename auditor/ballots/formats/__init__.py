"""One module for each file format. Its `FORMAT` says how to recognise and read a file."""
