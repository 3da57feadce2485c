"""Fixtures for every test: a real broker, and the public data sets."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from ofd_stream.broker.local.jars import (
    KafkaUnavailableError,
    cache_directory,
    fetch_jars,
    locked_jars,
)
from ofd_stream.broker.local.java import find_java
from ofd_stream.broker.local.node import LocalKafka
from tests.shared_kafka import SASL_USERS, VARIABLE, SharedKafka


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects.
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        if {"kafka", "kafka_jars"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.kafka)


@pytest.fixture(scope="session")
def kafka_jars() -> None:
    """For a test that starts its own LocalKafka. Without the jars it skips, but fails in CI."""
    try:
        fetch_jars(locked_jars(), cache_directory(), print)
        java = find_java(cache_directory().parent, print)
    except KafkaUnavailableError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(f"Kafka cannot be had: {error}")
    os.environ["JAVA_HOME"] = str(java.resolve().parents[1])  # some tests empty the PATH


@pytest.fixture(scope="session")
def kafka(kafka_jars, tmp_path_factory) -> Iterator[LocalKafka | SharedKafka]:
    """A broker with `.bootstrap`, `.sasl_bootstrap` and `.sasl_users`.

    All tests share it, perhaps with other runs: use unique names, and never stop it.
    """
    if addresses := os.environ.get(VARIABLE):
        if addresses.count(",") != 1:
            pytest.fail(f"{VARIABLE} must be as `python -m tests.shared_kafka` prints it")
        yield SharedKafka(*addresses.split(","))
        return
    node = LocalKafka(tmp_path_factory.mktemp("kafka"), sasl_users=SASL_USERS)
    node.start()
    yield node
    node.kill()


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The directory of public data sets beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("the public data sets are not in ../shared/data, beside the checkout")
    return path
