"""`tercet check`"""

from pathlib import Path

import click


@click.command()
@click.argument("path", type=click.Path(path_type=Path), default="tercet.toml", metavar="[CONFIG]")
def command(path: Path) -> None:
    """Validate a configuration and show the RAM it needs."""
    from tercet_host.config import load_config
    from tercet_host.config.describe import describe
    from tercet_host.terminal import printable

    config = load_config(path)
    for line in describe(config):
        click.echo(printable(line))
