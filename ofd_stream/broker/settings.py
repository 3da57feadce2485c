"""The `[window]`, `[worker]` and `[topics]` sections of the config."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class WindowSettings(BaseModel):
    """A window closes at whichever bound it meets first."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    seconds: float = Field(1.0, gt=0, le=3600)
    records: int = Field(100_000, ge=1, le=1_000_000)
    bytes: int = Field(48 << 20, ge=1, le=1 << 30)


class WorkerSettings(BaseModel):
    """One worker's memory, checkpoints, endpoints and logs."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    start_from: Literal["earliest", "latest"] = "earliest"
    json_scanner: bool = True
    checkpoint_seconds: float = Field(2.0, gt=0, le=600)
    checkpoint_bytes: int = Field(96 << 20, ge=1)
    shutdown_seconds: float = Field(10.0, ge=0)
    metrics: bool = True
    metrics_host: str = "127.0.0.1"
    metrics_port: int = Field(9464, ge=0, le=65535)
    log_format: Literal["auto", "text", "json"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"


class TopicSettings(BaseModel):
    """How missing topics are created. Topics that exist are left as they are."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    source_partitions: int = Field(4, ge=1, le=10_000)
    keeper_partitions: int | None = Field(None, ge=1, le=10_000)
    replication_factor: int | None = Field(None, ge=1, le=100)
