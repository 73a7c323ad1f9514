"""A `[derived.x]` table."""

from typing import Any

from tercet_host import formula
from tercet_host.config.channels import MAX_LABEL
from tercet_sim.results import ChannelInfo, DerivedInfo
from tercet_sim.tables import Table

_LARGEST = 3e38  # a board works in single precision


def read_derived(
    name: str, table: Table, channels: tuple[ChannelInfo, ...]
) -> tuple[DerivedInfo, dict[str, Any]]:
    """Its description, and its entry for tercet.computed.Computed."""
    table.allow("formula", "unit", "constants", "method", "samples")
    indices = {channel.name: index for index, channel in enumerate(channels)}
    constants = _constants(table.table("constants"), indices)
    text = table.text("formula", longest=formula.MAX_CHARACTERS)
    try:
        parsed = formula.parse(text, [*indices, *constants])
    except formula.FormulaError as error:
        raise table.error(str(error), "formula") from None
    measured = [used for used in parsed.inputs if used in indices]
    if not measured:
        raise table.error("uses no channel; write it in terms of at least one.", "formula")
    uncertain = [used for used in parsed.inputs if used in constants and constants[used][1]]
    # An exact constant is just a number in the program, which spares the board an input.
    steps: dict[str, formula.Step] = {used: value for used, (value, _) in constants.items()}
    steps |= {used: index for index, used in enumerate(measured + uncertain)}
    entry = {
        "program": [steps[parsed.inputs[s]] if isinstance(s, int) else s for s in parsed.program],
        "channels": [(indices[used], channels[indices[used]].resolution) for used in measured],
        "constants": [constants[used] for used in uncertain],
        "method": table.choice("method", ("cauchy", "direct"), "cauchy"),
        "samples": table.integer("samples", 200, 20, 2000),
    }
    return DerivedInfo(name, table.text("unit", "", MAX_LABEL)), entry


def _constants(table: Table, channels: dict[str, int]) -> dict[str, tuple[float, float]]:
    constants = {}
    for name, given in table.data.items():
        if name in channels or not formula.is_name(name):
            raise table.error("needs a name of letters, digits and _ that no channel has.", name)
        if isinstance(given, dict):
            entry = table.table(name)
            entry.allow("value", "bound")
            value = entry.number("value", low=-_LARGEST, high=_LARGEST)
            constants[name] = value, entry.number("bound", 0.0, 0, _LARGEST)
        else:
            constants[name] = table.number(name, low=-_LARGEST, high=_LARGEST), 0.0
    return constants
