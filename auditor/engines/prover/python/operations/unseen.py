"""Calls of library code that the prover cannot see into. All that is known is what they cannot have done."""

import collections
import operator

from auditor.plugins.trust.library import MUTATORS, is_pure

from ..machine.run import Run
from ..terms import Symbolic, Term
from ..values.classes import is_users, is_users_class
from ..values.kinds import Choice, List, Mutable, Range, Series, Stream, Value, View
from ..values.markers import DICTS, OPAQUE, TEXT
from ..values.questions import is_keyed
from . import copies, sequences

_READERS = ("count", "index", "get", "copy")
_DEEPEST_ARRAY = 64


def unseen_call(run: Run, function: object, /, *arguments: Value, **options: Value) -> Value:
    """A library function that is known to be pure changes no argument, unless its name says that it does."""
    name, module = getattr(function, "__name__", ""), getattr(function, "__module__", None) or ""
    is_method = getattr(function, "__objclass__", None) in (list, collections.deque, set, *DICTS)
    handed = (*arguments, *options.values())
    run.decline_if(function is getattr, "looks up an attribute of something that the prover cannot see into")
    may_run_code = run.heap.has_forgotten and any(
        part is OPAQUE for part in (function, *copies.objects_in(run, handed))
    )
    if may_run_code and any(isinstance(part, Mutable) for part in copies.parts_of(handed)):
        run.decline("hands an object to what a statement that was not followed has made")
    if name in MUTATORS or (is_method and name not in _READERS) or "out" in options:
        if any(isinstance(part, Mutable) for part in copies.parts_of(handed)):
            run.decline(f"lets `{name}` change a list, and the prover cannot follow how")
        change_unseen(run)
    # These build their result from the items of a list, and never hold the list itself.
    depth = 1 if module.startswith(("numpy", "math", "_operator")) else 0
    if (
        module == "numpy"
        and name in ("array", "asarray")
        and all(x in (int, float, bool) for x in handed[1:])
    ):
        depth = _DEEPEST_ARRAY
    for place, value in enumerate(handed):
        is_index = function is operator.getitem and place == 1
        lose_sight_of(run, value, copied=_DEEPEST_ARRAY if is_index else depth)
    if may_run_code:
        change_unseen(run)  # That code may change whatever unseen code has been handed, now or before.
    is_named = name and module != "_operator"
    run.unseen(f"calls `{name}`, which the prover cannot see into" if is_named else COMPUTES)
    return OPAQUE


COMPUTES = "computes with values that the prover cannot see into"


def lose_sight_of(run: Run, value: Value, *, copied: int = 0, read: bool = True) -> None:
    """Hand a value to code that cannot be seen into. Lists down to the depth `copied` are only read.

    What comes back may hold any part of the value. So it must hold no code, which could then be run unseen,
    and if it may hold an object, nothing that is unseen may be changed from now on.
    """
    kind = type(value)
    is_named_tuple = kind.__base__ is tuple and not any(map(is_users, vars(kind).values()))
    run.decline_if(kind is slice and not copied, "hands a slice to code that the prover cannot see into")
    if kind is Choice:
        run.each(value, lambda case: lose_sight_of(run, case, copied=copied, read=read))
    elif kind is Stream and not read:
        run.heap.leak()
    elif (
        kind in (tuple, frozenset, slice, Stream, List, Series, View, Range)
        or is_named_tuple
        or (is_keyed(value) and value.factory is None)
    ):
        if kind is View or (isinstance(value, Mutable) and not (copied and kind is List)):
            run.heap.leak()
        whole = (value.start, value.stop, value.step) if type(value) is slice else value
        with run.out_of_turn():
            series = sequences.read_ahead(run, View(whole, "items") if is_keyed(whole, DICTS) else whole)
        for entry in series.entries:
            inner = max(0, copied - 1)
            run.when(
                entry.present, lambda: lose_sight_of(run, copies.item(run, entry), copied=inner, read=read)
            )
    elif not (kind is Term or value is OPAQUE or value is TEXT):
        may_change = callable(value) and (not is_pure(value) or getattr(value, "__name__", "") in MUTATORS)
        if isinstance(value, Symbolic) or is_users_class(kind) or may_change:
            run.decline("hands a function or an object to code that the prover cannot see into")


def change_unseen(run: Run) -> None:
    if run.heap.leaked:
        run.decline("changes what a library function gave back, which may be one of its own lists")
