"""One module for each kind of result, named by its `view`.

Each has `payload(result)`, the keys of its JSON document, and `document(result)`, the blocks that
every other format shows.
"""
