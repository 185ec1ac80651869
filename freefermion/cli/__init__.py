"""The ``freefermion`` command."""

from freefermion.cli import commands, runner


def main() -> None:
    """Run the command and exit."""
    runner.run(commands.app, "freefermion")
