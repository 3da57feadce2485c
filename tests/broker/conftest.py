from contextlib import ExitStack

import pytest

from tests.broker.pipeline import Pipeline


@pytest.fixture
def make_pipeline(kafka, tmp_path):
    with ExitStack() as stack:

        def make(partitions=2, **settings):
            settings.setdefault("rules", ["code -> country"])
            return stack.enter_context(Pipeline(kafka.bootstrap, tmp_path, partitions, **settings))

        yield make
