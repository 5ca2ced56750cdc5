package signal

import "edged/engine/internal/wire/body"

// BrokenOff is the body of a BYE that no user asked for, in edged's own namespace.
func BrokenOff(why string) Content {
	return Content{Info: &body.Info{Services: body.Services{Obstacle: why}}}
}
