import pytest

from benchmarks.chaos.disk_faults import fill_small_disk
from benchmarks.chaos.fleet import Failure


@pytest.mark.timeout(10)
def test_the_filler_gives_up_on_a_disk_that_has_room(tmp_path):
    filler = tmp_path / "filler"
    with pytest.raises(Failure, match="not on the small disk"):
        fill_small_disk(filler)
    assert filler.stat().st_size <= 4 * 2**20
