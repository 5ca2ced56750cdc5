package transport

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// slowLink keeps a connection alive while one long packet arrives. paho notices
// only whole packets, and pings no more until its last ping is answered, which
// waits behind the packet. So it, or else the broker, would hang up on any bundle
// that takes over a minute and a half, at every try.
type slowLink struct {
	net.Conn
	received *atomic.Int64
	began    time.Time
	// lastWrite is a time.Duration since began.
	lastWrite atomic.Int64
}

// Read fails once the broker has been silent for longer than a ping may take.
func (l *slowLink) Read(data []byte) (int, error) {
	if err := l.SetReadDeadline(time.Now().Add(keepAlive + answerTimeout)); err != nil {
		return 0, err
	}
	n, err := l.Conn.Read(data)
	l.received.Add(int64(n))
	if err == nil && time.Since(l.began)-time.Duration(l.lastWrite.Load()) > keepAlive {
		// paho writes each packet in one call, so this cannot land inside one.
		err = packets.NewControlPacket(packets.Pingreq).Write(l)
	}
	return n, err
}

func (l *slowLink) Write(data []byte) (int, error) {
	l.lastWrite.Store(int64(time.Since(l.began)))
	return l.Conn.Write(data)
}
