"""Runs a study's tasks on a Dask cluster, which gives a lost worker's tasks to the others."""

import pickle
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from typing import Any

from curbtime.engine.studies.executor import POLL_S, Executor, Finished, LocalExecutor, Work
from curbtime.errors import CurbtimeError, InputError

CONNECT_S = 10.0
_COUNT_EVERY_S = 1.0
_KEPT = "What was finished is kept, so the same study will resume."


def open_executor(workers: int | None = None, scheduler: str | None = None) -> AbstractContextManager[Executor]:
    """Local cores, or the Dask cluster whose scheduler has this address."""
    return nullcontext(LocalExecutor(workers)) if scheduler is None else _connect(scheduler)


@contextmanager
def _connect(address: str) -> Iterator["ClusterExecutor"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install 'curbtime[cluster]'") from None
    advice = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"The scheduler's address is empty. {advice}")
    try:
        client = Client(address.strip(), timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}). {advice}") from None
    with client:
        yield ClusterExecutor(client)


class ClusterExecutor:
    def __init__(self, client: Any) -> None:
        self._client, self._workers, self._counted = client, 0, -_COUNT_EVERY_S

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted >= _COUNT_EVERY_S:
            with self._explained():
                self._workers, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._workers

    def run(self, work: Work, shared: object, tasks: Mapping[str, object]) -> Finished:
        # Dask's own pickling can hand back read-only arrays, for which Numba would compile everything again.
        payload, submit = pickle.dumps((work, shared), protocol=4), self._client.submit
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            parcel = submit(bytes, payload, pure=False)  # scattered data would die with its worker
            names = {submit(_perform, _version(), parcel, task, pure=False): name for name, task in tasks.items()}
        while names:  # Dask drops the tasks whose futures are dropped
            time.sleep(POLL_S)
            with self._explained():
                finished = {names.pop(future): future.result() for future in list(names) if future.done()}
            yield finished

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        lost = CurbtimeError(f"The connection to the Dask scheduler was lost. {_KEPT}")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except KilledWorker:
            raise CurbtimeError(f"One task ended several Dask workers. They may need more memory. {_KEPT}") from None
        except (OSError, futures.CancelledError):
            raise lost from None
        except (ImportError, RuntimeError) as error:
            raise CurbtimeError(
                f"The cluster could not run a task ({error}). "
                f"Install Curbtime {_version()} on its scheduler and on every worker. {_KEPT}"
            ) from error


def _perform(version: str, payload: bytes, task: object) -> Any:
    if version != _version():
        raise CurbtimeError(f"A Dask worker has Curbtime {_version()}. Install {version} on every worker. {_KEPT}")
    work, shared = pickle.loads(payload)
    return work(shared, task, threading.Event())


def _version() -> str:
    return str(import_module("curbtime").__version__)
