"""A configuration in words, with what its defaults come to."""

from collections.abc import Iterator

from tercet_host.config import ChannelConfig, Config
from tercet_host.memory import heap_breakdown

_DERIVED_S = 0.006  # for a short formula, on the emulated Pico


def describe(config: Config) -> Iterator[str]:
    yield f"{config.table.file} is valid: {config.layout.rate_hz:g} samples a second."
    for channel in config.channels:
        yield from _channel(channel)
    for quantity in config.layout.derived:
        formula = config.table.table("derived").table(quantity.name).data["formula"]
        yield f"{quantity.name} = {formula[:200]}"
    if config.layout.rate_hz * len(config.layout.derived) * _DERIVED_S > 0.5:
        yield (
            f"  each derived value takes a Pico about {_DERIVED_S * 1000:g} ms, so at this rate "
            "it may fall behind"
        )
    parts = heap_breakdown(config)
    total = sum(parts.values())
    yield f"RAM: about {total / 1000:.1f} kB of heap on a 32-bit board, plus your drivers"
    for name, size in parts.items():
        yield f"  {size / 1000:5.1f} kB  {name}"


def _channel(channel: ChannelConfig) -> Iterator[str]:
    info, plan, settings = channel.info, channel.plan, channel.table.data
    low, high = settings["range"]
    span = f"{low:g} to {high:g} {info.unit}".strip()
    wrapping = ", wrapping" if plan["period"] else ""
    yield f"{info.name}: {span} in steps of {info.resolution:g}{wrapping}"
    stages = [settings.get("vote", "consensus"), *settings.get("filters", [])]
    names = [str(stage["kind"] if isinstance(stage, dict) else stage) for stage in stages]
    yield f"  sensors {', '.join(info.sensors)}; vote {', then '.join(names)}"
    review_s = plan["review"] / plan["rate_hz"]
    if len(info.sensors) < 3:
        yield "  with fewer than three sensors, a wrong one cannot be told from a right one"
    else:
        yield (
            f"  a wrong sensor is isolated after {8 * review_s:.3g} s, "
            f"and returns after {plan['probation'] * review_s:.3g} s of good readings"
        )
    if not plan["bounded"]:
        yield "  no error bound: that needs a tolerance"
