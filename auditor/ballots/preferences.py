"""A preference domain from what a user gave for it, which may be a file of ballots."""

import os
from pathlib import Path
from typing import Any

from auditor.model.ballots import Ballots
from auditor.model.errors import InputError
from auditor.model.preferences import Listed, Preferences, name_or_file


def read_preferences(given: Any) -> Preferences:
    """From a domain's name, or from anything that `read_ballots` takes: its distinct rankings."""
    source = name_or_file(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(source, str):
        return source
    from auditor.ballots.api import read_ballots  # The readers are slow to load.

    try:
        return read_ballots(source).as_domain()
    except InputError as error:
        where = "" if isinstance(source, Path) else " from the given rankings"
        raise InputError(f"cannot take the preferences{where}: {error}") from None


def numbered_like(preferences: Preferences, ballots: Ballots) -> Preferences:
    """The domain with its goods numbered as in these ballots. Two files may name them in different orders."""
    if not isinstance(preferences, Listed) or not preferences.names:
        return preferences
    if strangers := [name for name in preferences.names if name not in ballots.names]:
        raise InputError(f"{preferences} has the good {strangers[0]!r}, and the ballots to audit do not")
    number = [ballots.names.index(name) + 1 for name in preferences.names]
    rankings = (tuple(number[j - 1] for j in ranking) for ranking in preferences.rankings)
    return Listed.of(preferences, ballots.g, rankings, ballots.names, preferences.notices)
