"""A grid that closes an open t or u names only values that are tried."""

import pytest

from auditor import audit
from auditor.engines.exhaustive import plan
from auditor.symbolic.scopes import open_scope


def test_a_fault_at_the_largest_t_is_found():
    def rule(p):
        return {j for j in p.goods if p.first_choices(j) >= min(p.t, 2)}

    result = audit(rule, g=3, n="1..3", specs="feasibility", count=True).results[0]
    assert (result.verdict, result.witness.t, result.witness.u) == ("violated", 3, 5)


@pytest.mark.parametrize(
    ("options", "spans"),
    [
        ({}, ("1..3", "1..4", "1..7")),
        ({"t": "2..10"}, ("1..3", "2..10", "3..19")),
        ({"u": 3}, ("1..3", "1..2", "3")),
        ({"region": "u >= 100*t"}, ("1..3", "1..4", "100..400")),
        ({"region": "t <= 2 and u >= t"}, ("1..3", "1..2", "1..4")),
        ({"region": "t >= u", "u": "1..9"}, ("1..3", "1..9", "1..9")),
        ({"region": "u > 3*n"}, ("1..3", "1..4", "4..10")),
        ({"region": "t > 2*n and u >= 2*t"}, ("1..3", "3..7", "6..14")),
        ({"region": "n == 2 and t <= n"}, ("2", "1..2", "1..4")),
    ],
)
def test_each_value_of_a_grid_is_tried(options, spans):
    scope = open_scope(3, n="1..3", **options)
    grid = plan.with_grid(scope)
    assert (str(grid.n), str(grid.t), str(grid.u)) == spans
    for each in (grid, plan.largest_part(scope, 3 * 10**6)):
        cells = [(n, t, u) for n in each.n for t, u in plan.thresholds(each, n)]
        assert cells == [(n, t, u) for n in each.n for t, u in each.thresholds(n)]
        assert [set(values) for values in zip(*cells, strict=True)] == [set(each.n), set(each.t), set(each.u)]


def test_a_t_whose_u_is_out_of_reach_is_not_named():
    grid = plan.with_grid(open_scope(3, n="1..3", region="u > 1000000000*(t - 1)"))
    assert (str(grid.t), str(grid.u)) == ("1", "1..4")


@pytest.mark.parametrize(
    ("region", "spans"),
    [
        ("t <= n and u == 2*t - 1", ("1..2", "1..2", "1..3")),
        ("u > 3*n and t == n", ("1..2", "1..2", "4..20")),
    ],
)
def test_an_unfinished_sweep_names_only_what_it_tried(region, spans):
    def interrupt(progress):
        if progress.label.endswith("n = 3"):
            raise KeyboardInterrupt

    options = {"g": 2, "n": "1..5", "t": "1..5", "u": "1..20", "region": region, "engine": "exhaustive"}
    covered = audit("greedy", specs="feasibility", progress=interrupt, **options).results[0].covered
    assert (str(covered.n), str(covered.t), str(covered.u)) == spans


def test_levels_without_a_cell_cover_nothing():
    assert plan.covered_part(open_scope(2, n="1..5", t="3..5", u="1..9", region="t <= n"), 2) is None
