"""Running Lean on a certificate. Without Lean a test is skipped, unless AUDITOR_REQUIRE_LEAN is set."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass

import pytest

STANDARD_AXIOMS = {"propext", "Classical.choice", "Quot.sound"}


@dataclass
class Checked:
    code: int
    out: str

    @property
    def errors(self):
        """The text of each error."""
        messages = re.split(r"^<stdin>:\d+:\d+: ", self.out, flags=re.MULTILINE)
        return [message for message in messages if message.startswith("error")]

    def axioms(self, theorem="main"):
        """What `#print axioms` said. A proof that failed shows as sorryAx."""
        said = rf"'{re.escape(theorem)}' (?:does not depend on any axioms|depends on axioms: \[(.*?)\])"
        found = re.search(said, self.out, flags=re.DOTALL)
        assert found, self.out
        return set((found[1] or "").replace(",", " ").split())


def run_lean(text):
    if not (lean := shutil.which("lean")):
        if os.environ.get("AUDITOR_REQUIRE_LEAN"):
            pytest.fail("AUDITOR_REQUIRE_LEAN is set, but there is no `lean` on the PATH")
        pytest.skip("Lean is not installed")
    done = subprocess.run(
        [lean, "-j1", "--stdin"], input=text, capture_output=True, encoding="utf-8", timeout=600
    )
    return Checked(done.returncode, done.stdout + done.stderr)


def assert_proved(text):
    """Lean accepts the file without a warning, and `main` rests on the standard axioms alone."""
    checked = run_lean(text)
    assert checked.code == 0 and "warning" not in checked.out, checked.out
    assert checked.axioms() <= STANDARD_AXIOMS
