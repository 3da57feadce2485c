"""Write the generated files of examples/ into a directory: `write_examples.py examples`."""

import sys
from pathlib import Path

from ofd_stream.demo.shipments import Shipments, write_shipments

ROWS = 500


def main(directory: Path) -> None:
    shipments = Shipments()
    shipments.write_ontology(directory / "countries.csv")
    write_shipments(shipments.take(ROWS), directory / "shipments.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
