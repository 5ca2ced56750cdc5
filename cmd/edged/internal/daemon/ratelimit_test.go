package daemon

import (
	"io"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestFloodIsCountedAndHidesNoOtherMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		log := slog.New(limitRate(slog.NewTextHandler(writer, nil)))
		go func() {
			defer writer.Close()
			for range logBurst + 7 {
				log.With("user", "ann").Info("call-refused")
			}
			log.Warn("emergency-raised")
			time.Sleep(logWindow + time.Second)
			log.Info("call-refused")
			for i := range 1000 {
				log.Info("unlike " + strconv.Itoa(i))
			}
		}()
		written, _ := io.ReadAll(reader)
		for text, want := range map[string]int{
			"msg=call-refused": logBurst + 1, "like=call-refused count=7\n": 1, "msg=emergency-raised": 1, "unlike": maxMessages - 1 + logBurst,
		} {
			if got := strings.Count(string(written), text); got != want {
				t.Errorf("%q came %d times, not %d", text, got, want)
			}
		}
	})
}
