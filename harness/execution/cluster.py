"""Batches on a Dask cluster. Outcomes come back to the client, which alone writes the store."""

import contextlib
import threading
import uuid
from collections.abc import Iterable

import joblib

from harness.errors import InputError
from harness.execution.memory import WORKER_BYTES, usable_memory
from harness.execution.messages import Outcome, Task
from harness.execution.supervisor import Batch, Deliver, Supervisor

CONNECT_SECONDS = 10
# On a Dask worker: the supervisor of each sweep that is using it.
_supervisors: dict[str, Supervisor] = {}
_lock = threading.Lock()


def _run_batch(
    sweep: str, briefing: bytes, timeout: float | None, batch: Batch
) -> list[tuple[Task, Outcome]]:
    from distributed import get_worker

    with _lock:
        if sweep not in _supervisors:
            worker = get_worker()
            memory = min(usable_memory(), worker.memory_manager.memory_limit or usable_memory())
            _supervisors[sweep] = Supervisor(briefing, timeout, memory - worker.state.nthreads * WORKER_BYTES)
    finished: list[tuple[Task, Outcome]] = []
    _supervisors[sweep].run(batch, lambda task, outcome: finished.append((task, outcome)))
    return finished


def _end_sweep(sweep: str) -> None:
    # The closed supervisor stays, so that a batch that arrives late starts no new process.
    with _lock:
        supervisor = _supervisors.setdefault(sweep, Supervisor(b"", None, 0))
    supervisor.close()


class ClusterBackend:
    def __init__(self, briefing: bytes, timeout: float | None, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[dask]" in a clone of qnbench') from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error}); check the address") from None
        self._job = (uuid.uuid4().hex, briefing, timeout)
        self.jobs = max(1, sum(self._client.nthreads().values()))

    def run(self, batches: Iterable[Batch], deliver: Deliver) -> None:
        self._client.wait_for_workers(1)  # a batch system may take its time
        # Everything is queued at once, for the workers that join later.
        with joblib.parallel_config(backend="dask", client=self._client):
            parallel = joblib.Parallel(-1, batch_size=1, pre_dispatch="2048", return_as="generator_unordered")
            try:
                for finished in parallel(joblib.delayed(_run_batch)(*self._job, batch) for batch in batches):
                    for task, outcome in finished:
                        deliver(task, outcome)
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({error!r}); finished runs are kept, so run the command again"
                ) from error

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.run(_end_sweep, self._job[0], callback_timeout=1)
        with contextlib.suppress(Exception):
            self._client.close(timeout=1)
