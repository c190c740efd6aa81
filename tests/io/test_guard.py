import os
import re
from pathlib import Path

import pytest

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.guard import check_outputs, may_replace, opens_with, same_text

OURS = opens_with("a,b\n")


@pytest.mark.parametrize(
    ("content", "own"),
    [(b"a,b\n1,2", True), (b"\xef\xbb\xbfa,b\r\n", True), (b"a,b,c\n", False), (b"\xff", False), (b"", False)],
)
def test_a_file_is_told_by_its_opening(tmp_path, content, own):
    path = tmp_path / "a.csv"
    assert may_replace(path, OURS, ())
    path.write_bytes(content)
    assert may_replace(path, OURS, ()) == own


@pytest.mark.parametrize(("content", "own"), [(b"a\r\n", True), (b"a\nb\n", False), (b"\xff", False)])
def test_a_template_must_be_unchanged_but_for_its_line_ends(tmp_path, content, own):
    (path := tmp_path / "case.toml").write_bytes(content)
    assert may_replace(path, same_text("a\n"), ()) == own


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_no_link_or_spelling_hides_an_input_and_a_link_is_never_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := Path("a.csv")).write_text("a,b\n")
    Path("soft").symlink_to(path)
    Path("hard").hardlink_to(path)
    Path("here").symlink_to(tmp_path)
    Path("dangling").symlink_to("gone")
    for name in ("soft", "hard", "here/a.csv", f"../{tmp_path.name}/a.csv"):
        assert not may_replace(path, OURS, [tmp_path / name])
    assert may_replace(path, OURS, [tmp_path / "gone"])
    assert not any(may_replace(Path(name), OURS, ()) for name in ("soft", "dangling", "here"))
    with pytest.raises(InputError, match="soft is a link"):
        check_outputs(tmp_path, {"soft": OURS}, (), "ours")


def test_a_refusal_names_every_file_and_its_cause(tmp_path):
    for name, text in {"read": "a,b\n", "earlier": "a,b\n", "mine": "x"}.items():
        (tmp_path / name).write_text(text)
    files = dict.fromkeys(("read", "earlier", "absent", "mine"), OURS)
    with pytest.raises(InputError) as refusal:
        check_outputs(tmp_path, files, [tmp_path / "read"], "a result's")
    assert re.findall(r"(\w+) is (an input|not)", str(refusal.value)) == [("read", "an input"), ("mine", "not")]
    assert "another folder" in str(refusal.value)


def test_the_check_leaves_nothing_behind(tmp_path):
    check_outputs(tmp_path / "not" / "yet", {"a.txt": OURS}, (), "ours")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("folder", "cause"),
    [("file", "file is not a folder"), ("file/below", "file is not a folder"), ("out", "a.txt is a folder")],
)
def test_the_check_names_what_is_in_the_way(tmp_path, folder, cause):
    (tmp_path / "file").touch()
    (tmp_path / "out" / "a.txt").mkdir(parents=True)
    with pytest.raises(InputError, match=cause):
        check_outputs(tmp_path / folder, {"a.txt": OURS}, (), "ours")


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() == 0, reason="permissions do not bind this user")
def test_the_check_refuses_a_read_only_folder(tmp_path):
    (tmp_path / "locked").mkdir(0o555)
    with pytest.raises(InputError, match="Permission denied"):
        check_outputs(tmp_path / "locked" / "out", {}, (), "ours")
