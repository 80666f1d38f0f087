"""A proof by running the code: CPython calls the mechanism on numbers that record their comparisons.

`tiles` has the result's form, and `covering.cover` computes it. `numbers`, `trace` and `running` make one
call, `checking` holds each tile against plain calls, and `engine` hands the tiles to the prover's search.
"""
