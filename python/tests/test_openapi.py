"""schemathesis holds a real server to its OpenAPI document."""

import json
import os
import subprocess
import sys
import urllib.request

from conftest import BINARY

SETTINGS = """
# No schema can say that north is not below south, or that a route needs some speed. Such requests get 400.
[checks.positive_data_acceptance]
expected-statuses = ["2xx", "400"]

# A route that breaks a limit fails alone, inside an answer of 200.
[[operations]]
include-path = "/api/v1/routes"
checks.negative_data_rejection.enabled = false

# Or it would never end.
[[operations]]
include-path-regex = "^/api/v1/watch"
parameters = { "query.count" = 1 }
"""

# Every line of a stream has to be JSON. The last, where an error would be, is checked against the schema.
HOOKS = """
import json
import schemathesis

@schemathesis.deserializer("application/x-ndjson")
def last_line(context, response):
    return [json.loads(line) for line in response.content.splitlines()][-1]
"""


def strict(document):
    """Later releases may add fields, so the document allows others. Those of this release must all be in it."""
    for schema in document["components"]["schemas"].values():
        if "properties" in schema:
            schema["additionalProperties"] = False
    return document


def test_no_server_error_and_no_departure_from_the_document(serve, tmp_path):
    (tmp_path / "overlay.json").write_text('{"type": "Point", "coordinates": [7, 46]}')
    server = serve("--map-overlay", tmp_path / "overlay.json")
    traffic = tmp_path / "traffic.csv"
    simulate = [BINARY, "simulate", "--duration", "50m", "--aircraft", "8", "--interval", "20s", "--out", traffic]
    subprocess.run(simulate, check=True, capture_output=True)
    server.run("ingest", traffic)

    url = f"http://{server.http}"
    with urllib.request.urlopen(f"{url}/api/v1/openapi.json") as response:
        document = strict(json.load(response))
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    (tmp_path / "hooks.py").write_text(HOOKS)
    environment = {**os.environ, "SCHEMATHESIS_HOOKS": "hooks", "PYTHONPATH": str(tmp_path)}
    flags = ["--url", url, "--max-examples", "25", "--seed", "1", "--request-timeout", "120"]
    flags += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all", "--no-color"]
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", *flags]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    assert "validation skipped" not in done.stdout
    assert f"Tested: {sum(map(len, document['paths'].values()))}" in done.stdout
