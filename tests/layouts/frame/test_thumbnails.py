import runpy

import numpy as np
import pytest
from PIL import Image
from samples import ROOT


@pytest.mark.slow
def test_each_thumbnail_shows_the_solution_of_its_example():
    """If not, run `make pictures`."""
    script = runpy.run_path(ROOT / "docs" / "make_pictures.py")
    wanted = script["thumbnails"]()
    assert set(wanted) == set((ROOT / "assets" / "examples").iterdir())
    for path, problem in wanted.items():
        with Image.open(path) as kept:
            shown, fresh = (np.array(image.convert("RGB"), dtype=int) for image in (kept, script["thumbnail"](problem)))
        assert np.abs(shown - fresh).mean() < 1, path.name
