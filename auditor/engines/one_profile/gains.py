"""Who can gain on one profile, and by how much. An audit stops at the first gain, and this goes on."""

from collections import Counter
from functools import partial

from auditor.engines.one_profile.electorate import Move, ask
from auditor.engines.one_profile.incentives import Attempt, Moves, Search
from auditor.engines.one_profile.probe import Unfollowable
from auditor.engines.one_profile.regions import Exploration
from auditor.model.menus import NOTHING, Menu, Ranking
from auditor.runtime.budget import Budget


class Census(Search):
    """The search of an audit by single agents, which notes each gain and reports none."""

    def count(self, budget: Budget) -> Counter[int] | None:
        """For each number of places, the agents whose best deviation gains that many.

        None means that not every deviation could be covered within the budget.
        """
        self._by_ranking: Counter[Ranking] = Counter()
        self._by_agent: Counter[int] = Counter()
        if not all(budget.left for _ in self.groups_of(1)) or self.gave_up:
            return None
        if self.one_by_one:
            return Counter(self._by_agent.values())
        gains: Counter[int] = Counter()
        for ranking, places in self._by_ranking.items():
            gains[places] += self.electorate.counts[ranking]
        return gains

    def _by_regions(self, size: int, *, intervals: bool) -> Attempt:
        electorate = self.electorate
        self._by_ranking.clear()
        exploration = Exploration(electorate, self.menu, size, self.preferences)
        for (mover,), menu in exploration.parts(partial(self._run, intervals=intervals)):
            for each in mover.types[electorate.gainers(menu, self.menu)[mover.types]].tolist():
                ranking = electorate.types[each]
                if (places := self._places(ranking, menu)) > self._by_ranking[ranking]:
                    # Like a witness, a gain counts only once a plain run has shown it.
                    move = Move(electorate.holders[ranking][0][0], ranking, mover.report)
                    if ask(self.mechanism, electorate.case_after([move])) != menu:
                        raise Unfollowable
                    self._by_ranking[ranking] = places
            if self._is_time_to_report():
                yield self.so_far(size, self.unsatisfied_agents)
        return None

    def _pays(self, moves: Moves, menu: Menu | None) -> bool:
        (move,) = moves
        if (places := self._places(move.ranking, menu or NOTHING)) > self._by_agent[move.agent]:
            self._by_agent[move.agent] = places
        return False

    def _places(self, ranking: Ranking, menu: Menu) -> int:
        """How far up their ranking the menu takes an agent. Getting nothing is one place below the last."""
        before, after = (
            next((place for place, good in enumerate(ranking) if good in each), len(ranking))
            for each in (self.menu, menu)
        )
        return before - after
