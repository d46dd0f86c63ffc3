"""Every test here talks only to a server that it starts on the loopback interface."""

import hashlib
import socket
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from support import reference_file

from sigma_lightning.cli import main
from sigma_lightning.data.locations import locate
from sigma_lightning.dijets.simulation import simulate
from sigma_lightning.errors import SigmaError
from sigma_lightning.tables import downloads
from sigma_lightning.tables.downloads import PUBLIC_FILES, cached_copy

PUBLISHED = dict(PUBLIC_FILES)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(self.server.status)
        if self.server.announced is not None:
            self.send_header("Content-Length", str(self.server.announced))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("served") / "toy.h5", 100, 0, labels=False).read_bytes()


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path, content):
    """A mirror with a small file in place of each official one."""
    for name, dataset in list(PUBLIC_FILES.items()):
        algorithm = dataset.checksum and dataset.checksum.partition(":")[0]
        known = (
            {"checksum": f"{algorithm}:{hashlib.new(algorithm, content).hexdigest()}"} if algorithm else {"rows": 100}
        )
        monkeypatch.setitem(PUBLIC_FILES, name, replace(dataset, **known))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body, server.announced = [], 200, content, len(content)
        monkeypatch.setenv("SIGMA_LIGHTNING_MIRROR", f"http://127.0.0.1:{server.server_port}/files/")
        monkeypatch.setenv("SIGMA_LIGHTNING_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def refusal(name, tmp_path):
    """The message of a failed download, which must say what to fetch and where to put it, and leave nothing."""
    with pytest.raises(SigmaError) as caught:
        cached_copy(name)
    message = str(caught.value)
    assert PUBLIC_FILES[name].address in message
    assert f"save it as {tmp_path / 'cache' / PUBLIC_FILES[name].filename} " in message
    assert not list((tmp_path / "cache").iterdir())
    return message


def test_only_the_bare_name_stands_for_a_public_file(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert locate(["./lhco", "lhco.h5"]) == [str(tmp_path / "lhco"), str(tmp_path / "lhco.h5")] and not server.requests
    assert locate(["lhco"]) == [str(tmp_path / "cache" / "events_anomalydetection_v2.features.h5")]


def test_the_command_writes_the_file_and_gives_the_credit(server, tmp_path, content, capsys):
    for out in (tmp_path / "new" / "phi.csv", tmp_path / "again.csv"):
        assert main(["download", "cms-dimuon-phi", "--out", str(out)]) == 0 and out.read_bytes() == content
        said = capsys.readouterr()
        assert "CMS Open Data" in said.err and "CC BY 4.0" in said.err and said.out == f"Wrote {out}\n"
    assert server.requests == ["/files/peakdata4.csv"]


@pytest.mark.parametrize(
    ("name", "out", "message"), [("phi", "phi.csv", "Choose one of lhco, .* cms-dimuon-phi"), ("lhco", "", "a folder")]
)
def test_a_wrong_argument_is_refused_before_any_request(server, tmp_path, name, out, message):
    with pytest.raises(SigmaError, match=message):
        downloads.download(name, tmp_path / out)
    assert not server.requests


def test_a_failed_download_leaves_the_users_file_alone(server, tmp_path, content):
    server.body = content[:-1] + b"?"
    (out := tmp_path / "phi.csv").write_text("mine")
    with pytest.raises(SigmaError, match=f"SHA256 checksum {hashlib.sha256(server.body).hexdigest()} instead of"):
        downloads.download("cms-dimuon-phi", out)
    assert out.read_text() == "mine" and {path.name for path in tmp_path.iterdir()} == {"cache", "phi.csv"}


def test_the_real_muon_pairs_pass_their_check(server, tmp_path, monkeypatch):
    monkeypatch.setitem(PUBLIC_FILES, "cms-dimuon-phi", PUBLISHED["cms-dimuon-phi"])
    server.body, server.announced = reference_file("cms-dimuon-phi.csv").read_bytes(), None
    assert downloads.download("cms-dimuon-phi", tmp_path / "phi.csv").read_bytes() == server.body


@pytest.mark.parametrize("name", PUBLIC_FILES)
def test_downloads_once(server, tmp_path, content, capsys, name):
    filename = PUBLIC_FILES[name].filename
    assert cached_copy(name) == cached_copy(name) == tmp_path / "cache" / filename
    assert cached_copy(name).read_bytes() == content
    assert server.requests == [f"/files/{filename}"]
    assert ("No checksum is known" in capsys.readouterr().err) == (name == "lhco-extra")


def test_progress_counts_each_byte_once(monkeypatch, content):
    totals, steps = [], []

    @contextmanager
    def record(description, total):
        totals.append(total)
        yield steps.append

    monkeypatch.setattr(downloads, "progress", record)
    cached_copy("lhco")
    assert totals == [sum(steps)] == [len(content)]
    assert max(steps) < len(content)


def test_offline_says_where_to_put_the_file_and_then_uses_it(monkeypatch, tmp_path, content):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SIGMA_LIGHTNING_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert "refused" in refusal("lhco", tmp_path)
        (tmp_path / "cache" / PUBLIC_FILES["lhco"].filename).write_bytes(content)
        assert cached_copy("lhco").read_bytes() == content


def test_silent_server_times_out(monkeypatch, tmp_path):
    monkeypatch.setattr(downloads, "_TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("SIGMA_LIGHTNING_MIRROR", f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert "timed out" in refusal("lhco", tmp_path)


def test_missing_file(server, tmp_path):
    server.status, server.body, server.announced = 404, b"", 0
    assert "404" in refusal("lhco", tmp_path)


def test_wrong_checksum(server, tmp_path, content):
    server.body = content[:-1] + b"?"
    assert f"checksum {hashlib.md5(server.body).hexdigest()} instead of" in refusal("lhco", tmp_path)


@pytest.mark.parametrize("name", ["lhco", "lhco-extra"])
@pytest.mark.parametrize("announced", [True, False])
def test_cut_off_download(server, tmp_path, content, name, announced):
    server.body, server.announced = content[:100_000], len(content) if announced else None
    refusal(name, tmp_path)


def test_file_without_checksum_is_checked_by_content(server, tmp_path):
    server.announced = None
    server.body = simulate(tmp_path / "short.h5", 99, 0).read_bytes()
    assert "99 events instead of 100" in refusal("lhco-extra", tmp_path)
    server.body = b"<html>Please log in</html>"
    assert "not a table" in refusal("lhco-extra", tmp_path)


@pytest.mark.parametrize("name", ["lhco", "lhco-extra"])
def test_damaged_cache_is_replaced(content, capsys, name):
    cached_copy(name).write_bytes(content[:5_000])
    assert cached_copy(name).read_bytes() == content
    assert "Downloading it again" in capsys.readouterr().err


def test_unwritable_cache_is_reported_before_any_request(server, tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    with pytest.raises(SigmaError, match="Cannot write"):
        cached_copy("lhco")
    assert not server.requests
