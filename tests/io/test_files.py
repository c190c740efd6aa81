import csv
import io
import os

import pandas as pd
import pytest

from gasrp_pymoo import InputError
from gasrp_pymoo.io.files import csv_bytes, frame_csv, write_atomically


def test_a_write_makes_the_folder_and_replaces_the_file(tmp_path):
    path = tmp_path / "new" / "deep" / "a.txt"
    write_atomically(path, b"old")
    write_atomically(path, "Nestlé\n")
    assert path.read_bytes() == "Nestlé\n".encode()
    assert list(path.parent.iterdir()) == [path]


def test_a_written_file_has_ordinary_permissions(tmp_path):
    (tmp_path / "plain").write_text("")
    write_atomically(tmp_path / "atomic", "")
    assert (tmp_path / "atomic").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_a_replaced_file_keeps_its_permissions_even_as_a_draft(tmp_path, monkeypatch, mode):
    path, drafts = tmp_path / "a.txt", []
    path.write_text("old")
    path.chmod(mode)
    monkeypatch.setattr(os, "fsync", lambda descriptor: drafts.append(os.fstat(descriptor).st_mode & 0o777))
    write_atomically(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, drafts) == ("new", mode, [mode])


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left on device"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch, failure, raised):
    def fail(descriptor):
        raise failure

    path = tmp_path / "a.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_csv_text_is_no_formula_and_numbers_stay_numbers():
    content = csv_bytes(["=1+1", "b"], [["+x", -0.1 - 0.2], ["@x", None], ["\t-x", 'a,"b"\n']])
    assert list(csv.reader(io.StringIO(content.decode("ascii")))) == [
        ["'=1+1", "b"],
        ["'+x", "-0.30000000000000004"],
        ["'@x", ""],
        ["'\t-x", 'a,"b"\n'],
    ]


def test_csv_with_accents_is_marked_as_utf8():
    assert csv_bytes(["Nestlé"], []) == "\ufeffNestlé\r\n".encode()


def test_a_dataframe_is_written_with_empty_cells_and_plain_dates():
    dates = pd.to_datetime(["2020-01-31 00:00", "2020-02-28 16:30", None])
    frame = pd.DataFrame({"date": dates, "count": [1, 2, 3], "x": [0.1, None, float("inf")], "name": ["=a", None, "b"]})
    lines = ["date,count,x,name", "2020-01-31,1,0.1,'=a", "2020-02-28 16:30:00,2,,", ",3,inf,b"]
    assert frame_csv(frame).decode().splitlines() == lines
