"""The results of the paper, checked through the public library."""
