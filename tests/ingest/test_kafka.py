"""The Kafka settings."""

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from pydantic import TypeAdapter

from ingest.kafka import KafkaOptions
from riskmodels.errors import InputError


@pytest.mark.parametrize(
    ("written", "version"), [("2.3", (2, 3)), (2.3, (2, 3)), (3, (3, 0)), ("0.10.2", (0, 10, 2)), ("", None)]
)
def test_the_api_version_may_be_text_or_a_number(written, version):
    options = TypeAdapter(KafkaOptions).validate_python({"api_version": written})
    assert options.client_arguments().get("api_version") == version


def test_every_client_takes_the_arguments_and_no_password_is_shown(tmp_path):
    (pem := tmp_path / "a.pem").touch()
    files = {"ca_file": str(pem), "certificate_file": str(pem), "key_file": str(pem), "key_password": "hunter2"}
    options = KafkaOptions(
        "a:9093, [::1]:9093", "2.3", security_protocol="SASL_SSL", username="ren", password="hunter2", **files
    )
    arguments = options.client_arguments()
    assert (arguments["bootstrap_servers"], arguments["sasl_plain_password"]) == (["a:9093", "[::1]:9093"], "hunter2")
    for client in (KafkaProducer, KafkaConsumer, KafkaAdminClient):
        assert arguments.keys() <= client.DEFAULT_CONFIG.keys()
    assert "hunter2" not in repr(options)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"api_version": "latest"}, "not a version"),
        ({"bootstrap_servers": "kafka://ren:hunter2@a:9092"}, "HOST:PORT"),
        ({"bootstrap_servers": "a:99999"}, "HOST:PORT"),
        ({"topic_prefix": "risk feeds"}, "topic_prefix"),
        ({"session_timeout_s": 45000}, "outside the range"),
        ({"security_protocol": "SASL_SSL"}, "needs a username"),
        ({"username": "ren", "password": "hunter2"}, "need security_protocol"),
        ({"ca_file": "ca.pem"}, "needs security_protocol"),
        ({"security_protocol": "SSL", "ca_file": "absent.pem"}, "no file"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(settings, cause):
    with pytest.raises(InputError, match=cause) as caught:
        KafkaOptions(**settings)
    assert "hunter2" not in str(caught.value)
