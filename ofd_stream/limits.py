"""The largest records and files that are accepted. docs/limits.md says what happens past each."""

MIB = 1 << 20

MAX_RECORD_BYTES = 16 * MIB
"""One Kafka value, line or CSV row. Kafka's own default is 1 MiB."""

MAX_NESTING = 256
"""Objects and arrays inside one another."""

MAX_VALUE_LENGTH = 32_767
"""Characters in a field that a rule names, as in a spreadsheet's cell. Others may be longer."""

MAX_COLUMNS = 16_384
"""Columns of a table, as in a spreadsheet."""

MAX_EMPTY_BYTES = 4 * MIB
"""Empty lines in a row, which are held in memory with the next record."""

MAX_TEXT_BYTES = 16 * MIB
"""A file that is read whole: rules or a config."""

MAX_BATCH_BYTES = 64 * MIB
"""A batch from a file ends early at about this size, so that large records cannot fill memory."""

MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 128 * MIB


def is_bomb(packed: int, unpacked: int) -> bool:
    """Tell whether compressed data grows beyond what real tables do, which is 5 to 30 times."""
    return unpacked > max(FREE_EXPANSION_BYTES, packed * MAX_EXPANSION)


def bomb_message(name: str) -> str:
    return (
        f"{name} unpacks to more than {FREE_EXPANSION_BYTES // MIB} MiB and {MAX_EXPANSION} times "
        "its size, as a decompression bomb does. If you trust it, save it without compression."
    )
