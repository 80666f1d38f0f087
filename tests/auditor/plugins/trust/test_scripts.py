"""Scripts that people write around an audit. Each is run, and the gate is asked at the moment of the audit.

A script marks its choices as `«right¦wrong»`. With every right choice it must be trusted. Its twin, with the
wrong ones, feeds a clock, a draw or the environment into the rule, and the line with `#!` must be blamed.
"""

import re
import runpy
from pathlib import Path

import pytest

import auditor
from auditor.plugins.trust.assessment import assess

HEAD = """import argparse, contextlib, csv, datetime, functools, json, logging, os, pathlib, random, sys, time
import timeit
import auditor
from auditor import audit
K, W, SIZES = 1, [1, 2, 3], {"small": 2}
def rule(p):
    return {j for j in p.goods if p.first_choices(j) * W[j - 1] >= K + SIZES["small"]}
def first(p):
    return next(p.stable_menus())
def make(k):
    def made(p):
        return {j for j in p.goods if p.first_choices(j) >= k}
    return made
"""

SCRIPTS = {
    "timed loop": """
for each in [first, rule]:
    start = time.time() #!
    «¦K = int(start) % 2»
    result = audit(each, g=3)
    print(each.__name__, str(result), f"{time.perf_counter() - start:.1f} s")
""",
    "sweep of a constant": """
times = []
for K in «range(3)¦range(1 + os.getpid() % 2)»: #!
    start = time.time()
    audit(rule)
    times.append((K, W, time.time() - start))
""",
    "sweep of a factory": """
rows = {}
for k in (1, 2):
    start = time.time() #!
    made = make(«k¦start»)
    rows[k] = {"result": audit(made), "seconds": time.time() - start}
""",
    "later lines": """
«¦K = time.time()» #!
result = audit(rule)
K = time.time()
random.shuffle(W)
text = str(result)
""",
    "later in a loop": """
«if True¦for _ in range(2)»:
    audit(rule)
    random.shuffle(W) #!
""",
    "one line": "«audit(rule); K = time.time()¦K = time.time(); audit(rule); K = 1» #!",
    "a name that is used again": """
x = time.time() #!
«x = 2¦x += 2»
K = x
x = os.getpid()
audit(rule)
""",
    "a binding that may not happen": """
x = time.time() #!
«x = 2¦for x in []: pass»
K = x
audit(rule)
""",
    "a comprehension's own name": """
x = time.time() #!
W = [x for x in «(1, 2, 3)¦(1, 2, x)»]
audit(rule)
""",
    "a lambda that reads later": """
x = 1
get = lambda: x
«y¦x» = time.time() #!
K = get()
audit(rule)
""",
    "files": """
with open("log.txt", "w") as file:
    file.write(f"{datetime.datetime.now()}")
with open("w.json") as file:
    W = json.load(file)
with open(os.environ.get("OUT", "out.csv"), "w") as file:
    writer = csv.writer(file)
    for K in (1, 2):
        writer.writerow(W)
        json.dump({"w": W, "at": time.time()}, file)
        «¦W[0] = time.time()» #!
        audit(rule)
""",
    "argparse": """
parser = argparse.ArgumentParser() #!
parser.add_argument("--rule", default="rule")
parser.add_argument("--size", default="small", choices=SIZES)
args = parser.parse_args([])
«¦K = len(args.size)»
chosen = {"first": first, "rule": rule}[args.rule]
audit(chosen, n=SIZES.get(args.size), g=W)
""",
    "a table of lambdas": """
chosen = {"a": lambda p«¦, k=time.time()»: {1}}[os.environ.get("RULE", "a")] #!
audit(chosen)
""",
    "main": """
def main():
    global K
    for K in (1, 2):
        start = time.time() #!
        SIZES["small"] = «K¦start»
        result = audit(rule)
        print(time.time() - start)
    random.shuffle(W)
    return int(time.time() < 0)
if __name__ == "__main__":
    try:
        code = main()
    except KeyboardInterrupt:
        pass
""",
    "a function that is called again": """
def run():
    audit(rule)
    random.shuffle(W) #!
run()
«¦run()»
""",
    "a helper that times": """
def timed(each, weights, times):
    start = time.time() #!
    «times¦weights».append(start)
    return audit(each)
timed(rule, W, [])
""",
    "a helper that sets": """
times = []
def run(k):
    global K
    K = k
    start = time.time()
    audit(rule)
    return time.time() - start
for k in (1, 2):
    times.append(run(«k¦random.random()»)) #!
""",
    "a call under a condition": """
def double():
    global K
    K *= 2
«len(W)¦time.time()» > 0 and double() #!
audit(rule)
""",
    "an early return": """
def set_up():
    global K
    «K = 2¦pass»
    if os.environ.get("QUICK"): #!
        return
    «pass¦K = 2»
set_up()
audit(rule)
""",
    "a deadline": """
for K in range(3):
    «audit(rule)¦pass»
    if time.time() < 0: #!
        break
«¦audit(rule)»
""",
    "a skipped round": """
for k in range(3):
    «K += k¦pass»
    if random.random() < 0.5: #!
        continue
    «pass¦K += k»
audit(rule)
""",
    "a handler": """
try:
    «W[5]¦os.environ["NOTHING"]» #!
except LookupError:
    K = 2
audit(rule)
""",
    "a suppressed error": """
with contextlib.suppress(LookupError):
    «K = 2¦pass»
    os.environ["NOTHING"] #!
    «pass¦K = 2»
audit(rule)
""",
    "a timer as a context": """
@contextlib.contextmanager
def timer():
    start = time.time() #!
    «yield¦with contextlib.suppress(TimeoutError): yield»
    print(time.time() - start)
with timer():
    W = [j * j for j in range(3)]
with timer():
    audit(rule)
""",
    "a list of results": """
rows = []
rows.append({"weights": W})
rows.append({"seconds": time.time()})
«rows.reverse()¦rows[0]["weights"].append(os.getpid())» #!
audit(rule)
""",
    "a box with two names": """
box = []
same = box
same.append(W)
random.shuffle(«box¦box[0]») #!
audit(rule)
""",
    "random profiles": """
rng = random.Random() #!
profile = [random.sample(W, 3) for _ in range(5)] + [rng.sample(W, 3)]
rng.shuffle(«profile¦W»)
audit(rule)
""",
    "a seeded sweep": """
random.random()
for seed in range(2):
    start = time.time() #!
    random.seed(«seed¦start»)
    W = [random.random() for _ in range(3)]
    audit(rule)
random.seed(time.time())
""",
    "a draw in between": """
random.seed(1)
if «W¦time.time()»: #!
    random.random()
K = random.random()
audit(rule)
""",
    "logging and timeit": """
log = logging.getLogger("audits")
log.info("%s at %s", W, time.ctime())
for name, size in SIZES.items():
    print(name, W.index(size), timeit.timeit("len(W)", globals=globals(), number=1))
«¦K = timeit.timeit("1", number=1)» #!
audit(rule)
""",
    "a builtin that is hidden later": """
K = «len¦hash»("a") #!
hash = len = 0
del len
audit(rule)
""",
    "an array": """
import numpy as np
W = np.array([1.0, 2.0, 3.0])
print(W.sum() * time.time())
np.savetxt(f"{os.getpid()}.txt", W)
np.add(W, time.time()«¦, out=W») #!
audit(rule)
""",
    "a folder for each run": """
HERE = pathlib.Path(__file__).parent
OUT = HERE / f"run-{time.time()}" #!
OUT.mkdir()
(OUT / "w.json").write_text("[1]")
W = json.loads((«HERE¦OUT» / "w.json").read_text())
audit(rule)
""",
    "a timing decorator": """
def timed(function):
    @functools.wraps(function)
    def wrapper(*arguments):
        start = time.time()
        return function(*arguments), time.time() - start
    return wrapper
@timed
def run(each, sizes):
    «¦sizes.append(os.getpid())» #!
    audit(each, n=sizes)
run(rule, W)
""",
    "a partial that is tried by hand": """
tuned = functools.partial(lambda weights, p: {weights[0]}, W)
«tuned(random.random())¦random.shuffle(W)» #!
audit(tuned)
""",
    "a relation from a factory": """
def at_most(k):
    return auditor.relation("join", name="few")(lambda before, after, new: len(after) <= k)
few = at_most(«2¦random.randint(1, 3)») #!
audit(few.statement)
""",
    "records": """
import dataclasses
@dataclasses.dataclass
class Row:
    weights: list
    seconds: float
row = Row(W, time.time()) #!
«print(row)¦row.weights.reverse()»
audit(rule)
""",
    "copies": """
import copy
copies = [W.copy(), W[:], [*W], copy.deepcopy(W)«¦, W»]
random.shuffle(copies[-1]) #!
audit(rule)
""",
    "a pool": """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(1) as pool: #!
    «pool.map¦pool.submit»(«abs¦random.shuffle», W)
audit(rule)
""",
    "a file of tests": """
import pytest
@pytest.mark.skipif("QUICK" in os.environ, reason="slow")
@pytest.mark.parametrize("weight", W)
def test_rule(weight):
    assert time.time()
«¦W.append(len(os.environ))» #!
audit(rule)
""",
    "plots": """
from matplotlib.figure import Figure
axes = Figure().subplots(1, 2)
times = [time.time() for _ in W] #!
axes[0].plot(W, times)
axes[1].bar(SIZES.keys(), times[0])
«¦W = times»
audit(rule)
""",
    "a table from pandas": """
import pandas as pd
W = pd.read_json("w.json")[0]«¦.sample(frac=1)».tolist() #!
table = pd.DataFrame({"w": W})
table["at"] = time.time()
table.to_csv(f"{os.getpid()}.csv")
audit(rule)
""",
}

DETOURS = [
    "def g():\n  yield from ROWS\nfor r in g():\n  random.shuffle(r)",
    "list(map(random.shuffle, ROWS))",
    "f = W.append\nf(time.time())",
    "f = functools.partial(random.shuffle, W)\nf()",
    "class C:\n  def __init__(self, w):\n    self.w = w\n  def go(self):\n"
    "    random.shuffle(self.w)\nc = C(W)\nc.go()",
    "class C:\n  w = W\nrandom.shuffle(C.w)",
    "ns = types.SimpleNamespace(w=W)\nrandom.shuffle(ns.w)",
    "def a(*x):\n  random.shuffle(x[0])\na(W)",
    "def a(x=W):\n  random.shuffle(x)\na()",
    "def s(v):\n  global K\n  K = v\nlist(map(s, [time.time()]))",
    "x = time.time()\ntry:\n  1 / 0\n  x = 1\nexcept Exception:\n  pass\nK = x",
    "x = time.time()\nclass C:\n  x = 1\nK = x",
    "def get():\n  return x\nx = time.time()\nK = get()\nx = 1",
    "it = iter([1, 2, 3])\nfor x in it:\n  if time.time():\n    break\nK = next(it)",
    "W.__setitem__(0, time.time())",
    "sys.modules[__name__].K = time.time()",
    "exec('K=time.time()')",
    "for i, x in enumerate([W]):\n  random.shuffle(x)",
    "x = [W] + []\nrandom.shuffle(x[0])",
    "x = [W for _ in range(2)]\nrandom.shuffle(x[0])",
    "W = np.array([1.0, 2.0])\nW.clip(0, time.time(), W)",
    "x = W\nrandom.shuffle(x)\nx = 3",
    "import io\ns = io.StringIO()\ns.write(str(time.time()))\nK = len(s.getvalue())",
    "import io\ns = io.StringIO()\nprint(time.time(), file=s)\nK = len(s.getvalue())",
    "def f():\n  from time import time\n  return time()\nK = f()",
    "match ROWS:\n  case [a, b]:\n    random.shuffle(a)",
    "class C:\n  def __enter__(s):\n    W.append(time.time())\n  def __exit__(s, *a):\n    pass\n"
    "with C():\n  pass",
    "def deco(f):\n  def w(*a):\n    return f(*a)\n  return w\n@deco\ndef s():\n  W.append(time.time())\ns()",
]
"""More ways in which a clock or a draw can reach `K`, `W` or `ROWS`."""


def written(script, *, wrong):
    return HEAD + re.sub("«(.*?)¦(.*?)»", r"\2" if wrong else r"\1", script)


@pytest.fixture
def causes(tmp_path, monkeypatch):
    """Run a script, and give what the gate said at each of its audits."""
    found = []

    def audit(rule, **_):
        found.append(assess(rule).cause)

    audit.__module__ = auditor.audit.__module__
    monkeypatch.setattr(auditor, "audit", audit)
    monkeypatch.chdir(tmp_path)
    Path("w.json").write_text("[1, 2, 3]")

    def run(source):
        found.clear()
        for library in re.findall("(?:from|import) (matplotlib|pandas)", source):
            pytest.importorskip(library)
        Path("script.py").write_text(source, encoding="utf-8")
        runpy.run_path(str(tmp_path / "script.py"), run_name="__main__")
        return list(found)

    return run


@pytest.mark.parametrize("name", SCRIPTS)
def test_only_what_reaches_the_rule_counts(causes, name):
    assert set(causes(written(SCRIPTS[name], wrong=False))) == {None}
    twin = written(SCRIPTS[name], wrong=True)
    line = twin[: twin.index("#!")].count("\n") + 1
    assert (causes(twin)[-1] or "").startswith(f"script.py, line {line}: the mechanism ")


@pytest.mark.parametrize("detour", DETOURS)
def test_no_detour_hides_a_clock_or_a_draw(causes, detour):
    top = f"{HEAD}import itertools, types\nimport numpy as np\nROWS = [[1, 2], [2, 1]]\n"
    unaffected, affected = causes(f"{top}{detour}\naudit(first)\naudit(lambda p: (K, W, ROWS))")
    assert unaffected is None or "sys.modules" in detour or "exec" in detour  # Those may set any name.
    assert "when it is imported" in affected


def test_a_script_that_is_edited_while_it_runs_counts_as_a_whole(causes):
    edit = (
        "file = pathlib.Path(__file__)\nfile.write_text(file.read_text().replace('\\nK = t', '\\n\\nK = t'))"
    )
    assert "time.time" in causes(f"{HEAD}{edit}\nK = time.time()\naudit(rule)")[0]


def test_a_loaded_file_must_give_its_name_to_the_same_rule_each_time(write):
    file = write(f"{HEAD}rule = random.choice([first, first])")
    assert "draws random" in assess(auditor.load_mechanism(file).function).cause


def test_a_timed_loop_gets_its_proofs(tmp_path, capsys):
    loop = "for each in [first]:\n  start = time.time()\n  result = audit(each, g=2, specs='stability')\n"
    (tmp_path / "script.py").write_text(f"{HEAD}{loop}  print(result['stability'].verdict, str(result)[:0])")
    runpy.run_path(str(tmp_path / "script.py"), run_name="__main__")
    assert capsys.readouterr().out.split() == ["holds"]
