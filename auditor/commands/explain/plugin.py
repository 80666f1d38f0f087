"""A complete table as the source of a plugin."""

import textwrap

from auditor.commands.explain.result import ExplainResult
from auditor.model.notation import scope_text
from auditor.model.preferences import Listed


def plugin_text(result: ExplainResult) -> str:
    scope = result.scope
    # A t or u that the scope fixes has become a number in the conditions, so the plugin declares it.
    limits = [
        f"{name} == {span.low}"
        if span.single
        else f"{span.low} <= {name}" + f" <= {span.high}" * span.bounded
        for name, span in (("t", scope.t), ("u", scope.u))
        if span.low > 1 or span.bounded
    ]
    if scope.region:
        limits.append(f"({scope.region.text})" if limits else scope.region.text)
    declared = [f"goods={scope.g}", *([f"region={' and '.join(limits)!r}"] if limits else [])]
    if not isinstance(scope.preferences, Listed):
        declared.append(f"preferences={scope.preferences!r}")
    about = f"Written by `auditor explain`. It is {result.mechanism!r} for {scope_text(scope)!r}."
    lines = [
        *(f"# {line}" for line in textwrap.wrap(about, 100)),
        "from auditor import Problem, mechanism\n\n",
        f"@mechanism({', '.join(declared)})",
        "def table(problem: Problem) -> set[int] | None:",
        '    """The first case that applies gives the menu."""',
        "    n, t, u = problem.n, problem.t, problem.u",
        "    demand, first_choices, count = problem.demand, problem.first_choices, problem.count",
    ]
    for row in result.cases:
        menu = "None" if row.menu is None else f"{{{str(sorted(row.menu))[1:-1]}}}" if row.menu else "set()"
        lines.append(f"    if {row.condition}:\n        return {menu}" if row.tests else f"    return {menu}")
    return "\n".join(lines) + "\n"
