"""Is a plugin a function of its arguments alone, and what does it depend on?

`assessment.assess` answers the first question and `fingerprint.fingerprint` the second. Both read code
and data, and never call the plugin. `auditor.engines.gate` applies the first answer to every verdict.

An assessment has three steps. `survey` finds all that the plugin can reach, and accepts only what
`library` lists. `call_time` then looks for a change to an object that outlives the call, a use of an order
or address that differs between runs, and a draw without a seed. `import_time` looks at the statements that
made the constants, which it picks with the help of `steps` and `effects`. Those two checks pass `facts`
through the source, by means of `flow`, `reader` and `calls`.

`auditor.engines.trial` checks the finding that nothing is changed, by comparing a `snapshot` across calls.
"""
