"""`faultcast serve`: the live service."""

import logging
from dataclasses import replace
from typing import Annotated

import typer

from service.cli.options import DatabaseOption, KafkaOption, PortOption, with_inputs
from service.settings import Settings


@with_inputs
def serve(
    settings: Settings,
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: PortOption = None,
    database: DatabaseOption = None,
    kafka: KafkaOption = None,
) -> None:
    """Run the service: take feeds, assess as they arrive, and publish over REST and Kafka."""
    from service.runtime import Runtime
    from service.server import bound_socket, run_server

    settings = with_options(settings, kafka, host=host, port=port, database=database)
    with bound_socket(settings) as listener, Runtime(settings) as runtime:
        run_server(runtime, listener)


def with_options(settings: Settings, kafka: str | None, **options: object) -> Settings:
    """Put a long-running command's own options over the settings, and turn its log on."""
    for package in ("service", "ingest"):
        logging.getLogger(package).setLevel(logging.INFO)
    # The relay and the consumer report an outage once; the client would report every attempt.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    if kafka is not None:
        options["kafka"] = replace(settings.kafka, bootstrap_servers=kafka)
    return settings.model_copy(update={name: value for name, value in options.items() if value is not None})
