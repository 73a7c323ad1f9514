"""The desktop side of Tercet: configure, flash, monitor, replay and evaluate."""
