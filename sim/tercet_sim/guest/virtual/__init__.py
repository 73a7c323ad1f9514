"""What turns desktop MicroPython into a board. tercet_sim.board starts it and is its hardware."""
