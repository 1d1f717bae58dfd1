"""Retrieval, against a loopback server and a made-up release."""

import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from irobust.errors import InputError
from irobust.read.formats import read_table
from irobust.read.releases import BAO, FILES, PUBLIC, PublicFile, files_of
from irobust.read.retrieval import digest, retrieve

TABLE = b"name,z,mu,sigma\na,0.1,38.3,0.1\nb,0.5,42.3,0.2\nc,1.0,44.1,0.3\n"
RESAVED = b"# a mirror\r\n" + TABLE.replace(b",", b"\t").replace(b"0.5", b"0.50")
EDITED = TABLE.replace(b"42.3", b"42.4")
NAME = "a+b.csv.gz"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve `server.files` by path, and register NAME as a public file that lives there."""
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            body = served.files.get(self.path)
            if body == "stall":
                finished.wait()
            elif body is None:
                self.send_error(404)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    served = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    served.files, served.requests, served.url = {}, [], f"http://127.0.0.1:{served.server_port}"
    threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
    (tmp_path / "release").write_bytes(TABLE)
    known = PublicFile(f"{served.url}/up.csv", digest(read_table(tmp_path / "release")))
    monkeypatch.setitem(FILES, NAME, known)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for variable in ("IROBUST_DATA", "IROBUST_MIRROR"):
        monkeypatch.delenv(variable, raising=False)
    yield served
    finished.set()
    served.shutdown()
    served.server_close()


def test_a_download_is_checked_by_its_values(server, tmp_path):
    server.files["/up.csv"] = RESAVED
    path = retrieve(NAME, tmp_path / "out" / NAME)
    assert gzip.decompress(path.read_bytes()) == RESAVED
    assert retrieve(NAME, path) == path
    assert server.requests == ["/up.csv"]


def test_a_mirror_replaces_upstream(server, tmp_path, monkeypatch):
    server.files["/mirror/a%2Bb.csv.gz"] = TABLE
    monkeypatch.setenv("IROBUST_MIRROR", f"{server.url}/mirror/")
    assert retrieve(NAME, tmp_path / "copy").read_bytes() == TABLE
    monkeypatch.setenv("IROBUST_MIRROR", "off")
    with pytest.raises(InputError, match="no download was tried"):
        retrieve(NAME, tmp_path / "second")
    assert len(server.requests) == 1


def test_local_copies_come_first_and_a_wrong_one_is_passed_over(server, tmp_path, monkeypatch):
    for folder, name, content in (("resources", NAME, EDITED), ("data", "up.csv", RESAVED)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_bytes(content)
    monkeypatch.setenv("IROBUST_DATA", str(tmp_path / "data"))
    assert (
        retrieve(NAME, tmp_path / "copy", search=[tmp_path / "resources"]).read_bytes() == RESAVED
    )
    assert not server.requests


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (None, "404"),
        ("stall", "timed out"),
        (EDITED, "not those of the release"),
        (TABLE.rpartition(b"c,")[0], "not those of the release"),
        (b"<html>Log in to the network</html>", "web page"),
    ],
)
def test_a_failure_says_what_to_put_where_and_leaves_nothing(server, tmp_path, body, cause):
    server.files["/up.csv"] = body
    timeout = 0.1 if body == "stall" else 30
    with pytest.raises(InputError, match=cause) as error:
        retrieve(NAME, tmp_path / "out" / NAME, search=[tmp_path / "resources"], timeout=timeout)
    assert f"Download {server.url}/up.csv and put it in {tmp_path / 'resources'}" in str(
        error.value
    )
    assert not list(tmp_path.glob("out/*"))


def test_an_edited_file_is_never_overwritten(server, tmp_path):
    server.files["/up.csv"] = TABLE
    (tmp_path / NAME).write_bytes(EDITED)
    with pytest.raises(InputError, match="not those of the release"):
        retrieve(NAME, tmp_path / NAME)
    assert (tmp_path / NAME).read_bytes() == EDITED


def test_the_files_of_a_catalogue():
    needed = {name for public in (*PUBLIC, *BAO) for name in files_of(public)}
    assert needed | {PUBLIC["des_sn5yr"].metadata} == {*FILES}
    assert files_of("des_sn5yr", covariance=False) == ("DES-Dovekie_HD.csv",)
    with pytest.raises(InputError, match="union21, union21_plus"):
        files_of("union4")
