from tests.broker.conftest import make_pipeline

__all__ = ["make_pipeline"]
