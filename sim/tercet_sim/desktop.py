"""Finding real MicroPython on this computer."""

import importlib.util
import shutil
import sys
from pathlib import Path

import tercet

FIRMWARE = Path(tercet.__file__).parent


def micropython_command() -> list[str] | None:
    """The command that starts desktop MicroPython, or None where there is none."""
    if importlib.util.find_spec("micropython_unix"):
        return [
            sys.executable,
            "-P",
            "-c",
            "import micropython_unix as m; raise SystemExit(m.main())",
        ]
    found = shutil.which("micropython")
    return [found] if found else None
