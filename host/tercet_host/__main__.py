"""`python -m tercet_host` is the `tercet` command."""

from tercet_host.cli import main

main()
