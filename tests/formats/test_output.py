import errno
import os
from pathlib import Path

import pytest

from sawbench.errors import InputError
from sawbench.formats.output import check_writable, write_files


@pytest.mark.parametrize(("owner", "name"), [(os, "fsync"), (Path, "replace")])
def test_a_failure_on_the_last_file_leaves_earlier_results_whole(tmp_path, monkeypatch, owner, name):
    write_files({tmp_path / "a": "old", tmp_path / "c": "old"})
    real, calls = getattr(owner, name), []

    def fail_third(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, name, fail_third)
    with pytest.raises(InputError, match="No space"):
        write_files({tmp_path / each: "new" for each in "abc"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "c": "old"}


def test_unusable_paths_are_found_without_creating_anything(tmp_path):
    (tmp_path / "file").touch()
    check_writable([tmp_path / "new" / "deeper" / "a"])
    for path, words in (
        (tmp_path, "is a folder"),
        (tmp_path / "file" / "a", "not a folder"),
        (tmp_path / "file", "an input"),
    ):
        with pytest.raises(InputError, match=words):
            check_writable([path], inputs=[tmp_path / "file"])
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
