"""Compiling Python source for a given MicroPython."""

import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from tercet_sim.desktop import without_emitter
from tercet_sim.errors import TercetError


def compile_module(source: str, name: str, architecture: str | None) -> bytes:
    """An .mpy file with native code for `architecture`, or with bytecode alone for None."""
    with tempfile.TemporaryDirectory(prefix="tercet-") as folder:
        given, compiled = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_text(source if architecture else without_emitter(source), encoding="utf-8")
        options = [f"-march={architecture}"] if architecture else []
        command = [mpy_cross.mpy_cross, *options, "-s", name, "-o", compiled, given]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            problem = " ".join(done.stderr.replace(str(given), name).split("\n")[1:]).split()
            raise TercetError(f"{name} does not compile: {' '.join(problem)}")
        return compiled.read_bytes()
