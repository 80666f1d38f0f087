import sys

import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a plugin and its helpers, and give the plugin's argument. Helpers are imported anew each time."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.chdir(tmp_path)

    def forget():
        for file in tmp_path.glob("*.py"):
            sys.modules.pop(file.stem, None)

    def write(source, **helpers):
        for name, text in {"plugin": source, **helpers}.items():
            (tmp_path / f"{name}.py").write_text(text)
        forget()
        return f"{tmp_path / 'plugin.py'}:rule"

    yield write
    forget()
