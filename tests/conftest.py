import os
import signal

# Before numpy is imported: the tests fill the cores by themselves.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from commands import call
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_inherited_width(monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def dasp_command(tmp_path, monkeypatch):
    """Calls a command in an empty directory, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda name, arguments="": call(name, *arguments.split())


def pytest_configure():
    """A shell starts a background job with SIGINT ignored, which the commands under test would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
