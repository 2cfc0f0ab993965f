-- SPDX-License-Identifier: GPL-2.0-or-later
--
-- MCData for Wireshark 4.0: what its own dissectors leave unread.
-- It is one file, so that it can be copied into a plug-in directory.

-- It may be both installed and named on the command line.
if Dissector.get("mcdata_sds") then
    return
end

-- Reading --------------------------------------------------------------------

local Reader = {}
Reader.__index = Reader

local function reader_of(range)
    return setmetatable({ range = range, at = 0, size = range:len() }, Reader)
end

-- Ends the dissection of a message, up to the nearest guarded().
local function malformed(reason)
    error({ reason = reason })
end

function Reader:left()
    return self.size - self.at
end

function Reader:take(count, what)
    if count > self:left() then
        malformed(what .. " is cut short")
    end
    self.at = self.at + count
    -- Wireshark has no range that starts at the end.
    return self.range:range(count > 0 and self.at - count or 0, count)
end

function Reader:rest()
    return self:take(self:left())
end

-- A value behind its length, which has @width octets.
function Reader:counted(width, what)
    return self:take(self:take(width, what):uint(), what)
end

local function guarded(tree, item, dissect, ...)
    local good, fault = pcall(dissect, ...)

    if not good and type(fault) ~= "table" then
        error(fault, 0)
    elseif not good then
        tree:add_proto_expert_info(item, fault.reason)
    end
end

-- Gives @proto its fields, each { constructor, label, more arguments }, and an
-- expert item for malformed packets.
local function declare(proto, table_of_fields)
    local prefix, fields = proto.name:lower() .. ".", {}
    local fault = ProtoExpert.new(prefix .. "malformed", "Malformed",
                                  expert.group.MALFORMED, expert.severity.ERROR)

    for name, field in pairs(table_of_fields) do
        fields[name] = field[1](prefix .. name, field[2], field[3], field[4],
                                field[5])
    end
    proto.fields = fields
    proto.experts = { fault }
    return fields, fault
end

local function add_text(tree, field, range)
    tree:add(field, range, range:len() > 0 and range:string(ENC_UTF_8) or "")
end

-- A dissector of Wireshark's marks a bad packet itself, and then raises an error.
local function hand_over(dissector, tvb, pinfo, root)
    pcall(dissector.call, dissector, tvb, pinfo, root)
end

local function tell(pinfo, text)
    pinfo.cols.info:append(" [" .. text .. "]")
end

local F = ProtoField

-- Short data and file signalling: TS 24.282 clause 15 ------------------------

local sds = Proto("mcdata_sds", "MCData Short Data and File Signalling")

local SDS_SIGNALLING, FD_SIGNALLING, DATA_PAYLOAD = 1, 2, 3
local SDS_NOTIFICATION, FD_NOTIFICATION = 5, 6
local MESSAGE_TYPES = {
    [SDS_SIGNALLING] = "SDS SIGNALLING PAYLOAD",
    [FD_SIGNALLING] = "FD SIGNALLING PAYLOAD",
    [DATA_PAYLOAD] = "DATA PAYLOAD",
    [SDS_NOTIFICATION] = "SDS NOTIFICATION",
    [FD_NOTIFICATION] = "FD NOTIFICATION",
}
local CONTENT_TYPES = {
    "text", "binary", "hyperlinks", "file-url", "location", "status",
    "interworking", "altitude", "location-timestamp", "coded-text",
}
local IEI_PAYLOAD = 0x78

local sf, sds_malformed = declare(sds, {
    authenticated = { F.bool, "Authenticated", 8, nil, 0x80 },
    protected = { F.bool, "Protected", 8, nil, 0x40 },
    type = { F.uint8, "Message type", base.DEC, MESSAGE_TYPES, 0x3f },
    disposition = { F.uint8, "Disposition", base.DEC, {
        "undelivered", "delivered", "read", "delivered-and-read", "prevented",
    } },
    fd_disposition = { F.uint8, "File disposition", base.DEC, {
        "accepted", "rejected", "completed", "deferred",
    } },
    time = { F.absolute_time, "Time", base.UTC },
    conversation = { F.guid, "Conversation ID" },
    message = { F.guid, "Message ID" },
    reply_to = { F.guid, "In reply to" },
    application = { F.uint8, "Application ID" },
    extended_application = { F.string, "Extended application ID" },
    report = { F.uint8, "Report wanted", base.DEC, {
        "delivery", "read", "delivery-and-read",
    }, 0x0f },
    fd_report = { F.uint8, "Report of the download wanted", base.DEC, nil, 0x0f },
    mandatory = { F.uint8, "Mandatory download", base.DEC, nil, 0x0f },
    from = { F.string, "Sender" },
    application_metadata = { F.string, "Application metadata" },
    file_metadata = { F.string, "File metadata" },
    user_location = { F.bytes, "User location" },
    unknown = { F.bytes, "Not understood" },
    payloads = { F.uint8, "Number of payloads" },
    content_type = { F.uint8, "Payload", base.DEC, CONTENT_TYPES },
    text = { F.string, "Text" },
    latitude = { F.double, "Latitude" },
    longitude = { F.double, "Longitude" },
    status = { F.uint16, "Enhanced status" },
    data = { F.bytes, "Data" },
    payload_id = { F.uint32, "Payload ID", base.HEX },
    sequence = { F.uint8, "Sequence number" },
    algorithm = { F.uint8, "Algorithm" },
    iv = { F.bytes, "IV" },
    key_id = { F.uint32, "Key ID", base.HEX },
    ciphertext = { F.bytes, "Ciphertext and tag" },
    signer = { F.bytes, "Signer's UID" },
    kms = { F.string, "Signer's KMS" },
    signature = { F.bytes, "Signature" },
})

local function add_time(tree, input)
    local range = input:take(5, "The time")

    tree:add(sf.time, range, NSTime.new(range:uint64():tonumber(), 0))
end

-- TS 23.032 clause 6.1
local function add_location(tree, range)
    local north, east = range:range(0, 3), range:range(3, 3)
    local sign = north:bitfield(0, 1) == 1 and -1 or 1

    tree:add(sf.latitude, north, sign * north:bitfield(1, 23) * 90 / 2 ^ 23)
    tree:add(sf.longitude, east, east:int() * 180 / 2 ^ 23)
end

local function add_payload(tree, range)
    local input = reader_of(range)
    local kind = input:take(1, "A payload")
    local name, data = CONTENT_TYPES[kind:uint()], input:rest()

    tree = tree:add(sf.content_type, range, kind:uint())
    if name == "text" or name == "hyperlinks" or name == "file-url" then
        add_text(tree, sf.text, data)
    elseif name == "location" and data:len() == 6 then
        add_location(tree, data)
    elseif name == "status" and data:len() == 2 then
        tree:add(sf.status, data)
    else
        tree:add(sf.data, data)
    end
end

local function add_extended_application(tree, range)
    local input = reader_of(range)

    input:take(1, "The extended application ID")
    add_text(tree, sf.extended_application, input:rest())
end

-- By IEI. Without a size, the value has a length of two octets before it.
local ELEMENTS = {
    [0x21] = { field = sf.reply_to, size = 16 },
    [0x22] = { field = sf.application, size = 1 },
    [0x51] = { text = sf.from },
    [0x52] = { field = sf.unknown },
    [0x53] = { text = sf.application_metadata },
    [IEI_PAYLOAD] = { add = add_payload },
    [0x79] = { text = sf.file_metadata },
    [0x7d] = { add = add_extended_application },
    [0x7e] = { field = sf.user_location },
}
-- By the high half of their only octet
local SHORT_ELEMENTS = { [8] = sf.report, [9] = sf.fd_report, [10] = sf.mandatory }

local function add_element(tree, input, element)
    local what = "An information element"
    local value = element.size and input:take(element.size, what) or
                  input:counted(2, what)

    if element.add then
        element.add(tree, value)
    elseif element.text then
        add_text(tree, element.text, value)
    else
        tree:add(element.field, value)
    end
end

-- Returns the number of payloads among them.
local function add_elements(tree, input)
    local payloads = 0

    while input:left() > 0 do
        local first = input:take(1)
        local iei = first:uint()

        if iei >= 0x80 then
            tree:add(SHORT_ELEMENTS[first:bitfield(0, 4)] or sf.unknown, first)
        elseif ELEMENTS[iei] or iei > IEI_PAYLOAD then
            add_element(tree, input, ELEMENTS[iei] or { field = sf.unknown })
        else
            -- Its size is unknown, so nothing after it can be found.
            tree:add(sf.unknown, input:rest())
        end
        payloads = payloads + (iei == IEI_PAYLOAD and 1 or 0)
    end
    return payloads
end

local function add_plain(tree, input, kind)
    if kind == DATA_PAYLOAD then
        local count = input:take(1, "The number of payloads")

        tree:add(sf.payloads, count)
        if add_elements(tree, input) ~= count:uint() then
            malformed("The number of payloads is wrong")
        end
        return
    elseif not MESSAGE_TYPES[kind] then
        tree:add(sf.unknown, input:rest())
        return
    elseif kind == SDS_NOTIFICATION or kind == FD_NOTIFICATION then
        tree:add(kind == SDS_NOTIFICATION and sf.disposition or sf.fd_disposition,
                 input:take(1, "The disposition"))
    end
    add_time(tree, input)
    tree:add(sf.conversation, input:take(16, "The Conversation ID"))
    tree:add(sf.message, input:take(16, "The Message ID"))
    add_elements(tree, input)
end

-- The specification leaves the IEIs of these envelopes open, so any will do.
local function take_open_element(input, width, what)
    input:take(1, what)
    return input:counted(width, what)
end

-- TS 33.180 clause 8.5.4
local function add_protected(tree, input)
    add_time(tree, input)
    tree:add(sf.payload_id, input:take(4, "The payload ID"))
    tree:add(sf.sequence, input:take(1, "The sequence number"))
    tree:add(sf.algorithm, input:take(1, "The algorithm"))
    tree:add(sf.iv, input:take(16, "The IV"))
    tree:add(sf.key_id, input:take(4, "The key ID"))
    tree:add(sf.ciphertext, take_open_element(input, 2, "The ciphertext"))
end

local function add_first_octet(tree, input)
    local first = input:take(1, "The message")

    tree:add(sf.authenticated, first)
    tree:add(sf.protected, first)
    tree:add(sf.type, first)
    return first
end

local function add_content(tree, input, first)
    if first:bitfield(1, 1) == 1 then
        add_protected(tree, input)
    else
        add_plain(tree, input, first:bitfield(2, 6))
    end
end

-- TS 33.180 clause 8.5.5
local function add_authenticated(tree, input)
    local original = take_open_element(input, 2, "The signed content")
    local inner, subtree = reader_of(original), tree:add(original, "Signed content")

    add_content(subtree, inner, add_first_octet(subtree, inner))
    tree:add(sf.algorithm, input:take(1, "The algorithm"))
    local signer = reader_of(take_open_element(input, 2, "The signer"))

    tree:add(sf.signer, take_open_element(signer, 1, "The signer's UID"))
    add_text(tree, sf.kms, take_open_element(signer, 1, "The signer's KMS"))
    tree:add(sf.signature, take_open_element(input, 2, "The signature"))
end

-- Protected content is a series of envelopes; plain content takes all.
local function add_messages(tree, input, pinfo)
    repeat
        local first = add_first_octet(tree, input)

        tell(pinfo, (first:bitfield(1, 1) == 1 and "protected " or "") ..
                    (MESSAGE_TYPES[first:bitfield(2, 6)] or "MCData message"))
        if first:bitfield(0, 1) == 1 then
            add_authenticated(tree, input)
        else
            add_content(tree, input, first)
        end
    until input:left() == 0
end

function sds.dissector(tvb, pinfo, root)
    local tree = root:add(sds, tvb())

    guarded(tree, sds_malformed, add_messages, tree, reader_of(tvb()), pinfo)
    return tvb:len()
end

local media_types = DissectorTable.get("media_type")

media_types:add("application/vnd.3gpp.mcdata-signalling", sds)
media_types:add("application/vnd.3gpp.mcdata-payload", sds)
for _, name in ipairs({ "info", "mbms-usage-info" }) do
    media_types:add("application/vnd.3gpp.mcdata-" .. name .. "+xml",
                    Dissector.get("xml"))
end

-- MBMS subchannel control: TS 24.582 clause 11 -------------------------------

local mcdm = Proto("mcdata_mcdm", "MCData MBMS Subchannel Control")

local RTCP_APP = 204
local SUBTYPES = {
    [0] = "Map Group To Bearer", "Unmap Group To Bearer", "Application Paging",
    "Bearer Announcement",
}
local FIELD_SUBCHANNEL, FIELD_TMGI, FIELD_GROUP, FIELD_MONITORING = 0, 1, 2, 3
-- From this field ID on, a length has two octets.
local FIELD_LONG = 192

local cf, mcdm_malformed = declare(mcdm, {
    subtype = { F.uint8, "Subtype", base.DEC, SUBTYPES, 0x1f },
    ssrc = { F.uint32, "SSRC", base.HEX },
    group = { F.string, "MCData group" },
    tmgi = { F.bytes, "TMGI" },
    line = { F.uint8, "Media line", base.DEC, nil, 0xf0 },
    port = { F.uint32, "Port" },
    ipv4 = { F.ipv4, "Multicast group" },
    ipv6 = { F.ipv6, "Multicast group" },
    monitoring = { F.uint8, "Monitoring", base.DEC, { [0] = "off", "on" } },
    unknown = { F.bytes, "Unknown field" },
})

local function add_subchannel(tree, input)
    local what = "The subchannel"

    tree:add(cf.line, input:take(1, what))
    local version = input:take(1, what):bitfield(0, 4)

    tree:add(cf.port, input:take(4, what))
    if version > 1 then
        malformed("The subchannel has an unknown IP version")
    end
    tree:add(version == 0 and cf.ipv4 or cf.ipv6,
             input:take(version == 0 and 4 or 16, what))
end

local function add_control_field(tree, input)
    local id = input:take(1):uint()
    local width = id < FIELD_LONG and 1 or 2
    local value = input:counted(width, "A field")

    input:take(math.min(-(1 + width + value:len()) % 4, input:left()))
    if id == FIELD_SUBCHANNEL then
        add_subchannel(tree:add(value, "Subchannel"), reader_of(value))
    elseif id == FIELD_TMGI then
        tree:add(cf.tmgi, value)
    elseif id == FIELD_GROUP then
        add_text(tree, cf.group, value)
    elseif id == FIELD_MONITORING then
        tree:add(cf.monitoring, reader_of(value):take(1, "The monitoring state"))
    else
        tree:add(cf.unknown, value)
    end
end

-- The offset of the name in an RTCP packet of ours, or nil. A Bearer
-- Announcement can be without an SSRC.
local function find_name(packet)
    local first, kind = packet:byte(1, 2)

    if kind ~= RTCP_APP or first < 0x80 or first >= 0xc0 then
        return nil
    end
    return packet:sub(9, 12) == "MCDM" and 8 or packet:sub(5, 8) == "MCDM" and 4 or nil
end

local function add_control(tree, range, pinfo)
    local input = reader_of(range)
    local first = input:take(1)

    tree:add(cf.subtype, first)
    tell(pinfo, SUBTYPES[first:bitfield(3, 5)] or "MCDM")
    input:take(1)
    local body = reader_of(input:take(4 * input:take(2):uint(), "The message"))

    if first:bitfield(2, 1) == 1 and body.size > 0 then
        body.size = body.size - body.range:range(body.size - 1, 1):uint()
    end
    if find_name(range:raw()) == 8 then
        tree:add(cf.ssrc, body:take(4, "The SSRC"))
    end
    body:take(4, "The name")
    while body:left() > 0 do
        add_control_field(tree, body)
    end
end

-- A datagram may hold several RTCP packets, not all of them ours.
local function dissect_rtcp(tvb, pinfo, root)
    local input = reader_of(tvb())

    while input:left() >= 4 do
        local size = 4 + 4 * tvb(input.at + 2, 2):uint()
        local range = input:take(math.min(size, input:left()))

        if find_name(range:raw()) then
            local tree = root:add(mcdm, range)

            guarded(tree, mcdm_malformed, add_control, tree, range, pinfo)
        end
    end
    return tvb:len()
end

mcdm:register_heuristic("udp", function(tvb, pinfo, root)
    if tvb:len() < 8 or not find_name(tvb:raw(0, math.min(tvb:len(), 12))) then
        return false
    end
    pinfo.cols.protocol = "MCDM"
    pinfo.cols.info = "MBMS control"
    dissect_rtcp(tvb, pinfo, root)
    return true
end)
mcdm.dissector = dissect_rtcp
DissectorTable.get("rtcp.app.name"):add("MCDM", mcdm)
DissectorTable.get("udp.port"):add_for_decode_as(mcdm)

-- MSRP, on TCP and inside RTP: TS 24.582 clauses 6.4 and 6.5 -----------------
--
-- Wireshark reads a frame only if it is alone in its packet, and a body only if
-- it is whole. This finds the frames, and joins the chunks of a message.

local msrp = Proto("mcdata_msrp", "MCData MSRP Framing")
local own_msrp, own_rtp = Dissector.get("msrp"), Dissector.get("rtp")

-- The most that mcdatad takes for one message
local MESSAGE_MAX = 16 * 1024 * 1024

local mf, msrp_malformed = declare(msrp, {
    chunk = { F.bytes, "Chunk" },
    size = { F.uint32, "Size of the joined message" },
})

-- Unfinished messages by flow and Message-ID; whole ones by their last chunk
local unfinished, joined

function msrp.init()
    unfinished, joined = {}, {}
end

local function transaction_at(text, at)
    return text:sub(at, at + 63):match("^MSRP ([%w.+%%=-]+) ")
end

-- Returns the whole body once this chunk completes it.
local function join(key, first, total, chunk)
    local message = unfinished[key] or { chunks = {}, parts = {}, next = 1 }

    unfinished[key] = message
    if #chunk > 0 and first >= message.next then
        message.chunks[first] = chunk
    end
    message.total = total or message.total
    while message.chunks[message.next] do
        chunk, message.chunks[message.next] = message.chunks[message.next], nil
        message.parts[#message.parts + 1] = chunk
        message.next = message.next + #chunk
    end
    if message.total and message.next > message.total then
        unfinished[key] = nil
        return table.concat(message.parts)
    end
    return nil
end

-- Nil unless the frame has a part of a multipart body, and not all of it.
local function parse_chunk(frame)
    local head_end = frame:find("\r\n\r\n", 1, true)
    local head = frame:sub(1, head_end and head_end + 1 or 0)
    local lower = head:lower()
    local id = transaction_at(frame, 1)
    local end_line = frame:sub(-(#id + 10))
    local is_last = end_line:sub(-3, -3) == "$"
    local first = tonumber(lower:match("\nbyte%-range: *(%d+)") or 1)

    if not lower:find("\ncontent%-type: *multipart/") or (first == 1 and is_last) then
        return nil
    end
    local body = frame:sub(#head + 3, -(#end_line + 3))

    return {
        transaction = id, head = head, body = body, end_line = end_line, first = first,
        message = lower:match("\nmessage%-id: *(%S+)") or "",
        total = is_last and first + #body - 1 or nil,
    }
end

local function add_frame(range, pinfo, root)
    local chunk = parse_chunk(range:raw())

    if not chunk then
        hand_over(own_msrp, range:tvb(), pinfo, root)
        return
    end
    local place = pinfo.number .. " " .. chunk.transaction
    local tree = root:add(msrp, range)

    tree:add(mf.chunk, range:range(#chunk.head + 2, #chunk.body))
    if not pinfo.visited and chunk.first + #chunk.body <= MESSAGE_MAX + 1 then
        local flow = table.concat({ tostring(pinfo.src), pinfo.src_port,
                                    tostring(pinfo.dst), pinfo.dst_port,
                                    chunk.message }, " ")

        joined[place] = join(flow, chunk.first, chunk.total, chunk.body)
    end
    local body = joined[place]
    local frame = chunk.head .. (body and "\r\n" .. body .. "\r\n" or "") .. chunk.end_line

    if body then
        tree:add(mf.size, #body):set_generated()
    end
    local title = body and "Joined message" or "Chunk's head"

    hand_over(own_msrp, ByteArray.new(frame, true):tvb(title), pinfo, root)
end

-- Returns how many octets it took, and whether a frame begins there.
local function add_frames(tvb, pinfo, root)
    local text, done = tvb:raw(), 0

    while done < #text do
        local id = transaction_at(text, done + 1)
        local _, last = text:find("\r\n-------" .. (id or ""), done + 1, true)

        if not id or not last or last + 3 > #text then
            break
        end
        add_frame(tvb(done, last + 3 - done), pinfo, root)
        done = last + 3
    end
    local rest = text:sub(done + 1, done + 5)

    return done, rest == ("MSRP "):sub(1, #rest)
end

local function add_remains(range, root, reason)
    root:add(msrp, range):add_proto_expert_info(msrp_malformed, reason)
end

local function dissect_stream(tvb, pinfo, root)
    local done, is_frame = add_frames(tvb, pinfo, root)

    if done == tvb:len() or (done == 0 and not is_frame) then
        return done
    elseif is_frame and pinfo.can_desegment > 0 and tvb:len() - done < MESSAGE_MAX then
        pinfo.desegment_offset = done
        pinfo.desegment_len = DESEGMENT_ONE_MORE_SEGMENT
    else
        add_remains(tvb(done), root, "Not a whole MSRP frame")
    end
    return tvb:len()
end

msrp:register_heuristic("tcp", function(tvb, pinfo, root)
    if not transaction_at(tvb:raw(0, math.min(tvb:len(), 64)), 1) then
        return false
    end
    pinfo.conversation = msrp
    dissect_stream(tvb, pinfo, root)
    return true
end)
msrp.dissector = dissect_stream
DissectorTable.get("tcp.port"):add(2855, msrp)

local RTP_HEADER = 12

-- The offset of the payload in an RTP packet, or nil.
local function rtp_payload(tvb)
    if tvb:len() <= RTP_HEADER or tvb(0, 1):bitfield(0, 2) ~= 2 then
        return nil
    end
    local at = RTP_HEADER + 4 * tvb(0, 1):bitfield(4, 4)

    if tvb(0, 1):bitfield(3, 1) == 1 and at + 4 <= tvb:len() then
        at = at + 4 + 4 * tvb(at + 2, 2):uint()
    end
    return at < tvb:len() and at or nil
end

local bearer = Proto("mcdata_rtp", "MCData MSRP in RTP")

local function dissect_rtp(tvb, pinfo, root)
    local at = rtp_payload(tvb)

    if not at or not transaction_at(tvb:raw(at, math.min(tvb:len() - at, 64)), 1) then
        return 0
    end
    hand_over(own_rtp, tvb, pinfo, root)
    if add_frames(tvb(at):tvb(), pinfo, root) == 0 then
        add_remains(tvb(at), root, "The MSRP frame has no end")
    end
    return tvb:len()
end

bearer:register_heuristic("udp", function(tvb, pinfo, root)
    return dissect_rtp(tvb, pinfo, root) > 0
end)
bearer.dissector = dissect_rtp
DissectorTable.get("udp.port"):add_for_decode_as(bearer)

-- IP connectivity: TS 24.582 clause 13 ---------------------------------------

local ipcon = Proto("mcdata_ipcon", "MCData IP Connectivity")
local _, ipcon_malformed = declare(ipcon, {})
local IP_VERSIONS = { [4] = Dissector.get("ip"), [6] = Dissector.get("ipv6") }
local own_gre = DissectorTable.get("ip.proto"):get_dissector(47)

-- Protocol type 0 says nothing, so the version tells what the packet is.
function ipcon.dissector(tvb, pinfo, root)
    if tvb:len() == 0 then
        return 0
    end
    local inner = IP_VERSIONS[tvb(0, 1):bitfield(0, 4)]
    local tree = root:add(ipcon, tvb())

    if inner then
        hand_over(inner, tvb, pinfo, root)
    else
        tree:add_proto_expert_info(ipcon_malformed, "Not an IP packet")
    end
    return tvb:len()
end

DissectorTable.get("gre.proto"):add(0, ipcon)

-- SDP chooses the ports of GRE in UDP, so it is known by its two headers.
ipcon:register_heuristic("udp", function(tvb, pinfo, root)
    if tvb:len() < 24 then
        return false
    end
    local header, version = tvb(0, 4):uint(), tvb(4, 1):bitfield(0, 4)
    local size = header == 0x0800 and version == 4 and tvb(6, 2):uint() or
                 header == 0x86dd and version == 6 and tvb(8, 2):uint() + 40

    if size ~= tvb:reported_len() - 4 then
        return false
    end
    hand_over(own_gre, tvb, pinfo, root)
    return true
end)
