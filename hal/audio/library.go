//go:build cgo

package audio

/*
#cgo LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void drop_alsa(const char *file, int line, const char *function, int err, const char *format, ...) {}
static void drop_text(const char *text) {}

// The setters are looked up at run time, since PortAudio may be built without
// ALSA or JACK.
static void set_printer(const char *setter, void *printer) {
	void (*set)(void *) = dlsym(RTLD_DEFAULT, setter);
	if (set) set(printer);
}

#ifdef __GLIBC__
// PortAudio's traces and the complaints of JACK's database have no setter, and go
// to C's stderr. Go does not use that stream, and all else still gets through.
static ssize_t drop_trace(void *cookie, const char *text, size_t size) {
	static const char *const noise[] = {"Expression '", "/jack_db"};
	for (size_t i = 0; i < sizeof noise / sizeof *noise; i++) {
		if (memmem(text, size, noise[i], strlen(noise[i]))) return size;
	}
	return write(STDERR_FILENO, text, size) < 0 ? 0 : size;
}

static void filter_stderr(void) {
	static FILE *filter;
	if (filter) return;
	filter = fopencookie(NULL, "w", (cookie_io_functions_t){.write = drop_trace});
	if (!filter) return;
	setvbuf(filter, NULL, _IOLBF, 0);
	stderr = filter;
}
#else
static void filter_stderr(void) {}
#endif

static void silence(void) {
	set_printer("snd_lib_error_set_handler", drop_alsa);
	set_printer("jack_set_error_function", drop_text);
	set_printer("jack_set_info_function", drop_text);
	filter_stderr();
}
*/
import "C"

import (
	"sync"

	"github.com/gordonklaus/portaudio"
)

// library guards all of PortAudio but the reading and writing of open streams.
var library sync.Mutex

var skipStreamIDs sync.Once

// initialize is paired with portaudio.Terminate. PortAudio looks for cards only
// when no stream is open, so each stream holds it for no longer than it lives.
func initialize() error {
	// Looking for cards prints dozens of lines about those that are not there.
	C.silence()
	if err := portaudio.Initialize(); err != nil {
		return err
	}
	skipStreamIDs.Do(func() {
		// The binding passes each stream's serial number as a pointer, and Go's
		// runtime aborts if it meets a pointer into the first page: always under
		// the race detector, otherwise when a stack happens to move. An open
		// without buffers uses up a number and never reaches C.
		const firstPage = 4096
		for range firstPage {
			_, _ = portaudio.OpenStream(portaudio.StreamParameters{})
		}
	})
	return nil
}
