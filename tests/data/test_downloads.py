"""Downloads and stand-ins, against a server on the loopback interface."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest

import lockdownlab as ll
from lockdownlab.data import downloads

NAME = "states.csv"
CONTENT = b"date,state,total cases\n2020-03-01,Goa,2\n2020-03-02,Goa,9\n2020-03-03,Goa,8\n"
HASH = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mode = self.server.mode
        self.server.asked.append(self.path)
        if mode == "silent":
            self.rfile.read()  # Until the client gives up.
        if mode in ("silent", "hang up"):
            return
        self.send_response(404 if mode == "gone" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"cut": CONTENT[:9], "changed": CONTENT.upper()}.get(mode, CONTENT))

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.mode, server.asked = "whole", []
        monkeypatch.setattr(downloads, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(downloads, "_silent_until", {})
        monkeypatch.setitem(downloads.FILES, NAME, downloads.Pinned("a/b.csv", "Invented", HASH))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("LOCKDOWNLAB_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("LOCKDOWNLAB_DATA", str(tmp_path))
        monkeypatch.delenv("LOCKDOWNLAB_OFFLINE", raising=False)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def simulated(region):
    return pd.Series([1.0, 2.0], pd.date_range("2020-03-01", periods=2))


def test_a_file_is_downloaded_once(server):
    assert ll.available_data(download=False) == {}
    assert ll.fetch(NAME).read_bytes() == ll.fetch(NAME).read_bytes() == CONTENT
    assert ll.available_data(download=False) == {NAME: HASH}
    assert server.asked == ["/a/b.csv"]


def test_the_data_folder_comes_first_and_must_hold_the_pinned_file(server, tmp_path):
    (tmp_path / NAME).write_bytes(CONTENT)
    assert ll.fetch(NAME) == tmp_path / NAME
    (tmp_path / NAME).write_bytes(CONTENT[:-3])
    with pytest.raises(ll.DataError, match="damaged or is another edition"):
        ll.cases_or_stand_in("Goa", simulated)
    assert (server.asked, (tmp_path / NAME).read_bytes()) == ([], CONTENT[:-3])


def test_a_bad_hash_is_not_kept_and_brings_no_stand_in(server, tmp_path):
    server.mode = "changed"
    with pytest.raises(ll.DataError, match="wrong SHA-256"):
        ll.cases_or_stand_in("Goa", simulated)
    assert not list((tmp_path / "cache" / "data").iterdir())


@pytest.mark.parametrize("mode", ["cut", "gone"])
def test_a_failed_download_leaves_nothing_and_can_be_repeated(server, tmp_path, mode):
    server.mode = mode
    with pytest.raises(ll.DataUnavailable, match="LOCKDOWNLAB_DATA"):
        ll.fetch(NAME)
    assert not list((tmp_path / "cache" / "data").iterdir())
    server.mode = "whole"
    assert ll.fetch(NAME).read_bytes() == CONTENT


@pytest.mark.parametrize("mode", ["silent", "hang up"])
def test_a_dead_server_is_tried_once_for_all_files(server, monkeypatch, mode):
    server.mode = mode
    monkeypatch.setattr(downloads, "TIMEOUT", 0.5)
    assert ll.available_data() == {}
    assert len(server.asked) == 1


def test_a_damaged_cache_is_mended_online_and_an_error_offline(monkeypatch):
    ll.fetch(NAME).write_text("spoilt")
    assert ll.fetch(NAME).read_bytes() == CONTENT
    ll.fetch(NAME).write_text("spoilt")
    monkeypatch.setenv("LOCKDOWNLAB_OFFLINE", "1")
    with pytest.raises(ll.DataError, match="damaged"):
        ll.cases_or_stand_in("Goa", simulated)


def test_real_data_show_their_credit_and_faults():
    data = ll.cases_or_stand_in(["Goa"], simulated)
    assert data.real
    assert data["Goa"].cases.tolist() == [2, 7, -1]
    assert "Source: Invented" in repr(data)
    assert "-1 on 2020-03-03" in data._repr_html_()


def test_offline_one_absent_file_makes_every_region_a_stand_in(server, tmp_path, monkeypatch):
    (tmp_path / NAME).write_bytes(CONTENT)
    monkeypatch.setenv("LOCKDOWNLAB_OFFLINE", "1")
    data = ll.cases_or_stand_in(["India", "Goa"], simulated)
    assert (data.real, list(data), server.asked) == (False, ["India", "Goa"], [])
    assert data["Goa"].cases.tolist() == [1, 2]
    assert "not real data" in data._repr_html_()
    assert "LOCKDOWNLAB_DATA" in repr(data)


def test_an_unknown_file():
    with pytest.raises(ll.DataError, match="Did you mean 'states.csv'"):
        ll.fetch("state.csv")
