"""Where an ontology comes from, and which part of it to read."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict


class OntologySource(BaseModel):
    """One ontology file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    path: Path
    scheme: str | None = None
