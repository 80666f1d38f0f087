"""One module for each kind of result, named by its `view`.

Each has `payload(result)`, which gives the keys of its JSON document, and `title(result)` and
`blocks(result)`, which give what every other format shows. The values of a payload may be any that
`payloads.to_data` can convert.
"""
