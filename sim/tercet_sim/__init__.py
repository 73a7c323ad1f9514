"""Signals, faults and stand-in boards that run the Tercet firmware on a desktop."""
