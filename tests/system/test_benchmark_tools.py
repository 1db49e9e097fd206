"""The benchmarks' traffic gets through the gateway, and their checks notice when it is wrong."""

import json
import subprocess
import sys
from contextlib import closing

import pytest
from harness import PATIENCE, ROOT, program, wait_for

REMOTES = {4: ("198.18.0.2:4000", "198.19.0.2:4000"),
           6: ("[2001:db8:a::2]:4000", "[2001:db8:b::2]:4000")}


def place_calls(lab, path, families):
    lab.gateway.run(program("trgw-ibcf"), "-c", lab.gateway.config_path, "-n", "50", "--keep",
                    "--remote-a", REMOTES[families[0]][0], "--remote-b", REMOTES[families[1]][1],
                    "--filter", "--dscp", "46", "--calls-file", path)


@pytest.mark.parametrize("expected_dscp", [46, 10])
def test_in_process_ports_check_the_output(make_lab, tmp_path, expected_dscp):
    lab = make_lab(ibcf=False)
    lab.gateway.cp.start()
    command = lab.gateway.command(program("trgw-dp-inprocess"), "-c", lab.gateway.config_path)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as dp:
        try:
            place_calls(lab, tmp_path / "calls", (4, 6))
            print(f"load {expected_dscp} {tmp_path}/calls\nrun 0.2 0", file=dp.stdin, flush=True)
            first, trial = (json.loads(dp.stdout.readline()) for _ in range(2))
        finally:
            dp.kill()
    if expected_dscp == 46:
        assert (first["checked"], first["wrong"], trial["wrong"]) == (2, 0, 0)
        assert trial["received"] == trial["sent"]
    else:
        assert (first["checked"], first["wrong"], trial["checked"]) == (0, 2, 0)


def test_the_generator_drives_the_gateway_over_memif(make_lab, tmp_path):
    def device(index, role):
        return f"net_memif{index},role={role},socket=/memif{index}"

    lab = make_lab({"port west": {"device": device(0, "server")},
                    "port east": {"device": device(1, "server")}}, ibcf=False).start()
    lab.gateway.cp.wait_for_log("realm core is unavailable")
    generator = lab.gateway.process(
        "trgw-generator", "--calls", tmp_path / "calls", "--port-a", device(0, "client"),
        "--port-b", device(1, "client"), "--core", str(lab.gateway.config["dataplane"]["cores"]),
        "--dscp", "46", "--rate", "1000", "--seconds", "0.3", "--probe-every", "2").start()
    wait_for(lambda: all(realm["available"] for realm in lab.gateway.json("realms")["realms"]),
             "the links")
    place_calls(lab, tmp_path / "calls", (6, 4))
    assert generator.wait() == 0, generator.log
    trial = json.loads(generator.log.splitlines()[-1])
    assert trial["checked"] > 0 and trial["wrong"] == 0


def test_pktgen_scenarios_are_relayed(make_lab, tmp_path, layers):
    lab = make_lab(ibcf=False).start()
    lab.gateway.run(program("trgw-ibcf"), "-c", lab.gateway.config_path, "-n", "0")
    west, east = lab.west.tap(), lab.east.tap()
    sizes = {"g711": {214}, "amr": {86}, "video": {214, 254, 654, 1254}, "ipv6": {234},
             "small": {60}, "overload": {214}}
    for scenario, wanted in sizes.items():
        lab.gateway.run(sys.executable, ROOT / "benchmarks/pktgen/prepare", scenario, "-c",
                        lab.gateway.config_path, "-n", "4", "-o", tmp_path, timeout=PATIENCE)
        with closing(layers.RawPcapReader(str(tmp_path / "a.pcap"))) as reader:
            frames = [next(reader)[0] for _ in range(8)]
        west.send(*frames)
        arrived = [east.receive(lambda frame: frame.haslayer(layers.UDP)
                                and frame.src == east.peer_mac and not frame.haslayer("IPerror"))
                   for sent in frames if layers.UDP in layers.Ether(sent)]
        assert {len(frame) for frame in arrived} == wanted, scenario
