"""The rival: one rule in Quix Streams, by group_by, state and majority vote, exactly once.

It runs in a Python of its own, so it imports nothing of ours. It does less than a worker: it knows
no synonyms, explains no change, and does not keep partition or order.
"""

import gc
import sys

from quixstreams import Application, State

_MOST_VALUES = 8
_CLIENT = {"socket.nagle.disable": True, "enable.metrics.push": False}


def vote(counts: dict[str, int], value: str) -> str:
    """Count the value and return the most common one, the value itself on a tie.

    Quix serialises a class's state for every record, so the rarest value makes way for a new one:
    else a large class would carry each typo for ever.
    """
    if value not in counts and len(counts) >= _MOST_VALUES:
        del counts[min(counts, key=counts.__getitem__)]
    counts[value] = counts.get(value, 0) + 1
    winner = max(counts, key=counts.__getitem__)
    return winner if counts[winner] > counts[value] else value


def main(
    bootstrap: str, name: str, source: str, antecedent: str, consequent: str, directory: str
) -> None:
    waiting = True

    def announce(*_: object) -> None:
        """There is no public hook for the assignment, so the clock starts a little late."""
        nonlocal waiting
        if waiting:
            waiting = False
            print("assigned", flush=True)

    def repair(record: dict, state: State) -> dict:
        counts = state.get("counts", {})
        record[consequent] = vote(counts, record[consequent])
        state.set("counts", counts)
        return record

    app = Application(
        broker_address=bootstrap,
        consumer_group=name,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        # A worker's window. Longer saves little CPU, and idles before the last two commits.
        commit_interval=1.0,
        consumer_poll_timeout=0.05,
        broker_availability_timeout=0,  # it would be checked for every record
        consumer_extra_config={**_CLIENT, "fetch.wait.max.ms": 100, "fetch.queue.backoff.ms": 20},
        producer_extra_config={**_CLIENT, "linger.ms": 50, "retry.backoff.ms": 10},
        state_dir=f"{directory}/state",
        on_message_processed=announce,
        loglevel="WARNING",
    )
    frame = app.dataframe(app.topic(source)).group_by(antecedent)
    frame.apply(repair, stateful=True).to_topic(app.topic(f"{name}.cleaned"))
    gc.freeze()
    gc.set_threshold(500_000, 20, 20)
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
