"""`faultcast ingest`: the ingest workers alone, writing to a store that a service reads."""

import signal
import threading
from functools import partial

from riskmodels.errors import InputError
from riskmodels.times import as_datetime
from service.cli.options import DatabaseOption, KafkaOption, with_inputs
from service.cli.serve import with_options
from service.clock import utc_now
from service.settings import Settings


@with_inputs
def ingest(settings: Settings, database: DatabaseOption = None, kafka: KafkaOption = None) -> None:
    """Run the sources of the settings file, with no cycle and no REST."""
    from ingest.sources.workers import Workers
    from service.inputs import area_of, load_setup
    from service.intake import Intake
    from service.metrics import Metrics
    from service.severity.worker import SeverityWorker
    from service.store.database import Database

    settings = with_options(settings, kafka, database=database)
    if not settings.sources:
        raise InputError("There is nothing to ingest. Give --config, with at least one [[sources]] table in it.")
    area = area_of(load_setup(settings).description) if settings.grid else None

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with Database(settings.database) as store, SeverityWorker() as worker:
        check = partial(worker.check, severity=settings.severity, limits=settings.limits)
        intake = Intake(store, settings, utc_now, Metrics(), check, area)
        workers = Workers(settings.sources, intake, settings.kafka, lambda: as_datetime(utc_now()))
        workers.start()
        stopping.wait()
        workers.stop()
