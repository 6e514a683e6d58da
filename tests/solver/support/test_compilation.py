import subprocess
import sys

import pytest

KERNEL = """
from elsewhere import FACTOR
from fracheat.solver.support.compilation import kernel

@kernel
def scaled(x):
    return FACTOR * x

print(scaled(1), sum(scaled.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_cached_kernel_follows_the_constants_of_other_files(tmp_path):
    (tmp_path / "scaling.py").write_text(KERNEL)
    found = []
    for factor in (2, 30, 2):
        (tmp_path / "elsewhere.py").write_text(f"FACTOR = {factor}")
        found.append(subprocess.check_output([sys.executable, "-B", "scaling.py"], cwd=tmp_path, text=True).split())
    assert found == [["2", "0"], ["30", "0"], ["2", "1"]]
