"""The built-in specs in Lean. Each definition has a file, so that a first page shows only those it needs."""

from auditor.lean.text import fixed_text
from auditor.model.spec import IncentiveSpec, Spec, SymmetrySpec, compares_sizes
from auditor.plugins.registry import SPECS

CONDITIONS = {
    "stability": "Stable g t u P",
    "feasibility": "Feasible t P",
    "uncontestability": "Uncontestable g u P",
}
"""Those that `Definitions.lean` has. Each takes the menu next."""
RELATIONS = {
    "monotonicity": "Monotonicity",
    "positive-involvement": "PositiveInvolvement",
    "negative-involvement": "NegativeInvolvement g",
    "reinforcement": "Reinforcement",
}
CHANGES = {"report": "OnReport", "join": "OnJoin", "merge": "OnMerge"}
BETWEEN_PROFILES = (
    *("Anonymous", "Neutral", "Strategyproof", "GroupStrategyproof", "Participation"),
    *CHANGES.values(),
)


def spec_text(name: str) -> str:
    return fixed_text(name, __name__)


def is_built_in(spec: Spec) -> bool:
    """A user's spec may have the name of a built-in one, and must not get its definition."""
    return SPECS.built_in().get(spec.name) is spec


def comparison(spec: IncentiveSpec | SymmetrySpec) -> str:
    """A spec that compares profiles means what its fields say, whatever it is called."""
    if compares_sizes(spec):
        return "Participation"
    if isinstance(spec, IncentiveSpec):
        return "Strategyproof" if spec.coalition == 1 else f"GroupStrategyproof {spec.coalition}"
    return "Anonymous" if spec.renames == "agents" else "Neutral g"
