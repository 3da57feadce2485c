"""Every Prometheus metric of a worker. No label holds a value from the records."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, labels, registry=registry)

        def seconds(name: str, meaning: str, *labels: str) -> Histogram:
            return Histogram(name, meaning, labels, registry=registry, buckets=_SECONDS)

        self.records = counter(
            "ofd_records_total",
            "Source records committed, by outcome: passed, repaired, pending or dead_letter.",
            "outcome",
        )
        self.lost_offsets = counter(
            "ofd_lost_offsets_total", "Source offsets that were deleted before they were read."
        )
        self.rule_records = counter(
            "ofd_rule_records_total", "Records cleaned while the rule was enforced.", "rule"
        )
        self.outliers = counter(
            "ofd_outliers_total", "Records whose value was outside their class's sense.", "rule"
        )
        self.repairs = counter(
            "ofd_repairs_total", "Cells repaired, or that would be in observe-only mode.", "rule"
        )
        self.violations = counter("ofd_violations_total", "Violation events sent.", "rule")
        self.proposals = counter("ofd_proposals_total", "Events sent to the review topic.")
        self.source_lag = gauge(
            "ofd_source_lag", "Offsets not yet committed in this worker's source partitions."
        )
        self.window_seconds = seconds(
            "ofd_window_seconds", "From reading a window's first record to its commit."
        )
        self.window_records = gauge("ofd_window_records", "Records in the window that is open.")
        self.windows_in_flight = gauge("ofd_windows_in_flight", "Windows closed and not committed.")
        self.messages = counter(
            "ofd_messages_total", "Internal messages sent: tally, query, repeat or verdict.", "kind"
        )
        self.message_bytes = counter("ofd_message_bytes_total", "Their bytes.", "kind")
        self.commit_seconds = seconds(
            "ofd_commit_seconds", "Transactions, by commit: claim, tally, emit or keeper.", "commit"
        )
        self.changelog_entries = counter("ofd_changelog_entries_total", "Entries committed.")
        self.restored_entries = counter(
            "ofd_restored_entries_total", "Changelog entries read into stores."
        )
        self.discarded_stores = counter(
            "ofd_discarded_stores_total", "Stores found damaged and rebuilt from the changelog."
        )
        self.oversized = counter(
            "ofd_oversized_total",
            "Events shortened, or changelog entries left out, to fit their topic.",
            "topic",
        )
        self.rewinds = counter(
            "ofd_rewinds_total", "Failures after which work resumed from the last commit.", "role"
        )
        self.partitions = gauge("ofd_partitions", "Partitions held, as cleaner or keeper.", "role")
        self.cpu_seconds = counter(
            "ofd_role_cpu_seconds_total", "CPU time of the cleaner's or keeper's thread.", "role"
        )
        self.ready = gauge("ofd_ready", "1 while /readyz answers 200.")
        self.registry_up = gauge("ofd_registry_up", "0 while waiting for the schema registry.")
        self.rules = gauge("ofd_rules", "Rules being enforced.")
        self.unknown_fields = gauge("ofd_unknown_fields", "Fields of rules that no record has had.")
        self.malformed_entries = counter(
            "ofd_malformed_entries_total", "Entries of the ontology and rules topics skipped."
        )

        # A series that is born at 1 shows no increase, so an alert would miss the first event.
        for outcome in ("passed", "repaired", "pending", "dead_letter"):
            self.records.labels(outcome)
        for role in ("cleaner", "keeper"):
            self.rewinds.labels(role)
            self.partitions.labels(role)
        for topic in ("repairs", "review", "violations", "shifts", "changelog"):
            self.oversized.labels(topic)
        self.registry_up.set(1)
