"""trgwctl doctor and setup, on a model of the kernel's files. tests/qemu has the real ones."""

import json
import subprocess
import threading

import pytest

from harness import program

WEST, EAST = "0000:3b:00.0", "0000:3b:00.1"
PAGES = "sys/devices/system/node/node1/hugepages/hugepages-2048kB"


class Machine:
    """Two nodes, and a two-port card on node 1. A thread answers unbind and probe requests."""

    def __init__(self, root):
        self.root = root
        self.refuses_vfio = set()
        self.stopping = threading.Event()
        self.write({
            "sys/devices/system/cpu/online": "0-7", "sys/devices/system/cpu/isolated": "5-7",
            "sys/devices/system/node/node1/cpulist": "4-7", "sys/bus/pci/drivers_probe": "",
            f"{PAGES}/nr_hugepages": 10, f"{PAGES}/free_hugepages": 0, "run/present": "",
            "proc/mounts": "none /dev/hugepages hugetlbfs rw,pagesize=2M 0 0",
            "sys/bus/pci/drivers/ice/unbind": "", "sys/bus/pci/drivers/vfio-pci/unbind": "",
            **{f"sys/devices/system/cpu/cpu{cpu}/node{cpu // 4}": "" for cpu in range(8)}})
        for number, address in enumerate((WEST, EAST)):
            self.write({f"sys/bus/pci/devices/{address}/{name}": text for name, text in {
                "class": "0x020000", "numa_node": 1, "driver_override": "",
                f"net/ens{number}": "", f"iommu_group/devices/{address}": ""}.items()})
            self.attach(address, "ice")
        self.configure()

    def write(self, files):
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text(f"{text}\n")

    def configure(self, cores="5-6", west=WEST, east="3B:00.1,rx_low_latency=1"):
        self.write({"trgw.conf": f"[gateway]\nrun_dir = run/trgw\n[dataplane]\ncores = {cores}\n"
                                 f"[port west]\ndevice = {west}\n[port east]\ndevice = {east}\n"
                                 "[realm a]\nport = west\naddress = 198.18.0.1/24"})

    def device(self, address):
        return self.root / "sys/bus/pci/devices" / address

    def attach(self, address, driver):
        self.device(address).mkdir(exist_ok=True)
        (self.device(address) / "driver").unlink(missing_ok=True)
        (self.device(address) / "driver").symlink_to(f"../../drivers/{driver}")

    def state(self):
        links = [self.device(address) / "driver" for address in (WEST, EAST)]
        return ([link.readlink().name if link.is_symlink() else None for link in links],
                int((self.root / PAGES / "nr_hugepages").read_text()))

    def take(self, path):
        address = path.read_text().strip()
        if address:
            path.write_text("")
        return address

    def act_as_kernel(self):
        while not self.stopping.wait(0.002):
            for unbind in self.root.glob("sys/bus/pci/drivers/*/unbind"):
                if address := self.take(unbind):
                    (self.device(address) / "driver").unlink()
            if address := self.take(self.root / "sys/bus/pci/drivers_probe"):
                driver = (self.device(address) / "driver_override").read_text().strip()
                if driver != "vfio-pci" or address not in self.refuses_vfio:
                    self.attach(address, driver)

    def ctl(self, *arguments):
        return subprocess.run([program("trgwctl"), "-c", self.root / "trgw.conf", *arguments,
                               "--root", self.root], capture_output=True, text=True)

    def problems(self):
        result = self.ctl("doctor", "--json")
        report = json.loads(result.stdout)
        assert result.returncode == (report["failures"] > 0)
        return [f"{check['result']}: {check['finding']}; {check['fix']}"
                for check in report["checks"]
                if check["result"] != "ok" and "running gateway" not in check["finding"]]


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    kernel = threading.Thread(target=machine.act_as_kernel)
    kernel.start()
    yield machine
    machine.stopping.set()
    kernel.join()


UNTOUCHED = (["ice", "ice"], 10)


def test_setup_does_what_doctor_asks_and_can_be_undone(machine):
    assert [problem.split("; ")[1] for problem in machine.problems()] == ["trgwctl setup"] * 3
    assert f"would bind {EAST}" in machine.ctl("setup", "--dry-run").stdout
    assert machine.state() == UNTOUCHED

    assert machine.ctl("setup").returncode == 0
    drivers, pages = machine.state()
    assert drivers == ["vfio-pci", "vfio-pci"] and pages > 10
    assert "already set up" in machine.ctl("setup").stdout
    machine.write({f"{PAGES}/free_hugepages": pages - 10})
    assert machine.problems() == []

    assert machine.ctl("setup", "--undo").returncode == 0
    assert machine.state() == UNTOUCHED
    assert "nothing to undo" in machine.ctl("setup", "--undo").stdout


@pytest.mark.parametrize("files, cause", [
    ({"proc/net/route": "ens1\t00000000\t010012C6"}, "the host is using ens1: it has a route"),
    ({"proc/net/if_inet6": "20010db8000000000000000000000001 02 40 00 80   ens1"}, "IP address"),
    ({"sys/class/net/ens1/upper_bond0": ""}, "bond0 is built on it"),
    ({f"sys/bus/pci/devices/{EAST}/class": "0x010802"}, "network card"),
    ({f"sys/bus/pci/devices/{EAST}/iommu_group/devices/0000:3b:00.2": ""},
     "shares its IOMMU group with 0000:3b:00.2, which ice drives")])
def test_setup_refuses_and_changes_nothing(machine, files, cause):
    machine.attach("0000:3b:00.2", "ice")
    machine.write(files)
    result = machine.ctl("setup")
    assert result.returncode == 1 and f"trgw.conf:8: refusing {EAST}" in result.stderr
    assert cause in result.stderr and cause in "".join(machine.problems())
    assert machine.state() == UNTOUCHED


def test_an_interface_in_another_namespace_is_in_use_and_a_link_local_one_is_not(machine):
    machine.write({"proc/net/if_inet6": "fe800000000000000000000000000001 02 40 20 80   ens0"})
    assert machine.ctl("setup", "--dry-run").returncode == 0
    (machine.device(WEST) / "net/ens0").unlink()
    assert "another namespace" in machine.ctl("setup").stderr


def test_a_device_that_vfio_refuses_goes_back_to_its_driver(machine):
    machine.refuses_vfio.add(WEST)
    result = machine.ctl("setup")
    assert result.returncode == 1 and "did not take it" in result.stderr
    assert machine.state() == UNTOUCHED


def test_bond_members_are_bound_and_a_shared_driver_is_left(machine):
    machine.configure(west=f"net_bonding0,mode=4,member={WEST},slave={EAST}", east="net_null0")
    machine.attach(WEST, "mlx5_core")
    assert machine.ctl("setup").returncode == 0
    assert machine.state()[0] == ["mlx5_core", "vfio-pci"]


@pytest.mark.parametrize("settings, files, expected", [
    ({"cores": 1}, {}, f"{WEST} is on node 1, but CPU 1 is on node 0; choose the cores from CPUs "
                       "4-7"),
    ({"cores": "4-5"}, {}, "CPU 4: not isolated, so other work causes jitter; add `isolcpus=4,5"),
    ({"cores": 9}, {}, "failure: CPU 9: not online"),
    ({}, {"proc/mounts": ""}, "mount -t hugetlbfs"),
    ({"west": "eth7"}, {}, "failure: port west: there is no interface eth7"),
    ({"west": "eth7"}, {"sys/class/net/eth7/flags": "0x1002"}, "ip link set eth7 up"),
    ({"west": "eth7"}, {"sys/class/net/eth7/flags": "0x1003", "sys/class/net/eth7/carrier": 0},
     "failure: port west: the link is down"),
    ({"west": "0000:3c:00.0"}, {"sys/bus/pci/devices/0000:3c:00.0/class": "0x020000"},
     "not behind an IOMMU; enable VT-d")])
def test_doctor_gives_the_fix(machine, settings, files, expected):
    machine.configure(**settings)
    machine.write(files)
    assert expected in "\n".join(machine.problems())
