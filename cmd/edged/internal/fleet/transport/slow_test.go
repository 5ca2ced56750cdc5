package transport

import (
	"bytes"
	"context"
	"errors"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"edged/cmd/edged/internal/fleet/bundle"
)

// slowBroker sends a retained message, a kilobyte a second, and all else behind
// it. It hangs up on a silent client as MQTT 3.1.1 says, in 3.1.2.10.
func slowBroker(conn net.Conn, retained []byte, answersPings bool) {
	defer conn.Close()
	queue := make(chan packets.ControlPacket, 100)
	defer close(queue)
	go func() {
		for packet := range queue {
			var wire bytes.Buffer
			_ = packet.Write(&wire)
			for piece := range slices.Chunk(wire.Bytes(), 1000) {
				if _, err := conn.Write(piece); err != nil {
					return
				}
				time.Sleep(time.Duration(len(piece)) * time.Millisecond)
			}
		}
	}()
	for {
		_ = conn.SetReadDeadline(time.Now().Add(keepAlive * 3 / 2))
		packet, err := packets.ReadPacket(conn)
		if err != nil {
			return
		}
		switch p := packet.(type) {
		case *packets.ConnectPacket:
			queue <- packets.NewControlPacket(packets.Connack)
		case *packets.SubscribePacket:
			queue <- &packets.SubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Suback}, MessageID: p.MessageID, ReturnCodes: p.Qoss}
			queue <- &packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish}, TopicName: p.Topics[0], Payload: retained}
		case *packets.PublishPacket:
			queue <- &packets.PubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Puback}, MessageID: p.MessageID}
		case *packets.PingreqPacket:
			if answersPings {
				queue <- packets.NewControlPacket(packets.Pingresp)
			}
		}
	}
}

// overSlowLink does what a vehicle does, for up to a virtual hour.
func overSlowLink(t *testing.T, size int, answersPings bool) (received int, lasted time.Duration, err error) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go slowBroker(far, make([]byte, size), answersPings)
		defer time.Sleep(time.Minute) // lets both ends see that it is over
		defer near.Close()
		ctx, stop := context.WithTimeout(t.Context(), time.Hour)
		defer stop()
		began, arrived := time.Now(), make(chan int, 1)
		s, failure := openSession(ctx, vehicleOptions("f", "v").AddBroker("mqtt://unused"), func(context.Context) (net.Conn, error) { return near, nil })
		if failure != nil {
			t.Fatal(failure)
		}
		defer s.close()
		if err = s.subscribe("bundle", func(m mqtt.Message) { arrived <- len(m.Payload()) }); err == nil {
			err = s.await(s.retain("online", []byte("true")))
		}
		if <-s.ctx.Done(); len(arrived) > 0 {
			received = <-arrived
		}
		lasted, err = time.Since(began), errors.Join(err, context.Cause(s.ctx))
	})
	return received, lasted, err
}

func TestABundleThatTakesTenMinutesArrives(t *testing.T) {
	const size = 600_000
	if received, lasted, err := overSlowLink(t, size, true); received != size || lasted != time.Hour || err.Error() != context.DeadlineExceeded.Error() {
		t.Errorf("%d bytes arrived, and the connection lasted %v: %v", received, lasted, err)
	}
}

func TestABrokerThatFallsSilentIsLeft(t *testing.T) {
	if _, lasted, err := overSlowLink(t, 1, false); lasted > keepAlive+answerTimeout+time.Second {
		t.Errorf("the connection lasted %v: %v", lasted, err)
	}
}

// MQTT allows 256 MiB, which paho would set aside on the word of a header.
func TestAVehicleTakesNoPacketLargerThanABundle(t *testing.T) {
	if _, _, err := overSlowLink(t, 2*bundle.MaxSize, true); !errors.Is(err, packets.ErrPacketTooLarge) {
		t.Errorf("got %v", err)
	}
}
