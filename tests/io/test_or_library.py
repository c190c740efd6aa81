"""Downloads go to a server of the test's own, on loopback."""

import contextlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

import gasrp_pymoo as gp
from gasrp_pymoo import _users_cache
from gasrp_pymoo.io import or_library
from gasrp_pymoo.study.planning.cases import study_case

TEXT = b"3\n.01 .1\n.02 .2\n.03 .3\n1 1 1\n1 2 .5\n1 3 0\n2 2 1\n2 3 -.25\n3 3 1\n"


@pytest.fixture
def library(tmp_path, monkeypatch):
    """A server that stands in for OR-Library, and whose port1 is TEXT."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.send_response(200 if self.path in server.files else 404)
            self.end_headers()
            self.wfile.write(server.files.get(self.path, b""))

        def log_message(self, *args):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.cache = {"/port1.txt": TEXT}, [], tmp_path / "cache"
    (tmp_path / "own.txt").write_bytes(TEXT)
    monkeypatch.setitem(or_library.DIGESTS, "port1", or_library.digest(gp.read_orlib(tmp_path / "own.txt")))
    monkeypatch.setattr(or_library, "ADDRESS", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.delenv("GASRP_ORLIB_URL", raising=False)
    monkeypatch.setenv("GASRP_ORLIB_DIR", str(server.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_a_market_is_downloaded_once(library):
    first, again = gp.fetch_orlib("port1"), gp.fetch_orlib("port1")
    assert library.asked == ["/port1.txt"]
    assert first.names == ("1", "2", "3")
    assert np.allclose(again.covariance, [[0.01, 0.01, 0], [0.01, 0.04, -0.015], [0, -0.015, 0.09]])


def test_the_digest_is_of_the_numbers_and_a_mirror_serves(library, tmp_path):
    library.files["/mirror/port1.txt"] = TEXT.replace(b"\n", b"  \r\n ").replace(b" .5", b" 0.500")
    gp.fetch_orlib("port1", folder=tmp_path / "other", url=f"{or_library.ADDRESS}/mirror/")
    assert (library.asked, library.cache.exists()) == (["/mirror/port1.txt"], False)


@pytest.mark.parametrize("content", [TEXT.replace(b"-.25", b"-.250001"), TEXT[:-8], b"<html>Sign in</html>", b""])
def test_other_numbers_are_refused_and_not_kept(library, content):
    library.files["/port1.txt"] = content
    with pytest.raises(gp.InputError, match="did not give the numbers"):
        gp.fetch_orlib("port1")
    assert not list(library.cache.glob("*"))


def test_offline_it_says_where_to_get_the_file_and_where_to_put_it(library):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(gp.InputError, match="Cannot download") as raised:
            gp.fetch_orlib("port1", url=url)
        assert f"{or_library.ADDRESS}/port1.txt, and save it as {library.cache / 'port1.txt'}" in str(raised.value)
        library.cache.mkdir()
        (library.cache / "port1.txt").write_bytes(TEXT)
        assert len(gp.fetch_orlib("port1", url=url).names) == 3
    with pytest.raises(gp.InputError, match="404"):
        gp.fetch_orlib("port2")


def test_a_kept_file_that_was_changed_is_refused_and_left(library):
    gp.fetch_orlib("port1")
    (library.cache / "port1.txt").write_bytes(changed := TEXT.replace(b".01 ", b".04 "))
    with pytest.raises(gp.InputError, match="Delete it"):
        gp.fetch_orlib("port1")
    assert (library.cache / "port1.txt").read_bytes() == changed


def test_case_and_study_files_name_a_market_unless_a_file_has_that_name(library, tmp_path):
    (tmp_path / "case.toml").write_text('market.orlib = "port1"')
    assert gp.load_case(tmp_path / "case.toml").model.market.mean.tolist() == [0.01, 0.02, 0.03]
    usual = study_case(None, "port1", Path())
    exact = study_case(None, {"orlib": "port1", "constraints": {"min_assets": 3, "min_weight": 0.1}}, Path())
    assert (usual.settings.name, usual.case.model.constraints.min_weight) == ("port1", 0.01)
    assert (exact.case.model.constraints.min_assets, exact.case.model.constraints.max_assets) == (3, 10)
    assert exact.settings.stated["constraints"]["min_weight"] == 0.1
    (tmp_path / "port1").write_bytes(TEXT.replace(b".01 ", b".04 "))
    assert gp.load_case(tmp_path / "case.toml").model.market.mean[0] == 0.04


@pytest.mark.parametrize("name", or_library.DIGESTS)
def test_the_digests_are_those_of_the_published_files(shared, name):
    assert or_library.digest(gp.read_orlib(shared / "data" / "orlib" / f"{name}.txt")) == or_library.DIGESTS[name]


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nX-Slow: ", b"HTTP/1.0 200 OK\r\n\r\n"], ids=["head", "body"])
def test_a_download_that_drips_is_given_up(library, monkeypatch, start):
    given_up = threading.Event()

    def drip(handler):
        handler.wfile.write(start)
        with contextlib.suppress(OSError):
            while not given_up.wait(0.02):
                handler.wfile.write(b"1")

    monkeypatch.setattr(library.RequestHandlerClass, "do_GET", drip)
    monkeypatch.setattr(or_library, "TIMEOUT_SECONDS", 0.3)
    try:
        with pytest.raises(gp.InputError, match=r"did not end within 0\.3 s.*save it as"):
            gp.fetch_orlib("port1")
    finally:
        given_up.set()


def test_without_a_home_folder_the_remedy_is_named(library, monkeypatch):
    monkeypatch.delenv("GASRP_ORLIB_DIR")
    monkeypatch.setattr(_users_cache, "user_cache_path", lambda *args, **kwargs: Path("~/.cache"))
    with pytest.raises(gp.InputError, match=r"no home folder\. Set GASRP_ORLIB_DIR"):
        gp.fetch_orlib("port1")


@pytest.mark.parametrize("option", [{"folder": 5}, {"url": Path("mirror")}])
def test_an_option_of_the_wrong_type_is_named(library, option):
    with pytest.raises(gp.InputError, match=f"{next(iter(option))} is"):
        gp.fetch_orlib("port1", **option)
    assert not library.asked
