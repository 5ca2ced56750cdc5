package transport

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"edged/cmd/edged/internal/fleet/fleettest"
	"edged/hal/nettest"
)

// stallingPath carries one connection to a broker. It stalls once, as a link that
// loses a segment does, ahead of the first word of who is online.
func stallingPath(t *testing.T, broker string) (address string) {
	listener := fleettest.Must(net.Listen("tcp", "127.0.0.1:0"))
	far := fleettest.Must(net.Dial("tcp", broker))
	t.Cleanup(func() { _, _ = listener.Close(), far.Close() })
	go func() {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		defer near.Close()
		go func() { _, _ = io.Copy(far, near) }()
		for stall := 3 * settleWait; err == nil; {
			var packet packets.ControlPacket
			if packet, err = packets.ReadPacket(far); err != nil {
				return
			}
			if p, ok := packet.(*packets.PublishPacket); ok && strings.HasSuffix(p.TopicName, onlineTopic) {
				time.Sleep(stall)
				stall = 0
			}
			err = packet.Write(near)
		}
	}()
	return listener.Addr().String()
}

func TestAStalledLinkIsNotTakenForTheEndOfWhatIsRetained(t *testing.T) {
	const vehicles = 50 // more than Mosquitto has in flight at once
	plain := nettest.FreePort(t)
	fleettest.NewBrokerWith(t, fmt.Sprintf("allow_anonymous true\nlistener %d 127.0.0.1", plain.Port()))
	var s *session
	fleettest.Eventually(t, "the second listener", func() bool {
		s, _ = Dialer{}.connect(t.Context(), "mqtt://"+plain.String(), mqtt.NewClientOptions())
		return s != nil
	})
	defer s.close()
	for i := range vehicles {
		fleettest.Must(0, s.await(s.retain(topic("county", fmt.Sprint("v", i), statusTopic), []byte(`{"v":1}`))))
		fleettest.Must(0, s.await(s.retain(topic("county", fmt.Sprint("v", i), onlineTopic), []byte("true"))))
	}

	heard := fleettest.Must(Dialer{}.Listen(t.Context(), "mqtt://"+stallingPath(t, plain.String()), "county")).Heard()
	whole := 0
	for _, h := range heard {
		if h.V == ReportVersion && h.Online != nil && *h.Online {
			whole++
		}
	}
	if whole != vehicles {
		t.Errorf("%d of %d vehicles have a report and are online", whole, vehicles)
	}
}
