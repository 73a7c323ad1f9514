"""Getting a configuration onto a board: over its serial port, or as a UF2 image."""
