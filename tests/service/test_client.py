"""The client against a server that fails on cue. The other tests use it on the real service."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from windband.client import Client, ServiceError


class Scripted(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.keys.append(self.headers["Idempotency-Key"])
        script = self.server.script
        status, body = script.pop(0) if len(script) > 1 else script[0]
        if status is not None:
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *message):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.keys, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_lost_answer_or_a_busy_service_is_retried_under_the_same_key(server):
    server.script = [(None, b""), (503, b""), (429, b""), (201, b'{"id": "grid_1"}')]
    with Client(server.url) as client:
        assert client.add_grid({}) == "grid_1"
        assert (len(server.keys), len(set(server.keys))) == (4, 1)
        client.add_grid({})
        assert len(set(server.keys)) == 2


@pytest.mark.parametrize(("status", "words"), [(422, "422"), (500, "500"), (200, "Windband")])
def test_other_answers_are_not_retried(server, status, words):
    server.script = [(status, b"<html>")]
    with Client(server.url) as client, pytest.raises(ServiceError, match=words):
        client.add_grid({})
    assert len(server.keys) == 1


def test_it_gives_up_in_the_end(server):
    server.script = [(None, b"")]
    with Client(server.url, retry_s=0.2) as client, pytest.raises(ServiceError) as raised:
        client.add_grid({})
    assert raised.value.status is None
    assert server.url in str(raised.value)
