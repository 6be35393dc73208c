"""The check, before any work, that the lattices fit."""

import math

import pytest
from ranks import refusal

from dasp.run import memory

GB = 10**9


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/job/step\n", {"job/memory.max": 4 * GB, "job/step/memory.max": "max"}, 4 * GB),
        ("0::/job/step\n", {"job/memory.max": 4 * GB, "job/step/memory.max": GB}, GB),
        ("5:cpu:/other\n4:memory:/slurm/job\n", {"memory/slurm/job/memory.limit_in_bytes": 2 * GB}, 2 * GB),
        ("4:memory:/seen/from/outside\n", {"memory/memory.limit_in_bytes": 3 * GB}, 3 * GB),
        ("0::/\n", {}, math.inf),
    ],
)
def test_the_tightest_control_group_counts(membership, files, limit, tmp_path):
    for name, value in ({"membership": membership.strip()} | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert memory.cgroup_limit(tmp_path / "membership", tmp_path) == limit


def test_the_ranks_of_a_node_share_its_limit(monkeypatch):
    used = memory.psutil.Process().memory_info().rss
    monkeypatch.setattr(memory, "cgroup_limit", lambda: 8 * used + GB)
    memory.check_memory(GB // 100, working=8, ranks=8)
    line = refusal(memory.check_memory, GB + used, working=8, ranks=8)
    assert "8 ranks of" in line
    assert "fewer ranks a node" in line


def test_a_lattice_beyond_the_node_is_refused():
    assert "a replica needs 1000.0 TB" in refusal(memory.check_memory, 10**15, working=1, ranks=1)
