package gnss

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"testing"

	"edged/hal"
)

// gpsd reports all its receivers on one connection, and a router's modem is often
// one of them, with no antenna.
func TestASecondReceiverWithNoFixIsNoFault(t *testing.T) {
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		_, _ = io.WriteString(far, `{"class":"TPV","device":"modem","mode":1}
{"class":"TPV","device":"roof","mode":3,"lat":1,"lon":2}
{"class":"TPV","device":"modem","mode":1}
{"class":"TPV","device":"roof","mode":3,"lat":1,"lon":3}
{"class":"TPV","device":"roof","mode":1}
{"class":"TPV","device":"modem","mode":2,"lat":1,"lon":4}
{"class":"TPV","device":"roof","mode":1}
`)
	}()
	var got []string
	err := Source{scheme: gpsd}.follow(context.Background(), socketLike{near}, func(fix hal.Fix, v verdict) {
		got = append(got, map[verdict]string{void: "void", valid: fmt.Sprint(fix.Longitude)}[v])
	})
	if want := []string{"void", "2", "3", "void", "4"}; !errors.Is(err, errEnded) || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}
