"""The baseline: copy a topic exactly once, and look at no payload. Takes a worker's config.

It keeps partition, key, timestamp and headers. Its clients, the sizes of its reads and transactions
and its garbage collector are set as a worker's are, so that tuning those helps both sides.
"""

import gc
import sys
import time
from pathlib import Path

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)

from ofd_stream.broker.clients import TIMEOUT, open_producer, open_reader
from ofd_stream.config import Config, load_config

_BATCH = 500


def _assign(consumer: Consumer, partitions: list[TopicPartition]) -> None:
    print("assigned", flush=True)
    places = consumer.committed(partitions, TIMEOUT)
    for place in places:
        if place.offset < 0:
            place.offset = OFFSET_BEGINNING
    consumer.assign(places)


def _forward(messages: list[Message], producer: Producer, topic: str) -> None:
    produce = producer.produce
    for m in messages:
        if (error := m.error()) is not None:
            if error.code() == KafkaError._PARTITION_EOF:
                continue
            raise KafkaException(error)
        while True:
            try:
                # By position, as keywords cost the client a good part of the call.
                produce(
                    topic,
                    m.value(),
                    m.key(),
                    m.partition(),
                    None,
                    None,
                    m.timestamp()[1],
                    m.headers(),
                )
                break
            except BufferError:
                producer.poll(0.05)
    producer.poll(0)


def copy(config: Config) -> None:
    topic, window = config.topic("cleaned"), config.window
    consumer = open_reader(config, group=config.name)
    producer = open_producer(config, transactional_id=config.name)
    producer.init_transactions(4 * TIMEOUT)
    consumer.subscribe([config.source], on_assign=_assign)
    gc.freeze()
    gc.set_threshold(500_000, 20, 20)
    while True:
        if not (messages := consumer.consume(_BATCH, 0.05)):
            continue
        deadline, count = time.monotonic() + window.seconds, len(messages)
        producer.begin_transaction()
        _forward(messages, producer, topic)
        while count < window.records and time.monotonic() < deadline:
            messages = consumer.consume(_BATCH, 0.05)
            _forward(messages, producer, topic)
            count += len(messages)
        offsets = [place for place in consumer.position(consumer.assignment()) if place.offset >= 0]
        producer.send_offsets_to_transaction(offsets, consumer.consumer_group_metadata(), TIMEOUT)
        producer.commit_transaction(2 * TIMEOUT)


if __name__ == "__main__":
    copy(load_config(Path(sys.argv[1])))
