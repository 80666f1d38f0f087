"""The kinds of value, what each promises, and how two of them merge. Nothing here knows of a run."""
