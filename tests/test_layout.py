"""Imports run one way, help is light, and the wheel works away from the checkout."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def imported(folder):
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def test_imports_run_from_host_to_sim_to_firmware():
    assert {"tercet", "tercet_sim"} <= imported("host")
    assert "tercet_host" not in imported("sim")
    on_boards = {"machine", "micropython", "onewire", "rp2", "tercet_plan"}
    assert imported("firmware") - sys.stdlib_module_names <= on_boards


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tercet_host", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "plotly", "rich", "mpremote", "serial"}


def test_the_wheel_holds_every_file_and_works_elsewhere(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = set(archive.namelist())
    for folder in ("firmware", "sim", "host"):
        for path in (ROOT / folder).glob("tercet*/**/*.*"):
            if "__pycache__" not in path.parts:
                assert path.relative_to(ROOT / folder).as_posix() in packed

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert str(tmp_path) in python("-c", "import tercet; print(tercet.__file__)")
    python("-m", "tercet_host", "init")
    scores = python("-m", "tercet_host", "sim", "--config", "tercet.toml", "--seconds", "5")
    assert "temperature" in scores
