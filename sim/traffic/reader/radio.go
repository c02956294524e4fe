package reader

// failedChecksum reads the flag in a radiotap header by which a driver marks a frame as damaged.
func failedChecksum(frame []byte) bool {
	const hasTimer, hasFlags, hasMore, badChecksum, firstBitmap = 1 << 0, 1 << 1, 1 << 31, 0x40, 4
	if len(frame) < firstBitmap+4 {
		return false
	}
	header, present := frame[:min(len(frame), int(le.Uint16(frame[2:])))], le.Uint32(frame[firstBitmap:])
	at := firstBitmap
	for at+4 <= len(header) && le.Uint32(header[at:])&hasMore != 0 {
		at += 4
	}
	if at += 4; present&hasTimer != 0 {
		at = (at+7)&^7 + 8 // a field is aligned to its size
	}
	return present&hasFlags != 0 && at < len(header) && header[at]&badChecksum != 0
}

// readWiFi reads an IEEE 802.11 frame. Like Wireshark, it names the first sender and the last receiver, not the access point between.
func (f *flow) readWiFi(frame []byte, ports bool) {
	const management, control, data = 0, 1, 2
	const toNetwork, fromNetwork, protected, highThroughput, withQoS = 0x01, 0x02, 0x40, 0x80, 0x80
	if len(frame) < 10 {
		return
	}
	kind, flags := frame[0]>>2&3, frame[1]
	f.kind, f.role = macFlow, [...]string{management: "802.11 management", control: "802.11 control", data: "", 3: "802.11"}[kind]
	header, to, from := 24, 4, 10
	if kind == control || len(frame) < header {
		copy(f.to[:6], frame[to:]) // an acknowledgement names no sender
		f.kind = receiverFlow
		return
	}
	if kind == data {
		switch flags & (toNetwork | fromNetwork) {
		case toNetwork:
			to = 16
		case fromNetwork:
			from = 16
		case toNetwork | fromNetwork:
			header, to, from = 30, 16, 24
		}
	}
	copy(f.to[:6], frame[to:])
	copy(f.from[:6], frame[from:])
	if frame[0]&withQoS != 0 {
		if header += 2; flags&highThroughput != 0 {
			header += 4
		}
	}
	const snap = "\xaa\xaa\x03\x00\x00\x00"
	if kind != data || flags&protected != 0 {
		return
	}
	for _, start := range []int{header, (header + 3) &^ 3} { // some drivers pad the header
		if body := frame[min(start, len(frame)):]; len(body) >= 8 && string(body[:6]) == snap {
			f.readPayload(be16(body[6:]), body[8:], ports)
			return
		}
	}
}

// readWPAN reads an IEEE 802.15.4 frame, as ZigBee, Thread and WirelessHART send them.
func (f *flow) readWPAN(frame []byte) {
	const onePAN, noSequence, edition2015 = 1 << 6, 1 << 8, 2
	if len(frame) < 2 {
		return
	}
	control := le.Uint16(frame)
	f.kind, f.role = wpanFlow, [...]string{"beacon", "", "ack", "command", "other", "other", "other", "other"}[control&7]
	addressBytes := [...]int{0, 0, 2, 8}
	to, from, compressed := addressBytes[control>>10&3], addressBytes[control>>14], control&onePAN != 0
	at, toPAN, fromPAN := 3, to > 0, from > 0 && !compressed
	if control>>12&3 == edition2015 {
		if control&noSequence != 0 {
			at--
		}
		switch {
		case to == 0 && from == 0:
			toPAN = compressed
		case from == 0, to == 8 && from == 8:
			toPAN, fromPAN = !compressed, false
		}
	}
	field := func(present bool, size int) []byte {
		if !present || at+size > len(frame) {
			return nil
		}
		at += size
		return frame[at-size : at]
	}
	pan := field(toPAN, 2)
	f.toBytes = uint8(copy(f.to[:], field(true, to)))
	if own := field(fromPAN, 2); pan == nil {
		pan = own
	}
	f.fromBytes = uint8(copy(f.from[:], field(true, from)))
	if pan != nil {
		f.label, f.detail = panLabel, uint32(le.Uint16(pan))
	}
}
