"""Choosing the codec for a source topic."""

from ofd_stream.records.batch import Codec
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.json_scanning import ScanningJsonCodec
from ofd_stream.records.settings import RecordSettings


def open_codec(settings: RecordSettings, scanner: bool = False) -> Codec:
    """Return a codec. It keeps caches, so each thread needs its own."""
    envelopes = Envelopes(settings.envelope == "auto", settings.unavailable_value)
    if settings.registry is None:
        return ScanningJsonCodec(envelopes) if scanner else JsonCodec(envelopes)
    # The registry's client takes a third of a second to import.
    from ofd_stream.records.registry import Registry
    from ofd_stream.records.wire_codec import WireCodec

    return WireCodec(Registry(settings.registry), envelopes)
