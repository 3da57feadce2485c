"""Awkward JSON, written piece by piece, so that a test knows the bytes of every value."""

import json
import random

KEYS = ["a", "b", "c", "a.b", "b.c", "é", "k y", "op", "after", "before", "schema", "payload", 'q"']
FIELDS = ["a", "c", "é", "k y", "a.b", "b.c", "a.b.c", "b.a", "after.a", "payload.a", "op", 'q"']
SCALARS = [
    *("1.10", "1E+2", "-0", "0", "-0.0", "7", "1e400", "123456789012345678901234567890"),
    *("true", "false", "null", '""', '"x"', '"a"', '"d"', '"7"', '"é"', '"\\u00e9"', '"\\/"'),
    *('"\\ud83d\\ude00"', '"\\"a\\": 1, }"', '"\\\\"', '"\\u00001"', '"\\\\u0000"'),
    '"__debezium_unavailable_value"',
]
NOT_QUITE_JSON = ["NaN", "-Infinity", '"\\ud800"', '"tab\there"', '"\udcff"']


def space(rng: random.Random) -> str:
    return rng.choice(["", "", "", " ", "\n\t"])


def key_text(rng: random.Random, key: str) -> str:
    if rng.random() < 0.05:
        return '"' + "".join(f"\\u{ord(character):04x}" for character in key) + '"'
    return json.dumps(key, ensure_ascii=rng.random() < 0.3)


def value_text(rng: random.Random, depth: int) -> str:
    roll = rng.random()
    if depth and roll < 0.3:
        return object_text(rng, depth - 1)
    if depth and roll < 0.36:
        return "[" + ",".join(value_text(rng, depth - 1) for _ in range(rng.randrange(3))) + "]"
    return rng.choice(NOT_QUITE_JSON if roll > 0.99 else SCALARS)


def member_text(rng: random.Random, key: str, value: str) -> str:
    return f"{space(rng)}{key_text(rng, key)}{space(rng)}:{space(rng)}{value}{space(rng)}"


def object_text(rng: random.Random, depth: int = 2) -> str:
    keys = rng.choices(KEYS, k=rng.randrange(6))
    return "{" + ",".join(member_text(rng, key, value_text(rng, depth)) for key in keys) + "}"


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def mutate(rng: random.Random, data: bytes) -> bytes:
    """Damage the bytes in one to three places."""
    damaged = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(damaged))
        noise = [b"", rng.randbytes(rng.randint(1, 3)), bytes([rng.choice(b'"\\,;{}[]\r\n\t\0 ')])]
        damaged[at : at + rng.choice([0, 1, 1, 5])] = rng.choice(noise)
    return bytes(damaged)
