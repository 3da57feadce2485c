"""The keeper's commits: regular, cheap, and never long or large."""

from ofd_stream.broker.schedule import BYTES_AT_ONCE, Schedule
from ofd_stream.broker.settings import WorkerSettings


def commits(dirty, cpu_seconds, seconds, **settings):
    """Return the time and partitions of each commit, with a turn every half second."""
    now, made = 0.0, []
    schedule = Schedule(WorkerSettings(**settings), dirty, lambda: now)
    while (now := now + 0.5) <= seconds:
        if due := schedule.due(dirty):
            schedule.committed(due, cpu_seconds)
            made.append((now, due))
    return made


def test_small_changes_are_committed_together():
    assert commits({0: 10, 3: 0}, 0.001, 5) == [(2, [0, 3]), (4, [0, 3])]


def test_large_changes_take_turns_and_no_partition_waits_longer():
    dirty = {0: 2 * BYTES_AT_ONCE, 1: BYTES_AT_ONCE, 2: 10, 3: 10}
    assert commits(dirty, 0.001, 4) == [(2, [0]), (2.5, [1]), (3, [2, 3]), (4, [0])]


def test_costly_commits_move_apart_up_to_a_limit():
    assert [time for time, _ in commits({0: 10}, 0.5, 25)] == [2, 12, 22]
    assert [time for time, _ in commits({0: 10}, 9, 70)] == [2, 32, 62]


def test_a_full_memory_does_not_wait():
    assert commits({0: 600, 1: 400}, 9, 1, checkpoint_bytes=1000) == [(0.5, [0, 1]), (1, [0, 1])]


def test_a_worker_without_partitions_commits_nothing():
    assert commits({}, 0, 5) == []
