from ofd_stream.broker.long_wait import LongWait


def test_a_wait_is_logged_once_a_minute_and_starts_anew_after_a_ready_moment(caplog):
    wait = LongWait()
    for second in range(200):
        wait.note([] if second == 150 else ["the keeper is waiting for Kafka"], second)
    assert [message.partition(".")[0] for message in caplog.messages] == [
        "not ready for 1 min: the keeper is waiting for Kafka",
        "not ready for 2 min: the keeper is waiting for Kafka",
    ]
