"""What pico_rate.py and pico_heap.py share: the board's program on the emulated Pico."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tercet_host.config import Config, read_config
from tercet_host.flash.image import board_files
from tercet_host.flash.program import MAIN, Program
from tercet_host.flash.target import Target
from tercet_sim.pico import Pico
from tercet_sim.tables import Table


def add_image_argument(parser: argparse.ArgumentParser) -> None:
    known = os.environ.get("TERCET_PICO_UF2")
    parser.add_argument(
        "image",
        type=Path,
        nargs="?" if known else None,
        default=known,
        help="MicroPython for the Pico, a .uf2 file (default: TERCET_PICO_UF2)",
    )


def adc_channel(sensors: int = 3, **settings: Any) -> dict[str, Any]:
    """Volts on GPIO 26 and up, with the default vote."""
    sources = [{"kind": "adc", "pin": 26 + k % 3, "scale": 3.3 / 65535} for k in range(sensors)]
    scale = {"unit": "V", "resolution": 0.0001, "range": [0, 3.3], "tolerance": 0.05}
    return {**scale, "sensors": [{"source": source} for source in sources], **settings}


def configure(rate_hz: float, channels: list[dict[str, Any]], **tables: Any) -> Config:
    named = {f"level{k + 1}": channel for k, channel in enumerate(channels)}
    return read_config(Table({"rate_hz": rate_hz, "channels": named, **tables}, "benchmark"))


class ProgramPico(Pico):
    """A Pico as `tercet flash` leaves it, but with `main` to run once USB is up."""

    def __init__(self, image: Path, config: Config, main: str, **modules: str) -> None:
        sources = {f"{name}.py": source.encode() for name, source in modules.items()}
        files = board_files(Program(config, Path(), sources, ()), Target(True, "armv6m"))
        files[MAIN] = f"import sys\nsys.stdin.read(1)\n{main}".encode()
        super().__init__(image, files)
        self.write(b"!")

    def watch_pin(self, number: int, changed: Callable[[bool], None]) -> None:
        self._mcu.gpio[number].add_listener(lambda state, _: changed(state.name == "HIGH"))
