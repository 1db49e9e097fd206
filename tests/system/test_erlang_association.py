"""The procedures of TS 29.238 5.17.3, each from its real cause, with Erlang as the IBCF."""

import contextlib
import signal

import pytest

from harness import Refused, Talker, refused, wait_for
from harness.lab import erlang_lab


@pytest.fixture(params=["pretty", "binary"])
def codec(request):
    return request.param


@pytest.fixture
def start(codec):
    with contextlib.ExitStack() as stack:
        yield lambda config=None: stack.enter_context(erlang_lab(codec, config)).start()


def expect_root(ibcf, method, *reasons):
    """The next ServiceChange on ROOT, which must have that method and one of the reasons."""
    request = ibcf.expect("ServiceChange", where=lambda found: found["ServiceChange"] == "root")
    assert (request["Context"], request["Method"]) == ("-", method), repr(request)
    assert int(request["Reason"][:3]) in reasons, repr(request)
    return request


def await_service(ibcf):
    def admits():
        with contextlib.suppress(Refused):
            return ibcf.add()

    wait_for(admits, "new calls to be admitted").subtract()


def service_state(ibcf):
    return ibcf.audit_root("Media { TerminationState { ServiceStates } }")["ServiceStates"]


def listed(value):
    return value if isinstance(value, list) else [value]


def test_graceful_out_of_service_and_restoration(start):
    lab = start()
    call = lab.call()
    lab.gateway.ctl("drain")
    expect_root(lab.ibcf, "Graceful", 905, 908)
    with refused(502):
        lab.ibcf.add()
    call.assert_two_way()

    lab.gateway.ctl("resume")
    expect_root(lab.ibcf, "Restart", 900)
    await_service(lab.ibcf)
    assert service_state(lab.ibcf) == "InService"

    lab.gateway.cp.signal(signal.SIGTERM)
    expect_root(lab.ibcf, "Graceful", 905, 908)
    call.assert_two_way()
    call.release()
    assert lab.gateway.cp.wait() == 0


def test_forced_out_of_service_then_cold_and_warm_boot(start):
    lab = start()
    call = lab.call()
    lab.gateway.cp.kill()
    lab.start()
    assert (lab.registration["Method"], lab.registration["Reason"][:3]) == ("Restart", "902")
    call.a.modify(mode="SendReceive")
    call.assert_two_way()

    lab.gateway.cp.signal(signal.SIGTERM)
    expect_root(lab.ibcf, "Graceful", 905, 908)
    lab.gateway.cp.signal(signal.SIGTERM)
    expect_root(lab.ibcf, "Forced", 905)
    lab.gateway.cp.wait()
    lab.start()
    assert (lab.registration["Method"], lab.registration["Reason"][:3]) == ("Restart", "901")
    with lab.gateway.dropping("closed_port"):
        call.a.send(b"too late")


def test_a_missing_data_plane_takes_the_gateway_out_of_service(start):
    lab = start({"controller ibcf": {"dataplane_timeout": "1 s"}})
    lab.gateway.dp.kill()
    expect_root(lab.ibcf, "Forced", 908)
    assert service_state(lab.ibcf) == "OutOfService"
    with refused(502):
        lab.ibcf.add()
    lab.gateway.dp.start()
    expect_root(lab.ibcf, "Restart", 900)
    await_service(lab.ibcf)
    lab.call().assert_two_way()


def test_inactivity_timeout_and_communication_up(start):
    lab = start({"controller ibcf": {"request_timeout": "2 s"}})
    call = lab.call()
    lab.ibcf.watch_root("it/ito { mit = 30 }")
    notify = lab.ibcf.expect("it/ito")
    assert (notify["Context"], notify["Notify"], notify["ObservedEvents"]) == ("-", "root", "9")

    lab.ibcf.answer = lambda request: None if "Notify" in request else lab.ibcf.accept(request)
    with Talker(call.a) as talker:
        expect_root(lab.ibcf, "Disconnected", 900)
        lab.ibcf.answer = lab.ibcf.accept
    talker.assert_all_heard(call.b)
    await_service(lab.ibcf)
    call.release()


def test_ordered_re_register(start, codec):
    lab = start()
    call = lab.call()
    successor = lab.add_ibcf(("127.0.0.1", 2946), erlang=codec)
    lab.ibcf.service_change("HandOff", 903, "MgcIdToTry = [127.0.0.1]:2946")
    request = expect_root(successor, "HandOff", 903)
    assert (request["Profile"].lower(), request["Version"]) == ("threegix/4", "3")
    await_service(successor)
    call.assert_two_way()
    successor.run(f"Context = {call.context} {{ Subtract = * }}")


def test_registration_is_sent_on_to_another_ibcf(codec):
    with erlang_lab(codec) as lab:
        other = lab.add_ibcf(("127.0.0.1", 2946), erlang=codec)
        lab.ibcf.answer = lambda _: \
            "Context = - { ServiceChange = ROOT { Services { MgcIdToTry = [127.0.0.1]:2946 } } }"
        lab.gateway.dp.start()
        lab.gateway.cp.start()
        assert other.await_registration()["Reason"][:3] == "901"
        lab.call(ibcf=other).assert_two_way()


def test_ibcf_out_of_service_and_restoration(start):
    lab = start()
    call = lab.call()
    with Talker(call.a) as talker:
        for method in ("Graceful", "Forced"):
            assert lab.ibcf.service_change(method, 905)["ServiceChange"] == "root"
            assert lab.ibcf.service_change("Restart", 902)["ServiceChange"] == "root"
            await_service(lab.ibcf)
    talker.assert_all_heard(call.b)
    lab.ibcf.service_change("Restart", 901)
    await_service(lab.ibcf)
    lab.call().assert_two_way()


def test_capability_change(start):
    lab = start()
    call = lab.call()
    lab.gateway.configure({"realm extra": {"port": "east", "address": "198.19.0.11/24"}})
    lab.gateway.ctl("reload")
    request = lab.ibcf.expect("ServiceChange")
    assert request["Method"] in ("Restart", "Disconnected") and request["Reason"][:3] == "917"
    await_service(lab.ibcf)
    lab.call(b={"realm": "extra"}).assert_two_way()
    call.assert_two_way()


def test_congestion(start):
    lab = start({"gateway": {"max_contexts": 50}})
    lab.ibcf.watch_root("ocp/mg_overload, chp/mgcon")
    with contextlib.suppress(Refused):
        for _ in range(51):
            lab.ibcf.add()
    notify = lab.ibcf.expect("chp/mgcon")
    assert (notify["Notify"], notify["ObservedEvents"]) == ("root", "9")
    assert 0 < int(notify["reduction"]) <= 100
    with contextlib.suppress(Refused):
        lab.ibcf.add()
    assert lab.ibcf.expect("ocp/mg_overload")["Notify"] == "root"
    lab.ibcf.release_all()
    lab.ibcf.expect("chp/mgcon", where=lambda request: request["reduction"] == "0")


def test_a_link_goes_down_and_comes_back(start, codec):
    """Realm Availability Change, Termination Out Of Service, and IP Bearer Released."""
    lab = start()
    lab.ibcf.watch_root("ipra/arc")
    calls = [lab.call(events="g/cause") for _ in range(40)]
    lab.east.set_link(False)

    notify = lab.ibcf.expect("ipra/arc")
    assert (notify["Notify"], listed(notify["nur"]), "nar" in notify) == ("root", ["core"], False)
    realms = lab.ibcf.audit_root("Media { TerminationState { ipra/ar } }")
    assert listed(realms["ipra/ar"]) == ["access"]
    with refused(530):
        lab.ibcf.add(realm="core")

    if codec == "binary":
        def reported():
            return [command for request in list(lab.ibcf.requests)
                    for command in request.find_all("Notify") if "g/cause" in command]

        wait_for(lambda: len(reported()) >= len(calls), "a g/cause for each termination")
        assert sorted(command.value for command in reported()) == \
            sorted(call.b.termination.name for call in calls)
        assert {command["Generalcause"] for command in reported()} <= {"ft", "fp"}
    else:
        request = lab.ibcf.expect("ServiceChange")
        assert (request["Context"], request["Method"]) == ("*", "Forced")
        assert request["Reason"][:3] in ("906", "907")
        assert request["ServiceChange"] in ("ip/*/core", "ip/*/core/*")
        lab.ibcf.run(f"Context = * {{ W-Subtract = {request['ServiceChange']} }}")
        assert lab.gateway.usage()["terminations"] == len(calls)

    lab.east.set_link(True)
    notify = lab.ibcf.expect("ipra/arc")
    assert (listed(notify["nar"]), "nur" in notify) == (["core"], False)
    lab.call().assert_two_way()
    if codec != "binary":
        assert lab.ibcf.requests == []
