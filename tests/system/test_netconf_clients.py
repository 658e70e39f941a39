# SPDX-License-Identifier: GPL-2.0-or-later
"""Clients other than ncclient: Ansible with the manual's playbook, and yangcli."""

import json
import os
import subprocess
from pathlib import Path

from netconf_helpers import in_vtysh, names, sshd

from lab.frr import Router
from lab.net import link, wait_for
from lab.netconf import USER, Sshd, braid_xml, config

__all__ = ["sshd"]

EXAMPLE = Path(__file__).parents[2] / "examples/ansible"


def test_the_playbook_saves_only_gateways_that_work(lab, tmp_path):
    router, provider = Router(lab, "router"), lab.host("provider")
    for interface, network in (("eth1", "192.0.2"), ("eth2", "198.51.100")):
        link(router, interface, provider, interface)
        router.address(interface, f"{network}.2/24")
        provider.address(interface, f"{network}.1/24")
    provider.address("lo", "203.0.113.1/32")
    router.ip("route add default via 198.51.100.1 metric 1024")
    server = Sshd(router)
    router.start_service("", "braidd")

    def play(playbook, **variables):
        variables |= {"ansible_host": "127.0.0.1", "ansible_host_key_checking": False,
                      "ansible_private_key_file": str(server.folder / "user_key")}
        with router.inside():
            return subprocess.run(
                ["ansible-playbook", "-i", EXAMPLE / "inventory.yml", playbook, "-e",
                 json.dumps(variables)], env=os.environ | {"HOME": str(tmp_path)}, text=True,
                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                timeout=300)

    def saved():
        return (router.etc / "frr.conf").read_text()

    # The playbook changes nothing the second time. The last play has "save: true", with which
    # Ansible copies the candidate to startup.
    (tmp_path / "both.json").write_text(json.dumps([
        *[{"import_playbook": str(EXAMPLE / "gateways.yml")}] * 2,
        {"hosts": "routers", "gather_facts": False, "tasks": [
            {"ansible.builtin.assert": {
                "that": f"'gateway cable' in lookup('file', '{router.etc}/frr.conf')"}},
            {"ansible.netcommon.netconf_config": {
                "content": config(braid_xml({"maximum-paths": 3})), "save": True}}]}]))
    done = play(tmp_path / "both.json")
    assert done.returncode == 0 and "changed=2" in done.stdout, done.stdout
    assert "maximum-paths 3" in saved() and set(in_vtysh(router)) == {"fibre", "cable"}

    before = saved()
    done = play(EXAMPLE / "gateways.yml", tries=1,
                gateways=[{"name": "lte", "interface": "wwan0", "description": "<no> & modem"}])
    assert "changed=1" in done.stdout and "failed=1" in done.stdout, done.stdout
    wait_for(lambda: set(in_vtysh(router)) == {"fibre", "cable"}, "the rollback")
    assert saved() == before


def test_yangcli_loads_the_model_from_the_router(sshd, tmp_path):
    (tmp_path / "script").write_text(
        "merge /braid/maximum-paths value=3\n"
        "create /braid/gateway[name='fibre']/interface value=eth1\ncommit\n")
    said = sshd.router.run(
        "env", f"HOME={tmp_path}", "yangcli", "--server=127.0.0.1", "--ncport=22", f"--user={USER}",
        f"--private-key={sshd.folder}/user_key", f"--public-key={sshd.folder}/user_key.pub",
        "--password=unused", "--batch-mode", f"--run-script={tmp_path}/script", check=False)
    assert names(sshd.connect()) == ["fibre"], said
