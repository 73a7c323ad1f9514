"""A `const` cannot be imported, so modules that share an array repeat the names of its slots."""

import ast
from collections import defaultdict

import pytest

from tercet_sim.desktop import firmware_sources

CHANNEL = "alarm average bound consensus core counts health learned noise plan row rules threshold "
CHANNEL += "vote window wrap"
NODE = "alarm assemble ds18b20 link node pio plan_node plotter row"


def constants(modules):
    """Each name's values, as written."""
    values, sources = defaultdict(set), firmware_sources()
    for module in modules.split():
        for node in ast.parse(sources[f"tercet/{module}.py"]).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const("):
                values[node.targets[0].id.lstrip("_")].add(ast.unparse(node.value.args[0]))
    return values


@pytest.mark.parametrize(("modules", "shared"), [(CHANNEL, "S_READING"), (NODE, "L_AT")])
def test_repeated_constants_agree(modules, shared):
    values = constants(modules)
    assert shared in values
    assert {name: found for name, found in values.items() if len(found) > 1} == {}


@pytest.mark.parametrize(("prefix", "end"), [("S_", "RECORD"), ("C_", "SENSORS")])
def test_a_channels_slots_do_not_overlap(prefix, end):
    values = constants(CHANNEL)
    slots = [int(*found) for name, found in values.items() if name.startswith(prefix)]
    assert len(set(slots)) == len(slots)
    assert max(slots) < int(*values[end])
