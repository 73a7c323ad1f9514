"""Programs that the simulator runs on MicroPython, beside the firmware."""
