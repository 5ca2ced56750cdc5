// Package audio is a real sound card, through PortAudio. It uses blocking
// streams, because callbacks just cease when the card is pulled, and such a
// stream can hang when it is stopped.
package audio

import "time"

// DefaultLatency is three frames of buffering.
const DefaultLatency = 60 * time.Millisecond

// How the threads that read and write a card are favoured: below the kernel's
// threaded interrupts, which have 50, and above all ordinary programs.
const (
	RealTimePriority = 10
	Niceness         = -20
)

// Card implements hal.Audio. The zero value is the system's default card.
type Card struct {
	// Capture and Playback name the devices: an ALSA PCM's name, or any part of
	// a card's name that only one has. Empty means the default device.
	Capture, Playback string
	// Latency is how much sound the card buffers. Zero means DefaultLatency.
	Latency time.Duration
}
