"""The set-up script, with the system's tools replaced by a recorder."""

import importlib.util
import sys
from pathlib import PureWindowsPath

import pytest

from scenes import ROOT


@pytest.fixture
def start(monkeypatch):
    spec = importlib.util.spec_from_file_location("start", ROOT / "packaging" / "start.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "start", module)
    spec.loader.exec_module(module)
    module.calls = []
    monkeypatch.setattr(module.subprocess, "call", lambda command, **_: module.calls.append(command) or 0)
    return module


def test_the_environments_python_on_each_platform(start):
    folder = PureWindowsPath("C:/My Plans/.venv")
    assert str(start.environment_python(folder, "win32")) == r"C:\My Plans\.venv\Scripts\python.exe"
    assert start.environment_python(ROOT, "darwin") == ROOT / "bin" / "python"


@pytest.mark.parametrize(
    ("tool", "user", "answer", "expected"),
    [
        ("apt-get", 0, None, ["apt-get", "install", "-y", "libxcb-cursor0"]),
        ("dnf", 1000, True, ["sudo", "dnf", "install", "-y", "xcb-util-cursor"]),
        ("apt-get", 1000, False, None),
        ("nothing", 0, None, None),
    ],
)
def test_a_missing_library_is_installed_or_named(start, monkeypatch, capsys, tool, user, answer, expected):
    monkeypatch.setattr(start, "can_load", lambda file: "cursor" not in file or bool(start.calls))
    monkeypatch.setattr(start.shutil, "which", lambda name: name in (tool, "sudo"))
    monkeypatch.setattr(start.os, "geteuid", lambda: user, raising=False)
    monkeypatch.setattr(start, "agrees", lambda _: pytest.fail("root is not asked") if answer is None else answer)
    assert start.provide_libraries(start.X11_LIBRARIES) == bool(expected)
    assert start.calls[-1:] == ([expected] if expected else [])
    assert expected or "libxcb-cursor0" in capsys.readouterr().err


def test_it_installs_once_and_again_when_the_requirements_change(start, monkeypatch, tmp_path):
    monkeypatch.setattr(start, "ROOT", tmp_path)
    monkeypatch.setattr(start, "ENVIRONMENT", tmp_path / "an environment")
    python = start.environment_python(start.ENVIRONMENT)
    python.parent.mkdir(parents=True)
    python.touch()
    for requirements, installs in (("a", 1), ("a", 1), ("b", 2)):
        (tmp_path / "pyproject.toml").write_text(requirements)
        assert start.prepare_environment("test") == python
        assert sum("install" in call for call in start.calls) == installs
