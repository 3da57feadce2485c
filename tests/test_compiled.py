import os
import subprocess
import sys

import pytest

SCRIPT = """
from ofd_stream.compiled import explaining_the_wait, kernel
double = kernel(lambda number: 2 * number)
with explaining_the_wait():
    print(double(21))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME names the cache on Linux")
def test_kernels_run_and_are_cached_where_the_package_is_not_writable(tmp_path):
    script, blocked = tmp_path / "script.py", tmp_path / "__pycache__"
    script.write_text(SCRIPT)
    blocked.touch()  # a file in the directory's place stops root too, as permissions would not

    def compiles(cache):
        inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        environment = inherited | {"XDG_CACHE_HOME": str(cache)}
        run = subprocess.run([sys.executable, script], env=environment, capture_output=True)
        assert run.stdout == b"42\n", run.stderr
        return b"compiling" in run.stderr

    assert [compiles(cache) for cache in (blocked, tmp_path, tmp_path)] == [True, True, False]
