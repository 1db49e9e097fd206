"""The metrics, as promtool and a real Prometheus see them."""

import json
import re
import shutil
import socket
import subprocess
import urllib.error
import urllib.parse
import urllib.request

import pytest

from harness import PATIENCE, ROOT, refused, wait_for

MONITORING = ROOT / "config" / "monitoring"
ODD_NAME = "odd 'name' \\ {x}"
CONFIG = {f"realm {ODD_NAME}": {"port": "west", "address": "198.18.1.1/24"}}


def get(lab, path, port=9944):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with lab.gateway.entered():
        return direct.open(f"http://127.0.0.1:{port}{path}", timeout=PATIENCE).read().decode()


def samples(text):
    return {name: float(value) for name, value in re.findall(r"^(trgw_.*) (\S+)$", text, re.M)}


def promtool(*arguments, **options):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def test_metrics_count_what_happened(lab):
    before = samples(get(lab, "/metrics"))
    call = lab.call()
    call.assert_two_way()
    with lab.gateway.dropping("closed_port"):
        call.a.socket.send(b"x", ("198.18.0.1", 9))
    with refused(411):
        lab.ibcf.run("Context = 999999 { Subtract = * }")

    expected = {
        "trgw_contexts": 1, "trgw_forwarded_packets_total": 2,
        'trgw_dropped_packets_total{reason="closed_port"}': 1,
        'trgw_realm_terminations{realm="core"}': 1,
        'trgw_h248_commands_total{controller="ibcf",command="Add"}': 2,
        'trgw_h248_errors_total{controller="ibcf",code="411"}': 1,
        'trgw_h248_reply_seconds_count{controller="ibcf"}': 3,
    }
    for text in (get(lab, "/metrics"), lab.gateway.ctl("metrics").stdout):
        now = samples(text)
        assert {name: now[name] - before.get(name, 0) for name in expected} == expected
        promtool("check", "metrics", input=text)
    assert {"name": "trgw_realm_available", "labels": {"realm": ODD_NAME}, "value": 1} in \
        lab.gateway.json("metrics")["metrics"]


def test_every_documented_metric_has_a_value(lab):
    documented = set(re.findall(r"^\| `(trgw_\w+)", (ROOT / "docs/metrics.md").read_text(), re.M))
    served = set(re.findall(r"^(trgw_\w+?)(?:_bucket|_sum|_count)?[{ ]", get(lab, "/metrics"),
                            re.M))
    assert served == documented
    for path in MONITORING.iterdir():
        assert set(re.findall(r"(trgw_\w+?)(?:_bucket)?\b", path.read_text())) <= served


def test_prometheus_scrapes_it_and_runs_the_dashboard_and_the_alerts(lab):
    settings = lab.folder / "prometheus.yml"
    settings.write_text(json.dumps({
        "global": {"scrape_interval": "200ms", "evaluation_interval": "200ms"},
        "rule_files": [str(MONITORING / "alerts.yml")],
        "scrape_configs": [
            {"job_name": "trgw", "static_configs": [{"targets": ["127.0.0.1:9944"]}]}]}))
    prometheus = lab.gateway.process(
        shutil.which("prometheus"), f"--config.file={settings}",
        f"--storage.tsdb.path={lab.folder / 'tsdb'}", "--web.listen-address=127.0.0.1:9090").start()

    def query(expression):
        answer = get(lab, "/api/v1/query?" + urllib.parse.urlencode({"query": expression}), 9090)
        return json.loads(answer)["data"]["result"]

    try:
        lab.call().assert_two_way()
        prometheus.wait_for_log("Server is ready")
        wait_for(lambda: query("trgw_contexts == 1"), "a scrape", timeout=3 * PATIENCE)
        assert ODD_NAME in [series["metric"]["realm"] for series in query("trgw_realm_ports")]
        for panel in json.loads((MONITORING / "dashboard.json").read_text())["panels"]:
            for target in panel["targets"]:
                expression = target["expr"].removesuffix(" > 0").replace("$instance", ".*")
                wait_for(lambda: query(expression.replace("$__rate_interval", "1m")), expression)

        assert query("ALERTS") == []
        lab.east.set_link(False)
        wait_for(lambda: query('ALERTS{alertname="TrgwLinkDown", port="east"}'), "the alert")
        rules = json.loads(get(lab, "/api/v1/rules", 9090))["data"]["groups"][0]["rules"]
        assert {rule["health"] for rule in rules} == {"ok"}
    finally:
        prometheus.kill()
        lab.east.set_link(True)
    wait_for(lambda: all(realm["available"] for realm in lab.gateway.json("realms")["realms"]))


def test_idle_connections_are_bounded_and_keep_nobody_out(lab):
    idle = [lab.gateway.socket() for _ in range(100)]
    for connection in idle:
        connection.connect(("127.0.0.1", 9944))
        connection.sendall(b"GET /met")
        if connection is idle[0] or idle.index(connection) % 20 == 0:
            assert "trgw_contexts" in get(lab, "/metrics")
    assert idle[0].recv(1) == b""
    with pytest.raises(urllib.error.HTTPError, match="404"):
        get(lab, "/other")


def test_the_listener_is_on_loopback_and_follows_a_reload(lab):
    def listening():
        return [line.split()[3] for line in lab.gateway.run("ss", "-Htln").stdout.splitlines()]

    assert listening() == ["127.0.0.1:9944"]
    for value, expected in (("9000", ["127.0.0.1:9000"]), ("off", []), (None, ["127.0.0.1:9944"])):
        lab.gateway.configure({"gateway": {"metrics": value}})
        lab.gateway.ctl("reload")
        assert listening() == expected


def test_a_taken_port_stops_the_start_only_if_it_was_configured(make_lab):
    lab = make_lab({"gateway": {"metrics": "127.0.0.1:9944"}})
    holder = lab.gateway.socket(socket.AF_INET)
    holder.bind(("127.0.0.1", 9944))
    holder.listen()
    assert lab.gateway.cp.start().wait() != 0 and "cannot listen" in lab.gateway.cp.log
    lab.gateway.configure({"gateway": {"metrics": None}})
    lab.start().call().assert_two_way()
