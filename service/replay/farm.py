"""A replay's assessments, worked out ahead on an executor.

An assessment depends on no earlier one, so only the list's steps must be taken in turn.
"""

import io
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from dataclasses import replace

from riskmodels.assessment import Assessment, assess
from riskmodels.columns import Times
from riskmodels.model import RiskModel
from riskmodels.observations import Observations
from riskmodels.times import minutes

# Together they keep what waits in memory to a few hundred megabytes.
_JOBS_AHEAD = 16
_SEGMENT_MOMENTS_PER_JOB = 200_000
_MOST_MOMENTS_PER_JOB = 48


def assessments(
    model: RiskModel, observations: Observations, moments: Times, executor: Executor
) -> Iterator[Assessment]:
    """Yield what `assess` gives at each moment, in order."""
    size = min(max(_SEGMENT_MOMENTS_PER_JOB // max(len(model.grid.segments), 1), 1), _MOST_MOMENTS_PER_JOB)
    memory, packed = minutes(model.parameters.nowcast.memory_min), pickle.dumps(model)
    ahead: deque[tuple[Observations, Future[bytes]]] = deque()

    def oldest() -> Iterator[Assessment]:
        seen, job = ahead.popleft()
        for each in _Unpacker(job.result(), _shared(model, seen)).load():
            yield replace(each, observations=observations)

    for start in range(0, len(moments), size):
        part = moments[start : start + size]
        seen = replace(observations, strokes=observations.strokes.between(part[0] - memory, part[-1]))
        ahead.append((seen, executor.submit(_assess_at, packed, seen, part)))
        if len(ahead) == _JOBS_AHEAD:
            yield from oldest()
    while ahead:
        yield from oldest()


def _assess_at(packed: bytes, seen: Observations, moments: Times) -> bytes:
    model, answer = pickle.loads(packed), io.BytesIO()
    _Packer(answer, _shared(model, seen)).dump([assess(model, seen, at) for at in moments])
    return answer.getvalue()


def _shared(model: RiskModel, seen: Observations) -> tuple[object, ...]:
    """What assessments point to and both sides hold, so that it need not be sent back."""
    return model, model.places, seen, seen.strokes


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: tuple[object, ...]) -> None:
        super().__init__(file)
        self._numbers = {id(each): number for number, each in enumerate(shared)}

    def persistent_id(self, obj: object) -> int | None:
        return self._numbers.get(id(obj))


class _Unpacker(pickle.Unpickler):
    def __init__(self, data: bytes, shared: tuple[object, ...]) -> None:
        super().__init__(io.BytesIO(data))
        self._shared = shared

    def persistent_load(self, pid: int) -> object:
        return self._shared[pid]
