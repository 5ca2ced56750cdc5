package gnss

import (
	"bufio"
	"bytes"
	"testing"
	"testing/iotest"
)

// FuzzSplit requires that no feed stalls the reader, or has a byte read twice.
func FuzzSplit(f *testing.F) {
	f.Add([]byte("$GPGLL,1*00$GP*$GPGGA*0\r\n*\n{}\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, split := range []bufio.SplitFunc{splitLines, splitSentences} {
			lines, newline := bufio.NewScanner(iotest.HalfReader(bytes.NewReader(data))), []byte("\n")
			lines.Split(split)
			var joined []byte
			for count := 0; lines.Scan(); count++ {
				if joined = append(joined, lines.Bytes()...); count > len(data) {
					t.Fatal("the lines do not end")
				}
			}
			if !bytes.Equal(bytes.ReplaceAll(joined, newline, nil), bytes.ReplaceAll(data, newline, nil)) {
				t.Errorf("got %q, with error %v", joined, lines.Err())
			}
		}
	})
}
