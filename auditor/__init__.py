"""Audit mechanisms that choose a stable menu of public goods.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
a plugin or `auditor --help` does not wait for a solver to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

from auditor import _startup

_startup.refuse_shadowing()
_startup.connect_reports()

# Type checkers read this block, and `_startup.public_names` reads it too: it is the one list of exports.
if TYPE_CHECKING:
    from auditor.auditing import audit as audit
    from auditor.auditing import compare as compare
    from auditor.ballots.api import read_ballots as read_ballots
    from auditor.ballots.export import write_preflib as write_preflib
    from auditor.existence.api import exists as exists
    from auditor.listing import list_plugins as list_plugins
    from auditor.reduction.api import reduce as reduce
    from auditor.replaying import replay as replay
    from auditor.reproduction.api import reproduce as reproduce
    from auditor.solving.api import solve as solve
    from auditor.synthesis.api import synthesize as synthesize
    from auditor.testing import assert_holds as assert_holds
    from mechanisms.plugin import Mechanism as Mechanism
    from mechanisms.plugin import mechanism as mechanism
    from mechanisms.registry import load_mechanism as load_mechanism
    from mechanisms.voting import from_voting_rule as from_voting_rule
    from specs.ballots import Ballots as Ballots
    from specs.errors import AuditorError as AuditorError
    from specs.errors import InputError as InputError
    from specs.problem import Problem as Problem
    from specs.profile import Profile as Profile
    from specs.results.audit import AuditResult as AuditResult
    from specs.results.audit import Comparison as Comparison
    from specs.results.audit import ReplayResult as ReplayResult
    from specs.results.audit import SpecResult as SpecResult
    from specs.results.base import Verdict as Verdict
    from specs.results.exists import ExistsResult as ExistsResult
    from specs.results.reduce import ReduceResult as ReduceResult
    from specs.results.reproduce import ReproduceResult as ReproduceResult
    from specs.results.solve import SolveResult as SolveResult
    from specs.results.synthesize import SynthesisResult as SynthesisResult
    from specs.spec import spec as spec
    from specs.terms import Term as Term
    from specs.terms import Terms as Terms
    from specs.witness import Deviation as Deviation
    from specs.witness import Witness as Witness

_HOMES = _startup.public_names(__file__)
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'auditor' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
