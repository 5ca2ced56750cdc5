package amr

// octetAt returns the eight bits of data from bit offset on, with zeros for any
// past its end.
func octetAt(data []byte, offset int) byte {
	i, shift := offset/8, offset%8
	octet := data[i] << shift
	if i+1 < len(data) {
		octet |= data[i+1] >> (8 - shift)
	}
	return octet
}

// bitWriter appends bits to a slice. Bits that it has yet to write are zero.
type bitWriter struct {
	out  []byte
	free int // unwritten bits in the last octet
}

// write appends the n highest bits of octet.
func (w *bitWriter) write(octet byte, n int) {
	octet &= 0xff << (8 - n)
	if w.free > 0 {
		w.out[len(w.out)-1] |= octet >> (8 - w.free)
	}
	if n > w.free {
		w.out = append(w.out, octet<<w.free)
		w.free += 8
	}
	w.free -= n
}

// copy appends n bits of data, from bit offset on.
func (w *bitWriter) copy(data []byte, offset, n int) {
	for ; n > 0; offset, n = offset+8, n-8 {
		w.write(octetAt(data, offset), min(n, 8))
	}
}

// endPart pads to a whole octet where the packing asks for it.
func (w *bitWriter) endPart(packing Packing) {
	if packing == OctetAligned {
		w.free = 0
	}
}
