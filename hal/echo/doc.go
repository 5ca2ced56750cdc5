// Package echo cancels acoustic echo with SpeexDSP, so that in a full-duplex call
// the far end does not hear itself from the cab's speaker.
package echo
