# SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note

name: mcdata
# The schemas for newer families lack uns-admin-perm.
protocol: genetlink-legacy
uapi-header: linux/mcdata.h

doc: |
  The MCData media plane: IPcon tunnels and relays, and MBMS subchannels.
  State is per network namespace. Every request, and joining either multicast
  group, needs CAP_NET_ADMIN in the user namespace that owns it. A request is
  applied whole or not at all. In a "set" request an absent attribute keeps
  its value. An address is 4 or 16 octets. Readers skip attributes and enum
  values that they do not know.

definitions:
  - {name: name-max, type: const, value: 63}
  - {name: owner-max, type: const, value: 31}
  - {name: objects-max, type: const, value: 1000000}
  - {name: legs-max, type: const, value: 1000}
  - {name: prefixes-max, type: const, value: 256}
  - {name: subchannels-max, type: const, value: 4096}
  - {name: keys-max, type: const, value: 16}
  - {name: ssrcs-max, type: const, value: 1024}
  - {name: payload-max, type: const, value: 65000}
  - {name: salt-len, type: const, value: 12}
  - {name: mtu-min, type: const, value: 576}
  - {name: seconds-max, type: const, value: 31536000}
  - {name: default-mark, type: const, value: 1296253985}
  - {name: default-payload-type, type: const, value: 96}
  - {name: default-ttl, type: const, value: 64}
  -
    name: encap
    type: enum
    entries:
      - {name: gre, doc: "keyed GRE in IP, as in Rel-16"}
      - {name: udp, doc: "GRE in UDP, as from Rel-17"}
  -
    name: proto-type
    type: enum
    entries:
      - {name: zero, doc: "send 0, as TS 24.582 13.4 asks"}
      - {name: ethertype, doc: "send the EtherType of the inner packet"}
  -
    name: df
    type: enum
    entries:
      - {name: inherit, doc: "follow the inner packet, and report too big"}
      - {name: never, doc: "always fragment the outer packet instead"}
  -
    name: downlink
    type: enum
    entries:
      - {name: unicast, doc: "the member receives on its leg"}
      - {name: mbms, doc: "the member receives what the relay feeds to MBMS"}
  -
    name: end-reason
    type: enum
    entries:
      - {name: request, doc: "a request removed it"}
      - {name: device, doc: "a device that it used went away"}
      - {name: rx-limit, doc: "the received volume reached its limit"}
      - {name: tx-limit, doc: "the sent volume reached its limit"}
      - {name: time-limit, doc: "its time was up"}
      - {name: idle-timeout, doc: "it carried nothing for too long"}
      - {name: shutdown, doc: "the module or the namespace went away"}
  -
    name: drop-reason
    type: enum
    name-prefix: mcdata-drop-
    entries:
      - {name: truncated, doc: "shorter than its headers say"}
      - {name: bad-header, doc: "a forbidden value in GRE, RTP or RTCP"}
      - {name: bad-checksum, doc: "a wrong or missing GRE or UDP checksum"}
      - {name: bad-inner, doc: "the payload is not an IP packet"}
      - {name: bad-source, doc: "from a source or device that is not allowed"}
      - {name: no-leg, doc: "GRE in UDP from a peer that has no leg"}
      - {name: no-tunnel, doc: "no tunnel has the destination"}
      - {name: no-member, doc: "the relay has nobody to send it to"}
      - {name: no-route, doc: "no route to the peer or group"}
      - {name: no-memory, doc: "an allocation failed"}
      - {name: seq-missing, doc: "no GRE sequence number on a numbered leg"}
      - {name: seq-late, doc: "a late or repeated GRE sequence number"}
      - {name: too-big, doc: "over the path MTU or the largest datagram"}
      - {name: loop, doc: "a routing loop, or the outer TTL ran out"}
      - {name: ecn, doc: "congestion was marked on a packet without ECN"}
      - {name: ipsec-policy, doc: "refused by the inbound IPsec policy"}
      - {name: volume-limit, doc: "over the volume limit of the leg"}
      - {name: device-down, doc: "the mcdata device is down or gone"}
      - {name: output, doc: "refused by the firewall, a queue or a driver"}
      - {name: no-key, doc: "no key has this MKI, or none is active"}
      - {name: auth, doc: "the authentication tag is wrong"}
      - {name: replay, doc: "seen before, or older than the replay window"}
      - {name: ssrc-limit, doc: "a new sender, and the SSRC table is full"}
      - {name: cipher, doc: "the cipher is busy or failed"}
      - {name: index-limit, doc: "the sender has used up its packet index"}
      - {name: own-packet, doc: "this member's own packet, back from MBMS"}

attribute-sets:
  -
    name: drop
    attributes:
      - {name: reason, type: u32, enum: drop-reason}
      - {name: packets, type: u64}
      - {name: pad, type: pad}
  -
    name: stats
    doc: Octets are those of the inner packet or of the RTP payload.
    attributes:
      - {name: rx-packets, type: u64}
      - {name: rx-bytes, type: u64}
      - {name: tx-packets, type: u64}
      - {name: tx-bytes, type: u64}
      - name: drops
        doc: One for each reason whose count is not zero.
        type: nest
        nested-attributes: drop
        multi-attr: true
      - {name: pad, type: pad}
  -
    name: leg
    doc: |
      A new leg needs local and remote, and either ikey and okey or, with
      encap udp, the two ports. Everything else defaults to 0, which turns a
      limit off. Everything but id and encap can be set later.
    attributes:
      - name: id
        doc: Names a leg in its relay, from 1. The default is the highest + 1.
        type: u32
      - {name: encap, type: u8, enum: encap}
      - {name: local, type: binary, display-hint: ipv6}
      - {name: remote, type: binary, display-hint: ipv6}
      - {name: local-port, type: u16, byte-order: big-endian}
      - {name: remote-port, type: u16, byte-order: big-endian}
      - name: remote-sport
        doc: |
          The port that the peer sends from; 0 accepts any. It defaults to
          remote-port, and follows remote-port while the two are equal.
        type: u16
        byte-order: big-endian
      - {name: ikey, type: u32}
      - {name: okey, type: u32}
      - name: seq
        doc: 1 sends and requires sequence numbers. Setting it resynchronises.
        type: u8
      - {name: proto-type, type: u8, enum: proto-type}
      - name: link
        doc: Index of the device or VRF that the outer packets must use.
        type: u32
      - {name: mark, type: u32, doc: Mark of the outer packets and their route.}
      - {name: priority, type: u32, doc: Queueing priority of outer packets.}
      - {name: dscp, type: u8, doc: "Outer DSCP, 0 to 63."}
      - name: dscp-inherit
        doc: 1 copies the inner DSCP. Setting dscp alone clears it.
        type: u8
      - {name: df, type: u8, enum: df}
      - name: mtu
        doc: Upper bound on the outer path MTU; 0, or from 576 (IPv6 1280).
        type: u16
      - {name: rx-limit, type: u64, doc: Octets in the life of the leg.}
      - {name: tx-limit, type: u64, doc: Octets in the life of the leg.}
      - {name: time-limit, type: u32, doc: Seconds since the leg was made.}
      - {name: idle-timeout, type: u32, doc: Seconds with no packet either way.}
      - {name: downlink, type: u8, enum: downlink, doc: Relay legs only.}
      - {name: age, type: u32, doc: Seconds since the leg was made. Read only.}
      - {name: idle, type: u32, doc: Seconds since the last packet. Read only.}
      - {name: stats, type: nest, nested-attributes: stats, doc: Read only.}
      - {name: pad, type: pad}
  -
    name: prefix
    attributes:
      - {name: addr, type: binary, display-hint: ipv6, doc: No host bits set.}
      - {name: len, type: u8}
  -
    name: tunnel
    attributes:
      - &name
        name: name
        doc: Letters, digits and any of "_.:@+-"; the first is not "-".
        type: string
      - &owner
        name: owner
        doc: The program that manages the object; absent for an administrator.
        type: string
      - {name: ifindex, type: u32, doc: The mcdata device.}
      - {name: leg, type: nest, nested-attributes: leg}
      - name: allow
        doc: The inner prefixes behind the peer. A set replaces them all.
        type: nest
        nested-attributes: prefix
        multi-attr: true
      - {name: reason, type: u32, enum: end-reason}
  -
    name: relay
    attributes:
      - *name
      - *owner
      - name: leg
        doc: In replies, by rising id.
        type: nest
        nested-attributes: leg
        multi-attr: true
      - {name: leg-count, type: u32, doc: How many legs the relay has in all.}
      - name: feed
        doc: The sending subchannel that gets every packet; empty for none.
        type: string
      - name: persist
        doc: |
          Without it a new relay needs two ends, legs or feed, and is deleted
          when a limit or a lost device leaves it with fewer.
        type: u8
      - {name: leg-id, type: u32}
      - {name: reason, type: u32, enum: end-reason}
  -
    name: key
    attributes:
      - {name: mki, type: binary, display-hint: hex, doc: 4 or 8 octets.}
      - name: secret
        doc: Master key of 16 or 32 octets, then salt of 12. Write only.
        type: binary
      - name: roc-interval
        doc: |
          SRTP only. The ROC is in band when the sequence number is a multiple
          of this. The default is 1; 0 makes the ROC implicit.
        type: u16
      - name: start-roc
        doc: |
          SRTP only. The ROC assumed for a sender not yet heard; on a sending
          subchannel, the least ROC to send with.
        type: u32
      - name: active
        doc: |
          Sending only. 1, the default for a new key, makes it the key to send
          with.
        type: u8
      - {name: bits, type: u16, doc: 128 or 256. Read only.}
      - {name: driver, type: string, doc: The cipher driver. Read only.}
      - {name: age, type: u32, doc: Seconds since it was added. Read only.}
  -
    name: mbms
    attributes:
      - *name
      - *owner
      - {name: group, type: binary, display-hint: ipv6}
      - {name: port, type: u16, byte-order: big-endian}
      - {name: ifindex, type: u32, doc: The device of the bearer.}
      - name: source
        doc: The only source to accept, or the address to send from.
        type: binary
        display-hint: ipv6
      - {name: send, type: flag, doc: Send instead of receive.}
      - {name: control, type: flag, doc: Carry SRTCP instead of SRTP.}
      - {name: plain, type: flag, doc: "No protection, and no keys."}
      - name: keep-rtp
        doc: Receiving RTP only. 1 leaves header and padding in the datagram.
        type: u8
      - name: mark
        doc: |
          Receiving, the mark of authenticated datagrams, default-mark unless
          given; a plain subchannel has none. Sending, that of the packets.
        type: u32
      - {name: ttl, type: u8, doc: Sending only.}
      - {name: dscp, type: u8, doc: Sending only.}
      - {name: payload-type, type: u8, doc: Sending RTP only.}
      - name: deliver
        doc: |
          Receiving RTP only. Index of the mcdata device that gets each payload
          as an IP packet, in place of the sockets; 0 for none. Needs member.
        type: u32
      - name: member
        doc: This host's leg id in the feeding relay; 0 if it has no leg there.
        type: u32
      - name: ssrc
        doc: The SSRC that the module chose to send with, or the one to forget.
        type: u32
      - {name: ssrc-count, type: u32, doc: Senders in the replay table.}
      - {name: key, type: nest, nested-attributes: key, multi-attr: true}
      - name: payload
        doc: |
          An RTP payload or, for control, a whole RTCP packet, whose SSRC the
          module fills in.
        type: binary
      - {name: stats, type: nest, nested-attributes: stats}
      - {name: reason, type: u32, enum: end-reason}
  -
    name: miss
    attributes:
      - {name: ifindex, type: u32}
      - {name: source, type: binary, display-hint: ipv6}
      - {name: destination, type: binary, display-hint: ipv6}
  -
    name: summary
    attributes:
      - {name: tunnels, type: u32}
      - {name: relays, type: u32}
      - {name: subchannels, type: u32}
      - name: unclaimed
        doc: Keyed GRE packets that matched no leg and went on to the stack.
        type: u64
      - name: stats
        doc: Every drop in the namespace, those of deleted objects included.
        type: nest
        nested-attributes: stats
      - {name: pad, type: pad}

operations:
  list:
    -
      name: tunnel-add
      doc: Make a tunnel.
      attribute-set: tunnel
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, owner, ifindex, leg, allow]
    -
      name: tunnel-set
      doc: Change the leg or the prefixes of a tunnel.
      attribute-set: tunnel
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, leg, allow]
    -
      name: tunnel-del
      doc: Delete a tunnel.
      attribute-set: tunnel
      flags: [uns-admin-perm]
      do: &by-name
        request:
          attributes: [name]
    -
      name: tunnel-get
      doc: |
        Read tunnels. Any dump returns once each object that exists from its
        start to its end, or only the one named. Read with a 32 KiB buffer.
      attribute-set: tunnel
      flags: [uns-admin-perm]
      do: &tunnel-get
        request:
          attributes: [name]
        reply:
          attributes: [name, owner, ifindex, leg, allow, reason]
      dump: *tunnel-get
    - {name: tunnel-add-ntf, doc: A new tunnel., notify: tunnel-get, mcgrp: events}
    - {name: tunnel-set-ntf, doc: A changed tunnel., notify: tunnel-get, mcgrp: events}
    -
      name: tunnel-del-ntf
      doc: A tunnel ended, with the reason and its last counters.
      notify: tunnel-get
      mcgrp: events
    -
      name: relay-add
      doc: Make a relay.
      attribute-set: relay
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, owner, leg, feed, persist]
    -
      name: relay-set
      doc: Change a relay, and at most one leg, which its id picks.
      attribute-set: relay
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, leg, feed, persist]
    -
      name: relay-del
      doc: Delete a relay.
      attribute-set: relay
      flags: [uns-admin-perm]
      do: *by-name
    -
      name: relay-get
      doc: |
        Read relays. In a dump, a relay with many legs takes several messages
        in a row, each with its name. Outside a dump such a relay is EMSGSIZE.
      attribute-set: relay
      flags: [uns-admin-perm]
      do: &relay-get
        request:
          attributes: [name]
        reply:
          attributes: [name, owner, leg, leg-count, feed, persist, reason]
      dump: *relay-get
    -
      name: relay-join
      doc: Add one leg to a relay, and return its id.
      attribute-set: relay
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, leg]
        reply:
          attributes: [leg-id]
    -
      name: relay-leave
      doc: Remove one leg from a relay.
      attribute-set: relay
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, leg-id]
    -
      name: relay-add-ntf
      doc: A new relay. Many legs take several messages, as in a dump.
      notify: relay-get
      mcgrp: events
    -
      name: relay-set-ntf
      doc: A changed relay, with the leg that changed, if any.
      notify: relay-get
      mcgrp: events
    -
      name: relay-del-ntf
      doc: A relay ended, with the reason and the last counters of its legs.
      notify: relay-get
      mcgrp: events
    - {name: relay-join-ntf, doc: A new leg., notify: relay-get, mcgrp: events}
    -
      name: relay-leave-ntf
      doc: A leg ended, with the reason and its last counters.
      notify: relay-get
      mcgrp: events
    -
      name: mbms-add
      doc: Make a subchannel. A receiving one joins its group.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, owner, group, port, ifindex, source, send, control,
                       plain, keep-rtp, mark, ttl, dscp, payload-type, deliver,
                       member]
    -
      name: mbms-set
      doc: Change a subchannel.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, keep-rtp, mark, ttl, dscp, payload-type, deliver,
                       member]
    -
      name: mbms-del
      doc: Delete a subchannel and wipe its keys.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do: *by-name
    -
      name: mbms-get
      doc: Read subchannels.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do: &mbms-get
        request:
          attributes: [name]
        reply:
          attributes: [name, owner, group, port, ifindex, source, send, control,
                       plain, keep-rtp, mark, ttl, dscp, payload-type, deliver,
                       member, ssrc, ssrc-count, key, stats, reason]
      dump: *mbms-get
    -
      name: mbms-key-add
      doc: Add one key.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do: &by-key
        request:
          attributes: [name, key]
    -
      name: mbms-key-use
      doc: Send with the key that has this MKI.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do: *by-key
    -
      name: mbms-key-del
      doc: Wipe the key that has this MKI. If it was active, none is.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do: *by-key
    -
      name: mbms-forget
      doc: Drop the ROC and replay window of one sender.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, ssrc]
    -
      name: mbms-send
      doc: Protect and send one packet.
      attribute-set: mbms
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [name, payload]
    - {name: mbms-add-ntf, doc: A new subchannel., notify: mbms-get, mcgrp: events}
    -
      name: mbms-set-ntf
      doc: A subchannel or its keys changed.
      notify: mbms-get
      mcgrp: events
    -
      name: mbms-del-ntf
      doc: A subchannel ended, with the reason and its last counters.
      notify: mbms-get
      mcgrp: events
    -
      name: miss-ntf
      doc: |
        No tunnel has this destination. While anybody listens to this group,
        such packets are held for three seconds and sent if a tunnel appears.
      attribute-set: miss
      event:
        attributes: [ifindex, source, destination]
      mcgrp: miss
    -
      name: summary-get
      doc: Read the totals of the namespace.
      attribute-set: summary
      flags: [uns-admin-perm]
      do:
        reply:
          attributes: [tunnels, relays, subchannels, unclaimed, stats]

mcast-groups:
  list:
    - {name: events}
    - {name: miss}
