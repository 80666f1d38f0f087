"""A mechanism that keeps state gets no claim, even where the reading of its code misses that."""

import textwrap

import pytest

from auditor import audit, diff

CELL = {"g": 2, "n": "1..2", "t": 1, "u": 1}
HEAD = """import collections, copy, dataclasses, enum, functools, logging, random
import numpy as np
class Good:
  def __init__(self):
    self.votes = 0
GOODS, LOG, GRID = [Good(), Good()], [], np.zeros((2, 2))
"""
FRESH = "[Good(), Good()]"
COUNT = "def count(x):\n  return collections.Counter(x)\n@functools.%s\ndef start(x):\n  return count(x)"

# The top of a file, the body of its rule, and what stands for `@@` in the wrong rule and in its right twin.
TWINS = {
    "rows": ("", "for row in reversed(@@):\n  row += 1", "GRID", "np.zeros((2, 2))"),
    "out": ("", "np.clip(GRID + 1, 0, 9999, @@)", "GRID", "np.zeros((2, 2))"),
    "cache": (COUNT % "cache", "@@(p.goods)[1] += 1", "start", "count"),
    "small cache": (COUNT % "lru_cache(2)", "start(p.goods)@@[1] += 1", "", ".copy()"),
    "enum": (
        "class E(enum.Enum):\n  A = 1\n  def __init__(self, _):\n    self.votes = 0",
        "for each in @@:\n  each.votes += 1",
        "E",
        FRESH,
    ),
    "factory": (
        "@dataclasses.dataclass\nclass S:\n  rows: list = dataclasses.field(default_factory=lambda: @@)",
        "S().rows.append(1)",
        "LOG",
        "[]",
    ),
    "text": ("def f(x=@@):\n  x += 'x'", "f()", "[]", "''"),
    "ordered": ("", "collections.OrderedDict(enumerate(@@))[0].votes += 1", "GOODS", FRESH),
    "iter": (
        "class L:\n  def __iter__(self):\n    return iter([@@])\nBOOK = L()",
        "list(BOOK)[0].append(1)",
        "LOG",
        "[]",
    ),
    "starred": ("", "max(*@@, key=lambda each: 0).votes += 1", "GOODS", FRESH),
    "either": ("", "a, b = [], []\n(a if p.n else b).append(@@)\na[0].votes += 1", "GOODS[0]", "Good()"),
    "set once": ("", "d = {}\nd.update(zip(p.goods, @@))\nd[1].votes = d[1].votes or p.n", "GOODS", FRESH),
    "seed": ("", "np.random.default_rng(@@).random()", "np.random.seed(42)", "42"),
    "ties": (
        "class T:\n  def __lt__(self, other):\n    return False",
        "min(@@)",
        "{T() for _ in p.goods}",
        "[T() for _ in p.goods]",
    ),
}

HARMLESS = """class F(enum.Flag):
  A, B = 1, 2
class Weights:
  @functools.cached_property
  def all(self):
    return [1, 2]
W, LOGGER = Weights(), logging.getLogger("rule")
@functools.lru_cache(2)
def table(n):
  return {n: [n]}
@functools.cache
def first(p):
  return p.first_choices(1)
"""


def source(top, body):
    return f"{HEAD}{top}\ndef rule(p):\n{textwrap.indent(body, '  ')}\n  return next(p.stable_menus())\n"


def result_of(plugin):
    [result] = audit(plugin, **CELL, specs="stability", engine="exhaustive").results
    return result


@pytest.mark.parametrize("name", TWINS)
def test_a_wrong_rule_does_not_hold(write, name):
    top, body, wrong, _ = TWINS[name]
    result = result_of(write(source(top, body).replace("@@", wrong)))
    assert result.verdict == "inconclusive" and result.reason.startswith("plugin.py, line ")


@pytest.mark.parametrize("name", TWINS)
def test_its_right_twin_holds(write, name):
    top, body, _, right = TWINS[name]
    result = result_of(write(source(top, body).replace("@@", right)))
    assert result.verdict == "holds", result.reason


def test_caches_imports_and_logs_are_no_change(write):
    body = "import helper\nW.all, table(p.n), first(p), ~F.A, F.A | F.B, copy.copy(Good()), helper.K\n"
    body += "LOGGER.info('n')\nrandom.Random(1).random(), np.linalg.norm(GRID)"
    result = result_of(write(source(HARMLESS, body), helper="K = [1]"))
    assert result.verdict == "holds", result.reason


def test_diff_names_the_object_that_changed(write):
    plugin = write(source("", "np.clip(GRID + 1, 0, 9999, GRID)"))
    result = diff(plugin, plugin, **CELL)
    assert result.verdict == "inconclusive" and "changes `GRID`" in result.reason
