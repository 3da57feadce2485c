"""`ofd-stream tail`"""

import re
import sys
from contextlib import suppress

import click

from ofd_stream.cli.config_option import config_option
from ofd_stream.config import Config
from ofd_stream.curation.kafka.tailing import tail

# JSON may hold DEL and the C1 controls unescaped, and terminals obey some of them.
_CONTROLS = re.compile(rb"\x7f|\xc2[\x80-\x9f]")


@click.command()
@click.argument("topic")
@config_option
@click.option("--settled", is_flag=True, help="Apply the corrections to the cleaned records.")
@click.option("-f", "--follow", is_flag=True, help="Wait for more records at the end.")
@click.option("--metadata", is_flag=True, help="Add partition, offset, time, key and headers.")
def command(topic: str, config: Config, settled: bool, follow: bool, metadata: bool) -> None:
    """Print a topic's committed records from its start, one line of JSON each.

    TOPIC is a whole name or a short one: source, cleaned, repairs, violations, review, decisions,
    ontology, rules, corrections or dead-letters.
    """
    output = sys.stdout.buffer
    with suppress(*[KeyboardInterrupt] * follow):
        for lines in tail(config, topic, settled=settled, follow=follow, metadata=metadata):
            text = b"".join(line + b"\n" for line in lines)
            if output.isatty():
                text = _CONTROLS.sub(lambda match: b"\\u%04x" % match[0][-1], text)
            output.write(text)
            output.flush()
