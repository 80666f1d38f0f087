"""The words in which the prover says why it stopped."""

import contextlib
import os
from collections.abc import Callable, Iterator

from auditor.engines.prover.python.machine.control import Place
from auditor.model.errors import AuditorError
from auditor.model.usercode import is_ours, location
from auditor.runtime.budget import Undecided

OUR_FAULT = "That is a fault in the auditor, and not in the mechanism. Please report it"


def reason_at(place: Place, text: str) -> str:
    """`text` continues the words "the mechanism"."""
    return (
        f"{location(*place)}: the mechanism {text}"
        if place[0] and not is_ours(place[0])
        else f"the mechanism {text}"
    )


@contextlib.contextmanager
def own_faults(place: Callable[[], Place] = lambda: ("", 0)) -> Iterator[None]:
    """An error in the prover leaves the question open, so that the other engines can still take it up."""
    try:
        yield
    except (AuditorError, MemoryError):
        raise
    except RecursionError:
        raise Undecided(reason_at(place(), "nests more deeply than the prover follows")) from None
    except Exception as error:
        if os.environ.get("AUDITOR_DEBUG"):
            raise
        text = f"made the prover fail ({type(error).__name__}). {OUR_FAULT}"
        raise Undecided(reason_at(place(), text)) from None
