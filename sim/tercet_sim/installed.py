"""Where a flashed program lies on a board. `tercet flash` writes it, and virtual boards look in.

Each program is a numbered folder in PROGRAMS, and the board runs the one whose name sorts last. So
one rename, to a name that is not in use, switches from a whole old program to a whole new one.
"""

import json
from pathlib import Path
from typing import Any

PROGRAMS = "tercet.d"
STAGING = "-new"  # sorts before every number
SETTINGS = "config.json"  # the configuration as it was written; the board never loads it


def program_name(number: int) -> str:
    return f"{number:05d}"


def installed_settings(flash: Path) -> Any:
    """The configuration of the program in a virtual board's folder, or None."""
    try:
        return json.loads((max((flash / PROGRAMS).iterdir()) / SETTINGS).read_bytes())
    except (OSError, ValueError):
        return None
