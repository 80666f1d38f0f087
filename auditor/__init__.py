"""Audit mechanisms that choose a stable menu of public goods.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
a plugin or `auditor --help` does not wait for a solver to load.
"""

import importlib
import re
from typing import TYPE_CHECKING, Any

# Type checkers read this block, and the code below reads it as text: it is the one list of exports.
if TYPE_CHECKING:
    from auditor.ballots.api import read_ballots as read_ballots
    from auditor.ballots.export import write_preflib as write_preflib
    from auditor.commands.audit.api import audit as audit
    from auditor.commands.audit.api import compare as compare
    from auditor.commands.audit.result import AuditResult as AuditResult
    from auditor.commands.audit.result import Comparison as Comparison
    from auditor.commands.diff.api import diff as diff
    from auditor.commands.diff.result import DiffResult as DiffResult
    from auditor.commands.exists.api import exists as exists
    from auditor.commands.exists.result import ExistsResult as ExistsResult
    from auditor.commands.explain.api import explain as explain
    from auditor.commands.explain.result import ExplainResult as ExplainResult
    from auditor.commands.list.api import list_plugins as list_plugins
    from auditor.commands.rate.api import rate as rate
    from auditor.commands.rate.result import RateResult as RateResult
    from auditor.commands.reduce.api import reduce as reduce
    from auditor.commands.reduce.result import ReduceResult as ReduceResult
    from auditor.commands.replay.api import replay as replay
    from auditor.commands.replay.result import ReplayResult as ReplayResult
    from auditor.commands.reproduce.api import reproduce as reproduce
    from auditor.commands.reproduce.result import ReproduceResult as ReproduceResult
    from auditor.commands.solve.api import solve as solve
    from auditor.commands.solve.result import SolveResult as SolveResult
    from auditor.commands.synthesize.api import synthesize as synthesize
    from auditor.commands.synthesize.result import SynthesisResult as SynthesisResult
    from auditor.commands.where.api import where as where
    from auditor.commands.where.result import WhereResult as WhereResult
    from auditor.model.ballots import Ballots as Ballots
    from auditor.model.errors import AuditorError as AuditorError
    from auditor.model.errors import InputError as InputError
    from auditor.model.greedy import greedy_walk as greedy_walk
    from auditor.model.mechanism import Mechanism as Mechanism
    from auditor.model.mechanism import mechanism as mechanism
    from auditor.model.menus import Menu as Menu
    from auditor.model.problem import Problem as Problem
    from auditor.model.profile import Profile as Profile
    from auditor.model.result import SpecResult as SpecResult
    from auditor.model.result import Verdict as Verdict
    from auditor.model.spec import IncentiveSpec as IncentiveSpec
    from auditor.model.spec import SymmetrySpec as SymmetrySpec
    from auditor.model.spec import relation as relation
    from auditor.model.spec import spec as spec
    from auditor.model.terms import Term as Term
    from auditor.model.terms import Terms as Terms
    from auditor.model.witness import Deviation as Deviation
    from auditor.model.witness import Witness as Witness
    from auditor.plugins.registry import load_mechanism as load_mechanism
    from auditor.plugins.voting import from_voting_rule as from_voting_rule
    from auditor.testing import assert_holds as assert_holds

with open(__file__, encoding="utf-8") as _source:
    _EXPORTS = re.findall(r"^ +from (\S+) import (\w+) as \2$", _source.read(), re.MULTILINE)
_HOMES = {name: module for module, name in _EXPORTS}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'auditor' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
