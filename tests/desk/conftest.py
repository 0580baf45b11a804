import http.client
import json
from urllib.parse import urlsplit

import pytest


class Server:
    """The real command, on a free port of loopback."""

    def __init__(self, cli, *arguments, store="shift.desk", **options):
        self.process = cli.start("desk", *arguments, "--store", store, "--port", 0, "--no-browser", "--json", **options)
        line = self.process.stdout.readline()
        assert "token" in line, line + self.process.stderr.read()
        ready = json.loads(line)
        self.url, self.token = ready["url"], ready["token"]

    def connect(self):
        return http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=60)

    def send(self, path, body=None, **headers):
        """A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"} | headers
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection = self.connect()
        try:
            sent = {name: value for name, value in headers.items() if value is not None}
            connection.request("GET" if body is None else "POST", path, content, sent)
            answer = connection.getresponse()
            content = answer.read()
        finally:
            connection.close()
        return answer.status, json.loads(content) if "json" in answer.getheader("Content-Type", "") else content

    def __call__(self, path, body=None):
        status, answer = self.send(path, body)
        assert status == 200, answer
        return answer

    def kill(self):
        self.process.kill()
        assert "Traceback" not in self.process.communicate()[1]


@pytest.fixture
def serve(cli):
    servers = []

    def start(*arguments, **options):
        servers.append(Server(cli, *arguments, **options))
        return servers[-1]

    yield start
    for server in servers:
        if server.process.returncode is None:
            server.kill()


@pytest.fixture
def visit(browser):
    """Opens a desk in its own browser, and afterwards demands that no script failed and nothing else was fetched."""
    contexts, trouble = [], []

    def open_page(server):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()
        page.set_default_timeout(15_000)
        page.on("console", lambda message: "Failed to load resource" in message.text or trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("request", lambda request: request.url.startswith(server.url) or trouble.append(request.url))
        page.goto(f"{server.url}/?token={server.token}")
        page.wait_for_selector("#desk header")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert trouble == []
