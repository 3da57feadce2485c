"""Write the generated files of examples/ into a directory: `write_examples.py examples`."""

import csv
import sys
from pathlib import Path

from ofd_stream.demo.shipments import FIELDS, Shipments

ROWS = 500


def main(directory: Path) -> None:
    shipments = Shipments()
    shipments.write_ontology(directory / "countries.csv")
    with (directory / "shipments.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, FIELDS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(shipment.sent for shipment in shipments.take(ROWS))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
