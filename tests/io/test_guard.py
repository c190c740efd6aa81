import os
from pathlib import Path

import pytest

from gasrp_pymoo.errors import InputError
from gasrp_pymoo.io.guard import check_replaceable, may_replace, opens_with, same_text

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


def test_a_refusal_names_every_file_and_its_cause(tmp_path):
    for name, text in {"read": "a,b\n", "earlier": "a,b\n", "mine": "x"}.items():
        (tmp_path / name).write_text(text)
    files = dict.fromkeys(("read", "earlier", "absent", "mine"), OURS)
    with pytest.raises(InputError) as refusal:
        check_replaceable(tmp_path, files, [tmp_path / "read"], "a result's")
    assert str(refusal.value) == (
        f"{tmp_path / 'read'} is an input; {tmp_path / 'mine'} is not a result's. "
        "They would be overwritten. Choose another folder, or move them away."
    )
