"""The alerts and the dashboard ask only for what a worker exports."""

import json
import re
from pathlib import Path

import promql_parser
import pytest
import yaml
from prometheus_client.metrics import MetricWrapperBase

from ofd_stream.broker.metrics import Metrics
from ofd_stream.broker.settings import WorkerSettings

MONITORING = Path(__file__).parents[2] / "deploy/monitoring"
ALERTS = yaml.safe_load((MONITORING / "alerts.yaml").read_text())["groups"][0]["rules"]
PANELS = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
(SCRAPE,) = yaml.safe_load((MONITORING / "prometheus.yaml").read_text())["scrape_configs"]
TARGET_LABELS = {"job", "instance", *(rule["target_label"] for rule in SCRAPE["relabel_configs"])}

QUERIES = [
    *(pytest.param(a["expr"], str(a["annotations"]), id=a["alert"]) for a in ALERTS),
    *(
        pytest.param(target["expr"], target["legendFormat"], id=panel["title"])
        for panel in PANELS
        for target in panel["targets"]
    ),
]


@pytest.fixture(scope="module")
def series():
    """The label sets of each name that a scrape gives."""
    metrics = Metrics()
    for metric in vars(metrics).values():
        if isinstance(metric, MetricWrapperBase) and metric._labelnames:
            metric.labels(*["any"] * len(metric._labelnames))
    found = {"up": [{}]}
    for family in metrics.registry.collect():
        for sample in family.samples:
            found.setdefault(sample.name, []).append(sample.labels)
    return found


def selectors(expression):
    if isinstance(expression, promql_parser.VectorSelector):
        yield expression
    for name in ("expr", "lhs", "rhs", "vector_selector"):
        if child := getattr(expression, name, None):
            yield from selectors(child)
    for argument in getattr(expression, "args", ()):
        yield from selectors(argument)


@pytest.mark.parametrize(("query", "text"), QUERIES)
def test_a_query_names_real_metrics_labels_and_values(series, query, text):
    query = re.sub(r"\$__(rate_interval|range)", "5m", query)
    found = list(selectors(promql_parser.parse(query)))
    assert found
    labels = set(TARGET_LABELS)
    for selector in found:
        assert selector.name in series
        labels.update(*series[selector.name])
        wanted = {matcher.name: matcher.value for matcher in selector.matchers.matchers}
        assert wanted.get("job", SCRAPE["job_name"]) == SCRAPE["job_name"]
        own = {name: value for name, value in wanted.items() if name not in TARGET_LABELS}
        assert any(own.items() <= sample.items() for sample in series[selector.name])
    grouped = re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", query)))
    shown = re.findall(r"{{ ?(?:\$labels\.)?(\w+) ?}}", text)
    assert {*grouped, *shown} <= labels


def test_every_alert_fires_in_its_promtool_test():
    expected = set(re.findall(r'alertname="(\w+)"', (MONITORING / "alerts.test.yaml").read_text()))
    assert {alert["alert"] for alert in ALERTS} == expected


def test_the_scrape_goes_to_the_workers_port():
    assert SCRAPE["dns_sd_configs"][0]["port"] == WorkerSettings().metrics_port
