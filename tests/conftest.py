import pytest
from hypothesis import HealthCheck, settings

from dasp.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture
def dasp_command(capsys, tmp_path, monkeypatch):
    """Calls a command in an empty directory, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(name, arguments=""):
        with pytest.raises(SystemExit) as stop:
            main([name, *arguments.split()])
        return (stop.value.code or 0, *capsys.readouterr())

    return call
