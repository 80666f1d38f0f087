"""The random engine: a Hypothesis search that can find a witness, but never says `holds`."""
