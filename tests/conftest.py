import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_settings(tmp_path_factory):
    """No test sees the user's settings or cache."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("FRACHEAT_") and name != "FRACHEAT_CHROMIUM"]:
            patch.delenv(name)
        patch.setenv("FRACHEAT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
