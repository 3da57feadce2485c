"""Fetching schemas from a Schema Registry, and telling a missing schema from an outage."""

from dataclasses import dataclass
from typing import Any

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.error import SchemaRegistryError

from ofd_stream.errors import InputError
from ofd_stream.records.batch import RegistryUnavailable
from ofd_stream.records.settings import RegistrySettings

# Subject, version and schema not found. A 404 without one of them comes from a proxy or a wrong
# address, and says nothing about the record.
_NOT_FOUND = (40401, 40402, 40403)


@dataclass(frozen=True, slots=True)
class Registered:
    kind: str
    text: str
    references: dict[str, str]
    """Name -> text of every schema that it refers to, each after those that it needs."""


class Registry:
    def __init__(self, settings: RegistrySettings) -> None:
        self._url = settings.url
        try:
            self._client = SchemaRegistryClient(_properties(settings))
        except (OSError, ValueError) as error:
            raise InputError(f"records.registry: its TLS files cannot be used: {error}") from None

    def fetch(self, schema_id: int) -> Registered | None:
        """Return the schema, or None if the registry has none. Raises RegistryUnavailable."""
        try:
            schema = self._client.get_schema(schema_id)
            references: dict[str, str] = {}
            self._follow(schema, references, set())
        except SchemaRegistryError as error:
            if error.error_code in _NOT_FOUND:
                return None
            status = error.http_status_code
            advice = "credentials" if status in (401, 403) else "url"
            # The body is left out: a gateway may echo the request's credentials in it.
            problem = f"answered HTTP {status}. If this goes on, check records.registry's {advice}"
        except Exception as error:  # the client passes on whatever its HTTP library raises
            problem = f"gave no usable answer ({type(error).__name__})"
            if "CERTIFICATE" in str(error):
                problem += ". Its certificate is not trusted: check records.registry.ca_file"
        else:
            if schema.schema_str:
                return Registered(schema.schema_type or "AVRO", schema.schema_str, references)
            self._client.clear_caches()  # type: ignore[no-untyped-call]
            problem = "answered without a schema. Check records.registry.url"
        raise RegistryUnavailable(f"The schema registry at {self._url} {problem}.")

    def _follow(self, schema: Schema, found: dict[str, str], seen: set[str]) -> None:
        for reference in schema.references or ():
            name, subject, version = reference.name, reference.subject, reference.version
            if name and subject and version and name not in seen:
                seen.add(name)
                target = self._client.get_version(subject, version, deleted=True).schema
                self._follow(target, found, seen)
                found[name] = target.schema_str or ""


def _properties(settings: RegistrySettings) -> dict[str, Any]:
    # The worker retries, and keeps its place in the consumer group meanwhile.
    properties: dict[str, Any] = {
        "url": settings.url,
        "timeout": settings.timeout_seconds,
        "max.retries": 0,
    }
    if settings.password is not None:
        login = f"{settings.username}:{settings.password.get_secret_value()}"
        properties["basic.auth.user.info"] = login
    if settings.token is not None:
        properties["bearer.auth.credentials.source"] = "STATIC_TOKEN"
        properties["bearer.auth.token"] = settings.token.get_secret_value()
        properties["bearer.auth.logical.cluster"] = settings.logical_cluster
        if settings.identity_pool:
            properties["bearer.auth.identity.pool.id"] = settings.identity_pool
    files = {
        "ssl.ca.location": settings.ca_file,
        "ssl.certificate.location": settings.certificate_file,
        "ssl.key.location": settings.key_file,
    }
    properties.update((key, str(path)) for key, path in files.items() if path)
    if settings.key_password is not None:
        properties["ssl.key.password"] = settings.key_password.get_secret_value()
    return properties
