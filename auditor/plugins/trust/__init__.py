"""Is a plugin a function of its arguments alone, and what does it depend on?

`assessment.assess` answers the first question and `fingerprint.fingerprint` the second. Both read code
and data, and never call the plugin. `gate.checked` applies the answer to every engine's verdicts.
"""
