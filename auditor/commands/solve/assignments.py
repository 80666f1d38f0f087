"""Each agent's good under the menu, as CSV."""

import csv
import io

from auditor.commands.solve.result import SolveResult
from auditor.model.errors import InputError
from auditor.model.menus import Menu
from auditor.model.notation import printable

MAX_ROWS = 10_000_000


def assignments_csv(result: SolveResult, menu: Menu) -> str:
    """One row for each agent. It starts with a byte-order mark, without which Excel garbles accents."""
    ballots, first = result.ballots, 1
    if ballots.n > MAX_ROWS:
        raise InputError(f"there are {ballots.n:,} agents, and the limit for assignments is {MAX_ROWS:,}")
    names = [_as_text(name) for name in ballots.names]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["agent", ballots.unit, "id", "good", "choice", *["name"] * bool(ballots.people)])
    for entry, good, choice in result.placed(menu):
        got = ["", ""] if good is None else [names[good - 1], choice]
        got += [_as_text(ballots.people.get(entry.place, ""))] * bool(ballots.people)
        label = _as_text(entry.label)
        writer.writerows([agent, entry.place, label, *got] for agent in range(first, first + entry.agents))
        first += entry.agents
    return "\ufeff" + text.getvalue()


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts with one of these as a formula."""
    text = printable(" ".join(text.split()))
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠")) else text
