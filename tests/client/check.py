"""Uses a client generated from openapi.yaml, and holds a reply of every route against that document."""

import importlib
import io
import json
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import jsonschema
import yaml

ROOT = Path(__file__).parents[2]
# PyYAML reads YAML 1.1, as most generators do.
DOCUMENT = yaml.safe_load((ROOT / "openapi.yaml").read_text())
LINK = {"capacity": "20 Mbit/s", "buffer": "50 ms", "target": 1e-6}


def synthetic_capture():
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    return header + b"".join(struct.pack("<IIII", i // 50, i % 50 * 20000, 14, 1000) + bytes(14) for i in range(500))


def use_the_generated_client(url, folder):
    generate = [sys.executable, "-m", "openapi_python_client", "generate", "--meta", "none"]
    subprocess.run([*generate, "--path", ROOT / "openapi.yaml", "--output-path", folder / "generated"], check=True)
    sys.path.insert(0, str(folder))
    client = importlib.import_module("generated").Client(url)
    models = importlib.import_module("generated.models")

    def call(operation, *path, body):
        return importlib.import_module(f"generated.api.{operation}").sync_detailed(*path, client=client, body=body)

    capture = importlib.import_module("generated.types").File(io.BytesIO(synthetic_capture()))
    assert call("traces.put_trace", "capture", body=capture).parsed.length == 500

    source = models.Source(on_off=models.OnOff(peak_rate=2, on=1, period=5), count=20)
    answer = call("estimates.estimate", body=models.EstimateRequest(sources=[source], capacity=14, buffer=2))
    assert 0 < answer.parsed.estimate < 1

    assert call("admission.put_link", "up", body=models.LinkSettings.from_dict(LINK)).status_code == 201
    crowd = models.ReservationRequest(links=["up"], sources=[models.Streams(trace="capture", count=100)])
    refusal = call("admission.reserve", body=crowd).parsed
    assert (refusal.code, refusal.decision, refusal.link) == ("refused", "reject", "up")


def hold_replies_against_the_document(url):
    unseen = {(method, route) for route, item in DOCUMENT["paths"].items() for method in item}

    def ask(method, route, status=200, name="", **request):
        reply = httpx.request(
            method, url + route.format(name=name, id=name, edge=name, path=name), timeout=120, **request
        )
        assert reply.status_code == status, (route, reply.text)
        unseen.discard((method, route))
        responses = DOCUMENT["paths"][route][method]["responses"]
        described = responses.get(str(status)) or responses["default"]
        if not reply.content:
            assert "content" not in described, route
            return None
        kind = reply.headers["content-type"].split(";")[0]
        assert kind in described["content"], route
        if not kind.endswith("json"):
            return None
        schema = {**described["content"][kind]["schema"], "components": DOCUMENT["components"]}
        jsonschema.Draft202012Validator(schema).validate(reply.json())
        return reply.json()

    for route, item in DOCUMENT["paths"].items():
        if route.startswith(("/estimate", "/plan", "/curve", "/stress", "/analysis")):
            request = item["post"]["requestBody"]["content"]["application/json"]["schema"]["$ref"].split("/")[-1]
            example = numbers(DOCUMENT["components"]["schemas"][request]["examples"][0])
            ask("post", route, json=example)
    job = ask("post", route="/estimate", status=202, headers={"prefer": "respond-async"}, json=question())["id"]
    ask("post", "/estimate", 422, json={})
    ask("get", "/jobs/{id}", name=job)

    ask("put", "/traces/{name}", 201, "t", params={"unit": "byte", "slot": "1s"}, content="5\n9\n")
    ask("post", "/inspect", content=synthetic_capture())
    ask("patch", "/traces/{name}", name="t", json={"line_rate": 1e9, "spread": "independent"})
    ask("put", "/links/{name}", 201, "t", json=LINK)
    ask("patch", "/links/{name}", name="t", json={"mode": "enforce"})
    ask("put", "/gates/{name}", 201, "t", json={"links": ["t"], "streams": [{"match": "*", "trace": "t"}]})
    play = {"call": "play", "app": "a", "name": "b", "addr": "c", "clientid": "1"}
    ask("post", "/gates/{name}/nginx-rtmp", name="t", data=play)
    ask("get", "/gates/{name}/auth", name="t", headers={"x-original-uri": "/a/b.ts", "x-real-ip": "192.0.2.1"})
    ask("post", "/gates/{name}/mediamtx", name="t", json={"action": "publish"})
    ask("post", "/gates/{name}/srs", name="t", json={"action": "on_publish"})
    ask("post", "/reservations", 409, json={"links": ["t"], "sources": question()["sources"]})
    held = ask("post", "/reservations", 201, json={"links": ["t"], "sources": [{"trace": "t"}]})["id"]
    ask("get", "/reservations/{id}", name=held)
    ask("patch", "/reservations/{id}", name=held, json={"ttl": 60})
    ask("post", "/links/{name}/measurements", name="t", json={"seconds": 1, "bits": 1e6})
    ask("post", "/gates/{name}/viewers", 204, "t", json={"srs": []})
    ask("put", "/ladders/{name}", 201, "t", json={"renditions": [{"name": "only", "trace": "t"}]})
    ask("put", "/ladders/{name}/folder", name="f", json=DOCUMENT["components"]["schemas"]["Listing"]["examples"][0])
    edges = [{"name": "t", "url": "https://a.example", "links": ["t"]}]
    ask("put", "/gates/{name}", name="t", json={"edges": edges})
    ask("get", "/gates/{name}/play/{path}", 307, "t")
    ask("patch", "/gates/{name}/edges/{edge}", name="t", json={"draining": True})
    ask("post", "/report", json={"request": question(), "plan": {}})
    for method, route in sorted(unseen):
        if method == "get":
            ask(method, route, name="t")

    ask("delete", "/reservations/{id}", 204, held)
    ask("delete", "/reservations", params={"label": "gate:t"})
    ask("delete", "/jobs/{id}", 200, job)
    for route in ["/gates/{name}", "/ladders/{name}", "/links/{name}", "/traces/{name}"]:
        ask("delete", route, 204, "t")
    assert not unseen, unseen


def question():
    return {"sources": [{"trace": "synthetic-movie", "count": 40}], "capacity": "90 Mbit/s", "buffer": "50 ms"}


def numbers(example):
    """YAML 1.1 reads 1e-6 as text."""
    return {name: float(value) if name == "target" else value for name, value in example.items()}


def main():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.argv[1], "serve", "--listen", "127.0.0.1:0", "--database", f"sqlite:{folder}/test.db"]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as service:
            try:
                url = next(line["url"] for line in map(json.loads, service.stderr) if "url" in line)
                use_the_generated_client(url, Path(folder))
                hold_replies_against_the_document(url)
            finally:
                service.kill()


main()
