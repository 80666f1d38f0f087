"""`auditor exists`: the flow encoding against its targets, and beside the paper's encoding."""

from collections.abc import Iterator

from benchmarks.harness import Finished, Row, command, under

DIRECT_SECONDS = 1800
BOUNDS = [(7, "u > 3*(t - 1)", 5), (7, "2*u > 5*(t - 1)", 30), (8, "u > 4*(t - 1)", 60)]
LONG_BOUNDS = [(7, "11*u > 23*(t - 1)", 180)]


def _exists(g: int, *arguments: object) -> Finished:
    return command("exists", "-g", g, "--preferences", "truncated", *arguments, "--json")


def run(full: bool) -> Iterator[Row]:
    for encoding in ("flow", "direct"):
        five = _exists(5, "--encoding", encoding)
        report = five.json
        yield Row(
            f"g = 5, {encoding} encoding, without start-up", f"{report['seconds']:.2f} s, {report['verdict']}"
        )

    six = _exists(6)
    yield under("g = 6, truncated, u >= 2t - 1, proved", six.seconds, 5, right=six.code == 0)

    cyclic = _exists(7, "--symmetry", "cyclic", "--maximize")
    right = (cyclic.json["ratio"], cyclic.json["largest_among"]) == ("23/11", "cyclic")
    yield under("g = 7, the largest cyclic ratio", cyclic.seconds, 10, right=right)

    seven = _exists(7)
    yield under("g = 7, a counterexample, with no hint", seven.seconds, 10, right=seven.code == 1)

    boundary = _exists(7, "--region", "11*u >= 23*(t - 1)")
    yield under("g = 7, a counterexample at 23/11", boundary.seconds, 10, right=boundary.code == 1)

    for g, region, limit in BOUNDS + (LONG_BOUNDS if full else []):
        done = _exists(g, "--region", region, "--timeout", 3 * limit)
        yield under(f"g = {g}, truncated, {region}, proved", done.seconds, limit, right=done.code == 0)

    nine = _exists(9, "-t", 3, "-u", 5)
    yield Row("g = 9, t = 3, u = 5, by local search", f"{nine.seconds:.2f} s, {nine.json['verdict']}")

    for g, preferences in ((8, "top-2"), (6, "single-peaked")):
        for region in ("u >= 2*t - 1", "u >= t"):
            done = command("exists", "-g", g, "--preferences", preferences, "--region", region)
            fails = (preferences, region) == ("top-2", "u >= t")
            yield under(f"g = {g}, {preferences}, {region}", done.seconds, 30, right=done.code == fails)

    if full:
        direct = _exists(6, "--encoding", "direct", "--timeout", DIRECT_SECONDS)
        speedup, bound = direct.seconds / six.seconds, "" if direct.code == 0 else "> "
        yield Row("g = 6, direct encoding", f"{bound}{direct.seconds:.0f} s")
        yield Row("g = 6, flows against direct", f"{bound}{speedup:.0f}x", ">= 300x", speedup >= 300)
