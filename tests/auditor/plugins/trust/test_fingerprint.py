"""A checkpoint resumes when it is current, and only then."""

import shutil
import sys
from pathlib import Path

import pytest

from auditor import InputError, audit, from_voting_rule, synthesize

STORED = Path(__file__).parents[3] / "stored" / "format-1"
CELL = {"g": 2, "n": "1..2", "t": 2, "u": 3, "specs": "feasibility"}
RULE = """{top}
def rule(p):
    {first}
    need = p.t - ({slack} if p.first_choices(1) == p.first_choices(2) else 0)
    return {{j for j in p.goods if p.first_choices(j) >= need}}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "first", "slack", "config"),
    [
        ("from config import S", "", "S['tie']", "import types\nS = types.MappingProxyType({'tie': %d})"),
        ("from config import S", "", "max(S)", "S = {'tie': %d}.values()"),
        ("from config import __S", "", "__S", "__S = %d"),
        ("", "import middle", "middle.S", "S = %d"),
        ("S = int(open('config.py').read())", "", "S", "%d"),
        ("import re\nS = re.compile(open('config.py').read())", "", "bool(S.match('1'))", "%d"),
    ],
    ids=["read-only mapping", "view", "private name", "imported in the call", "data file", "pattern"],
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


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a checkpoint is tied to its version of Python")
class TestReleasedCheckpoints:
    """The first release made these. No move or edit of our own code may strand them."""

    @pytest.fixture(autouse=True)
    def samples(self, tmp_path, monkeypatch):
        monkeypatch.chdir(shutil.copytree(STORED / "plugin-checkpoints", tmp_path / "samples"))

    @staticmethod
    def notes(rule, folder):
        return audit(rule, g=2, n=2, t=1, u=1, specs="feasibility", checkpoint=folder).results[0].notes

    @pytest.mark.slow(keep_one_in=6)
    @pytest.mark.parametrize(
        ("rule", "folder"),
        [
            ("anonymous.json", "anonymous"),
            ("ordered.json", "ordered"),
            ("plugins.py:voting", "voting"),
            ("plugins.py:wrapped", "wrapped"),
            ("plugins.py:borrowed", "borrowed"),
            ("borda.py:rule", "borda"),
        ],
    )
    def test_an_audit_resumes(self, rule, folder):
        if folder == "borda":
            # This code has other bytecode on 3.11.2 than on 3.11.7, so there is a checkpoint from each.
            if sys.version_info < (3, 11, 7):
                folder = f"borda-3.11.{sys.version_info.micro}"
            if not Path(folder).exists():
                pytest.skip("no checkpoint was stored with this version of Python")
            # Compiling the method can outlast a plugin's time to load on a busy machine, so it is done first.
            from_voting_rule(pytest.importorskip("pref_voting.scoring_methods").borda)
        assert "1 shard came from the checkpoint." in self.notes(rule, folder)

    @pytest.mark.parametrize(
        ("rule", "folder", "old", "new"),
        [
            ("anonymous.json", "anonymous", '"menu": [1]', '"menu": []'),
            ("plugins.py:voting", "voting", "max(", "min("),
        ],
    )
    def test_an_edited_table_or_rule_is_refused(self, rule, folder, old, new):
        file = Path(rule.partition(":")[0])
        file.write_text(file.read_text().replace(old, new))
        with pytest.raises(InputError, match="differs in mechanism code"):
            self.notes(rule, folder)

    @pytest.mark.slow
    def test_a_map_of_a_users_spec_resumes(self):
        before = {path: path.stat().st_ino for path in Path("short").iterdir()}
        result = synthesize(g=2, n="1..2", t=1, u=1, specs=["plugins.py:short"], checkpoint="short")
        assert [str(cell.verdict) for cell in result.results] == ["possible", "possible"]
        assert {path: path.stat().st_ino for path in Path("short").iterdir()} == before
