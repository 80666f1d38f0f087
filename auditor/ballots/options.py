"""What a user can say about a file where detection is not enough."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_ballots` that only some formats take."""

    columns: tuple[str, ...] = ()
    layout: str | None = None
    header: bool | None = None
    count_column: str | None = None
    unranked: tuple[str, ...] = ()
    sheet: str | None = None
    witness: str | None = None

    def given(self) -> list[str]:
        return [each.name for each in fields(self) if getattr(self, each.name) not in (None, ())]


def flag(option: str, value: object) -> str:
    """The option as it is typed on the command line."""
    return f"--{'no-' * (value is False)}{option.replace('_', '-')}"


TABLE_OPTIONS = ("columns", "layout", "header", "count_column", "unranked")
