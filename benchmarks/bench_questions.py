"""The speed targets of `where` and `diff`, through the command, start-up included."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, command, under

RULES = """
def popular(problem):
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}

def needle(problem):
    return set() if problem.n >= 5000 and problem.first_choices(1) == 1999 else popular(problem)

def largest(problem):
    return max(problem.stable_menus(), key=len, default=None)
"""


def run(full: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rules.py")
        file.write_text(RULES)
        for g, limit in ((3, 10), (4, 30)):
            done = command("where", f"{file}:popular", "-g", g, "--spec", "stability", "--json")
            found = [done.json[key] for key in ("region", "proved", "tight")]
            right = found == [f"u >= {g}*t - {g - 1}", True, "always"]
            yield under(f"where, g = {g}: a region, proved and tight", done.seconds, limit, right=right)
        done = command("diff", f"{file}:popular", f"{file}:needle", "-g", 3, "--json")
        right = done.json["verdict"] == "different" and done.json["witness"]["n"] == 5000
        yield under(
            "diff, g = 3: a difference that first appears at 5,000 agents", done.seconds, 5, right=right
        )
        done = command("diff", "largest-stable", f"{file}:largest", "-g", 4, "--json")
        right = done.json["verdict"] == "same"
        yield under("diff, g = 4: two ways of writing largest-stable", done.seconds, 20, right=right)
