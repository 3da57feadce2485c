"""Where an ontology comes from, and which part of it to read."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Format = Literal[
    "turtle", "rdfxml", "ntriples", "jsonld", "obo", "obographs", "solr", "long-csv", "wide-csv"
]
Scope = Literal["exact", "related", "broad", "narrow", "hidden", "notation"]


class OntologySource(BaseModel):
    """One ontology file. Only the path is needed."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    path: Path
    format: Format | None = Field(None, description="By default told from the content and name.")
    encoding: str | None = Field(None, description="By default told from the file.")
    scheme: str | None = Field(None, min_length=1, description="Who says so: FDA, ISO, fr.")
    scopes: tuple[Scope, ...] = Field((), description="Kinds of label to read beside exact ones.")
    languages: tuple[str, ...] = Field((), description="Language tags to keep; by default all.")
    ancestors: int = Field(0, ge=0, description="Is-a steps within which values count as alike.")

    delimiter: str | None = Field(None, pattern=r"^[\t !#-~]$", description="Between cells.")
    header: bool | None = Field(None, description="Whether a table's first row names its columns.")
    columns: tuple[str, ...] = Field((), description="The columns that hold synonyms.")
    id_column: str | None = Field(None, description="The column that names the sense.")
    parent_column: str | None = Field(None, description="The column with the parent sense.")
    list_separator: str | None = Field(None, min_length=1, description="Between values in a cell.")
