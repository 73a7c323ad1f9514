"""The host's end of a board's link: finding boards, the wire protocol and one connection."""
