//go:build cgo

package audio

/*
// This is how every stream of PortAudio 19 begins. The first of its methods frees it.
struct stream_head {
	unsigned long magic;
	void *next;
	int (**methods)(void *);
};

static void free_stream(void *stream) {
	struct stream_head *head = stream;
	if (head->magic == 0x18273645) head->methods[0](stream);
}
*/
import "C"

import (
	"errors"
	"reflect"

	"github.com/gordonklaus/portaudio"
)

// close frees a device, even one whose card is gone. PortAudio will not free a
// stream that it cannot stop, and has no call for doing so by force. The card
// would then stay open for ever, and come back under another number.
func (d *device) close() error {
	// Stop would wait for a card that may be gone.
	stopping := d.Abort()
	err := d.Close()
	if err == nil || stopping == nil || errors.Is(stopping, portaudio.StreamIsStopped) {
		return err
	}
	C.free_stream(reflect.ValueOf(d.Stream).Elem().FieldByName("paStream").UnsafePointer())
	return nil
}
