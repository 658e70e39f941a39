# Each router's uplinks, as the entries of the list "gateway" in braid's YANG model.
routers:
  vars:
    ansible_connection: ansible.netcommon.netconf
    ansible_port: 22
    ansible_user: ada
    ansible_private_key_file: ~/.ssh/id_ed25519
    # Debian 13's ncclient reads a key file only if it is given a password too.
    ansible_password: unused
  hosts:
    branch1:
      ansible_host: router.example
      gateways:
        - name: fibre
          interface: eth1
          ipv4-address: 192.0.2.1
          ping-target: 203.0.113.1
          weight: 3
        - name: cable
          interface: eth2
          ping-target: 203.0.113.1
          weight: 1
