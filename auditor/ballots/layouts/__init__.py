"""One module for each way in which a table can hold rankings. Its `LAYOUT` finds and reads them."""
