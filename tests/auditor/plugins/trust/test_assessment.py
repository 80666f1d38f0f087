"""Each case is the top of a file and the body of its rule. In impure ones, `#!` marks the line to blame."""

import functools
import heapq
import importlib
import os
import re
import signal
import sys
import textwrap

import pytest

from auditor import from_voting_rule, load_mechanism
from auditor.plugins.trust import library
from auditor.plugins.trust.assessment import Trust, assess
from auditor.plugins.trust.library import is_pure

HEAD = """import collections, copy, dataclasses, decimal, enum, functools, heapq, itertools, json, logging
import math, os, pathlib, random, statistics, time, typing
import numpy as np
NAMES = {"art": 1, "music": 2}
ROWS = [[0, 1], [1, 0]]
"""

PURE = {
    "cache round a number": ("f = functools.cache(math.comb)", "f(4, 2)"),
    "any of a test": ("", "any(k in NAMES for k in {'art', 'x'})"),
    "shortest name": ("", "min(len(k) for k in set(NAMES))\nsorted(k for k in set(NAMES))"),
    "own default factory": (
        "@dataclasses.dataclass\nclass C:\n  k: list = dataclasses.field(default_factory=lambda: [1])",
        "C().k.pop()",
    ),
    "clipped": ("W = np.zeros(2)", "np.clip(p.n, W, W)\n(W + 1).clip(W, W)"),
    "locals": ("W = [1, 2]", "s = {}\nfor j in p.goods:\n  s[j] = W[j - 1]\n  s[j] += 1\nx = W[0]\nx += p.n"),
    "copies": ("", "a = dict(NAMES)\na['art'] += 1\nb = [list(r) for r in ROWS]\nb[0].append(1)"),
    "deep copy": ("", "a = copy.deepcopy(ROWS)\na[0][0] = 5\nb = ROWS[0][:]\nb.sort()"),
    "helper changes a local": ("def put(xs, r):\n  xs.append(r[0])", "put([], ROWS[0])"),
    "heap": ("", "h = []\nfor r in ROWS:\n  heapq.heappush(h, (r[0], r))"),
    "cache": (
        "@functools.cache\ndef f(n):\n  return n if n < 2 else f(n - 1) + f(n - 2)",
        "x = f(5)\nx += 1",
    ),
    "cached list": ("@functools.cache\ndef f(n):\n  return [n]", "x = list(f(1))\nx.append(2)"),
    "seeded": (
        "",
        "r = random.Random(p.n)\nx = list(p.goods)\nr.shuffle(x)\nnp.random.default_rng(1).random()",
    ),
    "seeded globally": ("", "np.random.seed(1)\nnp.random.rand()"),
    "seeded at import": (
        "random.seed(1)\nK = random.random()\nr = random.Random(2)\nL = r.random()",
        "K + L",
    ),
    "class": (
        "class T:\n  def __init__(self, w):\n    self.w, self.s = w, []\n"
        "  def add(self, j):\n    self.s.append(self.w[j])",
        "t = T(ROWS)\nt.add(0)",
    ),
    "dataclass": ("@dataclasses.dataclass\nclass C:\n  k: int = 0\nBASE = C(2)", "c = C(BASE.k)\nc.k += 1"),
    "enum": ("class E(enum.Enum):\n  A = 1\nclass P(typing.NamedTuple):\n  k: int", "P(1).k is E.A"),
    "output": ("LOG = logging.getLogger(__name__)", "print(f'{p.n}')\nLOG.info('n %s', p.n)"),
    "reflection": ("", "type(p.n) is int and hasattr(p, 'n') and getattr(p, 't')"),
    "numbers": ("H = decimal.Decimal('0.5')", "statistics.mean([1, 2]) + H * 2"),
    "membership": ("S = {'art', 'x'}", "m = {j for k, j in NAMES.items() if k in S}\nlist(m)"),
    "None beside a set": (
        "def f(j):\n  if j > 1:\n    return 1\n  else:\n    return 2",
        "list({f(j) for j in p.goods})\nm = {None, p.n}\np.t in m\nsorted(m - {None})",
    ),
    "None that is tested for": (
        "def f(p, m):\n  x = {1: 2}.get(p.n)\n  if x is None or x > 3:\n    return\n  m.add(x)",
        "m = set()\nf(p, m)\ny = {1: 2}.get(p.t)\nif y is not None:\n  m.add(y)\nlist(m - {y})",
    ),
    "sorted text": ("S = {'a', 'b'}\nT = sorted(S)", "[k for k in sorted(NAMES.keys() - S)] + T\nlen(S)"),
    "goods by name": ("", "m = {NAMES[k] for k in NAMES}\nfor j in m:\n  p.demand(j, m)"),
    "numpy": (
        "W = np.array([1.0, 2.0])",
        "s = np.zeros(2)\ns += W * p.n\ns[0] = np.linalg.norm(W)\nnp.argmax(s)",
    ),
    "scipy": ("from scipy.special import comb\nfrom scipy import optimize", "optimize.linprog([comb(3, 2)])"),
    "data file": ("T = json.loads(pathlib.Path(__file__).with_name('w.json').read_text())", "T[0]"),
    "open": ("with open('w.json') as file:\n  T = json.load(file)", "T[0]"),
    "unrelated clock": ("START = time.time()\nK = 1\nif __name__ == '__main__':\n  K = os.getpid()", "K"),
    "helper constant": ("from helper import FIXED", "FIXED"),
    "messages": (
        "class C:\n  pass\nS = {'a', 'b'}",
        "print(f'{S}', str(C()))\nassert p.n, f'{S}'\nif not p.n:\n  raise ValueError('%s' % S)",
    ),
    "text of values": (
        "@dataclasses.dataclass\nclass C:\n  k: int",
        "f'{C(1)} {p} {set(p.goods)} {sum(j for j in p.goods)}'",
    ),
    "cached tuple": (
        "@functools.cache\ndef f():\n  return tuple(map(frozenset, itertools.permutations([1, 2])))",
        "f()",
    ),
    "shuffled copy": ("ORDER = [1, 2]\nother = list(ORDER)\nrandom.shuffle(other)", "ORDER"),
    "helper set up": ("import helper\nhelper.configure(3)", "helper.FIXED"),
    "seed with a default": ("", "random.Random(NAMES.get('seed', 0)).random()"),
    "goods sorted by name": (
        "N = {1: 'a', 2: 'b'}",
        "m = {j for j in p.goods}\nsorted(m, key=lambda j: N[j])",
    ),
    "test of a set": ("S = {'a', 'b'}\ndef short(k):\n  return len(k) < 2", "any(short(k) for k in S)"),
    "own container": (
        "class C:\n  def __init__(self):\n    self.d = {}\n  def __setitem__(self, k, v):\n    self.d[k] = v",
        "c = C()\nc[1] = ROWS[0][0]",
    ),
    "demo at import": (
        "W = [1, 2]\ndef demo():\n  x = [random.random() for _ in W]\n  x.sort()\ndemo()",
        "W",
    ),
    "our own names": (
        "from auditor import Problem, mechanism\n@mechanism\ndef f(p):\n  return {1}",
        "isinstance(p, Problem) and f(p)",
    ),
    "unrelated object": (
        "class A:\n  def __init__(self, k):\n    super().__init__()\nother = A(time.time())",
        "A(1)",
    ),
    "inner function": (
        "def make():\n  def now():\n    return 1\n  return now\nnow = time.time()",
        "make()()",
    ),
    "built-in": ("from auditor import load_mechanism\nG = load_mechanism('structured')", "G(p)"),
}

IMPURE = {
    "cached draws": ("@functools.cache\ndef lots():\n  return random.Random(1) #!", "lots().random()"),
    "cache round a library's function": ("f = functools.cache(itertools.permutations)", "next(f((1, 2))) #!"),
    "attribute named as numpy's": ("class R:\n  size = [0]", "R().size[0] += 1 #!"),
    "cached list from a namesake": (
        "def count(k):\n  return [k]\n@functools.cache\ndef f():\n  return count(0)",
        "f()[0] += 1 #!",
    ),
    "list by keyword": ("import bisect", "bisect.insort(a=ROWS, x=[2]) #!"),
    "stored by keyword": ("def put(xs):\n  xs.append(ROWS)", "a = []\nput(xs=a)\na[0].pop() #!"),
    "shared default factory": (
        "@dataclasses.dataclass\nclass C:\n  k: list = dataclasses.field(default_factory=lambda: ROWS)",
        "C().k.pop() #!",
    ),
    "value of an enum": ("class E(enum.Enum):\n  A = [1]", "E.A.value.append(1) #!"),
    "cached defaultdict": (
        "@functools.cache\ndef f():\n  return collections.defaultdict(int) #!",
        "f()[p.n]",
    ),
    "largest menu by name": ("", "max(frozenset([NAMES[k]]) for k in set(NAMES)) #!"),
    "set of keywords": ("def f(**goods):\n  return list(set(goods)) #!", "f(a=1, b=2)"),
    "set of fields": ("P = collections.namedtuple('P', 'a b')", "list(set(P(1, 2)._asdict())) #!"),
    "seed by a star": ("def f(**more):\n  return np.random.default_rng(**more) #!", "f().random()"),
    "out by its place": ("W = np.zeros(2)", "np.clip(W + 1, 0, 9, W) #!"),
    "out of a method by its place": ("W = np.zeros(2)", "(W + 1).clip(0, 9, W) #!"),
    "set by keyword": ("", "heapq.nlargest(1, iterable=set(NAMES), key=len) #!"),
    "set read by a key": ("", "max([set(NAMES)], key=tuple) #!"),
    "set filled from a set of text": ("", "list({(NAMES[k],) for k in set(NAMES)}) #!"),
    "lots over a set of text": ("", "r = random.Random(0)\nmax({(r.random(), k) for k in set(NAMES)}) #!"),
    "any that may raise first": ("", "any(NAMES[k] for k in {'art', 'x'}) #!"),
    "least of partly ordered": ("S = {('a', frozenset([1])), ('a', frozenset([2]))}", "min(S) #!"),
    "set of mapped members": ("class E(enum.Enum):\n  A = 1", "list(set(map(E, [1]))) #!"),
    "fields by a star": ("@dataclasses.dataclass\nclass C:\n  a: int\n  b: list", "C(*(1, ROWS)).b.pop() #!"),
    "lot through a table": (
        "K = 0\ndef lot():\n  global K\n  K = random.random() #!\nDO = {1: lot}\nDO[1]()",
        "K",
    ),
    "set as a pair": ("", "dict([set(NAMES)]) #!"),
    "set and restored": ("NOW = [0]", "NOW[0] = p #!\nNOW[0] = 0"),
    "context in a class": ("class Now:\n  p = None", "Now.p = p #!"),
    "context in a module": ("import helper", "helper.FIXED = p.n #!"),
    "alias": ("", "row = ROWS[0]\nrow.append(1) #!"),
    "shallow copy": ("", "rows = list(ROWS)\nrows[0][0] += 1 #!"),
    "in place": ("", "row = ROWS[0]\nrow += [1] #!"),
    "loop": ("", "for i, row in enumerate(ROWS):\n  row.reverse() #!"),
    "argument": ("def put(xs):\n  xs.append(1) #!", "put(ROWS)"),
    "returned": ("def rows():\n  return ROWS", "rows().pop() #!"),
    "callback": ("", "list(map(lambda r: r.pop(), ROWS)) #!"),
    "table of functions": ("def put(xs):\n  xs.append(1) #!\nDO = {1: put}", "DO[1](ROWS)"),
    "kept in an object": (
        "class T:\n  def __init__(self, w):\n    self.w = w\n  def go(self):\n    self.w.pop() #!",
        "T(ROWS).go()",
    ),
    "class attribute": ("class T:\n  memo = {}\n  def go(self):\n    self.memo[1] = 1 #!", "T().go()"),
    "dataclass field": ("@dataclasses.dataclass\nclass C:\n  w: list", "C(ROWS).w.clear() #!"),
    "default": ("def f(k, memo={}):\n  memo[k] = 1 #!", "f(1)"),
    "stored": ("", "a = []\nb = a\nb.append(ROWS)\na[0].pop() #!"),
    "shuffle": ("", "random.Random(1).shuffle(ROWS) #!"),
    "array view": ("W = np.zeros((2, 2))", "row = W[0]\nrow += 1 #!"),
    "array out": ("W = np.zeros(2)", "np.add(W, 1, out=W) #!"),
    "cached generator": (
        "@functools.cache\ndef f():\n  return itertools.permutations([1, 2]) #!",
        "list(f())",
    ),
    "cached set": ("@functools.cache\ndef f():\n  return {1}", "f().add(2) #!"),
    "unset memory": ("", "np.empty(2) #!"),
    "numpy draw": ("", "np.random.rand() #!"),
    "seed of None": ("SEED = None", "random.Random(SEED).random() #!"),
    "seed on one path": ("", "if p.n > 1:\n  random.seed(1)\nrandom.random() #!"),
    "lot at import": ("K = np.random.randint(3) #!", "K"),
    "shuffle at import": ("ORDER = [1, 2]\nrandom.shuffle(ORDER) #!", "ORDER"),
    "generator at import": ("r = random.Random() #!\nK = r.random()\ndel r", "K"),
    "clock at import": ("def now():\n  return time.time() #!\nK = int(now()) % 2", "K"),
    "date at import": ("from datetime import date\nK = date.today().day #!", "K"),
    "pid": ("K = 0\ndef start():\n  global K\n  K = os.getpid() #!\nstart()", "K"),
    "environment": ("K = 0\nif os.environ.get('K'): #!\n  K = 1", "K"),
    "hash at import": ("K = hash('a') % 2 #!", "K"),
    "default drawn": ("def f(k=random.random()): #!\n  return k", "f()"),
    "closure drawn": ("def make(k):\n  return lambda: k\nf = make(random.random()) #!", "f()"),
    "order at import": ("ORDER = list({'a', 'b'}) #!", "ORDER"),
    "numbering at import": ("N = {k: i for i, k in enumerate(set(NAMES))} #!", "N"),
    "set of keys": ("", "for k in set(NAMES): #!\n  pass"),
    "built set": ("", "s = set()\nfor k in NAMES:\n  s.add(k)\ns.pop() #!"),
    "sorted with ties": ("S = {'a', 'b'}", "sorted(S, key=len) #!"),
    "set of objects": ("class C:\n  pass", "next(iter({C(), C()})) #!"),
    "mapped text": ("", "list(set(map(str, p.goods))) #!"),
    "sum over text": ("S = {'a', 'b'}", "sum(([k] for k in S), []) #!"),
    "set in an f-string": ("S = {'a', 'b'}", "random.Random(f'{S}') #!"),
    "set after %": ("S = {'a', 'b'}", "'%s' % S #!"),
    "text of an object": ("class C:\n  pass", "repr(C()) #!"),
    "text as a key": ("class C:\n  pass", "sorted([C(), C()], key=str) #!"),
    "text of a generator": ("", "random.Random(str(p.demand(j) for j in p.goods)) #!"),
    "text of an iterator": ("", "'{}'.format(p.stable_menus()) #!"),
    "sorted sets": ("S = {frozenset('a'), frozenset('b')}", "sorted(S) #!"),
    "missing seed": ("", "np.random.default_rng(NAMES.get('seed')) #!"),
    "unset by a mask": ("", "np.divide(np.ones(2), 2, where=np.ones(2) > 1) #!"),
    "kept in an error": ("", "try:\n  raise ValueError(ROWS)\nexcept ValueError as e:\n  e.args[0].pop() #!"),
    "cached iterator in a tuple": ("@functools.cache\ndef f():\n  return 1, zip(ROWS) #!", "f()"),
    "cache with a loose key": (
        "class K:\n  def __hash__(self):\n    return 0\n  def __eq__(self, other):\n    return True\n"
        "@functools.cache\ndef f(k):\n  return 1",
        "f(K()) #!",
    ),
    "alias at import": ("other = ROWS\nrandom.shuffle(other) #!", "ROWS"),
    "rows at import": ("for row in list(ROWS):\n  random.shuffle(row) #!", "ROWS"),
    "rows in a set-up": ("def start():\n  for row in ROWS:\n    random.shuffle(row) #!\nstart()", "ROWS"),
    "class at import": ("class C:\n  order = [1, 2]\nrandom.shuffle(C.order) #!", "C.order"),
    "helper configured": ("import helper\nhelper.configure(random.random()) #!", "helper.FIXED"),
    "helper's table": ("from helper import TABLE, first\nrandom.shuffle(TABLE) #!", "first()"),
    "own subscript": ("class C:\n  def __getitem__(self, k):\n    return ROWS[k]", "C()[0].pop() #!"),
    "own assignment": ("class C:\n  def __setitem__(self, k, v):\n    v.pop() #!", "C()[0] = ROWS"),
    "own operator": ("class C:\n  def __add__(self, other):\n    other.pop() #!", "C() + ROWS"),
    "own context": (
        "class C:\n  def __enter__(self):\n    return ROWS",
        "with C() as rows:\n  rows.pop() #!",
    ),
    "first match": ("S = {'a', 'b'}", "any((found := k) for k in S) #!"),
    "test with an effect": (
        "S = {'a', 'b'}",
        "seen = []\ndef take(k):\n  seen.append(k)\nall(take(k) for k in S) #!",
    ),
    "list extended": ("S = {'a', 'b'}", "order = []\norder += S #!"),
    "slice filled": ("S = {'a', 'b'}", "order = []\norder[:] = S #!"),
    "cached array": ("@functools.cache\ndef f():\n  return np.zeros(2)", "w = f()\nw += 1 #!"),
    "set of functions": ("", "list({lambda: 1, lambda: 2}) #!"),
    "text in a default field": (
        "class C(typing.NamedTuple):\n  j: int\n  k: str = 'x'",
        "list({C(j) for j in p.goods}) #!",
    ),
    "set in a dataclass": ("@dataclasses.dataclass\nclass C:\n  s: set", "str(C({'a', 'b'})) #!"),
    "seed never returned": ("def seed_of(p):\n  if p.n > 1:\n    return 1", "random.Random(seed_of(p)) #!"),
    "decorator at import": ("def add(f):\n  ROWS.append(random.random()) #!\n@add\ndef f():\n  pass", "ROWS"),
    "result at import": ("def rows():\n  return ROWS\nrandom.shuffle(rows()) #!", "ROWS"),
    "entry at import": ("D = {}\nD[1] = ROWS\nrandom.shuffle(D[1]) #!", "ROWS"),
    "globals at import": ("globals()['K'] = random.random() #!", "K"),
    "file in a call": ("", "open('w.json').read() #!"),
}

HELPER = """import random
FIXED = 1
DRAWN = random.random()
TABLE = [1, 2]
def pick():
  return DRAWN
def first():
  return TABLE[0]
def configure(k):
  global FIXED
  FIXED = k
"""


def cause_of(write, tmp_path, top, body):
    (tmp_path / "w.json").write_text("[1]")
    source = f"{HEAD}{top}\ndef rule(p):\n{textwrap.indent(body, '  ')}\n"
    return source, assess(load_mechanism(write(source, helper=HELPER)).function).cause


@pytest.mark.parametrize("name", PURE)
def test_pure_code_is_trusted(write, tmp_path, name):
    if name == "scipy":
        pytest.importorskip("scipy")
    assert cause_of(write, tmp_path, *PURE[name])[1] is None


@pytest.mark.parametrize("name", IMPURE)
def test_impure_code_is_blamed_on_its_line(write, tmp_path, name):
    source, cause = cause_of(write, tmp_path, *IMPURE[name])
    line = source[: source.index("#!")].count("\n") + 1
    assert (cause or "").startswith(f"plugin.py, line {line}: the mechanism ")


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("from helper import DRAWN", "DRAWN"),
        ("from helper import *", "DRAWN"),
        ("import helper\nK = helper.pick()", "K"),
        ("from helper import pick", "pick()"),
        ("", "import helper\nhelper.DRAWN"),
    ],
)
def test_a_lot_drawn_in_a_helper_is_found(write, tmp_path, top, body):
    assert re.match(r"helper\.py, line 3: .* imported", cause_of(write, tmp_path, top, body)[1] or "")


def test_a_module_that_shuffles_the_table_of_another_is_found(write):
    mixer = "import helper, random\nrandom.shuffle(helper.TABLE)"
    rule = write("import helper, mixer\ndef rule(p):\n  return helper.TABLE", helper=HELPER, mixer=mixer)
    assert assess(load_mechanism(rule).function).cause.startswith("mixer.py, line 2")


@pytest.mark.parametrize(
    ("top", "members"),
    [
        ("", "[None, 1, 2]"),
        ("", "[(None, 1), (p.n, 2)]"),
        ("T = {1: 2}", "T.get(j) for j in p.goods"),
        ("", "itertools.chain([None], p.goods)"),
        ("", "itertools.zip_longest([1], p.goods)"),
        ("", "zip(p.goods, itertools.repeat(None))"),
        ("", "dict.fromkeys(p.goods).items()"),
        ("def f(j):\n  if j > 1:\n    return j", "map(f, p.goods)"),
        ("def f(j):\n  if j > 1:\n    return\n  return j", "f(j) for j in p.goods"),
        ("def f(x=1):\n  if x is not None:\n    x = None\n    return [x, 1]\n  return []", "f()"),
        ("def f(x):\n  if x is None:\n    print(x)\n  return [x, 1]", "f(None)"),
        ("def f(x, y):\n  if x is None and y:\n    return []\n  return [x, 1]", "f(None, 0)"),
        ("def f(x):\n  if not x: return []\n  g = (j and x for j in [0, 1])\n  x = None\n  return g", "f(1)"),
        ("def f(x):\n  def g():\n    nonlocal x\n    x = None\n  if x:\n    g()\n    yield x", "f(1)"),
        ("@dataclasses.dataclass(frozen=True)\nclass C:\n  k: int\n  x: int = None", "[C(1), C(2)]"),
    ],
)
def test_a_set_with_none_has_no_fixed_order_before_python_3_12(write, tmp_path, top, members):
    cause = cause_of(write, tmp_path, top, f"for x in set({members}):\n  pass")[1]
    assert ("goes through a set" in (cause or "")) == (sys.version_info < (3, 12))


@pytest.mark.parametrize(("body", "trusted"), [("return {T[0]}", True), ("T[0] = 1", False)])
def test_code_without_source_is_judged_by_its_bytecode(body, trusted):
    namespace = {}
    exec(f"T = [1]\ndef rule(p):\n  {body}", namespace)
    assert (assess(namespace["rule"]).cause is None) == trusted


def test_voting_methods_are_trusted_unless_they_draw_lots():
    methods = pytest.importorskip("pref_voting.voting_methods")
    from pref_voting.stochastic_methods import random_consensus_builder_st

    for method in (methods.borda, methods.instant_runoff, methods.split_cycle, methods.minimax):
        assert assess(from_voting_rule(method).function).cause is None
    assert "may draw lots" in assess(from_voting_rule(random_consensus_builder_st).function).cause


def test_a_plugin_loads_where_there_is_no_alarm(write, monkeypatch):
    for name in ("setitimer", "getitimer", "SIGALRM"):
        monkeypatch.delattr(signal, name, raising=False)
    assert load_mechanism(write("def rule(p):\n  return {1}"))(None) == {1}


@pytest.mark.parametrize("name", [name for name in vars(heapq) if name.startswith("heap")])
def test_every_heap_function_of_this_python_is_known_to_change_its_list(write, tmp_path, name):
    assert cause_of(write, tmp_path, "", f"heapq.{name}(list(ROWS))")[1] is None
    assert "changes `ROWS`" in cause_of(write, tmp_path, "", f"heapq.{name}(ROWS)")[1]


@pytest.mark.parametrize("module", ["bisect", "cmath", "collections.abc", "heapq", "itertools", "math"])
def test_a_function_that_a_later_python_adds_is_not_pure(monkeypatch, module):
    monkeypatch.setattr(importlib.import_module(module), "novelty", os.getpid, raising=False)
    for table in ("_transparent", "_more"):
        monkeypatch.setattr(library, table, functools.cache(getattr(library, table).__wrapped__))
    assert not is_pure(os.getpid)


def test_what_the_compiler_adds_is_not_held_against_a_rule():
    def rule(p):
        return tuple(j for j in p.goods if any(k < j for k in p.goods) and all(k for k in p.goods))

    assert assess(rule) == Trust()
    assert "compares with `is`" in assess(lambda p: p.n is p.t).opaque


def test_library_callables():
    import math
    import random
    import time

    import numpy as np

    assert all(map(is_pure, (sorted, math.comb, np.argmax, np.maximum, np.linalg.solve, dict.fromkeys)))
    assert not any(map(is_pure, (open, hash, time.time, random.random, np.random.rand, np.load, np.empty)))
