"""What is installed on top of the core, found through entry points.

The built-in mechanisms, specs and report formats are registered in pyproject.toml, as another
package's would be. So the core names none of their modules.
"""

from functools import cache
from importlib.metadata import EntryPoint, distribution, entry_points
from typing import Any

from auditor.model.errors import AuditorError

DISTRIBUTION = "mechanism-auditor"


@cache
def own_entries(group: str) -> tuple[EntryPoint, ...]:
    """The entry points that the auditor itself registers in a group."""
    if found := tuple(distribution(DISTRIBUTION).entry_points.select(group=group)):
        return found
    raise AuditorError(f"{DISTRIBUTION} has no entry points in {group!r}: install it again from its source")


@cache
def report_format(name: str) -> Any:
    """The function that writes one format, such as "html". Another package cannot replace one of ours."""
    entries = (*entry_points(group="auditor.reports"), *own_entries("auditor.reports"))
    return {entry.name: entry for entry in entries}[name].load()
