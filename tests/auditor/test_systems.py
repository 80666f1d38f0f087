"""What must work on Linux, macOS and Windows alike. Every worker here is spawned, as on the last two."""

import decimal
import inspect
import linecache
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import psutil
import pytest

from auditor import InputError, audit, load_mechanism
from auditor.commands.reproduce.api import claims
from auditor.model.notation import command_line
from auditor.plugins.registry import MECHANISMS, SPECS
from auditor.runtime.budget import Budget
from auditor.runtime.sandbox import Sandbox, isolated
from tests.conftest import COMMAND, posix_only

CELL = {"g": 2, "n": 2, "t": 1, "u": 1, "specs": "anonymity", "engine": "exhaustive"}
ARGUMENTS = ["-g", "2", "-n", "2", "-t", "1", "-u", "1", "--spec", "anonymity", "--engine", "exhaustive"]
FIRSTS = (
    "def rule(problem):\n    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}\n"
)

# It starts a process of its own, says who they both are, and then hangs in C, where no Python code can run.
NEVER_RETURNS = """
import itertools, os, subprocess, sys
def rule(problem):
    helper = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)"])
    with open("draft", "w") as file:
        file.write(f"{os.getpid()} {helper.pid}")
    os.replace("draft", "pids")
    return sum(itertools.count())
"""


@pytest.fixture(autouse=True)
def spawning(monkeypatch):
    monkeypatch.setenv("AUDITOR_START_METHOD", "spawn")


def survivors(folder):
    """Those of the plugin's two processes that are still there after a while."""
    pids = [int(pid) for pid in (folder / "pids").read_text().split()]

    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(200):
        if not (pids := list(filter(is_alive, pids))):
            break
        time.sleep(0.05)
    for pid in pids:
        psutil.Process(pid).kill()
    return pids


def test_a_mechanism_in_a_file_is_proved(cli, tmp_path):
    (tmp_path / "mine.py").write_text(FIRSTS)
    run = cli("audit", "mine.py", "-g", 2, "--spec", "feasibility", "--engine", "z3", "--json")
    assert (run.code, run.json["results"][0]["verdict"]) == (0, "holds")


@pytest.mark.slow
def test_an_audit_on_two_processes_resumes(cli, tmp_path):
    (tmp_path / "mine.py").write_text(FIRSTS)
    command = "audit mine.py -g 3 -n 1..4 -t 2 -u 3 --spec feasibility --engine exhaustive --jobs 2 --json"
    first, again = (cli(*command.split(), "--checkpoint", "saved").json["results"][0] for _ in range(2))
    assert (first["verdict"], first["profiles"]) == (again["verdict"], again["profiles"]) == ("holds", 209)
    assert "4 shards came from the checkpoint." in again["notes"]


@pytest.mark.slow
def test_a_plugin_that_never_returns_is_an_error_and_leaves_no_process(cli, tmp_path):
    (tmp_path / "sans réponse.py").write_text(NEVER_RETURNS)
    result = cli("audit", "sans réponse.py", *ARGUMENTS, "--call-timeout", 2, "--json").json["results"][0]
    assert (result["verdict"], result["error"]["kind"]) == ("error", "hung")
    assert "sum(itertools.count())" in result["error"]["code"]
    assert survivors(tmp_path) == []


@pytest.mark.slow
def test_exists(cli):
    run = cli("exists", "-g", 4, "--json")
    assert (run.code, run.json["verdict"]) == (0, "holds")


@pytest.mark.slow
def test_synthesize(cli):
    run = cli("synthesize", "-g", 3, "-n", 3, "-t", 2, "-u", 3, "--json")
    assert (run.code, run.json["results"][0]["verdict"]) == (1, "impossible")


def test_accents_and_spaces_survive_a_pipe(cli, tmp_path):
    (tmp_path / "vœux de l'été.txt").write_text("3: Café crème > Łódź\n2: Łódź > Café crème\n", "utf-8")
    run = cli("solve", "vœux de l'été.txt", "-t", 2, "-u", 2, "--html", "résumé final.html")
    assert run.code == 0
    for text in (run.text, (tmp_path / "résumé final.html").read_text("utf-8")):
        assert "Café crème" in text
        assert "Łódź" in text


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", "fork"] if sys.platform == "linux" else ["spawn"])
def test_no_process_outlives_a_parent_that_is_killed(tmp_path, monkeypatch, method):
    monkeypatch.setenv("AUDITOR_START_METHOD", method)
    (tmp_path / "mine.py").write_text(NEVER_RETURNS)
    command = [*COMMAND, "audit", "mine.py", *ARGUMENTS, "--call-timeout", "300"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while not (tmp_path / "pids").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    assert survivors(tmp_path) == []


@posix_only
def test_a_solvers_own_handler_of_ctrl_c_never_runs_in_a_worker():
    def work():
        caught = []
        signal.signal(signal.SIGINT, lambda *_: caught.append(True))
        signal.raise_signal(signal.SIGINT)
        return caught

    assert isolated(Budget(), work) == []


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import auditor\nprint('ran')\n{FIRSTS}print(auditor.audit(rule, **{CELL}).exit_code)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["ran", "0"]


def test_a_notebook_function_arrives_with_its_source(monkeypatch):

    name, cell = "<ipython-input-1-abc>", {"__name__": "__main__"}
    monkeypatch.setitem(linecache.cache, name, (len(FIRSTS), None, FIRSTS.splitlines(keepends=True), name))
    exec(compile(FIRSTS, name, "exec"), cell)
    rule = cell["rule"]

    def look():
        source = inspect.getsource(rule)
        return source, rule.__code__.co_filename, rule.__code__ in compile(source, name, "exec").co_consts

    assert isolated(Budget(), look) == (FIRSTS, name, True)


def test_a_worker_runs_the_code_that_was_loaded_and_not_what_is_on_disk(tmp_path, monkeypatch):
    files = {
        "carried_rule.py": """
import decimal, enum, functools, carried_top, carried_package.late
class Kind(enum.Enum):
    ONE = 1
@functools.cache
def depth(k):
    return k and 1 + depth(k - 1)
HIDDEN = 5
def rule(problem):
    from carried_package import late
    carried_top.SETTING += 1
    found = carried_top.setting(), late.VALUE, depth(3), Kind.ONE.value, globals()["HID" + "DEN"]
    return *found, decimal.getcontext().prec
""",
        "carried_top.py": "import carried_package\nSETTING = 1\ndef setting():\n    return SETTING\n",
        "carried_package/__init__.py": "import carried_top\n",
        "carried_package/late.py": "from os import sep\nVALUE = 7\n",
    }
    (tmp_path / "carried_package").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    mechanism = load_mechanism(f"{tmp_path / 'carried_rule.py'}:rule")
    for name in files:
        (tmp_path / name).write_text("raise ValueError\n")

    with decimal.localcontext(prec=9), Sandbox(mechanism) as sandbox:
        assert sandbox.run(Budget(), mechanism, None) == (2, 7, 3, 1, 5, 9)


def test_a_library_outside_site_packages_travels_by_name(tmp_path, monkeypatch):
    for folder in ("locked_library", "locked_library-1.0.dist-info"):
        (tmp_path / folder).mkdir()
    (tmp_path / "locked_library" / "__init__.py").write_text("import threading\nLOCK = threading.Lock()\n")
    monkeypatch.syspath_prepend(tmp_path)
    import locked_library

    assert isolated(Budget(), lambda: locked_library.LOCK.locked()) is False


def test_built_in_plugins_are_still_recognised():
    rules = {name: load_mechanism(name) for name in MECHANISMS.built_in()}
    specs = SPECS.built_in()

    def strangers():
        return [name for name, each in specs.items() if SPECS.built_in()[name] is not each] + [
            name for name, each in rules.items() if MECHANISMS.built_in()[name].function is not each.function
        ]

    assert isolated(Budget(), strangers) == []


def test_the_papers_claims_reach_a_worker():
    everything = claims()
    assert isolated(Budget(), lambda: everything == claims())


def test_a_plugin_that_cannot_be_carried_gets_a_clear_error():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to the workers.*lock"):
        audit(lambda problem: lock and set(), **CELL)


def test_an_unknown_start_method_is_refused(monkeypatch):
    monkeypatch.setenv("AUDITOR_START_METHOD", "sprout")
    with pytest.raises(InputError, match="AUDITOR_START_METHOD"):
        audit("greedy", **CELL)


@pytest.mark.slow
def test_an_executors_worker_can_start_a_sandbox():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert audit(lambda problem: set(), executor=executor, **CELL).exit_code == 0


def test_a_daemon_can_start_a_sandbox():
    """Dask's workers are daemons, to which `multiprocessing` allows no children."""
    with get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(isolated, (Budget(), int)) == 0


@pytest.mark.parametrize(
    ("word", "posix", "windows"),
    [
        ("1..5", "1..5", "1..5"),
        ("u>=2*t", "'u>=2*t'", '"u>=2*t"'),
        ("a,b", "a,b", '"a,b"'),
        (r"C:\rules\mine.py:rule", r"'C:\rules\mine.py:rule'", r"C:\rules\mine.py:rule"),
        ("my runs\\", "'my runs\\'", r'"my runs\\"'),
        ('the "A&B" list', "'the \"A&B\" list'", '"the ""A&B"" list"'),
        ("", "''", '""'),
    ],
)
def test_a_command_is_quoted_for_the_shell_of_the_system(word, posix, windows):
    assert command_line(["auditor", word], "linux") == f"auditor {posix}"
    assert command_line(["auditor", word], "win32") == f"auditor {windows}"
