"""The options that send work to a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from freefermion.base import checks
from freefermion.cli.options import text_option

_MOST_WORKERS = 1024


@dataclass
class Cluster:
    """Where to compute."""

    workers: Annotated[int | None, text_option("N", "Start a local Dask cluster of N workers.")] = (
        None
    )
    scheduler: Annotated[str | None, text_option("ADDRESS", "Use a running Dask cluster.")] = None

    @contextmanager
    def executor(self) -> Iterator[Any]:
        """Give a Dask client, or None to compute here."""
        if self.workers is None and self.scheduler is None:
            yield None
            return
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("give only one of --workers and --scheduler")
        if (
            self.workers is not None
            and checks.integer("--workers", self.workers, least=1) > _MOST_WORKERS
        ):
            raise ValueError(f"--workers must be at most {_MOST_WORKERS}; use --scheduler for more")
        try:
            import distributed
        except ImportError:
            raise ValueError(
                '--workers and --scheduler need Dask: in the checkout, run pip install ".[dask]"'
            ) from None
        with ExitStack() as stack:
            address = self.scheduler or stack.enter_context(
                distributed.LocalCluster(
                    n_workers=self.workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    silence_logs=logging.ERROR,
                )
            )
            try:
                client = stack.enter_context(distributed.Client(address, timeout=10))
            except OSError:
                raise ValueError(f"no Dask scheduler answers at {address}") from None
            yield client
