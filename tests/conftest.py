import signal

import pytest
from hypothesis import HealthCheck, settings
from public_data import DATA

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public instances and reference answers, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the public instances in ../shared/data are absent")
    return DATA


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise KeyboardInterrupt. A background job starts with it ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
