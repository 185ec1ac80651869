"""The options that send work to a Dask cluster."""

import logging
import signal
import sys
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

    workers: Annotated[int | None, text_option("K", "Start a local Dask cluster of K workers.")] = (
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
        # Whatever goes wrong reaches the user as a row's message or as one line of error.
        logging.disable(logging.CRITICAL)
        with ExitStack() as stack:
            stack.callback(logging.disable, logging.NOTSET)
            address = self.scheduler
            if address is None:
                with _ctrl_c_held_back():
                    address = stack.enter_context(
                        distributed.LocalCluster(
                            n_workers=self.workers,
                            threads_per_worker=1,
                            host="127.0.0.1",
                            dashboard_address="127.0.0.1:0",
                            silence_logs=logging.CRITICAL,
                        )
                    )
            try:
                client = stack.enter_context(distributed.Client(address, timeout=10))
            except OSError:
                raise ValueError(f"no Dask scheduler answers at {address}") from None
            yield client


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Start workers that are deaf to a terminal's Ctrl-C; this process will end them."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
