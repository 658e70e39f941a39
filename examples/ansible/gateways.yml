# Gives each router the gateways of the inventory, and keeps them only if they all work.
#
#     ansible-playbook -i inventory.yml gateways.yml
- name: Configure the uplinks
  hosts: routers
  gather_facts: false
  vars:
    braid: urn:frr-braid:yang:frr-braid
  tasks:
    - name: Lock the candidate
      ansible.netcommon.netconf_rpc:
        rpc: lock
        content: <target><candidate/></target>

    - name: Edit the candidate
      ansible.netcommon.netconf_config:
        lock: never
        commit: false
        content: |
          <config xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0">
            <braid xmlns="{{ braid }}">
              {% for gateway in gateways %}
              <gateway nc:operation="replace">
                {% for leaf, value in gateway.items() %}
                <{{ leaf }}>{{ value | escape }}</{{ leaf }}>
                {% endfor %}
              </gateway>
              {% endfor %}
            </braid>
          </config>

    - name: Compare it with what runs
      ansible.netcommon.netconf_get:
        source: "{{ item }}"
      loop: [running, candidate]
      register: stores

    - name: Try the change
      when: stores.results[0].stdout != stores.results[1].stdout and not ansible_check_mode
      block:
        # Unless it is confirmed, the router undoes this when the session ends, or in two minutes.
        - name: Commit it on trial
          ansible.netcommon.netconf_rpc:
            rpc: commit
            content: <confirmed/><confirm-timeout>120</confirm-timeout>
          changed_when: true

        - name: Wait until every gateway is up
          ansible.netcommon.netconf_get:
            filter: |
              <braid-state xmlns="{{ braid }}">
                <gateway><state>up</state><name/></gateway>
              </braid-state>
          register: up
          until: >-
            gateways | map(attribute='name')
            is subset(up.stdout | regex_findall('<name>(.*?)</name>'))
          retries: "{{ tries | default(30) }}"
          delay: 1

        - name: Confirm it
          ansible.netcommon.netconf_rpc:
            rpc: commit

        - name: Save it in frr.conf
          ansible.netcommon.netconf_rpc:
            rpc: copy-config
            content: <target><startup/></target><source><running/></source>

    - name: Unlock the candidate
      ansible.netcommon.netconf_rpc:
        rpc: unlock
        content: <target><candidate/></target>
