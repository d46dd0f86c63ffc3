"""Every test here talks only to a server that it starts on the loopback interface."""

import hashlib
import socket
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest

from sigma_lightning.dijets import download
from sigma_lightning.dijets.download import DATASETS, resolve
from sigma_lightning.dijets.simulation import simulate
from sigma_lightning.errors import SigmaError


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
    for name, dataset in list(DATASETS.items()):
        known = {"md5": hashlib.md5(content).hexdigest()} if dataset.md5 else {"rows": 100}
        monkeypatch.setitem(DATASETS, name, replace(dataset, **known))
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
        resolve(name)
    message = str(caught.value)
    assert DATASETS[name].address in message
    assert f"save it as {tmp_path / 'cache' / DATASETS[name].filename} " in message
    assert not list((tmp_path / "cache").iterdir())
    return message


@pytest.mark.parametrize("path", ["events.h5", "./lhco", "lhco.h5"])
def test_other_strings_are_paths(server, path):
    assert resolve(path) == Path(path)
    assert not server.requests


@pytest.mark.parametrize("name", DATASETS)
def test_downloads_once(server, tmp_path, content, capsys, name):
    filename = DATASETS[name].filename
    assert resolve(name) == resolve(name) == tmp_path / "cache" / filename
    assert resolve(name).read_bytes() == content
    assert server.requests == [f"/files/{filename}"]
    assert ("No checksum is known" in capsys.readouterr().err) == (name == "lhco-extra")


def test_progress_counts_each_byte_once(monkeypatch, content):
    totals, steps = [], []

    @contextmanager
    def record(description, total):
        totals.append(total)
        yield steps.append

    monkeypatch.setattr(download, "progress", record)
    resolve("lhco")
    assert totals == [sum(steps)] == [len(content)]
    assert max(steps) < len(content)


def test_offline_says_where_to_put_the_file_and_then_uses_it(monkeypatch, tmp_path, content):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SIGMA_LIGHTNING_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert "refused" in refusal("lhco", tmp_path)
        (tmp_path / "cache" / DATASETS["lhco"].filename).write_bytes(content)
        assert resolve("lhco").read_bytes() == content


def test_silent_server_times_out(monkeypatch, tmp_path):
    monkeypatch.setattr(download, "_TIMEOUT_SECONDS", 0.05)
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
    pd.DataFrame({"a": range(100)}).to_hdf(tmp_path / "other.h5", key="df")
    server.body = (tmp_path / "other.h5").read_bytes()
    assert "lacks the LHCO" in refusal("lhco-extra", tmp_path)
    server.body = b"<html>Please log in</html>"
    assert "not a table" in refusal("lhco-extra", tmp_path)


@pytest.mark.parametrize("name", ["lhco", "lhco-extra"])
def test_damaged_cache_is_replaced(content, capsys, name):
    resolve(name).write_bytes(content[:5_000])
    assert resolve(name).read_bytes() == content
    assert "Downloading it again" in capsys.readouterr().err


def test_unwritable_cache_is_reported_before_any_request(server, tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    with pytest.raises(SigmaError, match="Cannot write"):
        resolve("lhco")
    assert not server.requests
