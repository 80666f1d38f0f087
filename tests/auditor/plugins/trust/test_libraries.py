import sys

import pytest

from auditor import InputError, audit, diff, where
from auditor.plugins.loaded import LoadedMechanism

LIBRARY = """
CALLS = []
def larger(a, b):
    CALLS.append(1)
    return 1 if a >= b else 2
def logged(function):
    def wrapper(*arguments):
        CALLS.append(1)
        return function(*arguments)
    return wrapper
"""
RULES = """
import tallying
from tallying import larger, logged
FIRST = larger(2, 1)
SEEN = []
def rule(problem):
    return [tallying.larger(problem.first_choices(FIRST), problem.first_choices(2))]
def twin(problem):
    return [larger(2 * problem.first_choices(1), problem.n)]
def plain(problem):
    return [1]
@logged
def remembers(problem):
    SEEN.append(1)
    return [1]
def writes(problem):
    tallying.CALLS.append(1)
    return [1]
"""
SCOPE = {"g": 2, "t": 1, "u": 1, "specs": "strategyproofness"}


@pytest.fixture
def rules(tmp_path, monkeypatch):
    (tmp_path / "tallying.py").write_text(LIBRARY)
    (tmp_path / "rules.py").write_text(RULES)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "rules.py"
    sys.modules.pop("tallying", None)


def test_a_verdict_lists_the_modules_that_it_needs(rules):
    [doubted] = audit(f"{rules}:rule", n="1..3", **SCOPE).results
    assert doubted.verdict == "inconclusive" and "--trust tallying" in doubted.reason and not doubted.trusts
    report = audit(f"{rules}:rule", trust=["json", "tallying"], **SCOPE)
    assert report.exit_code == 0 and report.to_json()["results"][0]["trusts"] == ["tallying"]
    assert "Taken on trust to be deterministic" in str(report)
    assert audit(f"{rules}:plain", trust="tallying", n=2, **SCOPE).results[0].trusts == ()


def test_where_and_diff_take_trust(rules):
    region = where(f"{rules}:rule", trust="tallying", **SCOPE)
    assert region.proved and region.to_json()["trusts"] == ["tallying"]
    same = diff(f"{rules}:rule", f"{rules}:twin", g=2, trust="tallying")
    assert same.verdict == "same" and same.to_json()["trusts"] == ["tallying"]
    assert diff(f"{rules}:rule", f"{rules}:twin", g=2, n=2, t=1, u=1).verdict == "inconclusive"


@pytest.mark.parametrize("name", ["remembers", "writes"])
def test_trust_in_a_module_does_not_cover_the_users_own_state(rules, name):
    assert "outlives the call" in LoadedMechanism.of(f"{rules}:{name}", trusted="tallying").trust.cause


@pytest.mark.parametrize("name", ["no_such_module_here", "a b", 3, ""])
def test_trust_takes_only_a_module(name):
    with pytest.raises(InputError, match="--trust takes"):
        audit("majority", trust=name)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("nx.topological_sort(nx.condensation(graph))", None),
        ("nx.shortest_path(graph, 1, 2, weight='weight')", None),
        ("[pd.DataFrame({'a': [problem.n]}).groupby('a').size().idxmax()]", None),
        ("nx.gnp_random_graph(3, 0.5)", "not known"),
        ("nx.maximal_independent_set(graph)", "not known"),
        ("nx.read_edgelist('file')", "not known"),
        ("graph.add_edge('source', 1)", "order in a set"),
        ("nx.DiGraph([('a', 'b')])", "order in a set"),
        ("GRAPH.remove_node(1)", "outlives the call"),
        ("TABLE.pop('a')", "outlives the call"),
        ("pd.read_csv('file')", "not known"),
        ("[pd.Timestamp.now().second]", "not known"),
        ("pd.Series([1, 2]).sample(1)", "random"),
        ("pd.DataFrame({'a': [1]}).query('a > @LIMIT').a", "not known"),
        ("[np.random.randint(1, 3)]", "random"),
    ],
)
def test_the_computing_parts_of_pandas_and_networkx(tmp_path, expression, words):
    pytest.importorskip("pandas")
    (tmp_path / "rule.py").write_text(
        "import networkx as nx, numpy as np, pandas as pd\n"
        "GRAPH, TABLE = nx.path_graph(3), pd.DataFrame({'a': [1]})\n"
        "def rule(problem):\n"
        "    graph = nx.DiGraph()\n"
        "    graph.add_edge(1, 2, weight=problem.n)\n"
        f"    return {expression}\n"
    )
    cause = LoadedMechanism.of(tmp_path / "rule.py", trusted="numpy").trust.cause
    assert cause is None if words is None else words in cause
