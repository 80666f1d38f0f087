"""`auditor reduce`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from auditor.cli import options, output

if TYPE_CHECKING:
    from auditor.commands.reduce.result import ReduceResult


def command(
    mechanism: options.Mechanism,
    g: options.Goods,
    t: Annotated[
        int, Option("-t", metavar="T", help="The fewest users of an offered good. Then n = u = 2t - 1.")
    ],
    timeout: options.Timeout = None,
    call_timeout: options.CallTimeout = None,
    json: options.Json = False,
    html: options.Html = None,
    latex: options.Latex = None,
) -> None:
    """What does Gibbard-Satterthwaite say about a mechanism?

    With n = u = 2t - 1 agents, a stable mechanism is a voting rule. This checks each premise of the
    theorem, and then builds the manipulation that it promises.
    """
    from auditor.commands.reduce.api import reduce

    output.run(
        "reduce",
        lambda progress: reduce(
            mechanism, g=g, t=t, timeout=timeout, call_timeout=call_timeout, progress=progress
        ),
        json=json,
        timeout=timeout,
        html=html,
        latex=latex,
        footer=_replay_hint,
    )


def _replay_hint(result: "ReduceResult") -> list[str]:
    return output.replay_commands(None) if result.exit_code == 1 else []
