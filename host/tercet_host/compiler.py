"""Turning Python source into what a given MicroPython can load."""

import re
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from tercet_sim.errors import TercetError

_EMITTER = re.compile(r"^[ \t]*@micropython\.(viper|native)[ \t]*\r?$", re.MULTILINE)


def without_emitter(source: str) -> str:
    """`source` for a port with no native emitter, where those decorators are syntax errors.

    The lines are blanked, not removed, so that tracebacks still name the right ones.
    """
    return _EMITTER.sub("", source)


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
