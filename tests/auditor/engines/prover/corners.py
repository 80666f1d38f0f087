"""Bodies of mechanisms in which CPython does something that a plausible translation would not."""

_BODIES = """
# an exit before the round that would raise
for r in p.rankings:
    return [r[0] if r[0] < 3 else r[3]]
# extend by a generator
m = []
m.extend((j for j in p.goods if p.is_feasible(m + [j])))
return m
# update by a generator
m = set()
m.update((j for j in p.goods if p.demand(j, m) >= p.u))
return m
# a set that changes in its own update
m = set(p.goods)
m.difference_update((j for j in m if p.first_choices(j) < p.t))
return m
# one of the many lists from a round
rows = []
for k in set(range(10, 40)):
    rows += [[1] for r in p.rankings]
    break
row = next(iter(rows))
row.append(2)
return row
# the middle of a sorted list
xs = sorted(p.goods, key=p.first_choices)
return xs[1:-1]
# groupby
xs = sorted((len(m) for m in p.stable_menus()))
return [k for k, g in itertools.groupby(xs) if k and list(g)]
# a list stored anew
last = {}
for r in p.rankings:
    last[r[0]] = []
    last[r[0]].append(r[1])
return [j for j in last if len(last[j]) >= 2]
# a set stored anew
last = {}
for r in p.rankings:
    last[r[0]] = s = set()
    s.add(r[1])
return last.get(1, ())
# zip with the reverse
xs = range(p.t)
return [1] if all((a == b for a, b in zip(xs, reversed(xs)))) else []
# zip with a shift
xs = list(range(p.t))
return [1] if all((a == b for a, b in zip(xs[:-1], xs[1:]))) else []
# a named tuple's own order
class C(NamedTuple):
    good: int
    votes: int
    def __lt__(self, o):
        return self.votes > o.votes
return [sorted((C(j, p.first_choices(j)) for j in p.goods))[0].good]
# |= with keys
m = set()
old = m
m |= {j: 1 for j in p.goods if p.first_choices(j) >= p.t}.keys()
return old
# reversed items
d = {j: p.first_choices(j) for j in p.goods}
out = []
for j, v in reversed(d.items()):
    if v >= p.t:
        out.append(j)
    elif j > 1:
        d[j - 1] += v
return out
# agents after fixed items
out = []
for r in [(1, 2, 3), (2, 1, 3)] + list(p.rankings):
    if r == (1, 2, 3):
        continue
    if r[0] == 3:
        break
    out.append(r)
return [out[0][1]]
# a set that changes before its generator starts
m = {1}
g = (j for j in m)
if p.n > p.t:
    m.add(2)
return list(g)
# permutations with None
xs = [j for j in p.goods if p.first_choices(j) >= p.t]
return next(itertools.permutations(xs, None), ())
# equal ranges
return [1] if range(min(p.t, 3)) == range(2) else []
# the type of a range
return [1] if isinstance(range(min(p.t, 3)), range) else []
# a key after a generator
seen = []
def g():
    for j in p.goods:
        seen.append(j)
        yield j
return sorted(g(), key=lambda j: (-len(seen) * p.n, j))[:1]
# Counter += dict
c = Counter({1: 1})
try:
    c += {2: p.t > 1}
except TypeError:
    return [3]
return list(c)
# operator.iadd
a = [p.n]
functools.reduce(operator.iadd, [[p.t]], a)
return [len(a)]
# colliding members
s = {8 * j for j in sorted(p.goods, key=p.first_choices)}
return [statistics.mode(s) // 8]
# colliding members in either order
s = set()
if p.n > p.t:
    s.add(0)
    s.add(8)
else:
    s.add(8)
    s.add(0)
return [1 + list(itertools.pairwise(s))[0][0] // 8]
# a dict stored anew
g = {}
x = 0
for r in p.rankings:
    row = g[r[0]] = {}
    for j in r[1:2]:
        row[j] = row.get(j, 0) + 1
return [j for j in g if sum(g[j].values()) >= 2]
# an object for each agent
return [1] if len({object() for r in p.rankings}) == p.n else []
# += with a generator
m = []
m += (r[0] for r in p.rankings if r[0] not in m)
return [1] if len(m) <= 3 else []
# a named tuple's own equality
class C(NamedTuple):
    good: int
    votes: int
    def __eq__(self, o):
        return self.votes == o.votes
    def __hash__(self):
        return 1
return [j for j in p.goods if C(j, p.first_choices(j)) != C(1, p.first_choices(1))]
# a heap whose item changes
h = [[p.first_choices(j), j] for j in p.goods]
heapq.heapify(h)
h[0][0] += 100
heapq.heappush(h, [1000, 1])
return [h[0][1]]
# an extension that raises midway
try:
    m = []
    m.extend((j for j in p.goods if 1 // p.first_choices(j) >= 0))
except ZeroDivisionError:
    pass
return m
# frozenset | keys
m = frozenset({1}) | {j: 1 for j in p.goods if p.first_choices(j) >= p.t}.keys()
old = m
m |= {2}
return old
# inherited comparisons
@dataclass(order=True)
class A:
    v: int
@dataclass(eq=False)
class B(A):
    g: int = 1
return [max((B(p.first_choices(j), j) for j in p.goods)).g]
# a sum of one changing list
acc = [0]
def g():
    for j in p.goods:
        acc[0] = j
        yield acc
return [sum(g(), [])[0]]
# append, then read
x = [0]
for r in p.rankings:
    x.append(1)
    k = len(x)
return [1 + k % 3]
# add, then read
s = set()
k = 0
for r in p.rankings:
    if r[0] == 1:
        s.add(1)
        k = len(s)
    else:
        s.add(2)
return [1 + k]
"""
CORNERS = dict(block.split("\n", 1) for block in _BODIES.split("\n# ")[1:])

TWINS = {
    "one of the many lists from a round": ("row.append(2)", "row = [*row, 2]"),
    "a set that changes in its own update": ("for j in m if", "for j in p.goods if"),
    "|= with keys": (
        "m |= {j: 1 for j in p.goods if p.first_choices(j) >= p.t}.keys()",
        "m |= {p.goods[p.n > 1]}",
    ),
    "reversed items": ("reversed(d.items())", "reversed(list(d.items()))"),
    "a set that changes before its generator starts": ("for j in m)", "for j in list(m))"),
    "Counter += dict": ("{2: p.t > 1}", "Counter({2: p.t - 1})"),
    "operator.iadd": ("operator.iadd", "operator.add"),
    "colliding members in either order": ("pairwise(s)", "pairwise(sorted(s))"),
    "an object for each agent": ("{object() for r in p.rankings}", "[object() for r in p.rankings]"),
    "a named tuple's own equality": ("class C(NamedTuple):", "@dataclass(eq=False)\nclass C:"),
    "a heap whose item changes": ("h[0][0] += 100", "h[0][0] + 100"),
}
"""For each corner that is declined or always raises, an edit after which it must be followed exactly."""
