"""Routes for probes and for Prometheus."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from riskmodels.times import iso
from service.api.dependencies import RuntimeDependency

router = APIRouter(tags=["Health"])


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """The process answers."""
    return {"status": "alive"}


@router.get("/readyz")
def readyz(runtime: RuntimeDependency) -> dict[str, str]:
    """The store answers and the assessment is current.

    A stale feed does not count: the service must stay reachable to say so.
    """
    runtime.head_probe.ask()
    if overdue := runtime.conductor.overdue():
        raise HTTPException(503, overdue)
    return {"status": "ready", "at": iso(runtime.latest.at)}


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(runtime: RuntimeDependency) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(runtime.metrics.registry), media_type=CONTENT_TYPE_LATEST)
