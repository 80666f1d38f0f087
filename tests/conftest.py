import itertools
import json
import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import jsonschema
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws constants from the local modules that are loaded, so examples would vary with the
# order of the tests. It has no setting for that.
providers.is_local_module_file = lambda _: False

AUDITOR = str(Path(sys.executable).with_name("auditor"))
COMMAND = [AUDITOR] if Path(AUDITOR).exists() else [sys.executable, "-P", "-m", "auditor"]
"""The installed command. On Windows it has another name, and may lie elsewhere."""

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals, links or shells")

SCHEMA = json.loads((Path(__file__).parent.parent / "docs" / "report.schema.json").read_bytes())


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output as a report, which must match the published schema."""
        document = json.loads(self.out)
        jsonschema.validate(document, SCHEMA)
        return document

    @property
    def text(self):
        """Standard output on one line, so that a test does not depend on where it wraps."""
        return " ".join(self.out.split())


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests that are marked as slow")


def pytest_collection_modifyitems(config, items):
    """Without --all, skip each slow test, but for the share of its cases that its mark keeps."""
    seen = defaultdict(itertools.count)
    for item in () if config.getoption("all") else items:
        if mark := item.get_closest_marker("slow"):
            place, step = next(seen[item.nodeid.partition("[")[0]]), mark.kwargs.get("keep_one_in")
            if not step or place % step:
                item.add_marker(pytest.mark.skip(reason="it is slow, and --all runs it"))


def pytest_configure(config):
    """Where Python may write no bytecode, each subprocess would spend seconds compiling the same files."""
    if hasattr(config, "cache") and os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        os.environ["PYTHONPYCACHEPREFIX"] = str(config.cache.mkdir("bytecode"))


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    """Each plugin adds its folder to the path. Hundreds of them would slow every later import."""
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def cli(tmp_path):
    """Run the installed command in the test's own folder. No traceback may ever reach the user."""

    def run(*arguments, **options):
        done = subprocess.run(
            [*COMMAND, *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            timeout=300,
            **options,
        )
        assert "Traceback (most recent call last)" not in done.stdout + done.stderr, done.stderr
        assert "a fault in the auditor itself" not in done.stderr, done.stderr
        return Run(done.returncode, done.stdout, done.stderr)

    return run
