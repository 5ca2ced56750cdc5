package sockets

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"edged/engine/internal/signalling"
)

const pieceSize = 2 << 10

var errTooLarge = errors.New("the message is too large")

// skipKeepAlives reads up to the start of a message, and calls pinged for each
// double line break on the way.
func skipKeepAlives(reader *bufio.Reader, pinged func()) error {
	for breaks := 0; ; {
		c, err := reader.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '\n':
			if breaks++; breaks%2 == 0 {
				pinged()
			}
		case c != '\r':
			return reader.UnreadByte()
		}
	}
}

// readMessage cuts one message from a stream (RFC 3261 18.3). It reads nothing
// but Content-Length, so a fault elsewhere costs only that message.
func readMessage(reader *bufio.Reader) ([]byte, error) {
	head, err := readHead(reader)
	if err != nil {
		return nil, err
	}
	size, err := bodySize(head)
	if err != nil {
		return nil, err
	}
	if len(head)+size > signalling.MaxMessageSize {
		return nil, errTooLarge
	}
	// Memory is taken for what arrives, not for what is promised.
	pieces := [][]byte{head}
	for ; size > 0 && err == nil; size -= pieceSize {
		piece := make([]byte, min(size, pieceSize))
		_, err = io.ReadFull(reader, piece)
		pieces = append(pieces, piece)
	}
	if err != nil {
		return nil, err
	}
	return slices.Concat(pieces...), nil
}

func readHead(reader *bufio.Reader) ([]byte, error) {
	var head []byte
	for !bytes.HasSuffix(head, []byte("\n\r\n")) && !bytes.HasSuffix(head, []byte("\n\n")) {
		line, err := reader.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, err
		}
		if head = append(head, line...); len(head) > signalling.MaxMessageSize {
			return nil, errTooLarge
		}
	}
	return head, nil
}

// bodySize is 0 without a Content-Length.
func bodySize(head []byte) (int, error) {
	unfolded := bytes.ReplaceAll(bytes.ReplaceAll(head, []byte("\r\n "), []byte(" ")), []byte("\r\n\t"), []byte(" "))
	for line := range bytes.Lines(unfolded) {
		name, value, _ := bytes.Cut(line, []byte(":"))
		if name = bytes.TrimSpace(name); bytes.EqualFold(name, []byte("Content-Length")) || bytes.EqualFold(name, []byte("l")) {
			size, err := strconv.ParseUint(string(bytes.TrimSpace(value)), 10, 16)
			if err != nil {
				return 0, fmt.Errorf("reading Content-Length: %w", err)
			}
			return int(size), nil
		}
	}
	return 0, nil
}
