package media

import (
	"net/netip"
	"testing"

	"edged/engine/internal/media/internal/mediatest"
	"edged/hal/nettest"
)

// Datagrams for a handheld that has left the network wait for ARP, and take up
// the room of the socket that every other listener is sent from.
func TestVanishedListenersCostOthersNothing(t *testing.T) {
	if !nettest.InNamespaces(t) {
		return
	}
	nettest.IP(t, "link add near type veth peer name far", "address add 192.0.2.1/24 dev near", "link set far up", "link set near up")
	c := newCall(t)
	talker := c.joinTalker()
	c.join(mediatest.IPv4, mediatest.Efficient).Remote = netip.MustParseAddrPort("192.0.2.2:4000")
	c.join(mediatest.IPv4, mediatest.Efficient).Remote = netip.MustParseAddrPort("192.0.2.3:4000")
	listener := c.join(mediatest.IPv4, mediatest.Efficient)
	c.publish(false)
	const untilARPGivesUp = 150
	c.say(talker, 1, untilARPGivesUp)
	listener.expect(t, mediatest.Sequence(1, untilARPGivesUp)...)
}
