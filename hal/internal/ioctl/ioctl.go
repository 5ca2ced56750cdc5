// Package ioctl makes the requests that x/sys has no function for.
package ioctl

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Do makes a request of file. Unlike a call on file.Fd, it leaves deadlines working.
func Do[T any](file *os.File, request uintptr, argument *T) error {
	conn, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var errno unix.Errno
	err = conn.Control(func(fd uintptr) {
		_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(unsafe.Pointer(argument)))
	})
	if errno != 0 {
		return errno
	}
	return err
}
