"""Rewrite package.json, the list of files that `mpremote mip install` copies to a board."""

import json
from importlib.metadata import version
from pathlib import Path

from tercet_sim.desktop import firmware_sources

if __name__ == "__main__":
    urls = ",\n".join(
        f"    {json.dumps([path, f'firmware/{path}'])}" for path in firmware_sources()
    )
    text = f'{{\n  "version": "{version("tercet")}",\n  "urls": [\n{urls}\n  ]\n}}\n'
    (Path(__file__).parents[1] / "package.json").write_text(text, encoding="utf-8", newline="\n")
