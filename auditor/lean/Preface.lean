/- Written by mechanism-auditor, certificate format 1. To check it, run `lean` on this file. It needs Lean 4
and no other package. The last theorem, `main`, proves `Claim`. Lean should report no error, and list no axiom
but its own three: propext, Classical.choice and Quot.sound. -/

set_option autoImplicit false  -- A mistyped name is an error.
set_option maxRecDepth 100000  -- These two let Lean read long lists, and take its time.
set_option maxHeartbeats 0
