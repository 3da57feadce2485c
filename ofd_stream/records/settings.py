"""The `[records]` section of the config."""

from pydantic import BaseModel, ConfigDict


class RecordSettings(BaseModel):
    """How the source topic's values are encoded."""

    model_config = ConfigDict(extra="forbid", frozen=True)
