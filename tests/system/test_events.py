# SPDX-License-Identifier: GPL-2.0-or-later
"""Events that people act on: the example hooks, and a dead provider's prefix."""

import http.server
import json
import shutil
import threading

from helpers import count_packets
from lab.net import wait_for
from lab.site import DNS6, SERVER, TARGET6

PORT = 8245


def serve(site):
    """A web service on the lab's Internet. Returns the list to which it adds each request."""
    requests = []

    class Service(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append({"from": self.client_address[0], "path": self.path,
                             "login": self.headers["Authorization"], **json.loads(body or "{}")})
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"good")

        do_POST = do_GET

    with site.internet.inside():
        server = http.server.ThreadingHTTPServer((SERVER, PORT), Service)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    site.lab.cleanup.callback(server.server_close)
    site.lab.cleanup.callback(server.shutdown)
    return requests


def test_the_example_hooks_follow_a_failover(site):
    router, requests = site.router, serve(site)
    for name in ("webhook", "dynamic-dns"):
        shutil.copy(f"examples/hooks/{name}", router.etc)
    router.write("webhook.conf", f"url = http://{SERVER}:{PORT}/chat\n")
    router.write("dynamic-dns.conf", f"url = http://{SERVER}:{PORT}/nic/update\n"
                 "hostname = office.example\nuser = me\npassword = 100%\n")
    both = router.write("both", f"#!/bin/sh\n{router.etc}/dynamic-dns\n{router.etc}/webhook\n")
    both.chmod(0o755)

    def wait_request(**wanted):
        return wait_for(lambda: [each for each in requests if wanted.items() <= each.items()],
                        f"a request with {wanted}", 90, lambda: requests)[-1]

    def wait_name_at(box):
        wait_request(**{"from": box.public}, path="/nic/update?hostname=office.example",
                     login="Basic bWU6MTAwJQ==")

    site.start(f"hook {both} time-limit 60", gw1=("weight 3",), gw2=("weight 1",))
    event = wait_request(event="gateways-in-use-change", gateways="gw1 gw2")
    assert (event["gateway"], event["ipv4_address"], event["ipv4_next_hop"], event["ipv6_prefix"]
            ) == ("gw1", "10.1.0.2", "10.1.0.1", "")
    wait_name_at(site.boxes[1])

    requests.clear()
    site.boxes[1].carrier(False)
    assert "gw1 (ipv4) is down: link down" in wait_request(gateway="gw1", state="down")["text"]
    wait_request(gateways="gw2", previous_gateways="gw1 gw2", ipv4_address="10.2.0.2")
    wait_name_at(site.boxes[2])

    router.sysctl("ipv4/conf/eth2/promote_secondaries", 1)
    router.ip("address add 10.2.0.3/24 dev eth2", "address del 10.2.0.2/24 dev eth2")
    wait_request(gateways="gw2", previous_gateways="gw2", ipv4_address="10.2.0.3")


def test_a_dead_providers_prefix_is_deprecated_and_restored(site):
    router = site.router
    router.address("lan", "2001:db8:a:1::1/64", "2001:db8:b:1::1/64")
    site.start(every=("address fe80::1", f"ping-target {TARGET6}", f"dns-server {DNS6}"),
               gw1=("source-prefix 2001:db8:a::/48",), gw2=("source-prefix 2001:db8:b::/56",))
    router.wait_states("ipv6", gw1="up", gw2="up")

    adverts = count_packets(site.client, "icmpv6 type nd-router-advert")
    router.load("interface lan\n no ipv6 nd suppress-ra\n ipv6 nd adv-interval-option\nexit\n")
    configured = router.vtysh("show running-config")

    def wait_preferred(*prefixes):
        def state():
            [link] = json.loads(site.client.run("ip", "-6", "-j", "address", "show", "eth0"))
            return {each["local"][:10]: not each.get("deprecated") for each in link["addr_info"]
                    if each["local"].startswith("2001:")}

        wanted = {prefix: prefix in prefixes for prefix in ("2001:db8:a", "2001:db8:b")}
        wait_for(lambda: state() == wanted, f"the client to prefer {prefixes}", 60, state)

    wait_preferred("2001:db8:a", "2001:db8:b")

    # After its first few, zebra advertises only when asked, or after ten minutes.
    wait_for(lambda: adverts()[0] >= 4, "the first advertisements")
    site.boxes[1].carrier(False)
    wait_preferred("2001:db8:b")
    assert router.vtysh("show running-config") == configured

    # The prefix serves again as soon as another gateway translates it.
    router.configure("gateway gw2", "translate-prefix")
    wait_preferred("2001:db8:a", "2001:db8:b")
    router.configure("gateway gw2", "no translate-prefix")
    wait_preferred("2001:db8:b")
    site.boxes[1].carrier(True)
    wait_preferred("2001:db8:a", "2001:db8:b")
