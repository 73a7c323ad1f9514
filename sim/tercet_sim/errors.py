"""The one exception for things a user can put right."""

import difflib
from collections.abc import Iterable


class TercetError(Exception):
    """A mistake or obstacle, stated in one sentence with its place and its remedy."""


def needs_extra(name: str) -> TercetError:
    return TercetError(
        f"this needs the `{name}` extra; in Tercet's folder run: pip install '.[{name}]'"
    )


def suggest(word: str, known: Iterable[str]) -> str:
    """End a sentence about an unknown `word` with the nearest known one, or else the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word[:100].casefold(), folded, n=1)
    if near:
        return f"did you mean {folded[near[0]]!r}?"
    more = ", …" if len(choices) > 20 else ""
    return f"the choices are {', '.join(choices[:20])}{more}."
