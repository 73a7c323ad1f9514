"""What a line that a board has printed shows about it."""

import re

_PLOTTER_LINE = re.compile(r"\w+:-?[\d.]+(,\w+:-?[\d.]+)*")
_PROMPT = re.compile(r"MicroPython \S+ on \d{4}-.*;|>>> ")
_FAULT = re.compile(r"tercet: (\S+:\S+|an ADC) (raised|returned) ")


def is_plotter_line(line: str) -> bool:
    """Whether it is a result of `output = "text"`."""
    return bool(_PLOTTER_LINE.fullmatch(line))


def is_prompt(line: str) -> bool:
    return bool(_PROMPT.match(line))


def faulty_function(line: str) -> str:
    """The driver or callback whose failure the line reports, or ""."""
    fault = _FAULT.match(line)
    return fault[1] if fault else ""
