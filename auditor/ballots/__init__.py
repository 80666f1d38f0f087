"""Reading the ballot files that people have, and writing PrefLib."""
