"""The local broker, with a real JVM and no java or mvn on the PATH."""

import datetime
import ipaddress
import platform
import signal
import socket
import subprocess
import sys
from uuid import uuid4

import psutil
import pytest
from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ofd_stream.broker.local.jars import KafkaUnavailableError
from ofd_stream.broker.local.java import BUILDS
from ofd_stream.broker.local.node import LocalKafka
from ofd_stream.errors import InputError
from tests.processes import eventually, survivors

PASSWORD = 'a "quoted" pässword\\'
BROKER = [sys.executable, "-m", "ofd_stream", "broker"]


def write_self_signed(path):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=127.0.0.1")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    builder = builder.add_extension(x509.SubjectAlternativeName([loopback]), critical=False)
    pem = serialization.Encoding.PEM
    path.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        + builder.sign(key, hashes.SHA256()).public_bytes(pem)
    )
    return path


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    return write_self_signed(tmp_path_factory.mktemp("tls") / "broker.pem")


@pytest.fixture(scope="module")
def node(kafka_jars, tmp_path_factory, pem):
    directory = tmp_path_factory.mktemp("kafka") / "spaces and ümlauts"
    node = LocalKafka(
        directory, sasl_users={"reader": PASSWORD}, tls_pem=pem, properties={"num.partitions": 3}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", "")
        if f"{platform.system()} {platform.machine()}" in BUILDS:
            patch.delenv("JAVA_HOME", raising=False)
        node.start()
    yield node
    node.kill()


def client_config(node, pem, protocol, password=PASSWORD):
    config = {"bootstrap.servers": node.address(protocol), "security.protocol": protocol}
    if "SASL" in protocol:
        config |= {"sasl.mechanism": "PLAIN", "sasl.username": "reader", "sasl.password": password}
    if "SSL" in protocol:
        config["ssl.ca.location"] = str(pem)
    return config


def new_topic(node):
    name, admin = uuid4().hex, AdminClient({"bootstrap.servers": node.bootstrap})
    admin.create_topics([NewTopic(name)])[name].result(30)
    return name


@pytest.mark.parametrize("protocol", ["PLAINTEXT", "SASL_PLAINTEXT", "SSL", "SASL_SSL"])
def test_each_listener_serves_clients(node, pem, protocol):
    topic, admin = new_topic(node), AdminClient(client_config(node, pem, protocol))
    eventually(lambda: len(admin.list_topics(topic, timeout=30).topics[topic].partitions) == 3)


def test_a_wrong_password_is_refused(node, pem):
    errors = []
    producer = Producer(client_config(node, pem, "SASL_PLAINTEXT", "no"), error_cb=errors.append)
    with pytest.raises(KafkaException):
        producer.list_topics(timeout=1)
    eventually(lambda: producer.poll(0.1) and "Invalid username or password" in str(errors))


def test_it_listens_on_loopback_only(node):
    sockets = psutil.Process(node.pid).net_connections()
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_directory_serves_one_broker(node):
    with pytest.raises(InputError, match="in use by another broker"):
        LocalKafka(node.directory).start()


def first_committed(address, topic):
    consumer = Consumer(address | {"group.id": topic, "isolation.level": "read_committed"})
    consumer.assign([TopicPartition(topic, 0, 0)])
    message = consumer.poll(60)
    consumer.close()
    return message and message.value()


def test_committed_records_survive_a_kill_and_aborted_ones_stay_hidden(node):
    topic, address, pid = new_topic(node), {"bootstrap.servers": node.bootstrap}, node.pid
    producer = Producer(address | {"transactional.id": topic})
    producer.init_transactions(30)
    for value, end in (b"no", producer.abort_transaction), (b"yes", producer.commit_transaction):
        producer.begin_transaction()
        producer.produce(topic, value, partition=0)
        producer.flush(30)
        end(30)
    del producer, end
    node.kill()
    assert node.pid is None
    assert not psutil.pid_exists(pid)
    node.restart()
    assert first_committed(address, topic) == b"yes"


def test_a_failed_start_gives_kafkas_reason(kafka_jars, tmp_path):
    with pytest.raises(KafkaUnavailableError, match=r"Invalid value many .* num\.partitions"):
        LocalKafka(tmp_path, properties={"num.partitions": "many"}).start()


def test_the_command_names_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = subprocess.run([*BROKER, "--port", port], capture_output=True, text=True)
    assert result.returncode == 2
    assert f"port {port} is in use" in result.stderr


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_the_jvm_ends_with_the_command(kafka_jars, tmp_path, sent, status):
    command = [*BROKER, "--port", "0", "--dir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as broker:
        try:
            admin = AdminClient({"bootstrap.servers": broker.stdout.readline().strip()})
            assert len(admin.list_topics(timeout=30).brokers) == 1
            children = psutil.Process(broker.pid).children()
            assert "java" in [child.name() for child in children]
        finally:
            broker.send_signal(sent)
    assert broker.returncode == status
    eventually(lambda: not survivors(children))


def test_a_transaction_that_was_open_at_a_kill_is_aborted(node):
    """Kafka 4.3.2 and 4.4.0 leave it open for good (KAFKA-20734)."""
    topic, address = new_topic(node), {"bootstrap.servers": node.bootstrap}
    producer = Producer(address | {"transactional.id": topic, "transaction.timeout.ms": 1000})
    producer.init_transactions(30)
    producer.begin_transaction()
    producer.produce(topic, b"no", partition=0)
    producer.flush(30)
    node.kill()
    del producer
    node.restart()
    plain = Producer(address)
    plain.produce(topic, b"yes", partition=0)
    plain.flush(30)
    assert first_committed(address, topic) == b"yes"
