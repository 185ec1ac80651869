"""Hand a result to the user: as a table or JSON on standard output, and as a file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from freefermion.base.version import __version__
from freefermion.cli import display, options
from freefermion.files import provenance
from freefermion.files.results import SUFFIXES, Table
from freefermion.states import making


@dataclass
class Destination:
    """Where a result goes."""

    json: options.Json = False
    output: options.Output = None

    def check(self, source: str) -> None:
        """Fail before the computation if the file cannot be written."""
        options.check_output(self.output, source, SUFFIXES)

    def deliver(
        self,
        source: str,
        state: making.AnyState,
        settings: Mapping[str, Any],
        columns: Mapping[str, Any],
        shown: Mapping[str, Any],
        table: Mapping[str, Sequence[object]] | None = None,
    ) -> None:
        """Save and print a result. ``settings`` say how it was made; ``shown`` is for people."""
        stored = {name: value for name, value in settings.items() if value is not None}
        facts = {**provenance.describe(state.chain, source), **making.facts(state)}
        result = Table(
            dict(columns),
            {**facts, **stored, "version": __version__, "boundary": state.chain.boundary},
        )
        if self.output:
            result.write(self.output)
        if self.json:
            print(result.to_json())
            return
        sites = state.chain.sites
        display.show_facts(
            {
                "chain": state.chain.recipe or f"{source} ({sites} sites)",
                "boundary": display.boundary(state.chain),
                "filling": making.in_words(state) + f" on {sites} sites" * (sites != math.inf),
                **{name: value for name, value in shown.items() if value is not None},
                **({"output": self.output} if self.output else {}),
            }
        )
        if table and not self.output:
            print()
            display.show_table(table)
