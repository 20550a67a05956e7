"""A real `tieline serve`, for tests to ask."""

import http.client
import json
import re
import subprocess
from pathlib import Path

from harness import BUILD, HANG_SECONDS, parse_json


class Console:
    def __init__(self, fleet, *options):
        command = [BUILD / "tieline", "serve", fleet.file, "--port", 0, *options]
        self.process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
        line = self.process.stdout.readline()
        found = re.fullmatch(r"Console: (http://(127\.0\.0\.1:\d+)/(?:#token=(\w+))?)\n", line)
        assert found, line
        self.url, self.address, self.token = found.groups()

    def close(self):
        """Under the sanitizers, exit code 0 also says that nothing leaked."""
        if self.process.returncode is None:
            self.process.terminate()
            self.process.communicate(timeout=HANG_SECONDS)
            assert self.process.returncode == 0

    def request(self, path, method="GET", body=None, headers=None):
        """The answer, with its body as `text`. A header of None is left out."""
        connection = http.client.HTTPConnection(self.address, timeout=HANG_SECONDS)
        try:
            given = {name: value for name, value in (headers or {}).items() if value is not None}
            connection.request(method, path, body, given)
            answer = connection.getresponse()
            answer.text = answer.read().decode()
            return answer
        finally:
            connection.close()

    def get(self, name):
        answer = self.request(f"/api/{name}")
        assert answer.status == 200, answer.text
        return parse_json(answer.text)

    def post(self, name, content, headers=None):
        usual = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        return self.request(f"/api/{name}", "POST", json.dumps(content), usual | (headers or {}))

    def records(self, area):
        """The history of one area."""
        page, records = {"last": 0, "more": True}, []
        while page["more"]:
            page = self.get(f"history?after={page['last']}")
            records += [record for record in page["records"] if record["area"] == area]
        return records

    def events(self):
        return [event["text"] for event in self.get("events")["events"]]

    def memory_kib(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"RssAnon:\s*(\d+)", status)[1])
