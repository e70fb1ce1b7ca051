import os

import pytest

from diagnose.atomic import atomic_write, check_writable
from diagnose.errors import InputError


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failure_leaves_the_old_file_and_no_other(tmp_path, failure):
    path = tmp_path / "report.txt"
    path.write_text("old")
    with pytest.raises((KeyboardInterrupt, InputError)), atomic_write(path) as file:
        file.write("new")
        file.flush()
        raise failure
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_survive(tmp_path):
    path, link = tmp_path / "report.txt", tmp_path / "link.txt"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_write(link) as file:
        file.write("new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(pipe) as file:
        file.write("new")
    assert os.read(reader, 10) == b"new"
    os.close(reader)
    assert pipe.is_fifo()


@pytest.mark.parametrize("name", ["absent/report.txt", "."])
def test_a_place_that_cannot_be_written_is_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot write") as caught, atomic_write(tmp_path / name):
        pass
    assert str(caught.value).startswith(str(tmp_path / name))
    with pytest.raises(InputError) as early:
        check_writable(tmp_path / name)
    assert str(early.value) == str(caught.value)


def test_a_read_only_file_is_kept(tmp_path):
    (path := tmp_path / "signed.txt").write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"), atomic_write(path):
        pass
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["\ud800.txt", "a\0b", 3, None], ids=ascii)
def test_what_is_no_file_name(name):
    with pytest.raises(InputError, match="is not a file name"), atomic_write(name):
        pass
