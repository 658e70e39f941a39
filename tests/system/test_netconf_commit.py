# SPDX-License-Identifier: GPL-2.0-or-later
"""The candidate, locks and confirmed commits."""

import os
import signal

import pytest
from netconf_helpers import gateways, in_vtysh, names, refused, sshd, wait_gateways, xpath

from lab.net import link, wait_for
from lab.netconf import COLLEAGUE, Sshd, braid_xml, config, drop, pings, shutdown_xml, texts

__all__ = ["sshd"]


def wait_sessions(router, count):
    wait_for(lambda: len(router.show("braid netconf").get("sessions", [])) == count,
             f"{count} sessions")


def vtysh_can_configure(router):
    done = router.try_vtysh("-c", "configure", "-c", "ip prefix-list p seq 1 permit any")
    return "could not lock" not in done.stdout


def test_the_candidate(sshd):
    router, first, second = sshd.router, sshd.connect(), sshd.connect(COLLEAGUE)
    first.edit_config(config(braid_xml({"policy": {"name": "p", "use": {"gateway": "a"}}})))
    for operation in (first.validate, first.commit):
        with pytest.raises(Exception, match="gateway"):
            operation()
    second.edit_config(gateways("a"))
    first.validate()
    first.validate("running")
    assert in_vtysh(router) == [] and router.gateways() == {} and names(first, "candidate") == ["a"]
    first.commit()
    wait_gateways(router, "a")

    first.edit_config(gateways("b"))
    with refused("lock-denied", "has changes"):
        second.lock("candidate")
    first.discard_changes()
    router.configure("gateway c", "interface to-c")
    assert names(first, "candidate") == ["a", "c"]

    # vtysh neither commits the candidate nor loses its own change to it.
    first.edit_config(gateways("d"))
    router.configure("gateway e", "interface to-e")
    with refused("in-use", "Running has changed"):
        first.commit()
    wait_gateways(router, "a", "c", "e")
    first.copy_config("candidate", "running")
    wait_gateways(router, "a", "c", "d")
    first.copy_config("running", "candidate")
    first.commit()


def test_locks(sshd):
    router, first, second = sshd.router, sshd.connect(), sshd.connect(COLLEAGUE)
    for store in ("running", "candidate"):
        first.lock(store)
        with refused("lock-denied") as caught:
            second.lock(store)
        assert f">{first.session_id}<" in caught.value.info
        with refused("in-use"):
            second.edit_config(gateways("x"), target=store)
        with refused("in-use"):
            second.commit()
        with refused("operation-failed"):
            second.unlock(store)
        assert not vtysh_can_configure(router)
        assert texts(second.get(xpath("/netconf-state/datastores")), "locked-by-session") == [
            first.session_id]
        assert store in router.vtysh("show braid netconf")
        first.edit_config(gateways(store), target=store)
        first.unlock(store)
        assert vtysh_can_configure(router)
    assert names(second, "candidate") == ["running"]

    first.lock("running")
    router.stop("braidd")
    router.start(None, "braidd")
    wait_gateways(router, "running")
    first.close_session()
    second.lock("running")
    second.unlock("running")

    vtysh = router.spawn("vtysh", "-N", router.namespace, stdin=-1, stdout=-1)
    print("configure terminal file-lock\ndo show version", file=vtysh.stdin, flush=True)
    wait_for(lambda: not vtysh_can_configure(router), "vtysh to have the lock")
    with refused("lock-denied", "vtysh"):
        second.lock("running")
    vtysh.communicate()
    second.lock("running")


def test_a_session_that_ends_frees_its_locks(sshd):
    router, other = sshd.router, sshd.connect(COLLEAGUE)
    (survivor,) = sshd.subsystems()

    def kill(manager):
        wait_for(lambda: len(sshd.subsystems()) == 2, "earlier sessions to end")
        (pid,) = set(sshd.subsystems()) - {survivor}
        os.kill(pid, signal.SIGKILL)

    for end in (drop, kill, lambda manager: other.kill_session(manager.session_id)):
        manager = sshd.connect()
        manager.lock("running")
        manager.lock("candidate")
        manager.edit_config(gateways("a"))
        end(manager)
        wait_sessions(router, 1)
        wait_for(lambda: not manager.connected, "the client to notice")
        assert names(other, "candidate") == [] and vtysh_can_configure(router)
        with other.locked("running"), other.locked("candidate"):
            pass
    for session in (other.session_id, "999"):
        with refused("invalid-value"):
            other.kill_session(session)


def test_sshd_notices_a_client_that_vanishes(sshd):
    router = sshd.router
    settings = router.run("/usr/sbin/sshd", "-T", "-f", str(sshd.folder / "sshd_config"),
                          "-C", "user=frr,host=x,addr=127.0.0.1")
    assert "clientaliveinterval 20\n" in settings
    assert "clientaliveinterval 0\n" in router.run(
        "/usr/sbin/sshd", "-T", "-f", str(sshd.folder / "sshd_config"),
        "-C", "user=nobody,host=x,addr=127.0.0.1")
    sshd.process.kill()
    sshd.process.wait()
    (router.logs / "sshd.log").unlink()

    Sshd(router, "Match Group frrvty\nClientAliveInterval 1\n").connect().lock("running")
    router.nft("table inet lab { chain in { type filter hook input priority 0; drop; }; }")
    wait_sessions(router, 0)
    assert vtysh_can_configure(router)


def test_confirmed_commits(sshd):
    router, first, second = sshd.router, sshd.connect(), sshd.connect(COLLEAGUE)

    def try_out(manager, name, **options):
        manager.edit_config(gateways(name))
        manager.commit(confirmed=True, **options)

    try_out(first, "kept")
    assert 500 < router.show("braid netconf")["unconfirmedCommit"]["secondsLeft"] <= 600
    for operation in (second.commit, second.cancel_commit,
                      lambda: second.edit_config(gateways("x"), target="running"),
                      lambda: first.copy_config("running", "startup")):
        with refused("in-use", "waits to be confirmed"):
            operation()
    first.commit()
    with refused("operation-failed", "No commit"):
        first.cancel_commit()

    try_out(first, "a")
    wait_gateways(router, "a", "kept")
    try_out(first, "b", timeout="1")
    wait_gateways(router, "kept")

    try_out(first, "cancelled")
    first.cancel_commit()
    assert in_vtysh(router) == ["kept"]

    try_out(first, "closed")
    first.close_session()
    wait_gateways(router, "kept")

    third = sshd.connect()
    try_out(third, "lasting", persist="token")
    drop(third)
    wait_sessions(router, 1)
    with refused("invalid-value", "persist-id"):
        second.commit(persist_id="guess")
    second.commit(persist_id="token")
    wait_gateways(router, "kept", "lasting")

    try_out(second, "c", persist="token")
    second.cancel_commit("token")
    assert in_vtysh(router) == ["kept", "lasting"]

    try_out(second, "d", persist="forgotten")
    assert "unless it is confirmed" in router.vtysh("show braid netconf")
    router.vtysh("clear braid netconf")
    wait_gateways(router, "kept", "lasting")
    assert router.show("braid netconf") == {}


def test_a_commit_outlives_a_killed_subsystem_and_is_rolled_back(sshd):
    router, manager = sshd.router, sshd.connect()
    manager.edit_config(gateways("kept"), target="running")
    wait_gateways(router, "kept")
    manager.edit_config(gateways("a"))
    router.daemons["braidd"].send_signal(signal.SIGSTOP)
    manager.async_mode = True
    manager.commit(confirmed=True)
    wait_for(lambda: "CONFIG" in router.try_vtysh(
        "-d", "mgmtd", "-c", "show mgmt transaction all").stdout, "the commit to begin")
    (pid,) = sshd.subsystems()
    os.kill(pid, signal.SIGKILL)
    wait_for(lambda: "of ada ends" in router.log("mgmtd"), "mgmtd to notice")
    assert names(sshd.connect()) == ["kept"]

    router.daemons["braidd"].send_signal(signal.SIGCONT)
    wait_for(lambda: "is rolled back" in router.log("mgmtd"), "the rollback")
    assert "committed, and must confirm" in router.log("mgmtd")
    wait_gateways(router, "kept")


def test_a_change_that_cuts_the_operator_off_is_undone(sshd):
    router, desk = sshd.router, sshd.router.lab.host("desk")
    link(router, "eth1", desk, "eth0")
    router.address("eth1", "10.1.0.1/24")
    desk.address("eth0", "10.1.0.2/24")
    wait_for(lambda: "eth1" in router.show("interface brief"), "zebra to see the interface")
    manager = sshd.connect(source=desk, address="10.1.0.1")
    manager.lock("running")
    manager.edit_config(config(shutdown_xml("eth1")))
    watcher = router.spawn("ip", "monitor", "link", stdout=-1)
    manager.async_mode = True
    manager.commit(confirmed=True, timeout="2")

    wait_for(lambda: "is rolled back" in router.log("mgmtd"), "the rollback")
    assert "state DOWN" in watcher.stdout.readline()
    wait_for(lambda: pings(desk, "10.1.0.1"), "the way back")
    assert "\n shutdown" not in router.vtysh("show running-config")
    assert sshd.connect(source=desk, address="10.1.0.1").get_config("running").ok
