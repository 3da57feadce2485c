"""The `[curation]` section of the config."""

from pydantic import BaseModel, ConfigDict, Field, SecretStr


class CurationSettings(BaseModel):
    """Where the review page listens, what is approved unasked, and when rules are sought."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    host: str = "127.0.0.1"
    port: int = Field(6066, ge=0, le=65535)
    token: SecretStr | None = None
    """Required unless `host` is a loopback address."""

    auto_approve_confidence: float | None = Field(None, gt=0, le=1)
    """Approve proposals that reach this confidence and `auto_approve_support` records."""
    auto_approve_support: int = Field(20, ge=1)

    rediscover_every_seconds: float = Field(3600, ge=0)
    """0 leaves rediscovery to be asked for."""
    rediscover_records: int = Field(50_000, ge=100, le=5_000_000)
    retire_above_error: float = Field(0.2, gt=0, lt=1)
    """Propose to retire a rule when more than this share of the latest records breaks it."""
