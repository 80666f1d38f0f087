"""Random loops over the agents that both change and read one container, which `grammar` seldom writes."""

import random
import re
import textwrap

# For each variable: how it starts, how it is changed, and how it is read.
CONTAINERS = {
    "x": (
        "[]; [1]; [2, 1]; deque([1])",
        "x.append(r[0]); x.append(1); x.extend(r[:2]); x += [r[1]]; x.insert(0, r[0]); x = x.copy(); "
        "x.reverse(); x.clear(); x and x.pop(); r[0] in x and x.remove(r[0])",
        "len(x); sum(x); x.count(1); (x[0] if x else 0); (x[-1] if x else 0); (2 in x); len(set(x))",
    ),
    "s": (
        "set(); {1}",
        "s.add(r[0]); s.add(2); s.add(3); s.discard(r[0]); s.update(r[:1]); s |= {r[1]}; s.clear(); "
        "s.add(i); s = s | {r[0]}",
        "len(s); sum(s); (2 in s); bool(s); min(s, default=0)",
    ),
    "d": (
        "{}; {2: 1}; Counter(); defaultdict(int)",
        "d[r[0]] = r[1]; d[1] = 1; d[3] = r[0]; d[r[0]] = d.get(r[0], 0) + 1; d.setdefault(r[0], r[1]); "
        "d.pop(r[0], None); d[i] = r[0]; d.update({r[1]: 1}); d.clear()",
        "len(d); sum(d.values()); d.get(1, 0); next(iter(d), 0); (3 in d); sum(d); [0, *d][-1]",
    ),
    "g": (
        "defaultdict(list)",
        "g[r[0]].append(r[1]); g[1].append(i); g.setdefault(r[1], []).append(1); g[r[0]] = [1]",
        "len(g); len(g[1]); len(g.get(2, ())); sum(map(len, g.values()))",
    ),
    "h": ("[]", "heapq.heappush(h, r[0]); h and heapq.heappop(h)", "len(h); (h[0] if h else 0)"),
}
TESTS = ["r[0] == 1", "r[0] == 3", "r[1] == 2", "r[0] != 1", "i < p.t", "k >= p.t", "p.n > p.u"]
SOURCES = [*["p.rankings"] * 3, "dict.fromkeys(p.rankings)", "sorted(p.rankings)"]


def program(seed):
    chance = random.Random(seed)
    pick, name = chance.choice, chance.choice("xxxssdddgh")
    starts, changes, reads = (each.split("; ") for each in CONTAINERS[name])

    def block(fewest, *, nested=True):
        lines = (statement(nested) for _ in range(chance.randint(fewest, fewest + 1)))
        return textwrap.indent("\n".join(lines), "    ")

    def statement(nested):
        luck = chance.random()
        if 0.4 < luck < 0.6:
            return f"k {pick(['=', '=', '+='])} {pick(reads)}"
        if 0.6 < luck < 0.68:
            then = pick(["break", "continue", "k = r[0]", "return [r[0]]", pick(changes)])
            return f"if {pick(reads)} >= p.t: {then}"
        if luck < 0.6 or nested:
            return pick(changes)
        if luck < 0.75:
            return f"for _ in {pick(['r[:2]', 'range(2)', 'range(p.t)'])}:\n{block(1)}"
        return f"if {pick(TESTS)}:\n{block(1)}" + pick(["", f"\nelse:\n{block(1)}"])

    body = block(2, nested=False)
    head = "i, r in enumerate(p.rankings)" if re.search(r"\bi\b", body) else f"r in {pick(SOURCES)}"
    code = f"{name} = {pick(starts)}\nk = 0\nfor {head}:\n{body}\nk += {pick(['0', pick(reads)])}\n"
    return code + "return [j for j in p.goods if k // 2 ** (j - 1) % 2]"
