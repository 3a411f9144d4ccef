"""The log of a long-running command: one line a record, as text or as JSON."""

import json
import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

from riskmodels.errors import InputError

log = logging.getLogger(__name__)

_FIELDS = "faultcast_fields"


class LogFormat(StrEnum):
    """How a record is written."""

    TEXT = "text"
    JSON = "json"


class LogLevel(StrEnum):
    """The least that is written."""

    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True, slots=True)
class LogOptions:
    """The `[log]` section of the settings."""

    format: LogFormat = LogFormat.TEXT
    level: LogLevel = LogLevel.INFO


def log_fields(event: str, **fields: str | int) -> dict[str, object]:
    """Return the `extra` of a record that a program will look for. The JSON format writes each as a key."""
    return {_FIELDS: {"event": event, **fields}}


def start_log(options: LogOptions) -> None:
    """Give the command's log its format and its level."""
    level = logging.getLevelNamesMapping()[options.level.upper()]
    for handler in logging.root.handlers:
        handler.setFormatter(JsonFormatter() if options.format == LogFormat.JSON else TextFormatter())
    # Libraries stay at warnings: below that they write out requests and settings, passwords among them.
    logging.root.setLevel(max(level, logging.WARNING))
    for package in ("service", "ingest"):
        logging.getLogger(package).setLevel(level)
    # The relay and the consumer report an outage once; the client would report every attempt.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)


def writes_json() -> bool:
    """Say whether standard error holds JSON lines, among which a progress bar has no place."""
    return any(isinstance(handler.formatter, JsonFormatter) for handler in logging.root.handlers)


@contextmanager
def logged(options: LogOptions) -> Iterator[None]:
    """Start the log. Within the block, whatever else would go to standard error goes through it."""
    start_log(options)
    logging.captureWarnings(True)
    hook, threading.excepthook = threading.excepthook, _log_thread_failure
    try:
        yield
    except Exception as error:
        if options.format != LogFormat.JSON:
            raise
        mistake = isinstance(error, InputError)
        log.critical("%s", error, exc_info=not mistake)
        sys.exit(2 if mistake else 1)
    finally:
        threading.excepthook = hook
        logging.captureWarnings(False)


class TextFormatter(logging.Formatter):
    """Only a record starts in the first column: the lines of a traceback stand behind a bar."""

    def format(self, record: logging.LogRecord) -> str:
        """Write the time, the level and the message."""
        lines = [f"{_time(record)} {record.levelname.lower()}: {record.getMessage().rstrip()}"]
        if record.exc_info:
            lines += [f"  | {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(_escaped, lines))


class JsonFormatter(logging.Formatter):
    """The line is ASCII, so that no reader finds a line break in it."""

    def format(self, record: logging.LogRecord) -> str:
        """Write one object."""
        line = {"time": _time(record), "level": record.levelname.lower(), "logger": record.name}
        line |= {"message": record.getMessage(), **getattr(record, _FIELDS, {})}
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _escaped(text: str) -> str:
    """Spell out line breaks, terminal commands and the marks that reverse text."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _log_thread_failure(failure: threading.ExceptHookArgs) -> None:
    if failure.exc_type is not SystemExit:
        log.error("Thread %s failed.", failure.thread.name if failure.thread else "", exc_info=failure.exc_value)
