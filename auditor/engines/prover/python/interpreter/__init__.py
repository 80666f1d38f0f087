"""The language: calls, attributes, expressions and statements. What is not named here is declined."""
