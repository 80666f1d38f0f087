"""More of the zoo, as source text: one test of `p` for each construct that the interpreter follows.

Each test is true of some cases with at least 4,999 agents, and of no smaller one. It may use the names of
the grammar's header, and those of `GIVEN`.
"""

import re
import textwrap

from tests.auditor.engines.prover.grammar import HEADER, mechanism_of

GIVEN = {
    "R": "p.rankings",
    "n": "p.n",
    "big": "(p.n == 5000)",
    "L": "[x for x in (p.n, 7) if p.n == 5000] + [4999, p.n]",  # Four items or two.
    "J": "[j for j in (3, 2, 1) if j != 2 or p.n == 5000]",
    "S": "{j for j in (1, 2, 3) if j != 2 or p.n == 5000}",
    "D": "{j: p.n for j in (3, 2, 1) if j != 2 or p.n == 5000}",
    "C": "Counter({1: p.n, 2: 4999})",
}

# One test a line.
EXPRESSIONS = """
operator.attrgetter("score")(Option(n)) == 5000
D == {1: 5000, 2: 5000, 3: 5000}
callable(len if big else n)
(n - 5000 or 7000) == 7000 and n < 7000
(big and n) == 5000
(found := n + 1) == 5001 and found
+n == 5000 and n is not None
pow(n, 2) == 5000**2
operator.le(4999, operator.neg(-n)) and operator.not_(n - 5000)
operator.getitem(L, -1) == 5000 and L[1] == 7 and operator.contains(S, 2)
operator.itemgetter(1)((0, n)) == 5000
math.fabs(-n) == 5000 and not math.isnan(n / 2) and not math.isinf(n / 2)
len(L) == 4
L[-3:-2] == [7]
L[::-1][1:3] == [4999, 7]
J[n % 2 + 1] == 2 if big else False
[*J, 0] == [3, 2, 1, 0]
J + J == [3, 2, 1] * 2
[n, 1] > [4999, 1]
tuple(J) == (3, 2, 1)
L.count(5000) == 2
J.index(1) == 2
sum(L) == 15_006 and sum(J) == 6
math.prod([n, 2]) == 10_000
min(J, key=lambda j: (abs(j - 2), n)) == 2
max((j for j in J if j == 2), default=0)
max([(1, n), (2, 4999)], key=lambda x: x[1])[0] == 1
sorted([(1, 4999), (2, n)], key=lambda x: x[1], reverse=True)[0][0] == 2
sorted([4999, n], key=functools.cmp_to_key(lambda x, y: y - x))[0] > 4999
list(reversed(L))[2:3] == [7]
any(i == 2 for i, _ in enumerate(J))
(2, 7) in list(zip(J, L))
next(zip(*[(n, 1), (2, 3)])) == (5000, 2)
next(iter(J[1:])) == 2
list(map(operator.sub, [n], [5000])) == [0]
list(filter(None, [n - 5000])) == []
all(x > 4998 for x in (n, 5000))
len(list(range(min(n // 5000, 2)))) == 1
list(range(min(n // 2500, 3), 0, -1)) == [2, 1]
list(itertools.chain(J, [n]))[1] == 2
list(itertools.chain.from_iterable([[n], J]))[0] == 5000
next(itertools.count(n)) == 5000
list(itertools.filterfalse(lambda x: x < 5000, [n]))
list(itertools.starmap(max, [(n, 1)])) == [5000]
list(itertools.takewhile(lambda x: x > 4999, [n, 6000]))
list(itertools.dropwhile(lambda x: x < 5000, [n, 1]))
list(itertools.compress([1, 2], [big, 0]))
list(itertools.accumulate([n, 1]))[1] == 5001
list(itertools.islice(L, 2, 3)) == [4999]
len(list(itertools.product(L, repeat=2))) == 16
(7, 4999) in list(itertools.combinations(L, 2))
(7, 5000) in list(itertools.permutations(L, 2)) and big
len(list(itertools.combinations_with_replacement(L, 2))) == 10
[k for k, _ in itertools.groupby([n, 5000, 1])][1] == 1
heapq.nsmallest(1, [n, 6000]) == [5000]
bisect.bisect_left([10, 4999], n) == 2
statistics.median_low([n, 6000]) == statistics.median_high([0, 5000])
S > {1, 3}
S - {1, 3}
(S ^ {1, 2, 3}) == set()
len(S & {2} | {1}) == 2
frozenset(S) in {frozenset({1, 2, 3})}
S.union([4]).issuperset([2, 4])
S.difference([1]).intersection([1, 2])
S.symmetric_difference([2]).issubset({1, 3})
not S.isdisjoint([2])
list(D) == [3, 2, 1]
D.get(2, 0)
sum(D.values()) == 15_000 and len(D.keys()) == 3
(2, 5000) in list(D.items())
list({**D, 1: 0}.values()) == [5000, 5000, 0]
dict(zip(J, L)).get(2) == 7
len(dict.fromkeys(J, n)) == 3
defaultdict(int, D)[2]
C.total() == 9999
(C - Counter({1: 4999}))[1] or (C + C)[1] == 10_000
list(Counter({1: min(n // 5000, 1)}).elements())
copy.copy(L).copy()[1] == 7 and big
functools.partial(max, 4999)(n) > 4999
getattr(Option(n), "score") == 5000
callable(len if big else None)
type(n / 2 if big else n) is float
"-".join(str(j) for j in J) == "3-2-1"
f"{len(J)}" == "3"
p.is_stable({1, 2}) and p.t == 2500
p.is_feasible(S - {3}) and p.demand(2, {1}) == 5000
len(list(p.stable_menus())) == 1 and p.first_choices(1) == 5000
len(R) == 5000
R.count((2, 1)) == 5000
sum(2 - r.index(1) for r in R) > 10_000
Counter(r[0] for r in R)[2] == 5000
Counter(R).most_common(1)[0][1] == 5000
len([r for r in R if r[0] == 1]) == 5000
len(R[4999:]) == 1
n > 4999 and R[4999] != R[0]
len(R[:5000]) > 4999
len(set(R)) == 2 and big
big and all(r[0] == 1 for r in R)
big and sorted(R)[0] == (2, 1) and max(R) == min(R)
sum(1 for i in range(n) if R[i][0] == 2) == 5000
Problem([r for r in R if r[0] == 1] + [(2, 1)], g=2, t=p.t, u=p.u).n == 5001
"""

# The body of a function, after a line with its name.
STATEMENTS = """
# a list that grows in its loop
for x in J:
    if x == 2: J.append(0)
return x == 0
# if, elif and else
if n < 5000: x = 1
elif n == 5000: x = 2
else: x = 3
return x == 2
# augmented and annotated assignment
x: int = n
x -= 1; x //= 1
return x == 4999
# unpacking
first, *middle, last = L
return middle == [7, 4999]
# unpacking that fails
try: a, b = J
except ValueError: return True
# aliases
one, other = [], []
(one if big else other).append(1)
return one
# a list that changes in place
same = J
same += [0]
return J[3:]
# item assignment
J[1] = n
return J[2:] and J[1] == 5000
# del
del J[0], D[1]
return len(J) == len(D) == 2
# an unbound variable
if not big: x = 1
try: x
except NameError: return True
# for, break and else
for x in L:
    if x == 7 and big: break
else: return False
return True
# continue
total = 0
for j in J:
    if j != 2: continue
    total += 1
return total
# while and else
k = 0
while k < 3:
    k += 1
    if n == 4998 + k: break
else: return False
return k == 2
# raise and else
try:
    if big: raise KeyError(1)
except LookupError: return True
else: return False
# assert
try: assert not big
except AssertionError: return True
# finally
seen = []
def work():
    try:
        if big: return
        seen.append(1)
    finally: seen.append(2)
work()
return seen == [2]
# suppress
import contextlib
with contextlib.suppress(KeyError):
    return D[2]
# match
match J:
    case [3, 1] | []: return False
    case [_, *rest] if rest: return True
# arguments
def pick(a, /, b=n, *rest, c, **more): return b + rest[0] + c + more["d"] if rest else b
return pick(0, c=0) == pick(*[0, 4997, 1], c=1, **{"d": 1})
# late binding
tests = [lambda: x for x in (0, n)]
return tests[0]() == 5000
# recursion
def depth(values): return 1 + depth(values[1:]) if values else 0
return depth(J) == 3
# decorators
def doubled(f):
    @functools.wraps(f)
    def wrapper(x): return 2 * f(x)
    return wrapper
@doubled
def same(x): return x
return same(n) == 10_000
# a lazy generator
seen = []
def values():
    yield big
    seen.append(1)
any(values())
return not seen
# an iterator that is used up
rest = iter(J)
next(rest); next(rest)
return list(rest)
# a local class
class Box:
    def __init__(self, x): self.x = x
    def __lt__(self, other): return self.x < other.x
    def __len__(self): return 2
    @staticmethod
    def limit(): return Box(4999)
return len(Box(0)) == 2 and Box.limit() < Box(n)
# attributes
tally = Tally(0)
if big: tally.add(4)
return tally.large and tally.seen
# replace
import dataclasses
return dataclasses.replace(Option(0), score=n) == Option(5000)
# append, extend and insert
J.append(0); J.extend([n]); J.insert(2, 9)
return J[1:4] == [2, 9, 1]
# pop and remove
J.remove(3); J.pop()
return J
# sort and reverse
L.sort(); L.reverse()
return L[3:] == [7]
# clear
if big: L.clear(); D.clear(); S.clear()
return not (L or D or S)
# deque
queue = deque(J)
queue.appendleft(0); queue.popleft(); queue.popleft(); queue.pop()
return queue
# heap
heap = [6000, 4999]
heapq.heapify(heap); heapq.heappush(heap, n); heapq.heappop(heap)
return heap[0] > 4999
# dict methods
D.setdefault(2, 0); D.update({1: 1})
return D.pop(2)
# the order of a dict
D[2] = 0
return list(D)[1] == 2
# counter methods
C.update([1]); C.subtract({1: 5001})
return C[1] == 0
# set methods
S.add(4); S.discard(1); S.remove(3); S.update([5]); S.difference_update([4])
S.intersection_update([2, 5]); S.symmetric_difference_update([5])
return S
# a loop over the agents that adds
total = 0
for r in R: total += r[0] == 2
return total == 5000
# a loop over the agents that tallies
votes = defaultdict(int)
for r in R:
    for place, j in enumerate(r): votes[j] += 1 - place
return votes[1] == 5000
# a loop over the agents that appends
kept = []
for r in R:
    if r[0] == 1: kept.append(r)
return len(kept) == 5000
# a loop over the agents that raises a flag
found = False
for r in R: found = found or (big and r[0] == 2)
return found
# a loop over the agents that keeps an extreme
best = 0
for r in R: best = max(best, p.first_choices(r[0]))
return best == 5000
# a loop over the agents that overwrites
last = 0
for r in R: last = p.first_choices(r[0])
return last == 5000
# a loop over the agents that returns
for r in R:
    if p.count(r) == 5000: return True
# a loop over the agents that breaks
for r in R:
    if big and r[0] == 2: break
else: return False
return True
# a loop over the agents that fills a set
seen = set()
for r in R: seen.add(r[0])
return big and len(seen) == 2
# a loop over the agents that filters in rounds
left = [1, 2]
for r in R: left = [j for j in left if j == r[0]] or left
return len(left) == 1 and big
"""

# The prover knows only bounds on these, so it need not find the witness.
ROUGH = """
math.sqrt(n) == 100
math.log(n) > 9
n ** 0.5 > 100
math.isclose(n, 5000)
Fraction(n, 2) == 2500
round(n / 7, 1) == 714.3
sum(1 / r[0] for r in R) > 5000
math.prod(r[0] for r in R) > 2**5000
any(i == 4999 for i, r in enumerate(R))
any(i == 4999 for i in range(1, n))
functools.reduce(lambda total, r: min(total + 1, 6000), R, 0) == 5000
set(S).pop() and big
big and random.Random(1).choice(J) in J
random.Random(1).randrange(n) > 4999
random.Random(1).randint(0, n) > 4999
random.Random(1).random() * n > 4999
"""


def _lines(text):
    return {line: f"return {line}" for line in text.strip().splitlines()}


EXACT = _lines(EXPRESSIONS) | dict(block.split("\n", 1) for block in STATEMENTS.split("\n# ")[1:])
INEXACT = _lines(ROUGH)


def function_of(body):
    given = [f"{name} = {value}\n" for name, value in GIVEN.items() if re.search(rf"\b{name}\b", body)]
    source = f"{HEADER}import random\ndef rule(p):\n{textwrap.indent(''.join(given) + body, '    ')}\n"
    return mechanism_of(source).function
