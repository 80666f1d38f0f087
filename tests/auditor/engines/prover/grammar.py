"""Random mechanisms, from a grammar of the Python that the prover follows.

In a template, `<int>` is an expression of that type, `<$int>` a variable that exists, `<+int>` a new one
that the rest of the template can use, `<^>` the last new one, and `<block>` some statements. The menu is
a digest of one variable, so a wrong intermediate value shows. Run this file to try many programs,
with those of `loop_programs` in turn:

    python -m tests.auditor.engines.prover.grammar FIRST_SEED SECONDS
"""

import linecache
import random
import re
import sys
import textwrap
import time
from collections import Counter
from unittest import mock

from auditor.engines.prover import translation as translating
from auditor.engines.prover.checking import allows_as_stated, misreading, outcome, record
from auditor.engines.prover.python.machine.control import Trouble
from auditor.engines.prover.recording import Recorder
from auditor.engines.prover.subject import Options, Subject
from auditor.model.mechanism import mechanism
from auditor.model.problem import problem_of
from auditor.model.profile import Case, Profile
from auditor.model.scope import Scope
from auditor.runtime.budget import Budget, OutOfTime
from tests.auditor.engines.prover import loop_programs

HEADER = """
import bisect, copy, functools, heapq, itertools, math, operator, statistics
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple
from auditor import Problem

WEIGHTS = {1: 3, 2: 1, 3: 2}

@dataclass(frozen=True, order=True)
class Option:
    score: int
    good: int = 1

class Pair(NamedTuple):
    menu: frozenset
    size: int

class Tally:
    def __init__(self, start):
        self.total, self.seen = start, []
    def add(self, amount):
        self.total += amount
        self.seen.append(amount)
    @property
    def large(self):
        return self.total > 3

def rank(r, menu):
    for place, good in enumerate(r):
        if good in menu:
            return place
    return len(r)

def grow(p, menu):
    for j in p.goods:
        if j not in menu and p.demand(j, menu) >= p.u:
            return grow(p, menu | {j})
    return menu

def above(values, bar):
    for value in values:
        if value > bar:
            yield value
    yield bar

def digest(values):
    total = 1
    for value in values:
        total = (3 * total + value) % 7
    return total
"""

# The first templates of each type need no others.
EXPRESSIONS = {
    "int": """0 | 1 | 2 | -1 | 3 | p.n | p.t | p.u | p.first_choices(1) | p.demand(2, {1})
        p.demand(<good>, <menu>) | p.first_choices(<good>) | p.count(<ranking>) | (<int> + <int>) | (<int> - <int>)
        (2 * <int>) | (<int> * <int>) | (<int> // 2) | (<int> % 3) | (<int> // <int>) | (<int> % <int>) | (<int> // -3)
        abs(<int>) | (-<int>) | min(<int>, <int>) | max(<int>, <int>, <int>) | (<int> if <bool> else <int>) | <good>
        len(<menu>) | len(<ints>) | len(<menus>) | len(<ballots>) | len(<dict>) | len(<set>) | sum(<ints>) | int(<bool>)
        max(<ints>) | min(<ints>, default=0) | <ints>[0] | <ints>[-1] | <ints>[1] | <ints>[<int>] | <ints>.count(<int>)
        <ints>.index(<int>) | <dict>[<good>] | <dict>.get(<good>, 0) | sum(<dict>.values()) | rank(<ranking>, <menu>)
        sum(1 for <+ranking> in <ballots> if <bool>) | sum(<+good>@ for <^> in <menu>) | sum(<+ranking>@ for <^> in <ballots>)
        int(<float>) | round(<float>) | math.floor(<float>) | math.ceil(<float>) | (<int> or <int>) | (<int> and <int>)
        WEIGHTS[<good>] | next(iter(<ints>), 0) | next(above(<ints>, <int>)) | math.prod(<ints>) | (<int> >> 1) | (<int> & 3)
        functools.reduce(operator.sub, <ints>, 0) | statistics.median_low(<ints>) | bisect.bisect([1, 3], <int>)
        Option(<int>).score | Pair(<menu>, <int>).size | max(<ints>, key=lambda <+int>: <int>) | divmod(<int>, 2)[1] | (<int> ** 2)
        len({<+ranking>@ for <^> in <ballots>}) | len({i for i, <+ranking> in enumerate(p.rankings) if <bool>})""",
    "bool": """(p.n > p.t) | (p.first_choices(1) >= p.t) | p.is_stable({2}) | True | False
        (<int> < <int>) | (<int> >= <int>) | (<int> == <int>) | (<int> != <int>) | (<int> <= <int> < <int>) | (not <bool>)
        (<bool> and <bool>) | (<bool> or <bool>) | (<good> in <menu>) | (<good> not in <set>) | (<good> in <dict>)
        (<int> in <ints>) | (<int> in {1, 2}) | (<int> in range(1, 9, 2)) | (<menu> in <menus>) | (<menu> <= <menu>) | (<set> == <menu>)
        (<set> > <set>) | p.is_stable(<menu>) | p.is_feasible(<set>) | p.is_uncontestable(<goods>) | bool(<menus>) | bool(<ballots>)
        any(<+ranking>? for <^> in <ballots>) | all(<+good>? for <^> in <goods>) | all(<+ranking>? for <^> in <ballots>)
        (<float> < <float>) | (<float> >= <int>) | (<float> == <float>) | (<ints> < <ints>) | (<ints> == <ints>)
        ((<int>, <int>) <= (<int>, <int>)) | (Option(<int>, <good>) < Option(<int>)) | <set>.isdisjoint(<goods>)
        math.isclose(<float>, <float>) | (Fraction(<int>, 3) > <int>) | (<ranking> in <ballots>)""",
    "float": """0.5 | (p.n / 2) | (0.7 * p.t) | (p.first_choices(1) / p.n)
        (<int> / <int>) | (<float> + <float>) | (<float> - <int>) | (<float> * <int>) | (<float> / 3) | float(<int>) | abs(<float>)
        (<float> ** 2) | math.sqrt(<int>) | math.log(<int>) | max(<float>, <float>) | sum(x / 3 for x in <ints>) * 1.0
        (<float> if <bool> else <float>) | statistics.fmean(<ints>) | round(<float>, 1) | (-<float>)""",
    "good": """1 | 2 | 3
        <ranking>[0] | <goods>[0] | <goods>[-1] | max(p.goods, key=lambda <+good>: <int>) | min(<menu>, default=1)
        max(<set>) | min(<goods>, key=lambda <+good>: (<int>, <float>)) | (<good> if <bool> else <good>)
        next((<+good> for <^> in <ranking> if <bool>), 1) | max(<dict>, key=<$dict>.get) | Counter(<goods>).most_common(1)[0][0]
        max(Option(p.first_choices(j), j) for j in <goods>).good | next(iter(<dict>))""",
    "menu": """frozenset() | frozenset({1}) | frozenset({2, 3}) | next(p.stable_menus(), frozenset())
        frozenset(<set>) | frozenset(<goods>) | (<menu> | {<good>}) | (<menu> - <set>) | (<menu> & <menu>) | <menus>[0] | <menus>[-1]
        max(<menus>, key=lambda <+menu>: <int>) | min(<menus>, key=lambda <+menu>: (<int>, sorted(<^>))) | grow(p, <menu>)
        (<menu> if <bool> else <menu>) | max((len(m), m) for m in <menus>)[1] | (<menu> or <menu>) | frozenset().union(*<menus>)
        min(<menus>, key=lambda <+menu>: <float>) | max(<menus>, key=lambda m: sorted(rank(r, m) for r in <ballots>))
        next(Problem(<ballots>, g=3, t=p.t, u=p.u).stable_menus(), frozenset())""",
    "ranking": """(1, 2, 3) | (2, 3, 1) | p.rankings[0]
        <ballots>[0] | <ballots>[-1] | <ballots>[<int>] | max(<ballots>) | Counter(<ballots>).most_common(1)[0][0]
        <ranking>[::-1] | min(<ballots>, key=lambda <+ranking>: <int>) | tuple(sorted(p.goods, key=lambda <+good>: <int>))""",
    "ballots": """p.rankings | p.rankings | list(p.rankings)
        [<+ranking> for <^> in <ballots> if <bool>] | <ballots>[:2] | <ballots>[1:] | <ballots>[:<int>] | sorted(<ballots>)
        list(reversed(<ballots>)) | list(Counter(<ballots>)) | [p.rankings[i] for i in range(p.n)]
        [<+ranking> for i, <^> in enumerate(<ballots>) if i % 2 or <bool>] | [r[::-1] for r in <ballots>]
        sorted(<ballots>, key=lambda <+ranking>: <int>) | (list(<ballots>) + [<ranking>])""",
    "goods": """[1, 2, 3] | [3, 1] | list(p.goods)
        [<+good> for <^> in <goods> if <bool>] | sorted(<menu>) | list(<set>) | list(<dict>) | list(<ranking>) | (<goods> + <goods>)
        sorted(<goods>, key=lambda <+good>: <int>) | sorted(<goods>, key=lambda <+good>: <int>, reverse=<bool>) | <goods>[:<int>]
        <goods>[1:] | <goods>[::-1] | [<good>, <good>] | [r[0] for r in <ballots> if r] | [j for j, _ in Counter(<dict>).most_common(2)]
        heapq.nlargest(2, <goods>, key=lambda <+good>: <int>) | list(filter(lambda <+good>: <bool>, <goods>))
        list(itertools.takewhile(lambda <+good>: <bool>, <goods>)) | [j for m in <menus> for j in sorted(m)] | copy.copy(<goods>)""",
    "ints": """[0, 0, 0] | [p.t, 1] | [p.first_choices(j) for j in p.goods]
        [<+good>@ for <^> in <goods>] | [<+ranking>@ for <^> in <ballots>] | [<+menu>@ for <^> in <menus>] | sorted(<ints>) | <goods>
        list(<dict>.values()) | [a - b for a, b in zip(<ints>, <ints>)] | [i * x for i, x in enumerate(<ints>)] | [<int>, <int>, <int>]
        list(itertools.accumulate(<ints>)) | list(above(<ints>, <int>)) | list(range(len(<menus>))) | ([<int>] * <int>) | <ints>[-2:]
        sorted(set(<ints>)) | [a + b for a, b in itertools.combinations(<goods>, 2)] | list(itertools.islice(<ints>, 2))
        list(map(abs, <ints>)) | [*<ints>, <int>] | list(range(<int>))""",
    "menus": """list(p.stable_menus()) | [frozenset({1}), frozenset({1, 3})]
        [<+menu> for <^> in <menus> if <bool>] | sorted(<menus>, key=lambda <+menu>: <int>) | <menus>[::-1] | <menus>[1:]
        [frozenset(c) for c in itertools.combinations(<goods>, 2)] | (<menus> + [<menu>]) | (<menus> or <menus>) | sorted(<menus>)
        sorted(<menus>, key=lambda <+menu>: (<float>, len(<^>)))""",
    "set": """set() | {1} | {j for j in p.goods if p.first_choices(j) >= p.t}
        set(<goods>) | set(<menu>) | {<good>, <good>} | (<set> | <set>) | (<set> - <menu>) | (<set> ^ <set>) | (<set> & <set>)
        {r[0] for r in <ballots> if r} | <set>.copy() | <set>.intersection(<goods>)""",
    "dict": """{1: 0, 2: 0, 3: 0} | Counter() | defaultdict(int) | {}
        Counter(<goods>) | {<+good>: <int> for <^> in <goods>} | dict(<dict>) | dict.fromkeys(<goods>, 1) | {<good>: <int>}
        (Counter(<goods>) - Counter(<goods>)) | dict(zip(<goods>, <ints>)) | copy.deepcopy(<dict>)""",
}

STATEMENTS = """<$int> = <int> ; <$int> += <int> ; <$int> += 1 ; <$int> = max(<$int>, <int>) ; <$bool> = <bool> ; <$good> = <good>
    <$menu> = <menu> ; <$menus> = <menus> ; <$goods> = <goods> ; <$ints> = <ints> ; <$set> = <set> ; <$dict> = <dict> ; <$float> += <float>
    <$ballots> = <ballots> ; <$goods>.append(<good>) ; <$ints>.append(<int>) ; <$menus>.append(<menu>) ; <$ints>[<int>] += <int>
    <$ints>[0] = <int> ; <$ints>.sort() ; <$goods>.remove(<good>) ; <$int> = <$ints>.pop() ; <$good> = <$goods>.pop(0) ; <$goods>.reverse()
    <$ints>.extend(<ints>[:2]) ; <$goods>.insert(<int>, <good>) ; <$menus>.sort(key=lambda <+menu>: <int>) ; <$set>.add(<good>)
    <$set>.discard(<good>) ; <$set> |= <set> ; <$set> -= <menu> ; <$menu> |= {<good>} ; <$dict>[<good>] += <int> ; <$dict>[<good>] = <int>
    k = <good>\\n<$dict>[k] = d0.get(k, 0) + 1 ; <$dict>.pop(<good>, None) ; <$dict>.setdefault(<good>, <int>) ; <$int>, <$good> = <int>, <good>
    <$int>, *<$ints> = <ints> ; tally.add(<int>) ; <$int> = tally.total + len(tally.seen) + tally.large ; groups[<good>].append(<int>)
    <$ints> = groups[<good>] ; <$int> = sum(map(len, groups.values())) ; assert <bool> or <bool> ; <$set>.clear()
    <$dict> = Counter({i: <good> for i, r in enumerate(p.rankings) if <bool>}.values())""".replace("\n", ";")

BLOCKS = [
    *["if <bool>:<block>"] * 2,
    "if <bool>:<block>\nelse:<block>",
    "if <bool>:<block>\nelif <bool>:<block>\nelse:<block>",
    *["for <+ranking> in <ballots>:<loop>"] * 4,
    "for <+ranking> in p.rankings:\n    for <+int>, <+good> in enumerate(<$ranking>):\n        <$dict>[<^>] += <int>",
    "for <+int>, <+ranking> in enumerate(<ballots>):<loop>",
    "for <+good> in <goods>:<loop>",
    "for <+good> in <menu>:<loop>\nelse:<block>",
    "for <+ranking> in <ballots>:<loop>\nelse:<block>",
    "for <+menu> in <menus>:<loop>",
    "for <+good>, <+int> in <dict>.items():<loop>",
    "for <+int> in above(<ints>, <int>):<loop>",
    "<+int> = 0\nwhile (<^> := <^> + 1) < 4 and <bool>:<loop>",
    "try:<block>\nexcept (IndexError, KeyError):<block>",
    "try:<block>\nexcept Exception:<block>\nelse:<block>\nfinally:<block>",
    "def helper(<+good>):\n    nonlocal i0\n    i0 += <int>\n    return <bool>\nb0 = any(map(helper, [1, 2, 3]))",
    "match (<int>, <good>):\n    case (0 | 1, 2):\n        <$int> = <int>\n    case (x, _) if x > 2:\n        <$int> = x",
]

DIGESTS = {
    "int": "{}",
    "bool": "1 + {}",
    "float": "int(8 * {})",
    "good": "{}",
    "menu": "sum(2 ** (j - 1) for j in {})",
    "set": "sum(2 ** (j - 1) for j in {})",
    "goods": "digest({})",
    "ints": "digest({})",
    "menus": "digest(sum(m) for m in {})",
    "ballots": "digest(r[0] for r in {} if r)",
    "dict": "digest(j + 2 * x for j, x in {}.items())",
}
ORDER_FREE_DIGESTS = {
    "goods": "sum({})",
    "ints": "sum({})",
    "menus": "len({})",
    "ballots": "len({})",
    "dict": "sum({}.values())",
}
NAMES = {"int": "i", "bool": "b", "float": "f", "good": "j", "menu": "m", "set": "s", "dict": "d"}


def _alternatives(line):
    """The templates of a line, which bars outside any brackets separate."""
    parts, depth = [""], 0
    for piece in line.strip().split(" | "):
        parts[-1] += (" | " if parts[-1] else "") + piece
        depth += piece.count("(") - piece.count(")")
        parts += [] if depth else [""]
    return parts[:-1]


TEMPLATES = {kind: [_alternatives(line) for line in text.splitlines()] for kind, text in EXPRESSIONS.items()}


class Writer:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.variables = {
            kind: [f"{NAMES.get(kind, kind)}0", f"{NAMES.get(kind, kind)}1"] for kind in DIGESTS
        }
        self.count = 0
        self.written = []

    def expression(self, kind, depth, local):
        names = [name for each, name in local if each == kind]
        if names and self.chance.random() < 0.6:
            return self.chance.choice(names)
        if depth <= 0 or self.chance.random() < 0.25:
            return self.chance.choice(
                [*TEMPLATES[kind][0], *self.variables.get(kind, [])[:1] * 4, *self.variables.get(kind, [])]
            )
        return self.fill(
            self.chance.choice([each for line in TEMPLATES[kind][1:] for each in line]), depth - 1, local
        )

    def fill(self, template, depth, local, *, nesting=0, in_loop=False):
        outer, local = local, list(local)

        def one(match):
            sign, kind, then = match.groups()
            if kind == "":
                return last[0]
            if kind in ("block", "loop"):
                return self.block(nesting + 1, local, in_loop or kind == "loop")
            if sign == "+":
                self.count += 1
                last[0] = f"x{self.count}"
                local.append((kind, last[0]))
                return self.expression({"@": "int", "?": "bool"}[then], depth + 1, local) if then else last[0]
            if sign == "$":
                if kind not in self.variables:
                    return self.expression(kind, 0, local)
                self.written.append(
                    (kind, self.chance.choice(self.variables[kind][:1] * 2 + self.variables[kind]))
                )
                return self.written[-1][1]
            in_iterable = re.search(r"for [^:]* in (?!.* if )[^:]*$", template[: match.start()])
            return self.expression(kind, depth, outer if in_iterable else local)

        last = [""]
        return re.sub(r"<([+$^]?)([a-z]*)>([@?]?)", one, template)

    def block(self, nesting, local, in_loop):
        lines = []
        for _ in range(self.chance.randint(1, 2 if nesting else 3)):
            roll, depth = self.chance.random(), self.chance.choice([0, 1, 1, 2])
            if roll < (0.6, 0.35, 0.15, 0)[min(nesting, 3)]:
                lines.append(
                    self.fill(self.chance.choice(BLOCKS), depth, local, nesting=nesting, in_loop=in_loop)
                )
            elif roll > 0.88 and nesting:
                jump = self.chance.choice(
                    ["break", "continue"] * 2 * in_loop + ["return <menu>", "raise KeyError"]
                )
                lines.append(self.fill(f"if <bool>:\n    {jump}", 1, local))
            else:
                lines.append(
                    self.fill(
                        self.chance.choice(STATEMENTS.split(";")).strip().replace("\\n", "\n"), depth, local
                    )
                )
        return "".join(f"\n    {line}" for text in lines for line in text.split("\n"))

    def program(self):
        body = self.block(0, [], False)
        kind, name = self.chance.choice(self.written or [("int", "i0")])
        digest = self.chance.choice([DIGESTS[kind], ORDER_FREE_DIGESTS.get(kind, DIGESTS[kind])]).format(name)
        start = {"tally": "Tally(p.t)", "groups": "defaultdict(list)", "i0": "0"}
        start |= {
            name: self.chance.choice(TEMPLATES[kind][0])
            for kind, names in self.variables.items()
            for name in names
        }
        lines = "".join(
            f"\n    {name} = {value}"
            for name, value in start.items()
            if name == "i0" or re.search(rf"\b{name}\b", body + " " + digest)
        )
        return f"{HEADER}\ndef rule(p):{lines}{body}\n    code = {digest}\n    return [j for j in p.goods if code // 2 ** (j - 1) % 2]\n"


def mechanism_of(source):
    name, space = f"<generated {hash(source)}>", {"__name__": __name__}
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    exec(compile(source, name, "exec"), space)
    return mechanism(space["rule"])


def random_case(chance, preferences):
    runs = []
    for _ in range(chance.randint(1, 5)):
        ranking = chance.sample((1, 2, 3), 3 if preferences == "complete" else chance.randint(0, 3))
        runs.append((ranking, chance.choice([1, 1, 1, 2, 3])))
    return Case(3, chance.randint(1, 3), chance.randint(1, 5), Profile(runs))


def allows(translation, case, menu, *, raised=False, as_stated=False):
    """Whether the terms allow a plain call to end so."""
    ending = outcome(translation, menu, raised=raised)
    return (
        allows_as_stated(translation, case, ending)
        if as_stated
        else not misreading(translation, case, {}, ending)
    )


def compare(seed, body=None, cases=12, seconds=20):
    """How far `body`, or the program of a seed, was followed. It fails if the terms rule out what CPython does."""
    chance = random.Random(seed)
    source = f"{HEADER}\ndef rule(p):\n{textwrap.indent(body, '    ')}\n" if body else Writer(seed).program()
    preferences = "complete" if body else chance.choice(["complete", "complete", "truncated"])
    rule, scope = mechanism_of(source), Scope(3, preferences=preferences)
    by_paths = seed % 5 == 0 and "rankings" not in source
    try:
        with mock.patch.object(translating, "MERGE_SECONDS", -1 if by_paths else translating.MERGE_SECONDS):
            translation = Subject(
                rule, scope, 0, Options(None, assume_returns=True, pure=seed % 2 == 0), Budget.of(seconds)
            ).translation
    except OutOfTime:
        return "out of time"
    exact, answered, recorder = True, False, Recorder(translation.observations)
    for turn, case in enumerate(random_case(chance, preferences) for _ in range(cases)):
        try:
            menu, raised = frozenset(rule(problem_of(case))), False
        except Exception:
            menu, raised = None, True
        assert allows(translation, case, menu, raised=raised, as_stated=turn % 3 == 2), (
            f"seed {seed}: {case} gives {menu}\n{source[len(HEADER) :]}"
        )
        wrong = misreading(translation, case, record(recorder, translation, rule, case)[0], True)
        assert not wrong, f"seed {seed}: {case}, {wrong}\n{source[len(HEADER) :]}"
        answered |= not raised
        exact = exact and not allows(translation, case, frozenset({1, 2, 3}) - (menu or set()))
    if not answered:
        return "always raises"
    return (
        "declined"
        if translation.reaches(Trouble.DECLINED) is not False
        else "exact"
        if exact
        else "with unknowns"
    )


if __name__ == "__main__":
    import resource
    import signal
    import traceback

    def give_up(*_):
        raise KeyboardInterrupt

    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
    signal.signal(signal.SIGPROF, give_up)
    seed, outcomes = int(sys.argv[1]), Counter()
    while time.process_time() < float(sys.argv[2]):
        for body in (None, loop_programs.program(seed)):
            signal.setitimer(signal.ITIMER_PROF, 3, 1)  # A generated program need not end.
            try:
                outcomes[compare(seed, body)] += 1
            except (KeyboardInterrupt, MemoryError):
                outcomes["out of time"] += 1
            except Exception:
                outcomes["wrong"] += 1
                print(f"seed {seed}\n{traceback.format_exc(limit=-2)}", flush=True)
            signal.setitimer(signal.ITIMER_PROF, 0)
        seed += 1
    print(f"up to seed {seed}: {dict(outcomes)}")
