import errno
import os

import pytest

from hil.errors import InputError
from hil.output import inputs_kept, marked, write_files
from hil.text_files import read_text


def test_a_write_that_fails_leaves_every_file_as_it_was(tmp_path):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    first.write_text("a night's work")

    def filling_the_disk():
        yield "half"
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(InputError, match=r"b\.csv: cannot be written"):
        write_files({first: "new", second: filling_the_disk()}, overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "a.csv": "a night's work"
    }


def test_only_our_own_output_is_replaced_unasked(tmp_path):
    path, own = tmp_path / "page.html", marked("<ours>")
    write_files({path: "x" * 200_000 + "<ours>"}, False, own)
    write_files({path: "theirs"}, False, own)
    with pytest.raises(InputError, match="or give overwrite"):
        write_files({path: "<ours>"}, False, own)
    assert path.read_text() == "theirs"


def test_an_input_is_kept_under_any_of_its_names(tmp_path):
    path, alias = tmp_path / "a.csv", tmp_path / "b.csv"
    path.write_text("measured")
    alias.hardlink_to(path)
    with inputs_kept():
        read_text(path)
        with pytest.raises(InputError, match="another input"):
            write_files({alias: "new"}, overwrite=True)
    write_files({path: "new"}, overwrite=True)
    assert path.read_text() == "new"


def test_a_write_protected_file_is_kept(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("measured")
    path.chmod(0o444)
    with pytest.raises(InputError, match="write-protected"):
        write_files({path: "new"}, overwrite=True)


def test_a_link_and_the_permissions_survive(tmp_path):
    path, link = tmp_path / "a.csv", tmp_path / "latest.csv"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_files({link: "new"}, overwrite=True)
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
