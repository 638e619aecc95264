import hashlib
import os
import threading

import pytest

from rsp.batch.inputs import Input, expand
from rsp.errors import InputError
from tests.batch.support import line, write_lines


def names(inputs):
    return [each.path.rsplit("/", 1)[-1] for each in expand(inputs)]


def test_a_folder_gives_its_instance_files_only(tmp_path):
    for name in ("b.yaml", "a.JSON", "c.json.gz", "notes.txt", ".hidden.json"):
        (tmp_path / name).touch()
    (tmp_path / "folder.json").mkdir()
    assert names(tmp_path) == ["a.JSON", "b.yaml", "c.json.gz"]


def test_a_glob_may_go_deep_and_a_file_counts_once(tmp_path):
    first, _ = write_lines(tmp_path / "deep" / "er", "a", "b")
    assert names([first, f"{tmp_path}/**/*.json"]) == ["001.json", "002.json"]


def test_a_file_whose_name_looks_like_a_glob_is_that_file(tmp_path):
    for name in ("a[1].json", "a1.json"):
        (tmp_path / name).touch()
    assert names(tmp_path / "a[1].json") == ["a[1].json"]


@pytest.mark.parametrize(
    ("name", "problem"),
    [("", "holds no instance files"), ("*.json", "matches no"), ("a.json", "No such file")],
)
def test_an_input_that_gives_nothing_says_why(tmp_path, name, problem):
    (only,) = expand(tmp_path / name)
    assert problem in only.problem


def test_a_pipe_is_read_at_once(tmp_path):
    (file,) = write_lines(tmp_path, "piped")
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[file.read_bytes()]).start()
    (only,) = expand(pipe)
    assert (only.name, only.file_hash) == ("piped", None)


def test_loading_records_the_hash_of_the_file(tmp_path):
    (file,) = write_lines(tmp_path, "a")
    assert Input(str(file)).loaded().file_hash == hashlib.sha256(file.read_bytes()).hexdigest()


def test_instances_keep_their_order_and_other_things_are_refused():
    assert [each.name for each in expand(line(n) for n in (2, 1))] == ["line-2", "line-1"]
    with pytest.raises(InputError, match="neither an instance nor a path"):
        expand([3])
