"""The `[records]` section of the config."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from ofd_stream.records.envelopes import UNAVAILABLE_VALUE

_STRICT = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class RegistrySettings(BaseModel):
    """How to reach a Confluent-compatible Schema Registry."""

    model_config = _STRICT

    url: str
    """One address, or several with commas between them."""
    username: str | None = None
    password: SecretStr | None = None
    token: SecretStr | None = None
    """A bearer token, in place of the username and password."""
    logical_cluster: str = "default"
    identity_pool: str | None = None
    """These two go with a token, where Confluent Cloud asks for them."""
    ca_file: Path | None = None
    certificate_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None
    timeout_seconds: float = Field(default=5, gt=0)

    @field_validator("url")
    @classmethod
    def _is_plain_address(cls, url: str) -> str:
        for address in map(str.strip, url.split(",")):
            parts = urlsplit(address)
            if parts.scheme not in ("http", "https") or not parts.netloc:
                raise ValueError("must start with http:// or https:// and name a host")
            if "@" in parts.netloc:
                raise ValueError("must hold no credentials: use username and password")
        return url

    @model_validator(mode="after")
    def _has_one_login(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together")
        if self.token is not None and self.username is not None:
            raise ValueError("give a token or a username, not both")
        if self.certificate_file is None and (self.key_file or self.key_password):
            raise ValueError("key_file and key_password need certificate_file")
        return self


class RecordSettings(BaseModel):
    """How the source topic's values are encoded."""

    model_config = _STRICT

    envelope: Literal["auto", "none"] = "auto"
    """Whether Debezium's envelope and Kafka Connect's schema wrapper are recognised."""
    unavailable_value: str = Field(default=UNAVAILABLE_VALUE, min_length=1)
    """The connector's `unavailable.value.placeholder`."""
    registry: RegistrySettings | None = None
    """With a registry, values in Confluent's wire format are read by their schema."""
