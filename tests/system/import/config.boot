firewall {
    group {
        network-group GUESTS {
            network "192.168.1.128/26"
            network "192.168.1.192/26"
        }
    }
}
interfaces {
    ethernet eth1 {
        description "Fibre {main}"
    }
    ethernet lan {
        vif 20 {
        }
    }
}
load-balancing {
    wan {
        flush-connections
        hook /config/scripts/mail.sh
        /* The fibre has a static address. */
        interface-health eth1 {
            failure-count 3
            nexthop 10.1.0.1
            success-count 1
            test 10 {
                resp-time 5
                target 203.0.113.1
                type ping
            }
            test 20 {
                target 203.0.113.2
                ttl-limit 4
                type ttl
            }
        }
        interface-health eth2 {
            nexthop "dhcp"
            test 10 {
                target "203.0.113.1"
            }
        }
        rule 5 {
            destination {
                address 203.0.113.3-203.0.113.4
            }
            exclude
            inbound-interface lan+
        }
        rule 10 {
            description "Guests' web"
            destination {
                port http,7000-7010
            }
            failover
            inbound-interface lan
            interface eth1 {
                weight 1
            }
            interface eth2 {
                weight 10
            }
            protocol tcp_udp
            source {
                group {
                    network-group GUESTS
                }
            }
        }
        rule 20 {
            inbound-interface lan
            interface eth2 {
            }
            limit {
                rate 5
            }
        }
        rule 100 {
            inbound-interface lan
            interface eth1 {
                weight 3
            }
            interface eth2 { }
            per-packet-balancing
            protocol all
        }
        sticky-connections {
            inbound
        }
    }
}
system {
    login {
        user vyos {
            authentication {
                plaintext-password swordfish
            }
        }
    }
}
// vyos-config-version: "firewall@15:wanloadbalance@3"
