"""The state after a loop over any number of agents, from the steps of its rounds. `loops` has the method."""

import itertools
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any

from . import loops, ordering, sequences, shapes, terms
from .machine import (
    Cell,
    Escape,
    assume,
    decline,
    fresh,
    named,
    narrowed,
    run,
)
from .terms import (
    ORDER,
    PER_ITEM,
    Substitution,
    Term,
    Truth,
    all_of,
    any_of,
    both,
    choose,
    conjuncts,
    either,
    negation,
)
from .values import Entry, Series, Varied, folded, identity, interleaved, one_of, scaled

_ANYWHERE = ("anywhere",)
"""The key of an appended entry whose first copy may come from any round."""


class Summary:
    """The state after a loop, from the steps of its rounds."""

    def __init__(self, loop: "loops.Loop") -> None:
        self.loop, self.rounds, self.mark = loop, loop.rounds, loop.mark
        self.loops = list(run.loops)
        self.present = [each.entry.present for each in self.rounds]
        self.movers: dict[int, list[loops.Round]] = {i: [] for i in range(len(loop.leaves))}
        for each in self.rounds:
            for i in each.steps:
                self.movers[i].append(each)
        self.direction = {i: self._direction(i) for i in self.movers}
        self.exact = {i: value for i in self.movers if (value := self._closed_form(i)) is not None}
        self.general = [i for i in self.movers if i not in self.exact]

    def _varies(self, value: Any) -> bool:
        return bool(shapes.marks_in(value) & self.mark)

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
            return (type(opposite) is Term and was in conjuncts(opposite)) or self._with(
                step, {leaf: value}
            ) is value

        ways = (way for way in (-1, 1) if leaf.kind is bool and all(stays(way > 0, step) for step in steps))
        return next(ways, 0)

    def _gain(self, i: int, step: Any) -> Any:
        """What a step adds to an integer. It may be the same whether or not a dict has the key yet."""
        gain = terms.minus(step, self.loop.idle[i])
        cell = (
            next(cell for cell, places in self.loop.places.items() if i in places)
            if self._varies(gain)
            else None
        )
        flags = [leaf for j in self.loop.places.get(cell, ()) if (leaf := self.loop.leaves[j]).kind is bool]  # type: ignore[arg-type]
        if not 0 < len(flags) < 3:
            return gain
        rows = itertools.product((False, True), repeat=len(flags))
        gains = [self._with(gain, dict(zip(flags, row, strict=True))) for row in rows]
        return gains[0] if len(set(map(identity, gains))) == 1 else gain

    def _closed_form(self, i: int) -> Any:
        """The value of a leaf after all the rounds, if it does not depend on their order."""
        leaf, initial, movers = self.loop.leaves[i], self.loop.initial[i], self.movers[i]

        def uniform(part: Callable[[Any], Any]) -> list[tuple[Any, Any]] | None:
            pairs = itertools.takewhile(
                lambda pair: not self._varies(pair[1]), ((r.entry.weight, part(r.steps[i])) for r in movers)
            )
            return found if len(found := list(pairs)) == len(movers) else None

        if not movers:
            return initial
        if leaf.kind is bool and self.direction[i]:
            rises = self.direction[i] > 0
            flips = uniform(lambda step: terms.equal(self._with(step, {leaf: not rises}), rises))
            return None if flips is None else choose(sequences.some_copy(flips), rises, initial)
        if leaf.kind is not int:
            return None
        if (gains := uniform(lambda step: self._gain(i, step))) is not None:
            return terms.plus(initial, sequences.total_of(gains))
        # Each step from the initial state suggests a rule, which the solver may confirm for every state.
        at_start = partial(self._with, values=dict(zip(self.loop.leaves, self.loop.initial, strict=True)))
        if (ends := uniform(at_start)) is None:
            return None
        gains = [(weight, terms.minus(end, initial)) for weight, end in ends]
        wrong = (
            negation(terms.equal(r.steps[i], terms.plus(self.loop.idle[i], gain)))
            for r, (_, gain) in zip(movers, gains, strict=True)
        )
        if not run.possible(any_of(wrong)):
            return terms.plus(initial, sequences.total_of(gains))
        for beats in (terms.less, lambda a, b: terms.less(b, a)):
            # Is each step the extreme of the leaf and of what that step makes of the initial value?
            wrong = (
                negation(terms.equal(r.steps[i], choose(beats(end, leaf), end, leaf)))
                for r, (_, end) in zip(movers, ends, strict=True)
            )
            if not run.possible(both(negation(beats(initial, leaf)), any_of(wrong))):
                for weight, end in sequences.grouped(ends):
                    initial = choose(both(Entry(weight, None).present, beats(end, initial)), end, initial)
                return initial
        return None

    @cached_property
    def _name(self) -> tuple[Hashable, int]:
        """All that the real run depends on. Running the same loop twice then gives the same unknowns."""
        loop = self.loop
        facts = (
            tuple(loop.initial),
            *((r.entry.weight, r.entry.key, r.exits, *r.steps.items()) for r in self.rounds),
        )
        token = run.names.setdefault((identity(facts), tuple(loop.leaves)), object())
        return token, ORDER | (shapes.marks_in(facts) & ~self.mark & ~PER_ITEM)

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
            run.origins[new.data] = loop.place, loops.CARRIES
            way, start, end = self.direction[i], loop.initial[i], self.exact.get(i)
            if way and old.kind is bool:
                moved = new if end is None else choose(new, end, start)
                return (either if way > 0 else both)(start, moved)
            if way:
                low, high = (start, end) if way > 0 else (end, start)
                within = both(
                    low is None or terms.at_least(new, low), high is None or terms.at_least(high, new)
                )
                return choose(within, new, start)
            return new

        return shapes.renaming(self.mark, replace)

    @cached_property
    def _last_change(self) -> tuple[list[Truth], Substitution]:
        return self._change_before(self._name[0])

    def _change_before(self, name: Hashable) -> tuple[list[Truth], Substitution]:
        """Tests for which entry had the last round that changed a general leaf, and the state then."""
        marks = self._name[1]
        state, which = (
            self._moment((name, "change"), marks, {}),
            named((name, "changer"), marks, loops.CARRIES, int),
        )
        tests = []
        for place, each in enumerate(self.rounds):
            changes = any_of(
                negation(terms.equal(each.steps[i], self.loop.idle[i]))
                for i in self.general
                if i in each.steps
            )
            tests.append(
                all_of(
                    [
                        terms.equal(which, place),
                        self.present[place],
                        state(both(changes, negation(each.exits))),
                    ]
                )
            )
        return tests, state

    def _after(self, i: int, tests: list[Truth], state: Substitution) -> Any:
        """A leaf after the round that one of the tests picks, or as at the start if none does."""
        options = [
            (test, state(each.steps.get(i, self.loop.leaves[i])))
            for test, each in zip(tests, self.rounds, strict=True)
            if test is not False
        ]
        groups: dict[Hashable, tuple[list[Truth], Any]] = {}
        for test, value in options:
            groups.setdefault(identity(value), ([], value))[0].append(test)
        return folded(
            [*((any_of(tests), value) for tests, value in groups.values()), (True, self.loop.initial[i])],
            choose,
        )

    @cached_property
    def _before_last(self) -> Substitution:
        return self._before_round(self._name[0], self._last_change)

    def _before_round(self, name: Hashable, change: tuple[list[Truth], Substitution]) -> Substitution:
        known = {i: self._after(i, *change) for i in self.general}
        return self._moment((name, "round"), self._name[1], known)

    @cached_property
    def _exited(self) -> Truth:
        if not any(self._varies(each.exits) for each in self.rounds):
            return sequences.some_copy((each.entry.weight, each.exits) for each in self.rounds)
        return any_of(
            both(test, self._before_last(each.exits))
            for test, each in zip(self._last, self.rounds, strict=True)
        )

    @cached_property
    def _last(self) -> list[Truth]:
        """For each entry, whether it is that of the last round."""
        name, marks = self._name
        anyone = ordering.anyone((name, "last"), marks, ordering.BY_ORDER, self.present)
        if any(self._varies(each.exits) for each in self.rounds) or self._exited is False:
            return anyone
        leaving = [both(present, each.exits) for present, each in zip(self.present, self.rounds, strict=True)]
        first = ordering.firsts([each.entry for each in self.rounds], leaving)
        return [either(a, both(negation(self._exited), b)) for a, b in zip(first, anyone, strict=True)]

    def _at_last(self, value: Any) -> Any:
        return shapes.renamed(value, self._before_last) if self._varies(value) else value

    def _some_round(self, marks: int | None = None) -> Substitution:
        return self._moment(object(), marks or ORDER | run.loop_marks(), {})

    def apply(self) -> None:
        loop = self.loop
        faults = [fault for each in self.rounds for fault in each.faults]
        if any(self._varies(fault.test) for fault in faults):
            # The round that fails need not be the last.
            state = self._before_round(name := object(), self._change_before(name))
            faults = [fault._replace(test=state(fault.test)) for fault in faults]
        if faults and self._exited is not False:
            # An earlier round may have left the loop.
            reached = either(negation(self._exited), fresh(loops.CARRIES))
            faults = [fault._replace(test=both(fault.test, reached)) for fault in faults]
        run.faults += faults
        leaves = [self._final(i) for i in self.movers]
        for cell, shape in loop.shapes.items():
            own = iter(leaves[loop.places[cell].start :][: len(loop.places[cell])])
            cell.write(loop.thawed(shape.build(lambda *_: next(own)), cell))
        for cell in dict.fromkeys(
            cell for each in self.rounds for cell in each.heads if cell not in loop.shapes
        ):
            if cell.combine is interleaved:
                cell.write(cell.peek().followed_by(self._appended(cell)))
            else:
                cell.write_later(lambda cell=cell: self._overwritten(cell))  # type: ignore[misc]
        self._leave()

    def _final(self, i: int) -> Any:
        if i not in self.exact:
            return self._after(i, self._last, self._before_last)
        if self._exited is False:
            return self.exact[i]
        return choose(self._exited, self._after(i, self._last, self._before_last), self.exact[i])

    def _leave(self) -> None:
        """Carry on the jumps out of the loop, from its last round."""
        jumps: dict[Hashable, tuple[list[tuple[int, Truth]], object, Any]] = {}
        for place, each in enumerate(self.rounds):
            for jump in each.escapes:
                with loops.under(jump.guard):
                    value = self._at_last(shapes.frozen(jump.value, self.loop.start))
                test = self._at_last(all_of(jump.guard - each.guard))
                jumps.setdefault((jump.target, identity(value)), ([], jump.target, value))[0].append(
                    (place, test)
                )
        for tests, target, value in jumps.values():
            test = (
                self._exited
                if len(jumps) == 1
                else any_of(both(self._last[place], test) for place, test in tests)
            )
            if (guard := narrowed(run.guard, both(self._exited, test))) is not None:
                run.escapes.append(Escape(target, guard, self.loop.thawed(value, "result")))
        assume(negation(self._exited))

    def _appended(self, cell: Cell) -> Series:
        rows = []
        for place, each in enumerate(self.rounds):
            if cell in each.heads:
                with loops.under(each.guard):
                    start, now = cell.peek(), each.left_in(cell)
                    old = len(start.entries)
                    if [identity(e[:2]) for e in now.entries[:old]] != [
                        identity(e[:2]) for e in start.entries
                    ]:
                        decline("adds to a list within a loop in a way that the prover cannot follow")
                    rows.append((place, each, shapes.frozen(Series(now.entries[old:]), self.loop.start)))
        # With one item from each round, the new list has its items where the old one has.
        simple = all(len(added.entries) < 2 and added.single for _, _, added in rows)
        keys = [
            each.entry.key if simple or each.entry.key else (place,) for place, each in enumerate(self.rounds)
        ]
        entries = []
        for place, each, added in rows:
            state = self._some_round() if each.entry.single else None
            for entry in added.entries if simple else added.with_keys():
                key = keys[place] if simple else (*keys[place], place, *entry.key)
                entries.append(self._copies(place, entry._replace(key=key), state))
        lost = any(entry.key == _ANYWHERE for entry in entries)
        return ordering.shuffled(entries, ordering.BY_ORDER) if lost else Series(entries)

    def _copies(self, place: int, entry: Entry, state: Substitution | None) -> Entry:
        """An entry that one round appends, for all the rounds of that round's entry."""
        each = self.rounds[place]
        weight, value, key = entry
        if state:
            full = scaled(each.entry.weight, state(weight))
            if self._exited is not False:
                # The last round is known, and any that does not leave the loop may have come before it.
                earlier = both(
                    negation(state(each.exits)), either(negation(self._exited), fresh(loops.CARRIES))
                )
                last = both(self._exited, self._last[place])
                full = choose(last, scaled(self._at_last(weight), True), scaled(full, earlier))
                value = one_of([(last, self._at_last(value)), (negation(last), shapes.renamed(value, state))])
            else:
                value = shapes.renamed(value, state)
            key = _ANYWHERE if self._varies(key) else key
            return Entry(
                full, self.loop.thawed(value, object(), fixed="" if entry.single else shapes.MANY), key
            )
        if self._varies((weight, key)) or self._exited is not False:
            most = terms.times(each.entry.weight, 1 if entry.single else fresh(loops.CARRIES, int, 0))
            most = most if self._varies(weight) else scaled(each.entry.weight, weight)
            some = fresh(loops.CARRIES, int, 0, size=terms.size_of(most))
            some.fact = terms.at_least(most, some)
            weight = some if self._varies(weight) else choose(self._exited, some, most)
            key = _ANYWHERE if key else key
        else:
            weight = scaled(each.entry.weight, weight)
        if self._varies(value):
            value = shapes.renamed(value, self._some_round(PER_ITEM))
            return Entry(weight, value if type(value) is Varied else Varied(value), key)
        return Entry(weight, self.loop.thawed(value, object(), fixed=shapes.MANY), key)

    def _overwritten(self, cell: Cell) -> tuple[Truth, Any]:
        """Whether some round wrote to a cell that none reads, and what one of those that did wrote."""
        saved = run.guard, run.journals, run.loops, run.place
        run.guard, run.journals, run.loops, run.place = self.loop.guard, [], self.loops, self.loop.place
        try:
            return self._last_written(cell)
        finally:
            run.guard, run.journals, run.loops, run.place = saved

    def _last_written(self, cell: Cell) -> tuple[Truth, Any]:
        earlier: list[tuple[Any, Truth, Any]] = []
        last: list[tuple[Truth, Any]] = []
        for place, each in enumerate(self.rounds):
            if cell not in each.heads:
                continue
            with loops.under(each.guard):
                test, value = each.wrote(cell)
                value = shapes.frozen(value, self.loop.start)
            stays = both(test, negation(each.exits))
            ran = self._exited is False or either(negation(self._exited), fresh(loops.CARRIES))
            if self._varies((stays, value)):
                state = self._some_round()
                earlier.append((each.entry.weight, both(ran, state(stays)), shapes.renamed(value, state)))
                if self.general:
                    tests, state = self._last_change
                    earlier.append((tests[place], state(stays), shapes.renamed(value, state)))
            else:
                earlier.append((each.entry.weight, both(ran, stays), value))
            if self._exited is not False or self._varies(test):
                surely = self._last[place] if self._varies(test) else both(self._exited, self._last[place])
                last.append((both(surely, self._at_last(test)), self._at_last(value)))
        groups: dict[Hashable, tuple[list[tuple[Any, Truth]], Any]] = {}
        for weight, test, value in earlier:
            groups.setdefault(identity(value), ([], value))[0].append((weight, test))
        among = [sequences.some_copy(pairs) for pairs, _ in groups.values()]
        tests = ordering.anyone(object(), ORDER | run.loop_marks(), ordering.BY_ORDER, among)
        by_last = any_of(test for test, _ in last)
        cases = [
            *last,
            *(
                (both(negation(by_last), test), value)
                for test, (_, value) in zip(tests, groups.values(), strict=True)
            ),
        ]
        value = one_of([case for case in cases if case[0] is not False] or [(True, None)])
        return either(by_last, any_of(among)), self.loop.thawed(value, cell)
