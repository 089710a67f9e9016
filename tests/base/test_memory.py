"""The memory limit, on made-up trees of cgroups."""

import pytest

from vmip._base import memory

V1, V2 = "cgroup cgroup rw,cpu,memory", "cgroup2 cgroup2 rw,nsdelegate"
UNLIMITED_V1 = 2**63 - 4096


@pytest.fixture
def limit(tmp_path, monkeypatch):
    def make(groups, mounts, files):
        """Each mount is its subtree, its folder and its file system."""
        table = "21 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        for root, folder, system in mounts:
            point = str(tmp_path / folder).replace(" ", r"\040")
            table += f"30 21 0:26 {root} {point} rw,nosuid shared:4 - {system}\n"
        for name, text in {"cgroup": groups + "\n", "mountinfo": table, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text if name in ("cgroup", "mountinfo") else f"{text}\n")
        return memory.memory_limit()

    monkeypatch.setattr(memory, "PROCESS", tmp_path)
    return make


@pytest.mark.parametrize("tightest", ["", "slurm", "slurm/job:7", "slurm/job:7/step"])
@pytest.mark.parametrize(
    ("prefix", "system", "name", "unlimited"),
    [("0:", V2, "memory.max", "max"), ("4:cpu,memory", V1, "memory.limit_in_bytes", UNLIMITED_V1)],
)
def test_the_least_limit_among_the_ancestors_holds(
    limit, tightest, prefix, system, name, unlimited
):
    values = {"slurm": 9000, "slurm/job:7": unlimited, "slurm/job:8": 10, tightest: 5000}
    files = {f"a b/{group}/{name}": value for group, value in values.items()}
    assert limit(f"{prefix}:/slurm/job:7/step", [("/", "a b", system)], files) == 5000


def test_a_container_that_mounts_only_its_own_subtree(limit):
    files = {"m/memory.limit_in_bytes": 7000, "m/app/memory.limit_in_bytes": 6000}
    assert limit("4:memory:/docker/a", [("/docker/a", "m", V1)], files) == 7000
    assert limit("4:memory:/docker/a/app", [("/docker/a", "m", V1)], files) == 6000


def test_both_versions_at_once(limit):
    mounts = [("/", "v2", V2), ("/", "v1", V1), ("/", "pids", "cgroup cgroup rw,pids")]
    files = {
        "v1/a/memory.limit_in_bytes": 8000,
        "v1/b/memory.limit_in_bytes": 10,
        "pids/a/memory.limit_in_bytes": 10,
    }
    assert limit("5:pids:/b\n4:memory:/a\n0::/b", mounts, files) == 8000


def test_what_is_missing_or_belongs_to_others_sets_no_limit(limit):
    machine = memory.memory_limit()
    files = {"m/memory.max": 10, "other/memory.max": 10}
    assert limit("0::/../other", [("/", "m", V2)], files) == machine
    assert limit("0::/mine", [("/theirs", "m", V2)], files) == machine
    assert limit("nonsense", [], files) == machine > 2**20
