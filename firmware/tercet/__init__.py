"""Three cheap sensors in; one value, an error bound and a health status out.

Names load on first use, so that a board holds only the code it runs.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .channel import Channel as Channel
    from .ring import Ring as Ring
    from .row import MISSING as MISSING

_HOMES = {"Channel": "channel", "Ring": "ring", "MISSING": "row"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(__import__("tercet." + _HOMES[name], None, None, (name,)), name)
