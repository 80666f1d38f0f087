import json
import random

import pytest

from auditor import InputError, Problem, load_mechanism
from auditor.model.numbering import count_profiles
from auditor.plugins.table import Table, table_text
from tests import naive


def random_table(g=2, n=2, preferences="complete", anonymous=True):
    size = count_profiles(len(naive.rankings(g, preferences)), n, ordered=not anonymous)
    menus = bytes(random.Random(0).choices(range(1 << g), k=size))
    return Table(g, n, 2, 3, preferences, anonymous, menus)


def loaded(tmp_path, text):
    (tmp_path / "table.json").write_text(text)
    return load_mechanism(tmp_path / "table.json")


class Unordered(Problem):
    @property
    def rankings(self):
        raise AssertionError("an anonymous table read the order of the agents")


@pytest.mark.parametrize("anonymous", [True, False])
@pytest.mark.parametrize(
    ("g", "n", "preferences"), [(3, 3, "complete"), (2, 4, "truncated"), (1, 3, "complete")]
)
def test_a_loaded_table_answers_what_its_file_says(g, n, preferences, anonymous, tmp_path):
    table = random_table(g, n, preferences, anonymous)
    data = json.loads(table_text(table))
    assert len(data["entries"]) == len(table.menus)
    rng = random.Random(1)
    rng.shuffle(data["entries"])
    mechanism = loaded(tmp_path, json.dumps(data))
    original = table.as_mechanism("table")
    assert mechanism.cell == table.cell
    for entry in data["entries"]:
        reports = [data["rankings"][place] for place, count in entry["profile"] for _ in range(count)]
        if anonymous:
            rng.shuffle(reports)
        problem = (Unordered if anonymous else Problem)(reports, g=g, t=2, u=3)
        assert mechanism(problem) == original(problem) == set(entry["menu"])


@pytest.mark.parametrize("anonymous", [True, False])
@pytest.mark.parametrize(
    ("reports", "g", "t", "u"),
    [
        ([(1, 2)] * 3, 2, 2, 3),
        ([(1, 2)] * 2, 2, 1, 3),
        ([(1, 2)] * 2, 2, 2, 4),
        ([(1, 2)] * 2, 3, 2, 3),
        ([(1, 2), (1,)], 2, 2, 3),
    ],
)
def test_a_table_refuses_outside_its_cell(reports, g, t, u, anonymous):
    with pytest.raises(InputError, match="only for g = 2, complete rankings, n = 2, t = 2, u = 3"):
        random_table(anonymous=anonymous).as_mechanism("table")(Problem(reports, g=g, t=t, u=u))


@pytest.mark.parametrize(
    ("change", "entry", "message"),
    [
        ({"format": None}, {}, "not written by"),
        ({"schema": 2}, {}, "format version is 2"),
        ({"g": True}, {}, "'g' must be a whole number"),
        ({"g": 10**9}, {}, "at most 8"),
        ({"t": 0}, {}, "t must be at least 1"),
        ({"n": 3}, {}, "3 entries, and its cell needs 4"),
        ({"n": 10**30, "anonymous": False}, {}, "needs far more"),
        ({"preferences": "weak"}, {}, "unknown preferences"),
        ({"specs": [1]}, {}, "list of names"),
        ({"rankings": [[2, 1], [1, 2]]}, {}, "'rankings' must list"),
        ({"rankings": [[True, 2], [2, 1]]}, {}, "True is not a good"),
        ({"entries": [1, 2, 3]}, {}, "entry 1: 'profile' is missing"),
        ({}, {"profile": [[0, 2]]}, "entry 3: an earlier entry"),
        ({}, {"profile": [[1, 1]]}, "1 agent, not 2"),
        ({}, {"profile": [[-1, 2]]}, "a ranking in 0..1"),
        ({}, {"profile": [[1, 3], [0, -1]]}, "a count of at least 1"),
        ({}, {"profile": [[1, 2.0]]}, "pairs of whole numbers"),
        ({}, {"menu": [3]}, "3 is not a good"),
        ({}, {"menu": None}, "'menu' must be a list"),
    ],
)
def test_a_damaged_table_is_refused(change, entry, message, tmp_path):
    data = json.loads(table_text(random_table()))
    data["entries"][-1] |= entry
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, json.dumps(data | change))


@pytest.mark.parametrize("text", ["", "[", "[" * 100_000, "[]"], ids=["empty", "cut", "deep", "list"])
def test_a_file_that_is_no_table_is_refused(text, tmp_path):
    with pytest.raises(InputError, match="cannot read the table"):
        loaded(tmp_path, text)


def test_a_missing_table_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        load_mechanism(tmp_path / "none.json")
