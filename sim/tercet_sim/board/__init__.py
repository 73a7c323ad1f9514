"""Boards without hardware: desktop MicroPython or an emulated Pico behind a pseudo-terminal."""
