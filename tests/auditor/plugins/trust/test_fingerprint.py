"""A checkpoint resumes when it is current, and only then."""

import shutil
from pathlib import Path

import pytest

from auditor import InputError, audit

STORED = Path(__file__).parents[3] / "stored" / "format-1"
CELL = {"g": 2, "n": "1..2", "t": 2, "u": 3, "specs": "feasibility"}
RULE = """{top}
def rule(p):
    {first}
    need = p.t - ({slack} if p.first_choices(1) == p.first_choices(2) else 0)
    return {{j for j in p.goods if p.first_choices(j) >= need}}
"""


@pytest.mark.parametrize(
    ("top", "first", "slack", "config"),
    [
        ("from config import S", "", "S['tie']", "import types\nS = types.MappingProxyType({'tie': %d})"),
        ("from config import S", "", "max(S)", "S = {'tie': %d}.values()"),
        ("from config import __S", "", "__S", "__S = %d"),
        ("", "import middle", "middle.S", "S = %d"),
        ("S = int(open('config.py').read())", "", "S", "%d"),
    ],
    ids=["read-only mapping", "view", "private name", "imported in the call", "data file"],
)
def test_a_changed_setting_is_noticed(write, top, first, slack, config):
    def run(tie):
        source = RULE.format(top=top, first=first, slack=slack)
        rule = write(source, config=config % tie, middle="from config import S")
        return audit(rule, checkpoint="saved", **CELL).results[0]

    assert run(0).verdict == "holds"
    assert run(0).notes == ("2 shards came from the checkpoint.",)
    with pytest.raises(InputError, match="differs in mechanism code"):
        run(1)


def test_a_released_checkpoint_of_a_built_in_resumes_by_name(tmp_path):
    saved = shutil.copytree(STORED / "greedy-checkpoint", tmp_path / "saved")
    with pytest.raises(InputError, match="differs in mechanism code"):
        audit("greedy-repair", checkpoint=saved, **CELL)
    assert audit("greedy", checkpoint=saved, **CELL).results[0].notes == (
        "2 shards came from the checkpoint.",
    )
