import errno

import pytest

from ccmlbp_linopy import InputError
from ccmlbp_linopy.files.atomic import atomic_write, check_writable


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "new" / "a.parquet"
    with atomic_write(path) as scratch:
        scratch.write_text("whole")
        assert not list(tmp_path.rglob("*.parquet"))
    assert path.read_text() == "whole"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "full"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file(tmp_path, failure, raised):
    path = tmp_path / "a"
    path.write_text("old")
    with pytest.raises(raised), atomic_write(path) as scratch:
        scratch.write_text("half")
        raise failure
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_path_that_cannot_be_written_is_found_beforehand(tmp_path):
    check_writable(tmp_path / "fine")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file is a file, not a folder"):
        check_writable(tmp_path / "file" / "a")
    with pytest.raises(InputError, match="it is a folder"):
        check_writable(tmp_path)


@pytest.mark.parametrize("durable", [True, False])
def test_only_a_durable_write_waits_for_the_disk(tmp_path, monkeypatch, durable):
    synced = []
    monkeypatch.setattr("os.fsync", synced.append)
    with atomic_write(tmp_path / "a", durable=durable) as scratch:
        scratch.write_text("new")
    assert ((tmp_path / "a").read_text(), bool(synced)) == ("new", durable)
