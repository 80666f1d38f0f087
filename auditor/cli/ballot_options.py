"""The options of every command that reads ballots. Each is named as in `read_ballots`."""

from typing import Annotated

from typer import Option

Columns = Annotated[
    list[str] | None,
    Option(
        "--columns",
        metavar="COLUMNS",
        help="The columns that hold rankings: 2-5, B:E, headings or a question. Repeatable.",
    ),
]
Layout = Annotated[
    str | None,
    Option("--layout", metavar="L", help="What the cells hold: names, ranks, or a whole ranking (list)."),
]
Header = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether a table has a row of headings. [default: detect]"),
]
CountColumn = Annotated[
    str | None,
    Option("--count-column", metavar="COLUMN", help="The column with each row's number of agents, or none."),
]
Unranked = Annotated[
    list[str] | None,
    Option("--unranked", metavar="TEXT", help="A cell that means no choice, such as 0. Repeatable."),
]
Ties = Annotated[
    str, Option("--ties", metavar="HOW", help="cut a ballot at its first tie, refuse ties, or break them.")
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250.")
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
Witness = Annotated[
    str | None, Option("--witness", metavar="SPEC", help="Which witness of a saved report to read.")
]
Format = Annotated[
    str | None,
    Option("--format", metavar="F", help="preflib, preflib-old, json, lines, csv or xlsx. [default: detect]"),
]
