"""Running the demo so that whatever it leaves behind can be found."""

import contextlib
import os
import re
from pathlib import Path

import psutil

from tests.processes import eventually, survivors


def environment(home: Path, kafka: bool) -> dict[str, str]:
    """Return one with no java or mvn on the PATH, and temporary files under `home`."""
    (home / "tmp").mkdir()
    env = {**os.environ, "PATH": "", "TMPDIR": str(home / "tmp"), "NO_COLOR": "1"}
    env.pop("PYTHONPATH", None)
    if not kafka:
        (home / ".m2").mkdir()
        (home / ".m2/settings.xml").write_text("<settings><offline>true</offline></settings>")
        env |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    return env


def assert_nothing_is_left(home: Path) -> None:
    def ours():
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if str(home / "tmp") in " ".join(process.cmdline()):
                    yield process

    eventually(lambda: not survivors(ours()), seconds=10)
    assert not list((home / "tmp").iterdir())


def assert_whole_story(output: str, kafka: bool) -> None:
    """Check what the demo prints when it is not in a terminal."""
    assert ("Apache Kafka 4" in output and "A worker cleans" in output) == kafka
    assert ("Kafka cannot be had" in output and "<offline>" in output) != kafka
    counts = re.findall(r"^([\d,]+) (?:passed|repaired|pending) ", output, re.MULTILINE)
    assert sum(int(count.replace(",", "")) for count in counts) == 2000
    assert "United States of America (" in output
    assert re.search(r"Deutschland \(\d+\) +another name for Germany", output)
    mended, errors, harmed = map(
        int, re.search(r"(\d+) of (\d+) errors.* (\d+) c", output).groups()
    )
    assert mended >= 0.8 * errors > 0
    assert harmed == 0
    assert re.search(r"http://127\.0\.0\.1:\d+/", output)
    assert re.search(r"before .* pending +country: (\w+) *\n +after .* passed +country: \1", output)
    assert "\x1b" not in output
