"""Starting the daemons, registering, and refusing a wrong configuration."""

import re

import pytest

from harness import refused, wait_for
from harness.gateway import table_files


def test_registration_waits_for_the_data_plane(make_lab):
    lab = make_lab()
    lab.gateway.cp.start()
    wait_for(lambda: '"uptime_s"' in lab.gateway.ctl("status", "--json", check=False).stdout and
             lab.gateway.json("status")["uptime_s"] > 1, "the restart delay to pass")
    assert lab.ibcf.messages == []
    lab.gateway.dp.start()
    lab.ibcf.await_registration()
    lab.call().assert_two_way()


def test_data_plane_first(make_lab):
    lab = make_lab()
    lab.gateway.dp.start()
    assert lab.west.ping("198.18.0.1", "-w", 10).returncode == 0
    lab.start().call().assert_two_way()


def test_registration_is_a_cold_boot_in_a_version_1_message(make_lab):
    lab = make_lab().start()
    services = lab.registration
    assert (services["Context"], services["ServiceChange"].upper()) == ("-", "ROOT")
    assert (services["Method"], services["Reason"][:3]) == ("Restart", "901")
    assert (services["Profile"], services["Version"]) == ("threegIx/4", "3")
    first = lab.ibcf.messages[0]
    assert (first.version, first.mid, len(first.children)) == (1, "[127.0.0.1]:2945", 1)
    assert [port["driver"] for port in lab.gateway.json("status")["ports"]] == ["af_xdp"] * 2


def test_registration_is_repeated_and_requests_wait_for_it(make_lab):
    lab = make_lab()
    lab.ibcf.answer = None
    lab.gateway.dp.start()
    lab.gateway.cp.start()
    wait_for(lambda: len(lab.ibcf.messages) >= 2, "a retransmission")
    assert len(set(message["Transaction"] for message in lab.ibcf.messages)) == 1
    with refused(505):
        lab.ibcf.add()
    lab.ibcf.answer = lab.ibcf.accept
    lab.ibcf.await_registration()
    lab.call().assert_two_way()


def test_version_2_over_ipv6_with_our_own_name(make_lab):
    lab = make_lab({"gateway": {"mid": "<trgw1.example.net>:2945"},
                    "controller ibcf": {"address": "[::1]:2944", "local": "[::1]:2945"}},
                   ibcf={"address": ("::1", 2944), "gateway": ("::1", 2945), "version": 2}).start()
    lab.call().assert_two_way()
    last = lab.ibcf.messages[-1]
    assert (last.version, last.mid) == (2, "<trgw1.example.net>:2945")


def test_a_device_that_is_not_named_is_left_alone(make_lab):
    lab = make_lab()
    spare = lab.add_host("spare", "198.19.9.", "2001:db8:9::")
    tap = spare.tap()

    def state():
        link = lab.gateway.ip("link show spare0")
        return [word in link for word in ("xdp", "PROMISC", "ALLMULTI", ",UP")]

    lab.start().call().assert_two_way()
    assert state() == [False, False, False, True]
    assert tap.poll() is None


def test_two_gateways_do_not_collide(make_lab):
    calls = [make_lab().start().call() for _ in range(2)]
    for call in calls:
        call.assert_two_way()


def test_tables_of_another_layout_are_refused_with_both_versions(make_lab):
    lab = make_lab()
    lab.gateway.dp.start().wait_for_log("ready")
    (path,) = table_files(lab.folder)
    with open(path, "r+b") as tables:
        ours = int.from_bytes(tables.read(12)[8:], "little")
        tables.seek(8)
        tables.write((77).to_bytes(4, "little"))
    assert lab.gateway.cp.start().wait() > 0
    assert re.search(rf"version 77\b.*version {ours}\b", lab.gateway.cp.log)


MISTAKES = {
    "empty range": ("realm core", "ports", "20000-10000", "empty"),
    "bad address": ("realm core", "address", "198.19.0.256/24", "address"),
    "unknown port": ("realm core", "port", "north", "north"),
    "unknown key": ("gateway", "max_context", "5", "max_context"),
    "bad number": ("gateway", "max_contexts", "many", "number"),
    "bad choice": ("controller ibcf", "transport", "pigeon", "udp"),
    "unknown profile": ("controller ibcf", "profile", "threegZz", "profile"),
}


def assert_start_fails(lab, daemon, key, value, cause):
    lines = lab.gateway.config_path.read_text().splitlines()
    line = lines.index(f"{key} = {value}") + 1
    assert daemon.start().wait() > 0
    assert re.search(rf"{re.escape(str(lab.gateway.config_path))}:{line}: .*{cause}", daemon.log)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_wrong_configuration_names_file_line_and_cause(make_lab, mistake):
    section, key, value, cause = MISTAKES[mistake]
    lab = make_lab({section: {key: value}})
    for daemon in (lab.gateway.dp, lab.gateway.cp):
        assert_start_fails(lab, daemon, key, value, cause)
    assert lab.ibcf.messages == []


@pytest.mark.parametrize("section, key, value", [("port east", "device", "nosuch0"),
                                                 ("dataplane", "cores", "1000")])
def test_missing_hardware_names_its_line(make_lab, section, key, value):
    lab = make_lab({section: {key: value}})
    assert_start_fails(lab, lab.gateway.dp, key, value, value)


def test_missing_file_is_named(make_lab):
    lab = make_lab()
    lab.gateway.config_path.unlink()
    for daemon in (lab.gateway.dp, lab.gateway.cp):
        assert daemon.start().wait() > 0
        assert str(lab.gateway.config_path) in daemon.log
