// Command gorelay is ../relay.c in Go, and one more read to find the socket
// empty. What it costs beyond that one is the price of Go's scheduler.
package main

import (
	"encoding/binary"
	"log"
	"net"
	"os"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: gorelay PORT LISTENER-PORT...")
	}
	packet := make([]byte, 2048)
	payload := &unix.Iovec{Base: &packet[0]}
	var copies []mmsghdr
	for _, port := range os.Args[2:] {
		to := binary.BigEndian.AppendUint16(binary.NativeEndian.AppendUint16(nil, unix.AF_INET), uint16(must(strconv.Atoi(port))))
		to = append(to, 127, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0)
		copies = append(copies, mmsghdr{Msghdr: unix.Msghdr{Name: &to[0], Namelen: unix.SizeofSockaddrInet4, Iov: payload, Iovlen: 1}})
	}
	// Go's poller would be woken by each copy that left the socket which it watches.
	out := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
	raw := must(must(net.ListenPacket("udp4", "127.0.0.1:"+os.Args[1])).(*net.UDPConn).SyscallConn())
	log.Fatal(raw.Read(func(fd uintptr) (done bool) {
		for {
			size, _, errno := unix.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(&packet[0])), uintptr(len(packet)))
			if errno != 0 {
				return false
			}
			payload.SetLen(int(size))
			_, _, _ = unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(out), uintptr(unsafe.Pointer(&copies[0])), uintptr(len(copies)), 0, 0, 0)
		}
	}))
}
