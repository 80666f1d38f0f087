"""The state after a loop over any number of agents, from the steps that `rounds` found.

- A leaf whose steps add an amount, raise a flag or keep an extreme, whatever the state, ends exactly as
  that total, disjunction or extreme.
- Any other leaf is *general*, and ends as the last round leaves it. Before that round, the leaves are as at
  the start, or as the last round that changed them left them. The state before *that* round is unknown,
  except that a leaf which can only fall has not risen. This is enough for "a non-empty part of the stable
  menus" and "feasible, as each change was checked to be".

Every real run fits this description for some values of the unknowns, so a proof covers them all.
"""

import itertools
import operator
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from .. import terms
from ..machine.control import Escape
from ..machine.run import Run
from ..terms import (
    ORDER,
    PER_ITEM,
    Substitution,
    Term,
    Truth,
    Whole,
    all_of,
    any_of,
    both,
    choose,
    either,
    negation,
)
from ..values.kinds import Cell, Consumer, Entry, Series, Value, Varied
from ..values.merging import any_one_of, by_value, folded, identity, interleaved, one_of, scaled
from . import copies, positions, shapes
from .containers import shuffled
from .floats import fraction
from .rounds import CARRIES, Loop, Round
from .weights import BY_ORDER, grouped, some_copy, total_of

_ANYWHERE = ("anywhere",)
"""The key of an appended entry whose first copy may come from any round."""

Change = tuple[list[Truth], Substitution]
"""Tests for which entry had the last round that changed a general leaf, and the state before that round."""


def summarise(run: Run, series: Series, body: Consumer, *, or_unroll: bool) -> bool:
    """Run a loop. With `or_unroll`, do nothing and give False if going place by place would be more exact."""
    loop = Loop(run, series, body)
    run.memory.loops.append(loop.start)
    try:
        if not loop.explore(or_unroll):
            return False
    except shapes.Shapeless:
        run.place = loop.place
        run.decline("carries something through a loop over the agents whose form keeps changing")
    finally:
        run.memory.loops.pop()
        run.guard = loop.guard
    run.place = loop.place
    Summary(loop).apply()
    return True


class Summary:
    def __init__(self, loop: Loop) -> None:
        self.run, self.loop, self.rounds, self.mark = loop.run, loop, loop.rounds, loop.mark
        self.outer_loops = list(loop.run.memory.loops)
        self.present = [each.entry.present for each in self.rounds]
        self.movers = {i: [each for each in self.rounds if i in each.steps] for i in range(len(loop.leaves))}
        self.direction = {i: self._direction(i) for i in self.movers}
        self.exact = {i: value for i in self.movers if (value := self._closed_form(i)) is not None}
        self.general = [i for i in self.movers if i not in self.exact]

    def _varies(self, value: Value) -> bool:
        """Whether a value may differ between two rounds of one entry."""
        return bool(copies.marks_in(value) & self.mark)

    def _with(self, step: Any, values: dict[Term, Any]) -> Any:
        return Substitution(lambda old: values.get(old, old), self.mark)(step)

    def _direction(self, i: int) -> int:
        """1 if a leaf can only rise, -1 if it can only fall, and else 0."""
        leaf, steps = self.loop.leaves[i], [each.steps[i] for each in self.movers[i]]
        if leaf.kind is int:
            ends = [terms.bounds(self._gain(i, step)) for step in steps]
            return 1 if all(low >= 0 for low, _ in ends) else -1 if all(high <= 0 for _, high in ends) else 0

        def stays(value: bool, step: Truth) -> bool:
            opposite, was = (negation(step), negation(leaf)) if value else (step, leaf)
            is_implied = type(opposite) is Term and was in terms.conjuncts(opposite)
            return is_implied or self._with(step, {leaf: value}) is value

        ways = (way for way in (-1, 1) if leaf.kind is bool and all(stays(way > 0, step) for step in steps))
        return next(ways, 0)

    def _gain(self, i: int, step: Whole) -> Whole:
        """What a step adds to an integer. It may be the same whether or not a dict has the key yet."""
        gain = terms.minus(step, self.loop.idle[i])
        gains = [self._with(gain, row) for row in self._forms(i)] if self._varies(gain) else [gain]
        return gains[0] if len(set(map(identity, gains))) == 1 else gain

    def _fraction_gain(self, i: int, step: Any) -> Any:
        """What a step adds to a fraction, which is exact in any order. If that is unclear, the leaf."""
        leaf = self.loop.leaves[i]

        def added(step: Any, idle: Any) -> Any:
            if step is idle or (type(idle) is not Term and not self._varies(step)):
                return Fraction(0) if step is idle else fraction(operator.sub, step, idle) if idle else step
            if type(step) is Term and step.data is operator.add:
                gain = added(step.parts[0], idle)
                return (
                    step.parts[1]
                    if identity(gain) == identity(Fraction(0))
                    else fraction(operator.add, gain, step.parts[1])
                )
            return leaf

        gains = [added(self._with(step, row), self._with(self.loop.idle[i], row)) for row in self._forms(i)]
        return gains[0] if len(set(map(identity, gains))) == 1 else leaf

    def _forms(self, i: int) -> list[dict[Term, bool]]:
        """The ways for the flags beside a leaf to be, if they are few. One may say if a dict has its key."""
        places = next(places for places in self.loop.places.values() if i in places)
        flags = [self.loop.leaves[j] for j in places if self.loop.leaves[j].kind is bool]
        rows = itertools.product((False, True), repeat=len(flags)) if len(flags) < 3 else [()]
        return [dict(zip(flags, row, strict=False)) for row in rows]

    def _closed_form(self, i: int) -> Any:
        """The value of a leaf after all the rounds, if it does not depend on their order."""
        run, leaf, initial, movers = self.run, self.loop.leaves[i], self.loop.initial[i], self.movers[i]

        def uniform(part: Callable[[Any], Any]) -> list[tuple[Whole, Any]] | None:
            """The weight of each round with a part of its step, if no such part depends on the state."""
            pairs = ((each.entry.weight, part(each.steps[i])) for each in movers)
            found = list(itertools.takewhile(lambda pair: not self._varies(pair[1]), pairs))
            return found if len(found) == len(movers) else None

        def differs(pairs: list[tuple[Whole, Any]], rule: Callable[[Any], Whole]) -> Truth:
            rows = zip(movers, pairs, strict=True)
            return any_of(negation(terms.equal(each.steps[i], rule(x))) for each, (_, x) in rows)

        if not movers:
            return initial
        if leaf.kind is bool and self.direction[i]:
            rises = self.direction[i] > 0
            flips = uniform(lambda step: terms.equal(self._with(step, {leaf: not rises}), rises))
            return None if flips is None else choose(some_copy(run, flips), rises, initial)
        if leaf.kind is Fraction and (gains := uniform(partial(self._fraction_gain, i))) is not None:
            for weight, gain in grouped(run, gains):
                initial = fraction(
                    operator.add, initial, fraction(operator.mul, terms.as_whole(weight), gain)
                )
            return initial
        if leaf.kind is not int:
            return None
        if (gains := uniform(lambda step: self._gain(i, step))) is not None:
            return terms.plus(initial, total_of(run, gains))
        # Each step from the initial state suggests a rule, which the solver may confirm for every state.
        at_start = partial(self._with, values=dict(zip(self.loop.leaves, self.loop.initial, strict=True)))
        if (ends := uniform(at_start)) is None:
            return None
        gains = [(weight, terms.minus(end, initial)) for weight, end in ends]
        if not run.possible(differs(gains, partial(terms.plus, self.loop.idle[i]))):
            return terms.plus(initial, total_of(run, gains))
        for beats in (terms.less, lambda a, b: terms.less(b, a)):
            # Is each step the extreme of the leaf and of what that step makes of the initial value?
            has_not_worsened = negation(beats(initial, leaf))
            if not run.possible(
                both(has_not_worsened, differs(ends, lambda x: choose(beats(x, leaf), x, leaf)))
            ):
                for weight, end in grouped(run, ends):
                    initial = choose(both(Entry(weight, None).present, beats(end, initial)), end, initial)
                return initial
        return None

    @cached_property
    def _name(self) -> tuple[Hashable, int]:
        """All that the real run depends on. Running the same loop twice then gives the same unknowns."""
        steps = ((each.entry.weight, each.entry.key, each.exits, *each.steps.items()) for each in self.rounds)
        facts = (tuple(self.loop.initial), *steps)
        name = self.run.unknowns.name_for(identity(facts), tuple(self.loop.leaves))
        return name, ORDER | (copies.marks_in(facts) & ~self.mark & ~PER_ITEM)

    def _moment(self, name: Hashable, marks: int, known: dict[int, Any]) -> Substitution:
        """Gives each unknown of a round a value of its own, for some one round of the real loop."""
        loop, places = self.loop, {leaf: i for i, leaf in enumerate(self.loop.leaves)}

        def replace(old: Term) -> Any:
            new = terms.like(
                old, (name, old), marks if marks == PER_ITEM else marks | (old.marks & ~self.mark)
            )
            if (i := places.get(old)) is None:
                return new
            if i in known or not self.movers[i]:
                return known.get(i, loop.initial[i])
            self.run.unknowns.origins[new.data] = loop.place, CARRIES
            # A leaf that moves one way only lies between its start and its end.
            way, start, end = self.direction[i], loop.initial[i], self.exact.get(i)
            if way and old.kind is bool:
                return (either if way > 0 else both)(start, new if end is None else choose(new, end, start))
            if not way:
                return new
            low, high = (start, end) if way > 0 else (end, start)
            within = both(low is None or terms.at_least(new, low), high is None or terms.at_least(high, new))
            return choose(within, new, start)

        return copies.renaming(self.run, self.mark, replace)

    @cached_property
    def _last_change(self) -> Change:
        return self._change_before(self._name[0])

    def _change_before(self, name: Hashable) -> Change:
        marks, tests = self._name[1], []
        state = self._moment((name, "change"), marks, {})
        which = self.run.named((name, "changer"), marks, CARRIES, int)
        for place, each in enumerate(self.rounds):
            moved = (i for i in self.general if i in each.steps)
            changes = any_of(negation(terms.equal(each.steps[i], self.loop.idle[i])) for i in moved)
            is_picked = terms.equal(which, place)
            tests.append(all_of([is_picked, self.present[place], state(both(changes, negation(each.exits)))]))
        return tests, state

    def _after(self, i: int, tests: list[Truth], state: Substitution) -> Any:
        """A leaf after the round that one of the tests picks, or as at the start if none does."""
        pairs = zip(tests, self.rounds, strict=True)
        ends = [(test, state(r.steps.get(i, self.loop.leaves[i]))) for test, r in pairs if test is not False]
        cases = [(any_of(tests), value) for tests, value in by_value(ends)]
        return folded([*cases, (True, self.loop.initial[i])], choose)

    @cached_property
    def _before_last(self) -> Substitution:
        return self._before_round(self._name[0], self._last_change)

    def _before_round(self, name: Hashable, change: Change) -> Substitution:
        known = {i: self._after(i, *change) for i in self.general}
        return self._moment((name, "round"), self._name[1], known)

    @cached_property
    def _exited(self) -> Truth:
        """Whether some round left the loop, by a jump or an exception."""
        if not any(self._varies(each.exits) for each in self.rounds):
            return some_copy(self.run, ((each.entry.weight, each.exits) for each in self.rounds))
        pairs = zip(self._last, self.rounds, strict=True)
        return any_of(both(test, self._before_last(each.exits)) for test, each in pairs)

    @cached_property
    def _last(self) -> list[Truth]:
        """For each entry, whether it is that of the last round."""
        anyone = positions.anyone(self.run, self.present, BY_ORDER, ((self._name[0], "last"), self._name[1]))
        if any(self._varies(each.exits) for each in self.rounds) or self._exited is False:
            return anyone
        # Whether a round leaves depends on its entry alone, so the first such entry ends the loop.
        leaving = [both(present, each.exits) for present, each in zip(self.present, self.rounds, strict=True)]
        first = positions.firsts(self.run, [each.entry for each in self.rounds], leaving)
        return [either(a, both(negation(self._exited), b)) for a, b in zip(first, anyone, strict=True)]

    def _at_last(self, value: Value) -> Any:
        return copies.renamed(value, self._before_last) if self._varies(value) else value

    def _some_round(self, marks: int | None = None) -> Substitution:
        return self._moment(object(), marks or self.run.marks, {})

    def _may_have_run(self) -> Truth:
        """Whether some round took place. If another left the loop, it may have come before or after that."""
        return self._exited is False or either(negation(self._exited), self.run.fresh(CARRIES))

    def apply(self) -> None:
        run, loop = self.run, self.loop
        faults = [fault for each in self.rounds for fault in each.faults]
        if any(self._varies(fault.test) for fault in faults):
            # The round that fails need not be the last.
            state = self._before_round(name := object(), self._change_before(name))
            faults = [fault._replace(test=state(fault.test)) for fault in faults]
        reached = not faults or self._may_have_run()
        run.faults += [fault._replace(test=both(fault.test, reached)) for fault in faults]
        leaves = [self._final(i) for i in self.movers]
        for cell, shape in loop.shapes.items():
            own = (leaves[i] for i in loop.places[cell])
            run.memory.write(cell, loop.thawed(shape.build(run, lambda *_: next(own))))
        for cell in dict.fromkeys(
            cell for each in self.rounds for cell in each.heads if cell not in loop.shapes
        ):
            if cell.combine is interleaved:
                run.memory.write(cell, run.memory.peek(cell).followed_by(self._appended(cell)))
            else:
                run.memory.write_later(cell, partial(self._overwritten, cell))
        self._leave()

    def _final(self, i: int) -> Any:
        if i in self.exact and self._exited is False:
            return self.exact[i]
        last = self._after(i, self._last, self._before_last)
        return choose(self._exited, last, self.exact[i]) if i in self.exact else last

    def _leave(self) -> None:
        """Carry on the jumps out of the loop, from its last round."""
        run, jumps = self.run, []
        for place, each in enumerate(self.rounds):
            for jump in each.escapes:
                with run.under(jump.guard):
                    value = self._at_last(self.loop.frozen(jump.value))
                jumps.append(((place, self._at_last(all_of(jump.guard - each.guard))), (jump.target, value)))
        kinds = by_value(jumps, lambda end: (end[0], identity(end[1])))
        for tests, (target, value) in kinds:
            test = len(kinds) == 1 or any_of(both(self._last[place], test) for place, test in tests)
            if (guard := run.narrowed(run.guard, both(self._exited, test))) is not None:
                run.escapes.append(Escape(target, guard, self.loop.thawed(value)))
        run.assume(negation(self._exited))

    def _appended(self, cell: Cell[Series]) -> Series:
        run, rows, entries = self.run, list[tuple[int, Round, Any]](), []
        for place, each in ((place, each) for place, each in enumerate(self.rounds) if cell in each.heads):
            with run.under(each.guard):
                old, now = run.memory.peek(cell).entries, each.left_in(run, cell).entries
                if [identity(entry[:2]) for entry in now[: len(old)]] != [
                    identity(entry[:2]) for entry in old
                ]:
                    run.decline("adds to a list within a loop in a way that the prover cannot follow")
                rows.append((place, each, self.loop.frozen(Series(now[len(old) :]))))
        # With one item from each round, the new list has its items where the old one has.
        simple = all(len(added.entries) < 2 and added.single for _, _, added in rows)
        for place, each, added in rows:
            state = self._some_round() if each.entry.single else None
            # The weights do not say how the copies alternate. With a round's length, the outline does.
            start = (*(each.entry.key or (place,)), place, 0 if state or simple else added.length)
            for entry in added.entries if simple else added.with_keys():
                key = each.entry.key if simple else (*start, *entry.key)
                entry = entry._replace(key=key)
                entries.append(self._once(place, entry, state) if state else self._many_times(each, entry))
        is_lost = any(entry.key == _ANYWHERE for entry in entries)
        return shuffled(run, entries, BY_ORDER) if is_lost else Series(entries)

    def _once(self, place: int, entry: Entry, state: Substitution) -> Entry:
        """What is appended by a round that takes place at most once, from the given state."""
        each, (weight, value, key) = self.rounds[place], entry
        full = scaled(each.entry.weight, state(weight))
        if self._exited is False:
            value = copies.renamed(value, state)
        else:
            # The last round is known, and any that does not leave the loop may have come before it.
            earlier = both(negation(state(each.exits)), self._may_have_run())
            last = both(self._exited, self._last[place])
            full = choose(last, scaled(self._at_last(weight), True), scaled(full, earlier))
            value = one_of([(last, self._at_last(value)), (negation(last), copies.renamed(value, state))])
        key = _ANYWHERE if self._varies(key) else key
        return Entry(full, self.loop.thawed(value, "" if entry.single else copies.MANY), key)

    def _many_times(self, each: Round, entry: Entry) -> Entry:
        """What is appended by all the rounds of an entry with many copies."""
        weight, value, key = entry
        if self._varies((weight, key)) or self._exited is not False:
            # Any number of those rounds may have appended it.
            most = terms.times(each.entry.weight, 1 if entry.single else self.run.fresh(CARRIES, int, 0))
            most = most if self._varies(weight) else scaled(each.entry.weight, weight)
            some = self.run.fresh(CARRIES, int, 0, size=terms.size_of(most))
            some.fact = terms.at_least(most, some)
            weight, key = (
                some if self._varies(weight) else choose(self._exited, some, most),
                key and _ANYWHERE,
            )
        else:
            weight = scaled(each.entry.weight, weight)
        if self._varies(value):
            value = copies.renamed(value, self._some_round(PER_ITEM))
            return Entry(weight, value if type(value) is Varied else Varied(value), key)
        return Entry(weight, self.loop.thawed(value, copies.MANY), key)

    def _overwritten(self, cell: Cell[Value]) -> tuple[Truth, Value]:
        """Whether some round wrote to a cell that none reads, and what one of those that did wrote.

        It is asked for later, so the run is first put back as it was just after the loop.
        """
        run, memory = self.run, self.run.memory
        saved = memory.journals, memory.loops, run.place
        memory.journals, memory.loops, run.place = [], self.outer_loops, self.loop.place
        try:
            with run.under(self.loop.guard):
                return self._last_written(cell)
        finally:
            memory.journals, memory.loops, run.place = saved

    def _last_written(self, cell: Cell[Value]) -> tuple[Truth, Value]:
        run, earlier, last = self.run, list[tuple[tuple[Whole, Truth], Value]](), list[tuple[Truth, Value]]()
        for place, each in ((place, each) for place, each in enumerate(self.rounds) if cell in each.heads):
            with run.under(each.guard):
                test, value = each.wrote(cell)
                value = self.loop.frozen(value)
            stays, ran = both(test, negation(each.exits)), self._may_have_run()
            if self._varies((stays, value)):
                state = self._some_round()
                earlier.append(((each.entry.weight, both(ran, state(stays))), copies.renamed(value, state)))
                if self.general:
                    tests, state = self._last_change
                    earlier.append(((tests[place], state(stays)), copies.renamed(value, state)))
            else:
                earlier.append(((each.entry.weight, both(ran, stays)), value))
            if self._exited is not False or self._varies(test):
                surely = self._last[place] if self._varies(test) else both(self._exited, self._last[place])
                last.append((both(surely, self._at_last(test)), self._at_last(value)))
        # If the last round did not write, any of the earlier ones that did may have been the last to.
        groups = by_value(earlier)
        among = [some_copy(run, pairs) for pairs, _ in groups]
        picks = zip(positions.anyone(run, among, BY_ORDER), groups, strict=True)
        by_last = any_of(test for test, _ in last)
        value = any_one_of([*last, *((both(negation(by_last), test), value) for test, (_, value) in picks)])
        return either(by_last, any_of(among)), self.loop.thawed(value)
