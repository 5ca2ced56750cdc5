package hal

// Watchdog restarts the machine, or the program, when it is no longer fed. It is
// for one goroutine.
type Watchdog interface {
	// Feed arms it, and puts off the restart. After an error it may be called again.
	Feed() error
	// Close disarms it. A program that ends without Close is taken for hung.
	Close() error
}
