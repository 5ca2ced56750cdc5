package config

import (
	"fmt"
	"regexp"
	"strconv"

	"edged/board/document"
)

const (
	mebibyte = 1 << 20
	// leastMemory is in MiB. Below it the collector would never rest.
	leastMemory = 16
)

var memorySize = regexp.MustCompile(`^(\d{1,6}) ?([mg])i?b?$`)

// memoryLimit is in bytes, and 0 for auto. MB means MiB, as it does on a memory chip.
var memoryLimit = scalar(func(_ *reader, n document.Node) (int64, bool) {
	v, ok := word(n)
	if !ok || v == "auto" {
		return 0, ok
	}
	var size int64
	if parts := memorySize.FindStringSubmatch(v); parts != nil {
		if size, _ = strconv.ParseInt(parts[1], 10, 64); parts[2] == "g" {
			size <<= 10
		}
	}
	if size < leastMemory {
		n.Fail(n.Quoted()+" is not a usable amount of memory", fmt.Sprintf("Write auto, or a whole number of MiB or GiB from %dMiB up.", leastMemory))
		return 0, false
	}
	return size * mebibyte, true
}, func(_ *writer, v int64) value {
	if v == 0 {
		return text("auto")
	}
	return text(fmt.Sprintf("%dMiB", v/mebibyte))
})
