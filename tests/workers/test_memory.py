import psutil
import pytest

from ccmlbp_linopy.workers.memory import MIB, usable_memory_mb


@pytest.mark.parametrize(
    ("membership", "limits", "expected"),
    [
        ("0::/", {"memory.max": 300 * MIB}, 300),
        (
            "0::/jobs/7",
            {"jobs/7/memory.max": "max", "jobs/memory.max": 200 * MIB, "memory.max": 300 * MIB},
            200,
        ),
        ("3:cpu:/a\n4:memory:/docker/1", {"memory/memory.limit_in_bytes": 100 * MIB}, 100),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, None),
        ("0::/", {"memory.max": "max"}, None),
        (None, {}, None),
    ],
)
def test_the_lowest_limit_of_a_control_group_counts(tmp_path, membership, limits, expected):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_memory_mb(tmp_path) == (expected or psutil.virtual_memory().total / MIB)
