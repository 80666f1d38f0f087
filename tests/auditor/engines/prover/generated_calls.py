"""Calls of every modelled function and operator on generated arguments, for CPython to check.

Run this file to try many more than the tests do, of all the functions or of those with one name:

    python -m tests.auditor.engines.prover.generated_calls FIRST_SEED ROUNDS [NAME]
"""

import contextlib
import io
import itertools
import random
import sys
from collections.abc import Iterator

from auditor.engines.prover.checking import misreading, record
from auditor.engines.prover.python.interpreter.registry import MODELS
from auditor.engines.prover.python.machine.control import Trouble
from auditor.engines.prover.recording import Recorder
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.runtime.budget import OutOfTime
from tests.auditor.engines.prover.grammar import HEADER, mechanism_of
from tests.auditor.engines.prover.running import subject_of

ARGUMENTS = """
0 ; 2 ; -1 ; 2.5 ; None ; True ; "a" ; "%d" ; "{:c}" ; (2, 1) ; [] ; math.inf ; math.nan ; int ; abs
Option(1) ; n ; n - 3 ; min(n, 3) - 1 ; n > 2 ; n / 2 ; Fraction(n, 2) ; (n if n > 2 else None) ; f"{n}"
Option(n) ; Tally(n) ; (n, 1) ; [n, 2, 1] ; [n / 2, 1] ; J ; tuple(J) ; deque(J) ; [J, [n]]
[(j, n) for j in J] ; range(min(n, 4)) ; set(J) ; frozenset(J) ; {n, 2} ; {j: n - j for j in J}
Counter({j: n - j for j in J}) ; defaultdict(int, {1: n}) ; {j: n for j in J}.keys()
{j: n for j in J}.items() ; iter(J) ; (j + n for j in J) ; Pair(frozenset(J), n) ; p.rankings
[r[0] for r in p.rankings] ; (lambda x: x > 1) ; (lambda x, y: x - y) ; (lambda: n)
"""
ARGUMENTS = [each.strip() for each in ARGUMENTS.replace("\n", ";").split(";") if each.strip()]
KEYWORDS = ("key", "default", "reverse", "start", "strict", "repeat", "initial")
OPERATORS = [
    *(f"{{}} {sign} {{}}" for sign in ("in", "is", "@", "and", "or")),
    *(f"a {sign}= b; x = a" for sign in ("+", "-", "*", "|", "&", "^", "//")),
    *("{}[{}]", "{}[{}:]", "{}[:{}]", "{}[::{}]", "{}[{}:{}]", "[*{}]", "{{**{}}}", "{{{}: {}}}", "not {}"),
    *("a[b] = c; x = a", "a[:] = b; x = a", "del a[b]; x = a", "x, y = a", "x, *y = a", "x = f'{{a:{{b}}}}'"),
]
FUNCTIONS = [each for each in MODELS if callable(each)]
CASES = [
    Case(2, 1, 1, Profile(runs))
    for runs in ([((1, 2), 1)], [((2, 1), 1), ((1, 2), 1)], [((1, 2), 2), ((2, 1), 2), ((1, 2), 1)])
]

_PROGRAM = """
def rule(p):
    n = p.n
    J = [j for j in (3, 1, 2) if j != 1 or n > 1]
    a, b, c = {values}
    try:
        {statement}
        {use}
    except LookupError:
        1
    except ValueError:
        2
    except Exception:
        3
    a, b, c
"""


def _rule(subject, values, statement, use):
    rule = mechanism_of(HEADER + _PROGRAM.format(values=", ".join(values), statement=statement, use=use))
    rule.function.__globals__["F"] = subject
    return rule


def _result(subject, values, statement):
    """What the call gives in CPython, or `Exception`."""
    space = _BASE | {"F": subject, "p": problem_of(CASES[-1]), "n": 5, "J": [3, 1, 2]}
    try:
        exec(f"a, b, c = {', '.join(values)}\n{statement}", space)
        if isinstance(space["x"], Iterator):
            list(itertools.islice(space["x"], 5))
    except Exception:
        return Exception
    return space["x"]


_BASE = {}
exec(HEADER, _BASE)


def _drawn(subject, chance, *, raises):
    """A statement and its arguments. Most would raise, so some are sought that do not."""
    kind = getattr(subject, "__objclass__", object)
    owners = [x for x in ARGUMENTS if isinstance(_result(None, [x] * 3, "x = a"), kind)] or ARGUMENTS
    for _ in range(200):
        values, names = chance.choices(ARGUMENTS, k=3), ["a", "b", "c"][: chance.choice([1, 1, 2, 2, 2, 3])]
        values[0] = chance.choice(owners)
        if values[0] == "J" and subject in (list.extend, "a += b; x = a"):
            values[0] = "list(J)"  # A list that is extended by an iterator over itself fills the memory.
        if chance.random() < 0.2:
            names[-1] = f"{chance.choice(KEYWORDS)}={names[-1]}"
        statement = subject.format(*"abc") if isinstance(subject, str) else f"F({', '.join(names)})"
        statement = statement if "x" in statement else f"x = {statement}"
        if ((result := _result(subject, values, statement)) is Exception) == raises:
            break
    return values, statement, result


def compare(subject, seed):
    """Whether one call was followed. It fails if the translation rules out what CPython does."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        values, statement, result = _drawn(
            subject, random.Random(f"{name_of(subject)} {seed}"), raises=seed % 3 == 2
        )
        use = "[y for y in itertools.islice(x, 5)]" if isinstance(result, Iterator) else "x"
        rule = _rule(subject, values, statement, use)
        try:
            translation = subject_of(rule, Scope(2), seconds=1).translation
        except OutOfTime:
            return False
        recorder = Recorder(translation.observations)
        for case in CASES:
            wrong = misreading(translation, case, record(recorder, translation, rule, case)[0], True)
            assert not wrong, f"{name_of(subject)}: {statement} on {values}, n = {case.profile.n}, {wrong}"
    return translation.reaches(Trouble.DECLINED) is False


def name_of(subject):
    return getattr(subject, "__qualname__", subject)


if __name__ == "__main__":
    first, followed = int(sys.argv[1]), []
    subjects = [
        each for each in (*FUNCTIONS, *OPERATORS) if name_of(each) in (sys.argv[3:] or [name_of(each)])
    ]
    for seed, subject in itertools.product(range(first, first + int(sys.argv[2])), subjects):
        try:
            followed.append(compare(subject, seed))
        except Exception as error:
            print(f"seed {seed}, {name_of(subject)}: {error!r:.300}", flush=True)
    print(f"{len(followed)} calls agree, of which {sum(followed)} were followed")
