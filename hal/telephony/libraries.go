//go:build cgo

package telephony

/*
#cgo LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>

// Each of these calls a function of one of the shapes that the two libraries have.
static void *opus_new_encoder(void *f, int32_t rate, int application) {
	return ((void *(*)(int32_t, int, int, int *))f)(rate, 1, application, NULL);
}
static void *opus_new_decoder(void *f, int32_t rate) { return ((void *(*)(int32_t, int, int *))f)(rate, 1, NULL); }
static int opus_set(void *f, void *state, int request, int32_t value) { return ((int (*)(void *, int, ...))f)(state, request, value); }
static int opus_from_sound(void *f, void *state, const int16_t *sound, int samples, uint8_t *out, int32_t room) {
	return ((int32_t (*)(void *, const int16_t *, int, uint8_t *, int32_t))f)(state, sound, samples, out, room);
}
static int opus_to_sound(void *f, void *state, const uint8_t *in, int32_t size, int16_t *sound, int room) {
	return ((int (*)(void *, const uint8_t *, int32_t, int16_t *, int, int))f)(state, in, size, sound, room, 0);
}
static void opus_drop(void *f, void *state) { ((void (*)(void *))f)(state); }

static void *g722_new(void *f) { return ((void *(*)(void *, int, int))f)(NULL, 64000, 0); }
static int g722_from_sound(void *f, void *state, uint8_t *out, const int16_t *sound, int samples) {
	return ((int (*)(void *, uint8_t *, const int16_t *, int))f)(state, out, sound, samples);
}
static int g722_to_sound(void *f, void *state, int16_t *sound, const uint8_t *in, int size) {
	return ((int (*)(void *, int16_t *, const uint8_t *, int))f)(state, sound, in, size);
}
static void g722_drop(void *f, void *state) { ((int (*)(void *))f)(state); }
*/
import "C"

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"edged/hal"
)

// Numbers of opus_defines.h.
const opusVoIP, opusSetBitrate, opusSetComplexity = 2048, 4002, 4010

// Opus at this rate adds little to AMR-WB's loss, and at this effort suits a small router.
const opusBitrate, opusComplexity = 32000, 3

var errMemory = errors.New("no memory for a coder")

// library is the functions of one codec.
type library struct{ newEncoder, newDecoder, encode, decode, freeEncoder, freeDecoder, set unsafe.Pointer }

var (
	libopus = sync.OnceValues(func() (*library, error) {
		return load([]string{"libopus.so.0"},
			"opus_encoder_create", "opus_decoder_create", "opus_encode", "opus_decode", "opus_encoder_destroy", "opus_decoder_destroy", "opus_encoder_ctl")
	})
	spandsp = sync.OnceValues(func() (*library, error) {
		return load([]string{"libspandsp.so.2", "libspandsp.so.3"},
			"g722_encode_init", "g722_decode_init", "g722_encode", "g722_decode", "g722_encode_free", "g722_decode_free")
	})
)

// load opens the first of files that there is. names are in library's order.
func load(files []string, names ...string) (*library, error) {
	var handle unsafe.Pointer
	for i := 0; handle == nil && i < len(files); i++ {
		file := C.CString(files[i])
		handle = C.dlopen(file, C.RTLD_NOW|C.RTLD_LOCAL)
		C.free(unsafe.Pointer(file))
	}
	if handle == nil {
		return nil, fmt.Errorf("%s is not installed", files[0])
	}
	var found [7]unsafe.Pointer
	for i, name := range names {
		symbol := C.CString(name)
		found[i] = C.dlsym(handle, symbol)
		C.free(unsafe.Pointer(symbol))
		if found[i] == nil {
			return nil, fmt.Errorf("%s has no %s", files[0], name)
		}
	}
	return &library{found[0], found[1], found[2], found[3], found[4], found[5], found[6]}, nil
}

type states struct {
	*library
	encoder, decoder unsafe.Pointer
}

// room returns where the next of count elements go.
func room[T any](s []T, count int) unsafe.Pointer {
	return unsafe.Pointer(&s[len(s) : len(s)+count][0])
}

type opus states

func newOpus() (hal.PhoneCoder, error) {
	l, err := libopus()
	if err != nil {
		return nil, err
	}
	c := &opus{l, C.opus_new_encoder(l.newEncoder, hal.SampleRate, opusVoIP), C.opus_new_decoder(l.newDecoder, hal.SampleRate)}
	if c.encoder == nil || c.decoder == nil {
		c.Close()
		return nil, errMemory
	}
	C.opus_set(l.set, c.encoder, opusSetBitrate, opusBitrate)
	C.opus_set(l.set, c.encoder, opusSetComplexity, opusComplexity)
	return c, nil
}

func (c *opus) Encode(dst []byte, frame *hal.Frame) []byte {
	n := C.opus_from_sound(c.encode, c.encoder, (*C.int16_t)(&frame[0]), hal.FrameSamples, (*C.uint8_t)(room(dst, hal.MaxPhonePayload)), hal.MaxPhonePayload)
	return dst[:len(dst)+max(int(n), 0)]
}

func (c *opus) Decode(dst []int16, payload []byte) []int16 {
	if len(payload) == 0 {
		return dst
	}
	n := C.opus_to_sound(c.decode, c.decoder, (*C.uint8_t)(&payload[0]), C.int32_t(len(payload)), (*C.int16_t)(room(dst, hal.MaxPhoneSamples)), hal.MaxPhoneSamples)
	return dst[:len(dst)+max(int(n), 0)]
}

func (c *opus) Close() {
	C.opus_drop(c.freeEncoder, c.encoder)
	C.opus_drop(c.freeDecoder, c.decoder)
}

type g722 states

func newG722() (hal.PhoneCoder, error) {
	l, err := spandsp()
	if err != nil {
		return nil, err
	}
	c := &g722{l, C.g722_new(l.newEncoder), C.g722_new(l.newDecoder)}
	if c.encoder == nil || c.decoder == nil {
		c.Close()
		return nil, errMemory
	}
	return c, nil
}

func (c *g722) Encode(dst []byte, frame *hal.Frame) []byte {
	n := C.g722_from_sound(c.encode, c.encoder, (*C.uint8_t)(room(dst, hal.MaxPhonePayload)), (*C.int16_t)(&frame[0]), hal.FrameSamples)
	return dst[:len(dst)+int(n)]
}

func (c *g722) Decode(dst []int16, payload []byte) []int16 {
	if len(payload) == 0 || 2*len(payload) > hal.MaxPhoneSamples {
		return dst
	}
	n := C.g722_to_sound(c.decode, c.decoder, (*C.int16_t)(room(dst, hal.MaxPhoneSamples)), (*C.uint8_t)(&payload[0]), C.int(len(payload)))
	return dst[:len(dst)+int(n)]
}

func (c *g722) Close() {
	C.g722_drop(c.freeEncoder, c.encoder)
	C.g722_drop(c.freeDecoder, c.decoder)
}
